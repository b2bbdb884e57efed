"""Options as form fields, and a request's fields as options."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from werkzeug.datastructures import MultiDict

from adjust.base import words
from adjust.base.messages import Message, Verbatim
from adjust.model import option_values
from adjust.model.names import natural
from adjust.model.network import Network
from adjust.model.options import CHOICES, DEFAULTS, GROUPS, Choice, Options, option_names
from adjust.readers.sheets import headings
from app.tasks import Task

MOST_CHECKBOXES = 40


def _of_control(axis: str) -> Message:
    return Message("Control {axis}", axis=axis)


COLUMN_CHOICES: dict[str, Message] = {
    "-": Message("(skip)"),
    "from": words.FROM,
    "to": words.TO,
    "pair": Message("From and to, as A-B"),
    **{name: Verbatim(f"Δ{name[1].upper()}") for name in headings.COMPONENTS},
    **{name: Verbatim(f"σ{name[1].upper()}") for name in headings.SIGMAS},
    **{f"{name} mm": Verbatim(f"σ{name[1].upper()} (mm)") for name in headings.SIGMAS},
    **{name: Message("Correlation {axes}", axes=name[1:].upper()) for name in headings.CORRELATIONS},
    **{name: Message("Covariance {axes}", axes=name[1:].upper()) for name in headings.COVARIANCES},
    "session": Message("Session"),
    "group": Message("Group"),
    "control": Message("Control station"),
    **{name: _of_control(name.upper()) for name in headings.XYZ},
    "lat": words.LATITUDE,
    "lon": words.LONGITUDE,
    "east": Message("East"),
    "north": Message("North"),
    "zone": words.ZONE,
    "h": words.ELLIPSOIDAL_HEIGHT,
    "physical_height": words.PHYSICAL_HEIGHT,
    **{name: _of_control("σ" + name[-1].upper()) for name in headings.LOCAL_SIGMAS},
    **{name: _of_control("σ" + name[-1].upper()) for name in headings.CONTROL_SIGMAS},
    "solution": Message("Solution (fixed, float)"),
    "description": Message("Description"),
    "variance": words.A_PRIORI_VARIANCE,
}


SHOWN_WHEN = {
    "sigma_mm": "weights=length",
    "sigma_ppm": "weights=length",
    "sigma_unit": "weights=full|diagonal",
    "control_sigma": "datum=given|weighted|reproducing",
    "control_error_mm": "datum=given|weighted|reproducing|helmert",
    "scale_vertical": "scale=(?!auto).*",
}
"""An option that does something only when another matches a pattern. The page's script hides it otherwise."""


class Field(NamedTuple):
    name: str
    choice: Choice
    value: str
    default: str

    @property
    def changed(self) -> bool:
        return self.value not in ("", self.default)

    @property
    def shown_when(self) -> str | None:
        return SHOWN_WHEN.get(self.name)

    @property
    def is_switch(self) -> bool:
        return self.choice.parse is option_values.switch


def typed_options(task: Task, given: "MultiDict[str, str]") -> dict[str, str]:
    """The task's options as text. A list may come as one field, or as one field for each item."""
    texts = {}
    for name in task.options:
        if values := given.getlist(name):
            texts[name] = ",".join(values) if isinstance(getattr(DEFAULTS, name), tuple) else values[-1]
    if "ticked" in given:  # the boxes beside the baselines change only what the user changed
        before, now = set(given["ticked"].split(",")), set(given.getlist("use"))
        excluded = set(texts.get("exclude", "").replace(";", ",").replace(" ", ",").split(","))
        texts["exclude"] = ",".join(sorted((excluded | (before - now)) - (now - before) - {""}))
    return texts


def parsed(texts: Mapping[str, Any]) -> Options:
    return Options(**texts)


def changed(texts: Mapping[str, str]) -> dict[str, str]:
    """A form sends every field. These are the ones that differ from the defaults."""
    return {
        name: text
        for name, text in texts.items()
        if text not in ("", option_values.as_text(getattr(DEFAULTS, name)))
    }


def _beside_the_point(networks: Sequence[Network], texts: Mapping[str, str]) -> set[str]:
    """The options that these files give nothing to act on."""
    names = [source.name.lower() for network in networks for source in network.sources]
    has_grid = texts.get("geoid") or any(network.grids for network in networks)
    is_measured = any(len(network.measurements) for network in networks)
    idle = {
        ("control", "check", "control_sigma", "control_error_mm"): not any(len(n.known) for n in networks),
        ("group_scale",): len({g for network in networks for g in network.baselines.groups}) < 2
        and not is_measured,
        option_names("measurements.*"): not is_measured,
        ("skip_benchmarks",): not any(network.benchmarks for network in networks),
        ("geoid_sigma",): not has_grid,
        ("base", "base_height"): not any(network.bases or len(network.known) > 1 for network in networks),
        ("worksheet",): not any(".xls" in name or ".ods" in name for name in names),
    }
    return {name for options, applies_not in idle.items() if applies_not for name in options}


def field_groups(
    task: Task, texts: Mapping[str, str], networks: Sequence[Network] = (), is_refused: bool = False
) -> list[tuple[Message, list[Field]]]:
    fields = [
        Field(name, CHOICES[name], texts.get(name, ""), option_values.as_text(getattr(DEFAULTS, name)))
        for name in task.options
    ]
    # A field book needs no option to be read, so its own wait until there is one, or a refusal asks for them.
    waiting = set() if is_refused else set(option_names("measurements.*"))
    idle = _beside_the_point(networks, texts) if networks else waiting
    fields = [field for field in fields if field.changed or field.name not in idle]
    leading = ("plan", "delivery") if task.name == "plan" else ("study", "epochs")
    order = sorted(GROUPS, key=lambda group: group not in leading)
    groups = [(GROUPS[group], [field for field in fields if field.choice.group == group]) for group in order]
    return [(title, members) for title, members in groups if members]


def control_boxes(network: Network, options: Options) -> list[tuple[str, str, bool]] | None:
    """Name, value and state of a box for each known station, if they are few."""
    known = network.known
    usable = np.flatnonzero(~known.orthometric)
    roles = {network.names[known.station[row]]: known.role[row] for row in usable}
    roles |= {mark.name: mark.role for mark in network.partial}
    if not 0 < len(roles) <= MOST_CHECKBOXES:
        return None
    chosen = [name for name in options.control if name in roles] or [
        name for name in roles if roles[name] == "control"
    ]
    return [
        (name, option_values.as_text((name,)), name in chosen)
        for name in dict.fromkeys([*chosen, *sorted(roles, key=natural)])
    ]


def guessed_columns(preview: list[list[str]], stated: str) -> list[str]:
    """What to preselect above each column of a preview: the user's last answer, else its heading."""
    found = [headings.recognise(cell) for cell in (stated.split(",") if stated else preview[0])]
    names = [f"{h.field} mm" if stated and h.unit == "mm" else h.field for h in found]
    return ([name if name in COLUMN_CHOICES else "-" for name in map(str, names)] + ["-"] * len(preview[0]))[
        : len(preview[0])
    ]
