"""The total-station records of an RW5 file."""

import cmath
import math
import re
from collections.abc import Callable

from adjust.base import words
from adjust.base.messages import UNRESOLVED, UNUSED, Message, Verbatim
from adjust.core.terrestrial import DIRECTION, HORIZONTAL, SLOPE, ZENITH
from adjust.model.measurements import Measured
from adjust.model.options import field_of
from adjust.readers.batch import DAMAGED, FARTHEST, Batch
from adjust.readers.faces import in_face_left
from adjust.readers.labels import packed_degrees

Fields = dict[str, str]
"""By their two letters."""
SHOTS = ("BD", "FD", "TR", "SS", "BR", "FR")
RECORDS = ("OC", "BK", *SHOTS)
SAME_MARK, ANOTHER_MARK = 0.10, 1.0
"""Metres on the controller's grid. An average is nearer than the first to its shots, and even a poor shot
than the second to its mark."""


class Sights:
    """Takes a file's records in turn, and keeps what holds from one to the next."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.metres_a_unit, self.in_gons = batch, 1.0, False
        self._heights = {"HI": 0.0, "HR": 0.0}
        self._found: list[Measured] = []
        self._station, self._set_up = "", 0
        self._backsight: Measured | None = None
        self._on_grid: dict[str, complex] = {}
        self._bases: dict[str, complex | None] = {}
        """The marks that were occupied or backsighted, and where the controller had each at the time."""
        self._described: dict[str, str] = {}

    def take(self, kind: str, fields: Fields, row: int, description: str) -> bool:
        """Return False for a shot in a form that cannot be adjusted, such as an azimuth."""
        station = fields.get("OP") or self._station
        if kind in ("OC", "BK") or station != self._station:  # the circle may be set anew at each backsight
            self._station, self._set_up, self._backsight = station, row, None
            self.note_position(station, fields)
            self._bases.setdefault(station, self._on_grid.get(station))
        with self.batch.unless_damaged(row):
            if kind == "BK" and fields.get("BP") not in (None, "", "0", station):
                self._bases.setdefault(fields["BP"], self._on_grid.get(fields["BP"]))
                circle = self._angle(fields.get("BC") or "0", row)
                self._backsight = Measured(DIRECTION, station, fields["BP"], circle, row, self._set_up)
            elif kind in SHOTS:
                return self._shot(kind, fields, row, description)
        return True

    def take_heights(self, fields: Fields) -> None:
        """Of an `LS` record. One that is no number spoils the shots that follow."""
        for key in self._heights.keys() & fields.keys():
            self._heights[key] = self.metres_a_unit * _number(fields[key])

    def note_position(self, name: str, fields: Fields) -> None:
        if (point := self._position(fields)) is not None:
            self._on_grid[name] = point

    def forget_position(self, name: str) -> None:
        """A GNSS shot has taken its place."""
        self._on_grid.pop(name, None)

    def _position(self, fields: Fields) -> complex | None:
        point = self.metres_a_unit * complex(_number(fields.get("N ", "")), _number(fields.get("E ", "")))
        return None if cmath.isnan(point) else point

    def _shot(self, kind: str, fields: Fields, row: int, description: str) -> bool:
        target = fields.get("FP", "")
        if not (self._station and target) or math.isnan(sum(self._heights.values())):
            raise self.batch.refusal(row, DAMAGED)
        angles = {key: self._angle(fields[key], row) for key in ("AR", "AL", "ZE", "VA") if fields.get(key)}
        lengths = {
            key: self.metres_a_unit * self.batch.floats([fields[key]], 1, row)[0]
            for key in ("SD", "HD")
            if fields.get(key)
        }
        if angles.get("ZE", 0) < 0:
            raise self.batch.refusal(row, DAMAGED)
        if lengths.get("SD") == 0 and angles.get("ZE") == math.pi / 2:  # what is stored when neither was read
            del angles["ZE"]
        values = {
            DIRECTION: angles.get("AR", -angles.get("AL", math.nan)),
            ZENITH: angles.get("ZE", math.pi / 2 - angles.get("VA", math.nan)),
            SLOPE: lengths.get("SD") or math.nan,  # zero where only angles were taken
            HORIZONTAL: math.nan if "SD" in lengths else lengths.get("HD") or math.nan,
        }
        if math.isnan(values[DIRECTION]):
            return False
        # BK tells where the circle was set. A reading of the backsight is that same pointing, measured.
        if self._backsight and self._backsight.end != target:
            self._found.append(self._backsight)
        self._backsight = None
        self._found += [
            self._measured(k, target, value, row) for k, value in values.items() if not math.isnan(value)
        ]
        if description and kind in ("SS", "TR", "FD"):
            self._described[target] = description
        return True

    def _measured(self, kind: int, target: str, value: float, row: int) -> Measured:
        return Measured(
            kind,
            self._station,
            target,
            value,
            row,
            self._set_up,
            instrument_height=self._heights["HI"],
            target_height=self._heights["HR"],
        )

    def _angle(self, text: str, row: int) -> float:
        (value,) = self.batch.floats([text], 1, row)
        if abs(value) > 400 or (not self.in_gons and re.search(r"\.([6-9]|\d\d([7-9]|6\d*[1-9]))", text)):
            raise self.batch.refusal(row, DAMAGED)
        return math.radians(0.9 * value if self.in_gons else packed_degrees(value))

    def delete(self, is_listed: Callable[[str], bool]) -> list[str]:
        """Drop the shots to the points that the controller deleted, and return their names."""
        gone = {m.end: None for m in self._found if m.end not in self._bases and is_listed(m.end)}
        self._found = [m for m in self._found if m.end not in gone]
        return list(gone)

    def finish(self, shots: dict[str, Fields]) -> None:
        """`shots` has the `--GS` record of each GNSS shot."""
        batch = self.batch
        batch.measurements = in_face_left(self._found)
        batch.note_measurements()
        names = set(batch.sighted)
        batch.descriptions += [pair for pair in self._described.items() if pair[0] in names]
        found = {name: self._position(record) for name, record in shots.items()} if names else {}
        by_gnss = {name: point for name, point in found.items() if point is not None}
        moved = []
        for name, own in self._bases.items():
            if own is None or name not in names or not by_gnss:
                continue
            nearest = name if name in by_gnss else min(by_gnss, key=lambda other: abs(by_gnss[other] - own))
            apart = abs(by_gnss[nearest] - own)
            if nearest == name and apart > ANOTHER_MARK:
                moved.append(words.with_gap(name, apart))
            elif nearest != name and apart <= SAME_MARK:
                batch.likely_shots.append((name, nearest, apart))
        if moved:
            elsewhere = Message(
                "The total station used these marks at another place than the GNSS shots of the same names: "
                "{names}. They were taken as one. If they are not, rename one in the file.",
                names=moved,
            )
            batch.warn("untied_marks", elsewhere, UNRESOLVED)


def _number(text: str) -> float:
    try:
        return float(text) if abs(float(text)) < FARTHEST else math.nan
    except ValueError:
        return math.nan


def report_untied(batches: list[Batch]) -> None:
    """A controller stores the mean of several shots under a new name, which the total station uses."""
    for batch in (batch for batch in batches if batch.likely_shots):
        in_baselines = {name for other in batches for name in (*other.starts, *other.ends)}
        sighted = set(batch.sighted)
        likely = [
            entry for entry in batch.likely_shots if entry[0] in sighted and entry[0] not in in_baselines
        ]
        if not likely:
            continue
        pairs = [
            Message("{name} on {shot}", name=name, shot=words.with_gap(shot, apart))
            for name, shot, apart in likely
        ]
        renamings = ",".join(f"{shot}:{name}" for name, shot, _ in likely)
        untied = Message(
            "The total station uses marks that no GNSS shot is named after. On the controller's grid they "
            "lie on these shots: {pairs}. If they are the same marks, give {renamings} in {field}.",
            pairs=pairs,
            renamings=Verbatim(renamings),
            field=field_of("rename"),
        )
        batch.warn("untied_marks", untied, UNUSED)
