"""Whether the adjusted stations are anywhere that a survey could have been."""

import numpy as np

from adjust.base.arrays import Array, Mask
from adjust.base.messages import Message, Notice
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import on_earth

LOWEST_GROUND, HIGHEST_GROUND = -1000.0, 9000.0
"""Metres: a little past the Dead Sea and Everest."""


UTM_EASTINGS, UTM_NORTHINGS = (1e5, 9e5), (0.0, 1e7)


def position_notices(fit: Fit) -> list[Notice]:
    return _projected_notices(fit) + _height_notices(fit)


def _projected_notices(fit: Fit) -> list[Notice]:
    """As X, Y and Z, a UTM position can land on the ellipsoid by chance, near the equator."""
    selection = fit.selection
    stations = np.flatnonzero(selection.known_row >= 0)
    typed_as_xyz = np.isnan(selection.network.known.geodetic[selection.known_row[stations], 0])
    x, y, z = selection.known_xyz[stations].T

    def between(values: Array, limits: tuple[float, float]) -> Mask:
        return (limits[0] < values) & (values < limits[1])

    in_plan = (between(x, UTM_EASTINGS) & between(y, UTM_NORTHINGS)) | (
        between(y, UTM_EASTINGS) & between(x, UTM_NORTHINGS)
    )
    projected = typed_as_xyz & in_plan & between(z, (LOWEST_GROUND, HIGHEST_GROUND))
    if not projected.any():
        return []
    like_utm = Message(
        "The X, Y and Z of these stations look like UTM east, north and height: {names}. They were taken "
        "as geocentric. If they are UTM, every coordinate is wrong.",
        names=selection.named(stations[projected]),
    )
    return [Notice("looks_projected", like_utm)]


def _height_notices(fit: Fit) -> list[Notice]:
    if (elsewhere := ~on_earth(fit.geodetic)).any():
        off_surface = Message(
            "These stations are not near the Earth's surface, so they have no latitude, longitude or "
            "ellipse: {names}. Control must be geocentric X, Y, Z in metres, not UTM.",
            names=fit.selection.named(elsewhere),
        )
        return [Notice("off_surface", off_surface)]
    heights = fit.geodetic[:, 2]
    if (odd := (heights < LOWEST_GROUND) | (heights > HIGHEST_GROUND)).any():
        odd_height = Message(
            "These stations come out far above or below any ground: {names}. "
            "Check the digits of the control.",
            names=fit.selection.named(odd),
        )
        return [Notice("odd_height", odd_height)]
    return []
