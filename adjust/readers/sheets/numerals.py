"""Read numbers and angles as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from adjust.base.messages import Message
from adjust.model.options import field_of
from adjust.readers.labels import HEMISPHERE_ABOVE

UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3}
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63", "-"))
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_GRAMMAR = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        rf"|(?P<grouped>[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}(?:(?P=gap)\d{{3}})*)(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,6}([.,][0-9]+)?")
"""As most cells are, which need no closer look."""
_WITH_UNIT = re.compile(r"(.*\d) ?(mm|cm|km|m)")


UNCALCULATED = "=?"
"""Stands for a formula whose value the workbook does not store."""
_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|N/D|(DIV/0|REF|VALUE|VALOR|NUM|NÚM|NULL|NULO|SPILL|DESPEJAR|CALC|ERROR)!|(NAME|NOME)\?)|Erro?:\d{3}"
)


def spreadsheet_fault(cell: str) -> Message | None:
    """What a spreadsheet left in a cell in place of its value, if it did."""
    if cell == UNCALCULATED:
        return Message(
            "The cell holds a formula that was never calculated. Open the workbook in Excel or LibreOffice, "
            "recalculate it and save it."
        )
    if _SPREADSHEET_ERROR.fullmatch(cell):
        return Message("The cell holds the error {text}. Mend its formula, or type the value.", text=cell)
    return None


class Stored(str):
    """The text of a number that a workbook stores as a number, so its point is beyond doubt."""

    __slots__ = ()


class Unreadable(ValueError):
    def __init__(self, message: Message) -> None:
        self.message = message


def too_large(text: str) -> Message:
    return Message("“{text}” is too large to be right. Check its decimal mark.", text=text)


def _tidy(cell: str) -> tuple[str, str | None]:
    """Return the bare numeral, and the unit typed beside it."""
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_DASHES)).strip()
    unit = None
    if text.endswith("m") and (match := _WITH_UNIT.fullmatch(text)):
        text, unit = match[1], match[2]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return text.removeprefix("'").replace("- ", "-"), unit


def _reading(text: str, mark: str) -> tuple[float, bool] | None:
    """The value under this decimal mark, and whether it takes points or commas as thousands."""
    match = _GRAMMAR[mark].fullmatch(text)
    if not match:
        return None
    if match["grouped"]:
        text = text.replace(match["gap"], "")
    return float(text.replace(",", ".")), match["gap"] in (".", ",")


def looks_numeric(cell: str) -> bool:
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    text = _tidy(cell)[0]
    return any(grammar.fullmatch(text) for grammar in _GRAMMAR.values())


class Style(NamedTuple):
    """How one sheet writes its numbers."""

    mark: str | None
    """The decimal mark, or None if the sheet does not settle it."""
    thousands: bool
    """Whether the sheet is seen to group thousands with the other mark."""

    @classmethod
    def of(cls, cells: Iterable[str], hint: str | None, stated: str) -> "Style":
        """The numbers decide, then the `hint` that the rest of the sheet gives, then the `stated` option."""
        shown, grouping, commas = set(), set(), False
        for cell in cells:
            text = "" if isinstance(cell, Stored) else _tidy(cell)[0]
            commas = commas or "," in text
            marks = [mark for mark in ".," if _GRAMMAR[mark].fullmatch(text)]
            # An exponent is read alike under either mark, and often escapes a conversion between them.
            if len(marks) == 1 and marks[0] in text and "e" not in text.lower():
                shown.add(marks[0])
                if "." in text and "," in text:
                    grouping.add(marks[0])
        asked = {"point": ".", "comma": ","}.get(stated)
        if len(shown) == 2:
            return cls(asked, False)
        mark = next(iter(shown), None) or hint or asked or (None if commas else ".")
        return cls(mark, mark in grouping or (mark is not None and mark == asked))

    def number(self, cell: str) -> tuple[float, str | None]:
        """Return the value and the unit typed beside it."""
        if isinstance(cell, Stored):
            return float(cell), None
        text, unit = _tidy(cell)
        own = _reading(text, self.mark) if self.mark else None
        if own and (self.thousands or not own[1]):
            return own[0], unit
        readings = {mark: found for mark in ".," if (found := _reading(text, mark))}
        if not readings:
            if text.lstrip("+-").lower() in ("nan", "inf", "infinity", "∞"):
                raise Unreadable(
                    Message("“{text}” is not a finite number. Type the real value.", text=cell.strip())
                )
            raise Unreadable(
                Message("“{text}” is not a number. Type digits only, such as 12.345.", text=cell.strip())
            )
        values = {value for value, _ in readings.values()}
        if len(values) > 1:
            raise Unreadable(
                Message(
                    "“{text}” could be {small:.3f} or {large:.0f}, and the sheet "
                    "does not settle which. Use one "
                    "decimal mark throughout, or state it in {field}.",
                    field=field_of("decimal"),
                    text=cell.strip(),
                    small=min(values, key=abs),
                    large=round(float(max(values, key=math.fabs))),
                )
            )
        mark, (value, grouped) = next(iter(readings.items()))
        if grouped and mark not in text:
            raise Unreadable(
                Message(
                    "“{text}” has thousands separators and no decimals: a spreadsheet has probably swallowed "
                    "its decimal point. Type the value again.",
                    text=cell.strip(),
                )
            )
        return value, unit


_ANGLE = re.compile(
    r"(?P<before>[NSEWLO])?\s*(?P<sign>[-+])?\s*(?P<degrees>\d+(?:\.\d*)?)\s*"
    r"(?:[°ºod:]|g(?=\s*\d+\s*m))?"  # with no minutes after it, a g stands for grads
    r"(?:(?<![\d.])(?P<minutes>\d+(?:\.\d*)?)|\s+(?P<spaced>\d+(?:\.\d*)?))?\s*['m:]?"
    r"(?:\s*(?<![\d.])(?P<seconds>\d+(?:\.\d*)?)\s*(?:[\"″”]|''|(?<=\d)s(?=\s*[NSEWLO]))?)?"
    r"\s*(?P<after>[NSEWLO])?"
)


_HEMISPHERE_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:(n)ort[eh]|(s)ul|(s)outh|(l)este|(e)ste|(e)ast|(o)este|(w)est"
    r"|([weo])\.? ?gr?\.?)(?![a-z])"
)
_MARKS = str.maketrans({"˚": "°", "ᵒ": "°", "`": "'", "´": "'", "‘": "'", "’": "'", "′": "'", "“": '"'})
_PLAIN_DEGREES = re.compile(r"-?[0-9]{1,3}\.[0-9]+")
_hemisphere_above = lru_cache(maxsize=16)(HEMISPHERE_ABOVE.search)


def _tidy_angle(cell: str) -> str:
    text = " ".join(cell.translate(_DASHES).translate(_MARKS).replace(",", ".").replace("' '", "''").split())
    text = _HEMISPHERE_WORDS.sub(lambda word: " " + "".join(word.groups("")).upper(), text[:80]).strip()
    return re.sub(r"(?<=[ '\"])[nsewlo]$|[nwe]$", lambda letter: letter[0].upper(), text)


def shows_hemisphere(cell: str) -> bool:
    """By a letter, and not by a sign."""
    return bool(re.search(r"^[NSEWLO]|[NSEWLO]$", _tidy_angle(cell)))


def angle(cell: str, latitude: bool, heading: str = "") -> float:
    """Read decimal degrees or degrees, minutes and seconds. L and O are Portuguese for E and W."""
    above, limit = _hemisphere_above(heading), 90 if latitude else 360
    if not above and _PLAIN_DEGREES.fullmatch(cell) and abs(float(cell)) <= limit:
        return float(cell)  # as thousands of rows have it
    text = _tidy_angle(cell)
    if above and text[:1].isdigit() and not shows_hemisphere(text):
        text += " " + above[2][0].upper()
    value = _sexagesimal(text, "NS" if latitude else "ELWO") if len(text) < 60 else math.nan
    if math.isnan(value) and _GRAMMAR["."].fullmatch(text) and "e" in text.lower():
        value = float(text)
    if not abs(value) <= limit:
        raise Unreadable(
            Message(
                "“{text}” is not a possible angle here. Type degrees, "
                "such as -25.448369 or 25°26'54.127\" S.",
                text=cell.strip(),
            )
        )
    return value


def degrees_in_parts(cell: str) -> float:
    """Of an angle with no hemisphere. NaN if it cannot be read."""
    return _sexagesimal(_tidy_angle(cell), "")


def _sexagesimal(text: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(text)
    if not match:
        return math.nan
    letters = [letter for letter in (match["before"], match["after"]) if letter]
    parts = [
        part for part in (match["degrees"], match["minutes"] or match["spaced"], match["seconds"]) if part
    ]
    negative = any(letter in "SWO" for letter in letters)
    if (
        len(letters) > 1
        or any(letter not in hemispheres for letter in letters)
        or (letters and match["sign"] == ("+" if negative else "-"))
        or any("." in part for part in parts[:-1])
        or any(float(part) >= 60 for part in parts[1:])
    ):
        return math.nan
    value = sum(float(part) / 60**power for power, part in enumerate(parts))
    return -value if negative or match["sign"] == "-" else value
