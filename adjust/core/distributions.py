"""Quantiles and tail areas, from `scipy.special`: `scipy.stats` takes a second to import."""

import math

import numpy as np
from scipy import special

from adjust.base.arrays import Array

AS_GOOD_AS_KNOWN = 10_000
"""Degrees of freedom past which an estimated variance changes a detectable bias by under 0.1 %."""
LARGEST_SOLVED = 3000.0
"""SciPy's search for a non-centrality gives up at 10,000."""


def normal_critical(alpha: float) -> float:
    """The value that |z| exceeds with probability `alpha`."""
    return float(-special.ndtri(alpha / 2))


def chi2_critical(alpha: float, dof: float) -> float:
    """The value that χ² exceeds with probability `alpha`."""
    return float(special.chdtri(dof, alpha))


def chi2_tail(statistic: float, dof: float) -> float:
    return float(special.chdtrc(dof, max(statistic, 0.0)))


def chi2_density(statistic: Array, dof: float) -> Array:
    half = dof / 2
    return np.exp(special.xlogy(half - 1, statistic / 2) - statistic / 2 - special.gammaln(half)) / 2


def f_critical(alpha: float, numerator: float, denominator: float) -> float:
    share = float(special.betaincinv(denominator / 2, numerator / 2, alpha))
    return denominator / numerator * (1 - share) / share


def f_tail(statistic: float, numerator: float, denominator: float) -> float:
    return float(special.fdtrc(numerator, denominator, max(statistic, 0.0)))


def studentised_critical(alpha: float, rank: int, dof: int) -> float:
    """The critical value of a `rank`-dimensional statistic divided by the variance factor.

    The statistic's share of χ² follows a beta distribution. At rank 1 this is Pope's tau, squared.
    """
    if dof <= rank:
        return math.inf
    return dof * (1 - float(special.betaincinv((dof - rank) / 2, rank / 2, alpha)))


def detectable_shift(alpha: float, power: float) -> float:
    """Baarda's δ₀: how many sigmas a bias must reach to be caught with this power."""
    return normal_critical(alpha) + float(special.ndtri(power))


def noncentrality(critical: float, dof: int, power: float) -> float:
    """The λ at which a non-central χ² exceeds `critical` with probability `power`."""
    return float(special.chndtrinc(critical, dof, 1 - power))


def critical_form(alpha: float, rank: int, variance_dof: float) -> float:
    """The critical value of a `rank`-dimensional quadratic form, over a variance that has this many
    degrees of freedom. They are infinite if the variance is known."""
    if math.isinf(variance_dof):
        return chi2_critical(alpha, rank)
    return rank * f_critical(alpha, rank, variance_dof)


def detectable_form(alpha: float, rank: int, variance_dof: float, power: float) -> float:
    """The λ, the squared size in sigmas, at which a bias fails that test with probability `power`."""
    if variance_dof > AS_GOOD_AS_KNOWN:
        return noncentrality(chi2_critical(alpha, rank), rank, power)
    critical = critical_form(alpha, rank, variance_dof)
    # A very large bias is measured well, so only the luck of the estimated variance decides.
    by_luck_alone = critical * chi2_critical(1 - power, variance_dof) / variance_dof
    if by_luck_alone > LARGEST_SOLVED:
        return by_luck_alone
    return float(special.ncfdtrinc(rank, variance_dof, 1 - power, critical / rank))


def confidence_factor(confidence: float, dimensions: int, variance_dof: float = math.inf) -> float:
    """What multiplies a standard interval, ellipse or ellipsoid to hold this confidence.

    With a known variance these are the roots of χ². With an estimated one they are Student's t
    and √(2F), which are wider.
    """
    return math.sqrt(critical_form(1 - confidence, dimensions, variance_dof))
