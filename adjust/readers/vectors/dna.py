"""DynAdjust's DNA station and measurement files, versions 3.00 and 3.01."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from adjust.base.arrays import Array, symmetric
from adjust.base.messages import Message
from adjust.geodesy.coordinates import local_rotations, local_stretch, to_geodetic
from adjust.model.known import Mark
from adjust.readers.batch import DAMAGED, Batch, Link, Vector

SIGNATURE = r"\A\s*!#=DNA"
Line = tuple[int, str]


def read(batch: Batch, text: str) -> None:
    lines = [(row, line) for row, line in enumerate(text.split("\n"), 1) if line.strip() and line[0] != "*"]
    row, header = lines[0]
    version, kind, frame = header[6:12].strip(), header[12:15], header[29:43].strip()
    if version not in ("3.00", "3.01") or kind not in ("STN", "MSR"):
        raise batch.refusal(row, Message("Only DNA 3.00 and 3.01 station and measurement files can be read."))
    if kind == "STN":
        _read_stations(batch, lines[1:], frame)
    else:
        _Measurements(batch, iter(lines[1:]), frame, narrow=version == "3.00").read()


def _read_stations(batch: Batch, lines: list[Line], frame: str) -> None:
    ignored: Counter[str] = Counter()
    for row, line in lines:
        name, constraints, kind = line[:20].strip(), line[20:23], line[24:27]
        texts = [line[k : k + 20] for k in (27, 47, 67)]
        if constraints not in ("FFF", "CCC") or (constraints == "CCC" and kind not in ("XYZ", "LLh")):
            raise batch.refusal(
                row,
                Message(
                    "“{name}” is held as {how}, which would give wrong coordinates here. Hold all three "
                    "components (CCC), as XYZ or with an ellipsoidal height (LLh), or free it (FFF).",
                    name=name,
                    how=line[20:27],
                ),
            )
        role = "control" if constraints == "CCC" else "approximate"
        if kind == "XYZ":
            batch.marks.append(Mark(name, batch.numbers(texts, 3, row), role, row))
        elif kind in ("LLh", "LLH"):
            lat, lon, height = batch.numbers(texts, 3, row)
            geodetic = np.array([_packed_degrees(lat), _packed_degrees(lon), height])
            batch.marks.append(batch.geodetic_mark(name, geodetic, role, row, orthometric=kind == "LLH"))
        else:
            ignored[kind] += 1
        if role == "control":
            batch.control_frames.add(frame)
    batch.report_ignored(ignored)
    if count := sum(mark.orthometric for mark in batch.marks):
        approximate = Message(
            "Stations with orthometric heights: {count}. They serve only as approximate positions, and every "
            "height in the result is ellipsoidal.",
            count=count,
        )
        batch.warn("orthometric_heights", approximate)
    batch.notes.append(Message("DynAdjust stations in {frame}: {count}", frame=frame, count=len(batch.marks)))


def _packed_degrees(value: float) -> float:
    """DDD.MMSSsss to degrees, through text so that 36.30 stays 30 minutes."""
    degrees, _, rest = f"{abs(value):.12f}".partition(".")
    return float(np.copysign(int(degrees) + int(rest[:2]) / 60 + int(rest[2:]) / 1e8 / 3600, value))


class _Measurements:
    def __init__(self, batch: Batch, lines: Iterator[Line], frame: str, narrow: bool) -> None:
        self.batch, self.lines, self.frame = batch, lines, frame
        self.number_width, self.scalar_width = (14, 7) if narrow else (20, 10)
        self.vectors: list[Vector] = []

    def read(self) -> None:
        batch, disabled = self.batch, 0
        terrestrial: Counter[str] = Counter()
        other = False
        for row, line in self.lines:
            if line[0] in "GXY":
                other, members = False, self._members(row, line)
                if line[1:2] == "*":
                    disabled += 1
                else:
                    self._add(row, line, *members)
            elif line[0].isalpha():
                other = True
                terrestrial[line[0]] += 1
            elif not other:
                raise batch.refusal(row, DAMAGED)
        batch.set_vectors(self.vectors)
        if terrestrial:
            counts = [f"{kind} ({count})" for kind, count in terrestrial.items()]
            batch.warn(
                "terrestrial",
                Message("Terrestrial measurements were left out, by type: {counts}.", counts=counts),
            )
        batch.report_disabled(disabled)
        batch.notes.append(
            Message("DynAdjust measurements, baselines: {baselines}, weighted positions: {positions}",
                    baselines=len(self.vectors), positions=len(batch.marks))
        )  # fmt: skip

    def _next(self, after: int, starts: str = " ") -> Line:
        row, line = next(self.lines, (after, ""))
        if line[:1] != starts:
            raise self.batch.refusal(row, DAMAGED)
        return row, line

    def _fields(self, row: int, first: int, count: int) -> Array:
        row, line = self._next(row)
        width = self.number_width
        if len(line) < 62 + (first + count) * width:  # a number cut short would still parse
            raise self.batch.refusal(row, DAMAGED)
        return self.batch.numbers(
            [line[62 + k * width :][:width] for k in range(first, first + count)], count, row
        )

    def _members(self, row: int, line: str) -> tuple[list[Line], Array, dict[tuple[int, int], Array]]:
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

    def _add(
        self, row: int, line: str, heads: list[Line], values: Array, blocks: dict[tuple[int, int], Array]
    ) -> None:
        batch, width = self.batch, self.scalar_width
        texts = [line[62 + k * width :][:width].strip() or "1" for k in range(4)]
        whole, north, east, up = batch.numbers(texts, 4, row)
        if min(whole, north, east, up) <= 0:
            raise batch.refusal(row, DAMAGED)
        frame = line[62 + 4 * width :][:20].strip() or self.frame
        names = [head[2:22].strip() for _, head in heads]
        blocks = {pair: whole * block for pair, block in blocks.items()}
        local = None if north == east == up == 1 else np.sqrt([east, north, up])
        members: list = names
        if line[0] == "Y":
            if line[22:42].strip() != "XYZ":
                raise batch.refusal(
                    row, Message("Only XYZ position clusters can be read. Export this one as XYZ.")
                )
            if local is not None:
                stretch = local_stretch(local_rotations(to_geodetic(values)), *local)
                blocks = {(a, b): stretch[a] @ block @ stretch[b].T for (a, b), block in blocks.items()}
            batch.control_frames.add(frame)
            batch.marks += [
                Mark(names[k], values[k], "control", at, blocks[k, k]) for k, (at, _) in enumerate(heads)
            ]
        else:
            batch.frames.add(frame)
            members = list(range(len(self.vectors), len(self.vectors) + len(heads)))
            if local is not None:
                batch.local_factors |= dict.fromkeys(members, local)
            self.vectors += [
                Vector(names[k], head[22:42].strip(), values[k], blocks[k, k], at)
                for k, (at, head) in enumerate(heads)
            ]
        batch.links += [
            Link(members[a], members[b], block, row) for (a, b), block in blocks.items() if a != b
        ]
