"""Adjust what is not linear: linearise it at the present positions, solve, and repeat (Gauss and Newton)."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from adjust.base.arrays import (
    Array,
    Index,
    Mask,
    diagonals,
    first_of_each,
    taken,
    times,
    transposed,
)
from adjust.base.messages import Message, distance
from adjust.core import terrestrial
from adjust.core.datum import ARCSECONDS
from adjust.core.graph import from_the_nearest
from adjust.core.observations import Observations
from adjust.core.rows import Rows
from adjust.core.solution import Solution, weighted_square
from adjust.core.solver import NotPositiveDefinite
from adjust.core.terrestrial import DIRECTION, LEVELLED, is_angular, wrapped
from adjust.fitting.geoid_grids import geoid_grids
from adjust.fitting.instruments import measurement_sigmas
from adjust.fitting.selection import Selection
from adjust.fitting.sites import grid_deflections, sites_of
from adjust.geodesy.coordinates import local_rotations, plan_distances, to_geocentric, to_geodetic
from adjust.model.measurements import Measurements
from adjust.model.options import Options

SETTLED = 1e-5
"""Metres: the last step of any station."""
MOST_PASSES = 15
"""Three are usual. A gross blunder bends the network, and then each pass may gain little or nothing."""
SAME_TERMS = 2e-4
"""While the derivatives change by less than this share, the normal matrix is not formed anew."""
SAFE_STEP = 0.1
"""Metres. A longer step is halved until it lowers χ²."""
MOST_HALVINGS = 12
START, END, BACKSIGHT, ORIENTATION, SITE = range(5)
"""The slots of a row."""


class Equations:
    """The rows of a selection: its measurements, its weighted partial control, and each site's η and ξ.

    The further blocks of unknowns are the orientations of the sets, and then the sites' deflections.
    """

    def __init__(self, selection: Selection, options: Options, xyz: Array) -> None:
        """`xyz` are the starting positions."""
        assert selection.outline
        self.selection, self.options, self.measured = selection, options, selection.measured
        measured, partial = selection.measured, selection.partial
        directions = np.flatnonzero(measured.kind == DIRECTION)
        self.sets, first = np.unique(measured.set_up[directions], return_index=True)
        self.site = sites_of(measured, xyz)
        self.sites = int(self.site.max(initial=-1)) + 1 if options.deflection_sec else 0
        self._near = np.r_[
            measured.start[directions[first]], measured.start[first_of_each(self.site)][: self.sites]
        ]
        self.grid = geoid_grids(selection.network, options)[0] if len(measured) else None
        self._start = xyz
        self.record, self.axis = np.nonzero(partial.axes & (partial.role == "weighted")[:, None])
        self.sigmas = np.r_[
            self.sigmas_of(measured),
            partial.sigmas[self.record, self.axis],
            np.full(2 * self.sites, options.deflection_sec / ARCSECONDS),
        ]
        self.held_axes: Mask = selection.outline.assumed.copy()
        """(stations, 3): the east, north and up that stay as they start."""
        np.logical_or.at(self.held_axes, partial.station, partial.axes & (partial.role == "fixed")[:, None])

    def sigmas_of(self, measured: Measurements) -> Array:
        in_plan, xyz = self.selection.determined[:, 0], self._start
        reach, back_reach = (
            plan_distances(xyz[measured.start], xyz[k]) for k in (measured.end, measured.backsight)
        )
        is_unknown = (measured.kind == LEVELLED) & ~(in_plan[measured.start] & in_plan[measured.end])
        return measurement_sigmas(measured, self.options, np.where(is_unknown, np.nan, reach), back_reach)

    @cached_property
    def _by_grid(self) -> Array:
        return grid_deflections(self.grid, self.measured, self._start, self.selection.ellipsoid)

    def first_values(self, xyz: Array) -> Array:
        """Of the further blocks: no deflection, and each set's median orientation, which no blunder moves."""
        further = np.zeros((len(self._near), 3))
        directions = np.flatnonzero(self.measured.kind == DIRECTION)
        turns, sets = (
            self.rows_at(xyz, further).misclosures[directions],
            self._set_of(self.measured)[directions],
        )
        order = np.lexsort((wrapped(turns - turns[first_of_each(sets)][sets]), sets))
        sizes = np.bincount(sets)
        further[: len(self.sets), 0] = turns[order[np.cumsum(sizes) - sizes + sizes // 2]]
        return further

    def deflections(self, further: Array) -> Array:
        """(measurements, 2): η and ξ."""
        return self._by_grid + (further[len(self.sets) :][self.site, :2] if self.sites else 0)

    def deflection_cofactors(self, solution: Solution) -> Array:
        """(sites, 2): of η and ξ."""
        nodes = len(solution.held) + len(self.sets) + np.arange(self.sites)
        return diagonals(solution.cofactors(nodes, nodes))[:, :2]

    def misclosures(
        self, measured: Measurements, xyz: Array, further: Array, deflections: Array
    ) -> tuple[Array, terrestrial.Linearised]:
        """Computed minus observed, of any measurements between these stations. NaN with no orientation."""
        sights = terrestrial.Sights(*(getattr(measured, name) for name in terrestrial.Sights._fields))
        geodetic = to_geodetic(xyz, self.selection.ellipsoid)
        found = terrestrial.equations(sights, xyz, geodetic, deflections, self.options.refraction)
        orientation = np.where(
            measured.kind == DIRECTION, taken(further[:, 0], self._set_of(measured), np.nan), 0
        )
        difference = found.value - orientation - measured.value
        return np.where(is_angular(measured.kind), wrapped(difference), difference), found

    def misclosures_at(self, solution: Solution, measured: Measurements) -> Array:
        """The same at a solution, with the deflection of the nearest measurement that was used."""
        xyz, deflections = solution.xyz[:-1], np.zeros((len(measured), 2))
        if len(self.measured):
            used_at = np.full(len(xyz), np.nan)
            used_at[self.measured.start] = np.arange(len(self.measured))
            nearest = np.nan_to_num(from_the_nearest(used_at, *self.selection.links))[measured.start]
            deflections = self.deflections(solution.further)[nearest.astype(np.intp)]
        return self.misclosures(measured, xyz, solution.further, deflections)[0]

    def _set_of(self, measured: Measurements) -> Index:
        has_set = (measured.kind == DIRECTION) & np.isin(measured.set_up, self.sets)
        return np.where(has_set, np.searchsorted(self.sets, measured.set_up), -1)

    def rows_at(self, xyz: Array, further: Array) -> Rows:
        measured, partial, count = self.measured, self.selection.partial, len(self.measured)
        frames = local_rotations(to_geodetic(xyz, self.selection.ellipsoid))
        first_set = len(xyz) + 1  # after the geocentre
        first_site = first_set + len(self.sets)
        nodes, terms = np.full((len(self.sigmas), 5), -1), np.zeros((len(self.sigmas), 5, 3))

        misclosures, found = self.misclosures(measured, xyz, further, self.deflections(further))
        sets = self._set_of(measured)
        nodes[:count, START], nodes[:count, END] = measured.start, measured.end
        nodes[:count, BACKSIGHT] = np.where(measured.backsight == measured.end, -1, measured.backsight)
        nodes[:count, ORIENTATION] = np.where(sets < 0, -1, first_set + sets)
        nodes[:count, SITE] = first_site + self.site if self.sites else -1
        terms[:count, :ORIENTATION] = np.stack([found.by_start, found.by_end, found.by_backsight], axis=1)
        terms[:count, ORIENTATION, 0], terms[:count, SITE, :2] = -1, found.by_deflection

        of_control = slice(count, count + len(self.record))
        nodes[of_control, END] = partial.station[self.record]
        terms[of_control, END] = frames[partial.station[self.record], self.axis]
        off_control = self.discrepancies(xyz)[self.record, self.axis]

        of_sites = slice(of_control.stop, None)
        nodes[of_sites, SITE] = first_site + np.repeat(np.arange(self.sites), 2)
        terms[of_sites, SITE] = np.tile(np.eye(3)[:2], (self.sites, 1))

        freedom = np.concatenate(
            [
                (transposed(frames) * ~self.held_axes[:, None]) @ frames,
                np.zeros((1, 3, 3)),
                np.tile(np.diag([1.0, 0, 0]), (len(self.sets), 1, 1)),
                np.tile(np.diag([1.0, 1, 0]), (self.sites, 1, 1)),
            ]
        )
        every = np.r_[misclosures, off_control, further[len(self.sets) :, :2].ravel()]
        return Rows(nodes, terms, every, self.sigmas**-2, further, self._near, freedom)

    def discrepancies(self, xyz: Array) -> Array:
        """(partial control, 3): these positions minus the known ones in east, north and up, or NaN."""
        selection, partial = self.selection, self.selection.partial
        geodetic = to_geodetic(xyz[partial.station], selection.ellipsoid)
        known = to_geodetic(selection.known_xyz[partial.station], selection.ellipsoid)
        level_with_it = to_geocentric(np.c_[known[:, :2], geodetic[:, 2]], selection.ellipsoid)
        in_plan = times(local_rotations(geodetic), xyz[partial.station] - level_with_it)[:, :2]
        return np.where(partial.axes, np.c_[in_plan, geodetic[:, 2] - partial.height], np.nan)

    def on_their_heights(self, xyz: Array) -> Array:
        """A mark that is held in height moves along the curve of the Earth, which a step leaves."""
        held, xyz = self.held_axes[:, 2], xyz.copy()
        now, then = (to_geodetic(points[held], self.selection.ellipsoid) for points in (xyz, self._start))
        xyz[held] += (then[:, 2] - now[:, 2])[:, None] * local_rotations(now)[:, 2]
        return xyz


Solver = Callable[[Array, Rows], Solution]


def iterated(
    equations: Equations, observations: Observations, xyz: Array, solve: Solver
) -> tuple[Solution, bool]:
    """From the positions `xyz`, until they settle. Return also whether they did.

    If not, the solution is that of the first pass, whose residuals still point to the cause.
    """
    design = observations.incidence(len(xyz) + 1)

    def misfit(xyz: Array, rows: Rows) -> float:
        residuals = design @ np.vstack([xyz, np.zeros(3)]) - observations.vectors
        return weighted_square(residuals, observations.weigh(residuals)) + rows.weights @ rows.misclosures**2

    start, rows = xyz, equations.rows_at(xyz, equations.first_values(xyz))
    at_first = rows
    solution = solve(xyz, rows)
    with suppress(NotPositiveDefinite):  # two marks may be drawn onto one spot
        for _ in range(MOST_PASSES):
            step, turn, before = solution.xyz[:-1] - xyz, solution.further - rows.further, rows
            if (longest := np.abs(step).max()) < SETTLED and np.abs(turn).max(initial=0) < SETTLED:
                return solution, True
            limit = misfit(xyz, rows) if longest > SAFE_STEP else np.inf
            for share in 0.5 ** np.arange(MOST_HALVINGS):
                moved = equations.on_their_heights(xyz + share * step)
                rows = equations.rows_at(moved, before.further + share * turn)
                if misfit(moved, rows) <= limit:
                    break
            else:
                break
            xyz = moved
            assert solution.rows is not None
            if rows.change_from(solution.rows) < SAME_TERMS:
                solution.step_again(np.vstack([xyz, np.zeros(3)]), rows)
            else:
                del solution  # two factors at once would double the memory
                solution = solve(xyz, rows)
    return solve(start, at_first), False


def size_in_words(kind: int, error: float) -> Message:
    """Of an error in a measurement of this kind."""
    if not is_angular(kind):
        return distance(abs(float(error)))
    seconds = abs(float(error)) * ARCSECONDS
    if seconds < 600:
        return Message("{value:.0f}″", value=seconds)
    return Message("{value:.2f}°", value=seconds / 3600)
