"""The measurements as a surveyor computes with them by hand: on a flat sheet, by bearings and distances.

A point is the complex number north + i·east, so that its argument is an azimuth and a product turns it.
"""

import cmath
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.core.terrestrial import ANGLE, DIRECTION, HORIZONTAL, SLOPE, ZENITH
from adjust.geodesy.coordinates import Ellipsoid, local_rotations, to_geocentric, to_geodetic
from adjust.model.measurements import Measurements

Points = dict[int, complex]
"""By station."""
Bundle = dict[int, complex]
"""The circle's reading to each target, as a unit number, all with one unknown orientation."""


class Sheet:
    """A stereographic map about a centre. It keeps angles, and is true to scale there at that height."""

    def __init__(self, centre: Array, ellipsoid: Ellipsoid) -> None:
        self._ellipsoid = ellipsoid
        lat, lon, _ = to_geodetic(centre, ellipsoid)
        self._axes = local_rotations(np.array([self._on_sphere(lat), lon]))
        self._radius = float(np.hypot(*centre[:2]) / np.cos(np.radians(self._on_sphere(lat))))

    def _on_sphere(self, lat: Array) -> Array:
        """The conformal latitude."""
        e, angle = np.sqrt(self._ellipsoid.eccentricity2), np.radians(lat)
        return np.degrees(np.arctan(np.sinh(np.arcsinh(np.tan(angle)) - e * np.arctanh(e * np.sin(angle)))))

    def points(self, xyz: Array) -> Array:
        lat, lon, _ = to_geodetic(xyz, self._ellipsoid).T
        east, north, up = self._axes @ local_rotations(np.c_[self._on_sphere(lat), lon])[:, 2].T
        return 2 * self._radius * (north + 1j * east) / (1 + up)

    def xyz(self, points: Array, heights: Array) -> Array:
        half = points / (2 * self._radius)
        x, y, z = (np.c_[2 * half.imag, 2 * half.real, 1 - np.abs(half) ** 2] @ self._axes).T
        lat = wanted = np.degrees(np.arctan2(z, np.hypot(x, y)))
        for _ in range(7):  # each pass gains more than two digits
            lat = lat + wanted - self._on_sphere(lat)
        return to_geocentric(np.c_[lat, np.degrees(np.arctan2(y, x)), heights], self._ellipsoid)


@dataclass
class Sightings:
    bundles: dict[int, list[Bundle]] = field(default_factory=lambda: defaultdict(list))
    """By station. Sets and angles that share a target are joined into one."""
    distances: dict[int, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """Horizontal, from each station and back."""
    seen_from: dict[int, dict[int, Bundle]] = field(default_factory=lambda: defaultdict(dict))
    """For each target: the stations that sight it, with the bundle that does."""

    @classmethod
    def of(cls, measured: Measurements, horizontal: Array) -> "Sightings":
        """`horizontal` is the length that each distance gives, and NaN for other kinds."""
        sightings, sets = cls(), defaultdict[tuple[int, int], Bundle](dict)
        columns = measured.kind, measured.start, measured.end, measured.backsight, measured.set_up
        for kind, start, end, backsight, set_up, value, length in zip(
            *(column.tolist() for column in (*columns, measured.value, horizontal)), strict=True
        ):
            if kind == DIRECTION:
                sets[start, set_up].setdefault(end, cmath.rect(1, value))
            elif kind == ANGLE:
                sightings._add(start, {backsight: 1, end: cmath.rect(1, value)})
            elif length > 0:
                sightings.distances[start].setdefault(end, length)
                sightings.distances[end].setdefault(start, length)
        for (start, _), bundle in sets.items():
            sightings._add(start, bundle)
        return sightings

    def _add(self, station: int, new: Bundle) -> None:
        for shared in [target for target in new if station in self.seen_from[target]]:
            old = self.seen_from[shared][station]
            if old is new:
                continue
            self.bundles[station] = [bundle for bundle in self.bundles[station] if bundle is not old]
            new, other = (old, new) if len(old) >= len(new) else (new, old)
            turn = new[shared] / other[shared]
            new.update({target: reading * turn for target, reading in other.items() if target not in new})
            for target in other:
                self.seen_from[target][station] = new
        self.bundles[station].append(new)
        if any(self.seen_from[target].get(station) is not new for target in new):
            for target in new:
                self.seen_from[target][station] = new

    def neighbours(self, station: int) -> list[int]:
        targets = (target for bundle in self.bundles[station] for target in bundle)
        return list(dict.fromkeys([*self.distances[station], *targets, *self.seen_from[station]]))


def along_same_line(measured: Measurements, kind: int, values: Array) -> Array:
    """For each measurement, the value of one of this kind between the same two marks, or NaN.

    One from the same station comes before one from the other end.
    """
    count = int(measured.stations.max(initial=0)) + 1
    rows = np.flatnonzero((measured.kind == kind) & np.isfinite(values))
    keys, first = np.unique(measured.start[rows] * count + measured.end[rows], return_index=True)
    found = np.full(len(measured), np.nan)
    for wanted in (measured.end * count + measured.start, measured.start * count + measured.end):
        there: Index = np.flatnonzero(np.isin(wanted, keys))
        found[there] = values[rows[first[np.searchsorted(keys, wanted[there])]]]
    return found


def horizontal_lengths(measured: Measurements) -> Array:
    """Of the distances, and NaN for other kinds. A slope distance with no zenith is taken as level."""
    sine = np.nan_to_num(np.sin(along_same_line(measured, ZENITH, measured.value)), nan=1.0)
    return measured.value * np.select(
        [measured.kind == SLOPE, measured.kind == HORIZONTAL], [sine, 1], np.nan
    )
