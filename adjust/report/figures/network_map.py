"""What a map of the network shows, for the figures, the page's map and the CAD drawing alike."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import Array, Index, first_of_each, lengths, sigmas
from adjust.core.graph import pair_keys
from adjust.core.precision import Ellipses
from adjust.core.terrestrial import LEVELLED
from adjust.fitting.fit import Fit
from adjust.geodesy import projections
from adjust.geodesy.coordinates import Ellipsoid, map_positions, to_geodetic
from adjust.report.figures.drawing import round_below
from adjust.report.figures.labels import crowded

MOST_DETAILS = 2
_MOST_TELLING = ("flagged", "suspect", "sighted", "levelled", "untestable", "uncontrolled", "excluded")


class Plane(NamedTuple):
    points: Array
    zone: int
    """Of UTM, or 0 if the points are metres from the centre of the network."""
    convergence: Array


@dataclass(frozen=True)
class NetworkMap:
    names: list[str]
    xyz: Array
    ellipsoid: Ellipsoid
    marks: Array
    """`control`, `check`, `new` or `moved`, for each station. One that is `unplaced` is not drawn."""
    start: Index
    end: Index
    lines: Array
    """The state of each baseline, and of each pair of marks with measurements between them."""
    ellipses: Ellipses
    """At the confidence level, like `heights`."""
    heights: Array
    confidence: float
    arrows: Array = field(default_factory=lambda: np.zeros((0, 3)))
    pairs: Index | None = None
    """(ellipses, 2) stations, if the ellipses are relative ones, and so lie halfway between these."""
    zone: int = 0
    """The UTM zone that was asked for."""
    window: Index | None = None
    """The stations of a detail view. The others are drawn only as far as its edge."""
    parcel: Index = field(default_factory=lambda: np.zeros(0, np.intp))
    """Its vertices, in order."""

    @classmethod
    def of(cls, fit: Fit, start: Index, end: Index, lines: Array) -> "NetworkMap":
        selection, asked = fit.selection, fit.options.utm_zone
        marks = np.where(np.isin(selection.shown_roles, ("new", "check")), selection.role, "control")
        return cls(
            names=selection.names,
            xyz=fit.xyz,
            ellipsoid=selection.ellipsoid,
            marks=np.where(selection.determined[:, 0], marks, "unplaced"),
            start=start,
            end=end,
            lines=lines,
            ellipses=fit.ellipses.scaled(fit.confidence_factor(2)),
            heights=sigmas(fit.local_covariances)[:, 2] * fit.confidence_factor(1),
            confidence=fit.options.confidence,
            zone=projections.zone_of_label(asked) if asked else 0,
        )

    @cached_property
    def geodetic(self) -> Array:
        return to_geodetic(self.xyz, self.ellipsoid)

    @cached_property
    def from_centre(self) -> Array:
        """Enough to find the crowds, which every report does. The slow projection waits for a drawing."""
        return map_positions(self.xyz)

    @cached_property
    def plane(self) -> Plane:
        zones = projections.own_zones(self.geodetic)
        if not projections.fit_one_grid(zones):
            return Plane(self.from_centre, 0, np.zeros(len(zones)))
        zone = self.zone or projections.commonest_zone(zones)
        utm = projections.to_utm(self.geodetic, np.full(len(zones), zone), self.ellipsoid)
        return Plane(np.c_[utm.east, utm.north], zone, utm.convergence)

    @property
    def points(self) -> Array:
        return self.plane.points

    @cached_property
    def ends(self) -> Index:
        """(ellipses, 2): the stations that each ellipse lies between. Its own station twice, as a rule."""
        return self.pairs if self.pairs is not None else np.tile(np.arange(len(self.names))[:, None], 2)

    @cached_property
    def in_view(self) -> Index:
        return np.flatnonzero(self.marks != "unplaced") if self.window is None else self.window

    @cached_property
    def ellipses_in_view(self) -> Index:
        return np.flatnonzero(np.isin(self.ends, self.in_view).all(axis=1) & (self.ellipses.major > 0))

    @cached_property
    def extent(self) -> float:
        return max(float(np.ptp(self.points[self.in_view], axis=0).max()), 1e-3)

    @cached_property
    def clusters(self) -> list[Index]:
        """The stations of each detail view, each inside the one before."""
        found: list[Index] = []
        stations = self.in_view
        while len(found) < MOST_DETAILS and (crowd := crowded(self.from_centre[stations])) is not None:
            found.append(stations := stations[crowd])
        return found

    @cached_property
    def exaggeration(self) -> float:
        """Makes the larger figures about a third of the spacing of the stations."""
        sizes = np.fmax(self.ellipses.major, self.heights / 1.5)[self.ellipses_in_view]
        sizes = sizes[sizes > 1e-9]
        typical = np.percentile(sizes, 95) if len(sizes) else 0.0
        typical = max(typical, np.nan_to_num(lengths(self.arrows)).max(initial=0) / 2.5)
        count = len(self.in_view) if self.pairs is None else 2 * len(self.ellipses_in_view)
        room = self.extent * min(0.11, 0.4 / np.sqrt(max(count, 1)))
        return round_below(room / typical) if typical > 0 else 1.0


def network_map(analysis: Analysis) -> tuple[NetworkMap, Index]:
    """Return the map, and the number of each line's baseline, or minus that of its measurement."""
    selection, read = analysis.selection, analysis.selection.network.baselines
    lines = np.full(len(read), "excluded", object)
    lines[selection.used] = analysis.status[: len(selection.used)]
    of_baselines = read.start, read.end, lines, np.arange(1, len(read) + 1)
    start, end, lines, numbers = map(
        np.concatenate, zip(of_baselines, _lines_of_sight(analysis), strict=True)
    )
    start, end, is_placed = (
        selection.place[start],
        selection.place[end],
        np.append(selection.determined[:, 0], False),
    )
    drawn = np.flatnonzero(is_placed[start] & is_placed[end])
    plain = NetworkMap.of(analysis.fit, start[drawn], end[drawn], lines[drawn])
    return replace(plain, parcel=analysis.perimeter.stations) if analysis.perimeter else plain, numbers[drawn]


def _lines_of_sight(analysis: Analysis) -> tuple[Index, Index, Array, Index]:
    """One for each pair of marks, which stands for the measurement that most needs attention."""
    selection, read = analysis.selection, analysis.selection.network.measurements
    states = np.full(len(read), "excluded", object)
    states[selection.used_measurements] = analysis.measurement_tests.status
    states = np.where(states == "passed", np.where(read.kind == LEVELLED, "levelled", "sighted"), states)
    (start, end), rows = read.links, np.r_[np.arange(len(read)), np.flatnonzero(read.backsight != read.end)]
    order = np.argsort([_MOST_TELLING.index(state) for state in states[rows]], kind="stable")
    first = order[first_of_each(pair_keys(len(selection.network.names), start[order], end[order]))]
    return start[first], end[first], states[rows[first]], -1 - rows[first]


def relative_map(analysis: Analysis) -> NetworkMap:
    relative, factor = analysis.relative, analysis.fit.confidence_factor
    return replace(
        network_map(analysis)[0],
        ellipses=relative.ellipses.scaled(factor(2)),
        heights=relative.sigma_up * factor(1),
        pairs=np.c_[relative.start, relative.end],
    )
