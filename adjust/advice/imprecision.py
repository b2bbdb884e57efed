"""Control that is all a little off: how far, and whether published control can be that far."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adjust.advice.control_faults import disagreeing
from adjust.advice.findings import Changes, Finding, Remedy, rounded
from adjust.advice.search import priors
from adjust.base.arrays import Array, Index, diagonals, lengths, means_by, sigmas, times
from adjust.base.messages import Message, Sentences, distance
from adjust.core.graph import in_some_loop
from adjust.fitting.control_errors import ControlError, loosening
from adjust.fitting.fit import Fit
from adjust.fitting.weighting import control_covariances, stated_covariances

PLAINLY_WRONG, PLAINLY_WRONG_PPM = 0.06, 0.5
"""Metres in 3-D. Two stations of imprecise control may disagree by this much with neither at fault."""
PLAINLY_WRONG_AMONG_SEVERAL = 0.1
"""The same for the worst of three or more, where the data do not single it out."""
WORST_IMPRECISION = ControlError(plan=0.05, height=0.1)
"""Published control is often 1 to 3 cm off, and more in height. Past this it is not imprecise but wrong."""
POOR_TIE = 2.5
"""Times the usual noise: what a tie may be off by, where only the control checks it."""
FAR_PAST_STATED = 4.0
"""Times the misclosure that the stated sigmas predict."""


def beyond_imprecision(fit: Fit, stations: Sequence[int], size: float, among_several: bool) -> bool:
    xyz = fit.selection.known_xyz[list(stations)]
    least = PLAINLY_WRONG_AMONG_SEVERAL if among_several else PLAINLY_WRONG
    span = max(float(lengths(xyz - xyz[0]).max()), 2 * _length_of_ties(fit))
    return size > least + 1e-6 * PLAINLY_WRONG_PPM * span


def _length_of_ties(fit: Fit) -> float:
    """Of the baselines that lead to control and that nothing else checks; zero if there are none."""
    selection, rows = fit.selection, _checked_only_by_control(fit)
    rows = rows[
        (selection.role[selection.start[rows]] != "new") | (selection.role[selection.end[rows]] != "new")
    ]
    return float(lengths(fit.observations.vectors[rows]).mean()) if len(rows) else 0.0


def scatter_of_control(fit: Fit, free_xyz: Array, stations: Index) -> ControlError:
    """How far known stations are from the free network. Off the Earth, all three axes count alike."""
    part = fit.selection.part[stations]
    discrepancies = fit.selection.known_xyz[stations] - free_xyz[stations]
    discrepancies -= means_by(part, discrepancies, fit.selection.parts)[part]
    count = max(len(stations) - len(set(part.tolist())), 1)
    whole = float((discrepancies**2).sum()) / count
    upward = float((times(fit.rotations[stations], discrepancies)[:, 2] ** 2).sum()) / count
    upward = upward if np.isfinite(upward) else whole / 3
    return ControlError(math.sqrt(max(whole - upward, 0.0) / 2), math.sqrt(upward))


def _apart(scatter: ControlError) -> float:
    """The distance by which two stations with this scatter disagree."""
    return math.sqrt(2 * (2 * scatter.plan**2 + scatter.height**2))


def worst_imprecision(fit: Fit, stations: Index) -> ControlError:
    """What published control can be off by. Control that states poor sigmas can be as poor again."""
    stated = float(np.median(sigmas(control_covariances(fit.selection, fit.options, stations))))
    return ControlError(*(max(worst, stated) for worst in WORST_IMPRECISION))


def too_far_off(fit: Fit, stations: Index, error: ControlError, scatter: ControlError) -> Finding | None:
    """Imprecision is centimetres. Weighting control that is further off would only spread its errors."""
    worst = worst_imprecision(fit, stations)
    if error.plan <= worst.plan and error.height <= worst.height:
        return None
    return _with_its_ties(fit, disagreeing(fit, stations.tolist(), _apart(scatter), []))


def loosened(fit: Fit, stations: Index, error: ControlError) -> Changes:
    return {name: rounded(value, 2) for name, value in loosening(fit, stations, error).items()}


def or_its_ties(fit: Fit) -> Message | None:
    numbers = _numbers_of_ties(fit)
    also = Message(
        "It could as well be one of these baselines, which nothing else checks: {numbers}.", numbers=numbers
    )
    return also if numbers else None


def _with_its_ties(fit: Fit, finding: Finding) -> Finding:
    return replace(
        finding, message=Sentences(finding.message, or_its_ties(fit)), baselines=_numbers_of_ties(fit)
    )


def _numbers_of_ties(fit: Fit) -> list[int]:
    return sorted(map(fit.number, _checked_only_by_control(fit)))


def _checked_only_by_control(fit: Fit) -> Index:
    selection, count = fit.selection, len(fit.stations)
    known = np.flatnonzero(selection.role != "new")
    free = in_some_loop(count, selection.start, selection.end)
    tied = in_some_loop(
        count + 1, np.r_[selection.start, known], np.r_[selection.end, np.full(len(known), count)]
    )
    return np.flatnonzero(tied[: len(free)] & ~free)


def imprecise(
    fit: Fit, stations: Index, scatter: ControlError, excess: float, rescaling: Remedy | None
) -> Finding:
    """`stations` are the control, and any that the options made check points with no cause.

    `excess` is the share of their `scatter`, squared, that the baselines do not explain.
    """
    plan, height = (math.sqrt(excess) * sigma for sigma in scatter)
    length = _length_of_ties(fit)
    of_ties = POOR_TIE * priors.usual_noise(length) * np.array([1, priors.HEIGHT_RATIO.median]) * bool(length)
    of_control = np.sqrt(np.maximum(np.square([plan, height]) - of_ties**2, 0))
    if far_off := too_far_off(fit, stations, ControlError(*of_control.tolist()), scatter):
        return far_off
    sigma = math.sqrt((2 * plan**2 + height**2) / 3)
    message = Message(
        "The control is less precise than the baselines: its stations are off by about {sigma} in each axis, "
        "and no one of them is proven wrong. That is common in published control. Holding it, or holding "
        "one station of it, gives false precision.",
        sigma=distance(sigma),
    )
    changes = loosened(fit, stations, ControlError(sigma, sigma))
    if fit.selection.datum.name in ("fixed", "minimal"):
        changes["datum"] = "weighted"
    if set(stations.tolist()) != set(fit.selection.control.tolist()):
        changes |= {"control": tuple(fit.selection.named(stations))} | (
            {"check": ()} if fit.options.check else {}
        )
    remedy = Remedy.setting(Message("Give the control a sigma of {sigma}", sigma=distance(sigma)), **changes)
    # Weighted control is weighed against the baselines, so they need their true scale as well.
    remedy = replace(remedy, changes=remedy.changes | (rescaling.changes if rescaling else {}))
    if len(stations) == 2 and beyond_imprecision(
        fit, stations.tolist(), _apart(scatter), among_several=False
    ):
        dropped = fit.selection.named(np.setdiff1d(fit.selection.control, stations))
        two = disagreeing(fit, stations.tolist(), _apart(scatter), dropped)
        return _with_its_ties(fit, replace(two, remedies=[remedy, *two.remedies]))
    if not of_control.any() and priors.usual_noise(length) > priors.IMPRECISE_CONTROL:
        return _optimistic_ties(fit, sigma)
    return Finding("control_imprecise", Sentences(message, or_its_ties(fit)), [remedy], size=sigma)


def whatever_the_weights(fit: Fit, stations: Index, scatter: ControlError) -> list[Finding]:
    """Ties that only the control checks pass any test once their sigmas are made large enough.

    So their misfit is also held to what the files state, and to what such ties can be off by.
    """
    if _apart(scatter) < PLAINLY_WRONG or not len(rows := _checked_only_by_control(fit)):
        return []
    stated = (
        stated_covariances(fit.selection, fit.options)[0][rows],
        control_covariances(fit.selection, fit.options, stations),
    )
    if _apart(scatter) < FAR_PAST_STATED * math.sqrt(sum(diagonals(blocks).sum() for blocks in stated)):
        return []
    finding = imprecise(fit, stations, scatter, 1.0, None)
    return [finding] if finding.cause == "control_disagrees" else []


def _optimistic_ties(fit: Fit, sigma: float) -> Finding:
    """Long ties are noisier than published control, so they are the likelier cause."""
    stated = float(np.median(sigmas(fit.observations.whole_covariances[_checked_only_by_control(fit)])))
    message = Message(
        "The ties to the control ({numbers}) disagree by about {sigma} in each axis. That is more than their "
        "sigmas allow, and ordinary at their length, so they need weights of their own.",
        numbers=_numbers_of_ties(fit),
        sigma=distance(sigma),
    )
    remedy = Remedy.setting(Message("Let the procedure weigh the ties"), auto=True)
    return Finding("group_sigmas", message, [remedy], size=sigma / stated)
