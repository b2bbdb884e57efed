"""The slips of field work, each as the pattern that it would leave in the observations.

The observations stand in one column: three terms for each vector, and then one for each row.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.core.terrestrial import HORIZONTAL, LEVELLED, SLOPE, ZENITH
from adjust.fitting.fit import Fit
from adjust.fitting.iteration import BACKSIGHT, END, START

HOW_USUAL = {
    "measurement": 1.0,
    "target_height": 1.0,
    "instrument_height": 0.7,
    "target": 0.5,
    "set_up": 0.3,
    "leg": 0.3,
    "prism": 0.5,
    "scale": 0.5,
    "baseline": 1.0,
    "antenna": 1.0,
    "control": 0.5,
}
"""Each kind's chance beforehand, beside that of a blunder in one measurement. `target` is a sight to the
wrong mark, and `set_up` an instrument off its own. `leg` is in all the distances between two marks, as
when one is copied into both directions. `prism` and `scale` are in every distance."""
HEIGHTS = ("target_height", "instrument_height", "antenna")
OF_EVERY_DISTANCE = ("prism", "scale")
AXES_OF = {3: slice(3), 2: slice(2), 1: slice(2, 3)}
"""Of east, north and up, by the sizes of an error in the control: it is in all, in plan, or in height."""
TALLEST_SLIP = 3.0
"""Metres. No tripod or pole is misread by more."""
BELOW_THE_MARK = 0.1
"""Metres. A height that would fit may come out so far under zero by noise alone."""
FEWEST_DISTANCES = 4
"""With fewer, an error in all of them is no simpler than one in each."""


class Hypothesis(NamedTuple):
    kind: str
    subject: int
    """A used measurement or baseline, or else a station."""
    rows: Index
    pattern: Array
    """(rows, sizes): what each size of the error adds to the observed values."""


class Hypotheses:
    def __init__(self, fit: Fit) -> None:
        assert fit.solution.rows is not None
        self.fit, self.measured, self.terms = fit, fit.selection.measured, fit.solution.rows.terms
        self.first_row, self.up = 3 * len(fit.observations), fit.rotations[:, 2]
        self._of_instrument = self.measured.kind != LEVELLED
        self.is_distance = np.isin(self.measured.kind, (SLOPE, HORIZONTAL))

    def single(self, row: int) -> Hypothesis:
        return Hypothesis("measurement", row, np.array([self.first_row + row]), np.ones((1, 1)))

    def about_measurement(self, row: int) -> Iterator[Hypothesis]:
        """All that would spoil this one."""
        measured = self.measured
        yield self.single(row)
        if measured.kind[row] == LEVELLED:
            return
        set_up = (measured.set_up == measured.set_up[row]) & self._of_instrument
        if measured.kind[row] in (ZENITH, SLOPE):
            yield from self.of_heights(row)
        for mark in {int(measured.end[row]), int(measured.backsight[row])}:
            to_mark = set_up & ((measured.end == mark) | (measured.backsight == mark))
            # All the set-up's sights to it, or just this one, which may be of another point under its name.
            for rows in map(np.flatnonzero, (to_mark, to_mark & (measured.row == measured.row[row]))):
                slot = np.where(measured.end[rows] == mark, END, BACKSIGHT)
                if len(rows) > 1:
                    yield Hypothesis("target", mark, self.first_row + rows, self.terms[rows, slot])
        if len(np.unique(measured.end[set_up])) > 1:
            rows = np.flatnonzero(set_up)
            yield Hypothesis(
                "set_up", int(measured.start[row]), self.first_row + rows, self.terms[rows, START]
            )

    def of_heights(self, row: int) -> Iterator[Hypothesis]:
        """The size is the true height minus the one in the book."""
        measured = self.measured
        vertical = (measured.set_up == measured.set_up[row]) & np.isin(measured.kind, (ZENITH, SLOPE))
        vertical &= measured.instrument_height == measured.instrument_height[row]
        same_target = vertical & (measured.end == measured.end[row])
        same_target &= measured.target_height == measured.target_height[row]
        if (measured.kind[same_target] == ZENITH).any():
            yield self._raised("target_height", int(measured.end[row]), same_target, END)
        if (measured.kind[vertical & ~same_target] == ZENITH).any():
            yield self._raised("instrument_height", int(measured.start[row]), vertical, START)

    def _raised(self, kind: str, station: int, chosen: Mask, slot: int) -> Hypothesis:
        rows = np.flatnonzero(chosen)
        return Hypothesis(
            kind, station, self.first_row + rows, self.terms[rows, slot] @ self.up[station, :, None]
        )

    def is_possible(self, hypothesis: Hypothesis, error: float) -> bool:
        """A pole or a tripod stands above its mark, unless the book says otherwise, as under a roof."""
        if hypothesis.kind not in HEIGHTS:
            return True
        if hypothesis.kind != "antenna":
            typed = getattr(self.measured, hypothesis.kind)[hypothesis.rows[0] - self.first_row]
            if typed >= 0 and typed + error < -BELOW_THE_MARK:
                return False
        return abs(error) <= TALLEST_SLIP

    def of_leg(self, row: int) -> Iterator[Hypothesis]:
        measured, ends = self.measured, (self.measured.start[row], self.measured.end[row])
        is_between = np.isin(measured.start, ends) & np.isin(measured.end, ends)
        if len(rows := np.flatnonzero(is_between & self.is_distance)) > 1:
            yield Hypothesis("leg", int(rows[0]), self.first_row + rows, np.ones((len(rows), 1)))

    def of_every_distance(self) -> Iterator[Hypothesis]:
        rows = np.flatnonzero(self.is_distance)
        if len(rows) >= FEWEST_DISTANCES:
            yield Hypothesis("prism", 0, self.first_row + rows, np.ones((len(rows), 1)))
            yield Hypothesis("scale", 0, self.first_row + rows, self.measured.value[rows, None])

    def about_baseline(self, row: int) -> Iterator[Hypothesis]:
        """In any direction, or in height alone, which is the commoner."""
        up = self.up[self.fit.selection.end[row], :, None]
        for pattern in (np.eye(3), up):
            yield Hypothesis("baseline", row, 3 * row + np.arange(3), pattern)

    def about_station(self, station: int) -> Iterator[Hypothesis]:
        """Its known coordinates, and the height of the antenna in all its baselines."""
        selection = self.fit.selection
        signs = (selection.end == station).astype(float) - (selection.start == station)
        if len(own := np.flatnonzero(signs)) > 1:
            yield Hypothesis(
                "antenna", station, _terms_of(own), np.kron(signs[own], self.up[station])[:, None]
            )
        if (axes := selection.tied_axes[station]).any():
            rows, pattern = self._known_position(station)
            for wrong in AXES_OF.values():
                if axes[wrong].all():
                    yield Hypothesis("control", station, rows, pattern @ self.fit.rotations[station][wrong].T)

    def _known_position(self, station: int) -> tuple[Index, Array]:
        """An error in it is like the opposite one in all that is measured to the station."""
        observations, rows = self.fit.observations, self.fit.solution.rows
        assert rows is not None
        used = len(self.fit.selection.used)
        signs = (observations.start[:used] == station).astype(float) - (observations.end[:used] == station)
        own, (measurements, slots) = (
            np.flatnonzero(signs),
            np.nonzero(rows.nodes[: len(self.measured)] == station),
        )
        pattern = np.r_[np.kron(signs[own, None], np.eye(3)), -rows.terms[measurements, slots]]
        return np.r_[_terms_of(own), self.first_row + measurements], pattern


def _terms_of(vectors: Index) -> Index:
    return (3 * vectors[:, None] + np.arange(3)).ravel()


def distinct_hypotheses(found: list[Hypothesis]) -> list[Hypothesis]:
    keys = [
        (h.kind, h.subject, int(h.rows[0]), len(h.rows), h.pattern.shape[1]) for h in found if len(h.rows)
    ]
    return list(dict(zip(keys, (h for h in found if len(h.rows)), strict=True)).values())
