"""The one exception that bad input raises."""

import errno
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from adjust.base.messages import Message, Naming, with_names

MOST_FAULTS_SHOWN = 25
Result = TypeVar("Result")


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where. Rows count from 1 and columns are spreadsheet letters."""

    message: Message
    file: str | None = None
    row: int | None = None
    column: str | None = None
    heading: str | None = None

    def place(self, lang: str = "en") -> str:
        parts = [self.file] if self.file else []
        if self.row:
            parts.append(Message("row {row}", row=self.row).text(lang))
        if self.column:
            column = f"{self.column} ({self.heading})" if self.heading else self.column
            parts.append(Message("column {column}", column=column).text(lang))
        return ", ".join(parts)

    def text(self, lang: str = "en", naming: Naming = str) -> str:
        place, said = self.place(lang), with_names(self.message, lang, naming)
        return f"{place}: {said}" if place else said


class InputError(ValueError):
    """The files or the options cannot be adjusted.

    `text(lang)` lists the faults. `file`, `row` and `column` locate the first, or are None.
    """

    def __init__(self, *faults: Fault | Message) -> None:
        super().__init__(*faults)
        self.faults = [fault if isinstance(fault, Fault) else Fault(fault) for fault in faults]
        self.file, self.row, self.column = self.faults[0].file, self.faults[0].row, self.faults[0].column

    @property
    def shown(self) -> list[Fault]:
        more = Fault(Message("More faults follow. Mend these and try again."))
        return self.faults[:MOST_FAULTS_SHOWN] + [more] * (len(self.faults) > MOST_FAULTS_SHOWN)

    def lines(self, lang: str = "en", naming: Naming = str) -> list[str]:
        return [fault.text(lang, naming) for fault in self.shown]

    def text(self, lang: str = "en") -> str:
        return "\n".join(self.lines(lang))

    def as_json(self, lang: str) -> dict[str, Any]:
        return {"message": self.text(lang), "file": self.file, "row": self.row, "column": self.column}

    def __str__(self) -> str:
        return self.text()


class TooLarge(InputError):
    """The input is sound, but beyond a limit of size, memory or time."""


def unless_refused(work: Callable[..., Result], *given: Any) -> Result | None:
    """None if the input does not allow this work. A limit that is reached still ends the whole job."""
    try:
        return work(*given)
    except TooLarge:
        raise
    except InputError:
        return None


class UnknownColumns(InputError):
    """A table was found, but not what its columns hold. `preview` has its first rows."""

    def __init__(self, *faults: Fault, preview: list[list[str]] | None = None) -> None:
        super().__init__(*faults)
        self.preview = preview or []


def is_full_disk(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def reason_of(error: OSError) -> Message | str:
    usual = {
        FileNotFoundError: Message("it does not exist"),
        IsADirectoryError: Message("it is a folder"),
        PermissionError: Message("access is denied, or another program has it open"),
    }
    if is_full_disk(error):
        return Message("the disk is full")
    return usual.get(type(error)) or str(error.strerror)


def unwritten(error: OSError) -> Message:
    return Message("The result cannot be written ({reason}).", reason=reason_of(error))
