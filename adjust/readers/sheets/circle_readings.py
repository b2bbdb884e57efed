"""Read a field book's angles as people type them."""

import math
import re
from collections.abc import Iterable

from adjust.base.messages import Message
from adjust.readers.labels import packed_degrees
from adjust.readers.sheets.numerals import Unreadable, degrees_in_parts

DEGREES_A_GON = 0.9
SECONDS_A_UNIT = {"gon": 3240.0, "mgon": 3.24, "cc": 0.324}
LOOKS_PACKED = 0.45
"""The chance that an angle in decimal degrees could be DDD.MMSS. It is 0.36, but more near 90°."""
MOST_DECIMALS = 7
"""Of DDD.MMSS: a thousandth of a second. Programs write decimal degrees with more."""
MOST_MISTYPED = 0.1
"""The share of DDD.MMSS cells that may hold 60 or more. Of decimal degrees, 64 % do."""
_BARE = re.compile(r"[-+−]?\d{1,3}(?:[.,](\d*))?")
_IN_THREE_PARTS = re.compile(
    r"(3[0-5][0-9]|[0-2]?[0-9]?[0-9])[ °]([0-5]?[0-9])[ ']([0-5]?[0-9](?:[.,][0-9]+)?)\"?"
)
_DASHED = re.compile(r"(?<=\d)-(?=\d)")
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d?)\.(\d\d?(?:[.,]\d+)?)")
_AS_A_TIME = re.compile(r"(?:(\d+) days?, |1900-01-(\d\d) )(\d+)(:\d\d:[\d.]+)")
"""Excel takes 237:26:45 for a time, and stores it as so many days."""


def _could_be_packed(decimals: str) -> bool:
    digits = f"{float('0.' + decimals):.10f}"[2:]
    return digits[0] < "6" and digits[2] < "6"


def chance_of_decimal(cells: Iterable[str]) -> float | None:
    """That decimal degrees would look as much like DDD.MMSS as these bare numbers. None if they do not."""
    matches = (_BARE.fullmatch(cell.strip()) for cell in set(cells))
    decimals = [digits for match in matches if match and (digits := (match[1] or "").rstrip("0"))]
    impossible = sum(len(digits) > MOST_DECIMALS or not _could_be_packed(digits) for digits in decimals)
    if not decimals or impossible > MOST_MISTYPED * len(decimals):
        return None
    return math.prod(LOOKS_PACKED if len(digits) > 2 else 0.6 for digits in decimals)


def degrees_of(cell: str, notation: str | None) -> float:
    if parts := _IN_THREE_PARTS.fullmatch(cell):  # as thousands of rows have it
        return int(parts[1]) + int(parts[2]) / 60 + float(parts[3].replace(",", ".")) / 3600
    text = cell.strip().replace("−", "-")
    if "g" in text and (in_gons := re.fullmatch(r"(.*\d) ?(g|gon|gr)", text)):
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
