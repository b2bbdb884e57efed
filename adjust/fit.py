"""One adjustment in its datum: coordinates and covariances, before any judgement of them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from adjust.arrays import Array, Index, diagonals, first_of_each, joined, rotated, split, times
from adjust.core.datum import Helmert, InnerConstraints, Reproducing, centred_on, collinear
from adjust.core.graph import walk
from adjust.core.observations import ImpossibleCluster
from adjust.core.precision import Ellipses, standard_ellipses
from adjust.core.reliability import Reliability
from adjust.core.solution import Solution, has_misfit
from adjust.core.solver import NotPositiveDefinite
from adjust.errors import InputError
from adjust.geodesy import local_rotations, to_geodetic
from adjust.messages import Message
from adjust.options import Options
from adjust.runtime import require_resources
from adjust.selection import FREE_DATUMS, Selection
from adjust.weighting import Scale, observations_of


class Fit:
    def __init__(self, selection: Selection, options: Options, scale: Scale) -> None:
        self.selection, self.options, self.scale = selection, options, scale
        self.stations = np.arange(len(selection.names))
        self.free = selection.datum in FREE_DATUMS
        if selection.datum == "helmert":
            _require_helmert_control(selection)
        self.solution = self._solve()
        self.observations = self.solution.observations
        self.chi2, self.dof = self.solution.chi2, self.solution.dof
        self.variance_factor = self.chi2 / self.dof if self.dof else np.nan
        self.exact = self.dof > 0 and not has_misfit(self.solution.residuals, self.dof)
        self.covariance_scale = self.variance_factor if self.dof and options.precision == "posterior" else 1.0

        self.solved_xyz = self.solution.xyz[:-1]
        """Before control is restored or a Helmert transformation applied."""
        if self.free:
            self.solved_xyz = self._placed(self.solved_xyz)
        self.xyz = self.solved_xyz.copy()
        self.helmert: Helmert | None = None
        if selection.datum == "helmert":
            self.helmert = Helmert.fit(
                self.solved_xyz, selection.control, selection.known_xyz[selection.control]
            )
            self.xyz = self.helmert.xyz
        if selection.datum == "reproducing":
            self.xyz[selection.control] = selection.known_xyz[selection.control]

    def _solve(self) -> Solution:
        selection = self.selection
        if self.free:
            roots = first_of_each(selection.part)
            held = np.isin(self.stations, roots)
        else:
            roots, held = selection.control, selection.role == "fixed"
        positions = np.full((len(self.stations), 3), np.nan)
        positions[roots] = 0 if self.free else selection.known_xyz[roots]
        vectors = selection.network.baselines.vectors[selection.used]
        approximate = walk(positions, selection.start, selection.end, vectors)
        if self.free:
            approximate = self._placed(approximate)
        options = self.options
        local = options.centring_mm or options.height_mm or self.scale.horizontal != self.scale.vertical
        rotations = local_rotations(
            to_geodetic(approximate if local else approximate[:0], selection.ellipsoid)
        )
        observations = observations_of(selection, options, self.scale, rotations)
        try:
            return Solution(observations, np.r_[approximate, np.zeros((1, 3))], np.r_[held, True])
        except ImpossibleCluster as cluster:
            members = [
                int(selection.used[k]) + 1
                if k < len(selection.used)
                else selection.names[observations.end[k]]
                for k in cluster.members
            ]
            impossible = Message(
                "The joint covariance of {members} is impossible: it is not positive definite. Check the "
                "cross-covariances, and keep only independent baselines of a session.",
                members=members,
            )
            raise InputError(selection.network.whole_fault(impossible)) from None
        except NotPositiveDefinite:
            hopeless = Message(
                "The weights differ so much that rounding destroys the solution. Look for sigmas that are "
                "far too small or too large, and hold a station fixed instead of giving it a tiny sigma."
            )
            raise InputError(selection.network.whole_fault(hopeless)) from None

    def _placed(self, xyz: Array) -> Array:
        """Centre each part on its control, failing that on its other known coordinates, else on zero."""
        selection = self.selection
        known = np.isfinite(selection.known_xyz[:, 0])
        orthometric = np.r_[selection.network.known.orthometric, False][selection.known_row]
        standing = (
            known.astype(int) + (known & ~orthometric) + np.isin(selection.role, ("check", "reference"))
        )
        standing += selection.role == "reference"
        best = np.zeros(selection.part.max() + 1, int)
        np.maximum.at(best, selection.part, standing)
        return centred_on(
            xyz, selection.part, np.nan_to_num(selection.known_xyz), standing == best[selection.part]
        )

    @cached_property
    def _inner(self) -> InnerConstraints:
        return InnerConstraints(self.solution, self.selection.part)

    @cached_property
    def _after_scaling(self) -> Any:
        if self.selection.datum != "reproducing":
            return self.helmert
        control = self.observations.subset(np.arange(len(self.selection.used), len(self.observations)))
        return Reproducing(control, len(self.stations), self.covariance_scale)

    def cofactors(self, first: Index, second: Index) -> Array:
        """Unscaled blocks of the least-squares solution itself, for stations that share an observation."""
        blocks = self.solution.cofactors(first, second)
        return self._inner.apply(first, second, blocks) if self.free else blocks

    def _reported(self, first: Index, second: Index, cofactors: Array) -> Array:
        blocks = cofactors * self.covariance_scale
        return self._after_scaling.apply(first, second, blocks) if self._after_scaling else blocks

    def covariances(self, first: Index, second: Index) -> Array:
        """Blocks of the reported MVC, for stations that share an observation."""
        return self._reported(first, second, self.cofactors(first, second))

    def covariance_matrix(self, stations: Index) -> Array:
        """The reported MVC between any stations."""
        return self._matrix(stations, self._reported)

    def cofactor_matrix(self, stations: Index) -> Array:
        """As `cofactors`, between any stations."""
        return self._matrix(stations, lambda first, second, blocks: blocks)

    def _matrix(self, stations: Index, finish: Callable[[Index, Index, Array], Array]) -> Array:
        require_resources(450.0 * len(stations) ** 2, 0)
        chosen, repeat = np.unique(stations, return_inverse=True)
        first, second = (grid.ravel() for grid in np.meshgrid(chosen, chosen, indexing="ij"))
        blocks: Array = split(self.solution.cofactor_matrix(chosen)).reshape(-1, 3, 3)
        if self.free:
            blocks = self._inner.apply(first, second, blocks)
        blocks = finish(first, second, blocks).reshape(len(chosen), len(chosen), 3, 3)
        matrix = joined(blocks[np.ix_(repeat, repeat)])
        return (matrix + matrix.T) / 2

    @cached_property
    def station_covariances(self) -> Array:
        return self.covariances(self.stations, self.stations)

    @property
    def mean_precision(self) -> float:
        """The root mean square of the 3-D sigmas of the stations that are not fixed."""
        variances = diagonals(self.station_covariances[self.selection.role != "fixed"]).sum(axis=1)
        return float(np.sqrt(variances.mean())) if len(variances) else np.nan

    @cached_property
    def geodetic(self) -> Array:
        return to_geodetic(self.xyz, self.selection.ellipsoid)

    @cached_property
    def rotations(self) -> Array:
        """To each station's east, north and up; NaN off the Earth's surface."""
        return local_rotations(self.geodetic)

    @cached_property
    def local_covariances(self) -> Array:
        return rotated(self.rotations, self.station_covariances)

    @cached_property
    def ellipses(self) -> Ellipses:
        return standard_ellipses(self.local_covariances)

    @cached_property
    def observation_rotations(self) -> Array:
        """A baseline uses the local frame of its start, and a control position its own."""
        return self.rotations[np.r_[self.selection.start, self.observations.end[len(self.selection.used) :]]]

    @cached_property
    def reliability(self) -> Reliability:
        return Reliability.of(self.solution, self.cofactors)

    def discrepancies(self, stations: Index) -> tuple[Array, Array]:
        """Adjusted minus known coordinates, in X, Y, Z and in east, north, up."""
        difference = self.xyz[stations] - self.selection.known_xyz[stations]
        return difference, times(self.rotations[stations], difference)

    def number(self, observation: int | np.integer) -> int:
        """The user's number for a used baseline."""
        return int(self.selection.used[observation]) + 1


def _require_helmert_control(selection: Selection) -> None:
    names = selection.named(selection.control)
    if selection.part.max() > 0:
        raise InputError(
            Message("A Helmert transformation needs one connected network. Adjust each part on its own.")
        )
    if len(names) < 3:
        raise InputError(
            Message(
                "A Helmert transformation needs at least three control stations, and there are only these: "
                "{names}. Add control, or choose another datum.",
                names=names,
            )
        )
    if collinear(selection.known_xyz[selection.control]):
        raise InputError(
            Message(
                "The control stations {names} are collinear, so the rotation about their line cannot be "
                "found. Add control off that line, or choose another datum.",
                names=names,
            )
        )
