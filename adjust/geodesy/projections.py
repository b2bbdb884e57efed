"""The UTM projection, through pyproj."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.geodesy.coordinates import Ellipsoid, on_earth


class Utm(NamedTuple):
    zone: Index
    """Negative south of the equator, and 0 where there is none."""
    east: Array
    north: Array

    def labels(self) -> list[str | None]:
        return [f"{abs(zone)}{'N' if zone > 0 else 'S'}" if zone else None for zone in self.zone.tolist()]


def to_utm(geodetic: Array, ellipsoid: Ellipsoid) -> Utm:
    """Project each station in its own zone. UTM ends at 80° S and 84° N."""
    lat, lon = np.nan_to_num(geodetic[:, 0]), np.nan_to_num(geodetic[:, 1])
    covered = on_earth(geodetic) & (lat >= -80) & (lat <= 84)
    number = ((lon + 180) // 6).astype(int) % 60 + 1
    zone = np.where(covered, np.where(lat < 0, -number, number), 0)
    east, north = np.full((2, len(lat)), np.nan)
    for current in set(zone[covered].tolist()):
        here = zone == current
        east[here], north[here] = _utm(current, ellipsoid).transform(lon[here].tolist(), lat[here].tolist())
    return Utm(zone, east, north)


def from_utm(grid: Array, zone: int, ellipsoid: Ellipsoid) -> Array:
    """Convert one east, north and height to latitude, longitude and height."""
    lon, lat = _utm(zone, ellipsoid).transform(float(grid[0]), float(grid[1]), direction="INVERSE")
    return np.array([lat, lon, grid[2]])


@lru_cache(maxsize=16)
def _utm(zone: int, ellipsoid: Ellipsoid) -> Any:
    from pyproj import Transformer

    shape = f"+a={ellipsoid.semi_major} +f={ellipsoid.flattening}"
    return Transformer.from_pipeline(f"+proj=utm +zone={abs(zone)} {shape}" + (" +south" if zone < 0 else ""))
