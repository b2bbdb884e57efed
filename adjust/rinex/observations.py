"""What a RINEX observation file says of itself, and where each of its epochs begins."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message

GPS_ORIGIN = datetime(1980, 1, 6)
_TIME = rb" ([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d)([ \d]{2}\d\.\d{7})  ([01])([ \d]{2}\d)"
_EPOCH = {2: re.compile(rb"\n ([ \d]\d)" + _TIME), 3: re.compile(rb"\n> (\d{4})" + _TIME)}
_MOVING = {2: re.compile(rb"\n[ \d.]{26}  2[ \d]{3} *\r?\n"), 3: re.compile(rb"\n>[ \d.]{28}  2")}
"""Event 2 says that the antenna starts to move."""


def seconds_of(*parts: float) -> float:
    """Since the origin of GPS time, from the year down to the minute or the second."""
    year, month, day, hour, minute = map(int, parts[:5])
    year += 0 if year > 99 else 2000 if year < 80 else 1900
    return (datetime(year, month, day, hour, minute) - GPS_ORIGIN).total_seconds() + sum(parts[5:])


def clock(seconds: float) -> str:
    return (GPS_ORIGIN + timedelta(seconds=round(seconds))).isoformat(" ")


@dataclass(frozen=True, eq=False)
class Recording:
    file: str
    path: Path
    """Of its plain copy, under a name of our own."""
    header: bytes
    lines: dict[str, list[str]]
    """Of the header, by their labels."""
    times: Array
    offsets: Index
    """Where each epoch begins in the file, and the last ends."""
    is_cut: bool
    moves: bool

    def field(self, label: str) -> str:
        return self.lines.get(label, [""])[0]

    def triple(self, label: str) -> Array:
        numbers = re.findall(r"-?\d*\.\d+|-?\d+", self.field(label))[:3]
        return np.array(numbers, float) if len(numbers) == 3 else np.zeros(3)

    @property
    def kinds(self) -> list[str]:
        """The lines that list its observables."""
        return self.lines.get("SYS / # / OBS TYPES") or self.lines.get("# / TYPES OF OBSERV", [])

    def epochs(self, chosen: Index) -> bytes:
        with self.path.open("rb") as source:
            pieces = []
            for k in chosen.tolist():
                source.seek(self.offsets[k])
                pieces.append(source.read(self.offsets[k + 1] - self.offsets[k]))
        return b"".join(pieces)


def split_header(name: str, content: bytes) -> tuple[bytes, int]:
    """The header, and the major version. Version 4 is relabelled 3, which every RTKLIB reads."""
    end, version = re.search(rb"END OF HEADER[^\n]*\n", content), re.match(rb" *([234])[. ]", content)
    if not end or not version:
        raise InputError(Fault(Message("This is not a whole RINEX file of version 2, 3 or 4."), name))
    header = content[: end.end()]
    return (b"     3.04" + header[9:] if version[1] == b"4" else header), min(int(version[1]), 3)


def read_recording(name: str, content: bytes, path: Path) -> Recording:
    header, version = split_header(name, content)
    lines = defaultdict(list)
    for line in header.decode("latin-1").splitlines():
        lines[line[60:].strip()].append(line[:60])
    try:
        found = list(_EPOCH[version].finditer(content, len(header) - 1))
        times = np.array([seconds_of(*map(float, epoch.groups()[:6])) for epoch in found])
    except ValueError:
        found = []
    if len(found) < 3 or (np.diff(times) < 0).any():
        raise InputError(Fault(Message("The file has no epochs, or they are damaged or out of order."), name))
    offsets = np.array([*(epoch.start() + 1 for epoch in found), len(content)])

    # RTKLIB takes a file that ends in the middle of a number, and says nothing.
    last, satellites = content[offsets[-2] :], int(found[-1][8])
    kinds = re.match(r" *(\d+)", lines["# / TYPES OF OBSERV"][0]) if "# / TYPES OF OBSERV" in lines else None
    lines_each = math.ceil(int(kinds[1]) / 5) if kinds and version == 2 else 1
    ends_early = last.count(b"\n") < 2 + lines_each * (satellites - 1) or not last.rstrip(b" \x1a").endswith(
        b"\n"
    )
    if ends_early:
        times, offsets = times[:-1], offsets[:-1]
    path.write_bytes(content)
    is_cut = ends_early or _promised_end(lines) > times[-1] + 2 * np.median(np.diff(times)) + 60
    moves = bool(_MOVING[version].search(content, len(header) - 1))
    return Recording(name, path, header, dict(lines), times, offsets, bool(is_cut), moves)


def _promised_end(lines: dict[str, list[str]]) -> float:
    try:
        return seconds_of(*map(float, lines.get("TIME OF LAST OBS", [""])[0].split()[:5]))
    except (ValueError, OverflowError):
        return 0.0
