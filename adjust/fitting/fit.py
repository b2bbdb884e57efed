"""One adjustment in its datum: coordinates and covariances, before any judgement of them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, joined, rotated, split, taken, times
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Sentences
from adjust.base.runtime import require_resources, require_time
from adjust.core.datum import Helmert
from adjust.core.distributions import confidence_factor
from adjust.core.graph import walk
from adjust.core.observations import ImpossibleCluster, Observations
from adjust.core.precision import Ellipses, standard_ellipses
from adjust.core.reliability import Reliability
from adjust.core.rows import Rows
from adjust.core.solution import Solution, has_misfit
from adjust.core.solver import NotPositiveDefinite
from adjust.core.terrestrial import ANGLE, DIRECTION, LEVELLED, SLOPE, ZENITH
from adjust.core.weights import scaled
from adjust.fitting.datums import Placement
from adjust.fitting.iteration import Equations, iterated, size_in_words
from adjust.fitting.selection import Selection
from adjust.fitting.weighting import Scale, observations_of
from adjust.geodesy.coordinates import local_rotations, plan_distances, to_geodetic
from adjust.geodesy.frames import Positions
from adjust.model.options import Options

BYTES_PER_BLOCK = 450.0
"""A 3×3 block of a dense MVC takes 72 bytes, and about six copies of it are made on the way."""
ILL_CONDITIONED = 1e10
"""Past this condition number, fewer than six digits of the covariances are left."""
ONE_SPOT = 0.005
"""Metres. No instrument sights a target so near."""


def fit_network(selection: Selection, options: Options, scale: Scale, near: Array | None = None) -> "Fit":
    """`near` are positions from a fit of the same selection, which spare an iteration its first passes."""
    datum, vectors = selection.datum, selection.network.baselines.vectors[selection.used]
    if selection.outline:
        rough = selection.outline.xyz
    else:
        rough = walk(datum.anchors(selection), selection.start, selection.end, vectors)
    approximate = datum.centred(selection, rough)
    observations = observations_of(selection, options, scale, approximate)
    # Weighted control is observed from the geocentre, which comes last as one more held station. In a free
    # network with an outline, that says which directions stay put.
    held = np.append(datum.held(selection) & (not (selection.outline and datum.free)), True)

    def solve(xyz: Array, rows: Rows | None = None) -> Solution:
        return Solution(observations, np.vstack([xyz, np.zeros(3)]), held, rows)

    with _explained(selection, observations):
        if not selection.outline:
            return Fit(selection, options, scale, solve(approximate))
        equations = Equations(selection, options, approximate)
        solution, settled = iterated(equations, observations, approximate if near is None else near, solve)
    fit = Fit(selection, options, scale, solution, equations=equations, has_settled=settled)
    if not settled and not fit.is_located:
        raise InputError(selection.network.whole_fault(not_settled(fit)[0]))
    return fit


def not_settled(fit: "Fit") -> tuple[Message, list[int]]:
    """Say which measurement is furthest from the starting positions. Return its number too."""
    selection, rows = fit.selection, fit.solution.rows
    assert rows is not None
    unsettled = Message(
        "The adjustment does not converge, so these coordinates are only those of its first pass."
    )
    if not len(selection.measured):
        return unsettled, []
    row = int((rows.misclosures**2 * rows.weights)[: len(selection.measured)].argmax())
    position = int(selection.used_measurements[row])
    furthest = Message(
        "Measurement {measurement} is furthest from the starting positions, by {size}.",
        measurement=selection.network.measurements.label(position, selection.network.names),
        size=size_in_words(selection.measured.kind[row], rows.misclosures[row]),
    )
    return Sentences(unsettled, furthest), [position + 1]


@contextmanager
def _explained(selection: Selection, observations: Observations) -> Iterator[None]:
    """Turn a failure of the algebra into what the user can mend."""
    try:
        yield
        return
    except ImpossibleCluster as cluster:
        members = [
            int(selection.used[k]) + 1 if k < len(selection.used) else selection.names[observations.end[k]]
            for k in cluster.members
        ]
        reason = Message(
            "The joint covariance of {members} is impossible: it is not positive definite. Check the "
            "cross-covariances, and keep only independent baselines of a session.",
            members=members,
        )
    except NotPositiveDefinite:
        reason = _sight_of_no_length(selection) or Message(
            "The weights differ so much that rounding destroys the solution. Look for sigmas that are "
            "far too small or too large, and hold a station fixed instead of giving it a tiny sigma."
        )
    raise InputError(selection.network.whole_fault(reason))


def _sight_of_no_length(selection: Selection) -> Message | None:
    if not selection.outline:
        return None
    xyz, measured, network = selection.outline.xyz, selection.measured, selection.network
    reach = np.minimum(
        *(plan_distances(xyz[measured.start], xyz[k]) for k in (measured.end, measured.backsight))
    )
    positions = selection.used_measurements[(reach < ONE_SPOT) & np.isin(measured.kind, (DIRECTION, ANGLE))]
    on_one_spot = Message(
        "These measurements join marks that fall on one spot in plan, so they have no bearing: {numbers}. "
        "Check the names, the zenith angles and the distances there.",
        numbers=[network.measurements.label(position, network.names) for position in positions.tolist()],
    )
    return on_one_spot if len(positions) else None


@dataclass(frozen=True, eq=False)
class Fit:
    selection: Selection
    options: Options
    scale: Scale
    solution: Solution
    weights_estimated: bool = False
    """The factors in the options came from these same baselines."""
    equations: Equations | None = None
    """Of the solution's rows, if it has any."""
    has_settled: bool = True
    """False if their iteration did not converge."""

    @property
    def observations(self) -> Observations:
        return self.solution.observations

    @property
    def chi2(self) -> float:
        return self.solution.chi2

    @property
    def dof(self) -> int:
        return self.solution.dof

    @property
    def variance_factor(self) -> float:
        return self.chi2 / self.dof if self.dof else np.nan

    @cached_property
    def exact(self) -> bool:
        """The baselines close to the last digit, as if they had been computed from coordinates."""
        solution = self.solution
        return self.dof > 0 and not has_misfit(
            np.append(solution.residuals, solution.row_residuals), self.dof
        )

    @cached_property
    def has_windows(self) -> bool:
        """Windows of one session share errors that no residual shows, so none may shrink their sigmas."""
        windows = self.selection.network.baselines.windows
        return bool(windows) and any(windows[row] for row in self.selection.used.tolist())

    @cached_property
    def a_posteriori(self) -> bool:
        """Fixed shots that repeat well say nothing for a float one, so they never shrink its sigmas."""
        baselines = self.selection.network.baselines
        float_shots = [row for row in baselines.unfixed if baselines.by_rtk[row]]
        has_float_shots = bool(float_shots) and np.isin(float_shots, self.selection.used).any()
        only_grows = self.options.precision == "posterior" and (has_float_shots or self.has_windows)
        if self.options.precision == "larger" or only_grows:
            return self.variance_factor > 1
        return self.dof > 0 and self.options.precision == "posterior"

    @property
    def covariance_scale(self) -> float:
        factor = self.variance_factor if self.a_posteriori else 1.0
        if self.has_windows:
            return max(factor, 1 / min(self.scale))
        if self.selection.network.baselines.uncalibrated:  # no residual shows that error either
            return max(factor, 1 / self.scale.vertical)
        return factor

    @cached_property
    def variance_dof(self) -> float:
        """The degrees of freedom behind the reported precision; infinite if it is taken as known."""
        estimated = self.options.precision != "prior" or self.weights_estimated
        estimated |= isinstance(self.options.scale, str)
        estimated &= not self.has_windows or self.weights_estimated
        dof = self.dof if estimated and self.dof else math.inf
        if not self.helmert:
            return dof
        # The transformation's share of the variance rests on the control alone (Satterthwaite's rule).
        of_network = self.covariance_scale * diagonals(self.cofactors(self.stations, self.stations)).sum()
        of_helmert = diagonals(self.station_covariances).sum() - of_network
        doubt = of_network**2 / dof + of_helmert**2 / self.helmert.dof
        return float((of_network + of_helmert) ** 2 / doubt) if doubt > 0 else dof

    def confidence_factor(self, dimensions: int) -> float:
        """What multiplies a sigma (1) or a standard ellipse (2) at the confidence level."""
        return confidence_factor(self.options.confidence, dimensions, self.variance_dof)

    @property
    def free(self) -> bool:
        return self.selection.datum.free

    @property
    def defect(self) -> int:
        """The translations that the observations leave open."""
        return 3 * self.selection.parts if self.free else 0

    @cached_property
    def stations(self) -> Index:
        return np.arange(len(self.selection.names))

    @cached_property
    def placement(self) -> Placement:
        return self.selection.datum.place(self.selection, self.solution, self.covariance_scale, self.options)

    @property
    def xyz(self) -> Array:
        return self.placement.xyz

    @property
    def solved_xyz(self) -> Array:
        return self.placement.solved_xyz

    @property
    def helmert(self) -> Helmert | None:
        return self.placement.helmert

    def cofactors(self, first: Index, second: Index) -> Array:
        """Unscaled blocks of the least-squares solution itself, for stations that share an observation."""
        return self.placement.cofactors(first, second, self.solution.cofactors(first, second))

    def covariances(self, first: Index, second: Index) -> Array:
        """Blocks of the reported MVC, for stations that share an observation."""
        return self.placement.reported(first, second, self.covariance_scale * self.cofactors(first, second))

    def covariance_matrix(self, stations: Index) -> Array:
        """The reported MVC between any stations."""
        return self._matrix(stations, reported=True)

    def variance_of(self, gradient: Array, stations: Index) -> float:
        """gᵀΣg, for a figure of these distinct stations that stays the same when they all move alike."""
        if self.helmert or (self.placement.restoring and np.isin(stations, self.selection.control).any()):
            variance = gradient.ravel() @ self.covariance_matrix(stations) @ gradient.ravel()
        else:  # one solve, where the MVC of a thousand vertices would not fit in memory
            variance = self.covariance_scale * self.solution.quadratic(gradient[:, :, None], stations)[0, 0]
        return max(float(variance), 0.0)

    def cofactor_matrix(self, stations: Index) -> Array:
        """As `cofactors`, between any stations."""
        return self._matrix(stations, reported=False)

    def _matrix(self, stations: Index, reported: bool) -> Array:
        require_resources(BYTES_PER_BLOCK * len(stations) ** 2, 0)
        chosen, repeat = np.unique(stations, return_inverse=True)
        first, second = (grid.ravel() for grid in np.meshgrid(chosen, chosen, indexing="ij"))
        blocks: Array = split(self.solution.cofactor_matrix(chosen)).reshape(-1, 3, 3)
        require_time()
        blocks = self.placement.cofactors(first, second, blocks)
        if reported:
            blocks = self.placement.reported(first, second, self.covariance_scale * blocks)
        matrix = joined(blocks.reshape(len(chosen), len(chosen), 3, 3)[np.ix_(repeat, repeat)])
        return (matrix + matrix.T) / 2

    @cached_property
    def station_covariances(self) -> Array:
        return self.covariances(self.stations, self.stations)

    @property
    def mean_precision(self) -> float:
        """The root mean square of the 3-D sigmas of the stations that are not fixed."""
        variances = diagonals(self.station_covariances[self.selection.role != "fixed"]).sum(axis=1)
        return float(np.sqrt(variances.mean())) if len(variances) else np.nan

    @property
    def positions(self) -> Positions:
        """The coordinates with their frame and epoch, for `moving` to express in any other."""
        return Positions(self.xyz, self.selection.frame)

    @cached_property
    def geodetic(self) -> Array:
        return to_geodetic(self.xyz, self.selection.ellipsoid)

    @cached_property
    def rotations(self) -> Array:
        """To each station's east, north and up; NaN off the Earth's surface."""
        return local_rotations(self.geodetic)

    @cached_property
    def is_located(self) -> bool:
        """Whether every station has an east, north and up."""
        return bool(np.isfinite(self.rotations).all())

    @cached_property
    def local_covariances(self) -> Array:
        return rotated(self.rotations, self.station_covariances)

    @cached_property
    def ellipses(self) -> Ellipses:
        """Zero for a mark that is held in plan, or has no position."""
        has_none = (
            self.equations.held_axes[:, 0]
            if self.equations and not self.free
            else ~self.selection.determined[:, 0]
        )
        return standard_ellipses(np.where(has_none[:, None, None], 0.0, self.local_covariances))

    @cached_property
    def observation_rotations(self) -> Array:
        """A baseline uses the local frame of its start, and a control position its own."""
        return self.rotations[np.r_[self.selection.start, self.observations.end[len(self.selection.used) :]]]

    @cached_property
    def reliability(self) -> Reliability:
        constraints = self.placement.constraints
        return Reliability.of(self.solution, constraints.drift(self.solution) if constraints else None)

    def discrepancies(self, stations: Index) -> tuple[Array, Array]:
        """Adjusted minus known coordinates, in X, Y, Z and in east, north, up."""
        difference = self.xyz[stations] - self.selection.known_xyz[stations]
        return difference, times(self.rotations[stations], difference)

    @cached_property
    def partial_discrepancies(self) -> Array:
        """Of each record of partial control, in east, north and up. NaN where either side lacks the axis."""
        if not self.equations:
            return np.empty((0, 3))
        determined = self.selection.determined[self.selection.partial.station][:, [0, 0, 1]]
        return np.where(determined, self.equations.discrepancies(self.xyz), np.nan)

    def misclosures(self, positions: Index) -> Array:
        """Computed minus observed, of any of the network's measurements. NaN if the result cannot say."""
        selection, found = self.selection, np.full(len(positions), np.nan)
        measured = selection.network.measurements.subset(positions, selection.place)
        in_plan, in_height = (
            taken(axis, measured.stations.ravel(), False).reshape(3, -1).all(axis=0)
            for axis in selection.determined.T
        )
        is_vertical = np.isin(measured.kind, (ZENITH, SLOPE, LEVELLED))
        rows = np.flatnonzero((in_plan | (measured.kind == LEVELLED)) & (in_height | ~is_vertical))
        if self.equations and len(rows):
            found[rows] = self.equations.misclosures_at(self.solution, measured.subset(rows))
        return found

    def where_determined(self, values: Array, plan: bool = True, height: bool = True) -> Array:
        """Of each station, with NaN where its plan or its height is needed and is only assumed."""
        known = self.selection.determined[:, [plan, height]].all(axis=1)
        return (
            values if known.all() else np.where(known.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)
        )

    def number(self, observation: int | np.integer) -> int:
        """The user's number for a used baseline."""
        return int(self.selection.used[observation]) + 1

    def label(self, observation: int | np.integer) -> int | str:
        """A baseline's number, or the name of a weighted control station."""
        if observation < len(self.selection.used):
            return self.number(observation)
        return self.selection.names[self.observations.end[observation]]


def condition_notices(fit: Fit) -> list[Notice]:
    lost = Message(
        "The weights differ so much that the covariances lose about {digits:.0f} of their 16 digits. "
        "Look for sigmas that are far too small or too large.",
        digits=float(np.log10(fit.solution.condition)),
    )
    return [Notice("ill_conditioned", lost)] if fit.solution.condition > ILL_CONDITIONED else []


def with_baselines_scaled(fit: Fit, factor: float) -> Fit:
    """Solve again with the baselines' covariances multiplied by `factor`, and the control's as they are."""
    observations = fit.observations
    factors = np.where(np.arange(len(observations)) < len(fit.selection.used), factor, 1.0)
    covariances, cross = scaled(observations.covariances, observations.cross, factors)
    shared = observations.shared.scaled(factor) if observations.shared else None
    observations = replace(observations, covariances=covariances, cross=cross, shared=shared)
    with _explained(fit.selection, observations):
        return replace(fit, solution=fit.solution.reweighted(observations))


def without_errors(selection: Selection, errors: Array) -> Selection:
    """The same selection with these errors, one for each observation, taken out of the baselines."""
    baselines = selection.network.baselines
    vectors = baselines.vectors.copy()
    vectors[selection.used] -= errors[: len(selection.used)]
    return replace(
        selection, network=replace(selection.network, baselines=replace(baselines, vectors=vectors))
    )
