"""Tests and reliability of each measurement, and the variance factor of each kind."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, diagonals, sums_by
from adjust.base.messages import Message
from adjust.core import distributions
from adjust.core.terrestrial import KINDS
from adjust.fitting.fit import Fit
from adjust.quality.outliers import UNCONTROLLED, Criteria

KIND_TITLES = dict(
    zip(
        (*KINDS, "baseline"),
        (
            Message("directions"),
            Message("angles"),
            Message("zenith angles"),
            Message("slope distances"),
            Message("horizontal distances"),
            Message("levelled differences"),
            Message("baselines"),
        ),
        strict=True,
    )
)
LEAST_KIND_REDUNDANCY = 3.0
"""With less, a variance factor could be off by ten times."""


@dataclass(frozen=True)
class MeasurementTests:
    """One row for each used measurement, in radians or metres. NaN where nothing checks it."""

    residual: Array
    sigma: Array
    redundancy: Array
    w: Array
    tau: Array
    blunder: Array
    mdb: Array
    """Baarda's, which trusts the stated sigmas."""
    detectable: Array
    """The error that the test in use catches, at the reported precision."""
    flagged: Mask
    status: Array

    @classmethod
    def of(cls, fit: Fit, criteria: Criteria) -> "MeasurementTests":
        own, solution = slice(len(fit.selection.measured)), fit.solution
        residual, sigma = solution.row_residuals[own], solution.row_weights[own] ** -0.5
        redundancy = solution.row_redundancies[own]
        checked = np.where(redundancy > 0, redundancy, np.nan)
        w = residual / (sigma * np.sqrt(checked))
        tau = w / math.sqrt(np.nan if fit.exact or not fit.chi2 else fit.variance_factor)
        flagged = np.abs(tau if criteria.studentised else w) > criteria.component
        of_error, power = sigma / np.sqrt(checked), fit.options.power
        others = fit.dof - 1 if criteria.studentised else math.inf
        is_powerless = others <= 0 or (criteria.studentised and fit.exact)
        squared = (
            math.nan
            if is_powerless or not len(w)
            else distributions.detectable_form(criteria.alpha0, 1, others, power)
        )
        states = {
            "flagged": flagged,
            "uncontrolled": redundancy < UNCONTROLLED,
            "untestable": np.full(len(w), is_powerless),
        }
        return cls(
            residual=residual,
            sigma=sigma,
            redundancy=redundancy,
            w=w,
            tau=tau,
            blunder=-residual / checked,
            mdb=distributions.detectable_shift(criteria.alpha0, power) * of_error,
            detectable=math.sqrt(squared * fit.covariance_scale) * of_error,
            flagged=flagged,
            status=np.select(list(states.values()), list(states), "passed").astype(object),
        )


class KindFactors(NamedTuple):
    """Of each kind that is used, the baselines last."""

    kind: list[str]
    observations: Index
    redundancy: Array
    factor: Array
    """Its share of χ² over its redundancy. NaN where that is too little."""


def kind_factors(fit: Fit) -> KindFactors:
    solution, kind, used = fit.solution, fit.selection.measured.kind, len(fit.selection.used)
    own = slice(len(kind))
    of_control = diagonals(fit.reliability.redundancy[used:]).sum()
    of_baselines = max(fit.dof - solution.row_redundancies.sum() - of_control, 0.0)
    chi2 = sums_by(kind, (solution.row_weights * solution.row_residuals**2)[own], len(KINDS))
    chi2 = np.r_[chi2, (solution.residuals[:used] * solution.weighted_residuals[:used]).sum()]
    redundancy = np.r_[sums_by(kind, solution.row_redundancies[own], len(KINDS)), of_baselines]
    counts = np.r_[np.bincount(kind, minlength=len(KINDS)), 3 * used]
    factor = chi2 / np.where(redundancy >= LEAST_KIND_REDUNDANCY, redundancy, np.nan)
    present = np.flatnonzero(counts)
    return KindFactors(
        [list(KIND_TITLES)[k] for k in present], counts[present], redundancy[present], factor[present]
    )
