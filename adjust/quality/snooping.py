"""Data snooping: remove the worst baseline, adjust again, and repeat."""

from dataclasses import dataclass

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index
from adjust.base.messages import Message, Notice
from adjust.base.runtime import progress
from adjust.core.reliability import Reliability
from adjust.core.solution import Solution
from adjust.core.solver import NotPositiveDefinite
from adjust.fitting.fit import Fit
from adjust.quality.outliers import Criteria
from adjust.quality.remainder import Remainder

RIVAL_MARGIN = 4.0
"""In χ². A rival this close is at least a seventh as likely as the worst."""
MOST_NOTICES = 5
MANY_REMOVED = 0.15
"""Of the baselines. Careful field work does not spoil so many."""
UPDATES_KEPT = 64
UPDATE_BYTES = 250e6
ACTIONS = {
    "removed": words.REMOVED,
    "inseparable": Message("kept: cannot be told apart from the others"),
    "last_tie": Message("kept: the last baseline of a station"),
    "control": Message("kept: a control position, not a baseline"),
}


@dataclass(frozen=True)
class Step:
    action: str
    number: int | None
    station: str | None
    t3: float
    blunder: Array
    rivals: list[int | str]
    """Other baselines, or weighted control, that explain the misfit about as well."""
    variance_factor: float
    """After this step."""


def snoop(fit: Fit) -> list[Step]:
    """Return the log. An outlier that must stay is still set aside, or its neighbours get the blame."""
    options, selection = fit.options, fit.selection
    remainder = Remainder(fit.solution, fit.reliability)
    original: Index = np.arange(len(fit.observations))
    degree = np.bincount(np.r_[selection.start, selection.end])
    updates = int(np.clip(UPDATE_BYTES / (100 * len(original)), 4, UPDATES_KEPT))
    steps: list[Step] = []
    aside: list[int] = []
    w, t3, _ = remainder.statistics()

    def label(row: int) -> int | str:
        return fit.label(original[row])

    while remainder.has_misfit:
        criteria = Criteria.of(options, len(fit.observations) - len(steps), remainder.dof)
        if isinstance(options.scale, str):  # the factor is estimated anew after each removal
            criteria = criteria._replace(studentised=True)
        flagged = criteria.flags(w, t3, remainder.chi2 / remainder.dof)
        flagged[aside] = False
        if not flagged.any():
            break
        progress(Message("Snooping"), len(steps) / (len(steps) + flagged.sum()))
        worst = int(np.where(flagged, t3, -1).argmax())
        tested = remainder.test(worst)
        if tested is None:  # at the very edge of what can be tested
            w[worst] = t3[worst] = np.nan
            continue
        aside.append(worst)
        remainder.absorb(tested)
        before, (w, t3, _) = t3, remainder.statistics()
        factor = remainder.chi2 / remainder.dof if remainder.dof else np.nan
        margin = (
            RIVAL_MARGIN * (factor if criteria.studentised and remainder.dof else 1) + 1e-6 * before[worst]
        )
        rivals = (before >= before[worst] - margin) & ~(t3 > before / 2)
        rivals[aside] = False
        ends = [remainder.observations.start[worst], remainder.observations.end[worst]]
        name = label(worst)
        if np.isnan(t3[rivals]).any():
            action = "inseparable"
        elif isinstance(name, str):
            action = "control"
        elif degree[ends].min() == 1:
            action = "last_tie"
        else:
            action = "removed"
            degree[ends] -= 1
        number, station = (None, name) if isinstance(name, str) else (name, None)
        others = [label(row) for row in np.flatnonzero(rivals).tolist()]
        steps.append(Step(action, number, station, tested.statistic, tested.bias, others, factor))

        if len(remainder.absorbed) >= updates:
            kept = np.delete(np.arange(len(original)), aside)
            try:
                solution = Solution(remainder.observations.subset(kept), remainder.xyz, fit.solution.held)
            except NotPositiveDefinite:  # adjusting again will say that the weights are hopeless
                break
            remainder = Remainder(solution, Reliability.of(solution))
            original, aside = original[kept], []
            w, t3, _ = remainder.statistics()
    return steps


def removed_by(steps: list[Step]) -> tuple[int, ...]:
    return tuple(step.number for step in steps if step.number and step.action == "removed")


def snooping_notices(steps: list[Step], baselines: int) -> list[Notice]:
    notices = []
    for step in steps:
        group = sorted(
            [step.number or step.station, *step.rivals], key=lambda item: (isinstance(item, str), item)
        )
        if step.action == "inseparable":
            tied = Message(
                "One of these has an error, but the network cannot tell them apart, so none was removed: "
                "{group}. Observe one again, or add a baseline between their stations.",
                group=group,
            )
            notices.append(Notice("inseparable", tied))
        elif step.action != "removed":
            kept = Message(
                "{subject} stands out but was kept: snooping removes neither "
                "control nor a station's last baseline.",
                subject=step.station or Message("Baseline {number}", number=step.number),
            )
            notices.append(Notice("outlier_kept", kept))
        elif step.rivals:
            close = Message(
                "Baseline {number} was removed, but these explain the misfit nearly as well: {rivals}.",
                number=step.number,
                rivals=step.rivals,
            )
            notices.append(Notice("nearly_inseparable", close))
    if len(notices) > MOST_NOTICES + 1:
        notices[MOST_NOTICES:] = [
            Notice(
                "more_snooping",
                Message("The snooping log has {count} more such cases.", count=len(notices) - MOST_NOTICES),
            )
        ]
    removed = len(removed_by(steps))
    if removed > max(2, MANY_REMOVED * baselines):
        many = Message(
            "Snooping removed {removed} of {count} baselines. So many blunders are unlikely: check the "
            "control and the scale of the sigmas first.",
            removed=removed,
            count=baselines,
        )
        notices.insert(0, Notice("many_removed", many))
    return notices
