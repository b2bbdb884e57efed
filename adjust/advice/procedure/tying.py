"""The last step of the procedure: tie to the control with the uncertainty that it really has."""

import math

from adjust.advice import imprecision
from adjust.advice.examination import Examination
from adjust.advice.findings import rounded
from adjust.advice.procedure.draft import Procedure, Step
from adjust.base.arrays import rotated
from adjust.base.messages import Message, Sentences, distance
from adjust.core.distributions import confidence_factor
from adjust.fitting.control_errors import ControlError, estimate_control_error
from adjust.fitting.fit import Fit
from adjust.quality.control import ControlTest, Twins, check_control, twins_of

SMALLEST_SIGMA = 0.001
"""Metres. Control that fits this well is held, whatever the test says: coordinates are published to 1 mm."""
KEEPING_PRECISION = Step(
    Message(
        "Did not scale the precision by the variance factor, which is under 1. That would make the "
        "control, or baselines that nothing checks, look better than is known."
    ),
    {"precision": "larger"},
)


def tie_to_control(procedure: Procedure, examination: Examination) -> Fit | None:
    """Return the tied network, if the control was tested and is held just as it is given."""
    fit = procedure.mended_fit(examination)
    if fit.helmert:
        _allow_for_tilt(procedure, fit, fit.helmert.sigma0)
    if fit.free:
        return None
    twins = twins_of(fit)
    test = check_control(twins)
    if test is None:
        procedure.note(
            Message("Tied to the control. With one station it cannot be tested, so its error goes into all.")
        )
    elif test.passed or not _loosen(procedure, twins, test):
        procedure.note(Sentences(_evidence(test), Message("Tied to the control as it is given.")))
        return None if (fit.selection.role == "weighted").any() else fit
    return None


def keep_stated_precision(procedure: Procedure, examination: Examination) -> None:
    """A variance factor under 1 would shrink the sigmas of control, or of a group, that it never measured."""
    options = procedure.options
    is_weighted = options.control_sigma or (examination.fit.selection.role == "weighted").any()
    if not is_weighted and options.group_scale == procedure.given.group_scale:
        return
    fit = procedure.fit()
    if fit.a_posteriori and fit.variance_factor < 1 and not fit.exact:
        procedure.steps.append(KEEPING_PRECISION)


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


def _loosen(procedure: Procedure, twins: Twins, test: ControlTest) -> bool:
    """Give the control the error that its misfit shows. Return False if it is to be tied to as it is."""
    tied, control = twins.tied, twins.tied.selection.control
    if tied.selection.datum.name in ("fixed", "minimal"):
        return False
    scatter = imprecision.scatter_of_control(tied, twins.free.solved_xyz, control)
    error = estimate_control_error(tied, max(math.hypot(*scatter) / 2, SMALLEST_SIGMA))
    if error.height < SMALLEST_SIGMA:
        return False
    if far_off := imprecision.too_far_off(tied, control, error, scatter):
        procedure.note(_evidence(test))
        procedure.unsettled.append(far_off)
        return True
    # The confidence factors count all the redundancy, while this error rests on the control's share alone,
    # of which two thirds are in plan.
    level = tied.options.confidence
    widening = confidence_factor(level, 2, 2 * test.dof / 3) / confidence_factor(level, 2, tied.dof)
    worst = imprecision.worst_imprecision(tied, control)
    allowed = ControlError(*(min(widening * sigma, most) for sigma, most in zip(error, worst, strict=True)))
    message = Message(
        "As given, it does not fit: it is off by about {plan} horizontally and {height} vertically, which "
        "published control can be. Tied to it with {allowed_plan} and {allowed_height} added, which allows "
        "for there being only {count} stations to tell.",
        plan=distance(error.plan),
        height=distance(error.height),
        allowed_plan=distance(allowed.plan),
        allowed_height=distance(allowed.height),
        count=len(control),
    )
    procedure.steps.append(
        Step(
            Sentences(_evidence(test), message, imprecision.or_its_ties(tied)),
            imprecision.loosened(tied, control, allowed),
        )
    )
    return True
