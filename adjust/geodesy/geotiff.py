"""A GeoTIFF grid: what its tags say of its frame, unit and type, and its values through PROJ."""

import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.geodesy.coordinates import FOOT

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
DAMAGED = Message("The grid is damaged, or does not hold heights. Download it again.")
_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _METADATA = 33550, 33922, 34735, 42112
_RASTER_TYPE, _FRAME, _VERTICAL_UNIT = 1025, 2048, 4099
_PIXEL_IS_POINT, _USER_DEFINED = 2, 32767
_METRES = {
    **dict.fromkeys(["metre", "meter", "metres", "meters", "m", "9001"], 1.0),
    **dict.fromkeys(["centimetre", "centimeter", "cm", "1033"], 0.01),
    **dict.fromkeys(["millimetre", "millimeter", "mm", "1025"], 0.001),
    **dict.fromkeys(["foot", "feet", "ft", "9002"], FOOT),
    **dict.fromkeys(["us survey foot", "us-ft", "ftus", "9003"], 1200 / 3937),
}
"""By name, and by EPSG code."""


class Tags(NamedTuple):
    frame: str | None
    """An EPSG code."""
    metres_a_unit: float
    corner: Array
    """Latitude and longitude of one node."""
    steps: Array


def tags_of(name: str, content: bytes) -> Tags:
    """Refuse a grid of anything but the geoid's height."""
    tags = _first_directory(name, content)
    directory = np.ravel(tags.get(_GEO_KEYS, ()))
    keys = {int(key): int(value) for key, place, _, value in directory[4:].reshape(-1, 4) if not place}
    items = dict(reversed(re.findall(r'<Item name="(\w+)"[^>]*>([^<]*)<', str(tags.get(_METADATA, "")))))
    kind, unit = items.get("TYPE", ""), items.get("UNITTYPE") or str(keys.get(_VERTICAL_UNIT, "metre"))
    if kind == "HORIZONTAL_OFFSET":
        raise InputError(Fault(Message("This grid shifts a datum, and does not hold a geoid."), name))
    if kind not in ("", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL") or "hydroid" in items.get(
        "DESCRIPTION", ""
    ):
        other = Message(
            "By its tags this grid holds {kind}, and not a geoid.", kind=items.get("DESCRIPTION") or kind
        )
        raise InputError(Fault(other, name))
    if unit.lower() not in _METRES:
        raise InputError(Fault(Message("The unit of this grid, “{unit}”, is not known.", unit=unit), name))
    scale, tie = (np.ravel(np.array(tags.get(tag, ()), float)) for tag in (_PIXEL_SCALE, _TIE_POINT))
    if len(scale) < 2 or len(tie) < 5 or not (scale[:2] > 0).all():
        raise InputError(Fault(DAMAGED, name))
    to_node = 0.0 if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT else 0.5
    corner = np.array([tie[4] + (tie[1] - to_node) * scale[1], tie[3] - (tie[0] - to_node) * scale[0]])
    frame = str(keys[_FRAME]) if keys.get(_FRAME, 0) not in (0, _USER_DEFINED) else None
    return Tags(frame, _METRES[unit.lower()], corner, scale[[1, 0]])


def _first_directory(name: str, content: bytes) -> dict[int, Any]:
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    try:
        with warnings.catch_warnings(action="error"):  # Pillow only warns of a directory that is cut short
            directory = ImageFileDirectory_v2(content[: 16 if b"+" in content[:4] else 8])
            (stream := io.BytesIO(content)).seek(directory.next)
            directory.load(stream)
            tags = {
                tag: directory[tag]
                for tag in (_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _METADATA)
                if tag in directory
            }
        np.array(tags.get(_GEO_KEYS, ()), int).reshape(-1, 4)
    except Exception:  # it lets through whatever unpacking a damaged file raises
        raise InputError(Fault(DAMAGED, name)) from None
    return tags


def values_at(name: str, content: bytes, places: Array) -> Array:
    """At (points, 2) latitudes and longitudes, in the grid's unit. Infinite outside it.

    PROJ reads only files, and its syntax has no room for a comma or a user's text in their names.
    """
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder) / "grid.tif").write_bytes(content)
        try:
            shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
            lat, lon = places.T.tolist()
            return np.array(shift.transform(lon, lat, [0.0] * len(lat))[2])
        except ProjError:
            raise InputError(Fault(DAMAGED, name)) from None
