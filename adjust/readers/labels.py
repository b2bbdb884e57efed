"""Frames, epochs and UTM zones as people write them, alone or in a sentence."""

import calendar
import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

from adjust.model.bases import NETWORK_RTK, RAPID_STATIC, RTK, STATIC

FRAME_NAME = re.compile(
    r"(?i)(?<![a-z])(SIRGAS(?![-\s]*(?:CON|Chile|\d{4}))|SIRGAS[-_ ]?2000|SAD[-_ ]?69|C[óo]rrego Alegre"
    r"|WGS[-_ ]?84(?: ?\(G\d+\))?|(?:ITRF|IG[SBC])[-_ ]?(?:19|20)?\d\d|GDA ?(?:94|2020)|ETRS ?89"
    r"|NAD[_ ]?83(?: ?\([A-Z\d]+\))?)(?!\d)"
)
ZONE_NAME = re.compile(
    r"(?i)\b(?:UTM|fuso|zon[ae])\W{0,3}((?:[1-5]\d|60|[1-9])(?!\d)(?: ?(?:Sul|South|Norte|North|[NS])\b)?)"
)
HEMISPHERE_ABOVE = re.compile(
    r"(?i)\b(lat\w*|lon\w*)\b\.?[ (\[°º]+([SWO](?:ul|outh|est|este|Gr)?"
    r"|[NEL](?:orte|orth|este|ast)?)[)\]]?\s*$"
)
"""In a heading such as `Longitude (W)`."""
_EPOCH_NAMED = re.compile(r"(?i)(?:\b[ée]poca|\bepoch|@)(?: de refer[êe]ncia)?\W*([\w.,/: -]+)")
_MONTHS = (
    "jan", "feb|fev", "mar", "apr|abr", "may|mai", "jun",
    "jul", "aug|ago", "sep|set", "oct|out", "nov", "dec|dez",
)  # fmt: skip
_DAYS = ("%d/%m/%Y", "%Y/%m/%d", "%d/%m/%y")
_EXCEL_DAYS, _EXCEL_START = range(29_000, 73_000), datetime(1899, 12, 30)
"""A date in a cell that has lost its format: from 1979 to 2099."""


@lru_cache(maxsize=256)
def year_of(text: str) -> float | None:
    """An epoch written as a decimal year, a date with the day first, or a month. None if it is not one."""
    text = re.sub(r"^([12])[., \xa0\u202f](\d{3}[.,])", r"\1\2", text.strip().lower()[:60])  # 2.025,5
    if re.fullmatch(r"(19|20|21)\d\d([.,]\d*)?", text, re.ASCII):
        return float(text.replace(",", "."))
    if re.fullmatch(r"\d{5}", text, re.ASCII) and int(text) in _EXCEL_DAYS:
        return _decimal_year(_EXCEL_START + timedelta(int(text)))
    text, named_month = re.sub(r"[ t]\d\d?:\d\d.*", "", text), False
    text = re.sub(r"^([a-z]+)\.? (\d\d?),? (\d{4})$", r"\2 \1 \3", text)  # July 15, 2025
    for number, month in enumerate(_MONTHS, 1):
        text, count = re.subn(rf"(?<![a-z])(?:{month})[a-zç]*", f" {number} ", text)
        named_month |= bool(count)
    parts = re.split(r"(?:\s|\bde\b|[-/.,])+", text.strip(" ."))
    if len(parts) == 2 and (named_month or any(len(part) == 4 for part in parts)):
        parts = [*parts, "15"] if len(parts[0]) == 4 else ["15", *parts]  # the middle of the month
    for layout in _DAYS:
        with suppress(ValueError):
            return _decimal_year(datetime.strptime("/".join(parts), layout))
    return None


def _decimal_year(day: datetime) -> float | None:
    year = day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
    return round(year, 4) if 1900 <= year < 2200 else None


@lru_cache(maxsize=256)
def epoch_in(text: str) -> float | None:
    """After the word for it, or after a frame's name: `época 2000,4`, `ITRF2014 (2024.5)`."""
    if named := _EPOCH_NAMED.search(text):
        words = named[1].split()[:5]
        tried = (year_of(" ".join(words[:count]).rstrip(".,")) for count in range(len(words), 0, -1))
        return next(filter(None, tried), None)
    frame = FRAME_NAME.search(text)
    following = frame and re.match(r"\W+((?:19|20)\d\d[.,]\d+)", text[frame.end() :])
    return year_of(following[1]) if following else None


@lru_cache(maxsize=64)
def method_of(solution: str) -> str:
    """How a baseline was measured, by its processor's word for the solution."""
    if re.search(r"(?i)\bvrs\b|\b(network|net|n)\W?rtk|rtk (em|de) rede", solution):
        return NETWORK_RTK
    if "rtk" in solution.lower():
        return RTK
    return RAPID_STATIC if re.search(r"(?i)r[áa]pid|fast.?static", solution) else STATIC


def packed_degrees(value: float) -> float:
    """DDD.MMSSsss to degrees, through text so that 36.30 stays 30 minutes."""
    degrees, _, rest = f"{abs(value):.12f}".partition(".")
    return math.copysign(int(degrees) + int(rest[:2]) / 60 + int(rest[2:]) / 1e8 / 3600, value)
