"""Geocentric, geodetic and local coordinates."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Mask, lengths, rotated, transposed

FOOT = 0.3048
"""Metres in the international foot."""
HIGHEST = 100_000.0
"""Metres from the ellipsoid beyond which a point is taken to be in some arbitrary system."""


class Ellipsoid(NamedTuple):
    semi_major: float
    flattening: float

    @property
    def eccentricity2(self) -> float:
        return self.flattening * (2 - self.flattening)


GRS80 = Ellipsoid(6378137.0, 1 / 298.257222101)


def to_geocentric(geodetic: Array, ellipsoid: Ellipsoid = GRS80) -> Array:
    """Convert (…, 3) latitude, longitude and height to X, Y, Z."""
    lat, lon, height = np.radians(geodetic[..., 0]), np.radians(geodetic[..., 1]), geodetic[..., 2]
    normal = ellipsoid.semi_major / np.sqrt(1 - ellipsoid.eccentricity2 * np.sin(lat) ** 2)
    from_axis = (normal + height) * np.cos(lat)
    z = (normal * (1 - ellipsoid.eccentricity2) + height) * np.sin(lat)
    return np.stack([from_axis * np.cos(lon), from_axis * np.sin(lon), z], axis=-1)


def to_geodetic(xyz: Array, ellipsoid: Ellipsoid = GRS80) -> Array:
    """Convert (…, 3) X, Y, Z to latitude, longitude and height; NaN far from the surface."""
    x, y, z = xyz[..., 0], xyz[..., 1], xyz[..., 2]
    a, e2 = ellipsoid.semi_major, ellipsoid.eccentricity2
    from_axis = np.hypot(x, y)
    lat = np.arctan2(z, from_axis * (1 - e2))
    for _ in range(5):  # each pass gains more than two digits
        sine = np.sin(lat)
        lat = np.arctan2(z + e2 * a * sine / np.sqrt(1 - e2 * sine**2), from_axis)
    height = from_axis * np.cos(lat) + z * np.sin(lat) - a * np.sqrt(1 - e2 * np.sin(lat) ** 2)
    geodetic = np.stack([np.degrees(lat), np.degrees(np.arctan2(y, x)), height], axis=-1)
    return np.where((np.abs(height) <= HIGHEST)[..., None], geodetic, np.nan)


def on_earth(geodetic: Array) -> Mask:
    return np.isfinite(geodetic[..., 0])


def local_rotations(geodetic: Array) -> Array:
    """Return the (…, 3, 3) matrices whose rows are east, north and up."""
    lat, lon = np.radians(geodetic[..., 0]), np.radians(geodetic[..., 1])
    east = [-np.sin(lon), np.cos(lon), 0 * lon]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.stack([*east, *north, *up], axis=-1).reshape(*lat.shape, 3, 3)


def up_at(xyz: Array) -> Array:
    """The unit normal to the ellipsoid: the way a tripod or a pole stands."""
    return local_rotations(to_geodetic(xyz))[..., 2, :]


def plan_distances(origins: Array, others: Array) -> Array:
    """Heights are left out, as one may be an antenna's or above sea level."""
    up, apart = up_at(origins), others - origins
    in_plan = lengths(apart - up * (apart * up).sum(axis=-1, keepdims=True))
    # Across the Earth, up leads to another place. Heights never differ by a kilometre on one spot.
    return np.where(lengths(apart) < 1000, in_plan, lengths(apart))


def radii(latitude: Array, ellipsoid: Ellipsoid = GRS80) -> tuple[Array, Array]:
    """The radii of curvature in the meridian and across it."""
    w2 = 1 - ellipsoid.eccentricity2 * np.sin(np.radians(latitude)) ** 2
    normal = ellipsoid.semi_major / np.sqrt(w2)
    return normal * (1 - ellipsoid.eccentricity2) / w2, normal


def height_factors(geodetic: Array, ellipsoid: Ellipsoid) -> Array:
    """R / (R + h), which brings a horizontal distance down to the ellipsoid."""
    meridian, normal = radii(geodetic[:, 0], ellipsoid)
    mean_radius = np.sqrt(meridian * normal)
    return mean_radius / (mean_radius + geodetic[:, 2])


def about_the_mean(xyz: Array, ellipsoid: Ellipsoid) -> Array:
    """East, north and up from the mean of X, Y and Z: INCRA's local geodetic system."""
    centre = xyz.mean(axis=0)
    return (xyz - centre) @ local_rotations(to_geodetic(centre, ellipsoid)).T


def geodetic_jacobian(geodetic: Array) -> Array:
    """Return the (points, 3, 3) derivatives of X, Y, Z by latitude and longitude, in radians, and height."""
    lat, _, height = geodetic.T
    meridian, normal = radii(lat)
    metres = np.c_[meridian + height, (normal + height) * np.cos(np.radians(lat)), np.ones(len(lat))]
    return transposed(local_rotations(geodetic)[:, [1, 0, 2]]) * metres[:, None]


def local_stretch(rotations: Array, east: float, north: float, up: float) -> Array:
    """Return the geocentric matrices that multiply each local axis by its factor."""
    return (transposed(rotations) * np.array([east, north, up])) @ rotations


def from_local_sigmas(rotations: Array, deviations: Array) -> Array:
    """Return the geocentric covariances of uncorrelated (…, 3) sigmas in east, north and up."""
    return rotated(transposed(rotations), deviations[..., None, :] ** 2 * np.eye(3))


def map_positions(xyz: Array) -> Array:
    """Return (points, 2) east and north of the network's centre, for drawing only.

    Off the Earth's surface there is no north, so the plane that fits the points best is used.
    """
    centre = xyz.mean(axis=0)
    if on_earth(to_geodetic(xyz)).all() and lengths(centre) > 1e6:
        axes = local_rotations(to_geodetic(centre * GRS80.semi_major / lengths(centre)))
    else:
        axes = principal_axes(xyz)
    return (xyz - centre) @ axes[:2].T


def principal_axes(points: Array) -> Array:
    """Return three unit rows, from the direction of most spread to that of least."""
    centred = points - points.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1].T[::-1]
