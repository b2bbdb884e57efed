"""Carlson's RW5. Its positions are of the antennas, and its notes hold the precision."""

import math
import re
from collections import Counter

import numpy as np

from adjust.base.arrays import Array, lengths, symmetric
from adjust.base.messages import UNUSED, Message
from adjust.geodesy.coordinates import HIGHEST, plan_distances, to_geocentric, up_at
from adjust.readers.batch import Batch, SetUp, impossible_position
from adjust.readers.rtk.rw5_records import Point, numbers, points_in
from adjust.readers.rtk.shots import Shot, set_shots

SIGNATURE = r"(?m)^(JB,NM|MO,AD\d|G1,BP[^,\n]*,PN|(SS|TR|BD|FD),OP[^,\n]*,FP|(GPS|BP),PN.*,LA[-+\d])"
SAME_BASE = 0.05
"""Metres in plan by which a vector may miss its base. In real files it is under 2 mm."""
MOST_PACKED_DECIMALS = 12
"""Carlson writes as many. Programs that write decimal degrees in its place write more."""
STRETCHED = 1.3
"""Decimal degrees that are read as DD.MMSS make distances 1.7 to 2.8 times those on the grid."""
_PRECISION = re.compile(r"([HVEN])(?:RMS|SDV)( Avg)?: *(\d*\.?\d+)")
_STATUS = re.compile(r"STATUS: *([^,\n]+)")
_READINGS = re.compile(r"(Fixed|Float) Readings: *(\d+) of (\d+)")


def read(batch: Batch, text: str) -> None:
    points, metres_a_unit = points_in(batch, text)
    if not any(point.kind == "GPS" for point in points):
        if batch.measurements:
            return
        raise batch.refusal(0, Message("This RW5 file has no GNSS shots and no total-station sights."))
    antennas = _positions(batch, points, metres_a_unit)
    is_pole_off = _are_at_the_ground(batch, points, metres_a_unit)
    set_ups: list[SetUp] = []
    shots: list[Shot] = []
    base: Point | None = None
    baseless: list[tuple[Point, Array]] = []
    for point, antenna, up in zip(points, antennas, up_at(antennas), strict=True):
        if point.kind == "BP":
            is_sent_again = base and base.is_network and base.fields == point.fields  # at each reconnection
            set_ups += [] if is_sent_again else [_set_up(batch, point, antenna)]
            base = point
        elif (vector := _vector(batch, point, antenna, set_ups, base)) is None:
            baseless.append((point, antenna))
        else:
            shot = Shot(
                name=point.name,
                set_up=len(set_ups) - 1,
                vector=vector if is_pole_off else vector - _pole(batch, point) * up,
                covariance=_covariance(batch, point),
                solution=_solution(point.notes),
                row=point.row,
                description=point.description,
                local_sigmas=_local_sigmas(point.notes),
            )
            shots.append(shot)
    _report_baseless(batch, baseless, set_ups)
    batch.notes.append(Message("Carlson RW5, brought down to the marks"))
    set_shots(batch, set_ups, _without_copies(batch, shots), overwrites=True)


def _positions(batch: Batch, points: list[Point], metres_a_unit: float) -> Array:
    written = np.array([numbers(batch, point.fields, ["LA", "LN", "EL"], point.row) for point in points])
    for k in np.flatnonzero((np.abs(written) > [90, 360, HIGHEST / 2]).any(axis=1)):
        raise batch.refusal(points[k].row, impossible_position(points[k].name))
    angles = written[:, :2]
    minutes, seconds = np.divmod(np.round(1e4 * np.abs(angles), 8) % 1e4, 100)
    unpacked = np.trunc(angles) + np.sign(angles) * (minutes / 60 + seconds / 3600)
    as_packed = to_geocentric(np.c_[unpacked, written[:, 2]])
    could_be_packed = (minutes < 60).all() and (seconds.round(3) <= 60).all()
    if could_be_packed and _are_packed(batch, points, as_packed, metres_a_unit):
        return as_packed
    batch.notes.append(Message("angles in decimal degrees"))
    return to_geocentric(written)


def _are_packed(batch: Batch, points: list[Point], as_packed: Array, metres_a_unit: float) -> bool:
    on_grid = [k for k, point in enumerate(points) if {"N ", "E "} <= point.more.get("--GS", {}).keys()]
    if len(on_grid) > 1:
        grid = np.array(
            [numbers(batch, points[k].more["--GS"], ["N ", "E "], points[k].row) for k in on_grid]
        )
        by_grid = metres_a_unit * lengths(np.diff(grid, axis=0))
        by_angles = plan_distances(as_packed[on_grid[:-1]], as_packed[on_grid[1:]])
        if (apart := by_grid > 1).any():
            return bool(np.median(by_angles[apart] / by_grid[apart]) < STRETCHED)
    return all(len(point.fields["LA"].partition(".")[2]) <= MOST_PACKED_DECIMALS for point in points)


def _are_at_the_ground(batch: Batch, points: list[Point], metres_a_unit: float) -> bool:
    """Some programs take the pole off before they write `GPS`. Its height is then that of the grid point."""

    def is_the_grid_point(point: Point) -> bool:
        own, on_grid = (numbers(batch, f, ["EL"], point.row)[0] for f in (point.fields, point.more["--GS"]))
        return abs(own - metres_a_unit * on_grid) < 0.001

    shots = [p for p in points if p.kind == "GPS" and p.pole and "EL" in p.more.get("--GS", {})]
    if at_ground := bool(shots) and all(map(is_the_grid_point, shots)):
        batch.notes.append(Message("the pole is already taken off its heights"))
    return at_ground


def _pole(batch: Batch, point: Point) -> float:
    if point.pole is None:
        unknown = Message(
            "No LS record gives the height of the pole for “{name}”. Add a line such as LS,HR2.070 above it.",
            name=point.name,
        )
        raise batch.refusal(point.row, unknown)
    return point.pole


def _set_up(batch: Batch, base: Point, position: Array) -> SetUp:
    """`AT` tells whether the position is the phase centre's or that of the antenna's foot."""
    above_the_mark = {"APC": ["AG", "PA"], "ARP": ["AG"]}.get(base.fields.get("AT", ""), [])
    is_stated = above_the_mark and all(map(base.fields.get, above_the_mark))
    height = sum(numbers(batch, base.fields, above_the_mark, base.row)) if is_stated else None
    is_received = base.fields.get("SR") == "ROVER"
    is_network = base.is_network and base.fields.get("SR") != "BASE"
    return SetUp(base.name, position, height, base.row, base.day, is_network, is_received)


def _vector(
    batch: Batch, point: Point, antenna: Array, set_ups: list[SetUp], base: Point | None
) -> Array | None:
    """From the base's position to the rover's antenna. `G1` can reveal a base that has no `BP`."""
    if not (g1 := point.more.get("G1")):
        return antenna - set_ups[-1].position if set_ups else None
    stated = np.array(numbers(batch, g1, ["DX", "DY", "DZ"], point.row))
    start, name = antenna - stated, g1.get("BP", "")
    if set_ups and math.dist(start, set_ups[-1].position) < SAME_BASE:
        return stated
    if set_ups and plan_distances(start, set_ups[-1].position) < SAME_BASE:
        # The vector starts at the phase centre, even if the base's position is the antenna's foot.
        if base and base.fields.get("AT") == "ARP":
            return antenna - set_ups[-1].position
    elif not set_ups or name != set_ups[-1].name or set_ups[-1].is_network:
        set_ups.append(SetUp(name, start, None, point.row, point.day, point.is_network))
        return stated
    differs = Message(
        "The vector to “{name}” does not lead from its base to its position. The vector was used.",
        name=point.name,
    )
    batch.warn("second_position", differs, UNUSED)
    return stated


def _covariance(batch: Batch, point: Point) -> Array | None:
    if not {"G2", "G3"} <= point.more.keys():
        return None
    terms = ["VX", "XY", "XZ", "VY", "YZ", "VZ"]
    return symmetric(np.array(numbers(batch, point.more["G2"] | point.more["G3"], terms, point.row)))


def _local_sigmas(notes: str) -> tuple[float, float, float]:
    """Those of an average come before those of its last reading."""
    found = sorted(_PRECISION.findall(notes), key=lambda figure: bool(figure[1]))
    stated = {axis: float(text) for axis, _, text in found}
    across = stated.get("H", 0.0) / math.sqrt(2)
    return stated.get("E", across), stated.get("N", across), stated.get("V", 0.0)


def _solution(notes: str) -> str:
    """`STATUS` is that of the last reading, and an average may have taken in float ones."""
    status, readings = _STATUS.search(notes), _READINGS.findall(notes) if "Readings" in notes else []
    if status and "FIX" not in status[1].upper():
        return status[1].strip()
    if any(count != (total if kind == "Fixed" else "0") for kind, count, total in readings):
        return "FLOAT"
    return "FIXED" if status or readings else ""


def _report_baseless(batch: Batch, shots: list[tuple[Point, Array]], set_ups: list[SetUp]) -> None:
    """The reading that gave the base its position is stored as a point too, and is no loss."""
    if not set_ups:
        raise batch.refusal(
            shots[0][0].row, Message("No BP record says where the base of these shots stood.")
        )
    if lost := [point.name for point, xyz in shots if math.dist(xyz, set_ups[0].position) > SAME_BASE]:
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
