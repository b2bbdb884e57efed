"""Search for the few faults that explain a network's misfit.

Blunders, control stations and antenna heights compete. The best is absorbed and the search goes
on. Each is judged against what is left after it, so that wrongly scaled sigmas accuse nobody.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, inverted, positive_definite, sums_by, times
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.core.distributions import chi2_tail, f_tail
from adjust.fitting.fit import Fit
from adjust.quality.hypotheses import Hypothesis, Remainder, Tested
from adjust.quality.sessions import session_codes
from adjust.quality.snooping import RIVAL_MARGIN

FALSE_ALARM = 0.01
"""The chance, over all hypotheses together, of accusing a sound network."""
MOST_FAULTS = 5
SHORTLIST = 12
"""Of each kind, how many get the exact test after a rough one."""
COST_OF_PARAMETER = 4.0
"""In χ². It lets an antenna height (one parameter) beat a blunder (three) that fits no better."""


@dataclass(frozen=True)
class Suspect:
    tested: Tested
    rivals: list[Tested]
    """Other faults that would explain the same misfit about as well."""
    chi2_before: float
    after: Remainder
    strength: str
    """`sure`, `doubtful` (wrongly scaled sigmas would do as well) or `none`."""


@dataclass(frozen=True)
class Search:
    suspects: list[Suspect]
    remainder: Remainder
    doubtful: Suspect | None


def search_faults(fit: Fit) -> Search:
    candidates = _Candidates(fit)
    start = remainder = Remainder(fit.solution, fit.reliability)
    steps: list[Suspect] = []
    accepted = 0
    while len(steps) < MOST_FAULTS and remainder.has_misfit:
        progress(Message("Diagnosing"), len(steps) / MOST_FAULTS)
        step = _best_fault(remainder, candidates, masked=len(steps) > accepted)
        if step is None:
            break
        steps.append(step)
        remainder = step.after
        if step.strength == "sure":
            accepted = len(steps)
        # Two blunders can hide each other, so look a little past one that is not significant alone.
        elif (
            len(steps) - accepted > 2 or remainder.dof < 6 or _plausible(step.chi2_before, remainder.dof + 3)
        ):
            break
    doubtful = steps[accepted] if len(steps) > accepted and steps[accepted].strength == "doubtful" else None
    return Search(steps[:accepted], steps[accepted - 1].after if accepted else start, doubtful)


def _plausible(chi2: float, dof: int) -> bool:
    return dof <= 0 or chi2_tail(chi2, dof) > 0.025


def _best_fault(remainder: Remainder, candidates: "_Candidates", masked: bool) -> Suspect | None:
    tests = [tested for tested in map(remainder.test, candidates.shortlist(remainder)) if tested]
    if not tests:
        return None
    largest = max(tested.statistic for tested in tests)
    left, dof = max(remainder.chi2 - largest, 0.0), remainder.dof - 3
    noise = left / dof if dof > 0 and not 0.025 < chi2_tail(left, dof) < 0.975 else 1.0

    def score(tested: Tested) -> float:
        return tested.statistic - COST_OF_PARAMETER * noise * tested.hypothesis.rank

    best = max(tests, key=score)
    if (
        remainder.dof > 1000
        and chi2_tail(best.statistic / noise, best.hypothesis.rank) * candidates.count > 0.5
    ):
        return None  # nothing stands out, and absorbing costs a solve
    after = copy.copy(remainder)
    after.absorb(best)
    rivals, margin = [], RIVAL_MARGIN * noise + 1e-7 * largest
    for tested in tests:
        # The cost of parameters ranks the faults, but does not rule out one that fits as well.
        wider = tested.hypothesis.rank > best.hypothesis.rank
        lead = best.statistic - tested.statistic if wider else score(best) - score(tested)
        if tested is not best and lead <= margin:
            still = after.test(tested.hypothesis)
            if still is None or still.statistic < tested.statistic / 2:
                rivals.append(tested)
    level = FALSE_ALARM / candidates.count / (100 if masked else 1)
    return Suspect(
        best, rivals, remainder.chi2, after, _strength(best, remainder, after, level, candidates.count)
    )


def _strength(best: Tested, before: Remainder, after: Remainder, level: float, hypotheses: int) -> str:
    rank = best.hypothesis.rank
    beyond_sigmas = chi2_tail(best.statistic, rank) < level
    if after.has_misfit:
        tail = f_tail(best.statistic / rank / (after.chi2 / after.dof), rank, after.dof)
        if tail < (level if beyond_sigmas else level / 100):
            return "sure"
    if not beyond_sigmas or not _plausible(after.chi2, after.dof):
        return "none"
    # With little redundancy only the stated sigmas can convict, so weigh them against being wrong.
    as_scale = before.dof * (math.log(max(before.chi2 / before.dof, 1.0)) + 1) + COST_OF_PARAMETER
    as_fault = after.chi2 + 2 * math.log(hypotheses) + 2 * rank
    if as_scale - as_fault > RIVAL_MARGIN:
        return "sure"
    return "doubtful" if as_fault - as_scale < RIVAL_MARGIN else "none"


class _Groups:
    """Sets of baselines that share a station, with the sign by which the station enters each."""

    def __init__(self, keys: Index, wanted: Array, least: int) -> None:
        """`keys` and `wanted` are (baselines, 2), for the start and the end."""
        rows, side = np.nonzero(wanted)
        self.keys, group, sizes = np.unique(keys[rows, side], return_inverse=True, return_counts=True)
        self.rows, self.signs, self.group = rows, 2.0 * side - 1, group
        self.eligible = sizes >= least

    def totals(self, remainder: Remainder) -> tuple[Array, Array]:
        """CᵀWv, and CᵀMC without the terms between baselines, which is enough to rank them."""
        pulls = sums_by(self.group, self.signs[:, None] * remainder.weighted[self.rows], len(self.keys))
        return pulls, sums_by(self.group, remainder.sensitivity[self.rows], len(self.keys))

    def members(self, group: int) -> tuple[Index, Array]:
        chosen = self.group == group
        return self.rows[chosen], self.signs[chosen, None, None]


class _Candidates:
    def __init__(self, fit: Fit) -> None:
        self.fit, selection = fit, fit.selection
        ends = np.c_[selection.start, selection.end]
        self.fixed = _Groups(ends, selection.role[ends] == "fixed", 1)
        self.labels, session = session_codes(selection)
        located = (session[:, None] >= 0) & np.isfinite(fit.rotations[:, 0, 0])[ends]
        # With one baseline in the session, an antenna height is just a blunder in that baseline.
        self.set_ups = _Groups(session[:, None] * len(selection.names) + ends, located, 2)
        # With all its baselines in one session, a station simply takes the error into its height.
        degree = np.bincount(ends.ravel())[self.set_ups.keys % len(selection.names)]
        self.set_ups.eligible &= np.bincount(self.set_ups.group, minlength=len(degree)) < degree
        self.count = len(fit.observations) + len(self.fixed.keys) + int(self.set_ups.eligible.sum())

    def shortlist(self, remainder: Remainder) -> list[Hypothesis]:
        fit, found = self.fit, []
        for row in _largest(remainder.statistics()[1]):
            if row < len(fit.selection.used):
                found.append(Hypothesis.of_observation(row))
            else:
                found.append(
                    Hypothesis("control", int(fit.observations.end[row]), np.array([row]), np.eye(3)[None])
                )

        pulls, weights = self.fixed.totals(remainder)
        weights[~positive_definite(weights)] = np.nan
        for group in _largest((times(inverted(weights), pulls) * pulls).sum(axis=1)):
            rows, signs = self.fixed.members(group)
            found.append(Hypothesis("control", int(self.fixed.keys[group]), rows, -signs * np.eye(3)))

        session, station = np.divmod(self.set_ups.keys, len(fit.stations))
        up = fit.rotations[station, 2]
        pulls, weights = self.set_ups.totals(remainder)
        vertical = (times(weights, up) * up).sum(axis=1)
        usable = self.set_ups.eligible & (vertical > 0)
        for group in _largest((pulls * up).sum(axis=1) ** 2 / np.where(usable, vertical, np.nan)):
            rows, signs = self.set_ups.members(group)
            label = self.labels[session[group]]
            found.append(Hypothesis("antenna", int(station[group]), rows, signs * up[group][:, None], label))
        return found


def _largest(scores: Array) -> list[int]:
    finite = np.flatnonzero(np.isfinite(scores))
    if len(finite) > SHORTLIST:
        finite = finite[np.argpartition(-scores[finite], SHORTLIST)[:SHORTLIST]]
    return sorted(finite.tolist())
