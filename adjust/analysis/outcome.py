"""All that the pipeline found, for the reports to show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adjust.advice.findings import Finding
from adjust.advice.procedure.draft import Procedure
from adjust.analysis.base_shifts import shift_notices
from adjust.analysis.delivery import Lines, lines_between, precise_enough, utm_of
from adjust.analysis.heights import Heights
from adjust.analysis.mixed_notices import measurement_notices
from adjust.analysis.perimeter import Perimeter
from adjust.analysis.reservations import reservations_of
from adjust.analysis.standing import Standing, standing_of
from adjust.base.arrays import Array, Index, Mask, lengths, sigmas, taken
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice
from adjust.fitting.datums import part_notices
from adjust.fitting.fit import Fit, condition_notices
from adjust.fitting.scaling import local_variance_factors, scale_notices
from adjust.fitting.selection import Selection
from adjust.fitting.weighting import large_sigma_notices, prior_variance_notices, weighting_notices
from adjust.geodesy.frames import LEGAL, UNKNOWN, Positions, frame_of_system
from adjust.geodesy.moving import Transformed, to_system
from adjust.geodesy.projections import Utm
from adjust.model.network import Network
from adjust.model.options import Options, field_of
from adjust.quality.closures import Checks
from adjust.quality.confirmation import Confirmation, confirmation, occupation_notices
from adjust.quality.control import ControlTest, check_point_notices
from adjust.quality.global_test import GlobalTest
from adjust.quality.measurements import MeasurementTests
from adjust.quality.outliers import Outliers, uncontrolled_notices
from adjust.quality.positions import position_notices
from adjust.quality.relative import RelativePrecision, relative_precision
from adjust.quality.sessions import session_notices
from adjust.quality.snooping import Step, removed_by, snooping_notices
from adjust.quality.traverses import LevelLoop, Traverse, level_loops, traverses

MOST_MVC_STATIONS = 100
"""Each costs three solves, and 300 rows are already more than anyone reads."""
MOSTLY_SHARED = 0.5
"""A relative ellipse under this share of the stations' own leaves three quarters of their variance common."""


@dataclass(frozen=True, eq=False)
class Analysis:
    network: Network
    asked: Options
    procedure: Procedure | None
    fit: Fit
    snooping: list[Step]
    control_test: ControlTest | None
    test: GlobalTest
    outliers: Outliers
    checks: Checks
    of_baselines: Fit | None
    """They alone, if there are any."""
    findings: list[Finding]
    mvc_stations: Index | None
    transformed: Transformed | None
    heights: Heights | None
    perimeter: Perimeter | None

    @property
    def options(self) -> Options:
        """Those in force: what was `asked`, and what the recommended procedure added."""
        return self.fit.options

    @property
    def selection(self) -> Selection:
        return self.fit.selection

    @cached_property
    def removed(self) -> tuple[int, ...]:
        return removed_by(self.snooping)

    @property
    def suspect_control(self) -> str | None:
        return next((found.stations[0] for found in self.findings if found.cause == "control"), None)

    @cached_property
    def confirmation(self) -> Confirmation:
        doubts = [found for found in self.findings if found.cause == "marginal"]
        baselines = np.isin(
            self.selection.used + 1, [number for found in doubts for number in found.baselines]
        )
        return confirmation(self.fit, self.outliers, baselines, self._measurements_in(doubts))

    def _measurements_in(self, findings: list[Finding]) -> Mask:
        numbers = [number for found in findings for number in found.measurements]
        return np.isin(self.selection.used_measurements + 1, numbers)

    @cached_property
    def measurement_tests(self) -> MeasurementTests:
        """One that a finding names is never shown as passed."""
        tests = MeasurementTests.of(self.fit, self.outliers.criteria)
        is_suspect = self._measurements_in(self.findings) & ~tests.flagged
        return replace(tests, status=np.where(is_suspect, "suspect", tests.status))

    @cached_property
    def traverses(self) -> list[Traverse]:
        """Between the marks that the control or the baselines alone give."""
        fit, alone = self.fit, self.of_baselines
        if not len(self.selection.measured):
            return []
        is_known = self.selection.tied_axes[:, 0] | np.isin(
            fit.stations, np.r_[self.selection.start, self.selection.end]
        )
        known = np.where(is_known[:, None], fit.xyz, np.nan)
        if alone and (not alone.free or (fit.free and alone.selection.parts == 1)):
            place = self.selection.place[alone.selection.place >= 0]
            known[place] = (
                alone.solved_xyz + (fit.solved_xyz[place] - alone.solved_xyz).mean(axis=0) * alone.free
            )
        return traverses(fit, known)

    @cached_property
    def level_loops(self) -> list[LevelLoop]:
        return level_loops(self.fit)

    @property
    def checked(self) -> Mask:
        return self.confirmation.checked

    @cached_property
    def standing(self) -> Standing:
        fit, findings, confirmed = self.fit, self.findings, self.confirmation
        warned = [
            *self.network.notices,
            *self.selection.notices,
            *shift_notices(fit),
            *measurement_notices(fit),
            *(self.heights.notices if self.heights else ()),
        ]
        reservations = reservations_of(fit, findings, confirmed, warned)
        return standing_of(fit, self.test.verdict, findings, confirmed, self.checks, reservations)

    @cached_property
    def status(self) -> Array:
        """Of each observation. One that a finding names is never shown as passed."""
        selection, positions = self.selection, self.fit.observations.end[len(self.selection.used) :]
        numbers = [number for finding in self.findings for number in finding.baselines]
        causes = ("control", "control_disagrees", "unclear", "marginal")
        of_control = [found for found in self.findings if found.cause in causes]
        names = {name for finding in of_control for name in finding.stations}
        named = np.r_[
            np.isin(selection.used + 1, numbers), [name in names for name in selection.named(positions)]
        ]
        if any(finding.cause == "local_axes" for finding in self.findings):
            named[: len(selection.used)] = True
        rejected = self.outliers.flagged & np.isfinite(
            self.outliers.criteria.vector
        )  # in a lone loop it is luck
        return np.where(named.astype(bool) & ~rejected, "suspect", self.outliers.status)

    @property
    def variance_prior(self) -> float:
        return self.options.variance or self.network.variance

    @cached_property
    def notices(self) -> list[Notice]:
        """Every warning, in the order shown. Each is written beside its subject."""
        fit, selection = self.fit, self.selection
        return [
            *self.network.notices,
            *selection.notices,
            *shift_notices(fit),
            *weighting_notices(selection, self.options),
            *measurement_notices(fit),
            *position_notices(fit),
            *prior_variance_notices(self.variance_prior),
            *scale_notices(fit),
            *part_notices(selection.datum, selection),
            *uncontrolled_notices(fit, self.outliers, self.confirmation.baselines_checked),
            *large_sigma_notices(fit.observations, fit.dof),
            *check_point_notices(fit, self.outliers.criteria.alpha0),
            *condition_notices(fit),
            *snooping_notices(self.snooping, len(selection.used) + len(self.removed)),
            *session_notices(fit),
            *occupation_notices(selection, self.confirmation.occupied_once),
            *self.checks.notices(self.options),
            *(self.transformed.notices if self.transformed else ()),
            *(self.heights.notices if self.heights else ()),
        ]

    @cached_property
    def local_factors(self) -> tuple[float, float]:
        return local_variance_factors(self.fit)

    @cached_property
    def utm(self) -> Utm:
        return utm_of(self.fit)

    @cached_property
    def lines(self) -> Lines:
        return lines_between(self.fit, self.utm, self.relative.start, self.relative.end)

    @cached_property
    def meets(self) -> Mask | None:
        """No station passes while the result is unresolved, as its sigmas then promise nothing."""
        precise = precise_enough(self.fit)
        return None if precise is None else precise & (self.standing.name != "unresolved")

    @cached_property
    def sigma_adjusted(self) -> Array:
        return sigmas(self.fit.solution.adjusted_cofactors * self.fit.covariance_scale)

    @cached_property
    def relative(self) -> RelativePrecision:
        return relative_precision(self.fit)

    @cached_property
    def shares_one_error(self) -> bool:
        """Whether the ellipses mostly show the control's error, and so say little of the baselines."""
        if not len(self.relative.start):
            return False
        if not (self.selection.role == "weighted").any() and not self.fit.helmert:
            return False
        return bool(
            np.median(self.relative.ellipses.major) < MOSTLY_SHARED * np.median(self.fit.ellipses.major)
        )

    @cached_property
    def left_out(self) -> tuple[Index, Array]:
        """The positions of the baselines that were not used, and how far each is from the result."""
        selection, read = self.selection, self.selection.network.baselines
        rows = selection.unused
        start, end = (
            taken(self.fit.xyz, selection.place[ends[rows]], np.nan) for ends in (read.start, read.end)
        )
        return rows, lengths(read.vectors[rows] - (end - start))

    def mvc(self, most_stations: int) -> tuple[Index, Array] | None:
        """The MVC of the stations asked for, else of all that are not fixed if they are few enough."""
        stations = self.mvc_stations
        if stations is None:
            stations = np.flatnonzero((self.selection.role != "fixed") & self.selection.is_whole)
            if not 0 < len(stations) <= most_stations:
                return None
        return stations, self.fit.covariance_matrix(stations)


def mvc_stations(fit: Fit) -> Index | None:
    """The stations that the option `mvc` names."""
    if len(fit.options.mvc) > MOST_MVC_STATIONS:
        raise InputError(Message("Name at most {limit} stations for the MVC.", limit=MOST_MVC_STATIONS))
    return fit.selection.whole_stations(fit.options.mvc) if fit.options.mvc else None


def transformed(fit: Fit) -> Transformed | None:
    """The stations in the system that the option `crs` names."""
    frame, crs = fit.selection.frame, fit.options.crs
    if not crs:
        return None
    if frame.name != UNKNOWN:
        return _where_determined(fit, to_system(fit.positions, crs, fit.options.epoch))
    # With a warning that says so, the default frame may still be put on one of its own projections.
    if not frame_of_system(crs).is_sirgas:
        raise InputError(
            Message("The frame of the control is not known. State it in {field}.", field=field_of("frame"))
        )
    return _where_determined(fit, to_system(Positions(fit.xyz, LEGAL.at(frame.epoch)), crs))


def _where_determined(fit: Fit, moved: Transformed) -> Transformed:
    columns = [
        fit.where_determined(
            values, plan="height" not in name, height="height" in name or "Geocentric" in name
        )
        for (name, _), values in zip(moved.axes, moved.coordinates.T, strict=True)
    ]
    return replace(moved, coordinates=np.column_stack(columns))
