"""The positions in a Trimble Data Exchange file: those that were keyed in, and those that it computed.

A computed `Station` has latitude, longitude and height, then north, east and elevation. It is the file's
only word on how its grid and its geoid lie, so keyed grid coordinates and elevations are placed through it.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Notice
from adjust.geodesy.coordinates import GRS80
from adjust.geodesy.projections import from_utm, on_grid, own_zones
from adjust.model.known import UNPLACED, Mark
from adjust.readers.batch import Batch

ROUNDING = 0.002
"""Metres: the file has three decimals."""


class Point(NamedTuple):
    name: str
    values: Array
    """The six fields after its name. NaN where one is missing."""
    row: int


def point_of(batch: Batch, fields: list[str], row: int, missing: str) -> Point:
    def number(text: str) -> float:
        if text in (missing, "") or text.isalpha():  # letters are the flags that follow the numbers
            return np.nan
        return float(batch.numbers([text.rstrip("NSEW")], 1, row)[0]) * (-1 if text[-1] in "SW" else 1)

    return Point(fields[2], np.array([number(text) for text in [*fields[3:], *[""] * 3][:6]]), row)


def marks_of(batch: Batch, points: dict[str, list[Point]], ignored: Counter[str]) -> list[Mark]:
    """Keyed-in coordinates come first, and so win."""
    stations = {point.name: point for point in points["Station"] if np.isfinite(point.values[:3]).all()}
    marks, doubts = [], {}
    for kind in ("LLCoord", "GridCoord"):
        for point in points[kind]:
            station = stations.get(point.name)
            geodetic = (_of_angles if kind == "LLCoord" else _of_grid)(point, station)
            if np.isfinite(geodetic).all():
                marks.append(batch.geodetic_mark(point.name, geodetic, "approximate", point.row))
            elif station:
                doubts[point.name] = (_unplaced(kind, point),)
            else:
                ignored[kind] += 1
    for name, values, row in stations.values():
        marks.append(
            batch.geodetic_mark(name, values[:3], "approximate", row)._replace(doubts=doubts.get(name, ()))
        )
    return marks


def _of_angles(keyed: Point, station: Point | None) -> Array:
    lat, lon, height, elevation = keyed.values[:4]
    if np.isnan(height) and station:
        height = elevation + station.values[2] - station.values[5]
    return np.array([lat, lon, height])


def _of_grid(keyed: Point, station: Point | None) -> Array:
    """NaN unless the grid is UTM, or the station lies where it was keyed."""
    if not station or abs(station.values[0]) > 90:
        return np.full(3, np.nan)
    computed, height = station.values[:3], _keyed_height(keyed, station)
    on_file_grid, wanted = station.values[[4, 3]], keyed.values[[1, 0]]
    if lengths(wanted - on_file_grid) < ROUNDING:
        return np.r_[computed[:2], height]
    own = int(own_zones(computed[None])[0])
    for zone in (zone for zone in (own, own - 1, own + 1, -own) if own and 1 <= abs(zone) <= 60):
        if lengths(on_grid(computed[None], np.array([zone]), GRS80)[0] - on_file_grid) < ROUNDING:
            return from_utm(np.r_[wanted, height], zone, GRS80)
    return np.full(3, np.nan)


def _keyed_height(keyed: Point, station: Point) -> float:
    """The record has room for a height and an elevation, and no source that we saw says in which order."""
    height, geoid = station.values[2], station.values[2] - station.values[5]
    given = keyed.values[2:4][np.isfinite(keyed.values[2:4])]
    if len(given) == 2 and abs(given[0] - given[1]) > ROUNDING:
        is_a_pair = abs(abs(given[0] - given[1]) - abs(geoid)) < abs(geoid) / 2
        return float(given.max() if geoid > 0 else given.min()) if is_a_pair else np.nan
    if not len(given) or abs(geoid) < ROUNDING:
        return float(given[0]) if len(given) else np.nan
    # One figure is of the kind that it is plainly nearer to.
    near = [value for value in (given[0], given[0] + geoid) if abs(value - height) < abs(geoid) / 4]
    return float(near[0]) if near else np.nan


def _unplaced(kind: str, keyed: Point) -> Notice:
    unplaced = Message(
        "Its keyed-in position ({kind}, row {row}) cannot be placed, as the file does not define its grid or "
        "its heights. The computed position may be metres away, so it is not held instead. Give the control "
        "in a sheet.",
        kind=kind,
        row=keyed.row,
    )
    return Notice(UNPLACED, unplaced)
