"""Set-ups: one antenna over one mark for a time. The user may correct what the headers say of them."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.errors import Fault, InputError
from adjust.base.formula_guard import unguarded
from adjust.base.messages import Message
from adjust.model.names import clean_name
from adjust.readers.batch import Batch
from adjust.readers.text import decode
from adjust.report.exports.spreadsheets import csv_rows
from adjust.rinex.antennas import Calibrations, antenna_name
from adjust.rinex.observations import Recording, clock

SAME_MARK = 50.0
"""Metres by which two rough positions of one mark may differ."""
TALLEST = 30.0
PAUSE = 120.0
"""Seconds between two files that are one occupation."""
DOUBTS = {
    "blank_name": Message("The file has no marker name, so the station is named after the file."),
    "name_clash": Message("Another set-up has the same marker name, so the station is named after the file."),
    "antenna_height_zero": Message(
        "The antenna height is zero. That is right only if the antenna sat on the mark."
    ),
    "unknown_antenna": Message("The antenna is not named, or has no calibration among the files."),
}
_HEADINGS = ("file", "station", "antenna", "height", "start", "end", "doubts")


@dataclass(eq=False)
class SetUp:
    recordings: list[Recording]
    station: str
    antenna: str
    offset: Array
    """East, north and up from the mark to the antenna's reference point."""
    rough: Array
    """Where it is, within metres. Zeros until that is known."""
    naming: str | None = None
    """Why it is named after its file, if it is."""
    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, recording: Recording) -> "SetUp":
        marker = clean_name(recording.field("MARKER NAME"))
        blank = marker.strip("-").upper() in ("", "UNKNOWN", "NONE", "DEFAULT", "MARKER")
        return cls(
            [recording],
            _stem(recording.file) if blank else marker,
            antenna_name(recording.field("ANT # / TYPE")[20:40]),
            recording.triple("ANTENNA: DELTA H/E/N")[[1, 2, 0]],
            recording.triple("APPROX POSITION XYZ"),
            "blank_name" if blank else None,
        )

    @property
    def file(self) -> str:
        return self.recordings[0].file

    @property
    def start(self) -> float:
        return float(self.recordings[0].times[0])

    @property
    def end(self) -> float:
        return float(self.recordings[-1].times[-1])

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.recordings[0].times)))

    def between(self, start: float, end: float, most: int | None = None) -> bytes:
        """A RINEX file of these times, thinned to about `most` epochs."""
        pieces = [self.recordings[0].header]
        for recording in self.recordings:
            chosen = np.flatnonzero((recording.times > start - 0.1) & (recording.times < end + 0.1))
            pieces.append(recording.epochs(chosen[:: max(1, len(chosen) // most) if most else 1]))
        return b"".join(pieces)


def overlap(a: SetUp, b: SetUp) -> tuple[float, float]:
    return max(a.start, b.start), min(a.end, b.end)


def _stem(file: str) -> str:
    return re.sub(r"(?i)(\.(\d\d[od]|obs|rnx|crx|o|gz|z|bz2|zip))+$", "", file.rpartition("/")[2])


def _clash(a: SetUp, b: SetUp) -> bool:
    """One mark has one antenna on it at a time, and stays in one place."""
    start, end = overlap(a, b)
    apart = a.rough.any() and b.rough.any() and lengths(a.rough - b.rough) > SAME_MARK
    return a.station == b.station and bool(end - start > PAUSE or apart)


def part_clashing(setups: list[SetUp]) -> None:
    """Receivers often write their own make as the marker's name."""
    shared = {a.station for a, b in combinations(setups, 2) if _clash(a, b)}
    clashing = [setup for setup in setups if setup.station in shared]
    stems = Counter(_stem(setup.file) for setup in clashing)
    for setup in clashing:
        stem = _stem(setup.file)
        setup.station, setup.naming = stem if stems[stem] == 1 else setup.file, setup.naming or "name_clash"


def mark_doubts(setups: list[SetUp], calibrations: Calibrations) -> None:
    for setup in setups:
        setup.doubts = [setup.naming] if setup.naming else []
        setup.doubts += [] if setup.offset[2] else ["antenna_height_zero"]
        setup.doubts += [] if calibrations.of(setup.antenna) else ["unknown_antenna"]


def joined(setups: list[SetUp]) -> list[SetUp]:
    """Make one occupation of files that follow each other, as a permanent station's hourly ones do."""
    whole: list[SetUp] = []
    for setup in sorted(setups, key=lambda setup: (setup.station, setup.start)):
        last = whole[-1] if whole else None
        if (
            last
            and (last.station, last.antenna, last.recordings[0].kinds)
            == (setup.station, setup.antenna, setup.recordings[0].kinds)
            and (last.offset == setup.offset).all()
            and 0 < setup.start - last.end <= PAUSE
        ):
            last.recordings = last.recordings + setup.recordings
        else:
            whole.append(replace(setup))
    return whole


def as_sheet(setups: list[SetUp], lang: str) -> bytes:
    rows = [
        [s.file, s.station, s.antenna, float(s.offset[2]), clock(s.start), clock(s.end), " ".join(s.doubts)]
        for s in setups
    ]
    return csv_rows([_HEADINGS, *rows], lang)


def corrections_in(name: str, content: bytes) -> list[dict[str, str]]:
    """The rows of a `setups.csv`, as a spreadsheet may have saved it."""
    text = decode(Batch(name), content, None)
    try:
        rows = list(
            csv.DictReader(
                io.StringIO(text), delimiter=max(";,\t", key=text.partition("\n")[0].count), restval=""
            )
        )
    except csv.Error:
        rows = []
    if not rows or "file" not in rows[0]:
        raise InputError(
            Fault(Message("This is not a list of set-ups. Start from the setups.csv that was written."), name)
        )
    return [{key: unguarded(text.strip()) for key, text in row.items() if key} for row in rows]


def correct(setups: list[SetUp], rows: list[dict[str, str]], source: str | None) -> None:
    by_file = {setup.file: setup for setup in setups}
    for number, row in enumerate(rows, 2):
        place = (source, number) if source else (row["file"], None)
        if not any(row.values()):
            continue
        if not (setup := by_file.get(row["file"])):
            raise InputError(
                Fault(Message("There is no observation file “{name}”.", name=row["file"]), *place)
            )
        station, height = (
            clean_name(row.get("station", setup.station)),
            row.get("height", str(setup.offset[2])).replace(",", "."),
        )
        if not station or not re.fullmatch(r"-?\d*\.?\d+", height) or abs(float(height)) > TALLEST:
            raise InputError(
                Fault(Message("A set-up needs a station's name, and an antenna height in metres."), *place)
            )
        setup.naming = setup.naming if station == setup.station else None
        setup.station, setup.antenna = station, antenna_name(row.get("antenna", setup.antenna))
        setup.offset = np.r_[setup.offset[:2], float(height)]
    for a, b in combinations(setups, 2):
        if _clash(a, b):
            twice = Message(
                "{first} and {second} are both called “{name}”, but were at two places or observed at once.",
                first=a.file,
                second=b.file,
                name=a.station,
            )
            raise InputError(Fault(twice, source))
