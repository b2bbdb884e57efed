"""Error ellipses and ellipsoids."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array


class Ellipses(NamedTuple):
    major: Array
    minor: Array
    azimuth: Array
    """Of the major axis, in degrees clockwise from north, from 0 to 180."""

    def outlines(self, points: int = 48) -> Array:
        """Return (ellipses, points + 1, 2) east and north offsets, closed and anticlockwise."""
        angle = np.arange(points + 1) % points * 2 * np.pi / points
        along, across = self.major[:, None] * np.cos(angle), self.minor[:, None] * np.sin(angle)
        sine, cosine = np.sin(np.radians(self.azimuth))[:, None], np.cos(np.radians(self.azimuth))[:, None]
        return np.stack([along * sine - across * cosine, along * cosine + across * sine], axis=-1)

    def scaled(self, factor: float) -> "Ellipses":
        return Ellipses(self.major * factor, self.minor * factor, self.azimuth)


def standard_ellipses(local_covariances: Array) -> Ellipses:
    """Return the 39.4 % horizontal ellipses of (…, 3, 3) covariances in east, north, up."""
    east, north, cross = local_covariances[:, 0, 0], local_covariances[:, 1, 1], local_covariances[:, 0, 1]
    mean, spread = (east + north) / 2, np.hypot((east - north) / 2, cross)
    azimuth = np.degrees(np.arctan2(2 * cross, north - east) / 2) % 180
    circle = spread <= 1e-9 * mean  # its direction would be rounding noise
    return Ellipses(
        major=np.sqrt(np.maximum(mean + spread, 0)),
        minor=np.sqrt(np.maximum(mean - spread, 0)),
        azimuth=np.where(circle | (azimuth >= 180), 0.0, azimuth),
    )


def ellipsoid_axes(covariances: Array) -> Array:
    """Return the semi-axes of the standard ellipsoids, largest first."""
    return np.sqrt(np.maximum(np.linalg.eigvalsh(covariances), 0))[:, ::-1]
