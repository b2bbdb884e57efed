"""The header of a RINEX file, and the times and satellites as all its kinds write them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.readers.text import as_utf8_or_windows

GPS_ORIGIN = datetime(1980, 1, 6)
SYSTEMS = "GREJC"
"""GPS, GLONASS, Galileo, QZSS and BeiDou. A satellite's number is 100 × its system's place + its PRN."""
BEHIND_GPS = {"BDT": 14.0, "GLO": 18.0}
"""Seconds, for the time scales that differ from it. GLONASS's is UTC, as it has stood since 2017."""
NAME, ANTENNA, OFFSET = "MARKER NAME", "ANT # / TYPE", "ANTENNA: DELTA H/E/N"
_EDITED = re.compile(rf"({NAME}|{ANTENNA}|{OFFSET})\s*$")
"""The lines that people correct in a text editor, which pushes their labels out of column 61."""
_NUMBER = re.compile(r"-?(?:\d*\.\d+(?:[Ee][-+]?\d\d?)?|\d+)")


def seconds_of(*parts: float) -> float:
    """Since the origin of GPS time, from the year down to the minute or the second."""
    year, month, day, hour, minute = map(int, parts[:5])
    year += 0 if year > 99 else 2000 if year < 80 else 1900
    return (datetime(year, month, day, hour, minute) - GPS_ORIGIN).total_seconds() + sum(parts[5:])


def moment(seconds: float) -> datetime:
    return GPS_ORIGIN + timedelta(seconds=seconds)


def clock(seconds: float) -> str:
    return moment(round(seconds)).isoformat(" ")


def system_of(satellite: int) -> str:
    return SYSTEMS[satellite // 100]


def satellite_name(satellite: int) -> str:
    return f"{system_of(satellite)}{satellite % 100:02}"


def written_header(*lines: tuple[str, str]) -> bytes:
    return "".join(f"{text:60}{label}\n" for text, label in (*lines, ("", "END OF HEADER"))).encode()


@dataclass(frozen=True)
class Header:
    version: float
    lines: dict[str, list[str]]
    """By their labels."""

    def with_lines(self, text: bytes) -> "Header":
        """An event in the file can replace any line."""
        given = defaultdict(list)
        for line in as_utf8_or_windows(text).split("\n"):
            label = edited.start() if (edited := _EDITED.search(line)) else 60
            given[line[label:].strip()].append(line[:label])
        return Header(self.version, self.lines | given)

    def field(self, label: str) -> str:
        """Of a line that is given twice, the later holds."""
        return self.lines.get(label, [""])[-1]

    def triple(self, label: str) -> Array:
        """A blank is zero, and a comma that was typed in is the decimal mark."""
        numbers = _NUMBER.findall(re.sub(r"(?<![\d.])(\d+),(?=\d)", r"\1.", self.field(label)))
        return np.array([*numbers, 0, 0, 0][:3], float)

    def observables(self) -> dict[str, list[str]]:
        """Of each system, in the order of their columns."""
        if self.version < 3:
            listed = " ".join(line[6:] for line in self.lines.get("# / TYPES OF OBSERV", [])).split()
            return dict.fromkeys("GREJ", listed)  # version 2 has no rule for BeiDou's signals
        found: dict[str, list[str]] = defaultdict(list)
        system = ""
        for line in self.lines.get("SYS / # / OBS TYPES", []):
            system = line[:1].strip() or system
            found[system] += line[6:].split()
        if self.version < 3.03:  # which numbered BeiDou's first band 1 for a time
            found["C"] = [re.sub(r"1(?=[IQX])", "2", name) for name in found["C"]]
        return {system: found[system] for system in SYSTEMS}


def split_header(name: str, content: bytes) -> tuple[Header, int]:
    """The header, and where the records begin."""
    end = re.search(rb"END OF HEADER[^\n]*\n", content)
    version = re.match(rb" *([234](?:\.\d*)?) ", content)
    if not end or not version:
        raise InputError(Fault(Message("This is not a whole RINEX file of version 2, 3 or 4."), name))
    return Header(float(version[1]), {}).with_lines(content[: end.end()]), end.end()
