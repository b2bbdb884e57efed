"""The short loops of a large network: how badly each closes, and the patch of network round each."""

import numpy as np
from scipy.sparse import csr_matrix, vstack

from adjust.advice.search import priors
from adjust.advice.search.explanations import ROUNDING
from adjust.advice.search.ties import Ties
from adjust.base.arrays import Array, Index, Mask, first_of_each, lengths, places_of
from adjust.core.distributions import chi2_critical
from adjust.core.graph import Tree, pair_keys
from adjust.fitting.fit import Fit
from adjust.quality.closures import Checks

PATCH_LOOPS, PATCH_STATIONS = 20, 25
"""Round the loop, and round its most suspect baseline: enough to tell neighbouring baselines apart."""
MOST_FURTHER_TIES = 80
FROM_A_STATION = 8
"""How many of a station's shortest loops or baselines a patch takes, so that a busy base does not fill it."""
FEWEST_FOR_A_MEDIAN = 20


class Loops:
    """The short loops of a large network, and the traverses between neighbouring known stations."""

    def __init__(self, fit: Fit, ties: Ties, checks: Checks) -> None:
        self.ties = ties
        closed = _closed_loops(fit, ties, checks)
        self.signs = vstack([closed, _traverses(ties)], "csr")
        self.is_traverse = np.arange(self.signs.shape[0]) >= closed.shape[0]
        self.members = abs(self.signs)
        self.sizes = self.signs.getnnz(axis=1)
        self.misclosures = self.signs @ ties.vectors
        self.score, self.noise, self._noise_as_stated = self._scores(fit)
        self.is_measured = (~self.is_traverse).sum() >= FEWEST_FOR_A_MEDIAN and self.noise.min() > ROUNDING
        """Whether there are loops enough for `noise` to be trusted."""

    def _scores(self, fit: Fit) -> tuple[Array, Array, Array]:
        """Return each loop's χ² at the scale of the median loop, and that scale by length and as stated.

        Each is (loops, 2): the sigmas in plan and in height of a very short baseline, or of the median one.
        """
        ties, baselines = self.ties, slice(self.ties.baselines)
        up = fit.rotations[ties.end[self.signs.indices[self.signs.indptr[:-1]]], 2]
        up = np.where(np.isnan(up) | ties.local_axes, [0.0, 0.0, 1.0], up)
        in_height = (up * self.misclosures).sum(axis=1) ** 2
        squares = np.c_[np.maximum(lengths(self.misclosures) ** 2 - in_height, 0), in_height]
        of_control = self.members[:, ties.baselines :] @ ties.stated[ties.baselines :] ** 2
        of_control += self.is_traverse * priors.IMPRECISE_CONTROL**2

        def scored(variances: Array) -> tuple[Array, Array]:
            expected = (self.members[:, baselines] @ variances)[:, None]
            levels = self._median_levels(squares / expected)
            return (squares / (levels * expected + of_control[:, None])).sum(axis=1), np.sqrt(levels)

        by_length, noise = scored(ties.growth(baselines))
        as_stated, noise_as_stated = scored(self._stated_ratios**2)
        return np.minimum(by_length, as_stated), noise, noise_as_stated

    @property
    def _stated_ratios(self) -> Array:
        stated = self.ties.stated[: self.ties.baselines]
        return stated / np.median(stated)

    def _over_own_loops(self, reduce: np.ufunc, values: Array, otherwise: Array | float) -> Array:
        """Reduce the values of the closed loops through each baseline. One in no loop gets `otherwise`."""
        members = self.members[~self.is_traverse][:, : self.ties.baselines].tocsc()
        looped = members.getnnz(axis=0) > 0
        found = np.full((len(looped), *values.shape[1:]), otherwise)
        found[looped] = reduce.reduceat(values[members.indices], members.indptr[:-1][looped])
        return found

    def best_score_of_baselines(self) -> Array:
        """One loop that closes clears a baseline."""
        return self._over_own_loops(np.minimum, self.score, 0.0)

    def noise_of_baselines(self) -> Array:
        """(baselines, 2): sigmas in plan and in height, by length or as stated, whichever is worse."""
        by_length, as_stated = (
            self._over_own_loops(np.maximum, noise, noise.max(axis=0))
            for noise in (self.noise, self._noise_as_stated)
        )
        growth = self.ties.growth(slice(self.ties.baselines))
        return np.maximum(by_length * np.sqrt(growth)[:, None], as_stated * self._stated_ratios[:, None])

    def _median_levels(self, squares: Array) -> Array:
        """The variances that the median loop shows, among the loops that draw on the same groups."""
        kinds = np.zeros(len(squares), np.intp)
        for group in range(self.ties.group.max() + 1):
            kinds = 2 * kinds + (self.members @ (self.ties.group == group) > 0)
        levels = np.tile(np.array([1, priors.HEIGHT_RATIO.median]) * priors.NOISE, (len(squares), 1)) ** 2
        at_the_median = np.array([chi2_critical(0.5, 2), chi2_critical(0.5, 1)])
        for alike in (kinds >= 0, *(kinds == kind for kind in np.unique(kinds) if kinds.any())):
            if (counted := alike & ~self.is_traverse).sum() >= FEWEST_FOR_A_MEDIAN:
                levels[alike] = np.median(squares[counted], axis=0) / at_the_median
        return np.maximum(levels, ROUNDING**2)

    def through(self, rows: Index | list[int]) -> Mask:
        chosen = np.zeros(len(self.ties))
        chosen[rows] = 1
        return self.members @ chosen > 0

    def shortest(self, among: Mask, count: int) -> list[int]:
        loops = np.flatnonzero(among)
        return loops[np.argsort(self.sizes[loops], kind="stable")[:count]].tolist()

    def patch(self, loop: int, baseline: int) -> Index:
        """The ties of the loops round this one, and those among the stations round one of its baselines."""
        ties = self.ties
        needed = np.unique(self.members[self._loops_round(loop)].indices)
        inside = np.zeros(ties.geocentre + 1, bool)
        inside[self._stations_round(baseline)] = True
        near = np.flatnonzero(inside[ties.start] & inside[ties.end])[:MOST_FURTHER_TIES]
        inside[ties.start[needed]] = inside[ties.end[needed]] = True
        between = np.setdiff1d(np.flatnonzero(inside[ties.start] & inside[ties.end]), np.r_[needed, near])
        return np.unique(np.r_[needed, near, between[:PATCH_LOOPS]])

    def _baselines_at(self, station: int) -> Index:
        ties = self.ties
        return np.flatnonzero(
            (ties.start == station)[: ties.baselines] | (ties.end == station)[: ties.baselines]
        )

    def _loops_round(self, loop: int) -> list[int]:
        ties, chosen = self.ties, [loop]
        own = self.members[loop].indices
        for row in own[own >= ties.baselines]:  # it takes a third known station to tell which of two is wrong
            chosen += self.shortest(self.through([row]), 3)
        stations = list(dict.fromkeys(np.r_[ties.start[own], ties.end[own]].tolist()))[:PATCH_STATIONS]
        for station in stations:  # the list grows as it is walked
            if len(chosen) >= PATCH_LOOPS:
                break
            at_station = self.through(self._baselines_at(station)) & ~self.is_traverse
            at_station[chosen] = False
            chosen += (new := self.shortest(at_station, FROM_A_STATION))
            rows = self.members[new].indices
            stations += sorted({*ties.start[rows].tolist(), *ties.end[rows].tolist()} - {*stations})[
                :PATCH_STATIONS
            ]
        return chosen

    def _stations_round(self, baseline: int) -> list[int]:
        ties = self.ties
        stations = [int(ties.start[baseline]), int(ties.end[baseline])]
        for station in stations:  # the list grows as it is walked
            if len(stations) >= PATCH_STATIONS:
                break
            rows = self._baselines_at(station)
            most = PATCH_STATIONS if station in stations[:2] else FROM_A_STATION
            rows = rows[np.argsort(ties.length[rows], kind="stable")[:most]]
            stations += sorted({*ties.start[rows].tolist(), *ties.end[rows].tolist()} - {*stations})
        return stations


def _closed_loops(fit: Fit, ties: Ties, checks: Checks) -> csr_matrix:
    """Return (loops, ties) of signs. A repeated baseline makes a loop of two."""
    row_of = places_of(fit.selection.used, len(fit.selection.network.baselines))
    matrices = []
    for closures in (checks.loops, checks.repeats):
        rows = row_of[closures.numbers - 1]
        signs = np.where(ties.start[rows] == closures.stations, 1.0, -1.0)
        matrices.append(csr_matrix((signs, rows, closures.starts), (len(closures), len(ties))))
    return vstack(matrices, "csr")


def _traverses(ties: Ties) -> csr_matrix:
    """Return the signs of one short traverse between each pair of neighbouring known stations."""
    tree = Tree.of(ties.geocentre + 1, ties.start, ties.end, np.array([ties.geocentre]))
    nearest = np.where(tree.previous == ties.geocentre, np.arange(len(tree.previous)), tree.previous)
    while not np.array_equal(nearest, nearest[nearest]):
        nearest = nearest[nearest]
    start, end = nearest[ties.start[: ties.baselines]], nearest[ties.end[: ties.baselines]]
    reached = tree.via[start] >= 0
    crossing = np.flatnonzero((start != end) & reached)
    remoteness = places_of(tree.order, len(nearest))
    crossing = crossing[np.argsort(remoteness[ties.start[crossing]] + remoteness[ties.end[crossing]])]
    return tree.loops(crossing[first_of_each(pair_keys(len(nearest), start[crossing], end[crossing]))])
