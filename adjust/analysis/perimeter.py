"""A parcel: its vertices in order, its sides, and its area in the local geodetic system."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, lengths
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.core import polygon
from adjust.fitting.fit import Fit
from adjust.fitting.selection import Selection
from adjust.geodesy import projections
from adjust.geodesy.coordinates import about_the_mean, local_rotations, on_earth, to_geodetic
from adjust.model.names import natural_order

RUN = ".."
TOUCHING = 0.001
"""Metres. Coordinates are handed on to the millimetre, so what is closer is one point."""


class Perimeter(NamedTuple):
    stations: Index
    area: float
    sigma_area: float
    """NaN if nothing ties some vertices to the others."""
    distances: Array
    """Of the side from each vertex to the next, in the local plane."""
    azimuths: Array
    """Geodetic."""

    @property
    def length(self) -> float:
        return float(self.distances.sum())

    @property
    def following(self) -> Index:
        return np.roll(self.stations, -1)


def perimeter_of(fit: Fit) -> Perimeter | None:
    """The one that the option `perimeter` names."""
    if not fit.options.perimeter:
        return None
    selection, stations = fit.selection, _vertices(fit.selection, fit.options.perimeter)
    if unplaced := selection.named(stations[~selection.determined[stations, 0]]):
        raise InputError(
            Message("These vertices are fixed only in height, and have no position: {names}.", names=unplaced)
        )
    xyz, geodetic = fit.xyz[stations], fit.geodetic[stations]
    axes = local_rotations(to_geodetic(xyz.mean(axis=0), selection.ellipsoid))
    if not (on_earth(geodetic).all() and np.isfinite(axes).all()):
        raise InputError(
            Message("A perimeter needs a level plane, and its vertices are not near one on the Earth.")
        )
    corners = about_the_mean(xyz, selection.ellipsoid)[:, :2]
    distances = lengths(np.roll(corners, -1, axis=0) - corners)
    _require_simple(selection.named(stations), corners, distances)

    is_adrift = fit.free and len(set(selection.part[stations].tolist())) > 1
    variance = math.nan if is_adrift else fit.variance_of(polygon.area_gradient(corners) @ axes[:2], stations)
    azimuths = projections.geodesics(geodetic, np.roll(geodetic, -1, axis=0), selection.ellipsoid)[0]
    return Perimeter(stations, abs(polygon.signed_area(corners)), math.sqrt(variance), distances, azimuths)


def _vertices(selection: Selection, entries: tuple[str, ...]) -> Index:
    stations: list[int] = []
    for entry in entries:
        first, is_run, last = (part.strip() for part in entry.partition(RUN))
        if not is_run or entry in selection.network.index:
            stations += selection.stations_named([entry]).tolist()
            continue
        listed = natural_order(tuple(selection.names)).tolist()
        start, end = map(listed.index, selection.stations_named([first, last]).tolist())
        stations += listed[start : end + 1] if start <= end else listed[end : start + 1][::-1]
    if len(stations) > 1 and stations[0] == stations[-1]:  # a description closes on its first vertex
        stations.pop()
    if twice := [selection.names[station] for station, count in Counter(stations).items() if count > 1]:
        raise InputError(
            Message("The perimeter has these vertices twice: {names}. Name each once.", names=twice)
        )
    if len(stations) < 3:
        raise InputError(Message("A perimeter needs at least three vertices."))
    return np.array(stations, np.intp)


def _require_simple(names: list[str], corners: Array, distances: Array) -> None:
    def side(number: int) -> str:
        return f"{names[number]} → {names[(number + 1) % len(names)]}"

    if distances.min() < TOUCHING:
        empty = Message(
            "The side {side} of the perimeter has no length. Keep one of its two vertices.",
            side=side(int(distances.argmin())),
        )
        raise InputError(empty)
    if crossing := polygon.first_crossing(corners, TOUCHING):
        crossed = Message(
            "The perimeter crosses itself: the side {first} meets the side {second}. Put the vertices in the "
            "order in which one walks round the parcel.",
            first=side(crossing[0]),
            second=side(crossing[1]),
        )
        raise InputError(crossed)
