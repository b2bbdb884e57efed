"""Turn the cells of a field book into measurements: one sight or one levelled line a row."""

import math
import re
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Mask
from adjust.base.messages import UNRESOLVED, UNUSED, Message
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import KINDS, is_angular
from adjust.model.checked_arrays import FARTHEST
from adjust.model.measurements import Measured
from adjust.readers.batch import Batch
from adjust.readers.faces import in_face_left, in_sets
from adjust.readers.sheets.book_headings import ANGLES, CIRCLE, HEIGHTS, STAFF
from adjust.readers.sheets.cells import EMPTY, Cells
from adjust.readers.sheets.circle_readings import SECONDS_A_UNIT, chance_of_decimal, degrees_of
from adjust.readers.sheets.covariances import SMALLEST_SIGMA, not_positive
from adjust.readers.sheets.numerals import PLAIN_NUMBER, UNITS, Style, Unreadable, too_large

TALLEST_POLE = 20.0
"""Metres. More is a height in centimetres or millimetres."""
BY_CHANCE = 0.002
"""That decimal degrees all look like DDD.MMSS. From about eight angles on, that is no longer a doubt."""
NO_BACKSIGHT = Message("An angle needs the name of its backsight.")
VALUES = (*KINDS, "vertical", "distance", *STAFF, *CIRCLE)


def _of_kind(sight: Measured, name: str, value: float, sigma: float, line_length: float) -> Measured:
    """With only those of the sight's particulars that this kind has."""
    is_levelled = name == "levelled"
    instrument, target = (
        0.0 if is_levelled or math.isnan(height) else height
        for height in (sight.instrument_height, sight.target_height)
    )
    return Measured(
        KINDS.index(name), sight.start, sight.end, value, sight.row, sight.set_up, sigma,
        sight.backsight if name == "angle" else "", instrument, target,
        line_length if is_levelled else math.nan,
    )  # fmt: skip


def _are_from_the_horizon(angles: Array) -> bool:
    """Most are nearer to 0° than to 90°."""
    return 2 * (np.abs(np.sin(angles)) < math.sqrt(0.5)).sum() > np.isfinite(angles).sum()


class Book:
    def __init__(self, batch: Batch, cells: Cells, is_sight: Mask) -> None:
        self.batch, self.cells, self.is_sight = batch, cells, is_sight
        self.unit = cells.layout.unit
        self.notation = self._notation()

    def read(self) -> None:
        cells, every = self.cells, np.arange(len(self.cells))
        values, column_of = self._values()
        sigmas = {kind: self._sigmas(kind, column) for kind, column in column_of.items()}
        (instrument, target), line_length = map(self._heights, HEIGHTS), self._lengths("line_length")
        cells.require(("line_length",), every, line_length[:, None] <= 0, not_positive)
        found, lacking = list[Measured](), list[int]()
        columns = [(name, values[name].tolist(), sigmas[name].tolist()) for name in KINDS if name in values]
        for row, sight in self._sights(instrument.tolist(), target.tolist()):
            for name, value, sigma in columns:
                if math.isnan(value[row]) or (name == "angle" and sight.end == sight.backsight):
                    continue  # the sight to the backsight itself has no angle
                if name == "angle" and not sight.backsight:
                    cells.complain(
                        "backsight" if cells.layout.has(("backsight",)) else "to", row, NO_BACKSIGHT
                    )
                if name == "zenith" and math.isnan(sight.instrument_height + sight.target_height):
                    lacking.append(sight.row)
                found.append(_of_kind(sight, name, value[row], sigma[row], line_length[row]))
        self.batch.measurements = in_sets(self.batch, in_face_left(found))
        if lacking:
            none = Message(
                "These rows have a zenith angle, and lack the height of the instrument or of the target, "
                "which was taken as zero: {rows}. Type 0 if that is right.",
                rows=lacking,
            )
            self.batch.warn("heights_missing", none, UNUSED)

    def _sights(self, instrument: list[float], target: list[float]) -> Iterator[tuple[int, Measured]]:
        """Each row's marks and set-up. What holds for a whole set-up often stands only on its first row."""
        cells, is_baseline = self.cells, self.cells.filled("dx")
        columns = (
            cells.texts(name, np.arange(len(cells)), required=False)
            for name in ("from", "to", "backsight", "set")
        )
        station, backsight, label, height, set_up = "", "", "", math.nan, 0
        for row, (start, end, back, own_label) in enumerate(zip(*columns, strict=True)):
            if start and start != station:
                station, backsight, label, height, set_up = start, "", own_label, math.nan, set_up + 1
            elif own_label and own_label != label:
                label, set_up = own_label, set_up + 1
            backsight, height = back or backsight, height if math.isnan(instrument[row]) else instrument[row]
            if self.is_sight[row]:
                for name in ("from",) * (not station) + ("to",) * (not end):
                    cells.complain(name, row, EMPTY)
                number = int(cells.row_numbers[row])
                yield row, Measured(0, station, end, 0.0, number, set_up, 0.0, backsight, height, target[row])
            elif end and not is_baseline[row]:
                cells.complain("to", row, Message("This row names a target, and holds no measurement."))

    def _values(self) -> tuple[dict[str, Array], dict[str, str]]:
        """By kind, in radians or metres, and the column that each came from."""
        cells = self.cells
        column_of = {name: name for name in KINDS if cells.given(name).any()}
        if cells.given("vertical").any():
            column_of.setdefault("zenith", "vertical")
        if cells.given("distance").any():
            kind = (
                "slope_distance"
                if "zenith" in column_of and "slope_distance" not in column_of
                else "horizontal_distance"
            )
            if column_of.setdefault(kind, "distance") == "distance":
                self._tell_of_plain_distance(kind)
        self._sort_out_the_circle(column_of)
        values = {
            kind: self._angles(name) if name in ANGLES else self._lengths(name)
            for kind, name in column_of.items()
        }
        if column_of.get("zenith") == "vertical" and _are_from_the_horizon(values["zenith"]):
            values["zenith"] = math.pi / 2 - values["zenith"]
            self.batch.notes.append(Message("vertical angles from the horizon"))
        if "levelled" not in values and cells.layout.has(STAFF):
            values["levelled"], column_of["levelled"] = self._back_minus_fore(STAFF), "levelled"
        if cells.layout.has(CIRCLE):
            values["angle"], column_of["angle"] = -self._back_minus_fore(CIRCLE), "angle"
        for kind in {"slope_distance", "horizontal_distance"} & values.keys():
            cells.require((column_of[kind],), np.arange(len(cells)), values[kind][:, None] <= 0, not_positive)
        if {"slope_distance", "horizontal_distance", "zenith"} <= values.keys():
            self._drop_computed(values, "horizontal_distance", column_of["horizontal_distance"])
        if {"levelled", "zenith"} <= values.keys():
            self._drop_computed(values, "levelled", column_of["levelled"])
        return values, column_of

    def _back_minus_fore(self, columns: tuple[str, str]) -> Array:
        cells = self.cells
        is_read = self.is_sight & (cells.given(columns[0]) | cells.given(columns[1]))
        for name in columns:
            for row in np.flatnonzero(is_read & ~cells.given(name)).tolist():
                cells.complain(name, row, EMPTY)
        return np.subtract(*map(self._heights if columns == STAFF else self._angles, columns))

    def _heights(self, name: str) -> Array:
        """Of an instrument, a target, or the line of sight on a staff."""
        heights = self._lengths(name)
        self.cells.require(
            (name,), np.arange(len(heights)), np.abs(heights[:, None]) > TALLEST_POLE, too_large
        )
        return heights

    def _drop_computed(self, values: dict[str, Array], kind: str, column: str) -> None:
        """An instrument also lists what it computed from the other two. Our headings are trusted."""
        has_distance = np.isfinite(values.get("slope_distance", values.get("horizontal_distance", math.nan)))
        computed = np.isfinite(values[kind]) & np.isfinite(values["zenith"]) & has_distance
        if computed.any() and self.cells.layout.has((column,)) and self.cells.heading(column) != kind:
            values[kind][computed] = np.nan
            derived = Message(
                "Beside a zenith angle and a distance, “{heading}” was taken as computed from them, and not "
                "used. If it was measured apart, head it {name}.",
                heading=self.cells.heading(column),
                name=kind,
            )
            self.batch.warn("ignored_columns", derived)

    def _tell_of_plain_distance(self, kind: str) -> None:
        assumed = Message(
            "The column “{heading}” was taken as {name}. If it is the other kind of distance, say so in its "
            "heading.",
            heading=self.cells.heading("distance"),
            name=kind,
        )
        self.batch.warn("distance_assumed", assumed)

    def _sort_out_the_circle(self, column_of: dict[str, str]) -> None:
        """A horizontal angle is a reading of the circle, unless it is counted from a named backsight."""
        cells, every = self.cells, np.arange(len(self.cells))
        if len(columns := [kind for kind in ("direction", "angle") if kind in column_of]) != 1:
            return
        column, backsights = columns[0], cells.texts("backsight", every, required=False)
        ends = cells.texts("to", every, required=False)
        on_backsight = [
            k for k in np.flatnonzero(cells.given(column)) if ends[k] and ends[k] in backsights[k : k + 1]
        ]
        is_read_there = any(re.search(r"[1-9]", cells.cell(column, row)) for row in on_backsight)
        is_direction = not any(backsights) or is_read_there or cells.heading(column) == "direction"
        column_of["direction" if is_direction else "angle"] = column_of.pop(column)

    def _notation(self) -> str:
        """Of the bare numbers in the columns whose headings do not say."""
        cells = self.cells
        unsaid = [
            name for name in ANGLES if cells.layout.has((name,)) and self.unit[name] in ("m", "degrees")
        ]
        chance = chance_of_decimal(
            cell for name in unsaid for cell in cells.column(cells.layout.position[name])
        )
        if chance is None:
            return "decimal"
        packed = Message(
            "Its angles were read as DDD.MMSS. If they are decimal degrees, put (decimal) in their headings."
        )
        either = Message(
            "Its angles were read as DDD.MMSS, but they are too few to be sure of that. Put (dms) or "
            "(decimal) in their headings."
        )
        self.batch.warn("angles_packed", *((packed, None) if chance < BY_CHANCE else (either, UNRESOLVED)))
        return "packed"

    def _parsed(self, name: str, parse: Callable[[str], float]) -> Array:
        values, rows = (
            np.full(len(self.cells), np.nan),
            np.flatnonzero(self.cells.given(name) & ~self.cells.filled("dx")),
        )
        if len(rows):
            values[rows] = self.cells.parsed(name, rows, cache(parse))
        return values

    def _angles(self, name: str) -> Array:
        notation = self.unit[name] if self.unit[name] in ("gon", "packed", "decimal") else self.notation
        return np.radians(self._parsed(name, lambda cell: degrees_of(cell, notation)))

    def _number(self, cell: str) -> tuple[float, str | None]:
        """No figure of a field book has its thousands marked, unless the other mark follows."""
        if PLAIN_NUMBER.fullmatch(cell):
            return float(cell.replace(",", ".")), None
        style = Style("," if cell.rfind(",") > cell.rfind(".") else ".", True)
        value, unit = style.number(cell)
        if not abs(value) < FARTHEST:
            raise Unreadable(too_large(cell.strip()))
        return value, unit

    def _lengths(self, name: str) -> Array:
        def metres(cell: str) -> float:
            value, unit = self._number(cell)
            if (unit := unit or self.unit[name]) not in UNITS:
                raise Unreadable(words.not_lengths([name]))
            return value * UNITS[unit]

        return self._parsed(name, metres)

    def _sigmas(self, kind: str, column: str) -> Array:
        spare = (
            ("s_direction", "s_angle")
            if column in ("direction", "angle")
            else ("s_distance",) * ("distance" in kind)
        )
        name = next((n for n in (f"s_{column}", *spare) if self.cells.layout.has((n,))), f"s_{column}")
        if is_angular(KINDS.index(kind)):
            factor = SECONDS_A_UNIT.get(self.unit.get(name, ""), 1.0) / ARCSECONDS
            sigmas = factor * self._parsed(name, lambda cell: self._number(cell.strip().rstrip("\"″”'"))[0])
        else:
            sigmas = self._lengths(name)
        self.cells.require((name,), np.arange(len(sigmas)), sigmas[:, None] < SMALLEST_SIGMA, not_positive)
        return sigmas
