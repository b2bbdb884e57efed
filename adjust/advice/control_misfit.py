"""Judge the misfit of the control that is left once the faults are taken out."""

import math

import numpy as np

from adjust.advice import imprecision, sigmas
from adjust.advice.control_faults import lone_tie
from adjust.advice.examination import Examination
from adjust.advice.findings import Finding
from adjust.advice.misfit import misfit_without
from adjust.advice.search.faults import Fault
from adjust.advice.sigmas import rescaling
from adjust.core.distributions import f_tail
from adjust.fitting.fit import Fit, with_baselines_scaled
from adjust.quality.control import ControlTest, discordant_check_points, scale_matters

IMPRECISE_LEVEL = 0.002
"""The chance of calling sound control imprecise, were the errors normal. Their tails are heavier."""
SMALLEST_IMPRECISION = 0.001
"""Metres: coordinates are published to about this."""


def imprecise_control(examination: Examination, control_test: ControlTest | None) -> list[Finding]:
    """Judged with the faults taken out, and the baselines at their true scale."""
    fit, free, faults = examination.fit, examination.free, examination.faults
    if fit.free or examination.wrong_axes or any(_leaves_control_open(fit, fault) for fault in faults):
        return []
    sound = ~np.isin(fit.stations, list(examination.wrong_stations))
    control, dropped = fit.selection.control, fit.selection.dropped_control
    control, dropped = control[sound[control]], dropped[sound[dropped]]
    excess = _excess_of_control(examination) if control_test and (faults or not control_test.passed) else 0.0
    # Control that the options dropped, with no fault of its own, still speaks of the rest.
    if not examination.findings and np.isin(dropped, discordant_check_points(fit, IMPRECISE_LEVEL)).any():
        excess = 1.0
    stations = np.r_[control, dropped]
    if len(stations) < 2:
        return []
    scatter = imprecision.scatter_of_control(fit, free.xyz, stations)
    if not excess or not free.factor:
        return imprecision.whatever_the_weights(fit, stations, scatter)
    if math.sqrt(excess) * max(scatter) < SMALLEST_IMPRECISION:
        return []
    true_scale = None
    if slip := examination.wrong_unit(free.factor, free.dof):
        true_scale = slip.remedies[0]
    elif sigmas.is_wrong_scale(fit, free.factor, free.dof) and not isinstance(fit.options.scale, str):
        true_scale = rescaling(fit, free.factor)
    return [imprecision.imprecise(fit, stations, scatter, excess, true_scale)]


def _leaves_control_open(fit: Fit, fault: Fault) -> bool:
    """Whether the control's misfit is explained by something that cannot simply be taken out."""
    kinds = [candidate.kind for candidate in fault.candidates]
    return "frame" in kinds or ("control" in kinds and len(kinds) > 1 and not lone_tie(fit, fault))


def _excess_of_control(examination: Examination) -> float:
    """The share of the control's misfit that nothing explains; 0 if it could all be chance."""
    free, tied, factor = examination.free, examination.tied, examination.free.factor
    # A loop within one session may close by construction, so it says nothing of the baselines' errors.
    independent = free.dof - 3 * len(examination.surplus.rows)
    if tied.dof <= free.dof or not factor or independent <= 0:
        return 0.0
    factor = free.chi2 / independent
    increase = (tied.chi2 - free.chi2) / factor
    if scale_matters(examination.twins.tied, free.chi2, free.dof):
        rescaled = with_baselines_scaled(examination.twins.tied, factor)
        increase = misfit_without(rescaled, examination.faults).chi2 - independent
    statistic = increase / (tied.dof - free.dof)
    return 1 - 1 / statistic if f_tail(statistic, tied.dof - free.dof, independent) < IMPRECISE_LEVEL else 0.0
