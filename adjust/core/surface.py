"""Fit an offset, and a tilt if the data show one, to what benchmarks leave of a geoid model."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Mask, lengths
from adjust.core.distributions import f_critical

LEVEL = 0.05
FEWEST_FOR_A_TILT = 5
"""A plane takes three, and with one to spare any wrong height would pass for a tilt."""
THINNEST = 0.05
"""Benchmarks along a road say nothing of the tilt across it. This is their least width over their length."""
LEAST_SIGMA = 0.01
"""Metres. A few benchmarks may agree better than this, but only by luck."""


@dataclass(frozen=True)
class Surface:
    centre: Array
    terms: Array
    """The offset at the centre, then the slopes to the east and north if there is a tilt."""
    cofactors: Array
    residuals: Array
    left_out: Array
    """Each residual as it would be from a fit without that benchmark."""

    @property
    def tilted(self) -> bool:
        return len(self.terms) > 1

    @property
    def dof(self) -> int:
        return len(self.residuals) - len(self.terms)

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / self.dof)) if self.dof else 0.0

    def at(self, places: Array) -> Array:
        return _design(places - self.centre, self.tilted) @ self.terms

    def sigmas_at(self, places: Array, slope: float) -> Array:
        """Of a new point. `slope` is the tilt that may be there when none was fitted."""
        design = _design(places - self.centre, self.tilted)
        leverage = ((design @ self.cofactors) * design).sum(axis=1)
        unseen = 0.0 if self.tilted else slope * lengths(places - self.centre)
        return np.sqrt(max(self.sigma, LEAST_SIGMA) ** 2 * (1 + leverage) + unseen**2)


def misfitting(places: Array, values: Array, slope: float) -> Mask:
    """Set aside, one by one, each benchmark that the others cannot predict. Most must remain."""
    used = np.ones(len(values), bool)
    while used.sum() > max(2, len(values) / 2 + 1):
        rows = np.flatnonzero(used)
        worst = int(np.nanargmax(_misfits(_richest(places[rows], values[rows]))))
        others = np.delete(rows, worst)
        rest = fit_surface(places[others], values[others])
        here = places[rows[[worst]]]
        ratio = float(((values[rows[worst]] - rest.at(here)) / rest.sigmas_at(here, slope))[0])
        if ratio**2 <= f_critical(LEVEL / len(rows), 1, rest.dof):  # the worst of many, so Bonferroni's level
            break
        used[rows[worst]] = False
    return ~used


def _design(offsets: Array, tilted: bool) -> Array:
    return np.c_[np.ones(len(offsets)), offsets][:, : 3 if tilted else 1]


def _fitted(places: Array, values: Array, tilted: bool) -> Surface:
    centre = places.mean(axis=0)
    design = _design(places - centre, tilted)
    cofactors = np.linalg.inv(design.T @ design)
    terms = cofactors @ design.T @ values
    residuals, redundancy = values - design @ terms, 1 - ((design @ cofactors) * design).sum(axis=1)
    return Surface(
        centre, terms, cofactors, residuals, residuals / np.where(redundancy > 1e-9, redundancy, np.nan)
    )


def _richest(places: Array, values: Array) -> Surface:
    if len(values) < FEWEST_FOR_A_TILT:
        return _fitted(places, values, tilted=False)
    length, width = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    return _fitted(places, values, tilted=bool(width > THINNEST * length))


def fit_surface(places: Array, values: Array) -> Surface:
    """`places` are east and north. A tilt is kept if it explains more than chance would, by an F test."""
    level, plane = _fitted(places, values, tilted=False), _richest(places, values)
    gain = level.residuals @ level.residuals - plane.residuals @ plane.residuals
    significant = plane.tilted and gain / 2 > f_critical(LEVEL, 2, plane.dof) * max(plane.sigma, 1e-4) ** 2
    return plane if significant else level


def _misfits(surface: Surface) -> Array:
    """How much the sum of squares would fall without each benchmark."""
    return surface.residuals * surface.left_out
