"""The UTM projection, through pyproj."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.geodesy.coordinates import Ellipsoid, height_factors, on_earth


class Utm(NamedTuple):
    zone: Index
    """Negative south of the equator, and 0 where there is none."""
    east: Array
    north: Array
    scale: Array
    combined: Array
    """From a horizontal distance on the ground to one on the grid."""
    convergence: Array
    """Degrees from true north to grid north, clockwise."""

    def labels(self) -> list[str | None]:
        named = {zone: zone_label(zone) if zone else None for zone in set(self.zone.tolist())}
        return [named[zone] for zone in self.zone.tolist()]


def zone_label(zone: int) -> str:
    return f"{abs(zone)}{'N' if zone > 0 else 'S'}"


def zone_of_label(label: str) -> int:
    return int(label[:-1]) * (1 if label.endswith("N") else -1)


def central_meridian(zone: int) -> int:
    return 6 * abs(zone) - 183


def own_zones(geodetic: Array) -> Index:
    """UTM ends at 80° S and 84° N."""
    lat, lon = np.nan_to_num(geodetic[:, 0]), np.nan_to_num(geodetic[:, 1])
    number = ((lon + 180) // 6).astype(int) % 60 + 1
    return np.where(on_earth(geodetic) & (lat >= -80) & (lat <= 84), np.where(lat < 0, -number, number), 0)


def commonest_zone(zones: Index) -> int:
    found, counts = np.unique(zones[zones != 0], return_counts=True)
    return int(found[counts.argmax()]) if len(found) else 0


def fit_one_grid(zones: Index) -> bool:
    """Whether points in these zones, which may meet at the antimeridian, can be drawn in one of them."""
    numbers = np.unique(np.abs(zones))
    return bool(numbers.all() and len(numbers) <= 2 and np.ptp(numbers) in (0, 1, 59))


def on_grid(geodetic: Array, zones: Index, ellipsoid: Ellipsoid) -> Array:
    """Return (points, 2) east and north, each in the zone given for it."""
    grid = np.full((len(zones), 2), np.nan)
    for zone in set(zones.tolist()) - {0}:
        here = zones == zone
        grid[here] = np.column_stack(_utm(zone, ellipsoid)(*_lon_lat(geodetic[here])))
    return grid


def to_utm(geodetic: Array, zones: Index, ellipsoid: Ellipsoid) -> Utm:
    scale, convergence = np.full((2, len(zones)), np.nan)
    for zone in set(zones.tolist()) - {0}:
        here = zones == zone
        factors = _utm(zone, ellipsoid).get_factors(*_lon_lat(geodetic[here]))
        scale[here], convergence[here] = factors.meridional_scale, factors.meridian_convergence
    east, north = on_grid(geodetic, zones, ellipsoid).T
    return Utm(zones, east, north, scale, scale * height_factors(geodetic, ellipsoid), convergence)


def from_utm(grid: Array, zone: int, ellipsoid: Ellipsoid) -> Array:
    """Convert (…, 3) east, north and height to latitude, longitude and height."""
    lon, lat = _utm(zone, ellipsoid)(grid[..., 0].tolist(), grid[..., 1].tolist(), inverse=True)
    return np.stack([lat, lon, grid[..., 2]], axis=-1)


def geodesics(start: Array, end: Array, ellipsoid: Ellipsoid) -> tuple[Array, Array]:
    """The azimuths, in degrees from true north, and the lengths on the ellipsoid."""
    from pyproj import Geod

    shape = Geod(a=ellipsoid.semi_major, f=ellipsoid.flattening)
    azimuth, _, length = shape.inv(*_lon_lat(start), *_lon_lat(end))
    return np.array(azimuth) % 360, np.array(length)


def _lon_lat(geodetic: Array) -> tuple[Any, Any]:
    """pyproj takes an array of one for a number, of which NumPy warns."""
    lon, lat = geodetic[:, 1], geodetic[:, 0]
    return (lon, lat) if len(lon) > 1 else (lon.tolist(), lat.tolist())


@lru_cache(maxsize=16)
def _utm(zone: int, ellipsoid: Ellipsoid) -> Any:
    from pyproj import Proj

    return Proj(proj="utm", zone=abs(zone), south=zone < 0, a=ellipsoid.semi_major, f=ellipsoid.flattening)
