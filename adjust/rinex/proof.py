"""When a fix may be believed. RTKLIB's own test lets wrong integers through, with sigmas of millimetres."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import lengths
from adjust.rinex.baselines import Baseline, Window
from adjust.rinex.engine import Track
from adjust.rinex.weights import sigmas_apart

FEWEST_FIXED, HELD_SHARE = 3, 0.5
"""A fix holds if one of the last so many epochs has it, and this share of the run's second half."""
SAME_INTEGERS = 0.03
"""Metres within which two runs over the same epochs end if they found the same. An early fix may be twice
as far off."""
INDEPENDENT = 0.7
"""Of the session: the most that two runs from its two ends may have used, together, to find the fix."""
OVERWHELMING = 5.0
"""A ratio. RTKLIB is content with 3, and in 1,900 cuts of the Paris files wrong fixes reached 4.4."""
FALSE_FIX = 4.0
"""Sigmas between two windows."""


class Fix(NamedTuple):
    epoch: int
    """The last that has it."""
    found_after: float
    """The share of the run that it took."""


def held_fix(track: Track) -> Fix | None:
    fixed = np.flatnonzero(track.fixed)
    if len(fixed) < FEWEST_FIXED or not track.fixed[-FEWEST_FIXED:].any():
        return None
    if track.fixed[len(track.fixed) // 2 :].mean() < HELD_SHARE:
        return None
    same = fixed[lengths(track.xyz[fixed] - track.xyz[fixed[-1]]) < 2 * SAME_INTEGERS]
    return Fix(int(fixed[-1]), same[0] / len(track.fixed))


def agree(forward: Track, backward: Track) -> bool:
    """By their ends both runs have used the same epochs, so ending alike is not enough. They must have found
    the fix from different epochs, or else no other integers may come near it."""
    first, second = held_fix(forward), held_fix(backward)
    if (
        not first
        or not second
        or lengths(forward.xyz[first.epoch] - backward.xyz[second.epoch]) > SAME_INTEGERS
    ):
        return False
    ratio = min(forward.ratios[first.epoch], backward.ratios[second.epoch])
    return bool(first.found_after + second.found_after <= INDEPENDENT or ratio >= OVERWHELMING)


def agreeing(baseline: Baseline, windows: list[Window]) -> list[Window]:
    """Windows share no epoch, so they prove each other: if most of them agree, and two at the least."""
    if len(windows) < 2:
        return []
    most = max(sigmas_apart(baseline, windows) < FALSE_FIX, key=sum)
    return list(compress(windows, most)) if most.mean() > 0.5 else []
