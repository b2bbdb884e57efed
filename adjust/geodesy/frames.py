"""Reference frames and the transformations between them, through pyproj."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Verbatim
from adjust.geodesy.coordinates import GRS80, Ellipsoid, on_earth

DEFAULT_FRAME = "SIRGAS 2000"
_DEFAULT_AREA = ((-60, 24, -123, -25), (24, 33, -119, -97))
"""South, north, west and east, in degrees: Latin America up to the tropic, and the north of Mexico."""
_CODES = {"SIRGAS2000": 4674, "SIRGAS": 4674, "SAD69": 4618, "WGS84": 4326, "CORREGOALEGRE": 4225}


class NoOperation(InputError):
    """Nobody has published a way between two frames, for this area."""


def squeezed(name: str) -> str:
    """A frame's name without the spaces and signs in which programs differ."""
    return "".join(letter for letter in name.upper() if letter.isalnum())


def in_default_area(geodetic: Array) -> bool:
    """Whether any of these places is where SIRGAS 2000 is in use."""
    lat, lon = geodetic[:, 0], geodetic[:, 1]
    return any(
        ((south < lat) & (lat < north) & (west < lon) & (lon < east)).any()
        for south, north, west, east in _DEFAULT_AREA
    )


@lru_cache(maxsize=32)
def _crs(text: str) -> Any:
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
    raise InputError(
        Message("“{name}” is not a known reference system. Give its EPSG code, such as 4674.", name=text)
    )


def _frame(text: str | None) -> Any:
    frame = _crs(text or DEFAULT_FRAME).geodetic_crs
    if frame is None or frame.ellipsoid is None or frame.prime_meridian.longitude != 0:
        raise InputError(Message("“{name}” is not a geodetic frame on the Greenwich meridian.", name=text))
    if frame.ellipsoid.semi_minor_metre == frame.ellipsoid.semi_major_metre:
        raise InputError(Message("“{name}” is on a sphere, and no survey is. Check the code.", name=text))
    return frame


def frame_name(text: str) -> str:
    return _frame(text).name


@lru_cache(maxsize=64)
def registered(name: str) -> str | None:
    """A spelling under which the EPSG register knows a frame that a file names, if there is one."""
    if not name:
        return None
    for spelling in (name, name.replace("NAD 83", "NAD83"), name.replace("WGS84", "WGS 84 ")):
        with suppress(InputError):
            _frame(spelling)
            return spelling
    return None


def ellipsoid_of(frame: str | None) -> Ellipsoid:
    if frame is None:
        return GRS80
    shape = _frame(frame).ellipsoid
    return Ellipsoid(shape.semi_major_metre, 1 - shape.semi_minor_metre / shape.semi_major_metre)


@dataclass(frozen=True)
class Transformed:
    code: str
    name: str
    operation: str
    accuracy: float | None
    """In metres; 0 for a mere change of projection, None if its publisher gives none."""
    axes: list[tuple[str, str]]
    """Name and unit, in the system's own order."""
    coordinates: Array
    notices: list[Notice]


def transform(geodetic: Array, frame: str | None, crs: str, epoch: float | None) -> Transformed:
    """Express the stations in another system, by the best published operation for their area."""
    require_on_earth(geodetic)
    target = _crs(crs)
    source = _geographic(_frame(frame))
    operation, notices = _best_operation(source, target, geodetic)
    if "t_epoch" in operation.definition and epoch is None:
        raise InputError(
            Message(
                "The operation “{operation}” changes with time. Give the epoch of the coordinates.",
                operation=Verbatim(_steps(operation.description)),
            )
        )
    lat, lon, height = geodetic.T.tolist()
    moved = operation.transform(lon, lat, height, [epoch or 2000.0] * len(lat))
    coordinates = np.column_stack(moved[: len(target.axis_info)])
    if not np.isfinite(coordinates).all():
        raise InputError(Message("The stations lie outside the area of {name}.", name=target.name))
    if not all(_inside(geodetic, area) for area in (target.area_of_use, operation.area_of_use)):
        outside = Message(
            "Some stations lie outside the area that {name}, or the operation to it, is meant for.",
            name=target.name,
        )
        notices.append(Notice("outside_crs_area", outside))
    same_frame = target.geodetic_crs is not None and target.geodetic_crs.datum == source.datum
    return Transformed(
        code=target.to_string(),
        name=target.name,
        operation=_steps(operation.description),
        accuracy=operation.accuracy if operation.accuracy >= 0 else 0.0 if same_frame else None,
        axes=[(axis.name, axis.unit_name) for axis in target.axis_info],
        coordinates=coordinates,
        notices=notices,
    )


def require_on_earth(geodetic: Array) -> None:
    if not on_earth(geodetic).all():
        raise InputError(
            Message("The stations are not on the Earth's surface, so they cannot be transformed.")
        )


def _steps(description: str) -> str:
    return " + ".join(step for step in description.split(" + ") if not step.startswith("axis order"))


def _geographic(frame: Any) -> Any:
    """The frame as longitude, latitude and height, whichever of its codes named it."""
    from pyproj.crs import GeographicCRS

    return GeographicCRS(name=frame.name, datum=frame.datum).to_3d()


def _best_operation(source: Any, target: Any, geodetic: Array) -> tuple[Any, list[Notice]]:
    from pyproj.exceptions import ProjError
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    (south, west, _), (north, east, _) = geodetic.min(axis=0), geodetic.max(axis=0)
    area = AreaOfInterest(west, south, east, north)
    try:
        with warnings.catch_warnings(action="ignore"):  # a missing grid is reported below
            group = TransformerGroup(source, target, area_of_interest=area, allow_ballpark=False)
            if not group.transformers and target.geodetic_crs and target.geodetic_crs.datum == source.datum:
                group = TransformerGroup(source, target, allow_ballpark=False)
        usable = [found for found in group.transformers if "ballpark" not in found.description.lower()]
        lacking = [operation for operation in group.unavailable_operations if operation.grids]
    except (ProjError, IndexError):
        usable, lacking = [], []
    if not usable and lacking:
        raise InputError(
            Message(
                "The transformation from {source} to {target} needs a grid that is not installed: {grids}. "
                "Get it with “pyproj sync --file NAME”, or put it in PROJ's data folder.",
                source=source.name,
                target=target.name,
                grids=[grid.short_name for grid in lacking[0].grids if not grid.available],
            )
        )
    if not usable:
        raise NoOperation(
            Message(
                "No published transformation from {source} to {target} is available for this area, and "
                "a guess could be hundreds of metres off. Check the frame and the EPSG code.",
                source=source.name,
                target=target.name,
            )
        )
    notices = []
    if not group.best_available:
        better = Message(
            "A better operation exists, “{operation}”, but its grid file is not installed.",
            operation=Verbatim(_steps(group.unavailable_operations[0].name)),
        )
        notices.append(Notice("better_operation", better))
    return usable[0], notices


def _inside(geodetic: Array, area: Any) -> bool:
    if area is None:
        return True
    lat, lon = geodetic[:, 0], geodetic[:, 1]
    width = (area.east - area.west) % 360 or 360
    return bool(((lat >= area.south) & (lat <= area.north) & ((lon - area.west) % 360 <= width)).all())
