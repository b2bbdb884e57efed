"""Read a RINEX observation file, once: its epochs, its events, and its measurements into a table."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.rinex.headers import BEHIND_GPS, Header, seconds_of, split_header
from adjust.rinex.measurements import LOST_LOCK, ROW, Lines, number_arcs, read_rows, satellites_in

POWER_FAILED, STARTS_MOVING, NEW_OCCUPATION, HEADER_LINES = 1, 2, 3, 4
"""The flags of an epoch. 5 is a camera's shutter and 6 a list of mended slips, and neither is used."""
NAMES_A_LINE, FIELDS_A_LINE = 12, 5
"""In version 2."""
EPOCHS_AT_ONCE = 2000
FEWEST_EPOCHS = 3
_FLAG = rb"  ([0-6])([ \d]{2}\d)"
_RECORD = {
    2: re.compile(rb"\n((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}| {26})" + _FLAG),
    3: re.compile(rb"\n>([ \d.]{28})" + _FLAG),
}


class Event(NamedTuple):
    """What holds from some point of the file on. The header is the first."""

    header: Header
    begins_occupation: bool = False
    is_moving: bool = False


@dataclass(frozen=True, eq=False)
class Recording:
    file: str
    path: Path
    """Of its table of measurements, which can be too large to keep in memory."""
    times: Array
    """In order, each once."""
    offsets: Index
    """Each epoch's first row in the table, and the table's length."""
    events: list[Event]
    event_of: Index
    """Each epoch's."""
    is_cut: bool
    damaged: int
    """Epochs that could not be read."""

    def rows(self, epochs: Index) -> tuple[np.ndarray, Index]:
        """The measurements of these epochs, and to which of them each belongs."""
        which, within = _spread(self.offsets[epochs + 1] - self.offsets[epochs])
        table = np.load(self.path, mmap_mode="r")
        return np.array(table[self.offsets[epochs][which] + within]), which


class _Epoch(NamedTuple):
    time: float
    flag: int
    satellites: int
    start: int
    end: int
    event: int


def _spread(counts: Index) -> tuple[Index, Index]:
    """For groups of these sizes: each member's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _lines_each(header: Header) -> int:
    return math.ceil(len(header.observables()["G"]) / FIELDS_A_LINE) if header.version < 3 else 1


@dataclass
class _Scan:
    """One pass over the records."""

    content: bytes
    events: list[Event]
    epochs: list[_Epoch] = field(default_factory=list)
    damaged: int = 0
    ends_early: bool = False

    def run(self, first: int) -> None:
        version = min(int(self.events[0].header.version), 3)
        records = list(_RECORD[version].finditer(self.content, first - 1))
        ends = [record.start() + 1 for record in records[1:]] + [len(self.content)]
        lines_each = _lines_each(self.events[0].header)
        for record, end in zip(records, ends, strict=False):
            start, flag, count = record.start() + 1, int(record[2]), int(record[3].replace(b" ", b"0"))
            known = len(self.events)
            if (joint := self.content.find(b"RINEX VERSION / TYPE", start, end)) > 0:  # files joined by cat
                end, following = joint - 60, self.content[joint - 60 : end]
            if flag <= POWER_FAILED and count:
                names = math.ceil(count / NAMES_A_LINE) if version == 2 else 1
                self._take_epoch(record[1], flag, count, start, end, names + count * lines_each)
            elif STARTS_MOVING <= flag <= HEADER_LINES:
                self._take_event(flag, self.content[start:end])
            if joint > 0:
                self._take_event(HEADER_LINES, following)
            if len(self.events) > known:
                lines_each = _lines_each(self.events[-1].header)

    def _take_epoch(self, date: bytes, flag: int, count: int, start: int, end: int, lines: int) -> None:
        """RTKLIB would take an epoch that ends in the middle of a number, and say nothing."""
        found = self.content.count(b"\n", start, end)
        if found == lines or (found > lines and not self._beyond(start, end, lines)):
            with suppress(ValueError, OverflowError):
                time = seconds_of(*map(float, date.split()))
                self.epochs.append(_Epoch(time, flag, count, start, end, len(self.events) - 1))
                return
        if end == len(self.content) and found < lines:
            self.ends_early = True
        else:
            self.damaged += 1

    def _beyond(self, start: int, end: int, lines: int) -> bool:
        """Whether more lines follow than the epoch announces. One that the file's end cut does not count."""
        return any(line.strip() for line in self.content[start:end].split(b"\n")[lines:-1])

    def _take_event(self, flag: int, text: bytes) -> None:
        last = self.events[-1]
        is_moving = flag == STARTS_MOVING or (last.is_moving and flag == HEADER_LINES)
        self.events.append(Event(last.header.with_lines(text), flag == NEW_OCCUPATION, is_moving))


def _tables(scan: _Scan) -> Iterator[tuple[np.ndarray, Index]]:
    """Rows, and the epoch of each, a few thousand epochs at a time."""
    for (event, _), group in groupby(
        enumerate(scan.epochs), key=lambda item: (item[1].event, item[0] // EPOCHS_AT_ONCE)
    ):
        numbers, epochs = zip(*group, strict=True)
        header, begins = scan.events[event].header, epochs[0].start
        text = Lines(scan.content[begins : epochs[-1].end])
        counts = np.array([epoch.satellites for epoch in epochs])
        which, place = _spread(counts)
        opening = np.searchsorted(text.starts, [epoch.start - begins for epoch in epochs])[which]
        if header.version < 3:
            names = text.columns(opening + place // NAMES_A_LINE, 32 + 3 * (place % NAMES_A_LINE), 3)
            lines = opening + -(-counts[which] // NAMES_A_LINE) + place * _lines_each(header)
        else:
            lines = opening + 1 + place
            names = text.columns(lines, 0, 3)
        satellites = satellites_in(names)
        used = satellites >= 0
        rows = read_rows(text, header, lines[used], satellites[used])
        rows["flags"][np.array([epoch.flag == POWER_FAILED for epoch in epochs])[which[used]]] |= LOST_LOCK
        yield rows, np.array(numbers)[which[used]]


def read_recording(name: str, content: bytes, path: Path) -> Recording:
    header, first = split_header(name, content)
    scan = _Scan(content, [Event(header)], ends_early=not content[-200:].rstrip(b" \x1a").endswith(b"\n"))
    scan.run(first)
    times, kept = np.unique([epoch.time for epoch in scan.epochs], return_index=True)
    if len(times) < FEWEST_EPOCHS:
        raise InputError(Fault(Message("The file has no epochs, or they are damaged."), name))
    times += BEHIND_GPS.get(header.field("TIME OF FIRST OBS")[48:51], 0.0)

    tables, owners = zip(*_tables(scan), strict=True)
    rows, place = np.concatenate(tables, dtype=ROW), np.full(len(scan.epochs), -1)
    del tables
    place[kept] = np.arange(len(kept))
    epoch_of = place[np.concatenate(owners)]
    if not np.array_equal(kept, np.arange(len(scan.epochs))):  # epochs out of order, or written twice
        order = np.argsort(epoch_of, kind="stable")[(epoch_of < 0).sum() :]
        rows, epoch_of = rows[order], epoch_of[order]
    number_arcs(rows)
    np.save(path, rows)

    offsets = np.searchsorted(epoch_of, np.arange(len(times) + 1))
    event_of = np.array([epoch.event for epoch in scan.epochs])[kept]
    is_cut = scan.ends_early or _promised_end(header) > times[-1] + 2 * np.median(np.diff(times)) + 60
    return Recording(name, path, times, offsets, scan.events, event_of, bool(is_cut), scan.damaged)


def _promised_end(header: Header) -> float:
    try:
        return seconds_of(*map(float, header.field("TIME OF LAST OBS").split()[:5]))
    except (ValueError, OverflowError):
        return 0.0
