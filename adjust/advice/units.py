"""Recognise sigmas that were typed in the wrong unit."""

import math

import numpy as np

from adjust.advice.findings import Finding, Remedy
from adjust.base.arrays import sigmas
from adjust.base.messages import Message
from adjust.fitting.fit import Fit

LARGEST_SIGMA = 0.1
"""Metres. No carrier-phase processor reports more as a rule."""
MILLIMETRE_RATIOS = (1e-4, 5e-3)
"""True over stated sigmas, if millimetres were read as metres: 0.001, give or take the usual optimism."""
LARGEST_VARIANCE = 4e-4
"""The variance of a sigma of 20 mm. A column of larger figures holds sigmas."""
SMALLEST_SIGMA = 5e-5
"""Metres. Processors seldom report less, so a column under this is the likelier to hold variances."""
LOWEST_FACTOR, HIGHEST_FACTOR, HIGHEST_FACTOR_IF_TINY = 0.05, 10, 100
"""The variance factors that would be believable, once the column is read as variances."""


def wrong_unit(fit: Fit, factor: float) -> Finding | None:
    options = fit.options
    if options.weights == "length" or options.sigma_unit != "m":
        return None
    given = fit.selection.network.baselines.covariances[fit.selection.used]
    typical = float(np.median(sigmas(given)))
    ratio = math.sqrt(factor * fit.scale.horizontal)  # as if no scale had been applied
    if typical > LARGEST_SIGMA and MILLIMETRE_RATIOS[0] < ratio < MILLIMETRE_RATIOS[1]:
        message = Message(
            "The sigmas seem to be typed in millimetres: the typical one reads {typical:.3g} m, about "
            "{ratio:.0f} times what the residuals show.",
            typical=typical,
            ratio=1 / ratio,
        )
        remedy = Remedy.setting(Message("Read the sigmas as millimetres"), sigma_unit="mm", scale=1.0)
        return Finding("sigmas_in_mm", message, [remedy], size=ratio)
    factor_as_variances = ratio**2 * typical
    highest = HIGHEST_FACTOR_IF_TINY if typical < SMALLEST_SIGMA else HIGHEST_FACTOR
    if typical < LARGEST_VARIANCE and LOWEST_FACTOR < factor_as_variances < highest:
        message = Message(
            "The sigma columns seem to hold variances: the typical one reads {typical:.2g} mm, while its "
            "square root, {root:.1f} mm, is near what the residuals show.",
            typical=1e3 * typical,
            root=1e3 * math.sqrt(typical),
        )
        remedy = Remedy.setting(Message("Read the sigmas as variances"), sigma_unit="variance", scale=1.0)
        return Finding("sigmas_as_variances", message, [remedy], size=ratio)
    return None
