"""Find where each mark roughly is, and so whether it is fixed in plan, in height, or not at all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, first_of_each, places_of
from adjust.core.graph import connected_parts, from_the_nearest, walk
from adjust.core.terrestrial import EARTH_RADIUS, LEVELLED, SLOPE, ZENITH
from adjust.fitting.partial_control import IN_HEIGHT, IN_PLAN, PartialControl
from adjust.fitting.plotting import Plot
from adjust.fitting.rigidity import fixed_among
from adjust.fitting.sightings import Points, Sheet, Sightings, along_same_line, horizontal_lengths
from adjust.geodesy.coordinates import HIGHEST, Ellipsoid, to_geocentric, to_geodetic
from adjust.model.measurements import Measurements

MOST_RISE = 5000.0
"""Metres. One measurement that gives more is a slip, such as a zenith of 0, and its ends start level."""


class Givens(NamedTuple):
    """What there is to go on. The stations are those of a selection."""

    start: Index
    end: Index
    vectors: Array
    measured: Measurements
    part: Index
    known: Array
    """Latitude, longitude and height, however rough; NaN where there is none."""
    control: Index
    """Those that tie the network in all three axes."""
    partial: PartialControl
    ellipsoid: Ellipsoid
    is_free: bool


@dataclass(frozen=True)
class Outline:
    """Each array but the last two has one row a station."""

    xyz: Array
    in_plan: Mask
    in_height: Mask
    assumed: Mask
    """(stations, 3): the east, north and up that nothing gives, and that stay as they are in `xyz`."""
    usable_baselines: Mask
    usable_measurements: Mask

    @property
    def is_whole(self) -> bool:
        return bool(self.usable_baselines.all() and self.usable_measurements.all())


def outline_of(givens: Givens) -> Outline:
    """If anything proves unusable, the rest holds only once it is outlined again without that."""
    measured, count = givens.measured, len(givens.part)
    known = givens.known.copy()
    known[:, 2] = np.where(np.isnan(known[:, 2]), np.nanmedian(known[:, 2]), known[:, 2])
    island = connected_parts(count, givens.start, givens.end)
    anchors, assumed = _plan_anchors(givens, island)
    centre = known[np.r_[anchors, np.flatnonzero(np.isfinite(known[:, 0]))][0]]
    sheet = Sheet(to_geocentric(centre, givens.ellipsoid), givens.ellipsoid)
    horizontal = horizontal_lengths(measured)
    points, by_baselines = _plotted(givens, known, anchors, island, sheet, Sightings.of(measured, horizontal))
    in_plan = np.isfinite(points)

    # A zenith gives a height wherever the sight's length is known: on the sheet, or as it was measured.
    reach = np.abs(points[measured.end] - points[measured.start])
    sighted = _sighted_for_height(measured, in_plan, horizontal)
    is_sighted = np.isfinite(sighted)
    assumed[measured.end[is_sighted], 0] = True
    points[measured.end[is_sighted]] = points[measured.start[is_sighted]] + sighted[is_sighted]
    reach = np.where(is_sighted, sighted, reach)
    usable_baselines = in_plan[givens.start] & in_plan[givens.end]
    heights, level_with, in_height, floating = _heights(
        givens, known, usable_baselines, by_baselines, reach, in_plan
    )

    kept = in_plan | in_height
    is_vertical = np.isin(measured.kind, (ZENITH, SLOPE))
    usable = in_plan[measured.stations].all(axis=0) | (is_sighted & is_vertical) | (measured.kind == LEVELLED)
    usable &= kept[measured.stations].all(axis=0)
    usable &= (measured.kind != SLOPE) | (level_with[measured.start] == level_with[measured.end])
    assumed[np.isnan(points)] |= IN_PLAN
    assumed[floating] |= IN_HEIGHT
    # A mark that was only levelled is put at its rough position, or else on the nearest mark of its line.
    has_rough = np.isnan(points) & np.isfinite(known[:, 0])
    points[has_rough] = sheet.points(to_geocentric(known[has_rough], givens.ellipsoid))
    points = np.nan_to_num(from_the_nearest(points, *measured.links))
    return Outline(sheet.xyz(points, heights), in_plan, in_height, assumed, usable_baselines, usable)


def _plan_anchors(givens: Givens, island: Index) -> tuple[Index, Mask]:
    """The stations to plot from. A part that is free, or tied only in height, hangs on a rough position."""
    tied = np.r_[givens.control, givens.partial.tying(in_plan=True)]
    may_hang = np.isin(givens.part, givens.part[givens.partial.tying(in_plan=False)]) | givens.is_free
    may_hang &= ~np.isin(givens.part, givens.part[tied])
    loose = np.flatnonzero(np.isfinite(givens.known[:, 0]) & may_hang)
    loose = loose[np.argsort(-np.bincount(island)[island[loose]], kind="stable")]
    loose = loose[first_of_each(givens.part[loose])]
    assumed = np.zeros((len(island), 3), bool)
    assumed[loose] = IN_PLAN
    return np.r_[tied, loose], assumed


def _plotted(
    givens: Givens, known: Array, anchors: Index, island: Index, sheet: Sheet, sightings: Sightings
) -> tuple[Array, Array]:
    """Return each mark's point, and the height at which the baselines alone put it. NaN if there is none."""
    count, ellipsoid = len(island), givens.ellipsoid
    rough_xyz, rough_height = to_geocentric(known, ellipsoid), np.nanmedian(known[:, 2], keepdims=True)
    roots = np.full((count, 3), np.nan)
    roots[first_of_each(island)] = 0
    offsets = walk(roots, givens.start, givens.end, givens.vectors)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    heights = np.full(count, np.nan)

    def plot_of(stations: Index, xyz: Array) -> Points:
        heights[stations] = to_geodetic(xyz, ellipsoid)[:, 2]
        return dict(zip(stations.tolist(), sheet.points(xyz).tolist(), strict=True))

    def joined(station: int, point: complex) -> Points:
        if len(own := members[island[station]]) == 1:
            return {}
        return plot_of(own, sheet.xyz(np.array([point]), rough_height) + offsets[own] - offsets[station])

    given = np.flatnonzero(np.isfinite(known[:, 0]))
    rough = dict(zip(given.tolist(), sheet.points(rough_xyz[given]).tolist(), strict=True))
    plot = Plot(sightings, joined, rough)
    tied = np.flatnonzero(np.isin(island, island[anchors]))
    root = anchors[first_of_each(island[anchors])]
    root = root[np.searchsorted(island[root], island[tied])]
    anchored = plot_of(tied, rough_xyz[root] + offsets[tied] - offsets[root])
    plot.take(anchored | dict(zip(anchors.tolist(), sheet.points(rough_xyz[anchors]).tolist(), strict=True)))
    islands = [int(own[0]) for own in members if len(own) > 1]
    plot.complete(islands)
    if waiting := {station: point for station, point in rough.items() if station not in plot.placed}:
        pairs = list(zip(givens.start.tolist(), givens.end.tolist(), strict=True))
        plot.put(fixed_among(waiting, plot.placed, sightings, pairs))
        plot.complete(islands)
    points = np.full(count, np.nan, complex)
    points[list(plot.placed)] = list(plot.placed.values())
    return points, heights


def _sighted_for_height(measured: Measurements, in_plan: Mask, horizontal: Array) -> Array:
    """For sights with a zenith and a distance to a mark that has no bearing: that distance. Else NaN.

    Such a mark is plotted due north of the one station that serves for it.
    """
    length = np.where(np.isnan(horizontal), along_same_line(measured, SLOPE, horizontal), horizontal)
    has_both = np.isfinite(length) & np.isfinite(along_same_line(measured, ZENITH, measured.value))
    rows = np.flatnonzero(
        has_both & (measured.kind == ZENITH) & in_plan[measured.start] & ~in_plan[measured.end]
    )
    first = rows[first_of_each(measured.end[rows])]
    serving = places_of(measured.end[first], len(in_plan))[measured.end]
    is_served = serving >= 0
    is_served[is_served] = measured.start[is_served] == measured.start[first[serving[is_served]]]
    return np.where(is_served & has_both, length, np.nan)


def _heights(
    givens: Givens, known: Array, usable: Mask, by_baselines: Array, reach: Array, in_plan: Mask
) -> tuple[Array, Index, Mask, Index]:
    """Return the heights, the group of marks that each is level with, which are determined, and the marks
    whose rough height their group hangs on."""
    measured, count = givens.measured, len(known)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_zenith = reach / np.tan(measured.value) + reach**2 / (2 * EARTH_RADIUS)
    by_zenith += measured.instrument_height - measured.target_height
    rise = np.select(
        [measured.kind == LEVELLED, measured.kind == ZENITH], [measured.value, by_zenith], np.nan
    )
    rows = np.flatnonzero(np.isfinite(rise))
    rise[np.abs(rise) > MOST_RISE] = 0
    start, end = (
        np.r_[measured.start[rows], givens.start[usable]],
        np.r_[measured.end[rows], givens.end[usable]],
    )
    rise = np.r_[rise[rows], by_baselines[givens.end[usable]] - by_baselines[givens.start[usable]]]
    group = connected_parts(count, start, end)

    of_height = givens.partial.ties & ~givens.partial.is_plan
    known = known[:, 2].copy()
    known[givens.partial.station[of_height]] = givens.partial.height[of_height]
    tied = np.r_[givens.control, givens.partial.station[of_height]]
    # The largest group comes first, and within it a mark that has a height of its own.
    loose = np.flatnonzero(~np.isin(group, group[tied]))
    loose = loose[
        np.lexsort((np.isnan(givens.known[loose, 2]), ~in_plan[loose], -np.bincount(group)[group[loose]]))
    ]
    floating = loose[np.sort(first_of_each(group[loose]))]
    adrift = floating[~np.isin(givens.part[floating], givens.part[tied]) & in_plan[floating]]
    stand_ins = adrift[first_of_each(givens.part[adrift])]
    stand_ins = stand_ins[np.bincount(group)[group[stand_ins]] > 1]
    in_height = np.isin(group, group[np.r_[tied, stand_ins]])

    heights = np.full((count, 3), np.nan)
    heights[np.r_[tied, stand_ins]] = known[np.r_[tied, stand_ins], None]
    heights = walk(heights, start, end, rise[:, None] * np.ones(3))
    # With no height of its own, a group is put level with the nearest mark that has one.
    own = np.where(np.isnan(heights[:, 0]), givens.known[:, 2], heights[:, 0])
    nearest = from_the_nearest(own, np.r_[start, measured.links[0]], np.r_[end, measured.links[1]])
    others = np.setdiff1d(floating, stand_ins)
    heights[others] = np.where(np.isnan(nearest), known, nearest)[others, None]
    heights = walk(heights, start, end, rise[:, None] * np.ones(3))[:, 0]
    heights[tied] = known[tied]
    heights = np.clip(heights, -HIGHEST / 2, HIGHEST / 2)
    return heights, np.where(np.isin(group, group[tied]), -1, group), in_height, floating
