"""Fit a network with its scale factors as given, or estimate them (Förstner's iteration)."""

import numpy as np

from adjust.base.arrays import Array, diagonals, times, transposed
from adjust.base.errors import InputError, unless_refused
from adjust.base.messages import Message, Notice
from adjust.fitting.alone import baselines_alone
from adjust.fitting.corrections import once_corrected
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import Selection
from adjust.fitting.weighting import Scale, require_local_frames
from adjust.model.options import Options

MOST_PASSES = 60
CONVERGED = 1e-7
LARGEST_STEP = 3.0
"""In the logarithm of a factor, like the next two."""
RUNAWAY = 35.0
"""A factor of 10¹⁵: the iteration is not going to settle."""
LOPSIDED = 16.0
"""Between the two factors: past 10⁷, a stretched covariance loses its smaller axis to rounding."""


def fit_scaled(selection: Selection, options: Options) -> Fit:
    if not isinstance(options.scale, str):
        return fit_network(selection, options, Scale(options.scale, options.scale_vertical or options.scale))
    if scale := _of_baselines_alone(selection, options):
        return fit_network(selection, options, scale)
    fit = fit_network(selection, options, Scale())
    if not fit.dof or fit.exact or not _of_baselines(fit) > 0:
        raise InputError(Message("The scale factor cannot be estimated: the baselines leave no residuals."))
    if options.scale == "auto-hv":
        require_local_frames(fit.rotations)
    separate = options.scale == "auto-hv"

    def misfit(current: Fit) -> Array:
        factors = local_variance_factors(current) if separate else [_of_baselines(current)]
        return np.log(np.clip(np.nan_to_num(factors, nan=1e-3), 1e-12, None))

    # Broyden's method on logarithms. Its first step is exact when only baselines carry weight.
    error = misfit(fit)
    logs, slope = np.zeros(len(error)), -np.eye(len(error))
    step = np.full(len(error), np.log(max(_of_baselines(fit), 1e-12)))
    for _ in range(MOST_PASSES):
        if np.abs(error).max() < CONVERGED:
            return fit
        logs = logs + step
        if np.abs(logs).max() > RUNAWAY or np.ptp(logs) > LOPSIDED:
            break
        scale = Scale(float(np.exp(logs[0])), float(np.exp(logs[-1])))
        if not (rescaled := unless_refused(fit_network, selection, options, scale)):
            break  # the weights as given could be solved, so the factor has run too far
        fit, error, before = rescaled, misfit(rescaled), error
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


def _of_baselines_alone(selection: Selection, options: Options) -> Scale | None:
    """Where they close loops of their own, so that a slip in a traverse cannot hide in their factor."""
    if not len(selection.used_measurements):
        return None
    alone = baselines_alone(selection.network, selection, once_corrected(options))
    if not alone or not fit_network(alone.selection, alone.options, Scale()).dof:
        return None
    return fit_scaled(alone.selection, alone.options).scale


def _of_baselines(fit: Fit) -> float:
    """The variance factor of all that is not a measurement."""
    solution = fit.solution
    redundancy = fit.dof - solution.row_redundancies.sum()
    chi2 = fit.chi2 - solution.row_weights @ solution.row_residuals**2
    return float(chi2 / redundancy) if redundancy > 1e-6 and len(fit.selection.used) else np.nan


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


def scale_notices(fit: Fit) -> list[Notice]:
    estimated = Message(
        "The scale factors ({horizontal:.4g} horizontal, {vertical:.4g} vertical) were estimated from "
        "these data, so the global test passes by construction and proves nothing.",
        **fit.scale._asdict(),
    )
    return [Notice("scale_estimated", estimated)] if isinstance(fit.options.scale, str) else []
