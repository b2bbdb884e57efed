"""The whole adjustment, from a network and options to a fit and every judgement of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adjust import frames
from adjust.arrays import Array, Index, first_of_each, lengths, rotated, sigmas
from adjust.core.graph import pair_keys
from adjust.core.precision import Ellipses, standard_ellipses
from adjust.core.solution import relative_blocks
from adjust.errors import InputError
from adjust.geodesy import on_earth
from adjust.messages import Message, Notice
from adjust.network import Network
from adjust.options import Options
from adjust.quality.closures import Checks, session_notices
from adjust.quality.control import check_control, discordant_check_points
from adjust.quality.diagnosis import diagnose
from adjust.quality.findings import distance
from adjust.quality.global_test import global_test
from adjust.quality.outliers import Outliers
from adjust.quality.snooping import Step, snoop, snooping_notices
from adjust.runtime import progress
from adjust.scaling import fit_scaled, local_variance_factors
from adjust.selection import select
from adjust.weighting import weighting_notices

MOST_MVC_STATIONS = 100
ILL_CONDITIONED = 1e10
IMPLAUSIBLE_SIGMA = 0.5
IMPLAUSIBLE_HEIGHT = (-1000.0, 9000.0)


@dataclass(frozen=True)
class RelativePrecision:
    """Of each observed pair of stations, in the local frame of the first."""

    start: Index
    end: Index
    length: Array
    ellipses: Ellipses
    sigma_up: Array
    ppm: Array
    """The standard semi-major axis over the length."""


class Analysis:
    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.options = network, options
        if len(options.mvc) > MOST_MVC_STATIONS:
            raise InputError(Message("Name at most {limit} stations for the MVC.", limit=MOST_MVC_STATIONS))
        first = select(network, options)
        fit = fit_scaled(first, options)
        self.snooping: list[Step] = snoop(fit) if options.snoop else []
        self.removed = tuple(
            step.number for step in self.snooping if step.number and step.action == "removed"
        )
        if self.removed:
            fit = fit_scaled(select(network, options, self.removed), options)
        self.fit, self.selection = fit, fit.selection
        self.mvc_stations = self.selection.stations_named(options.mvc) if options.mvc else None
        self.transformed = (
            frames.transform(fit.geodetic, options.frame, options.crs, options.epoch) if options.crs else None
        )

        self.control_test, constrained = check_control(fit, self.removed)
        misfitting = constrained if fit.free and self.control_test and not self.control_test.passed else None
        del constrained  # a second factorisation is much memory to hold on to
        self.test = global_test(fit.chi2, fit.dof, options.alpha)
        self.outliers = Outliers.of(fit)
        progress(Message("Closing loops"))
        self.checks = Checks.of(first, fit.rotations, options)
        self.findings = diagnose(fit, self.outliers, self.test.verdict, self.checks.loops, misfitting)
        self.suspect_control = next(
            (found.stations[0] for found in self.findings if found.cause == "control"), None
        )
        self.variance_prior = options.variance or network.variance
        self.local_factors = local_variance_factors(fit)
        self.notices = [
            *network.notices,
            *self.selection.notices,
            *weighting_notices(self.selection, options),
            *self._notices(),
            *snooping_notices(self.snooping, len(first.used)),
            *session_notices(self.selection),
            *self.checks.notices(options),
            *(self.transformed.notices if self.transformed else ()),
        ]

    @cached_property
    def utm(self) -> frames.Utm:
        return frames.to_utm(self.fit.geodetic, self.selection.ellipsoid)

    def mvc(self, most_stations: int) -> tuple[Index, Array] | None:
        """The MVC of the stations asked for, else of all that are not fixed if they are few enough."""
        stations = (
            np.flatnonzero(self.selection.role != "fixed") if self.mvc_stations is None else self.mvc_stations
        )
        if not len(stations) or (self.mvc_stations is None and len(stations) > most_stations):
            return None
        return stations, self.fit.covariance_matrix(stations)

    @cached_property
    def sigma_adjusted(self) -> Array:
        return sigmas(self.fit.solution.adjusted_cofactors * self.fit.covariance_scale)

    @cached_property
    def relative(self) -> RelativePrecision:
        fit, selection = self.fit, self.selection
        rows = np.sort(first_of_each(pair_keys(len(selection.names), selection.start, selection.end)))
        start, end = selection.start[rows], selection.end[rows]
        local = rotated(fit.rotations[start], relative_blocks(fit.covariances, start, end))
        length, ellipses = lengths(fit.xyz[end] - fit.xyz[start]), standard_ellipses(local)
        ppm = 1e6 * ellipses.major / np.where(length > 0, length, np.nan)
        return RelativePrecision(start, end, length, ellipses, sigmas(local)[:, 2], ppm)

    def _notices(self) -> list[Notice]:
        fit, selection, found = self.fit, self.selection, {}
        heights = fit.geodetic[:, 2]
        if not on_earth(fit.geodetic).all():
            found["off_surface"] = Message(
                "These stations are not near the Earth's surface, so they have no latitude, longitude or "
                "ellipse: {names}. Control must be geocentric X, Y, Z in metres, not UTM.",
                names=selection.named(~on_earth(fit.geodetic)),
            )
        elif (odd := (heights < IMPLAUSIBLE_HEIGHT[0]) | (heights > IMPLAUSIBLE_HEIGHT[1])).any():
            found["odd_height"] = Message(
                "These stations come out far above or below any ground: {names}. "
                "Check the digits of the control.",
                names=selection.named(odd),
            )
        if self.variance_prior != 1:
            found["variance_prior"] = Message(
                "The a priori variance is {variance}. It only sets the unit of weight, and changes no "
                "coordinate, sigma or verdict. To rescale the sigmas, use the scale factor (--scale).",
                variance=self.variance_prior,
            )
        if isinstance(self.options.scale, str):
            found["scale_estimated"] = Message(
                "The scale factors ({horizontal:.4g} horizontal, "
                "{vertical:.4g} vertical) were estimated from "
                "these data, so the global test passes by construction and proves nothing.",
                **fit.scale._asdict(),
            )
        if fit.free and selection.part.max() > 0:
            found["several_parts"] = Message(
                "The network has {count} unconnected parts. Each was placed on its own.",
                count=int(selection.part.max()) + 1,
            )
        uncontrolled = self.outliers.status[: len(selection.used)] == "uncontrolled"
        if fit.dof and uncontrolled.any():
            found["uncontrolled"] = Message(
                "Nothing checks these baselines, so an error in them would go "
                "straight into the coordinates: {numbers}.",
                numbers=(selection.used[uncontrolled] + 1).tolist(),
            )
        if not fit.dof and np.median(sigmas(fit.observations.covariances)) > IMPLAUSIBLE_SIGMA:
            found["large_sigmas"] = Message(
                "The sigmas are over half a metre. Check that they are not in millimetres."
            )
        if len(far := discordant_check_points(fit, self.outliers.criteria.alpha0)):
            found["check_points_differ"] = Message(
                "These check points differ from their published coordinates by more than their precision "
                "explains, up to {size}: {names}.",
                names=selection.named(far),
                size=distance(float(lengths(fit.discrepancies(far)[0]).max())),
            )
        if fit.solution.condition > ILL_CONDITIONED:
            found["ill_conditioned"] = Message(
                "The weights differ so much that the covariances lose about {digits:.0f} of their 16 digits. "
                "Look for sigmas that are far too small or too large.",
                digits=float(np.log10(fit.solution.condition)),
            )
        return [Notice(code, message) for code, message in found.items()]
