"""Find the slip that best explains the residuals, set it aside, and look again.

Setting one aside is estimating its size, which changes the residuals by a term of low rank. So the
network is not adjusted again. That holds while the errors are small beside the sights: see `gross`.
"""

import math
from typing import NamedTuple

import numpy as np

from adjust.advice.measurements.hypotheses import (
    HOW_USUAL,
    Hypotheses,
    Hypothesis,
    distinct_hypotheses,
)
from adjust.base.arrays import Array, Index, diagonals, lengths, sums_by, times, transposed
from adjust.base.runtime import require_time
from adjust.core.distributions import chi2_critical, chi2_tail, f_tail
from adjust.core.reliability import outlier_statistics
from adjust.core.rows import LEAST_REDUNDANCY
from adjust.core.terrestrial import KINDS, LEVELLED
from adjust.fitting.fit import Fit

SUSPECTS, SUSPECT_BASELINES, SUSPECT_STATIONS = 6, 3, 4
"""How many of those that stand out most have their hypotheses weighed."""
SUSPECT_DISTANCES, FAINTEST_SHARE = 60, 0.01
"""A wrong leg spreads over all the distances of its traverse, and they stand out far less than its angles.
So the legs of many are weighed, down to this share of the largest statistic."""
WORTH_A_LOOK = 0.5
"""How many of a sound network's measurements would stand out as far as the least that is weighed."""
RIVAL_MARGIN = 3.5
"""In the logarithm of the odds: an explanation that is a thirtieth as likely as the best is still listed."""
STATED_DOF = 4
"""The stated sigmas count as this much redundancy, so that a lone traverse can still show a blunder."""
OWN_KIND_DOF = 8
"""And the whole network's variance factor as this much, within one kind."""
STANDS_OUT = 0.03
"""The chance that anything at all is listed in a sound network."""
LOOKING_AHEAD = 3
"""Blunders hide one another by swelling the variance factor. So many more are set aside on trial."""
MOST_FAULTS = 60
MOST_TERMS = 600_000
"""Observations times hypotheses that are weighed at once, which bounds the memory."""
LEAST_SEEN = 10 * LEAST_REDUNDANCY
"""Of redundancy. Setting errors aside adds its own rounding."""
NAMED_SLIP = 2.0
"""What a slip gains in the logarithm of the odds, if it explains the error's very size."""
BASELINES = len(KINDS)
"""The place of the baselines among the kinds."""


class Tested(NamedTuple):
    hypothesis: Hypothesis
    statistic: float
    """The fall in χ² that it explains."""
    rank: int
    """How many of its sizes the network can see."""
    error: Array
    """Its sizes: observed minus true."""
    is_sign: bool = False
    """It is a levelled difference, which would fit with the other sign."""

    def score(self, variance: float) -> float:
        return log_odds(self.hypothesis.kind, self.statistic / variance, self.rank, self.is_sign)


def log_odds(kind: str, statistic: float, sizes: int, is_named: bool) -> float:
    """An error may have any size, so each size that is fitted costs. A slip that `is_named` fits none."""
    cost = -NAMED_SLIP if is_named else sizes / 2 * math.log(max(statistic, 2.0))
    return statistic / 2 - cost + math.log(HOW_USUAL.get(kind, 1.0))


class Found(NamedTuple):
    candidates: list[Tested]
    """The likeliest first."""
    chance: float
    """That noise alone makes anything stand out so far, anywhere in the network."""
    in_sigmas: float
    """Its size over its sigma, as that is weighted."""


class Shares(NamedTuple):
    """Of each kind of measurement, and last of the baselines."""

    chi2: Array
    redundancy: Array


class Search:
    def __init__(self, fit: Fit) -> None:
        solution, self.fit, self.hypotheses = fit.solution, fit, Hypotheses(fit)
        self._first_row, self._count = self.hypotheses.first_row, len(fit.selection.measured)
        self.chi2, self.dof = fit.chi2, fit.dof
        self.weighted = np.r_[
            solution.weighted_residuals.ravel(), solution.row_weights * solution.row_residuals
        ]
        self._weights = np.r_[1 / diagonals(fit.observations.covariances).ravel(), solution.row_weights]
        self._of_vectors = fit.reliability.sensitivity
        self._of_rows = solution.row_weights * solution.row_redundancies
        self._aside = np.empty((len(self.weighted), 0))
        """M times the patterns that were set aside, each scaled to unit variance."""
        self._tests = max(int((self._of_rows > 0).sum()) + len(fit.observations), 1)

    def run(self) -> list[Found]:
        """Afterwards, what was found is set aside, and nothing else."""
        found: list[Found] = []
        kept, state = 0, vars(self).copy()
        while len(found) < min(MOST_FAULTS, kept + LOOKING_AHEAD) and self.dof > 0:
            tested = self.weigh()
            if not tested or not self._may_stand_out(tested[0]):
                break
            found.append(self.set_aside(tested))
            if found[-1].chance < STANDS_OUT:
                kept, state = len(found), vars(self).copy()
        vars(self).update(state)
        # Each is judged at last against the noise that all of them leave.
        return [one._replace(chance=min(one.chance, self._chance(one.candidates[0]))) for one in found[:kept]]

    def _may_stand_out(self, best: Tested) -> bool:
        variance = min(1.0, self._variance(self.chi2 - best.statistic, self.dof - best.rank))
        return self._tests * chi2_tail(best.statistic / variance, best.rank) < STANDS_OUT

    def _variance(self, chi2: float, dof: int) -> float:
        return (STATED_DOF + max(chi2, 0.0)) / (STATED_DOF + dof)

    def kind_of(self, tested: Tested) -> int:
        """Of its first observation."""
        first = int(tested.hypothesis.rows[0]) - self._first_row
        return int(self.fit.selection.measured.kind[first]) if 0 <= first < self._count else BASELINES

    def _chance(self, best: Tested) -> float:
        variance, kind = self._variance(self.chi2, self.dof), self.kind_of(best)
        chi2, redundancy = (float(values[kind]) for values in self.shares())
        variance = max(variance, (OWN_KIND_DOF * variance + chi2) / (OWN_KIND_DOF + redundancy))
        return self._tests * f_tail(best.statistic / best.rank / variance, best.rank, STATED_DOF + self.dof)

    def shares(self) -> Shares:
        solution, kind, first = self.fit.solution, self.fit.selection.measured.kind, self._first_row
        chi2, redundancy = (
            self.weighted[first:] ** 2 / solution.row_weights,
            self._of_rows / solution.row_weights,
        )
        used = len(self.fit.selection.used)
        pull, covariances = (
            self.weighted[3 * used : first].reshape(-1, 3),
            self.fit.observations.covariances[used:],
        )
        # The baselines have what the rows and the weighted control leave.
        left = self.chi2 - chi2.sum() - (pull * times(covariances, pull)).sum()
        left_dof = self.dof - redundancy.sum() - diagonals(covariances @ self._of_vectors[used:]).sum()
        return Shares(
            np.r_[sums_by(kind, chi2[: self._count], len(KINDS)), max(left, 0.0) * bool(used)],
            np.r_[sums_by(kind, redundancy[: self._count], len(KINDS)), max(left_dof, 0.0) * bool(used)],
        )

    def shares_of_repeats(self) -> Shares:
        """The part of those that is only the scatter among the readings of one sight."""
        measured, weights = self.fit.selection.measured, self.fit.solution.row_weights[: self._count]
        residuals, sight = self.weighted[self._first_row :][: self._count] / weights, measured.sight
        means = np.bincount(sight, weights * residuals) / np.bincount(sight, weights)
        scatter, share = weights * (residuals - means[sight]) ** 2, 1 - 1 / np.bincount(sight)[sight]
        return Shares(*(sums_by(measured.kind, own, len(KINDS) + 1) for own in (scatter, share)))

    def singles(self) -> Array:
        """The statistic of each measurement alone."""
        own = slice(self._count)
        testable = self._of_rows[own] > LEAST_SEEN * self.fit.solution.row_weights[own]
        return np.where(
            testable,
            self.weighted[self._first_row :][own] ** 2 / np.where(testable, self._of_rows[own], 1),
            0,
        )

    def _suspects(self) -> list[Hypothesis]:
        fit, hypotheses, singles = self.fit, self.hypotheses, self.singles()
        used = len(fit.selection.used)
        pulls = self.weighted[: self._first_row].reshape(-1, 3)
        # A baseline that is checked in only some directions has no vector test. Its own misfit stands in.
        t3 = outlier_statistics(pulls, self._of_vectors, fit.reliability.floor)[1]
        own = lengths(pulls) ** 2 / np.maximum(
            diagonals(self._of_vectors).sum(axis=1), fit.reliability.floor.sum(axis=1)
        )
        # In a large network that is sound, the largest statistics are still not worth a look.
        least = chi2_critical(min(WORTH_A_LOOK / self._tests, 0.5), 1) * min(
            1.0, self._variance(self.chi2, self.dof)
        )
        rows = _largest(singles * (singles > least), SUSPECTS)
        is_felt = singles > max(least / 10, FAINTEST_SHARE * singles.max(initial=0))
        distances = _largest(
            singles * (is_felt & hypotheses.is_distance), SUSPECT_DISTANCES * bool(len(rows))
        )
        baselines = _largest((t3 := np.fmax(t3, own)[:used]) * (t3 > least), SUSPECT_BASELINES)
        near = np.r_[
            fit.selection.measured.stations[:, rows[:2]].ravel(),
            fit.selection.start[baselines],
            fit.selection.end[baselines],
        ]
        return distinct_hypotheses(
            [
                *(h for row in rows.tolist() for h in hypotheses.about_measurement(row)),
                *(h for row in distances.tolist() for h in hypotheses.of_leg(row)),
                *(h for row in baselines.tolist() for h in hypotheses.about_baseline(row)),
                *(
                    h
                    for k in {*near.tolist(), *self._strained().tolist()}
                    for h in hypotheses.about_station(k)
                ),
                *hypotheses.of_every_distance(),
            ]
        )

    def _strained(self) -> Index:
        """The control stations that the observations pull at hardest, and the marks that the baselines do."""
        fit, rows, count = self.fit, self.fit.solution.rows, len(self.fit.stations)
        assert rows is not None
        selection, used = fit.selection, len(fit.selection.used)
        pulls = self.weighted[: 3 * used].reshape(-1, 3)
        by_baselines = sums_by(selection.end, pulls, count) - sums_by(selection.start, pulls, count)
        row, slot = np.nonzero((rows.nodes[: self._count] >= 0) & (rows.nodes[: self._count] < count))
        by_rows = sums_by(
            rows.nodes[row, slot], rows.terms[row, slot] * self.weighted[self._first_row + row, None], count
        )
        is_tied = selection.tied_axes.any(axis=1)
        upward = np.abs((by_baselines * self.hypotheses.up).sum(axis=1)) * by_rows.any(axis=1)
        return np.r_[
            _largest(lengths(by_baselines + by_rows) * is_tied, SUSPECT_STATIONS),
            _largest(upward, SUSPECT_STATIONS),
        ]

    def weigh(self, hypotheses: list[Hypothesis] | None = None) -> list[Tested]:
        """Those that the network can see, the likeliest first. By default, all that are worth a look."""
        require_time()
        hypotheses = self._suspects() if hypotheses is None else hypotheses
        tested: list[Tested] = []
        for first in range(0, len(hypotheses), size := max(MOST_TERMS // len(self.weighted), 1)):
            some = hypotheses[first : first + size]
            effects = np.split(
                self._effects(some), np.cumsum([h.pattern.shape[1] for h in some])[:-1], axis=1
            )
            tested += filter(
                None, (self._test(h, effect[h.rows]) for h, effect in zip(some, effects, strict=True))
            )
        variance = self.variance_beside(tested)
        return sorted(tested, key=lambda one: -one.score(variance))

    def variance_beside(self, tested: list[Tested]) -> float:
        """Of the noise, if the best of these is true. It is never taken as less than stated."""
        rest = (self._variance(self.chi2 - one.statistic, self.dof - one.rank) for one in tested)
        return max(min(rest, default=1.0), 1.0)

    def _effects(self, hypotheses: list[Hypothesis]) -> Array:
        """M times their patterns, side by side."""
        columns = np.zeros((len(self.weighted), sum(h.pattern.shape[1] for h in hypotheses)))
        first = 0
        for hypothesis in hypotheses:
            columns[hypothesis.rows, first : first + hypothesis.pattern.shape[1]] = hypothesis.pattern
            first += hypothesis.pattern.shape[1]
        return self.fit.solution.effects(columns)[1] - self._aside @ (self._aside.T @ columns)

    def _whitening(self, hypothesis: Hypothesis, effect: Array) -> Array:
        """Combinations of its sizes that are independent and have unit variance. What is unseen has none."""
        own = float((self._weights[hypothesis.rows, None] * hypothesis.pattern**2).sum(axis=0).max())
        sensitivity = hypothesis.pattern.T @ effect
        values, vectors = np.linalg.eigh((sensitivity + sensitivity.T) / 2)
        seen = values > LEAST_SEEN * own
        return vectors[:, seen] / np.sqrt(values[seen])

    def _test(self, hypothesis: Hypothesis, effect: Array) -> Tested | None:
        whitening = self._whitening(hypothesis, effect)
        misfit = whitening.T @ (hypothesis.pattern.T @ self.weighted[hypothesis.rows])
        error = -whitening @ misfit
        if not len(misfit) or not self.hypotheses.is_possible(hypothesis, float(error[0])):
            return None
        return self._with_sign(Tested(hypothesis, float(misfit @ misfit), len(misfit), error))

    def _with_sign(self, tested: Tested) -> Tested:
        measured, row = self.fit.selection.measured, tested.hypothesis.subject
        if tested.hypothesis.kind != "measurement" or measured.kind[row] != LEVELLED or not tested.statistic:
            return tested
        left = tested.statistic * (1 - 2 * measured.value[row] / tested.error[0]) ** 2
        is_sign = left < 2 * RIVAL_MARGIN * self.variance_beside([tested]) < tested.statistic / 9
        return tested._replace(is_sign=bool(is_sign))

    def rivals(self, tested: list[Tested]) -> list[Tested]:
        """These, and the other measurements that stand out about as far as the best."""
        variance, singles = self.variance_beside(tested), self.singles()
        weighed = {one.hypothesis.subject for one in tested if one.hypothesis.kind == "measurement"}
        reach = tested[0].statistic - 2 * variance * (
            RIVAL_MARGIN + 3 * math.log(max(tested[0].statistic, 2.0))
        )
        errors = -self.weighted[self._first_row :] / np.where(self._of_rows > 0, self._of_rows, 1)
        others = [
            self._with_sign(
                Tested(self.hypotheses.single(row), float(singles[row]), 1, errors[row : row + 1])
            )
            for row in np.flatnonzero(singles > max(reach, tested[0].statistic / 2)).tolist()
            if row not in weighed
        ]
        return sorted(tested + others, key=lambda one: -one.score(variance))

    def set_aside(self, tested: list[Tested]) -> Found:
        variance, (best, *others) = self.variance_beside(tested), self.rivals(tested)
        near = [one for one in others if one.score(variance) > best.score(variance) - RIVAL_MARGIN]
        effect = self._effects([best.hypothesis])
        unit = effect @ self._whitening(best.hypothesis, effect[best.hypothesis.rows])
        self.weighted = self.weighted + effect @ best.error
        self.chi2, self.dof = max(self.chi2 - best.statistic, 0.0), self.dof - best.rank
        self._aside = np.c_[self._aside, unit]
        blocks = unit[: self._first_row].reshape(len(self._of_vectors), 3, unit.shape[1])
        self._of_vectors = self._of_vectors - blocks @ transposed(blocks)
        self._of_rows = np.maximum(self._of_rows - (unit[self._first_row :] ** 2).sum(axis=1), 0)
        # One that still stands out is another fault, and no rival. One that holds the best says no more.
        singles = self.singles()
        still = {id(one.hypothesis): one.statistic for one in self._weigh_again(near)}
        still |= {
            id(h): singles[h.subject] for h in (one.hypothesis for one in near) if h.kind == "measurement"
        }
        rivals = [
            one
            for one in near
            if still.get(id(one.hypothesis), 0.0) < one.statistic / 2 and not holds(one, best)
        ]
        return Found([best, *rivals], self._chance(best), math.sqrt(best.statistic))

    def _weigh_again(self, tested: list[Tested]) -> list[Tested]:
        several = [one.hypothesis for one in tested if one.hypothesis.kind != "measurement"]
        return self.weigh(several) if several else []


def holds(wider: Tested, narrower: Tested) -> bool:
    """Whether one explanation is only the other with more room."""
    is_of_same_things = wider.hypothesis.kind in ("target", "set_up", narrower.hypothesis.kind)
    return (
        is_of_same_things
        and wider.rank > narrower.rank
        and bool(np.isin(narrower.hypothesis.rows, wider.hypothesis.rows).all())
    )


def _largest(values: Array, count: int) -> Index:
    order = np.argsort(-np.nan_to_num(values), kind="stable")[:count]
    return order[values[order] > 0]
