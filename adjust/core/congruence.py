"""Find which stations moved between two epochs, assuming of none that it is stable."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Mask, diagonal_blocks, inverted, split, times, transposed
from adjust.base.messages import Message
from adjust.base.runtime import progress

_FINDING = Message("Finding the stable stations")


@dataclass(frozen=True)
class Congruence:
    misfit: float
    """The quadratic form of the displacements with every station held stable."""
    moved: Mask
    statistic: Array
    """Of each station, against the stable ones other than itself."""
    weight: Array
    """(stations, 3, 3): the weight with which that statistic sees a movement."""


def find_moved(displacements: Array, covariance: Array, critical: float) -> Congruence:
    """Choose the moved set that minimises the misfit plus `critical` for each station in it.

    `covariance` may be in any datum. The search starts both from no movement and from the
    consensus of the median displacement, which keeps a block that slid together from winning.
    """
    count = len(displacements)
    shift = np.tile(np.eye(3), (count, 1))
    progress(_FINDING)
    weight = np.linalg.inv(covariance + np.trace(covariance) / (3 * count**2) * shift @ shift.T)
    progress(_FINDING)
    along = weight @ shift
    weight -= along @ np.linalg.solve(shift.T @ along, along.T)  # a common shift is not observable
    centred = displacements - np.median(displacements, axis=0)
    spread = in_datum(centred, covariance, np.ones(count, bool))[1]
    outlying = (times(inverted(spread), centred) * centred).sum(axis=1) > critical
    starts = [np.zeros(count, bool)]
    if 0 < outlying.sum() < count - 1:
        starts.append(outlying)
    searches = [_Sweep(weight, centred.ravel(), start, critical) for start in starts]
    best = min(searches, key=lambda search: search.misfit + critical * search.moved.sum())
    return Congruence(float(centred.ravel() @ weight @ centred.ravel()), best.moved, *best.tests())


class _Sweep:
    """Goodnight's sweep operator, by 3×3 blocks: one sweep frees a station, and another holds it again."""

    def __init__(self, weight: Array, displacements: Array, start: Mask, critical: float) -> None:
        progress(_FINDING)
        pull = weight @ displacements
        self._table = np.block([[weight, pull[:, None]], [pull[None], np.array([[displacements @ pull]])]])
        self.moved = np.zeros(len(start), bool)
        for station in np.flatnonzero(start):
            self._toggle(station)
        for _ in range(4 * len(start)):
            statistic = self.tests()[0]
            gain = np.where(self.moved, critical - statistic, statistic - critical)
            if not np.nanmax(gain) > 0:
                break
            self._toggle(np.nanargmax(gain))

    @property
    def misfit(self) -> float:
        return float(self._table[-1, -1])

    def _toggle(self, station: np.intp) -> None:
        own, table = slice(3 * station, 3 * station + 3), self._table
        progress(_FINDING, self.moved.mean())
        pivot = np.linalg.inv(table[own, own])
        scaled = table[:, own] @ pivot
        table -= scaled @ table[own]
        table[:, own] = -scaled if self.moved[station] else scaled
        table[own] = table[:, own].T.copy()
        table[own, own] = -pivot
        self.moved[station] = not self.moved[station]

    def tests(self) -> tuple[Array, Array]:
        blocks = diagonal_blocks(self._table[:-1, :-1]) * np.where(self.moved, -1, 1)[:, None, None]
        if (~self.moved).sum() == 1:  # the last station has nothing to be tested against
            blocks[~self.moved] = np.nan
        inverse, values = inverted(blocks), self._table[:-1, -1].reshape(-1, 3)
        return (times(inverse, values) * values).sum(axis=1), np.where(
            self.moved[:, None, None], inverse, blocks
        )


def in_datum(displacements: Array, covariance: Array, datum: Mask) -> tuple[Array, Array]:
    """S-transform to the centroid of the `datum` stations. Return the vectors and their covariances."""
    with_mean = split(covariance)[:, datum].mean(axis=1)
    blocks = diagonal_blocks(covariance) - with_mean - transposed(with_mean) + with_mean[datum].mean(axis=0)
    return displacements - displacements[datum].mean(axis=0), blocks
