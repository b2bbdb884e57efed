"""The orbits that were given, broadcast and precise. Each run of the engine gets the hours that it needs."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.rinex.headers import SYSTEMS, moment, satellite_name, seconds_of, split_header, written_header

VALID_FOR = 2 * 3600 + 60.0
"""Seconds on either side of a broadcast orbit's own time, as RTKLIB takes GPS's."""
INTERPOLATED_OVER, LAST_STEP = 3 * 3600.0, 900.0
"""Seconds. RTKLIB needs eleven epochs of an SP3 file, and a day's file ends one step before midnight."""
FEWEST_PRECISE_EPOCHS = 11
FIELD = 19
CHANNEL = 10
"""Among the numbers of a GLONASS record."""
_RECORD = re.compile(
    rb"(?m)^([A-Z]?)([ \d]\d) (\d{4}|[ \d]\d)((?: [ \d]\d){4})([ \d]{2}\d(?:\.\d)?)(.*)\n((?:   .*\n){3,7})"
)
_MODERN = re.compile(rb"(?m)^> (?!EPH ... (?:LNAV|FDMA|INAV|FNAV|D1|D2)\b).*\n(?:[^>].*\n)*")
"""RINEX 4's newer messages, whose fields differ."""
_MIXED = written_header(("     3.04           N: GNSS NAV DATA    M: MIXED", "RINEX VERSION / TYPE"))


class Record(NamedTuple):
    time: float
    numbers: tuple[float, ...]
    text: bytes
    """In RINEX 3, whatever it came in: RTKLIB misreads a record under another system's header."""


def _record(found: re.Match[bytes], system_of_file: str) -> tuple[int, Record]:
    system = found[1].decode() or system_of_file
    satellite = 100 * SYSTEMS.index(system) + int(found[2])
    time = seconds_of(float(found[3]), *map(float, found[4].split()), float(found[5]))
    indent, count = 4 if found[1] else 3, 3 if system == "R" else 7
    rest = [line[indent:] for line in found[7].splitlines()[:count]]
    lines = [found[6].rstrip().ljust(3 * FIELD), *(line.ljust(4 * FIELD)[: 4 * FIELD] for line in rest)]
    if len(rest) < count or len(lines[0]) > 3 * FIELD:
        raise ValueError
    joined = b"".join(lines).upper().replace(b"D", b"E")
    numbers = tuple(float(joined[k : k + FIELD].strip() or 0) for k in range(0, len(joined), FIELD))
    opening = f"{satellite_name(satellite)} {moment(time):%Y %m %d %H %M %S}".encode()
    return satellite, Record(time, numbers, opening + b"\n    ".join(lines) + b"\n")


class Precise(NamedTuple):
    """An SP3 file."""

    header: bytes
    times: Array
    epochs: list[bytes]
    systems: set[str]


@dataclass
class Orbits:
    broadcast: dict[int, set[Record]] = field(default_factory=dict)
    """By satellite."""
    precise: list[Precise] = field(default_factory=list)

    def add(self, name: str, content: bytes) -> None:
        header, first = split_header(name, content)
        kind = header.field("RINEX VERSION / TYPE")
        if not (system := {"N": "G", "G": "R", "E": "E", "L": "E", "J": "J"}.get(kind[20:21])):
            return
        system = kind[40] if system == "G" and kind[40:41] in ("E", "J", "C") else system
        count = 0
        for found in _RECORD.finditer(_MODERN.sub(b"", content[first:] + b"\n")):
            with suppress(ValueError, OverflowError):  # a damaged record, or another system's
                satellite, record = _record(found, system)
                self.broadcast.setdefault(satellite, set()).add(record)
                count += 1
        if not count:
            raise InputError(Fault(Message("It holds no orbit that can be used."), name))

    def add_precise(self, name: str, content: bytes) -> None:
        header, *blocks = re.split(rb"(?m)^(?=\* )", content.partition(b"\nEOF")[0] + b"\n")
        blocks = blocks if b"\nEOF" in content else blocks[:-1]  # it was cut in that one
        try:
            times = np.array([seconds_of(*map(float, block[2:31].split())) for block in blocks])
        except (ValueError, OverflowError):
            times = np.zeros(0)
        if len(times) < FEWEST_PRECISE_EPOCHS or np.ptp(np.diff(times)) > 1:
            raise InputError(Fault(Message("The SP3 file is damaged, or has too few epochs."), name))
        systems = {letter.decode().strip() or "G" for letter in re.findall(rb"(?m)^P(.)", blocks[0])}
        self.precise.append(Precise(header, times, blocks, systems))

    def records(self, satellite: int, start: float, end: float) -> list[Record]:
        listed = self.broadcast.get(satellite, ())
        return sorted(record for record in listed if start - VALID_FOR < record.time < end + VALID_FOR)

    def cover(self, start: float, end: float) -> bool:
        """Whether there is any broadcast orbit for any of this time."""
        return any(self.records(satellite, start, end) for satellite in self.broadcast)

    def channel(self, satellite: int, time: float) -> float:
        """A GLONASS satellite's place among the frequencies. Some programs write −7 as 249."""
        records = self.records(satellite, time, time) or sorted(self.broadcast.get(satellite, ()))
        return (records[0].numbers[CHANNEL] + 128) % 256 - 128 if records else np.nan

    def broadcast_file(self, satellites: list[int], start: float, end: float) -> bytes:
        records = (record for satellite in satellites for record in self.records(satellite, start, end))
        return _MIXED + b"".join(record.text for record in records)

    def precise_systems(self, start: float, end: float) -> set[str]:
        """Those for which the SP3 files, together, cover all of this time."""
        systems, reached = set(SYSTEMS), start
        for file in sorted(self.precise, key=lambda file: file.times[0]):
            if file.times[0] <= reached + 1 < file.times[-1] + LAST_STEP:
                systems, reached = systems & file.systems, file.times[-1] + LAST_STEP
                if reached >= end:
                    return systems
        return set()

    def precise_files(self, start: float, end: float) -> list[bytes]:
        files = []
        for file in self.precise:
            near = (file.times > start - INTERPOLATED_OVER) & (file.times < end + INTERPOLATED_OVER)
            if near.any():
                files.append(
                    b"".join([file.header, *(file.epochs[k] for k in np.flatnonzero(near)), b"EOF\n"])
                )
        return files
