"""Does the control fit the baselines? The constrained adjustment against the free one."""

from dataclasses import dataclass, replace

import numpy as np

from adjust.base.arrays import Index, inverted, lengths, times
from adjust.base.errors import InputError, TooLarge
from adjust.base.messages import Message, Notice, distance
from adjust.core.distributions import chi2_critical, f_critical
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import select

ROUNDING = 0.0005
"""Metres: coordinates are often published to the millimetre."""


@dataclass(frozen=True)
class ControlTest:
    chi2_free: float
    dof_free: int
    increase: float
    """Of χ², on imposing the control."""
    dof: int
    statistic: float
    """The increase for each degree of freedom, over the free variance factor (1 if there is none)."""
    critical: float
    passed: bool


def check_control(fit: Fit, removed: tuple[int, ...]) -> tuple[ControlTest | None, Fit | None]:
    """Return the test, or None where no part has two control stations.

    When a free network's control fails, the constrained fit comes too, for the diagnosis to search.
    """
    selection = fit.selection
    if not len(selection.control) or np.bincount(selection.part[selection.control]).max() < 2:
        return None, None
    options = replace(fit.options, datum="given" if fit.free else "free")
    try:
        other = fit_network(
            select(selection.network, replace(options, reverse=(), relabel=()), removed), options, fit.scale
        )
    except TooLarge:
        raise
    except InputError:  # a free network may have parts with no control
        return None, None
    free, constrained = (fit, other) if fit.free else (other, fit)
    increase, dof = max(constrained.chi2 - free.chi2, 0.0), constrained.dof - free.dof
    if free.dof and not free.exact:
        statistic, critical = increase / dof / free.variance_factor, f_critical(options.alpha, dof, free.dof)
    else:
        statistic, critical = increase / dof, chi2_critical(options.alpha, dof) / dof
    test = ControlTest(free.chi2, free.dof, increase, dof, statistic, critical, statistic <= critical)
    return test, constrained if fit.free and not test.passed else None


def discordant_check_points(fit: Fit, alpha0: float) -> Index:
    """The check points whose discrepancy is significant, given both covariances."""
    stations = np.flatnonzero(fit.selection.role == "check")
    if not len(stations):
        return stations
    published = np.nan_to_num(fit.selection.network.known.covariances[fit.selection.known_row[stations]])
    covariances = fit.station_covariances[stations] + published + ROUNDING**2 * np.eye(3)
    differences = fit.discrepancies(stations)[0]
    return stations[
        (times(inverted(covariances), differences) * differences).sum(axis=1) > chi2_critical(alpha0, 3)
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
