"""Grids of the geoid's height, or of its uncertainty: IBGE's text, GTX and GeoTIFF."""

import re
import struct
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message

HIGHEST_GEOID = 120.0
"""Metres. The geoid keeps within 107 m of the ellipsoid, so anything more marks a gap in the grid."""
_GTX_HEADER, _GTX_GAP = struct.Struct(">4d2i"), np.float32(-88.8888)
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NODE = re.compile(rb"\s*(-?\d+[.,]\d+)[ \t;]+(-?\d+[.,]\d+)[ \t;]+-?\d+(?:[.,]\d*)?[ \t]*\r?\n")
_DAMAGED = Message("The grid is damaged, or does not hold heights. Download it again.")


class Grid(NamedTuple):
    name: str
    at: Callable[[Array], Array]
    """Metres at (points, 3) geodetic positions, bilinearly. NaN outside the grid."""

    @property
    def holds_sigmas(self) -> bool:
        """Only its name can tell."""
        return bool(re.search(r"(?i)incert|uncert|sigma", self.name))


def grid_of(name: str, content: bytes) -> Grid | None:
    """None if the content is no grid."""
    if content.startswith(_TIFF):
        return Grid(name, partial(_through_proj, name, content))
    if len(content) > _GTX_HEADER.size:
        south, west, lat_step, lon_step, rows, columns = _GTX_HEADER.unpack_from(content)
        if min(rows, columns) > 1 and abs(south) <= 90 and 1e-6 < lat_step <= 10 and 1e-6 < lon_step <= 10:
            if len(content) != _GTX_HEADER.size + 4 * rows * columns or not abs(west) <= 360:
                raise InputError(Fault(_DAMAGED, name))
            nodes = np.frombuffer(content, ">f4", offset=_GTX_HEADER.size).reshape(rows, columns)
            return Grid(
                name, partial(_interpolated, nodes, np.array([south, west]), np.array([lat_step, lon_step]))
            )
    content = content.removeprefix(b"\xef\xbb\xbf")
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
        raise InputError(Fault(_DAMAGED, name)) from None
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
    total = np.zeros(len(geodetic))
    for up, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
        node = nodes[row + up, (column + right) % columns]
        usable = (np.abs(node) < HIGHEST_GEOID) & (node != _GTX_GAP)
        weight = (1 - np.abs(north - row - up)) * (1 - np.abs(east - column - right))
        total += weight * np.where(usable, node, np.nan)
    return np.where(inside, total, np.nan)


def _through_proj(name: str, content: bytes, geodetic: Array) -> Array:
    """PROJ reads only files, and its syntax has no room for a comma or a user's text in their names."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if b"HORIZONTAL_OFFSET" in content[:100_000]:
        raise InputError(Fault(Message("This grid shifts a datum, and does not hold a geoid."), name))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder) / "grid.tif").write_bytes(content)
        try:
            shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
            lat, lon, _ = np.nan_to_num(geodetic).T.tolist()
            values = np.array(shift.transform(lon, lat, [0.0] * len(lat))[2])
        except ProjError:
            raise InputError(Fault(_DAMAGED, name)) from None
    return np.where((np.abs(values) < HIGHEST_GEOID) & np.isfinite(geodetic[:, 0]), values, np.nan)
