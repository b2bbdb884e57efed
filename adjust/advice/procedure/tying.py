"""The last step of the procedure: tie to the control with the uncertainty that it really has."""

import math
from dataclasses import replace

from adjust.advice import control_faults
from adjust.advice.examination import Examination
from adjust.advice.findings import rounded
from adjust.advice.procedure.draft import Procedure, Step, applied
from adjust.advice.procedure.weighing import Weights
from adjust.advice.search.faults import errors_of
from adjust.base.arrays import rotated
from adjust.base.messages import Message, Sentences, distance
from adjust.core.distributions import confidence_factor
from adjust.fitting.fit import Fit, fit_network, without_errors
from adjust.fitting.selection import select
from adjust.quality.control import ControlTest, Twins, check_control, twins_of
from adjust.quality.global_test import global_test

MOST_PASSES, SETTLED = 8, 0.1
MOST_OVER_SCATTER = 2.0
"""The control cannot be much worse than its own scatter about the free network."""
SMALLEST_SIGMA = 0.002
"""Metres. Control that fits this well is held, whatever the test says: coordinates are published to 1 mm."""


def tie_to_control(procedure: Procedure, examination: Examination, weights: Weights | None) -> None:
    fit = procedure.fit()
    if in_baselines := [fault for fault in examination.faults if fault.likeliest.is_in_baselines]:
        fit = without_errors(fit, errors_of(fit, in_baselines))
    if fit.helmert:
        _allow_for_tilt(procedure, fit, fit.helmert.sigma0)
    if fit.free:
        return
    twins = twins_of(fit)
    test = check_control(twins)
    if test is None:
        procedure.note(
            Message("Tied to the control. With one station it cannot be tested, so its error goes into all.")
        )
    elif not twins.free.dof:
        _scale_by_control(procedure, fit, weights)
    elif test.passed or not _loosen(procedure, twins, test):
        held = Message("Tied to the control as it is given.")
        procedure.note(Sentences(_evidence(test), held))
        _scale_by_control(procedure, fit, weights)


def _allow_for_tilt(procedure: Procedure, fit: Fit, sigma0: float) -> None:
    """The transformation's tilt takes up the errors of height at the control, so its residuals miss them."""
    control = fit.selection.control
    local = rotated(fit.rotations[control], fit.covariance_scale * fit.cofactors(control, control))
    # These variances are about the centroid of all; between a few stations the full ones apply.
    height = float(local[:, 2, 2].mean()) * len(control) / (len(control) - 1)
    if procedure.given.control_error_mm or not height > sigma0**2 + SMALLEST_SIGMA**2:
        return
    extra = math.sqrt(height - sigma0**2)
    message = Message(
        "The transformation leaves residuals of only {residuals}, since its tilt takes up the errors of "
        "height at the control. Added {extra} to its uncertainty for those.",
        residuals=distance(sigma0),
        extra=distance(extra),
    )
    procedure.steps.append(Step(message, {"control_error_mm": rounded(1e3 * extra, 2)}))


def _evidence(test: ControlTest) -> Message:
    return Message(
        "Tested the control against the free network: F = {statistic:.2f}, against a critical "
        "{critical:.2f}.",
        statistic=test.statistic,
        critical=test.critical,
    )


def _scale_by_control(procedure: Procedure, tied: Fit, weights: Weights | None) -> None:
    """Fixed control that fits closes more loops, so it has a say in the baselines' scale."""
    if not weights or tied.exact or (tied.selection.role == "weighted").any():
        return
    if not weights.shaped.dof:
        procedure.steps.append(weights.step(procedure, tied.variance_factor, tied.dof))
    elif global_test(tied.chi2, tied.dof, tied.options.alpha).verdict != "pass":
        so_far = weights.shaped.variance_factor if procedure.steps[weights.place].changes else 1.0
        procedure.steps[weights.place] = weights.step(procedure, so_far * tied.variance_factor, tied.dof)


def _loosen(procedure: Procedure, twins: Twins, test: ControlTest) -> bool:
    """Give the control the sigma at which it adds no more to χ² than its degrees of freedom.

    Return False if it is to be tied to as it is.
    """
    tied, control = twins.tied, twins.tied.selection.control
    if tied.selection.datum.name in ("fixed", "minimal"):
        return False
    scatter = control_faults.scatter_of_control(tied, twins.free.solved_xyz, control)
    sigma = scatter * math.sqrt(1 - 1 / test.statistic)
    if far_off := control_faults.too_far_off(tied, control, sigma):
        procedure.note(_evidence(test))
        procedure.stop([far_off.message])
        return True
    factor = 1.0 if twins.free.exact else twins.free.variance_factor
    corrected_already = replace(tied.options, reverse=(), relabel=())
    for _ in range(MOST_PASSES):
        options = applied(corrected_already, control_faults.loosening(tied, control, sigma))
        loose = fit_network(select(tied.selection.network, options), options, tied.scale)
        excess = (loose.chi2 - twins.free.chi2) / test.dof / factor
        if not excess > 0 or abs(math.log(excess)) < SETTLED:
            break
        sigma = min(sigma * math.sqrt(excess), MOST_OVER_SCATTER * scatter)
    if sigma < SMALLEST_SIGMA:
        return False
    # The confidence factors count all the redundancy, while this sigma rests on the control's share alone.
    level = options.confidence
    allowed = sigma * confidence_factor(level, 2, test.dof) / confidence_factor(level, 2, tied.dof)
    message = Message(
        "It disagrees by about {sigma} in each axis beyond what is stated, and no station stands out. "
        "Tied to it with {allowed} added, which allows for there being only {count} stations to tell.",
        sigma=distance(sigma),
        allowed=distance(allowed),
        count=len(control),
    )
    changes = control_faults.loosening(tied, control, allowed)
    procedure.steps.append(Step(Sentences(_evidence(test), message), changes))
    return True
