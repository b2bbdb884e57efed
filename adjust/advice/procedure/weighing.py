"""The step of the procedure that gives the baselines realistic weights."""

import math

import numpy as np

from adjust.advice.findings import Changes, rounded
from adjust.advice.procedure.draft import Step
from adjust.advice.search import priors
from adjust.base.arrays import Index, lengths
from adjust.base.messages import Message, Sentences
from adjust.fitting.estimation import groups_to_weigh, height_agrees
from adjust.fitting.fit import Fit
from adjust.fitting.noise_model import NoiseModel, local_variances
from adjust.fitting.set_ups import SetUps
from adjust.model.option_values import GroupScale
from adjust.model.options import DEFAULTS, Options
from adjust.quality.confirmation import SetUpGraph
from adjust.quality.global_test import global_test
from adjust.quality.sessions import Surplus

FINER_PAST = 3000
"""Degrees of freedom past which the global test would notice a factor rounded to three digits."""
SHAPE_DOF = 9
"""With fewer degrees of freedom, the stated sigmas keep their proportions."""
ALIKE = 1.2
"""Stated variances that are all within this ratio have no differences for a floor to even out."""


def _is_scale_given(given: Options) -> bool:
    return given.scale != DEFAULTS.scale or given.scale_vertical is not None


def noise_model(fit: Fit, given: Options) -> NoiseModel:
    """All that the user has not given, and that this network can carry."""
    level = not _is_scale_given(given)
    as_one: tuple[list[str], Index] = [], np.zeros(len(fit.selection.used), np.intp)
    groups, group = groups_to_weigh(fit) if level and not given.group_scale else as_one
    # An uncalibrated antenna's error is in the stated heights, and no residual shows it.
    shaped = level and fit.dof >= SHAPE_DOF and not fit.selection.network.baselines.uncalibrated
    shaped &= fit.is_located
    has_own_floor = bool(given.centring_mm or given.height_mm or given.has_set_ups)
    plan, _ = local_variances(fit)
    set_ups = SetUps.of(fit.selection)
    same_data = bool(len(Surplus.of(set_ups).rows))
    return NoiseModel(
        fit,
        groups,
        group,
        level=level or isinstance(given.scale, str),
        vertical=shaped,
        floor=shaped and not has_own_floor and bool(plan.max() > ALIKE * plan.min()),
        set_ups=not given.has_set_ups and bool(len(set_ups.shared)) and (level or same_data),
        same_data=same_data,
    )


def weighing_step(model: NoiseModel, given: Options, dof: int) -> Step:
    """`dof` is that of the model's fit, less what the faults that were taken out of it have cost."""
    fit = model.fit
    kept = Message("Kept the scale factors that you gave.") if _is_scale_given(given) else None
    windows = fit.selection.network.baselines.windows
    if windows and all(windows[row] for row in fit.selection.used.tolist()):
        return Step(kept, {}) if kept else _of_windows(fit, given, dof)
    if kept and not model.set_ups:
        return Step(kept, {})
    if not (model.set_ups or model.groups) and _fits_as_stated(fit, dof):
        agree = Message(
            "Kept the baselines' sigmas, since they agree with the residuals: the variance factor is "
            "{factor:.2f}, with {dof} degrees of freedom.",
            factor=fit.chi2 / dof,
            dof=dof,
        )
        return Step(agree, {})
    estimated = model.estimate(priors.usual_noise)
    is_all_ours = not (kept or model.groups or given.centring_mm or given.height_mm or given.has_set_ups)
    is_all_ours &= not (fit.selection.role == "weighted").any()
    factor = estimated.chi2 / dof if is_all_ours else 1.0
    changes = _options(model, estimated, factor, digits=3 if dof < FINER_PAST else 5)
    assumed = _assumed_set_ups(fit, changes) if model.set_ups else {}
    changes |= assumed
    if kept:
        changes = {name: value for name, value in changes.items() if name.startswith("set_up")}
    message = Message(
        "Estimated the baselines' weights from their residuals, with {dof} degrees of freedom.", dof=dof
    )
    return Step(
        Sentences(
            kept or message, *_explained(model, estimated, factor), _of_set_ups(changes, bool(assumed))
        ),
        changes,
    )


def _of_windows(fit: Fit, given: Options, dof: int) -> Step:
    """Their sigmas hold the set-ups' errors already, and residuals can only show them to be too small."""
    if global_test(fit.chi2, dof, given.alpha).verdict != "high":
        kept = Message("Kept the baselines' sigmas, which allow for errors that the residuals cannot show.")
        return Step(kept, {})
    factor = rounded(fit.chi2 / dof * fit.scale.horizontal)
    larger = Message(
        "Multiplied the covariances by {factor}, as the residuals are that large.", factor=factor
    )
    return Step(larger, {"scale": factor})


def _assumed_set_ups(fit: Fit, changes: Changes) -> Changes:
    """Loops within one session say nothing of its set-ups, so with no others those are at least as usual."""
    selection = fit.selection
    is_tied = np.isin(selection.role, ("fixed", "weighted"))
    if SetUpGraph.of(selection, SetUps.of(selection), is_tied).looped[len(selection.used) :].any():
        return {}
    length = float(np.median(lengths(fit.observations.vectors[: len(selection.used)])))
    plan = 1e3 * priors.usual_noise(length) / math.sqrt(2)  # a baseline has two
    height = plan * (priors.HEIGHT_RATIO.median if fit.is_located else 1)
    usual = {"set_up_mm": plan, "set_up_height_mm": height}
    return {name: max(changes[name], rounded(sigma, 2)) for name, sigma in usual.items()}


def _of_set_ups(changes: Changes, is_assumed: bool) -> Message | None:
    if "set_up_mm" not in changes:
        return None
    shared = Message(
        "Each set-up has an error of {plan:.1f} mm horizontally and {height:.1f} mm vertically, which all "
        "its baselines share.",
        plan=changes["set_up_mm"],
        height=changes["set_up_height_mm"],
    )
    return Sentences(shared, Message("No loop measures that, so it is assumed.") if is_assumed else None)


def _fits_as_stated(fit: Fit, dof: int) -> bool:
    return global_test(fit.chi2, dof, fit.options.alpha).verdict == "pass" and height_agrees(fit)


def _explained(model: NoiseModel, fit: Fit, factor: float) -> list[Message | None]:
    plan, height = (1e3 * math.sqrt(factor * np.median(variances)) for variances in local_variances(fit))
    typical = Message(
        "A typical baseline now has a sigma of {plan:.1f} mm horizontally and {height:.1f} mm vertically.",
        plan=plan,
        height=height,
    )
    return [
        Message("The groups are not alike, so each has its own factor.") if model.groups else None,
        typical,
        Message("Part of that is the same for all, since stated sigmas differ partly by chance.")
        if model.floor
        else None,
    ]


def _options(model: NoiseModel, fit: Fit, factor: float, digits: int) -> Changes:
    """The options that weight the baselines as in `fit`, times `factor`."""
    changes: Changes = {"scale": rounded(factor * fit.scale.horizontal, digits)}
    if model.vertical:
        changes["scale_vertical"] = rounded(factor * fit.scale.vertical, digits)
    if model.groups:
        changes["group_scale"] = tuple(
            GroupScale(name, rounded(f, digits)) for name, f in sorted(fit.options.group_scale)
        )
    sigmas = ("centring_mm", "height_mm") * model.floor + ("set_up_mm", "set_up_height_mm") * model.set_ups
    return changes | {
        name: rounded(math.sqrt(factor) * getattr(fit.options, name), digits) for name in sigmas
    }
