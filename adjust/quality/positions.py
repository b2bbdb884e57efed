"""Whether the adjusted stations are anywhere that a survey could have been."""

import numpy as np

from adjust.base.arrays import Array, Mask, lengths
from adjust.base.messages import UNRESOLVED, Message, Notice, distance
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import GRS80, local_rotations, on_earth, to_geocentric, to_geodetic
from adjust.geodesy.projections import from_utm, on_grid, zone_label

LOWEST_GROUND, HIGHEST_GROUND = -1000.0, 9000.0
"""Metres: a little past the Dead Sea and Everest."""

UTM_EASTINGS, UTM_NORTHINGS = (1e5, 9e5), (0.0, 1e7)
STEEP, LEAST_RELIEF = 0.3, 20.0
"""The slope of a whole network, and the metres that its heights span, from which its place is doubted."""
GENTLE, GREAT_RELIEF = 0.03, 150.0
"""The same for a large one: hillsides do not stay even for long. A wrong UTM zone tilts by 0.1."""
FEW = 4
"""Marks. Fewer always lie in a plane."""
FLATTER = 5
"""How many times less it must slope with the slip put right. Ground that slopes so by chance is rare."""


def position_notices(fit: Fit) -> list[Notice]:
    return _projected_notices(fit) + (_tilt_notices(fit) or _height_notices(fit))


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


def _tilt_notices(fit: Fit) -> list[Notice]:
    """With a sign lost, the control lies elsewhere on Earth, where level baselines point at the sky."""
    selection = fit.selection
    if not (len(selection.control) and len(selection.used)) or not on_earth(
        to_geodetic(held := selection.known_xyz[selection.control[0]])
    ):
        return []
    vectors = selection.network.baselines.vectors[selection.used]
    to_centre = fit.xyz[selection.part == selection.part[selection.control[0]]].mean(axis=0) - held

    def slope(place: Array) -> float:
        up = local_rotations(to_geodetic(place + to_centre))[2]
        return float(np.sqrt(((vectors @ up) ** 2).sum() / (lengths(vectors) ** 2).sum()))

    relief, as_typed = float(np.ptp(fit.geodetic[:, 2])), slope(held)
    known, row = selection.network.known, selection.known_row[selection.control[0]]
    is_angular, are_many = bool(np.isfinite(known.geodetic[row, 0])), len(fit.xyz) >= FEW
    is_steep = as_typed > STEEP and relief > LEAST_RELIEF and (is_angular or are_many)
    if not (is_steep or (as_typed > GENTLE and relief > GREAT_RELIEF and are_many)):
        return []
    zone = int(known.zone[row])
    mended = _in_other_zones(known.geodetic[row], zone) if zone else _with_signs_mended(held, is_angular)
    place, fault = min(mended, key=lambda found: np.nan_to_num(slope(found[0]), nan=1), default=(held, None))
    if not fault or not FLATTER * slope(place) < as_typed:
        return []
    tilted = Message(
        "Where its control puts it, the network is tilted: its heights span {relief}. It would lie level if "
        "{fault}. Check the control at {name}.",
        relief=distance(relief),
        fault=fault,
        name=selection.names[selection.control[0]],
    )
    return [Notice("tilted", tilted, UNRESOLVED)]


def _in_other_zones(geodetic: Array, zone: int) -> list[tuple[Array, Message]]:
    typed = np.r_[on_grid(geodetic[None], np.array([zone]), GRS80)[0], geodetic[2]]
    return [
        (
            to_geocentric(from_utm(typed, other, GRS80)),
            Message("the zone were {zone}", zone=zone_label(other)),
        )
        for other in (zone - 1, zone + 1, -zone)
        if 1 <= abs(other) <= 60
    ]


def _with_signs_mended(xyz: Array, is_angular: bool) -> list[tuple[Array, Message]]:
    """A minus or a letter gets lost, and is hardly ever added."""
    west, south = np.array([1, -1, 1]), np.array([1, 1, -1])
    lat, lon, height = to_geodetic(xyz)
    mended = [
        (lon > 0, xyz * west, Message("the longitude were west, with Y negative")),
        (lat > 0, xyz * south, Message("the latitude were south, with Z negative")),
        (lon > 0 and lat > 0, xyz * west * south, Message("the latitude were south and the longitude west")),
        (
            is_angular and abs(lon) < 90,
            to_geocentric(np.array([lon, lat, height])),
            Message("the latitude and the longitude were swapped"),
        ),
    ]
    return [(place, fault) for applies, place, fault in mended if applies]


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
