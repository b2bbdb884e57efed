"""Broadcast orbits, from which each run of the engine gets only the hours that it needs."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from adjust.rinex.observations import seconds_of, split_header

SYSTEMS = {"G": 1, "E": 8, "J": 16, "C": 32}
"""With RTKLIB's bit for each. GLONASS is left out: its ambiguities do not fix between unlike receivers."""
VALID_FOR = 2.5 * 3600
"""Seconds on either side of an orbit's own time."""
_DATE = rb"([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d)"
_RECORD = {
    2: re.compile(rb"(?m)^()[ \d]\d ([ \d]\d) " + _DATE + rb".*\n(?:   .*\n){7}"),
    3: re.compile(rb"(?m)^([GEJC])[ \d]\d (\d{4}) " + _DATE + rb".*\n(?:    .*\n){7}"),
}
_MODERN = re.compile(rb"(?m)^> EPH ... (?:CNAV|CNV\d).*\n(?:[^>].*\n)*")
"""RINEX 4's newer messages, whose fields differ."""


@dataclass
class Orbits:
    headers: dict[int, bytes] = field(default_factory=dict)
    records: dict[bytes, tuple[int, str, float]] = field(default_factory=dict)
    """Each record once, with its file's version, its system and its time."""

    def add(self, name: str, content: bytes) -> None:
        header, version = split_header(name, content)
        if header[20:21] != b"N":
            return
        self.headers.setdefault(version, header)
        for record in _RECORD[version].finditer(_MODERN.sub(b"", content[len(header) :]) + b"\n"):
            with suppress(ValueError):
                time = seconds_of(*map(float, record.groups()[1:]))
                self.records[record[0]] = version, record[1].decode() or "G", time

    def systems(self, start: float, end: float) -> set[str]:
        return {
            system for _, system, time in self.records.values() if start - VALID_FOR < time < end + VALID_FOR
        }

    def files(self, start: float, end: float) -> list[bytes]:
        kept: dict[int, list[bytes]] = {}
        for text, (version, _, time) in self.records.items():
            if start - VALID_FOR < time < end + VALID_FOR:
                kept.setdefault(version, [self.headers[version]]).append(text)
        return [b"".join(texts) for texts in kept.values()]
