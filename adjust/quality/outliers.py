"""Tests and reliability of each observation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index, Mask, diagonals, rotated, sigmas, times
from adjust.base.messages import Message, Notice, Sentences
from adjust.core import distributions
from adjust.core.reliability import outlier_statistics
from adjust.fitting.fit import Fit
from adjust.model.options import Options

CONTROLLABILITY = {
    "none": Message("none"),
    "poor": Message("poor"),
    "sufficient": Message("sufficient"),
    "good": Message("good"),
}
WHOLE_NETWORK_LEVEL = 0.001
"""The chance that anything at all stands out in a network whose errors are normal."""
UNCONTROLLED = 0.01
_CLASS_BOUNDS = (UNCONTROLLED, 0.1, 0.3)
STATUSES = {
    "passed": words.PASSED,
    "flagged": words.FLAGGED,
    "uncontrolled": words.UNCONTROLLED,
    "suspect": words.SUSPECT,
    "untestable": words.UNTESTABLE,
    "excluded": Message("excluded"),
    "removed": words.REMOVED,
}


class Criteria(NamedTuple):
    """Critical values of the chosen test: of one component, and of a whole vector."""

    alpha0: float
    component: float
    vector: float
    studentised: bool

    @classmethod
    def of(cls, options: Options, observations: float, dof: int) -> "Criteria":
        """A measurement is a third of one of the `observations`, which are vectors."""
        alpha0 = options.alpha0
        if isinstance(alpha0, str):
            alpha0 = -math.expm1(math.log1p(-options.alpha) / (3 * observations))
        if options.test == "baarda":
            return cls(
                alpha0, distributions.normal_critical(alpha0), distributions.chi2_critical(alpha0, 3), False
            )
        component, vector = (distributions.studentised_critical(alpha0, rank, dof) for rank in (1, 3))
        return cls(alpha0, math.sqrt(component), vector, True)

    def flags(self, w: Array, t3: Array, variance_factor: float) -> Mask:
        factor = variance_factor if self.studentised else 1.0
        return (np.abs(w) > self.component * math.sqrt(factor)).any(axis=1) | (t3 > self.vector * factor)


@dataclass(frozen=True)
class Outliers:
    """One row for each observation: the used baselines, then the weighted control. NaN if untestable."""

    criteria: Criteria
    w: Array
    w_enu: Array
    tau: Array
    tau_enu: Array
    t3: Array
    blunder: Array
    redundancy: Array
    mdb: Array
    mdb_shift: Array
    mdb_enu: Array
    """The bias that the test in use catches, at the reported precision. `mdb` trusts the stated sigmas."""
    flagged: Mask
    controllability: Array
    status: Array
    """What the tests alone say. The diagnosis may make more observations `suspect`."""

    @classmethod
    def of(cls, fit: Fit) -> "Outliers":
        reliability, weighted = fit.reliability, fit.solution.weighted_residuals
        rotations = fit.observation_rotations
        criteria = Criteria.of(fit.options, len(fit.observations) + len(fit.selection.measured) / 3, fit.dof)
        w, t3, blunder = outlier_statistics(weighted, reliability.sensitivity, reliability.floor)
        where_testable = np.where(np.isfinite(t3), 1.0, np.nan)[:, None]
        local_sensitivity = sigmas(rotated(rotations, reliability.sensitivity)) * where_testable
        w_enu = times(rotations, weighted) / local_sensitivity
        shift = distributions.detectable_shift(criteria.alpha0, fit.options.power)
        mdb = shift / (sigmas(reliability.sensitivity) * where_testable)
        factor = np.nan if fit.exact or not fit.chi2 else fit.variance_factor
        redundancy = diagonals(reliability.redundancy)
        # The mean does not depend on the axes, where one term of a correlated baseline does.
        grade = np.digitize(redundancy.mean(axis=1), _CLASS_BOUNDS)
        flagged = criteria.flags(w, t3, factor)
        # In a lone loop, or with no residuals, tau divides a misfit by itself.
        powerless = criteria.studentised and (fit.dof <= 3 or fit.exact)
        states = {
            "flagged": flagged,
            "suspect": criteria.flags(w_enu, t3, factor),  # the report shows these, so none of them may pass
            "uncontrolled": grade == 0,
            "untestable": np.full(len(w), powerless),
        }
        return cls(
            criteria=criteria,
            w=w,
            w_enu=w_enu,
            tau=w / np.sqrt(factor),
            tau_enu=w_enu / np.sqrt(factor),
            t3=t3,
            blunder=blunder,
            redundancy=redundancy,
            mdb=mdb,
            mdb_shift=mdb * reliability.unit_shift,
            mdb_enu=_detectable(fit, criteria) / local_sensitivity,
            flagged=flagged,
            controllability=np.array(list(CONTROLLABILITY), object)[grade],
            status=np.select(list(states.values()), list(states), "passed").astype(object),
        )


def _detectable(fit: Fit, criteria: Criteria) -> float:
    """The bias that the vector test catches, in stated sigmas. That test sees every direction."""
    others = fit.dof - 3 if criteria.studentised else math.inf
    if others <= 0 or not fit.covariance_scale:
        return math.nan
    squared = distributions.detectable_form(criteria.alpha0, 3, others, fit.options.power)
    return math.sqrt(squared * fit.covariance_scale)


def beyond_chance(fit: Fit, outliers: Outliers) -> Index:
    """Those that fail the vector test even when it allows for how many there are, the worst first."""
    testable = int(np.isfinite(outliers.t3).sum())
    if not testable or fit.exact:
        return np.empty(0, np.intp)
    critical = distributions.studentised_critical(WHOLE_NETWORK_LEVEL / testable, 3, fit.dof)
    rows = np.flatnonzero(outliers.t3 > critical * fit.variance_factor)
    return rows[np.argsort(-outliers.t3[rows], kind="stable")]


def uncontrolled_notices(fit: Fit, outliers: Outliers, looped: Mask) -> list[Notice]:
    """A baseline can have no redundancy to speak of, and still be `looped`."""
    numbers = fit.selection.used + 1
    uncontrolled = outliers.status[: len(numbers)] == "uncontrolled"
    alone, weakly = numbers[uncontrolled & ~looped].tolist(), numbers[uncontrolled & looped].tolist()
    unseen = Message(
        "Nothing checks these baselines, so an error in them would go straight into the coordinates: "
        "{numbers}.",
        numbers=alone,
    )
    uncorrected = Message(
        "Only much poorer baselines, or a check point, check these. A gross error in them would show, but "
        "would still go into the coordinates: {numbers}.",
        numbers=weakly,
    )
    said = Sentences(unseen if alone else None, uncorrected if weakly else None)
    return [Notice("uncontrolled", said)] if fit.dof and said.parts else []
