"""Find the faults of a network of any size.

A small one is judged whole. In a large one, a fault spoils only the few short loops that run through
it. So the loops that close far worse than most are picked out, and the patch round each is judged.
A fault that only a long loop runs through may be lost in it, so the residuals get the last word.
"""

from typing import NamedTuple

import numpy as np

from adjust.advice.search import priors
from adjust.advice.search.evidence import Evidence
from adjust.advice.search.faults import LIKELY, Fault, Verdict, beyond_noise, errors_of, judge
from adjust.advice.search.loops import Loops
from adjust.advice.search.sieve import sift
from adjust.advice.search.ties import Ties
from adjust.base.arrays import Array, Index, lengths
from adjust.core.distributions import chi2_critical
from adjust.core.graph import connected_parts
from adjust.core.reliability import outlier_statistics
from adjust.fitting.fit import Fit
from adjust.quality.closures import Checks

MOST_LOOPS_WHOLE, MOST_TERMS_WHOLE = 80, 60_000
"""Loops, and loops times ties. The cost of judging grows as the cube of the loops."""
MOST_FAULTY_SHARE = 0.05
"""Of the baselines, how many get a patch in one search. More faults wait for the next."""
MANY_FAILING = 40
"""Loops, past which the plain blunders are sifted out before any patch is judged."""
STANDS_OUT = 25.0
"""In χ² with 3 degrees of freedom, at the scale of the median: one sound loop or baseline in 60,000."""


class Effort(NamedTuple):
    patches: int
    sound: int
    """How many in a row may prove sound before those that stand out less are taken to be."""


QUICK, THOROUGH = Effort(5, 2), Effort(2000, 8)


def find_faults(fit: Fit, ties: Ties, checks: Checks | None, thorough: bool) -> Verdict:
    """`checks` spare finding the loops again, if they are of these same baselines."""
    nodes = ties.geocentre + 1
    loops = len(ties) - nodes + connected_parts(nodes, ties.start, ties.end).max() + 1
    if not loops:
        return Verdict()
    if loops <= MOST_LOOPS_WHOLE and loops * len(ties) <= MOST_TERMS_WHOLE:
        return judge(Evidence(ties, np.arange(len(ties))))
    checks = checks or Checks.of(fit.selection, fit.rotations, fit.options)
    return _Patches(fit, Loops(fit, ties, checks), THOROUGH if thorough else QUICK).examine()


class _Patches:
    def __init__(self, fit: Fit, loops: Loops, effort: Effort) -> None:
        self.fit, self.loops, self.ties, self.effort = fit, loops, loops.ties, effort
        self.verdict = Verdict(whole=False)
        self.left = effort.patches
        self.sifted: Index = np.empty(0, np.intp)

    def examine(self) -> Verdict:
        ties, baselines = self.ties, slice(self.ties.baselines)
        length, stated = (float(np.median(values[baselines])) for values in (ties.length, ties.stated))
        scatter = float(self.loops.noise[:, 0].min() * np.sqrt(np.median(ties.growth(baselines))))
        self.verdict.broken = beyond_noise(scatter, length, stated)
        most = 2 * QUICK.patches + round(MOST_FAULTY_SHARE * ties.baselines)
        self.left = min(self.left, QUICK.patches if self.verdict.broken else most)
        self._by_loops()
        if not self.verdict.unexamined and not len(self.sifted):  # the sieve has seen every residual
            self._by_residuals()
        return self.verdict

    def _by_loops(self) -> None:
        ties, loops = self.ties, self.loops
        half_leg, size = loops.members @ ties.length / loops.sizes / 2, lengths(loops.misclosures)
        failing = (loops.score > STANDS_OUT) & (size > priors.smallest_proven_fault(half_leg))
        failing |= loops.score > priors.FAULT_AT_ANY_SIZE**2
        gross = size > priors.largest_bad_luck(half_leg)
        urgency = loops.score + gross * loops.score.max()
        waiting, sound = failing.copy(), 0
        if (
            self.effort is THOROUGH
            and failing.sum() > MANY_FAILING
            and loops.is_measured
            and not self.verdict.broken
        ):
            waiting &= ~loops.through(self._sift())
            if sum(len(fault.candidates) == 1 for fault in self.verdict.faults) > MANY_FAILING:
                self.left = 0  # what is left will be clearer in the next search, once those are out
        statistics = self._statistics() if waiting.any() else np.empty(0)
        while waiting.any() and (sound < self.effort.sound or (waiting & gross).any()) and self.left:
            loop = int(np.where(waiting, urgency, 0).argmax())
            own = loops.members[loop].indices
            own = own[own < ties.baselines]
            faults = self._judge(loop, int(own[statistics[own].argmax()]))
            sound = 0 if faults else sound + 1
            waiting[loop] = False
            for candidate in (fault.likeliest for fault in faults):
                waiting &= ~(
                    loops.is_traverse if candidate.kind == "frame" else loops.through(candidate.rows)
                )
        if waiting.any() and not self.left and (not sound or (waiting & gross).any()):
            in_failing, cleared = (loops.members.T @ chosen > 0 for chosen in (waiting, ~failing))
            uncleared = (in_failing & ~cleared)[: ties.baselines]  # one loop that closes clears a baseline
            self.verdict.unexamined = max(int(uncleared.sum()), 1)
            self.verdict.unexamined_rows = np.flatnonzero(uncleared | (self._statistics() > 0))

    def _sift(self) -> Index:
        """Return the baselines that are judged thereby."""
        found, self.sifted = sift(self.fit, self.loops)
        self.verdict.faults += [fault for fault in found if fault.chance >= LIKELY]
        self.verdict.doubts += [fault for fault in found if fault.chance < LIKELY]
        return self.sifted

    def _by_residuals(self) -> None:
        loops, sound, seen = self.loops, 0, []
        self.left = max(self.left, 1)
        statistics = self._statistics()
        while statistics.any() and sound < self.effort.sound and self.left:
            seen.append(baseline := int(statistics.argmax()))
            shortest = loops.shortest(loops.through([baseline]), 1)
            if shortest and self._judge(shortest[0], baseline):
                sound, statistics = 0, self._statistics()
            else:
                sound += 1
            statistics[seen] = 0
        if statistics.any() and not sound:
            self.verdict.unexamined, self.verdict.unexamined_rows = 1, np.flatnonzero(statistics)

    def _statistics(self) -> Array:
        """Each baseline's vector test at the scale of the median one; zero unless it stands out.

        The errors found so far are taken out first, or their neighbours would stand out too.
        """
        fit, solution, count = self.fit, self.fit.solution, self.ties.baselines
        weighted = solution.weighted_residuals
        if self.verdict.faults:
            weighted = fit.observations.weigh(solution.mended(errors_of(fit, self.verdict.faults))[1])
        _, t3, blunders = outlier_statistics(weighted, fit.reliability.sensitivity, fit.reliability.floor)
        t3 = np.nan_to_num(t3[:count])
        if t3.any():
            t3 *= chi2_critical(0.5, 3) / np.median(t3[t3 != 0])
        large = lengths(blunders[:count]) > priors.smallest_fault(self.ties.length[:count])
        large |= t3 > priors.FAULT_AT_ANY_SIZE**2
        return np.where(large & (t3 > STANDS_OUT), t3, 0.0)

    def _judge(self, loop: int, baseline: int) -> list[Fault]:
        """Judge one patch, and return the faults that it puts in this loop."""
        loops, verdict = self.loops, self.verdict
        self.left -= 1
        measured = loops.noise[loop] if loops.is_measured else None
        found = judge(Evidence(self.ties, loops.patch(loop, baseline), measured))
        own = loops.members[loop].indices
        faults = [fault for fault in found.faults if _touches(fault, own)]
        new = [fault for fault in faults if not _among(fault, verdict.faults)]
        verdict.faults += new
        verdict.doubts += [f for f in found.doubts if _touches(f, own) and not _among(f, verdict.doubts)]
        verdict.doubts = [doubt for doubt in verdict.doubts if not _among(doubt, new)]
        verdict.broken = verdict.broken or (None if faults else found.broken)
        return new


def _touches(fault: Fault, rows: Index) -> bool:
    """A fault at the rim of a patch is badly seen from there. Its own loops will have their turn."""
    return any(np.isin(candidate.rows, rows).any() for candidate in fault.candidates)


def _among(fault: Fault, earlier: list[Fault]) -> bool:
    place = fault.likeliest[:2]
    return any(place == candidate[:2] for other in earlier for candidate in other.candidates)
