"""Recognise sigmas that were typed in the wrong unit, or under the wrong heading.

Each slip is claimed only if the sigmas are not believable as they stand, and are once it is undone.
"""

import math

import numpy as np

from adjust.advice.findings import Finding, Remedy
from adjust.base.arrays import sigmas
from adjust.base.messages import Message
from adjust.core.distributions import chi2_critical
from adjust.fitting.fit import Fit

BELIEVABLE = 0.1, 40.0
"""True over stated sigmas: from very cautious ones to a very optimistic processor."""
LARGEST_SIGMA = 0.1
"""Metres. No carrier-phase processor reports more as a rule."""
LARGEST_VARIANCE = 4e-4
"""The variance of a sigma of 20 mm. Sigmas under 0.4 mm are ordinary too, so this alone proves nothing."""
BEYOND_A_PROCESSOR, BEYOND_A_TYPED_SHEET = 90.0, 45.0
"""True over stated sigmas that optimism does not reach. A sheet with no correlations was typed by hand,
which is where variances get into the sigma columns."""
NOT_CAUTIOUS = 0.5
"""A processor's variances, read as such, are at most twice too large in their roots."""
ROOT_OF_A_SIGMA = 0.02
"""Metres: what a sigma of 0.4 mm reads as under a covariance heading."""
FAR_TOO_CAUTIOUS = 0.3


def wrong_unit(fit: Fit, factor: float, dof: int) -> Finding | None:
    """`factor` is the variance factor with the faults taken out."""
    options, baselines = fit.options, fit.selection.network.baselines
    if options.weights == "length" or options.sigma_unit != "m" or baselines.reweighted:
        return None
    given = baselines.covariances[fit.selection.used]
    typical = float(np.median(sigmas(given)))
    true = math.sqrt(factor) * float(np.median(sigmas(fit.observations.whole_covariances[: len(given)])))
    ratio = true / typical
    lowest, highest = BELIEVABLE

    if typical > LARGEST_SIGMA and lowest < 1e3 * ratio < highest and not _as_covariances(fit, typical, true):
        message = Message(
            "The sigmas seem to be typed in millimetres: the typical one reads {typical:.3g} m, about "
            "{ratio:.0f} times what the residuals show.",
            typical=typical,
            ratio=1 / ratio,
        )
        return _finding("sigmas_in_mm", message, Message("Read the sigmas as millimetres"), "mm", ratio)

    optimism = BEYOND_A_PROCESSOR if given[:, 0, 1].any() else BEYOND_A_TYPED_SHEET
    at_least = ratio * math.sqrt(dof / chi2_critical(0.05, dof))  # one unlucky loop must not decide
    if (
        typical < LARGEST_VARIANCE
        and at_least > optimism
        and NOT_CAUTIOUS < true / math.sqrt(typical) < highest
    ):
        message = Message(
            "The sigma columns seem to hold variances: the typical one reads {typical:.2g} mm, while the "
            "residuals show about {true:.1f} mm. Its square root is {root:.1f} mm.",
            typical=1e3 * typical,
            true=1e3 * true,
            root=1e3 * math.sqrt(typical),
        )
        return _finding(
            "sigmas_as_variances", message, Message("Read the sigmas as variances"), "variance", ratio
        )

    if _as_covariances(fit, typical, true):
        message = Message(
            "The covariance columns seem to hold sigmas: as variances they mean {typical:.0f} mm, while the "
            "residuals show about {true:.1f} mm. As sigmas they are {sigma:.1f} mm.",
            typical=1e3 * typical,
            true=1e3 * true,
            sigma=1e3 * typical**2,
        )
        return _finding(
            "sigmas_as_covariances", message, Message("Read the variances as sigmas"), "sigma", ratio
        )
    return None


def _as_covariances(fit: Fit, typical: float, true: float) -> bool:
    if fit.selection.network.baselines.from_sigmas[fit.selection.used].any():
        return False
    as_sigma = typical**2
    plausible = typical > ROOT_OF_A_SIGMA and as_sigma < LARGEST_SIGMA
    return plausible and true / typical < FAR_TOO_CAUTIOUS and NOT_CAUTIOUS < true / as_sigma < BELIEVABLE[1]


def _finding(cause: str, message: Message, label: Message, unit: str, ratio: float) -> Finding:
    remedy = Remedy.setting(label, sigma_unit=unit, scale=1.0)
    return Finding(cause, message, [remedy], size=ratio, certain={"sigma_unit": unit})
