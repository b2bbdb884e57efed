"""What the diagnosis knows of GNSS before it sees a network. Each belief is stated here, once.

A network with few loops cannot measure its own noise, so this knowledge is all that tells a blunder
from optimistic sigmas. With many loops the data soon outweigh it. Lengths are in metres. A `spread`
is the standard deviation of a logarithm: 0.7 means "within a factor of two, as a rule".
"""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array


class Belief(NamedTuple):
    """A log-normal belief about a size, held with some probability."""

    share: float
    median: float
    spread: float

    def density(self, logarithms: Array) -> Array:
        deviations = (logarithms - np.log(self.median)) / self.spread
        return self.share * np.exp(-(deviations**2) / 2) / (self.spread * np.sqrt(2 * np.pi))


# Noise

NOISE, NOISE_PPM = 0.0045, 0.25
"""The true sigma of a static baseline in east or north, set-ups included, whatever its processor says."""
LEVELS_OFF_PAST = 40_000.0
"""Longer lines are observed for hours, and with two frequencies, so their noise grows only as the root."""
NOISE_SPREAD = 0.75
"""Wide enough for pillars with forced centring (1 mm) and for RTK (20 mm)."""
HEIGHT_RATIO = Belief(1.0, 2.3, 0.45)
"""Height is two to three times worse than plan, since there are no satellites below."""
NO_VERTICAL = Belief(1.0, 1.0, 0.45)
"""The same ratio, for a network whose place on Earth is not known."""
GROWS_PAST = 8000.0
"""The `reach` past which the atmosphere, and so the length, rules the noise."""
STATED_SHARE, STATED_SPREAD = 0.2, 0.45
"""Some sheets have sigmas that were already made realistic."""
STATED_COUNTS = 0.5
"""Stated sigmas differ partly by chance. One that is 9 times the typical one excuses 3 times the error."""
MISHAP_DOUBLES_AT = 30_000.0
"""The `reach` at which the bad luck of multipath and weather is twice that of a short baseline."""
RARE = 1e-4
"""The chance of noise far beyond all that. Enough loops can still prove it."""
BEYOND_THE_POOREST = 0.3
"""The spread by which noise passes `poorest_noise`: twice that is already 14 times less likely."""
SHARED_BY_SET_UPS = 0.2
"""Of a baseline's variance, what belongs to its two set-ups and so recurs within its session."""
SHARED_IF_DEPENDENT = (0.3, 0.9, 0.995)
"""Where a session closes loops, its baselines come from the same data and may share nearly everything."""
WORSE_GROUP_RATIOS, WORSE_GROUP_SHARE = (3.5, 10.0), 0.15
"""One group, such as RTK among static baselines, may be this much noisier than the rest."""


def reach(length: Array | float) -> Array:
    """The length that the ppm count on."""
    return length / np.sqrt(1 + np.divide(length, LEVELS_OFF_PAST))


def usual_noise(length: float) -> float:
    return float(np.hypot(NOISE, NOISE_PPM * 1e-6 * reach(length)))


def worst_noise(length: float) -> float:
    """Past this sigma in plan, a network is not noisy but broken."""
    return 0.035 + 1.5e-6 * length


def poorest_noise(length: Array) -> Array:
    """A sigma in plan that ordinary work seldom passes: RTK under trees, or 8 cm on a tie of 300 km."""
    return 0.035 + 0.15e-6 * length


def chance_of_exceeding(log_ratio: Array) -> Array:
    """How much less likely noise is for being this many times the poorest, in the logarithm."""
    return np.exp(-((np.maximum(log_ratio, 0) / BEYOND_THE_POOREST) ** 2) / 2) + RARE


def noise_beliefs(length: float, stated: float) -> list[Belief]:
    """Of the sigma in plan of a typical baseline, given its length and its stated sigma."""
    credible = stated < worst_noise(length)
    return [
        Belief(1 - STATED_SHARE, usual_noise(length), NOISE_SPREAD),
        Belief(STATED_SHARE if credible else RARE, stated, STATED_SPREAD),
        Belief(RARE, usual_noise(length), 4.0),
    ]


def beliefs_in_a_patch(measured: Array, beliefs: list[Belief]) -> tuple[list[Belief], Belief]:
    """Of the noise and the height ratio, where a large network has `measured` its sigmas in plan and height.

    Otherwise a cluster of faults could pass for a noisy corner.
    """
    others = [belief._replace(share=0.01 * belief.share) for belief in beliefs]
    return [Belief(0.99, measured[0], 0.25), *others], Belief(1.0, measured[1] / measured[0], 0.2)


# Control


IMPRECISE_CONTROL = 0.009


def control_beliefs(stated: float, spacing: float) -> list[Belief]:
    """Of the true sigma in plan of the known stations: as stated, or else the 1 to 3 cm (in 3-D) by which
    published control is often off, more where it is far apart. Worse than that is rare. Pillars whose
    coordinates come from an earlier survey of the same network are good to under a millimetre."""
    return [
        Belief(0.25, float(np.hypot(stated, 0.0005)), 0.45),
        Belief(0.4, float(np.hypot(stated, 0.002)), 0.45),
        Belief(0.35, float(np.hypot(stated, IMPRECISE_CONTROL + 0.1e-6 * spacing)), 0.45),
        Belief(0.002, float(np.hypot(stated, 0.06)), 1.0),
    ]


# Errors that stand out


class Errors(NamedTuple):
    """The errors that one baseline, set-up or station may have: a mixture of normal ones, a row each."""

    chance: Array
    plan: Array
    """The sigma in east and in north."""
    height: Array
    times_noise: Array
    """A further sigma, as a multiple of the baseline's own noise."""
    grows: Array
    """Whether the sigmas grow with the baseline's length."""
    is_fault: Array
    """If not, it is ordinary bad luck, which the weights must carry."""

    def growth(self, length: Array) -> Array:
        """What multiplies the sigmas of each row, along the last axis, on a baseline of this length."""
        return 1 + self.grows * reach(length) / MISHAP_DOUBLES_AT


def _errors(*rows: tuple[float, float, float, float, bool, bool]) -> Errors:
    return Errors(*np.array(rows, float).T)


def _any_direction(chance: float, sizes: dict[float, float]) -> list[tuple]:
    return [(chance * share, size, size, 0, False, True) for size, share in sizes.items()]


def _horizontal(chance: float, sizes: dict[float, float]) -> list[tuple]:
    return [(chance * share, size, 0, 0, False, True) for size, share in sizes.items()]


def _vertical(chance: float, sizes: dict[float, float]) -> list[tuple]:
    return [(chance * share, 0, size, 0, False, True) for size, share in sizes.items()]


_SLIPS = {3.0: 0.08, 15.0: 0.04, 100.0: 0.03, 1e3: 0.03, 1e4: 0.03, 1e5: 0.005, 1e6: 0.005}
"""A wrong digit, sign or name can have any size."""
_BLUNDERS = {0.05: 0.35, 0.15: 0.28, 0.6: 0.15, **_SLIPS}
"""A wrong ambiguity is a few centimetres at the least."""
_ANTENNA_HEIGHTS = {0.1: 0.45, 0.35: 0.35, 1.5: 0.2}
_BAD_LUCK = [
    (0.05, 0, 0, 2.5, False, False),  # tails are heavy: one baseline in twenty is much noisier than the rest
    (0.004, 0, 0, 5.0, False, False),
    (0.004, 0.006, 0.016, 0, True, False),  # multipath or a weather front, however good the rest are
]

OF_BASELINE = _errors(*_BAD_LUCK, *_any_direction(0.012, _BLUNDERS), *_vertical(0.006, _ANTENNA_HEIGHTS))
"""About one baseline in fifty has a fault, a third of those a wrong antenna height."""
OF_SET_UP = _errors((0.003, 0, 0, 2.5, False, False), *_vertical(0.005, _ANTENNA_HEIGHTS))
OF_CONTROL = _errors(
    *_any_direction(0.025, {0.008: 1.0, 0.018: 0.6, **_BLUNDERS}),
    *_horizontal(0.012, {0.15: 0.7, 1.0: 0.3}),
    *_vertical(0.015, {0.15: 0.3, 1.5: 0.3, 12.0: 0.4}),
)
"""A moved pillar or another frame; a disturbed mark or another epoch; a physical height as ellipsoidal."""
FRAME_ARM = 10_000.0
OF_FRAME = _errors(*_any_direction(0.12, {0.09: 0.94, 0.3: 0.04, 3.0: 0.02}))
"""The shift at `FRAME_ARM` from the centre: classical frames are off by about 10 ppm and 2 seconds."""


def smallest_fault(length: Array) -> Array:
    """In 3-D. An error under this is within what GNSS does on a bad day, unless loops measure the noise."""
    return 0.03 + 1.2e-6 * reach(length)


def largest_bad_luck(length: Array) -> Array:
    """In 3-D. An error over this, once it is well measured, is a fault however heavy the tails."""
    return 0.09 + 2.5e-6 * reach(length)


def smallest_proven_fault(length: Array) -> Array:
    """The same, where the rest of the network bears out its stated sigmas."""
    return 0.015 + 1.5e-6 * reach(length)


SMALLEST_CONTROL_FAULT = 0.015
"""In 3-D. Centring and the rounding of published coordinates can do less."""

# Where the loops have measured the noise

MEASURED_DOF = 18
"""From this redundancy on, what the network shows of its own noise overrules the sizes above."""
FAULT_AT_ANY_SIZE = 10.0
"""Sigmas. Even with the heavy tails of real errors, under one baseline in a thousand is this far out."""
CLEAR = 4.5
"""Sigmas. A set-up or a known station this far out is worth a word, however small the error."""
