"""Which baselines to solve, and which of them share a set-up."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np

from adjust.base.arrays import lengths
from adjust.rinex.baselines import Baseline
from adjust.rinex.headers import clock
from adjust.rinex.occupations import SHORTEST
from adjust.rinex.setups import SetUp, overlap

NEAR = 500.0
"""Metres under which a shorter baseline is no better."""
BASES = 2
"""To which a rover is tied. The second checks the first, and a third adds little."""
WORTH_A_TIE = 1800.0
"""Seconds together that earn a second tie, though they are less than half of the rover's time."""
TRIES = 3
"""Partners with which a set-up may fail before it is given up."""
Tie = tuple[SetUp, SetUp]
"""A base and a rover."""


def together(a: SetUp, b: SetUp) -> float:
    """Seconds in which they can give a baseline."""
    start, end = overlap(a, b)
    return end - start if end - start >= SHORTEST and a.station != b.station else 0.0


class Planner:
    def __init__(self, setups: list[SetUp], control: Collection[str]) -> None:
        self._setups, self._control = setups, {setup for setup in setups if setup.station in control}
        self.partners: dict[SetUp, list[SetUp]] = {setup: [] for setup in setups}
        self._costs: dict[frozenset[SetUp], float] = {}
        for a, b in combinations(setups, 2):
            if seconds := together(a, b):  # a longer session counts as a shorter line
                self._costs[frozenset((a, b))] = float(lengths(a.rough - b.rough) + NEAR) / seconds**0.5
                self.partners[a].append(b)
                self.partners[b].append(a)
        self._busy = {setup: self._busy_time(setup) for setup in setups}
        self._standing = self._control | {setup for setup in setups if self._outlasts_a_move(setup)}

    def _busy_time(self, setup: SetUp) -> float:
        spans = [overlap(setup, other) for other in self.partners[setup]]
        return max(end for _, end in spans) - min(start for start, _ in spans) if spans else 0.0

    def _outlasts_a_move(self, setup: SetUp) -> bool:
        """It stayed up while a rover went from one mark to another: it is a base, control or not."""
        inside = [o for o in self.partners[setup] if together(setup, o) >= 0.9 * (o.end - o.start)]
        return bool(inside) and min(other.end for other in inside) <= max(other.start for other in inside)

    def ties(self, done: list[Baseline]) -> list[Tie]:
        """All that are wanted, outward from the control, given those that were tried."""
        failed = [frozenset((b.base, b.rover)) for b in done if not b.windows]
        hopeless = {
            setup for setup, count in Counter(s for pair in failed for s in pair).items() if count >= TRIES
        }
        costs = {
            pair: cost for pair, cost in self._costs.items() if pair not in failed and not pair & hopeless
        }
        costs |= {frozenset((b.base, b.rover)): 0.0 for b in done if b.windows}
        ties = list(self._tree(costs))
        ties += list(self._second_ties(ties, costs))
        return ties + list(self._between_controls(ties, costs))

    def _tree(self, costs: dict[frozenset[SetUp], float]) -> Iterator[Tie]:
        """Prim's shortest tree, the bases first. Where it cannot grow, the likeliest base starts another."""
        waiting = [setup for setup in self._setups if setup not in self._control]
        best: dict[SetUp, tuple[float, SetUp]] = {}
        reached, marks = [setup for setup in self._setups if setup in self._control], set()
        while waiting:
            for base in reached:
                marks.add(base.station)
                for rover in self.partners[base]:
                    cost = costs.get(frozenset((base, rover)), np.inf)
                    if cost < best.get(rover, (np.inf,))[0]:
                        best[rover] = cost, base
            if near := [setup for setup in waiting if setup in best]:
                chosen = min(near, key=lambda setup: (setup not in self._standing, best[setup][0]))
                yield best[chosen][1], chosen
            else:
                chosen = max(waiting, key=lambda setup: (setup.station in marks, setup.end - setup.start))
            waiting.remove(chosen)
            reached = [chosen]

    def _second_ties(self, tree: list[Tie], costs: dict[frozenset[SetUp], float]) -> Iterator[Tie]:
        """A tie to another rover does not count: it gives the short line between them, and checks nothing."""
        tied = {frozenset(tie) for tie in tree}
        for rover in self._setups:
            bases = [
                base
                for base in self.partners[rover]
                if frozenset((base, rover)) in costs and self._is_base_of(base, rover)
            ]
            bases.sort(key=lambda base: (base not in self._standing, costs[frozenset((base, rover))]))
            best = list(dict.fromkeys(base.station for base in bases))[:BASES]
            for base in bases:
                if base.station in best and frozenset((base, rover)) not in tied:
                    tied.add(frozenset((base, rover)))
                    yield base, rover

    def _is_base_of(self, base: SetUp, rover: SetUp) -> bool:
        if together(base, rover) < min(self._busy[rover] / 2, WORTH_A_TIE):
            return False
        outlasts = self._busy[base] >= 2 * self._busy[rover]
        if rover in self._control:  # a rover's visit to a known mark
            return outlasts
        if base in self._control:
            return True
        return rover not in self._standing and (outlasts or base in self._standing)

    def _between_controls(self, ties: list[Tie], costs: dict[frozenset[SetUp], float]) -> Iterator[Tie]:
        """Control that no rover has joined to the rest is still worth a baseline, as a check on it."""
        group = _groups(self._setups, ties)
        for pair in sorted(costs, key=costs.__getitem__):
            base, rover = sorted(pair, key=lambda s: (s not in self._control, s.start - s.end, s.station))
            if _join(group, base, rover):
                yield base, rover


def _groups(setups: list[SetUp], ties: list[Tie]) -> dict[SetUp, SetUp]:
    """For each set-up, one that stands for all that the ties join it to."""
    group = {setup: setup for setup in setups}
    for a, b in ties:
        _join(group, a, b)
    return group


def _join(group: dict[SetUp, SetUp], a: SetUp, b: SetUp) -> bool:
    """Return whether they were apart."""
    first, second = group[a], group[b]
    if first is not second:
        group |= {setup: first for setup in group if group[setup] is second}
    return first is not second


def name_sessions(baselines: list[Baseline], control: Collection[str]) -> None:
    """To the adjustment, a set-up is a mark in a session. So each set-up gets one session, and only one.

    Those that are joined share a day's session, but for a mark's second visit, which begins another.
    """
    ties = [(b.base.follows or b.base, b.rover.follows or b.rover) for b in baselines]
    begins: dict[SetUp, float] = {}
    for baseline, tie in sorted(
        zip(baselines, ties, strict=True), key=lambda it: overlap(it[0].base, it[0].rover)
    ):
        for setup in tie:
            begins.setdefault(setup, overlap(baseline.base, baseline.rover)[0])
    group, visited = _groups(list(begins), ties), set()
    days: dict[tuple[SetUp, str], str] = {}
    session: dict[SetUp, str] = {}
    revisits: set[SetUp] = set()
    for setup, time in begins.items():
        day = days.setdefault((group[setup], clock(time)[:10]), clock(time)[:16])
        if (setup.station, day) in visited:
            revisits.add(setup)
        session[setup] = clock(time)[:16] if setup in revisits else day
        visited.add((setup.station, day))
    for baseline, (base, rover) in zip(baselines, ties, strict=True):
        baseline.session = session[rover]
        # A control station that stays up is taken as its coordinates are: on trust, in each session anew.
        if session[base] != session[rover] and (base.station not in control or base in revisits):
            baseline.from_session = session[base]
