"""Does the control fit the baselines? The constrained adjustment against the free one."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, inverted, lengths, times
from adjust.base.errors import unless_refused
from adjust.base.messages import Message, Notice, distance
from adjust.core.distributions import critical_form
from adjust.core.solution import Solution
from adjust.fitting.corrections import once_corrected
from adjust.fitting.fit import Fit, fit_network, with_baselines_scaled
from adjust.fitting.selection import Selection, select
from adjust.fitting.weighting import Scale
from adjust.model.options import Options
from adjust.quality.global_test import global_test

ROUNDING = 0.0005
"""Metres: coordinates are often published to the millimetre."""


@dataclass(frozen=True)
class ControlTest:
    chi2_free: float
    dof_free: int
    increase: float
    """Of χ², on imposing the control; in the units of `chi2_free`."""
    dof: int
    statistic: float
    """The increase for each degree of freedom, over the free variance factor (1 if there is none)."""
    critical: float
    passed: bool
    rescaled: bool
    """The baselines were given their true scale first."""


class Twins(NamedTuple):
    """One network adjusted free, and tied to its control. With no control to test, they are the same."""

    free: Fit
    tied: Fit


def twins_of(fit: Fit, removed: tuple[int, ...] = (), solved: Solution | None = None) -> Twins:
    """`solved` is the twin's solution, if `twin_of` has already made it."""
    other = twin_of(fit.selection, fit.options, fit.scale, removed, solved, fit.solution.xyz[:-1])
    if other is None or other.dof == fit.dof:
        return Twins(fit, fit)
    return Twins(fit, other) if fit.free else Twins(other, fit)


def twin_of(
    selection: Selection,
    options: Options,
    scale: Scale,
    removed: tuple[int, ...] = (),
    solved: Solution | None = None,
    near: Array | None = None,
) -> Fit | None:
    """The same network, free if it is tied and tied if it is free. None if there is no control to test."""
    known = np.r_[selection.control, selection.partial.station]
    if not len(known) or np.bincount(selection.part[known]).max() < 2:
        return None
    options = replace(options, datum="given" if selection.datum.free else "free")
    other = unless_refused(select, selection.network, once_corrected(options), removed, selection.by_name)
    if not other:  # a free network may have parts with no control
        return None
    if len(other.used) + len(other.measured) != len(selection.used) + len(selection.measured):
        return None  # some measurements have no orientation but from the control
    if solved:
        return Fit(other, options, scale, solved)
    return unless_refused(fit_network, other, options, scale, near if other.datum.free else None)


def check_control(twins: Twins) -> ControlTest | None:
    free, tied = twins
    if free is tied:
        return None
    alpha, dof = free.options.alpha, tied.dof - free.dof
    measured = free.dof > 0 and not free.exact
    factor = free.variance_factor if measured else 1.0
    increase = max(tied.chi2 - free.chi2, 0.0)
    rescaled = measured and scale_matters(tied, free.chi2, free.dof)
    if rescaled:
        increase = factor * max(with_baselines_scaled(tied, factor).chi2 - free.dof, 0.0)
    statistic = increase / dof / factor
    critical = critical_form(alpha, dof, free.dof if measured else math.inf) / dof
    return ControlTest(
        free.chi2, free.dof, increase, dof, statistic, critical, statistic <= critical, rescaled
    )


def scale_matters(tied: Fit, chi2_free: float, dof_free: int) -> bool:
    """Weighted control is tested only once the baselines have their true scale.

    Otherwise their variance factor would be applied to the control's sigmas too, and excuse any misfit.
    """
    wrongly_scaled = global_test(chi2_free, dof_free, tied.options.alpha).verdict in ("high", "low")
    return wrongly_scaled and bool((tied.selection.role == "weighted").any())


def discordant_check_points(fit: Fit, alpha0: float) -> Index:
    """The check points whose discrepancy is significant, given both covariances."""
    stations = np.flatnonzero(fit.selection.role == "check")
    if not len(stations):
        return stations
    published = np.nan_to_num(fit.selection.network.known.covariances[fit.selection.known_row[stations]])
    covariances = fit.station_covariances[stations] + published + ROUNDING**2 * np.eye(3)
    differences = fit.discrepancies(stations)[0]
    return stations[
        (times(inverted(covariances), differences) * differences).sum(axis=1)
        > critical_form(alpha0, 3, fit.variance_dof)
    ]


def check_point_notices(fit: Fit, alpha0: float) -> list[Notice]:
    far = discordant_check_points(fit, alpha0)
    if not len(far):
        return []
    differ = Message(
        "These check points differ from their published coordinates by more than their precision "
        "explains, up to {size}: {names}.",
        names=fit.selection.named(far),
        size=distance(float(lengths(fit.discrepancies(far)[0]).max())),
    )
    return [Notice("check_points_differ", differ)]
