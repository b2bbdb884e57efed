"""Reference frames and the transformations between them, through pyproj."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Verbatim, distance
from adjust.base.runtime import budget
from adjust.geodesy import sirgas
from adjust.geodesy.coordinates import GRS80, Ellipsoid, on_earth, to_geocentric, to_geodetic

DEFAULT_FRAME = sirgas.NAME
_THROUGH_SIRGAS = ("SIRGAS 2000", "SAD69", "Corrego Alegre")
"""The frames that IBGE ties to SIRGAS 2000, and so to an ITRF only through it."""
_DEFAULT_AREA = ((-60, 24, -123, -25), (24, 33, -119, -97))
"""South, north, west and east, in degrees: Latin America up to the tropic, and the north of Mexico."""
SAME_EPOCH = 0.1
"""Years in which no plate moves by more than the error of a position."""
AREA_MARGIN = 6.0
"""Degrees by which people stretch a projection: a whole UTM zone."""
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
    if itrf := sirgas.itrf_code(text):  # an IGS frame that this edition of the register lacks
        return CRS.from_epsg(itrf)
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
    name = _frame(text).name
    return text if name.startswith("ITRF") and text.upper().startswith("IG") else name


@lru_cache(maxsize=64)
def registered(name: str) -> str | None:
    """A spelling under which the EPSG register knows a frame that a file names, if there is one."""
    if not name:
        return None
    for spelling in (name, re.sub("NAD[ _]83", "NAD83", name), name.replace("WGS84", "WGS 84 ")):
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
    to_brazilian = target.geodetic_crs is not None and target.geodetic_crs.name.startswith(_THROUGH_SIRGAS)
    if frame and to_brazilian and needs_reduction(frame_name(frame), epoch):
        return _through_sirgas(geodetic, frame_name(frame), crs, epoch)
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


def needs_reduction(frame: str, epoch: float | None) -> bool:
    """Whether these are coordinates of their day, which `sirgas.reduced` can make the legal ones."""
    if frame == sirgas.NAME:
        return epoch is not None and abs(epoch - sirgas.EPOCH) > SAME_EPOCH
    return sirgas.itrf_code(frame) is not None


def _through_sirgas(geodetic: Array, frame: str, crs: str, epoch: float | None) -> Transformed:
    legal = to_geodetic(sirgas.reduced(to_geocentric(geodetic), frame, epoch))
    onward, sigma = transform(legal, None, crs, None), sirgas.reduction_sigma(epoch or sirgas.EPOCH)
    moved = Message(
        "The extra coordinates were brought from {frame} at {epoch:.2f} to SIRGAS 2000 at 2000.4 by a model "
        "of the plate's motion, which adds about {sigma} of uncertainty.",
        frame=frame,
        epoch=epoch,
        sigma=distance(sigma),
    )
    return replace(
        onward,
        operation=f"{frame} ({epoch:.2f}) → SIRGAS 2000 (2000.4), ITRF2014-PMM SOAM + {onward.operation}",
        accuracy=None if onward.accuracy is None else round(math.hypot(sigma, onward.accuracy), 3),
        notices=[Notice("epoch_reduced", moved), *onward.notices],
    )


def geocentric_in(xyz: Array, frame: str, target: str, epoch: float | None) -> tuple[Array, float | None]:
    """The same points in another frame, by PROJ's best operation, and that operation's accuracy."""
    geodetic = to_geodetic(xyz, ellipsoid_of(frame))
    operation = _best_operation(_geographic(_frame(frame)), _geographic(_frame(target)), geodetic)[0]
    if "t_epoch" in operation.definition and epoch is None:
        return xyz, None
    lat, lon, height = geodetic.T.tolist()
    lon, lat, height, _ = operation.transform(lon, lat, height, [epoch or 2000.0] * len(lat))
    moved = to_geocentric(np.c_[lat, lon, height], ellipsoid_of(target))
    return moved, operation.accuracy if operation.accuracy >= 0 else None


class Projection(NamedTuple):
    """A projected system that control is given in."""

    frame: str
    metres_a_unit: float
    geodetic: Callable[[Array], Array]
    """From (points, 3) east, north and height. NaN far outside its area."""


def projection(code: str) -> Projection:
    from pyproj import Transformer

    system = _crs(code)
    if not system.is_projected:
        raise InputError(
            Message("{name} is not a map projection, so it has no east and north.", name=system.name)
        )
    inverse = Transformer.from_crs(system, _geographic(_frame(code)), always_xy=True)

    def geodetic(grid: Array) -> Array:
        lon, lat = inverse.transform(grid[:, 0].tolist(), grid[:, 1].tolist())
        found = np.nan_to_num(np.c_[lat, lon, grid[:, 2]], posinf=np.nan, neginf=np.nan)
        near = [_inside(point[None], system.area_of_use, margin=AREA_MARGIN) for point in found]
        return np.where(np.array(near)[:, None], found, np.nan)

    return Projection(frame_name(code), system.axis_info[0].unit_conversion_factor, geodetic)


def is_projected(code: str) -> bool:
    return bool(_crs(code).is_projected)


@lru_cache
def _use_grids_in(folder: Path) -> None:
    from pyproj import datadir

    datadir.append_data_dir(folder)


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

    if (folder := budget().grids).is_dir():
        _use_grids_in(folder)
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
                "Get it from PROJ's data, and put it in the folder of grids (AJUSTGNSS_GRIDS_DIR).",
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


def _inside(geodetic: Array, area: Any, margin: float = 0.0) -> bool:
    if area is None:
        return True
    lat, lon = geodetic[:, 0], geodetic[:, 1]
    width = (area.east - area.west) % 360 or 360
    between = (lat >= area.south - margin) & (lat <= area.north + margin)
    return bool((between & ((lon - area.west + margin) % 360 <= width + 2 * margin)).all())
