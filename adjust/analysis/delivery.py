"""What a client asks of an adjusted network: one grid, distances, and a precision to be met."""

import re
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, lengths, sigmas
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.fitting.fit import Fit
from adjust.geodesy import projections
from adjust.geodesy.coordinates import height_factors
from adjust.geodesy.projections import Utm

INCRA_LIMITS = {"artificial": 0.5, "natural": 3.0, "inaccessible": 7.5}
"""Metres of σP, as secondary sources report the second edition of INCRA's manual."""
VERTEX_LIMITS = {"M": 0.5, "P": 3.0}
"""The most that SIGEF's template allows a mark and a point, on any boundary. A virtual vertex gets more."""
_VERTEX_CODE = re.compile(r"(?i)\w{3,4}[-_ ]([MPV])[-_ ]\w")
WIDEST_STRETCH = 12.0
"""Degrees from the central meridian, where the grid is 2 % too large."""


def utm_of(fit: Fit, one_zone: bool = False) -> Utm:
    """In the option's zone, or else each station in its own, or with `one_zone` in that of most."""
    geodetic = fit.where_determined(fit.geodetic, height=False)
    zones = projections.own_zones(geodetic)
    if fit.options.utm_zone or one_zone:
        asked = fit.options.utm_zone
        zone = projections.zone_of_label(asked) if asked else projections.commonest_zone(zones)
        off_meridian = (fit.geodetic[zones != 0, 1] - projections.central_meridian(zone) + 180) % 360 - 180
        if (np.abs(off_meridian) > WIDEST_STRETCH).any():
            raise InputError(
                Message(
                    "Some stations are too far from zone {zone} to be put in it.",
                    zone=projections.zone_label(zone),
                )
            )
        zones = np.where(zones, zone, 0)
    return projections.to_utm(geodetic, zones, fit.selection.ellipsoid)


class Lines(NamedTuple):
    azimuth: Array
    ellipsoidal_distance: Array
    grid_distance: Array
    """In the zone of its first station."""
    ground_distance: Array
    """Horizontal, at the mean height of its ends."""
    height_difference: Array


def lines_between(fit: Fit, utm: Utm, start: Index, end: Index) -> Lines:
    ellipsoid, first, second = fit.selection.ellipsoid, fit.geodetic[start], fit.geodetic[end]
    azimuth, on_ellipsoid = projections.geodesics(first, second, ellipsoid)
    grid = np.c_[utm.east, utm.north]
    ends, across = grid[end], utm.zone[start] != utm.zone[end]
    ends[across] = projections.on_grid(second[across], utm.zone[start][across], ellipsoid)
    on_ground = on_ellipsoid / height_factors((first + second) / 2, ellipsoid)
    return Lines(azimuth, on_ellipsoid, lengths(ends - grid[start]), on_ground, second[:, 2] - first[:, 2])


def plan_sigmas(fit: Fit) -> Array:
    """INCRA's σP."""
    return fit.where_determined(lengths(sigmas(fit.local_covariances)[:, :2]), height=False)


def vertex_type(name: str) -> str:
    """The middle of a code such as ABCD-M-0001. Empty for any other name."""
    return match[1].upper() if (match := _VERTEX_CODE.match(name)) else ""


def incra_limits(names: list[str], boundary: str) -> Array:
    return np.minimum(
        [VERTEX_LIMITS.get(vertex_type(name), np.inf) for name in names], INCRA_LIMITS[boundary]
    )


def precise_enough(fit: Fit) -> Mask | None:
    """Whether each station's sigmas are within every limit. None if no limit was set."""
    options = fit.options
    tests = []
    if options.required_mm:
        tests.append(
            1e3 * fit.where_determined(fit.ellipses.major, height=False) * fit.confidence_factor(2)
            <= options.required_mm
        )
    if options.required_height_mm:
        up = fit.where_determined(sigmas(fit.local_covariances)[:, 2], plan=False)
        tests.append(1e3 * up * fit.confidence_factor(1) <= options.required_height_mm)
    if options.incra in INCRA_LIMITS:  # a position in the national frame needs control
        tests.append(
            (plan_sigmas(fit) <= incra_limits(fit.selection.names, options.incra))
            & bool(len(fit.selection.control) or fit.selection.tied_axes[:, 0].any())
        )
    return np.logical_and.reduce(tests) if tests else None
