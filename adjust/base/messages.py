"""Texts that are composed now and translated when shown."""

import gettext
import math
import string
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

TRANSLATIONS = Path(__file__).parent / "translations"
LOCALES = {"en": "en", "pt": "pt_BR"}
LONGEST_LIST = 12
LONGEST_TEXT = 80
LARGE, HUGE = 1e4, 1e12


@cache
def catalogue(lang: str) -> gettext.NullTranslations:
    return gettext.translation("messages", TRANSLATIONS, [LOCALES[lang]], fallback=lang == "en")


def format_number(value: float, spec: str, lang: str) -> str:
    text = format(value, spec or "g")
    if text.startswith("-") and not text.strip("-0."):
        text = text[1:]
    return text.replace(".", ",") if lang == "pt" else text


def readable_number(value: float, spec: str, lang: str) -> str:
    """A large statistic or error gets its thousands apart, by a narrow space, and loses its decimals."""
    if spec.endswith(("f", "d")) and LARGE <= abs(value) < math.inf:
        return (
            format(value, ",.0f").replace(",", "\u202f")
            if abs(value) < HUGE
            else format_number(value, ".2e", lang)
        )
    return format_number(value, spec, lang)


class _Formatter(string.Formatter):
    def __init__(self, lang: str) -> None:
        self.lang = lang

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.text(self.lang)
        if isinstance(value, float):
            return readable_number(value, format_spec, self.lang)
        if isinstance(value, list | tuple):
            shown = ", ".join(self.format_field(item, format_spec) for item in value[:LONGEST_LIST])
            if len(value) <= LONGEST_LIST:
                return shown
            rest = Message("{items} and {count} more", items=Verbatim(shown), count=len(value) - LONGEST_LIST)
            return rest.text(self.lang)
        text = format(value, format_spec)
        return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"


class Message:
    """An English `str.format` template, which is also its key in the catalogue, and its values."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self.template = template
        self.values = values

    def text(self, lang: str = "en") -> str:
        return _Formatter(lang).format(catalogue(lang).gettext(self.template), **self.values)

    def fields(self) -> Iterator["Field"]:
        """The options that it names, however deep."""
        for value in self.values.values():
            for part in value[:LONGEST_LIST] if isinstance(value, list | tuple) else [value]:
                if isinstance(part, Message):
                    yield from part.fields()

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"Message({self.text()!r})"


class Verbatim(Message):
    """A text that reads the same in every language, such as a symbol."""

    def text(self, lang: str = "en") -> str:
        return self.template


class Sentences(Message):
    """Several messages, one after the other."""

    def __init__(self, *parts: Message | None) -> None:
        super().__init__("")
        self.parts = [part for part in parts if part]

    def text(self, lang: str = "en") -> str:
        return " ".join(part.text(lang) for part in self.parts)

    def fields(self) -> Iterator["Field"]:
        for part in self.parts:
            yield from part.fields()


class Field(Message):
    """An option, called by its label on the form. A page links to it, and a terminal adds its flag."""

    def __init__(self, name: str, label: Message) -> None:
        super().__init__("")
        self.name, self.label = name, label

    def text(self, lang: str = "en") -> str:
        return f"“{self.label.text(lang)}”"

    def fields(self) -> Iterator["Field"]:
        yield self


Naming = Callable[[str], str]
"""From an option's name, what its user types: a keyword in Python, a flag in a terminal."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_names(message: Message, lang: str, naming: Naming = str) -> str:
    """The text for a reader who has no form, and so must be told what to type for each option."""
    text = message.text(lang)
    for name, label in {field.name: field.text(lang) for field in message.fields()}.items():
        text = text.replace(label, f"{label} ({naming(name)})")
    return text


class Day(Message):
    """A date as each language writes it."""

    def __init__(self, day: date) -> None:
        super().__init__("")
        self.day = day

    def text(self, lang: str = "en") -> str:
        return f"{self.day:%d/%m/%Y}" if lang == "pt" else self.day.isoformat()


def distance(metres: float) -> Message:
    if metres < 0.003:
        return Message("{value:.1f} mm", value=1e3 * metres)
    if metres < 0.1:
        return Message("{value:.0f} mm", value=1e3 * metres)
    return Message("{value:.2f} m", value=metres)


def about(subject: Message | str, message: Message) -> Message:
    """Say which file, epoch or choice a message is about."""
    return Message("{file}: {message}", file=subject, message=message)


UNUSED, OF_HEIGHTS, FLOAT = "data_unused", "heights_uncalibrated", "float_used"
BASE_KEPT, BASE_IN_DOUBT, SIGMAS_ASSUMED = "base_kept", "base_in_doubt", "sigmas_assumed"
"""The reservations that a warning can lead to."""
UNRESOLVED = "unresolved"
CARRIED = (
    UNUSED, OF_HEIGHTS, FLOAT, "control_dropped", "control_loosened", "stands_out", BASE_KEPT, BASE_IN_DOUBT,
    SIGMAS_ASSUMED, UNRESOLVED,
)  # fmt: skip
"""What an exported sheet must be told, as its rows do not show it: these reservations, and that standing."""


@dataclass(frozen=True)
class Notice:
    """Something the user should know. Programs match on `code`, which never changes."""

    code: str
    message: Message
    reservation: str | None = None
    """For one that could change a coordinate: under which reservation a signer sees it too."""

    def as_json(self, lang: str) -> dict[str, str]:
        return {"code": self.code, "message": with_names(self.message, lang)}
