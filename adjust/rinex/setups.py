"""Set-ups: one antenna over one mark for a time, as the files give them."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Notice
from adjust.geodesy.coordinates import plan_distances
from adjust.model.names import clean_name
from adjust.rinex.antennas import Calibrations, antenna_name
from adjust.rinex.headers import ANTENNA, NAME, OFFSET
from adjust.rinex.occupations import ELSEWHERE, Occupation
from adjust.rinex.signals import Part

SAME_MARK = 50.0
"""Metres by which two rough positions of one mark may differ."""
AS_THE_HEADER = 5.0
"""Metres within which the code bears out the header's position, which may well be the better."""
PAUSE = 120.0
"""Seconds without an epoch that are no break."""
LEFT_STANDING = 2 * 3600.0
"""Seconds for which an antenna that comes back with the same height is taken not to have been touched."""
TALLEST_USUAL, BESIDE = 10.0, 0.01
"""Metres. A greater height is likelier to be in centimetres, and an offset past the other is no rounding."""
DOUBTS = {
    "blank_name": Message("The file has no marker name, so the station is named after the file."),
    "name_clash": Message("Another set-up has the same marker name, so the station is named after the file."),
    "moved": Message(
        "The antenna stood in more than one place under this name, so the other places got a number. Check "
        "which is the mark."
    ),
    "antenna_height_zero": Message(
        "The antenna height is zero. That is right only if the antenna sat on the mark."
    ),
    "antenna_height_odd": Message("The antenna height is more than 10 m. Check that it is in metres."),
    "antenna_beside_mark": Message(
        "The file puts the antenna to one side of the mark, and that was allowed for. If it stood over the "
        "mark, correct the file's line ANTENNA: DELTA H/E/N, in which the height comes first."
    ),
    "unknown_antenna": Message("The antenna is not named, or has no calibration among the files."),
}


class Slant(NamedTuple):
    """A height that was taped from the mark to the antenna's rim, in metres."""

    length: float
    radius: float
    rim: float
    """Above the antenna's reference point."""

    @property
    def vertical(self) -> float:
        return math.sqrt(self.length**2 - self.radius**2) - self.rim

    @property
    def remark(self) -> Message:
        return Message("{height:.3f} m vertical", height=self.vertical)


@dataclass(eq=False)
class SetUp:
    parts: list[Part]
    station: str
    antenna: str
    offset: Array
    """East, north and up from the mark to the antenna's reference point."""
    rough: Array
    """Where it is, within metres. Zeros if that is not known."""
    receiver: str = ""
    number: int = 1
    """Among the occupations of its file."""
    is_alone: bool = True
    """In its file."""
    fault: Notice | None = None
    """Why it cannot be processed."""
    slant: Slant | None = None
    naming: str | None = None
    """Why its name is in doubt, if it is."""
    is_confirmed: bool = False
    """The user has seen it in the list, and given that back."""
    doubts: list[str] = field(default_factory=list)
    follows: "SetUp | None" = None
    """The earlier one on this mark that it cannot check, as the tripod may never have been lifted."""

    @classmethod
    def of(cls, occupation: Occupation, number: int, count: int) -> "SetUp":
        header, rough = occupation.header, occupation.rough
        marker, stated = clean_name(header.field(NAME)), header.triple("APPROX POSITION XYZ")
        blank = marker.strip("-").upper() in ("", "UNKNOWN", "NONE", "DEFAULT", "MARKER")
        is_stated = lengths(stated - rough) < AS_THE_HEADER or (np.isnan(rough).any() and count == 1)
        return cls(
            [occupation.part],
            _stem(occupation.part.recording.file) if blank else marker,
            antenna_name(header.field(ANTENNA)[20:40]),
            header.triple(OFFSET)[[1, 2, 0]],
            stated if is_stated else np.nan_to_num(rough),
            header.field("REC # / TYPE / VERS")[:40].strip(),
            number,
            count == 1,
            occupation.fault,
            naming="blank_name" if blank else None,
        )

    @property
    def file(self) -> str:
        return self.parts[0].recording.file

    @property
    def label(self) -> str:
        return self.file if self.is_alone else f"{self.file} ({self.number})"

    @cached_property
    def times(self) -> Array:
        return np.concatenate([part.times for part in self.parts])

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])


def first_long(durations: list[float]) -> int:
    """Of several stays under one name, the likeliest to be on the mark."""
    return next(k for k, duration in enumerate(durations) if duration >= max(durations) / 2)


def set_ups_of(occupations: list[Occupation]) -> list[SetUp]:
    """Of one file. Where one name stood in several places, the first long stay keeps it."""
    setups = [SetUp.of(occupation, k, len(occupations)) for k, occupation in enumerate(occupations, 1)]
    places: dict[str, list[list[SetUp]]] = {}
    for setup, occupation in zip(setups, occupations, strict=True):
        known = places.setdefault(setup.station, [])
        near = [place for place in reversed(known) if not _apart(place[-1], setup, ELSEWHERE)]
        if near and (not occupation.has_moved or near[0][-1].number != setup.number - 1):
            near[0].append(setup)
        else:
            known.append([setup])
    for name, own in places.items():
        stays = [sum(setup.end - setup.start for setup in place) for place in own]
        own.insert(0, own.pop(first_long(stays)))
        for k, place in enumerate(own if len(own) > 1 else [], 1):
            for setup in place:
                setup.station, setup.naming = f"{name}/{k}" if k > 1 else name, "moved"
    return setups


def overlap(a: SetUp, b: SetUp) -> tuple[float, float]:
    return max(a.start, b.start), min(a.end, b.end)


def _stem(file: str) -> str:
    return re.sub(r"(?i)(\.(\d\d[od]|obs|rnx|crx|o|gz|z|bz2|zip))+$", "", file.rpartition("/")[2])


def _apart(a: SetUp, b: SetUp, metres: float) -> bool:
    return bool(a.rough.any() and b.rough.any() and plan_distances(a.rough, b.rough) > metres)


def clash(a: SetUp, b: SetUp) -> bool:
    """One mark has one antenna on it at a time, and stays in one place."""
    start, end = overlap(a, b)
    return a.station == b.station and (end - start > PAUSE or _apart(a, b, SAME_MARK))


def part_clashing(setups: list[SetUp]) -> None:
    """Receivers often write their own make as the marker's name."""
    shared = {a.station for a, b in combinations(setups, 2) if clash(a, b)}
    clashing = [setup for setup in setups if setup.station in shared]
    stems = Counter(map(_stem, {setup.file for setup in clashing}))
    names: dict[tuple[str, str], str] = {}
    for setup in clashing:
        stem = _stem(setup.file) if stems[_stem(setup.file)] == 1 else setup.file
        name = names.setdefault(
            (setup.file, setup.station), f"{stem}/{setup.number}" if stem in names.values() else stem
        )
        setup.station, setup.naming = name, setup.naming or "name_clash"


def mark_doubts(setups: list[SetUp], calibrations: Calibrations) -> None:
    for setup in setups:
        setup.doubts = [setup.naming] if setup.naming else []
        setup.doubts += [] if setup.offset[2] else ["antenna_height_zero"]
        setup.doubts += ["antenna_height_odd"] if abs(setup.offset[2]) > TALLEST_USUAL else []
        setup.doubts += ["antenna_beside_mark"] if lengths(setup.offset[:2]) > BESIDE else []
        setup.doubts += [] if calibrations.of(setup.antenna) else ["unknown_antenna"]


def joined(setups: list[SetUp]) -> list[SetUp]:
    """Make one of those between which the antenna may have stayed up, as in a station's hourly files."""
    whole: list[SetUp] = []
    for setup in sorted(setups, key=lambda setup: (setup.station, setup.start)):
        last = whole[-1] if whole else None
        if not (last and last.station == setup.station and _stayed(last, setup, setups)):
            whole.append(replace(setup))
        elif last.antenna == setup.antenna and (last.offset == setup.offset).all():
            later = [Part(part.recording, part.epochs[part.times > last.end]) for part in setup.parts]
            whole[-1] = replace(last, parts=last.parts + later)
        else:
            is_one_file = last.parts[-1].recording is setup.parts[0].recording
            whole.append(replace(setup, follows=(last.follows or last) if is_one_file else None))
    return whole


def _stayed(first: SetUp, second: SetUp, setups: list[SetUp]) -> bool:
    """The pause is short or within a file, and the receiver was not seen on another mark meanwhile."""
    is_one_file = first.parts[-1].recording is second.parts[0].recording
    went_elsewhere = any(
        other.receiver == first.receiver and first.end < other.start and other.end < second.start
        for other in setups
    )
    return (is_one_file or second.start - first.end <= LEFT_STANDING) and not went_elsewhere
