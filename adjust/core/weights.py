"""Stochastic models of the baselines. All covariances are (baselines, 3, 3), geocentric, in m²."""

import numpy as np

from adjust.base.arrays import Array, diagonals, lengths, transposed
from adjust.core.observations import Cross
from adjust.geodesy.coordinates import local_stretch


def by_length(vectors: Array, constant_mm: float, ppm: float) -> Array:
    variance = (constant_mm / 1e3) ** 2 + (ppm / 1e6 * lengths(vectors)) ** 2
    return variance[:, None, None] * np.eye(3)


def stretched(covariances: Array, cross: Cross, stretch: Array) -> tuple[Array, Cross]:
    """Return the covariances of the baselines after each is multiplied by its matrix `stretch`."""
    between = stretch[cross.first] @ cross.blocks @ transposed(stretch[cross.second])
    return stretch @ covariances @ transposed(stretch), Cross(cross.first, cross.second, between)


def variances_as_sigmas(covariances: Array) -> Array:
    """The stretch that mends sigma columns which were filled with variances."""
    return diagonals(covariances)[:, :, None] ** -0.25 * np.eye(3)


def sigmas_as_variances(covariances: Array) -> Array:
    """The stretch that mends variance columns which were filled with sigmas."""
    return diagonals(covariances)[:, :, None] ** 0.5 * np.eye(3)


def scaled(covariances: Array, cross: Cross, factors: Array) -> tuple[Array, Cross]:
    """Multiply each baseline's covariance by its own factor, keeping the correlations."""
    between = np.sqrt(factors[cross.first] * factors[cross.second])[:, None, None]
    return covariances * factors[:, None, None], Cross(cross.first, cross.second, cross.blocks * between)


def set_up_error(rotations: Array, centring_mm: float, height_mm: float) -> Array:
    """The covariance of setting an antenna over the stations with these local frames."""
    return local_stretch(rotations, centring_mm**2, centring_mm**2, height_mm**2) / 1e6
