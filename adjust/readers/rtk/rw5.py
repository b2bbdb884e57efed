"""Carlson's RW5: a record a line. Its positions are of the antennas, and its notes hold the precision."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from adjust.base.arrays import Array, lengths, positive_definite, symmetric
from adjust.base.messages import UNUSED, Message
from adjust.geodesy.coordinates import HIGHEST, plan_distances, to_geocentric, up_at
from adjust.readers.batch import DAMAGED, Batch, SetUp, impossible_position
from adjust.readers.rtk.shots import Shot, set_shots, upright

SIGNATURE = r"(?m)^(JB,NM|MO,AD\d|G1,BP[^,\n]*,PN|(GPS|BP),PN.*,LA[-+\d])"
METRES_A_UNIT = {"0": 0.3048, "1": 1.0, "2": 1200 / 3937}
"""By `UN` of the `MO` record. It is the unit of the pole and the grid; the receiver's figures are metres."""
SAME_BASE = 0.05
"""Metres in plan by which a vector may miss its base. In real files it is under 2 mm."""
MOST_PACKED_DECIMALS = 12
"""Carlson writes as many. Programs that write decimal degrees in its place write more."""
_OF_A_SHOT = ("G0", "G1", "G2", "G3", "G4", "--GS")
_OF_THE_JOB = ("JB", "MO", "LS")
_FIGURE = r":\s*(\d*\.?\d+)"


@dataclass
class _Point:
    """A `BP` or a `GPS` record, with all that follows it."""

    kind: str
    row: int
    fields: dict[str, str]
    description: str
    pole: float | None
    is_network: bool
    day: str
    more: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: str = ""
    is_deleted: bool = False
    xyz: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def name(self) -> str:
        return self.fields.get("PN", "")


def read(batch: Batch, text: str) -> None:
    points, metres_a_unit = _points(batch, text)
    if not any(point.kind == "GPS" for point in points):
        no_gnss = Message("This RW5 file has no GNSS shots. Total-station records cannot be adjusted here.")
        raise batch.refusal(0, no_gnss)
    _locate(batch, points, metres_a_unit)
    at_ground = _are_at_the_ground(batch, points, metres_a_unit)
    set_ups: list[SetUp] = []
    shots: list[Shot] = []
    base: _Point | None = None
    baseless: list[_Point] = []
    for point in points:
        if point.kind == "BP":
            if not (
                base and base.is_network and base.fields == point.fields
            ):  # it is sent at each reconnection
                set_ups.append(_set_up(batch, point))
            base = point
        elif (vector := _vector(batch, point, set_ups, base)) is None:
            baseless.append(point)
        else:
            to_ground = 0.0 if at_ground else _pole(batch, point) * up_at(point.xyz)
            covariance, solution = _covariance(batch, point), _solution(point.notes)
            shot = point.name, len(set_ups) - 1, vector - to_ground, covariance, solution, point.row
            shots.append(Shot(*shot, point.description))
    _report_baseless(batch, baseless, set_ups)
    batch.notes.append(Message("Carlson RW5, brought down to the marks"))
    set_shots(batch, set_ups, _without_copies(batch, shots), overwrites=True)


def _points(batch: Batch, text: str) -> tuple[list[_Point], float]:
    points: list[_Point] = []
    ignored: Counter[str] = Counter()
    last: _Point | None = None
    pole, metres_a_unit, day = None, 1.0, ""
    is_network = is_height_of_base = False
    for row, line in enumerate(map(str.strip, text.split("\n")), 1):
        record, _, description = line[2:].partition("--")
        kind, *parts = (line[:2] + record).split(",")
        fields = {part[:2]: part[2:].strip() for part in parts if part}
        if date := re.match(r"(?:--|JB,.*,)DT(\d\d)-(\d\d)-(\d{4})", line):
            day = f"{date[3]}-{date[1]}-{date[2]}"
        if kind in ("BP", "GPS"):
            last = _Point(kind, row, fields, description.strip(), pole, is_network, day)
            points.append(last)
            is_height_of_base = False
        elif kind in _OF_A_SHOT:
            if last and fields.get("PN", last.name) == last.name:
                last.more.setdefault(kind, fields)
        elif kind == "MO":
            metres_a_unit = METRES_A_UNIT.get(fields.get("UN", "1"), 0.0)
            if not metres_a_unit:
                raise batch.refusal(row, DAMAGED)
        elif kind == "LS" and "HI" not in fields and not is_height_of_base:  # HI is a total station's
            pole = metres_a_unit * float(_numbers(batch, fields, "HR", row)[0])
        elif line.startswith("--RTK Method"):
            is_network = "Network:" in line
        elif line.startswith("--Entered"):
            is_height_of_base = line.startswith("--Entered Base")
        elif deleted := re.match(r"--Deleted Point ID\(s\): (.*) from the", line):
            _mark_deleted(points, deleted[1])
        elif line.startswith("--"):
            if last:
                last.notes += line + "\n"
        elif line and kind not in _OF_THE_JOB:
            ignored[kind[:8]] += 1
            last = None
        is_height_of_base &= kind != "LS"
    batch.report_ignored(ignored)
    if names := [point.name for point in points if point.is_deleted]:
        gone = Message("These shots were deleted on the controller, and left out: {names}.", names=names)
        batch.warn("disabled_records", gone)
    return [point for point in points if not point.is_deleted], metres_a_unit


def _mark_deleted(points: list[_Point], listed: str) -> None:
    """`listed` has names, and runs of numbers such as 10-14."""
    names = {name.strip() for name in listed.split(",")}
    runs = [
        (int(run[1]), int(run[2])) for name in names if (run := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name))
    ]
    for point in points:
        in_a_run = re.fullmatch(r"\d{1,9}", point.name) and any(a <= int(point.name) <= b for a, b in runs)
        point.is_deleted |= point.kind == "GPS" and bool(point.name in names or in_a_run)


def _numbers(batch: Batch, fields: dict[str, str], keys: str, row: int) -> Array:
    return batch.numbers([fields[key] for key in keys.split() if key in fields], len(keys.split()), row)


def _locate(batch: Batch, points: list[_Point], metres_a_unit: float) -> None:
    written = np.array([_numbers(batch, point.fields, "LA LN EL", point.row) for point in points])
    minutes, seconds = np.divmod(np.round(1e4 * np.abs(written[:, :2]), 8) % 1e4, 100)
    unpacked = written.copy()
    unpacked[:, :2] = np.trunc(written[:, :2]) + np.sign(written[:, :2]) * (minutes / 60 + seconds / 3600)

    for point, (lat, lon, height) in zip(points, written.tolist(), strict=True):
        if abs(lat) > 90 or abs(lon) > 360 or abs(height) > HIGHEST:
            raise batch.refusal(point.row, impossible_position(point.name))
    xyz = to_geocentric(unpacked)
    could_be_packed = (minutes < 60).all() and (seconds < 60.001).all()
    if not (could_be_packed and _are_packed(batch, points, xyz, metres_a_unit)):
        xyz = to_geocentric(written)
        batch.notes.append(Message("angles in decimal degrees"))
    for point, position in zip(points, xyz, strict=True):
        point.xyz = position


def _are_packed(batch: Batch, points: list[_Point], as_packed: Array, metres_a_unit: float) -> bool:
    """Decimal degrees that are read as DD.MMSS make every distance 1.7 to 2.8 times too long."""
    on_grid = [k for k, point in enumerate(points) if {"N ", "E "} <= point.more.get("--GS", {}).keys()]
    if len(on_grid) > 1:
        fields = [(points[k].more["--GS"], points[k].row) for k in on_grid]
        grid = np.array([batch.numbers([gs["N "], gs["E "]], 2, row) for gs, row in fields])
        by_grid = metres_a_unit * lengths(np.diff(grid, axis=0))
        by_angles = plan_distances(as_packed[on_grid[:-1]], as_packed[on_grid[1:]])
        if (apart := by_grid > 1).any():
            return bool(np.median(by_angles[apart] / by_grid[apart]) < 1.3)
    return all(len(point.fields["LA"].partition(".")[2]) <= MOST_PACKED_DECIMALS for point in points)


def _are_at_the_ground(batch: Batch, points: list[_Point], metres_a_unit: float) -> bool:
    """Some programs take the pole off before they write `GPS`. Its height is then that of the grid point."""
    shots = [p for p in points if p.kind == "GPS" and p.pole and "EL" in p.more.get("--GS", {})]
    gaps = [
        _numbers(batch, p.fields, "EL", p.row) - metres_a_unit * _numbers(batch, p.more["--GS"], "EL", p.row)
        for p in shots
    ]
    if at_ground := bool(gaps) and bool(np.abs(gaps).max() < 0.001):
        batch.notes.append(Message("the pole is already taken off its heights"))
    return at_ground


def _pole(batch: Batch, point: _Point) -> float:
    if point.pole is None:
        unknown = Message(
            "No LS record gives the height of the pole for “{name}”. Add a line such as LS,HR2.070 above it.",
            name=point.name,
        )
        raise batch.refusal(point.row, unknown)
    return point.pole


def _set_up(batch: Batch, base: _Point) -> SetUp:
    above_the_mark = {"APC": "AG PA", "ARP": "AG"}.get(base.fields.get("AT", ""), "")
    is_stated = above_the_mark and all(base.fields.get(key) for key in above_the_mark.split())
    height = float(_numbers(batch, base.fields, above_the_mark, base.row).sum()) if is_stated else None
    is_received = base.fields.get("SR") == "ROVER"
    is_network = base.is_network and base.fields.get("SR") != "BASE"
    return SetUp(base.name, base.xyz, height, base.row, base.day, is_network, is_received)


def _vector(batch: Batch, point: _Point, set_ups: list[SetUp], base: _Point | None) -> Array | None:
    """From the base's position to the rover's antenna. `G1` can reveal a base that has no `BP`."""
    if not (g1 := point.more.get("G1")):
        return point.xyz - set_ups[-1].position if set_ups else None
    stated = _numbers(batch, g1, "DX DY DZ", point.row)
    start, name = point.xyz - stated, g1.get("BP", "")
    if not set_ups or plan_distances(start, set_ups[-1].position) > SAME_BASE:
        if set_ups and name == set_ups[-1].name and not set_ups[-1].is_network:
            differs = Message(
                "The vector to “{name}” does not lead from its base to its position. The vector was used.",
                name=point.name,
            )
            batch.warn("second_position", differs, UNUSED)
            return stated
        set_ups.append(SetUp(name, start, None, point.row, point.day, point.is_network))
    # The vector may start at the phase centre while the base's position is the antenna's foot.
    is_at_the_foot = base and base.fields.get("AT") == "ARP"
    return point.xyz - set_ups[-1].position if is_at_the_foot else stated


def _covariance(batch: Batch, point: _Point) -> Array | None:
    if "G2" in point.more and "G3" in point.more:
        terms = _numbers(batch, point.more["G2"] | point.more["G3"], "VX XY XZ VY YZ VZ", point.row)
        if positive_definite(covariance := symmetric(terms)):
            return covariance

    def stated(*labels: str) -> float:
        found = (re.search(label + _FIGURE, point.notes) for label in labels)
        return next((float(match[1]) for match in found if match), 0.0)

    across = stated("HRMS Avg", "HSDV Avg", "HRMS", "HSDV") / np.sqrt(2)
    east, north = (stated(f"{a}RMS Avg", f"{a}SDV Avg", f"{a}RMS", f"{a}SDV") or across for a in "EN")
    deviations = np.array([east, north, stated("VRMS Avg", "VSDV Avg", "VRMS", "VSDV")])
    return upright(point.xyz, deviations) if deviations.all() else None


def _solution(notes: str) -> str:
    """`STATUS` is that of the last reading, and an average may have taken in float ones."""
    status = re.search(r"STATUS: *([^,\n]+)", notes)
    fixed = re.search(r"Fixed Readings: *(\d+) of (\d+)", notes)
    if status and "FIX" not in status[1].upper():
        return status[1].strip()
    if re.search(r"Float Readings: *[1-9]", notes) or (fixed and fixed[1] != fixed[2]):
        return "FLOAT"
    return "FIXED" if status or fixed else ""


def _report_baseless(batch: Batch, points: list[_Point], set_ups: list[SetUp]) -> None:
    """The reading that gave the base its position is stored as a point too, and is no loss."""
    lost = [p.name for p in points if not (set_ups and lengths(p.xyz - set_ups[0].position) < SAME_BASE)]
    if lost and not set_ups:
        raise batch.refusal(points[0].row, Message("No BP record says where the base of these shots stood."))
    if lost:
        early = Message("These points come before any base, and were left out: {names}.", names=lost)
        batch.warn("ignored_records", early, UNUSED)


def _without_copies(batch: Batch, shots: list[Shot]) -> list[Shot]:
    """Editing a point's description stores the same shot again."""
    last = {(shot.name, shot.set_up, shot.vector.tobytes()): shot for shot in shots}
    counts = Counter(shot.name for shot in last.values())
    if again := [name for name, count in counts.items() if count > 1]:
        repeats = Message(
            "These names were stored more than once: {names}. Every shot was kept. If a later one was meant "
            "to replace the first, exclude the first.",
            names=again,
        )
        batch.warn("stored_again", repeats)
    return list(last.values())
