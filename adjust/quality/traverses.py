"""The closures of traverses and of levelling, from the raw measurements."""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, first_of_each, means_by
from adjust.core.datum import ARCSECONDS
from adjust.core.graph import connected_parts, pair_keys
from adjust.core.terrestrial import HORIZONTAL, LEVELLED, SLOPE
from adjust.fitting.fit import ONE_SPOT, Fit
from adjust.fitting.sightings import Sheet, Sightings
from adjust.geodesy.coordinates import plan_distances
from adjust.quality.loops import short_loops


class Traverse(NamedTuple):
    stations: list[int]
    length: float
    angular: float
    """Seconds, measured minus known. NaN unless it is oriented at both ends, or is a ring."""
    east: float
    north: float
    """Metres, once the angular misclosure is shared out. With no orientation, only along the line."""

    @property
    def linear(self) -> float:
        return math.hypot(self.east, self.north)


class LevelLoop(NamedTuple):
    stations: list[int]
    """A ring ends where it began. A line runs from one benchmark to another."""
    measurements: list[int]
    length: float
    """NaN if that of any line is unknown."""
    misclosure: float
    sigma: float
    """Of the misclosure, by the sigmas in use."""


def _routes(count: int, start: Index, end: Index, length: Array, known: Index) -> list[list[int]]:
    """Independent rings, which end where they begin, and lines from one `known` station to another."""
    start, end = np.r_[start, known], np.r_[end, np.full(len(known), count)]
    part = connected_parts(count + 1, start, end)
    routes = []
    for loop in short_loops(part, start, end, np.r_[length, np.zeros(len(known))]):
        cut = loop.index(count) if count in loop else -1
        routes.append([*loop[cut + 1 :], *loop[:cut]] if cut >= 0 else [*loop, loop[0]])
    return routes


def level_loops(fit: Fit) -> list[LevelLoop]:
    selection, measured = fit.selection, fit.selection.measured
    rows, count = np.flatnonzero(measured.kind == LEVELLED), len(fit.stations)
    if not len(rows):
        return []
    start, end, numbers = measured.start[rows], measured.end[rows], selection.used_measurements[rows] + 1
    apart = np.where(
        selection.determined[start, 0] & selection.determined[end, 0],
        plan_distances(fit.xyz[start], fit.xyz[end]),
        np.nan,
    )
    length = np.where(np.isnan(measured.line_length[rows]), apart, measured.line_length[rows])
    value, variance = measured.value[rows], 1 / fit.solution.row_weights[rows]
    keys = pair_keys(count, start, end)
    first = first_of_each(keys)
    line_of = dict(zip(keys[first].tolist(), first.tolist(), strict=True))
    given = dict(selection.network.benchmarks)
    heights = {
        k: given[name] for k in np.unique(np.r_[start, end]).tolist() if (name := selection.names[k]) in given
    }

    def closed(stations: list[int], lines: list[int]) -> LevelLoop:
        rise = float(np.where(start[lines] == stations[:-1], 1, -1) @ value[lines])
        known = heights[stations[-1]] - heights[stations[0]] if stations[0] != stations[-1] else 0.0
        return LevelLoop(
            stations,
            numbers[lines].tolist(),
            float(length[lines].sum()),
            rise - known,
            math.sqrt(variance[lines].sum()),
        )

    again = [(line_of[key], k) for k, key in enumerate(keys.tolist()) if line_of[key] != k]
    routes = _routes(
        count, start[first], end[first], np.nan_to_num(length[first]), np.array(list(heights), np.intp)
    )
    return [
        *(
            closed(route, [line_of[min(a, b) * count + max(a, b)] for a, b in pairwise(route)])
            for route in routes
        ),
        *(closed([int(start[once]), int(end[once]), int(start[once])], [once, k]) for once, k in again),
    ]


def traverses(fit: Fit, known_xyz: Array) -> list[Traverse]:
    """`known_xyz` are the positions that owe nothing to the total station, and NaN at the other marks."""
    measured, count = fit.selection.measured, len(fit.stations)
    is_leg = np.isin(measured.kind, (SLOPE, HORIZONTAL)) & fit.selection.determined[measured.end, 0]
    legs = np.flatnonzero(
        is_leg & (plan_distances(fit.xyz[measured.start], fit.xyz[measured.end]) > ONE_SPOT)
    )
    if not (fit.equations and len(legs)):
        return []
    is_known = np.isfinite(known_xyz[:, 0])
    sheet = Sheet(fit.xyz[measured.start[legs[0]]], fit.selection.ellipsoid)
    adjusted, points = sheet.points(fit.xyz), sheet.points(np.where(is_known[:, None], known_xyz, fit.xyz))
    # The result gives each leg's reduction to the sheet: for its slope, its height and the map's scale.
    start, end, value = measured.start[legs], measured.end[legs], measured.value[legs]
    computed = value + fit.equations.misclosures_at(fit.solution, measured.subset(legs))
    reduced = value * np.abs(adjusted[end] - adjusted[start]) / computed
    _, first, pair = np.unique(pair_keys(count, start, end), return_index=True, return_inverse=True)
    horizontal = np.full(len(measured), np.nan)
    horizontal[legs] = means_by(pair, reduced, len(first))[pair]
    sightings = Sightings.of(measured, horizontal)
    ends = np.intersect1d(np.flatnonzero(is_known), np.r_[start, end])
    routes = _routes(count, start[first], end[first], reduced[first], ends)
    pieces = (piece for route in routes for piece in _between_known(route, is_known))
    on_sheet = points.tolist()
    found = (_closed(piece, sightings, on_sheet, is_known) for piece in dict.fromkeys(pieces))
    return [traverse for traverse in found if traverse]


def _between_known(route: list[int], is_known: Mask) -> list[tuple[int, ...]]:
    """A ring begins at a known mark if it has one, and any route is cut at each that it passes."""
    stops = [k for k, station in enumerate(route) if is_known[station]]
    if stops and route[0] == route[-1]:
        route = route[stops[0] : -1] + route[: stops[0] + 1]
        stops = [k for k, station in enumerate(route) if is_known[station]]
    pieces = [route[a : b + 1] for a, b in pairwise(stops or [0, len(route) - 1])]
    return [tuple(min(piece, piece[::-1])) for piece in pieces if len(piece) > 2]


def _closed(
    route: tuple[int, ...], sightings: Sightings, points: list[complex], is_known: Mask
) -> Traverse | None:
    def turn(back: int, at: int, forward: int) -> complex | None:
        bundle = sightings.seen_from[back].get(at, {})
        return bundle[forward] / bundle[back] if forward in bundle else None

    def bearing_at(end: int, neighbour: int) -> complex | None:
        """Of the leg that leaves this end, by a sight from there to another known mark."""
        bundle = sightings.seen_from[neighbour].get(end, {})
        marks = [k for k in bundle if is_known[k] and points[k] != points[end]]
        if not marks:
            return None
        return (
            cmath.rect(1, cmath.phase(points[marks[0]] - points[end])) * bundle[neighbour] / bundle[marks[0]]
        )

    is_ring = route[0] == route[-1]
    opening, closing = bearing_at(route[0], route[1]), bearing_at(route[-1], route[-2])
    if closing and not opening and not is_ring:
        return _closed(route[::-1], sightings, points, is_known)
    bearings = [opening or cmath.rect(1, cmath.phase(points[route[1]] - points[route[0]]))]
    for back, at, forward in zip(route, route[1:], route[2:], strict=False):
        if not (angle := turn(back, at, forward)):
            return None
        bearings.append(-bearings[-1] * angle)
    angular, shares = math.nan, [0.0] * len(bearings)
    if is_ring and (last := turn(route[-2], route[0], route[1])):
        angular = cmath.phase(-bearings[-1] * last / bearings[0])
        shares = [angular * k / len(bearings) for k in range(len(bearings))]
    elif opening and closing:
        angular = cmath.phase(-bearings[-1] / closing)
        shares = [angular * (k + 1) / (len(bearings) + 1) for k in range(len(bearings))]
    sides = [sightings.distances[a][b] for a, b in pairwise(route)]
    run = sum(
        side * bearing * cmath.rect(1, -share)
        for side, bearing, share in zip(sides, bearings, shares, strict=True)
    )
    line = points[route[-1]] - points[route[0]]
    gap = run - line if opening or is_ring else cmath.rect(abs(run) - abs(line), cmath.phase(line))
    return Traverse(list(route), sum(sides), angular * ARCSECONDS, gap.imag, gap.real)
