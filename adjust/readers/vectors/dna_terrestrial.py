"""The total-station and levelling records of a DNA measurement file."""

import math
from collections import Counter

from adjust.base.messages import UNUSED, Message
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import ANGLE, DIRECTION, LEVELLED, SLOPE, ZENITH
from adjust.model.measurements import Measured
from adjust.readers.batch import DAMAGED, Batch

TERRESTRIAL = {"A": ANGLE, "D": DIRECTION, "V": ZENITH, "Z": ZENITH, "S": SLOPE, "L": LEVELLED}
"""Z is a vertical angle, counted from the horizon."""
FIRST, SECOND, THIRD = slice(2, 22), slice(22, 42), slice(42, 62)
LENGTH, DEGREES, SIGMA = slice(62, 76), slice(76, 90), slice(90, 99)
HEIGHTS, BOTH_HEIGHTS = (slice(99, 106), slice(106, 113)), slice(99, 120)


class Terrestrial:
    """Takes a file's lines in turn. A set of directions has one line for each target."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.disabled = batch, 0
        self._first_row, self._first_line = 0, ""
        """Of the record that is being read."""
        self._lines_to_come: Counter[int] = Counter()
        self._set_ups: dict[tuple[str, float], int] = {}

    def take(self, row: int, line: str) -> None:
        goes_on = line[0] == self._first_line[:1] == "D" and not line[FIRST].strip()
        if goes_on:
            self._lines_to_come[self._first_row] -= 1
        else:
            self._first_row, self._first_line = row, line
            if line[0] == "D" and line[THIRD].strip().isdecimal():
                self._lines_to_come[row] = int(line[THIRD])
        if "*" in (line[1:2], self._first_line[1:2]):
            self.disabled += 1
            return
        with self.batch.unless_damaged(row):
            target = line[THIRD if goes_on or line[0] == "A" else SECOND].strip()
            self.batch.measurements.append(self._measured(row, line, target))

    def finish(self) -> None:
        if short := [row for row, lines in self._lines_to_come.items() if lines > 0]:
            cut = Message("The sets in these rows have fewer directions than they state: {rows}.", rows=short)
            self.batch.warn("terrestrial", cut, UNUSED)
        self.batch.note_measurements()

    def _measured(self, row: int, line: str, target: str) -> Measured:
        batch, kind, station = self.batch, TERRESTRIAL[line[0]], self._first_line[FIRST].strip()
        backsight = line[SECOND].strip() if kind == ANGLE else ""
        value, (sigma,) = _value(batch, row, line), batch.floats([line[SIGMA]], 1, row)
        if not (station and target and sigma > 0) or (kind == ANGLE and backsight in ("", target)):
            raise batch.refusal(row, DAMAGED)
        instrument, reflector = batch.floats(_heights(line), 2, row) if kind in (ZENITH, SLOPE) else (0, 0)
        sigma /= 1 if kind in (SLOPE, LEVELLED) else ARCSECONDS
        # The records come sorted by type, so only the instrument's height tells one set-up from another.
        set_up = (
            self._first_row if kind == DIRECTION else self._set_ups.setdefault((station, instrument), row)
        )
        return Measured(kind, station, target, value, row, set_up, sigma, backsight, instrument, reflector)


def _heights(line: str) -> list[str]:
    """Some files that DynAdjust wrote have them a column late. Only a blank one needs its column."""
    both = line[BOTH_HEIGHTS].split()
    return both if len(both) == 2 else [line[own].strip() or "0" for own in HEIGHTS]


def _value(batch: Batch, row: int, line: str) -> float:
    if line[0] in "SL":
        (length,) = batch.floats([line[LENGTH]], 1, row)
        if line[0] == "S" and length <= 0:
            raise batch.refusal(row, DAMAGED)
        return length
    degrees, minutes, seconds = batch.floats(line[DEGREES].split(), 3, row)
    if not (abs(degrees) <= 360 and 0 <= minutes < 60 and 0 <= seconds <= 60):
        raise batch.refusal(row, DAMAGED)
    angle = math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)  # -0 keeps its sign
    zenith = (90 - angle if line[0] == "Z" else angle) % 360
    return math.radians(min(zenith, 360 - zenith) if line[0] in "VZ" else angle % 360)
