"""The deflection of the vertical: which measurements share one, and what a geoid grid says of it."""

import numpy as np

from adjust.base.arrays import Array, Index, lengths, means_by, times
from adjust.base.messages import OF_HEIGHTS, Message, Notice
from adjust.core.graph import connected_parts
from adjust.core.terrestrial import LEVELLED, ZENITH
from adjust.geodesy.coordinates import Ellipsoid, local_rotations, to_geodetic
from adjust.geodesy.grids import Grid
from adjust.model.measurements import Measurements

SITE_RADIUS = 3000.0
"""Metres. Over more than this from its centre, the geoid can leave a plane by centimetres."""
GRID_STEP = 50.0
"""Metres over which a grid's slope is taken."""


def sites_of(measured: Measurements, xyz: Array) -> Index:
    """The site of each measurement. Those that join up share one, so that levelling loops close."""
    piece = np.unique(connected_parts(len(xyz), *measured.links)[measured.start], return_inverse=True)[1]
    centres = means_by(piece, xyz[measured.start], piece.max(initial=-1) + 1)
    site = np.full(len(centres), -1)
    while (site < 0).any():
        first = centres[(site < 0).argmax()]
        site[(site < 0) & (lengths(centres - first) <= SITE_RADIUS)] = site.max() + 1
    return site[piece]


def grid_deflections(grid: Grid | None, measured: Measurements, xyz: Array, ellipsoid: Ellipsoid) -> Array:
    """(measurements, 2): η and ξ by the grid's slope, and zero where there is no grid."""
    if grid is None:
        return np.zeros((len(measured), 2))

    def geoid(points: Array) -> Array:
        return grid.at(to_geodetic(points, ellipsoid))

    start, end = xyz[measured.start], xyz[measured.end]
    frames = local_rotations(to_geodetic(start, ellipsoid))
    steps = GRID_STEP / 2 * frames[:, 0], GRID_STEP / 2 * frames[:, 1]
    slopes = np.column_stack([geoid(start + step) - geoid(start - step) for step in steps]) / GRID_STEP
    # A levelled line takes the mean slope along it, so that the grid's curvature counts too.
    line = times(frames, end - start)[:, :2]
    along = line * ((geoid(end) - geoid(start)) / np.maximum(lengths(line), 1.0) ** 2)[:, None]
    return -np.nan_to_num(np.where((measured.kind == LEVELLED)[:, None], along, slopes))


def site_notices(measured: Measurements, site: Index, xyz: Array, has_grid: bool) -> list[Notice]:
    centres = means_by(site, xyz[measured.start], site.max(initial=-1) + 1)
    gives_height = np.isin(measured.kind, (ZENITH, LEVELLED))
    radius = float(lengths(xyz[measured.end] - centres[site])[gives_height].max(initial=0))
    if has_grid or radius <= SITE_RADIUS:
        return []
    wide = Message(
        "The measurements join up over some {span:.0f} km, and the geoid was taken as one plane under them. "
        "That may put heights centimetres off. Add a geoid grid to the files.",
        span=2 * radius / 1e3,
    )
    return [Notice("wide_site", wide, OF_HEIGHTS)]
