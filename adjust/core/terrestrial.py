"""What a total station and a level measure, and how that changes when the marks move.

The model is geocentric, so no projection or scale factor enters. Angles are in radians. The derivatives
leave out that the instrument's frame turns as it moves, which is a sight's length over the Earth's
radius of them: that slows the iteration a little, and does not change where it ends.
"""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, lengths, times, transposed
from adjust.geodesy.coordinates import local_rotations

KINDS = ("direction", "angle", "zenith", "slope_distance", "horizontal_distance", "levelled")
DIRECTION, ANGLE, ZENITH, SLOPE, HORIZONTAL, LEVELLED = range(len(KINDS))
EARTH_RADIUS = 6_371_000.0
SHORTEST_SIGHT = 1e-6
"""Metres. Two marks that start on one spot must not divide by zero."""


class Sights(NamedTuple):
    """Each array has one row a measurement."""

    kind: Index
    start: Index
    end: Index
    backsight: Index
    """Of an angle. Any other kind repeats its `end` here."""
    instrument_height: Array
    target_height: Array


class Linearised(NamedTuple):
    """A value, and its derivatives by the X, Y, Z of three marks, and by η and ξ."""

    value: Array
    by_start: Array
    by_end: Array
    by_backsight: Array
    by_deflection: Array


def equations(
    sights: Sights, xyz: Array, geodetic: Array, deflection: Array, refraction: float
) -> Linearised:
    """`deflection` is (measurements, 2): η and ξ. A direction comes without its set's orientation."""
    kind, start, end, backsight, instrument_height, target_height = sights
    frames = local_rotations(geodetic)
    frame, up = frames[start], frames[:, 2]
    instrument = xyz[start] + instrument_height[:, None] * up[start]
    line = times(frame, xyz[end] + target_height[:, None] * up[end] - instrument)
    back_line = times(frame, xyz[backsight] - instrument)
    tilt = _to_plumb_line(deflection)
    seen, back_seen = times(tilt, line), times(tilt, back_line)

    azimuth, d_azimuth = _azimuth(seen)
    back_azimuth, d_back_azimuth = _azimuth(back_seen)
    slope, horizontal = _length(line), _length(seen[:, :2])
    d_horizontal = seen * [1, 1, 0] / horizontal[:, None]
    zenith = np.arctan2(horizontal, seen[:, 2])
    d_zenith = (seen[:, 2:] * d_horizontal - horizontal[:, None] * [0, 0, 1]) / slope[:, None] ** 2
    bending = refraction / (2 * EARTH_RADIUS)
    rise = geodetic[end, 2] - geodetic[start, 2]

    # Each kind's value, and its gradient by the line as the instrument sees it.
    table = {
        DIRECTION: (azimuth, d_azimuth),
        ANGLE: (azimuth - back_azimuth, d_azimuth),
        ZENITH: (zenith - bending * horizontal, d_zenith - bending * d_horizontal),
        SLOPE: (slope, seen / slope[:, None]),
        HORIZONTAL: (horizontal, d_horizontal),
        LEVELLED: (rise + seen[:, 2] - line[:, 2], np.broadcast_to([0.0, 0.0, 1.0], line.shape)),
    }
    own = kind, np.arange(len(kind))
    value, gradient = (np.array(column)[own] for column in zip(*table.values(), strict=True))
    back_gradient = -d_back_azimuth * (kind == ANGLE)[:, None]

    to_geocentric = transposed(tilt @ frame)
    by_end, by_backsight = times(to_geocentric, gradient), times(to_geocentric, back_gradient)
    by_start = -by_end - by_backsight
    by_end += (kind == LEVELLED)[:, None] * (up[end] - up[start])  # a level follows the Earth's curve
    by_deflection = _by_deflection(gradient, line) + _by_deflection(back_gradient, back_line)
    return Linearised(value, by_start, by_end, by_backsight, by_deflection)


def _to_plumb_line(deflection: Array) -> Array:
    """e′ = e − η·u, n′ = n − ξ·u and u′ = u + η·e + ξ·n."""
    tilt = np.tile(np.eye(3), (len(deflection), 1, 1))
    tilt[:, :2, 2], tilt[:, 2, :2] = -deflection, deflection
    return tilt


def _by_deflection(gradient: Array, line: Array) -> Array:
    return gradient[:, 2:] * line[:, :2] - gradient[:, :2] * line[:, 2:]


def _azimuth(line: Array) -> tuple[Array, Array]:
    east, north = line[:, 0], line[:, 1]
    return np.arctan2(east, north), np.c_[north, -east, 0 * east] / _length(line[:, :2])[:, None] ** 2


def _length(lines: Array) -> Array:
    return np.maximum(lengths(lines), SHORTEST_SIGHT)


def is_angular(kind: Index | int) -> Mask:
    return np.less_equal(kind, ZENITH)


def wrapped(angles: Array) -> Array:
    """The same angles, between −π and π."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))
