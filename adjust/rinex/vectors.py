"""Solve one baseline: try to fix it, prove the fix, and otherwise take the float solution."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import lengths
from adjust.base.messages import UNRESOLVED, Message, Notice, distance
from adjust.rinex.account import Account
from adjust.rinex.baselines import Baseline, Window
from adjust.rinex.campaign import Campaign
from adjust.rinex.engine import Engine, Run, Track
from adjust.rinex.headers import SYSTEMS, system_of
from adjust.rinex.misfits import phase_misfit
from adjust.rinex.models import IONOSPHERE_FREE, LONG, Model, Models, models_for
from adjust.rinex.observations import FEWEST_EPOCHS
from adjust.rinex.occupations import span_of
from adjust.rinex.pairs import LONGEST_INTERVAL, Pair, UnsolvableError, paired
from adjust.rinex.proof import agree, agreeing, held_fix
from adjust.rinex.setups import first_long
from adjust.rinex.signals import as_rinex, with_l5_as_l2
from adjust.rinex.weights import excess_of, sigmas_apart

HOUR = 3600.0
FIXED_WINDOW, FLOAT_WINDOW = HOUR, 4 * HOUR
"""A float solution needs hours to settle, and a fixed one gains little after the first."""
MANY_WINDOWS = 4
"""With so many, every other epoch serves as well, and halves the time: errors last for minutes."""
MOVED = 5.0
"""Sigmas between two stretches that are no noise."""
UNUSABLE, MOST_EXCESS = 5.0, 20.0
"""Metres of formal sigma at which a solution is no better than the code's, and the excess past which it is
metres off, and even its enlarged sigmas may be too small."""


def solve(campaign: Campaign, engine: Engine, baseline: Baseline, most_windows: int) -> None:
    """Fill in the baseline's windows, or the reason why it has none."""
    try:
        pair = paired(baseline.base, baseline.rover, baseline.origin, campaign.orbits)
        solver = _Solver(campaign, engine, baseline, pair, max(most_windows // len(pair.stretches), 1))
        solved = [solver.solve(stretch) for stretch in pair.stretches]
    except UnsolvableError as error:
        baseline.reason = error.reason
        return
    solved, moves = _of_one_place(baseline, solved)
    windows = [window for stretch in solved for window in stretch.windows]
    baseline.windows = [window for window in windows if window.fixed] or windows
    baseline.tried = sum(stretch.tried for stretch in solved)
    baseline.systems = "".join(system for system in SYSTEMS if system in solver.systems)
    baseline.calibrated, baseline.precise = solver.antennas is not None, bool(solver.precise_systems)
    account = Account(baseline, pair, solver.models, solver.was_offered_a_fix, solver.worst_excess)
    baseline.notices += moves + account.notices(bool(campaign.orbits.precise))
    if baseline.fix != "fixed":
        baseline.reason = account.reason()


class _Solved(NamedTuple):
    """A stretch."""

    windows: list[Window]
    tried: int


@dataclass
class _Solver:
    campaign: Campaign
    engine: Engine
    baseline: Baseline
    pair: Pair
    most_windows: int
    was_offered_a_fix: bool = False
    """The engine offered a fix at some epoch."""
    worst_excess: float = 1.0

    def solve(self, stretch: slice) -> _Solved:
        fixing, floating, _ = self.models
        hours = self._cut(stretch, FIXED_WINDOW)
        for model in fixing:
            if len(hours) > 1 and (windows := self._proved_by_each_other(hours, model)):
                return _Solved(windows, len(hours))
            if window := self._proved_backward(stretch, model):
                return _Solved([window], 1)
        spans = self._cut(stretch, FLOAT_WINDOW)
        runs = zip(spans, self._tracks(spans, floating), strict=True)
        ends = [self._float(span, track) for span, track in runs if len(track.xyz) >= FEWEST_EPOCHS]
        usable = [w for w in ends if 0 < np.trace(w.formal) < UNUSABLE**2 and w.excess < MOST_EXCESS]
        self.worst_excess = max([self.worst_excess, *(window.excess for window in ends)])
        return _Solved(usable, len(spans))

    def _cut(self, stretch: slice, seconds: float) -> list[slice]:
        times = self.pair.rover.times[stretch]
        count = int(np.clip((np.ptp(times) + 60) // seconds, 1, self.most_windows))
        edges = np.linspace(stretch.start, stretch.stop, count + 1).round().astype(int).tolist()
        return [slice(first, stop) for first, stop in pairwise(edges)]

    def _proved_by_each_other(self, spans: list[slice], model: Model) -> list[Window]:
        runs = zip(spans, self._tracks(spans, model), strict=True)
        held = [
            self._window(span, model, track, fix.epoch) for span, track in runs if (fix := held_fix(track))
        ]
        return agreeing(self.baseline, held)

    def _proved_backward(self, span: slice, model: Model) -> Window | None:
        (forward,) = self._tracks([span], model)
        if (fix := held_fix(forward)) and agree(forward, *self._tracks([span], model, "backward")):
            return self._window(span, model, forward, fix.epoch)
        return None

    def _window(self, span: slice, model: Model, track: Track, epoch: int) -> Window:
        start, end = self.pair.rover.times[span][[0, -1]].tolist()
        formal = track.covariances[epoch] * max(LONGEST_INTERVAL / self.pair.interval, 1)
        delta = track.xyz[epoch] - self.baseline.origin.round(4)
        return Window(start, end, delta, bool(track.fixed[epoch]), model, formal)

    def _float(self, span: slice, track: Track) -> Window:
        """Nothing proves a float solution, so it is held against the phase."""
        baseline, window = self.baseline, self._window(span, self.models.floating, track, -1)
        offsets = (baseline.rover.offset - baseline.base.offset) @ baseline.axes
        shift = baseline.origin + window.delta + offsets - baseline.rover.rough
        misfit = phase_misfit(self.pair.steps.during(span).moved_by(shift), baseline.line.mask)
        return window._replace(excess=excess_of(baseline, window.model, misfit))

    @cached_property
    def models(self) -> Models:
        return models_for(self.baseline.line, self.pair)

    @cached_property
    def antennas(self) -> bytes | None:
        return self.campaign.calibrations.for_pair(self.baseline.rover.antenna, self.baseline.base.antenna)

    @cached_property
    def precise_systems(self) -> set[str]:
        """Those that SP3 serves. On a short line orbits hardly matter, so there it may not cost a system."""
        covered = self.campaign.orbits.precise_systems(*self.pair.rover.times[[0, -1]]) & self.pair.systems
        if self.baseline.line.length > LONG:
            return covered if covered >= self.pair.systems & {"G"} else set()
        return covered if covered >= self.pair.systems - {"R"} else set()

    @cached_property
    def systems(self) -> set[str]:
        """GLONASS's ambiguities do not fix between unlike receivers, so it serves where nothing is fixed."""
        systems = self.precise_systems or self.pair.systems
        return systems - {"R"} if self.models.fixing else systems

    def _tracks(self, spans: list[slice], model: Model, direction: str = "forward") -> list[Track]:
        baseline, orbits = self.baseline, self.campaign.orbits
        settings = model.settings | {"pos1-soltype": direction}
        settings |= {f"ant2-pos{k}": f"{value:.4f}" for k, value in enumerate(baseline.origin, 1)}
        for number, setup in ((1, baseline.rover), (2, baseline.base)):
            offsets = zip("enu", setup.offset, strict=True)
            settings |= {f"ant{number}-antdel{axis}": f"{value:.4f}" for axis, value in offsets}
        used = np.array([system_of(satellite) in self.systems for satellite in self.pair.rover.satellites])

        def prepare(span: slice) -> Run:
            ends = [signals.during(span).of_satellites(used) for signals in (self.pair.rover, self.pair.base)]
            if len(spans) >= MANY_WINDOWS:
                ends = [signals.every_other() for signals in ends]
            if model.name == IONOSPHERE_FREE:
                ends = [with_l5_as_l2(signals) for signals in ends]
            start, end = ends[0].times[[0, -1]]
            files = [*map(as_rinex, ends), orbits.broadcast_file(ends[0].satellites.tolist(), start, end)]
            precise = orbits.precise_files(start, end) if self.precise_systems else []
            return Run(settings, files, precise, self.antennas)

        tracks = self.engine.tracks([prepare(span) for span in spans])
        if failure := next((track.failure for track in tracks if track.failure), None):
            raise UnsolvableError(failure)
        self.was_offered_a_fix |= any(track.fixed.any() for track in tracks)
        return tracks


def _of_one_place(baseline: Baseline, stretches: list[_Solved]) -> tuple[list[_Solved], list[Notice]]:
    """Leave out those that disagree with the first long stretch, each with a warning."""
    if not (solved := [stretch.windows for stretch in stretches if stretch.windows]):
        return stretches, []
    main, kept, notices = solved[first_long([s[-1].end - s[0].start for s in solved])], [], []
    for stretch in stretches:
        own = stretch.windows
        if not own or sigmas_apart(baseline, main + own)[: len(main), len(main) :].min() <= MOVED:
            kept.append(stretch)
            continue
        moved = Message(
            "At {span} the solution is {size} from that at {main}, so an antenna was moved, and only the "
            "second was kept. If the first is a set-up in the list, correct its name or its height. If not, "
            "cut the file to the time on the mark.",
            span=span_of(own[0].start, own[-1].end),
            main=span_of(main[0].start, main[-1].end),
            size=distance(float(lengths(own[0].delta - main[0].delta))),
        )
        notices.append(Notice("antenna_moved", moved, UNRESOLVED))
    return kept, notices
