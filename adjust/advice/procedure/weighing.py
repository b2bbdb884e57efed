"""The step of the procedure that gives the baselines realistic weights."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.advice.examination import Examination
from adjust.advice.findings import Changes, rounded
from adjust.advice.procedure.draft import Procedure, Step
from adjust.advice.search.faults import errors_of
from adjust.base.errors import InputError, TooLarge
from adjust.base.messages import Message, Sentences
from adjust.fitting import estimation
from adjust.fitting.fit import Fit, without_errors
from adjust.fitting.scaling import fit_scaled
from adjust.model.option_values import GroupScale
from adjust.model.options import DEFAULTS, Options
from adjust.quality.global_test import global_test

FINER_PAST = 3000
"""Degrees of freedom past which the global test would notice a factor rounded to three digits."""


class Weights(NamedTuple):
    """The weights' pattern, whose overall factor the fixed control may still refine."""

    shaped: Fit
    reasons: list[Message]
    place: int
    """Of its step."""

    def step(self, procedure: Procedure, factor: float, dof: int) -> Step:
        fit, given = self.shaped, procedure.given
        if not self.reasons and global_test(factor * dof, dof, given.alpha).verdict == "pass":
            agree = Message(
                "Kept the baselines' sigmas, since they agree with the residuals: the variance factor is "
                "{factor:.2f}, with {dof} degrees of freedom.",
                factor=factor,
                dof=dof,
            )
            return Step(agree, {})
        message = Message(
            "Estimated the baselines' weights from their residuals, with {dof} degrees of freedom.", dof=dof
        )
        return Step(
            Sentences(message, *self.reasons, _typical(fit, factor)), _options(fit, given, factor, dof)
        )


def _has_set_up_errors(options: Options) -> bool:
    return bool(options.centring_mm or options.height_mm)


def estimate_weights(procedure: Procedure, examination: Examination) -> Weights | None:
    """Return None if the weights are not the procedure's to change any further."""
    given, free = procedure.given, examination.twins.free
    if given.scale != DEFAULTS.scale or given.scale_vertical is not None:
        procedure.note(Message("Kept the scale factors that you gave."))
        return None
    free = without_errors(free, errors_of(free, examination.faults)) if examination.faults else free
    if not examination.free.factor:
        return Weights(free, [], len(procedure.steps))
    if _has_set_up_errors(given):
        _scale_beside_set_up_errors(procedure, free)
        return None

    reasons, located = [], _has_local_frames(free)
    if not given.group_scale and (grouped := estimation.with_group_factors(free)):
        free = grouped
        reasons.append(Message("The groups differ in quality, so each has its own factor."))
    fits_as_stated = not reasons and global_test(free.chi2, free.dof, given.alpha).verdict == "pass"
    if located and not (fits_as_stated and estimation.height_agrees(free)):
        if upright := estimation.with_vertical_factor(free):
            free = upright
            reasons.append(
                Message("Height and plan differ from what was stated, so each has its own factor.")
            )
        if floored := estimation.with_floor(free):
            free = estimation.with_vertical_factor(floored) or floored
            reasons.append(
                Message(
                    "Baselines with small sigmas are no better than the rest, so a floor was added for the "
                    "set-ups."
                )
            )
    weights = Weights(free, reasons, len(procedure.steps))
    procedure.steps.append(weights.step(procedure, free.chi2 / examination.free.dof, examination.free.dof))
    return weights


def _has_local_frames(fit: Fit) -> bool:
    return bool(np.isfinite(fit.rotations).all())


def _scale_beside_set_up_errors(procedure: Procedure, free: Fit) -> None:
    """The user's set-up errors are not scaled, so the factor must be searched for."""
    kept = Message("Kept the set-up errors that you gave.")
    if global_test(free.chi2, free.dof, free.options.alpha).verdict == "pass":
        procedure.note(kept)
        return
    try:
        scale = fit_scaled(free.selection, replace(free.options, scale="auto")).scale.horizontal
    except TooLarge:
        raise
    except InputError:  # they explain the residuals already, and more
        procedure.note(kept)
        return
    rest = Message(
        "The rest of the misfit multiplies the baselines' sigmas by {ratio:.1f}.", ratio=scale**0.5
    )
    procedure.steps.append(Step(Sentences(kept, rest), {"scale": rounded(scale, _digits(free.dof))}))


def _digits(dof: int) -> int:
    return 3 if dof < FINER_PAST else 5


def _typical(fit: Fit, factor: float) -> Message:
    if not _has_local_frames(fit):
        return Message("The sigmas are multiplied by {ratio:.1f}.", ratio=math.sqrt(factor))
    plan, height = (math.sqrt(factor * variance) for variance in estimation.typical_variances(fit))
    return Message(
        "A typical baseline now has a sigma of {plan:.1f} mm in plan and {height:.1f} mm in height.",
        plan=1e3 * plan,
        height=1e3 * height,
    )


def _options(fit: Fit, given: Options, factor: float, dof: int) -> Changes:
    """The options that weight the baselines as in `fit`, times `factor`."""
    options, digits = fit.options, _digits(dof)
    changes: Changes = {}
    best = 1.0
    if options.group_scale != given.group_scale:
        factors = dict(options.group_scale)
        if factors.keys() >= set(fit.selection.network.baselines.groups):
            best = min(factors.values())  # so that the best group reads 1
        changes["group_scale"] = tuple(
            GroupScale(name, rounded(f / best, digits)) for name, f in factors.items()
        )
    changes["scale"] = rounded(best * factor * fit.scale.horizontal, digits)
    if fit.scale.vertical != fit.scale.horizontal:
        changes["scale_vertical"] = rounded(best * factor * fit.scale.vertical, digits)
    if _has_set_up_errors(options):
        changes["centring_mm"] = rounded(math.sqrt(factor) * options.centring_mm, digits)
        changes["height_mm"] = rounded(math.sqrt(factor) * options.height_mm, digits)
    return changes
