"""Tests and reliability of each observation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Mask, diagonals, rotated, sigmas, times
from adjust.base.messages import Message, Notice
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
UNCONTROLLED = 0.01
_CLASS_BOUNDS = (UNCONTROLLED, 0.1, 0.3)
STATUSES = {
    "passed": words.PASSED,
    "flagged": words.FLAGGED,
    "uncontrolled": words.UNCONTROLLED,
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
    def of(cls, options: Options, observations: int, dof: int) -> "Criteria":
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
    flagged: Mask
    controllability: Array
    status: Array

    @classmethod
    def of(cls, fit: Fit) -> "Outliers":
        reliability, weighted = fit.reliability, fit.solution.weighted_residuals
        rotations = fit.observation_rotations
        criteria = Criteria.of(fit.options, len(fit.observations), fit.dof)
        w, t3, blunder = outlier_statistics(weighted, reliability.sensitivity, reliability.floor)
        where_testable = np.where(np.isfinite(t3), 1.0, np.nan)[:, None]
        w_enu = times(rotations, weighted) / (
            sigmas(rotated(rotations, reliability.sensitivity)) * where_testable
        )
        shift = distributions.detectable_shift(criteria.alpha0, fit.options.power)
        mdb = shift / (sigmas(reliability.sensitivity) * where_testable)
        factor = np.nan if fit.exact or not fit.chi2 else fit.variance_factor
        redundancy = diagonals(reliability.redundancy)
        # The mean does not depend on the axes, where one term of a correlated baseline does.
        grade = np.digitize(redundancy.mean(axis=1), _CLASS_BOUNDS)
        flagged = criteria.flags(w, t3, factor)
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
            flagged=flagged,
            controllability=np.array(list(CONTROLLABILITY), object)[grade],
            status=np.select([flagged, grade == 0], ["flagged", "uncontrolled"], "passed").astype(object),
        )


def uncontrolled_notices(fit: Fit, outliers: Outliers) -> list[Notice]:
    used = fit.selection.used
    uncontrolled = used[outliers.status[: len(used)] == "uncontrolled"]
    unseen = Message(
        "Nothing checks these baselines, so an error in them would go straight into the coordinates: "
        "{numbers}.",
        numbers=(uncontrolled + 1).tolist(),
    )
    return [Notice("uncontrolled", unseen)] if fit.dof and len(uncontrolled) else []
