"""What the diagnosis tells the user, and the changes of options that would mend it."""

from dataclasses import dataclass, field, replace
from typing import Any

from adjust.base.messages import Message
from adjust.model import option_values
from adjust.model.options import Options

NO_ACCUSATION = ("none", "marginal", "untestable")
_CONTROL_CAUSES = ("control", "control_disagrees", "control_frame", "control_imprecise", "local_axes")
HARMLESS = (*NO_ACCUSATION, "pessimistic_sigmas", "exact", "same_spot")
"""These causes leave the coordinates, and their a posteriori precision, fit for use."""
OF_WEIGHTS = ("optimistic_sigmas", "group_sigmas", "dependent_baselines")
"""These are faults of the weights, and of no baseline or station."""

Changes = dict[str, Any]
"""Values of options. A tuple holds items to add to the list that the option has already."""


def changed(options: Options, changes: Changes) -> dict[str, str]:
    """The text of each option that the changes touch, once they are made."""
    texts = {}
    for name, value in changes.items():
        if isinstance(value, tuple):
            value = tuple(dict.fromkeys((*getattr(options, name), *value)))
        texts[name] = option_values.as_text(value)
    return texts


def applied(options: Options, changes: Changes) -> Options:
    return replace(options, **changed(options, changes))  # type: ignore[arg-type]


def rounded(value: float, digits: int = 3) -> float:
    """A factor that a person can read and type again, within what the options accept."""
    return float(f"{min(max(value, 1e-12), 1e12):.{digits}g}")


@dataclass(frozen=True)
class Remedy:
    label: Message
    changes: dict[str, str]
    """Options to set, as text, on top of the present ones."""

    @classmethod
    def setting(cls, label: Message, **changes: Any) -> "Remedy":
        return cls(label, {name: option_values.as_text(value) for name, value in changes.items()})

    @classmethod
    def making(cls, label: Message, options: Options, changes: Changes) -> "Remedy":
        return cls(label, changed(options, changes))


@dataclass(frozen=True)
class Finding:
    cause: str
    message: Message
    remedies: list[Remedy] = field(default_factory=list)
    baselines: list[int] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    size: float | None = None
    """Metres for a fault; for sigmas, the true ones over the stated ones."""
    certain: Changes = field(default_factory=dict)
    """What mends it, where the data leave no choice. The recommended procedure makes only such changes."""
    measurements: list[int] = field(default_factory=list)

    @property
    def places(self) -> set[int | str]:
        """A measurement is there by its number's negative, to tell it from a baseline."""
        return {*self.baselines, *self.stations, *(-number for number in self.measurements)}

    @property
    def is_of_control(self) -> bool:
        return self.cause in _CONTROL_CAUSES or (
            self.cause == "unclear" and not self.baselines + self.measurements
        )
