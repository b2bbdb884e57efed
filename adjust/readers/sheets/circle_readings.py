"""Read a field book's angles as people type them."""

import math
import re
from collections.abc import Iterable

from adjust.base.messages import Message
from adjust.readers.labels import packed_degrees
from adjust.readers.sheets.numerals import Unreadable, degrees_in_parts

DEGREES_A_GON = 0.9
SECONDS_A_UNIT = {"gon": 3240.0, "mgon": 3.24, "cc": 0.324}
BY_CHANCE = 0.01
"""That decimal degrees all look like DDD.MMSS. Under this, they are taken to be that."""
MOST_MISTYPED = 0.1
"""The share of DDD.MMSS cells that may hold 60 or more. Of decimal degrees, 64 % do."""
_BARE = re.compile(r"[-+−]?\d{1,3}(?:[.,](\d*))?")
_DASHED = re.compile(r"(?<=\d)-(?=\d)")
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d?)\.(\d\d?(?:[.,]\d+)?)")
_AS_A_TIME = re.compile(r"(?:(\d+) days?, |1900-01-(\d\d) )(\d+)(:\d\d:[\d.]+)")
"""Excel takes 237:26:45 for a time, and stores it as so many days."""


def _could_be_packed(decimals: str) -> bool:
    digits = f"{float('0.' + decimals):.10f}"[2:]
    return digits[0] < "6" and digits[2] < "6"


def notation_of(cells: Iterable[str]) -> str | None:
    """Of the bare numbers among these: `packed` (DDD.MMSS), `decimal`, or None if they could be either."""
    decimals = [
        match[1].rstrip("0") for cell in set(cells) if (match := _BARE.fullmatch(cell.strip())) and match[1]
    ]
    decimals = [digits for digits in decimals if digits]
    impossible = sum(not _could_be_packed(digits) for digits in decimals)
    if not decimals or impossible > MOST_MISTYPED * len(decimals):
        return "decimal"
    chance = math.prod(0.6 if len(digits) < 3 else 0.36 for digits in decimals)
    return "packed" if chance < BY_CHANCE else None


def degrees_of(cell: str, notation: str | None) -> float:
    text = cell.strip().replace("−", "-")
    if in_gons := re.fullmatch(r"(.*\d) ?(g|gon|gr)", text):
        text, notation = in_gons[1], "gon"
    if bare := _BARE.fullmatch(text):
        value = float(text.replace(",", "."))
        if notation == "packed":
            value = packed_degrees(value) if _could_be_packed(bare[1] or "0") else math.nan
        value *= DEGREES_A_GON if notation == "gon" else 1
    elif time := _AS_A_TIME.fullmatch(text):
        value = degrees_in_parts(f"{24 * int(time[1] or time[2]) + int(time[3])}{time[4]}")
    elif dotted := _DOTTED.fullmatch(text):
        value = degrees_in_parts(" ".join(dotted.groups()))
    else:
        value = degrees_in_parts(_DASHED.sub(" ", text))
    if not abs(value) <= 360:
        raise Unreadable(
            Message(
                "“{text}” is not a possible angle. Type it as 237°26'45.5\" or 237 26 45.5. For gons, put "
                "(gon) in the heading.",
                text=cell.strip(),
            )
        )
    return value
