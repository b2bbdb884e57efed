"""Frames and projections as the EPSG register knows them, through pyproj."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.geodesy import sirgas
from adjust.geodesy.coordinates import GRS80, Ellipsoid

AREA_MARGIN = 6.0
"""Degrees by which people stretch a projection: a whole UTM zone."""
_CODES = {"SIRGAS2000": 4674, "SIRGAS": 4674, "SAD69": 4618, "WGS84": 4326, "CORREGOALEGRE": 4225}


def squeezed(name: str) -> str:
    """A frame's name without the spaces, signs and accents in which programs differ."""
    return "".join(letter for letter in name.upper().replace("Ó", "O") if letter.isalnum())


@lru_cache(maxsize=32)
def system_named(text: str) -> Any:
    """Look up a code or an exact name. PROJ's own search would settle for a near miss."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    code = squeezed(text).removeprefix("EPSG")
    try:
        if code.isdecimal() or code in _CODES:
            return CRS.from_epsg(_CODES.get(code, code))
        if text.isprintable() and not any(sign in text for sign in "=[{:"):
            found = CRS.from_user_input(text)
            if squeezed(found.name) == code:
                return found
    except CRSError:
        pass
    if itrf := sirgas.itrf_code(text):  # an IGS frame that this edition of the register lacks
        return CRS.from_epsg(itrf)
    raise InputError(
        Message("“{name}” is not a known reference system. Give its EPSG code, such as 4674.", name=text)
    )


def frame_named(text: str | None) -> Any:
    frame = system_named(text or sirgas.NAME).geodetic_crs
    if frame is None or frame.ellipsoid is None or frame.prime_meridian.longitude != 0:
        raise InputError(Message("“{name}” is not a geodetic frame on the Greenwich meridian.", name=text))
    if frame.ellipsoid.semi_minor_metre == frame.ellipsoid.semi_major_metre:
        raise InputError(Message("“{name}” is on a sphere, and no survey is. Check the code.", name=text))
    return frame


def frame_name(text: str) -> str:
    name = frame_named(text).name
    return text if name.startswith("ITRF") and text.upper().startswith("IG") else name


@lru_cache(maxsize=64)
def registered(name: str) -> str | None:
    """A spelling under which the EPSG register knows a frame that a file names, if there is one."""
    if not name:
        return None
    name = re.sub(r"^(\d+)[.,]0+$", r"\1", name)  # a code that a spreadsheet took for a number
    for spelling in (name, re.sub("NAD[ _]83", "NAD83", name), name.replace("WGS84", "WGS 84 ")):
        with suppress(InputError):
            frame_named(spelling)
            return spelling
    return None


@lru_cache(maxsize=64)
def is_dynamic(code: str) -> bool:
    """Whether the register says that coordinates in this frame change with time."""
    return bool(frame_named(code).datum.type_name.startswith("Dynamic"))


def ellipsoid_of(frame: str | None) -> Ellipsoid:
    if frame is None:
        return GRS80
    shape = frame_named(frame).ellipsoid
    return Ellipsoid(shape.semi_major_metre, 1 - shape.semi_minor_metre / shape.semi_major_metre)


class Projection(NamedTuple):
    """A projected system that control is given in."""

    frame: str
    metres_a_unit: float
    geodetic: Callable[[Array], Array]
    """From (points, 3) east, north and height. NaN far outside its area."""


def projection(code: str) -> Projection:
    from pyproj import Transformer

    system = system_named(code)
    if not system.is_projected:
        raise InputError(
            Message("{name} is not a map projection, so it has no east and north.", name=system.name)
        )
    inverse = Transformer.from_crs(system, geographic(frame_named(code)), always_xy=True)

    def geodetic(grid: Array) -> Array:
        lon, lat = inverse.transform(grid[:, 0].tolist(), grid[:, 1].tolist())
        found = np.nan_to_num(np.c_[lat, lon, grid[:, 2]], posinf=np.nan, neginf=np.nan)
        near = [inside(point[None], system.area_of_use, margin=AREA_MARGIN) for point in found]
        return np.where(np.array(near)[:, None], found, np.nan)

    return Projection(frame_name(code), system.axis_info[0].unit_conversion_factor, geodetic)


def is_projected(code: str) -> bool:
    return bool(system_named(code).is_projected)


def geographic(frame: Any) -> Any:
    """The frame as longitude, latitude and height, whichever of its codes named it."""
    from pyproj.crs import GeographicCRS

    return GeographicCRS(name=frame.name, datum=frame.datum).to_3d()


def inside(geodetic: Array, area: Any, margin: float = 0.0) -> bool:
    if area is None:
        return True
    lat, lon = geodetic[:, 0], geodetic[:, 1]
    width = (area.east - area.west) % 360 or 360
    between = (lat >= area.south - margin) & (lat <= area.north + margin)
    return bool((between & ((lon - area.west + margin) % 360 <= width + 2 * margin)).all())
