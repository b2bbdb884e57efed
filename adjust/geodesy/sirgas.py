"""From the global frames, at the survey's date, to SIRGAS 2000 at 2000.4.

The South American plate moves about 12 mm a year, so the two are 0.3 m apart. PROJ has no operation for it.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.geodesy.coordinates import to_geodetic

NAME, EPOCH = "SIRGAS 2000", 2000.4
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


def reduction_sigma(epoch: float) -> float:
    """In each axis: the model has no vertical motion, and the ground does."""
    return VELOCITY_SIGMA * abs(epoch - EPOCH)


def reduced(xyz: Array, frame: str, epoch: float | None) -> Array:
    """Bring (points, 3) coordinates in an ITRF, or in SIRGAS 2000 at another epoch, to the legal ones."""
    if epoch is None:
        raise InputError(
            Message("Coordinates in {frame} move with time. Give their epoch, as a year.", frame=frame)
        )
    if not on_stable_plate(xyz):
        raise InputError(
            Message(
                "Coordinates in {frame} can be brought to SIRGAS 2000 only on the stable part of the South "
                "American plate, east of the Andes. These lie outside it.",
                frame=frame,
            )
        )
    if code := itrf_code(frame):
        moved = _to_itrf2020(code).transform(*xyz.T.tolist(), [epoch] * len(xyz))
        xyz = np.column_stack(moved[:3]) * (1 + SCALE) + SHIFT
    return xyz + (EPOCH - epoch) * np.cross(PLATE_ROTATION, xyz)


@lru_cache
def _to_itrf2020(code: int) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(code, _GEOCENTRIC_CODES["20"], allow_ballpark=False)
