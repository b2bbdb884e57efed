"""The formulas between the global frames, at the survey's date, and SIRGAS 2000 at 2000.4.

The South American plate moves about 12 mm a year, so the two are 0.3 m apart. PROJ has no operation for it.
Only `moving` applies them.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from adjust.base.arrays import Array
from adjust.geodesy.coordinates import to_geodetic

NAME, EPOCH = "SIRGAS 2000", 2000.4
HUB = "ITRF2020"
SHIFT, SCALE = np.array([-4.5e-3, -1.6e-3, -7.2e-3]), 0.78e-9
"""From ITRF2020, as IBGE-PPP prints them in each result."""
PLATE_ROTATION = np.radians(np.array([-0.270, -0.301, -0.140]) / 3.6e6)
"""Radians a year about X, Y and Z: the ITRF2014 plate motion model of Altamimi and others (2017)."""
VELOCITY_SIGMA = 0.0008
"""Metres a year. At four Brazilian stations the model missed by up to 2 cm in 25 years."""
_STABLE_WEST_EDGE = (
    (-40, -61),
    (-20, -62),
    (-16, -63),
    (-12, -69),
    (-10, -73),
    (-7, -74.2),
    (2, -71),
    (8, -62),
)
"""Latitudes and longitudes: our own rough line, which keeps all Brazil and leaves out the Andes."""
_STABLE_EAST_EDGE = -28
_NORTH_EDGE = (
    (-117.2, 32.5), (-114.8, 32.45), (-111.1, 31.3), (-108.2, 31.3), (-106.2, 31.3), (-104.9, 30.3),
    (-104.4, 29.4), (-103.2, 28.9), (-101.0, 28.9), (-99.6, 27.4), (-99.1, 26.3), (-97.4, 25.8), (-96, 24),
)  # fmt: skip
"""Longitudes and latitudes: our own rough line, just south of the United States."""
_GEOCENTRIC_CODES = {
    "20": 9988,
    "14": 7789,
    "08": 5332,
    "05": 4896,
    "00": 4919,
    "97": 4918,
    "96": 4917,
    "94": 4916,
}


def itrf_code(name: str) -> int | None:
    """The EPSG code of the ITRF that a name means. Each IGS frame is aligned to the ITRF of its year."""
    match = re.fullmatch(r"(?:ITRF?|IG[SBC])(?:19|20)?(\d\d)", re.sub(r"[\W_]", "", name.upper()))
    return _GEOCENTRIC_CODES.get(match[1]) if match else None


def on_stable_plate(xyz: Array) -> bool:
    lat, lon, _ = to_geodetic(xyz).T
    lats, lons = zip(*_STABLE_WEST_EDGE, strict=True)
    west = np.interp(lat, lats, lons)
    return bool(((lats[0] < lat) & (lat < lats[-1]) & (west < lon) & (lon < _STABLE_EAST_EDGE)).all())


def in_use_at(geodetic: Array) -> bool:
    """Whether any of these places is in Latin America."""
    lat, lon = geodetic[:, 0], geodetic[:, 1]
    edge = np.array(_NORTH_EDGE)
    north_edge = np.interp(lon, edge[:, 0], edge[:, 1])
    in_puerto_rico = (lat > 17.6) & (lon > -68) & (lon < -64.5)  # which uses NAD83
    return bool(((lat > -60) & (lat < north_edge) & (lon > -123) & (lon < -25) & ~in_puerto_rico).any())


def with_the_plate(xyz: Array, years: float) -> tuple[Array, float]:
    """Where the points are so many years later, and the sigma that this adds in each axis."""
    return xyz + years * np.cross(PLATE_ROTATION, xyz), VELOCITY_SIGMA * abs(years)


def to_hub(xyz: Array, frame: str, epoch: float) -> Array:
    """From an ITRF or SIRGAS 2000 to ITRF2020, at one epoch."""
    code = itrf_code(frame)
    return _through_proj(xyz, code, epoch, "FORWARD") if code else (xyz - SHIFT) / (1 + SCALE)


def from_hub(xyz: Array, frame: str, epoch: float) -> Array:
    code = itrf_code(frame)
    return _through_proj(xyz, code, epoch, "INVERSE") if code else xyz * (1 + SCALE) + SHIFT


def _through_proj(xyz: Array, code: int, epoch: float, direction: str) -> Array:
    moved = _to_itrf2020(code).transform(*xyz.T.tolist(), [epoch] * len(xyz), direction=direction)
    return np.column_stack(moved[:3])


@lru_cache
def _to_itrf2020(code: int) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(code, _GEOCENTRIC_CODES["20"], allow_ballpark=False)
