"""DynAdjust's DNA station and measurement files, versions 3.00 and 3.01."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, symmetric
from adjust.base.messages import UNUSED, Message
from adjust.geodesy.coordinates import GRS80, geodetic_jacobian, local_rotations, local_stretch, to_geodetic
from adjust.geodesy.projections import from_utm
from adjust.model.known import HEIGHT, PLAN, Mark, PartialMark, StatedFrame
from adjust.readers.batch import DAMAGED, Batch, Link, Vector
from adjust.readers.labels import packed_degrees, year_of
from adjust.readers.vectors.dna_terrestrial import TERRESTRIAL, Terrestrial

SIGNATURE = r"(?i)\A\s*!#=DNA"
_WIDTHS = {"3.00": (14, 7), "3.01": (20, 10)}
"""Of a number, and of a scalar."""
_CONSTRAINTS: dict[str | None, str] = {PLAN: "CCF", HEIGHT: "FFC"}
Line = tuple[int, str]
Blocks = dict[tuple[int, int], Array]


def read(batch: Batch, text: str) -> None:
    lines = [(row, line) for row, line in enumerate(text.split("\n"), 1) if line.strip() and line[0] != "*"]
    row, header = lines[0]
    header = header.lstrip()
    version, kind = header[6:12].strip(), header[12:15].upper()
    if version not in _WIDTHS or kind not in ("STN", "MSR"):
        raise batch.refusal(row, Message("Only DNA 3.00 and 3.01 station and measurement files can be read."))
    frame = _frame(header[29:43], header[43:57])
    columns = _Columns(batch, *_WIDTHS[version], unfinished_row=text.count("\n") + 1)
    if kind == "STN":
        _read_stations(batch, lines[1:], frame, columns)
    else:
        _Measurements(batch, iter(lines[1:]), frame, columns).read()


class _Columns(NamedTuple):
    batch: Batch
    number_width: int
    scalar_width: int
    unfinished_row: int
    """The last row, if no line end follows it."""

    def numbers(self, row: int, line: str, start: int, count: int) -> Array:
        width = self.number_width
        texts = [line[start + k * width :][:width] for k in range(count)]
        # A left-aligned number may end early. A right-aligned one was cut, and would still parse.
        if row == self.unfinished_row and len(texts[-1]) < width and texts[-1].startswith(" "):
            raise self.batch.refusal(row, DAMAGED)
        if not texts[-1].strip():
            raise self.batch.refusal(row, DAMAGED)
        return self.batch.numbers(texts, count, row)


def _frame(name: str, epoch: str) -> StatedFrame | None:
    return StatedFrame(name.strip(), year_of(epoch)) if name.strip() else None


def _read_stations(batch: Batch, lines: list[Line], frame: StatedFrame | None, columns: _Columns) -> None:
    ignored: Counter[str] = Counter()
    released = []
    for row, line in lines:
        name, constraints, kind = line[:20].strip(), line[20:23].upper(), _coordinate_type(line[24:27])
        if set(constraints) - set("CF "):
            raise batch.refusal(row, DAMAGED)
        held = constraints == "CCC" and kind in ("XYZ", "LLh")
        axes = None if held else _axes_held(constraints, kind)
        if "C" in constraints and not held and constraints != _CONSTRAINTS.get(axes):
            released.append(f"{name} ({line[20:27]})")
        if kind not in ("XYZ", "LLh", "LLH", "UTM"):
            ignored[kind] += 1
            continue
        values = columns.numbers(row, line, 27, 3)
        if kind == "UTM":
            values = _from_utm(batch, values, line[27 + 3 * columns.number_width :][:3], row)
        mark = _mark(batch, name, kind, values, held, row)._replace(frame=frame)
        if axes:
            batch.hold_in_part(mark, PartialMark(name, axes, float(values[2]), row=row))
        else:
            batch.marks.append(mark)
    batch.report_ignored(ignored)
    _report_released(batch, released)
    if count := sum(mark.orthometric and not mark.axes for mark in batch.marks):
        approximate = Message(
            "Stations with orthometric heights: {count}. They serve only as approximate positions, and every "
            "height in the result is ellipsoidal.",
            count=count,
        )
        batch.warn("orthometric_heights", approximate)
    batch.notes.append(Message("DynAdjust stations: {count}", count=len(batch.marks)))


def _axes_held(constraints: str, kind: str) -> str | None:
    """An orthometric height cannot be held, but the position beside it can."""
    if constraints[:2] == "CC" and kind in ("LLh", "LLH", "UTM"):
        return PLAN
    return HEIGHT if constraints[2:] == "C" and kind == "LLh" else None


def _coordinate_type(text: str) -> str:
    """Only in `LLh` does the case matter: it marks an ellipsoidal height."""
    return "LLh" if text.strip() == "LLh" else text.strip().upper()


def _mark(batch: Batch, name: str, kind: str, values: Array, held: bool, row: int) -> Mark:
    role = "control" if held else "approximate"
    if kind == "XYZ":
        return Mark(name, values, role, row)
    if kind != "UTM":
        values = np.array([packed_degrees(values[0]), packed_degrees(values[1]), values[2]])
    return batch.geodetic_mark(name, values, role, row, orthometric=kind != "LLh")


def _from_utm(batch: Batch, values: Array, zone: str, row: int) -> Array:
    """The zone is southern, as in Australia, unless it has an N."""
    match = re.fullmatch(r"[NS]?([1-9]|[1-5]\d|60)[NS]?", zone.strip().upper().replace(" ", ""))
    if not match:
        raise batch.refusal(row, DAMAGED)
    geodetic = from_utm(values, int(match[1]) * (1 if "N" in match[0] else -1), GRS80)
    if not np.isfinite(geodetic).all():
        raise batch.refusal(row, DAMAGED)
    return geodetic


def _report_released(batch: Batch, records: list[str]) -> None:
    if records:
        released = Message(
            "An orthometric height cannot be held here, nor a latitude, a longitude or a Cartesian axis "
            "alone, so that part of these constraints was not applied: {names}. To hold a height, give the "
            "ellipsoidal one in a control sheet.",
            names=records,
        )
        batch.warn("not_held", released, UNUSED)


class _Measurements:
    def __init__(
        self, batch: Batch, lines: Iterator[Line], frame: StatedFrame | None, columns: _Columns
    ) -> None:
        self.batch, self.frame, self.columns = batch, frame, columns
        self.lines = ((row, line[0].upper() + line[1:]) for row, line in lines)
        self.vectors: list[Vector] = []

    def read(self) -> None:
        batch, disabled = self.batch, 0
        unknown: Counter[str] = Counter()
        last_type, terrestrial = "G", Terrestrial(batch)
        for row, line in self.lines:
            if line[0] in "GXY":
                members = self._members(row, line)
                if line[1:2] == "*":
                    disabled += 1
                else:
                    self._add(row, line, *members)
            elif line[0] in TERRESTRIAL:
                terrestrial.take(row, line)
            elif line[0].isalpha():
                unknown[line[0]] += 1
            elif last_type in "GXY":
                raise batch.refusal(row, DAMAGED)
            elif last_type in TERRESTRIAL:
                batch.damaged_rows.append(row)
            last_type = line[0] if line[0].isalpha() else last_type
        batch.set_vectors(self.vectors)
        if unknown:
            counts = [f"{kind} ({count})" for kind, count in unknown.items()]
            left_out = Message(
                "Measurements of these types cannot be adjusted here, and were left out: {counts}.",
                counts=counts,
            )
            batch.warn("terrestrial", left_out, UNUSED)
        batch.report_disabled(disabled + terrestrial.disabled)
        weighted = sum(mark.role == "control" for mark in batch.marks)
        batch.notes.append(
            Message("DynAdjust measurements, baselines: {baselines}, weighted positions: {positions}",
                    baselines=len(self.vectors), positions=weighted)
        )  # fmt: skip
        terrestrial.finish()

    def _next(self, after: int, starts: str = " ") -> Line:
        row, line = next(self.lines, (after, ""))
        if line[:1] != starts:
            raise self.batch.refusal(row, DAMAGED)
        return row, line

    def _fields(self, row: int, first: int, count: int) -> Array:
        row, line = self._next(row)
        return self.columns.numbers(row, line, 62 + first * self.columns.number_width, count)

    def _members(self, row: int, line: str) -> tuple[list[Line], Array, Blocks]:
        count = 1 if line[0] == "G" else int(self.batch.numbers([line[42:62]], 1, row)[0])
        if count < 1:
            raise self.batch.refusal(row, DAMAGED)
        heads, values, blocks = [], [], {}
        for member in range(count):
            heads.append(self._next(row, line[0]) if member else (row, line))
            x, y, z = (self._fields(row, 0, size) for size in (2, 3, 4))
            values.append([x[0], y[0], z[0]])
            blocks[member, member] = symmetric(np.array([x[1], y[1], z[1], y[2], z[2], z[3]]))
            for later in range(member + 1, count):
                blocks[member, later] = np.array([self._fields(row, 1, 3) for _ in range(3)])
        return heads, np.array(values), blocks

    def _add(self, row: int, line: str, heads: list[Line], values: Array, blocks: Blocks) -> None:
        batch, width = self.batch, self.columns.scalar_width
        scalars = batch.numbers([line[62 + k * width :][:width].strip() or "1" for k in range(4)], 4, row)
        if (scalars < 0).any():
            raise batch.refusal(row, DAMAGED)
        whole, north, east, up = np.where(scalars == 0, 1, scalars)
        rest, width = line[62 + 4 * width :], self.columns.number_width
        frame = _frame(rest[:width], rest[width : 2 * width]) or self.frame
        blocks = {pair: whole * block for pair, block in blocks.items()}
        local = None if north == east == up == 1 else np.sqrt([east, north, up])
        if line[0] == "Y":
            self._add_positions(heads, values, blocks, local, frame)
            return
        batch.frames |= {frame} if frame else set()
        first = len(self.vectors)
        if local is not None:
            batch.local_factors |= dict.fromkeys(range(first, first + len(heads)), local)
        self.vectors += [
            Vector(head[2:22].strip(), head[22:42].strip(), values[k], blocks[k, k], at)
            for k, (at, head) in enumerate(heads)
        ]
        batch.links += [Link(first + a, first + b, block, row) for (a, b), block in blocks.items() if a != b]

    def _add_positions(
        self, heads: list[Line], values: Array, blocks: Blocks, local: Array | None, frame: StatedFrame | None
    ) -> None:
        batch, (row, line) = self.batch, heads[0]
        kind = _coordinate_type(line[22:42])
        if kind not in ("XYZ", "LLh", "LLH"):
            raise batch.refusal(row, DAMAGED)
        marks = [
            _mark(batch, head[2:22].strip(), kind, values[k], kind != "LLH", at)._replace(frame=frame)
            for k, (at, head) in enumerate(heads)
        ]
        if kind == "LLH":
            batch.marks += marks
            _report_released(batch, [f"{mark.name} (Y LLH)" for mark in marks])
            return
        geodetic = to_geodetic(np.array([mark.xyz for mark in marks]))
        # A geodetic cluster's covariances are in square radians and square metres.
        to_xyz = geodetic_jacobian(geodetic) if kind == "LLh" else np.tile(np.eye(3), (len(marks), 1, 1))
        if local is not None:
            to_xyz = local_stretch(local_rotations(geodetic), *local) @ to_xyz
        blocks = {(a, b): to_xyz[a] @ block @ to_xyz[b].T for (a, b), block in blocks.items()}
        batch.marks += [mark._replace(covariance=blocks[k, k]) for k, mark in enumerate(marks)]
        batch.links += [
            Link(marks[a].name, marks[b].name, block, row) for (a, b), block in blocks.items() if a != b
        ]
