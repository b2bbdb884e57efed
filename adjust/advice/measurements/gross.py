"""Gross errors bend the network so far that its residuals no longer tell their place.

So each likely slip is taken out in turn, the network is adjusted again, and the results are compared.
"""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from adjust.advice.findings import Changes, applied
from adjust.advice.measurements.hypotheses import HEIGHTS, OF_EVERY_DISTANCE
from adjust.advice.measurements.search import RIVAL_MARGIN, STANDS_OUT, STATED_DOF, Search, Tested, log_odds
from adjust.advice.measurements.slips import Slip, Suspicion, in_metres, is_needed, slip_of, without_slip
from adjust.base.arrays import lengths
from adjust.base.errors import unless_refused
from adjust.core.distributions import f_tail
from adjust.core.terrestrial import ANGLE, DIRECTION, LEVELLED, ZENITH
from adjust.fitting.corrections import once_corrected
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import select
from adjust.model.measurements import Measurements
from adjust.model.network import Network

GROSS = 0.25
"""Metres. Across a sight of 30 m, that already changes its length by a millimetre."""
FAR_OUT = 5.0
"""Sigmas. With no residual beyond this, no error is gross."""
MOST_GROSS, MOST_CORRECTIONS = 8, 3
TRIED = 40_000
"""Stations times trials, for each gross error. A small network has every likely slip tried."""
FEWEST_TRIED, MOST_TRIED, MOST_ANGLES = 4, 30, 60
OWN_SHARE = 0.01
"""Of the fall in χ² when a suspect is left out. If its own pattern explains less, even in the bent network,
the error was in something else that went out with it."""
NEAREST_MARKS = 300
"""Those among which the true target of a sight is looked for."""
FITS_WITHIN, MARK_SIGMA = 4.0, 0.01
"""Sigmas, and the metres allowed for the positions, when a sight is held against another mark."""


class Trial(NamedTuple):
    slip: Slip
    chi2: float
    dof: int
    sizes: int
    """How many it has fitted."""
    changes: Changes
    network: Network
    """These give its fit again. The fits of a large network are too big to keep."""

    @classmethod
    def of(cls, slip: Slip, fit: Fit, sizes: int, changes: Changes) -> "Trial":
        return cls(slip, fit.chi2, fit.dof, sizes, changes, fit.selection.network)

    @property
    def variance(self) -> float:
        return max((STATED_DOF + self.chi2) / (STATED_DOF + self.dof), 1.0)

    @property
    def is_plain(self) -> bool:
        """One size, or one other name, leaves nothing gross."""
        return (self.sizes == 1 or bool(self.slip.other_mark)) and self.variance < FAR_OUT**2

    def score(self, before: Fit, variance: float) -> float:
        is_named = bool(self.slip.other_mark) or self.slip.kind == "level_sign"
        return log_odds(self.slip.kind, (before.chi2 - self.chi2) / variance, self.sizes, is_named)

    def holds(self, other: "Trial") -> bool:
        """Whether it is only the other with more room."""
        is_whole_sight = self.slip.kind == "target" and not self.slip.other_mark
        is_wider = self.sizes > other.sizes or (self.sizes == other.sizes and is_whole_sight)
        return is_wider and {*self.slip.measurements} >= {*other.slip.measurements} > set()


def without_gross_errors(search: Search) -> tuple[Search, list[Suspicion]]:
    """Return a search of the network with them taken out, and what they were."""
    found: list[Suspicion] = []
    fit = search.fit
    while len(found) < MOST_GROSS and _stands_far_out(fit) and (tested := search.weigh()):
        tested = search.rivals(tested)
        is_bent = max(slip_of(fit, tested[0]).metres, _largest_residual(fit)) > GROSS
        if not is_bent:
            break
        chosen, others = _worth_trying(fit, tested)
        trials = [trial for one in chosen if (trial := _tried(fit, one))]
        if not fit.has_settled and not any(trial.is_plain for trial in trials):
            trials += [trial for one in _other_angles(search, chosen) if (trial := _tried(fit, one))]
        judged = _judged(fit, trials)
        if not judged or not (mended := refit(fit, judged[1].changes, network=judged[1].network)):
            break
        # Those in series with the best are as likely as it is, whether they were tried or not.
        alike = [one for one in others if math.isclose(one.statistic, tested[0].statistic, rel_tol=1e-3)]
        suspicion = judged[0]
        found.append(suspicion._replace(slips=suspicion.slips + [slip_of(fit, one) for one in alike]))
        search = Search(fit := mended)
    return search, found


def _stands_far_out(fit: Fit) -> bool:
    of_rows = fit.solution.row_weights * fit.solution.row_residuals**2
    of_vectors = (fit.solution.residuals * fit.solution.weighted_residuals).sum(axis=1)
    return fit.dof > 0 and np.r_[of_rows, of_vectors].max() > FAR_OUT**2


def _largest_residual(fit: Fit) -> float:
    """In metres."""
    measured = fit.selection.measured
    of_rows = in_metres(fit, measured, fit.solution.row_residuals[: len(measured)])
    return float(np.r_[of_rows, lengths(fit.solution.residuals)].max())


def _worth_trying(fit: Fit, tested: list[Tested]) -> tuple[list[Tested], list[Tested]]:
    """Return them, and the rest. A bent network may hide a sight to a wrong mark, so those come early."""
    count = int(np.clip(TRIED // len(fit.stations), FEWEST_TRIED, MOST_TRIED))
    first = tested[: count // 2] + sorted(
        tested[count // 2 :], key=lambda one: one.hypothesis.kind != "target"
    )
    return first[:count], first[count:]


def _other_angles(search: Search, tried: list[Tested]) -> list[Tested]:
    """One that is half a turn off folds a traverse, and the residuals of that point nowhere."""
    fit, done = search.fit, {one.hypothesis.subject for one in tried if one.hypothesis.kind == "measurement"}
    rows = np.flatnonzero(np.isin(fit.selection.measured.kind, (DIRECTION, ANGLE)))
    rows = rows[np.argsort(-search.singles()[rows], kind="stable")].tolist()
    count = min(TRIED // len(fit.stations) - len(tried), MOST_ANGLES)
    return search.weigh([search.hypotheses.single(row) for row in rows if row not in done][: max(count, 0)])


def _judged(fit: Fit, trials: list[Trial]) -> tuple[Suspicion, Trial] | None:
    if not trials:
        return None
    variance = min(trial.variance for trial in trials)
    best, *others = sorted(trials, key=lambda trial: -trial.score(fit, variance))
    gain = fit.chi2 - best.chi2
    chance = (len(fit.solution.row_weights) + len(fit.observations)) * f_tail(
        gain / best.sizes / best.variance, best.sizes, STATED_DOF + best.dof
    )
    if not chance < STANDS_OUT:
        return None
    rivals = [
        trial.slip
        for trial in others
        if trial.score(fit, variance) > best.score(fit, variance) - RIVAL_MARGIN and not trial.holds(best)
    ]
    return Suspicion([best.slip, *rivals], chance, math.sqrt(gain)), best


def refit(fit: Fit, *changes: Changes, network: Network | None = None) -> Fit | None:
    """With other options, or with its own network mended. None if it cannot be adjusted so."""
    options = reduce(applied, changes, once_corrected(fit.options))
    selection = unless_refused(select, network or fit.selection.network, options)
    return unless_refused(fit_network, selection, options, fit.scale) if selection else None


def _tried(fit: Fit, tested: Tested) -> Trial | None:
    slip = slip_of(fit, tested)
    if not slip.error:
        return None
    if slip.kind in (*HEIGHTS, *OF_EVERY_DISTANCE) or (slip.kind == "control" and is_needed(fit, slip)):
        return _with_correction(fit, tested)
    without = refit(fit, slip.leaving_out)
    if not (without and without.equations) or (sizes := fit.dof - without.dof) <= 0:
        return None
    if sizes > 1 and tested.statistic < OWN_SHARE * (fit.chi2 - without.chi2):
        return None
    return Trial.of(_as_measured(without, slip), without, sizes, slip.leaving_out)


def _with_correction(fit: Fit, tested: Tested) -> Trial | None:
    """Again while that gains anything, as the first estimate of its size came from the bent network."""
    trial = None
    for _ in range(MOST_CORRECTIONS):
        mended = refit(fit, network=without_slip(fit, tested))
        if not (mended and mended.dof == fit.dof and uses_as_many(mended, fit)):
            return None
        trial = Trial.of(slip_of(fit, tested), mended, tested.rank, {})
        left = Search(mended).weigh([tested.hypothesis])
        del mended  # two at once would need too much memory
        if not left or left[0].statistic < trial.variance:
            break
        tested = tested._replace(error=tested.error + left[0].error)
    return trial


def uses_as_many(one: Fit, other: Fit) -> bool:
    return len(one.selection.measured) == len(other.selection.measured)


def _as_measured(without: Fit, slip: Slip) -> Slip:
    """The slip's size by the network that lacks it, and any simple mistake that explains that size."""
    positions = np.array(slip.measurements, np.intp) - 1
    errors = -without.misclosures(positions)
    positions, errors = positions[np.isfinite(errors)], errors[np.isfinite(errors)]
    if not len(positions):
        return slip
    own = without.selection.network.measurements.subset(positions, without.selection.place)
    slip = slip._replace(error=float(errors[0]), metres=float(in_metres(without, own, errors).max()))
    if own.kind[0] == LEVELLED:
        is_sign = abs(slip.error - 2 * own.value[0]) < FITS_WITHIN * MARK_SIGMA
        return slip._replace(kind="level_sign" if is_sign else "measurement")
    if (own.kind == ZENITH).all():  # many marks stand as high as another
        return slip
    if slip.kind not in ("measurement", "leg") or own.kind[0] in (DIRECTION, ANGLE):
        return _with_other_mark(without, slip, own)
    return slip


def _with_other_mark(without: Fit, slip: Slip, own: Measurements) -> Slip:
    selection, equations = without.selection, without.equations
    assert equations
    marks = (
        [selection.names.index(slip.station)] if slip.station else [*{int(own.end[0]), int(own.backsight[0])}]
    )
    reach = lengths(without.xyz - without.xyz[own.start[0]])
    near = np.argsort(reach)[:NEAREST_MARKS]
    near = near[selection.determined[near, 0] & ~np.isin(near, own.stations) & (reach[near] > GROSS)]
    for mark in marks:
        tried = own.subset(np.tile(np.arange(len(own)), len(near)))
        instead = {
            name: np.where(getattr(tried, name) == mark, np.repeat(near, len(own)), getattr(tried, name))
            for name in ("start", "end", "backsight")
        }
        tried = replace(tried, **instead)
        sigmas = np.hypot(
            equations.sigmas_of(tried), MARK_SIGMA / in_metres(without, tried, np.ones(len(tried)))
        )
        worst = (
            np.abs(equations.misclosures_at(without.solution, tried) / sigmas)
            .reshape(len(near), len(own))
            .max(axis=1)
        )
        if (worst < FITS_WITHIN).sum() == 1:
            other = selection.names[near[np.nanargmin(worst)]]
            kind = "set_up" if slip.kind == "set_up" else "target"
            return slip._replace(kind=kind, station=selection.names[mark], other_mark=other)
    return slip
