"""Grids of the geoid's height, or of its uncertainty: IBGE's text, GTX and GeoTIFF."""

import codecs
import re
import struct
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Mask
from adjust.base.errors import Fault, InputError
from adjust.geodesy import geotiff
from adjust.geodesy.geotiff import DAMAGED

HIGHEST_GEOID = 120.0
"""Metres. The geoid keeps within 107 m of the ellipsoid, so anything more marks a gap in the grid."""
FILLERS = (0.0, 88.8888, 99.0, 99.9, 99.99, 99.999, 100.0)
"""What programs put in a gap without saying so, with either sign."""
STEEPEST, LEAST_STEP = 11.0, 2.0
"""Metres a degree, and metres: a filler that stands out from its cell by more than both is a gap."""
_GTX_HEADER, _GTX_GAP = struct.Struct(">4d2i"), np.float32(-88.8888)
_CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
_FRAMES_BY_NAME = {"hnor|mapgeo": "4674", "geoid(09|12|18)|g20(09|12|18)": "6318"}
"""IBGE's and NGS's models, for the formats that have no tags."""
_NODE = re.compile(rb"\s*(-?\d+[.,]\d+)[ \t;]+(-?\d+[.,]\d+)[ \t;]+-?\d+(?:[.,]\d*)?[ \t]*\r?\n")


class Grid(NamedTuple):
    name: str
    at: Callable[[Array], Array]
    """Metres at (points, 3) geodetic positions, bilinearly. NaN outside the grid."""
    tagged_frame: str | None = None

    @property
    def frame(self) -> str | None:
        """The EPSG code of the frame whose ellipsoidal heights it goes with, if anything tells."""
        by_name = (code for name, code in _FRAMES_BY_NAME.items() if re.search(name, self.name.lower()))
        return self.tagged_frame or next(by_name, None)

    @property
    def holds_sigmas(self) -> bool:
        """Only its name can tell."""
        return bool(re.search(r"(?i)incert|uncert|sigma", self.name))


def grid_of(name: str, content: bytes) -> Grid | None:
    """None if the content is no grid."""
    if content.startswith(geotiff.SIGNATURES):
        tags = geotiff.tags_of(name, content)
        return Grid(name, partial(_of_geotiff, name, content, tags), tags.frame)
    if len(content) > _GTX_HEADER.size:
        south, west, lat_step, lon_step, rows, columns = _GTX_HEADER.unpack_from(content)
        if min(rows, columns) > 1 and abs(south) <= 90 and 1e-6 < lat_step <= 10 and 1e-6 < lon_step <= 10:
            if len(content) != _GTX_HEADER.size + 4 * rows * columns or not abs(west) <= 360:
                raise InputError(Fault(DAMAGED, name))
            nodes = np.frombuffer(content, ">f4", offset=_GTX_HEADER.size).reshape(rows, columns)
            return Grid(
                name, partial(_interpolated, nodes, np.array([south, west]), np.array([lat_step, lon_step]))
            )
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as Notepad and Excel save it
        content = content.decode("utf-16", "replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if heading := re.match(rb"[^\d\n]*\n", content[:200]):
        content = content[heading.end() :]
    first = _NODE.match(content[:200])
    second = first and _NODE.match(content[first.end() :][:200])
    if first and second and (first[1] == second[1]) != (first[2] == second[2]):
        return _of_text(name, content)
    return None


def _of_text(name: str, content: bytes) -> Grid:
    """One node a line: longitude, latitude and metres."""
    try:
        lines = content.replace(b",", b".").replace(b";", b" ").rstrip(b"\x1a").decode().splitlines()
        lon, lat, values = np.loadtxt(lines, ndmin=2).T
        places = np.c_[lat, lon]
        counts = np.array([len(np.unique(axis)) for axis in (lat, lon)])
        if not (np.abs(places) <= [90, 360]).all() or counts.min() < 2 or counts.prod() > 4 * len(values):
            raise ValueError("not a grid")
        corner, steps = places.min(axis=0), np.ptp(places, axis=0) / (counts - 1)
        cells = (places - corner) / steps
        if np.abs(cells - cells.round()).max() > 0.01:
            raise ValueError("not evenly spaced")
    except ValueError:
        raise InputError(Fault(DAMAGED, name)) from None
    nodes = np.full(counts, np.nan)
    nodes[tuple(cells.round().astype(int).T)] = values
    return Grid(name, partial(_interpolated, nodes, corner, steps))


def _interpolated(nodes: Array, corner: Array, steps: Array, geodetic: Array) -> Array:
    rows, columns = nodes.shape
    north, east = (geodetic[:, 0] - corner[0]) / steps[0], (geodetic[:, 1] - corner[1]) % 360 / steps[1]
    round_the_world = (columns + 0.5) * steps[1] > 360
    inside = (north >= 0) & (north <= rows - 1) & ((east <= columns - 1) | round_the_world)
    north, east = np.where(inside, north, 0), np.where(inside, east, 0)
    row, column = np.minimum(north.astype(int), rows - 2), east.astype(int)
    corners = np.array([nodes[row + up, (column + right) % columns] for up, right in _CORNERS], float)
    weights = [(1 - np.abs(north - row - up)) * (1 - np.abs(east - column - right)) for up, right in _CORNERS]
    usable = inside & _have_no_gap(corners, steps)
    return np.where(usable, (np.where(usable, corners, 0) * weights).sum(axis=0), np.nan)


def _of_geotiff(name: str, content: bytes, tags: geotiff.Tags, geodetic: Array) -> Array:
    """PROJ blends an undeclared gap into its neighbours, so it is also asked for the nodes of each cell."""
    places = np.nan_to_num(geodetic[:, :2])
    cell = np.floor((places - tags.corner) / tags.steps)
    nodes = tags.corner + (cell + np.clip(_CORNERS, 1e-9, 1 - 1e-9)[:, None]) * tags.steps
    raw = geotiff.values_at(name, content, np.concatenate([places, *nodes])).reshape(5, -1)
    is_usable = _have_no_gap(raw[1:], tags.steps, tags.metres_a_unit) & np.isfinite(geodetic[:, 0])
    return np.where(is_usable & np.isfinite(raw[0]), raw[0] * tags.metres_a_unit, np.nan)


def _have_no_gap(nodes: Array, steps: Array, metres_a_unit: float = 1.0) -> Mask:
    """`nodes` is (4, points): the corners of each point's cell."""
    nodes = np.nan_to_num(nodes, nan=1e9, posinf=1e9, neginf=1e9)
    is_filler = (np.abs(np.abs(nodes)[..., None] - FILLERS) < 1e-4).any(axis=-1)
    stands_out = np.ptp(nodes, axis=0) * metres_a_unit > max(LEAST_STEP, STEEPEST * steps.max())
    is_gap = (np.abs(nodes * metres_a_unit) >= HIGHEST_GEOID) | (np.abs(nodes - _GTX_GAP) < 1e-4)
    return ~(is_gap | (is_filler & stands_out)).any(axis=0) & ~is_filler.all(axis=0)
