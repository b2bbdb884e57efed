"""Fit a network with its scale factors as given, or estimate them (Förstner's iteration)."""

import numpy as np

from adjust.arrays import Array, diagonals, times, transposed
from adjust.errors import InputError
from adjust.fit import Fit
from adjust.messages import Message
from adjust.options import Options
from adjust.selection import Selection
from adjust.weighting import Scale, require_local_frames

MOST_PASSES = 60
CONVERGED = 1e-7
LARGEST_STEP = 3.0
"""In the logarithm of a factor."""


def fit_scaled(selection: Selection, options: Options) -> Fit:
    if not isinstance(options.scale, str):
        return Fit(selection, options, Scale(options.scale, options.scale_vertical or options.scale))
    fit = Fit(selection, options, Scale())
    if not fit.dof or fit.exact:
        raise InputError(Message("The scale factor cannot be estimated: the baselines leave no residuals."))
    if options.scale == "auto-hv":
        require_local_frames(fit.rotations)
    separate = options.scale == "auto-hv"

    def misfit(current: Fit) -> Array:
        factors = local_variance_factors(current) if separate else [current.variance_factor]
        return np.log(np.clip(np.nan_to_num(factors, nan=1e-3), 1e-12, None))

    # Broyden's method on logarithms. Its first step is exact when only baselines carry weight.
    error = misfit(fit)
    logs, slope = np.zeros(len(error)), -np.eye(len(error))
    step = np.full(len(error), np.log(fit.variance_factor))
    for _ in range(MOST_PASSES):
        if np.abs(error).max() < CONVERGED:
            return fit
        logs = logs + step
        if np.abs(logs).max() > 35 or np.ptp(logs) > 16:
            break
        fit = Fit(selection, options, Scale(float(np.exp(logs[0])), float(np.exp(logs[-1]))))
        error, before = misfit(fit), error
        if step.any():
            slope += np.outer(error - before - slope @ step, step) / (step @ step)
        step = -np.linalg.lstsq(slope, error, rcond=None)[0]
        if step @ error <= 0:
            slope, step = -np.eye(len(error)), error
        step = step * min(1.0, LARGEST_STEP / max(np.abs(step).max(), 1e-300))
    raise InputError(
        Message(
            "No scale factor on the baselines brings the variance factor to 1. The control's sigmas or the "
            "set-up errors decide it, or there is too little redundancy. Give the scale as a number."
        )
    )


def local_variance_factors(fit: Fit) -> tuple[float, float]:
    """The baselines' horizontal and vertical variance factors: each one's share of χ² over its redundancy."""
    baselines = slice(len(fit.selection.used))
    up = fit.observation_rotations[baselines, 2]
    residuals, weighted = fit.solution.residuals[baselines], fit.solution.weighted_residuals[baselines]
    redundancy = fit.reliability.redundancy[baselines]
    vertical = ((up * residuals).sum(axis=1) * (up * weighted).sum(axis=1)).sum()
    vertical_share = (times(transposed(redundancy), up) * up).sum()
    horizontal, horizontal_share = (
        (residuals * weighted).sum() - vertical,
        diagonals(redundancy).sum() - vertical_share,
    )
    if not min(vertical_share, horizontal_share) > 1e-6:
        return np.nan, np.nan
    return float(horizontal / horizontal_share), float(vertical / vertical_share)
