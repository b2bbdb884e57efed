"""Tell the user why a baseline has no fix, and what was found in its measurements."""

from dataclasses import dataclass

from adjust.base.messages import Message, Notice, Sentences, distance
from adjust.rinex.baselines import Baseline
from adjust.rinex.misfits import CONTRADICTION
from adjust.rinex.models import ENOUGH_ON_TWO, IONOSPHERE_FREE, Models
from adjust.rinex.occupations import span_of
from adjust.rinex.pairs import Pair
from adjust.rinex.screening import IONOSPHERE_STEP

POOR_FIT, MANY_WILD, BROKEN = 2.0, 0.05, 0.25
"""From which the user is told: a float solution's excess, the share of wild codes, and that of slips."""
TO_FIX, TO_FIX_A_KM = 900.0, 180.0
"""Seconds of session that a fix usually takes."""


@dataclass(frozen=True)
class Account:
    baseline: Baseline
    pair: Pair
    models: Models
    was_offered_a_fix: bool
    worst_excess: float
    """Of its float solutions, be they used or not."""

    @property
    def _is_obstructed(self) -> bool:
        return self.worst_excess >= POOR_FIT or self.pair.wild >= MANY_WILD

    def reason(self) -> Message:
        """Why there is no fix."""
        baseline = self.baseline
        if not baseline.windows:
            return self._why_nothing()
        if self.models.why_none:
            return self.models.why_none
        if self.was_offered_a_fix:
            return Message("The engine offered a fix, but it did not hold, or an independent run disagreed.")
        if self.pair.on_two_bands < ENOUGH_ON_TWO:
            return Message("A receiver has only one frequency, which needs a short line and a long session.")
        if not self._is_obstructed and baseline.duration < TO_FIX + TO_FIX_A_KM * baseline.length / 1e3:
            return Message("The session is probably too short for this length.")
        return Message("The likely causes are an obstructed sky or an active ionosphere.")

    def _why_nothing(self) -> Message:
        if self.pair.slips >= BROKEN:
            return Message("The carrier phase is too broken to give a position: it slips every few epochs.")
        if self._is_obstructed:
            return CONTRADICTION
        return Message(
            "The engine found no position better than some metres. Observe for longer, or under a more open "
            "sky."
        )

    def notices(self, has_precise_orbits: bool) -> list[Notice]:
        pair, notices = self.pair, []
        if pair.is_restless:
            restless = Message(
                "The ionosphere was restless: in {share:.0f} % of the steps between epochs it changed by "
                "more than {step}. That was not taken for cycle slips.",
                share=100 * pair.restless,
                step=distance(IONOSPHERE_STEP),
            )
            effect = (
                Message("The solution is free of it.")
                if self.models.floating.name == IONOSPHERE_FREE
                else Message(
                    "Too few satellites have two frequencies to remove it, so the sigmas allow for it."
                )
            )
            calmer = Message("It is usually calmer in the morning.")
            notices.append(Notice("restless_ionosphere", Sentences(restless, effect, calmer)))
        if pair.wild >= MANY_WILD:
            wild = Message(
                "{share:.0f} % of the measurements were left out, since their codes were metres off. Signals "
                "that are reflected by walls or trees do that.",
                share=100 * pair.wild,
            )
            notices.append(Notice("wild_codes", wild))
        if (excess := max((window.excess for window in self.baseline.windows), default=1)) >= POOR_FIT:
            poor = Message(
                "The carrier phase fits the float solution poorly, so its sigmas were enlarged up to "
                "{excess:.0f} times. Reflected signals, a storm or a wrong orbit can do that.",
                excess=excess,
            )
            notices.append(Notice("poor_fit", poor))
        if spans := [span_of(start, end) for start, end in pair.left_out]:
            trimmed = Message(
                "These times were left out, since an antenna moved or lost its lock: {spans}.", spans=spans
            )
            notices.append(Notice("epochs_left_out", trimmed))
        if has_precise_orbits and not self.baseline.precise:
            unused = Message(
                "Broadcast orbits were used, since the SP3 files do not cover this time, or a system that it "
                "needs."
            )
            notices.append(Notice("precise_orbits_unused", unused))
        return notices
