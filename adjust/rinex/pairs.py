"""Make two set-ups ready for the engine: match their epochs, flag the slips, and cut at the breaks."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, lengths
from adjust.base.messages import Message
from adjust.rinex.headers import system_of
from adjust.rinex.misfits import CONTRADICTION, HOPELESS, Codes, codes_of
from adjust.rinex.navigation import Orbits
from adjust.rinex.observations import FEWEST_EPOCHS
from adjust.rinex.occupations import STRAY
from adjust.rinex.satellites import elements
from adjust.rinex.screening import IONOSPHERE_STEP, Motion, Steps, motion_of, slips_between_bands, steps_of
from adjust.rinex.setups import PAUSE, SetUp
from adjust.rinex.signals import Signals, read_signals, thinned

AT_ONCE, LONGEST_LAG = 0.1, 30.5
"""Seconds between two epochs that are taken as one: receivers' clocks drift, and some log off the grid."""
EPOCHS, LONGEST_INTERVAL = 150, 30.0
"""Errors last for minutes, so more epochs than this, or closer than so many seconds, only cost time."""
FEWEST_SATELLITES = 4
LEAST_MOVE = 0.04
"""Metres that two receivers together can show."""
OFTEN_UNLOCKED = 4
"""Losses of lock that tell of trees rather than of a move."""
RESTLESS = 0.05
"""The share of the steps between the bands that pass for slips, from which the ionosphere is restless."""


class UnsolvableError(Exception):
    def __init__(self, reason: Message) -> None:
        self.reason = reason


class Pair(NamedTuple):
    base: Signals
    rover: Signals
    stretches: list[slice]
    """In each, the phase shows that neither antenna moved."""
    ionosphere: Array
    """The sizes of its steps between the bands, where there was no slip."""
    steps: Steps
    """Between the two, from the rover's rough position. Those with a slip or a wild code are NaN."""
    codes: Codes
    """A satellite is left out while its code is wild: its phase has come the same way round."""

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.rover.times)))

    @property
    def restless(self) -> float:
        """The share of the steps in which the ionosphere changed as much as a slip would."""
        return float((self.ionosphere > IONOSPHERE_STEP).mean()) if len(self.ionosphere) else 0.0

    @property
    def is_restless(self) -> bool:
        return self.restless >= RESTLESS

    @property
    def left_out(self) -> list[tuple[float, float]]:
        """The times in no stretch, where they are more than a pause."""
        edges = [0, *(edge for s in self.stretches for edge in (s.start, s.stop)), len(self.rover.times)]
        spans = [self.rover.times[first:stop] for first, stop in zip(edges[::2], edges[1::2], strict=True)]
        return [(span[0], span[-1]) for span in spans if len(span) * self.interval >= PAUSE]

    @property
    def tracked(self) -> Mask:
        """(epochs, satellites, bands): both have the phase."""
        return ~np.isnan(self.base.phase + self.rover.phase)

    @property
    def slips(self) -> float:
        """The share of the phases on L1 that begin anew."""
        slipped, tracked = (self.base.slipped | self.rover.slipped)[..., 0], self.tracked[..., 0]
        return float((slipped & tracked).sum() / max(tracked.sum(), 1))

    @property
    def wild(self) -> float:
        """The share of the measurements that were left out for their codes."""
        return float(self.codes.wild.sum() / (self.codes.wild | self.tracked[..., 0]).sum())

    @property
    def on_two_bands(self) -> float:
        """Satellites, at a usual epoch."""
        return float(np.median(self.tracked.all(axis=2).sum(axis=1)))

    @property
    def systems(self) -> set[str]:
        return set(map(system_of, self.rover.satellites))


def _matched(base: Array, rover: Array) -> tuple[Index, Index]:
    """Each epoch of the receiver that logs less often, with the other's nearest."""
    if np.median(np.diff(base)) > np.median(np.diff(rover)):
        return _matched(rover, base)[::-1]
    nearest = np.searchsorted((base[1:] + base[:-1]) / 2, rover)
    lags = np.abs(base[nearest] - rover)
    exact, near = np.flatnonzero(lags < AT_ONCE), np.flatnonzero(lags < LONGEST_LAG)
    is_exact_enough = len(exact) > 1 and np.median(np.diff(rover[exact])) <= 2 * LONGEST_INTERVAL
    chosen = exact if is_exact_enough or len(exact) > len(near) / 2 else near
    if len(chosen) < FEWEST_EPOCHS:
        raise UnsolvableError(Message("The two receivers logged too few epochs at the same times."))
    chosen = chosen[thinned(rover[chosen], min(np.ptp(rover[chosen]) / EPOCHS, LONGEST_INTERVAL))]
    chosen = chosen[np.unique(nearest[chosen], return_index=True)[1]]
    return nearest[chosen], chosen


def paired(base: SetUp, rover: SetUp, origin: Array, orbits: Orbits) -> Pair:
    of_base, of_rover = _matched(base.times, rover.times)
    both = read_signals(orbits, (base.parts, of_base), (rover.parts, of_rover))
    times, tracked = both[1].times, ~np.isnan(both[0].phase + both[1].phase)[..., 0]
    has_orbit = np.array([bool(orbits.records(s, times[0], times[-1])) for s in both[1].satellites], bool)
    _require_satellites(tracked, has_orbit)
    at_base, at_rover = (signals.of_satellites(has_orbit & tracked.any(axis=0)) for signals in both)

    orbit = elements(orbits, at_rover.satellites, times[1:])
    steps = steps_of(at_rover.shared_with(at_base), rover.rough, orbit).less(
        steps_of(at_base.shared_with(at_rover), origin, orbit)
    )
    motion = motion_of(steps, LEAST_MOVE)
    slipped = motion.slipped | slips_between_bands(steps, motion.vouched)
    slipped[~motion.still & slipped.any(axis=1)] = True  # with no majority, nothing says which are right
    flags = at_rover.slipped.copy()
    flags[1:] |= slipped[..., None]

    ionosphere = np.abs(steps.between_bands[motion.vouched & ~np.isnan(steps.between_bands)])
    stretches = _stretches(times, motion)

    codes = codes_of(steps, stretches, at_rover.satellites, float(lengths(rover.rough - origin)))
    if codes.noise > HOPELESS:
        raise UnsolvableError(CONTRADICTION)
    steps.misfits[slipped | codes.wild[1:] | codes.wild[:-1]] = np.nan
    at_rover = replace(at_rover, slipped=flags).without(codes.wild)
    return Pair(at_base.without(codes.wild), at_rover, stretches, ionosphere, steps, codes)


def _require_satellites(tracked: Mask, has_orbit: Mask) -> None:
    if (tracked.sum(axis=1) > FEWEST_SATELLITES).sum() < FEWEST_EPOCHS:
        few = Message("The two files have too few satellites with carrier phase at the same epochs.")
        raise UnsolvableError(few)
    if (tracked[:, has_orbit].sum(axis=1) > FEWEST_SATELLITES).sum() < FEWEST_EPOCHS:
        raise UnsolvableError(
            Message("The navigation files lack the orbits of the satellites that both receivers tracked.")
        )


def _stretches(times: Array, motion: Motion) -> list[slice]:
    """Cut at moves and pauses. A loss of lock may hide a move, so it cuts too, unless they come thick."""
    steps = np.diff(times)
    breaks = np.flatnonzero((motion.moved > 0) | (steps > max(PAUSE, 3 * np.median(steps)))) + 1
    unlocked, found = np.flatnonzero(~motion.still) + 1, []
    for first, stop in pairwise([0, *breaks.tolist(), len(times)]):
        inside = unlocked[(unlocked > first) & (unlocked < stop)]
        handled = min(STRAY, (times[stop - 1] - times[first]) / 5)  # while setting up, and packing
        cuts = [max([first, *inside[times[inside] - times[first] <= handled].tolist()])]
        last = min([stop, *inside[times[stop - 1] - times[inside] < handled].tolist()])
        shortest = STRAY if len(inside) < OFTEN_UNLOCKED else 2 * STRAY
        for epoch in inside.tolist():
            if min(times[epoch] - times[cuts[-1]], times[last - 1] - times[epoch]) >= shortest:
                cuts.append(epoch)
        found += [slice(a, b) for a, b in pairwise([*cuts, last]) if b - a >= FEWEST_EPOCHS]
    if not found:
        raise UnsolvableError(Message("An antenna kept moving, or the epochs are too far apart."))
    durations = [times[stretch.stop - 1] - times[stretch.start] for stretch in found]
    return [s for s, duration in zip(found, durations, strict=True) if duration >= min(STRAY, max(durations))]
