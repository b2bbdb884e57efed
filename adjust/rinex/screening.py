"""What the measurements show before a baseline is solved: a rough position, moves and cycle slips.

From one epoch to the next, the phase of a receiver that stands still changes as the orbits predict, but for
its clock. What is left is a slip if it is in a few satellites, and a move if one shift explains it in all.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from adjust.base.arrays import Array, Mask, lengths, times
from adjust.rinex.navigation import Orbits
from adjust.rinex.satellites import EARTH_SPIN, LIGHT, elements, positions
from adjust.rinex.signals import Signals

EARTH_RADIUS = 6.371e6
LOWEST = np.sin(np.radians(8))
ZENITH_DELAY = 2.4
"""Metres of troposphere. A tenth of it either way changes a step by millimetres."""
CODE_OUTLIER = 10.0
"""Metres at which a code has half its weight."""
SLIP = 0.08
"""Metres in the ionosphere-free phase. The least of the usual slips, a cycle on both bands, is 0.107."""
LEAST_NOISE, MOST_NOISE = 0.003, 0.05
"""Of a satellite's step, in metres. More than that is no noise: the antenna is being carried."""
SIGMA_OVER_MEDIAN = 1.48
"""Of the sizes of normal errors."""
FEWEST_STILL, FEWEST_MOVED = 4, 6
"""Satellites that must agree. A move has four unknowns with the clock, and two more check it."""
OUTLIER, CERTAIN = 4.0, 7.0
"""In sigmas: a step that is dropped, and a shift that is a move. A day has thousands of chances."""
IONOSPHERE_STEP = 0.05
"""Metres between the two bands. RTKLIB takes any larger step for a slip, as it is under a quiet sky."""
ALONE, NEIGHBOURS = 6.0, 5
"""Such a step is a slip if it is so many times the usual among so many steps on either side."""


def median(values: Array, axis: int) -> Array:
    """Of those that are not NaN. NumPy's own is many times slower, and warns of an empty row."""
    ordered, count = np.sort(values, axis), (~np.isnan(values)).sum(axis, keepdims=True)
    middle = [np.take_along_axis(ordered, np.maximum(k, 0), axis) for k in ((count - 1) // 2, count // 2)]
    return (middle[0] + middle[1]).squeeze(axis) / 2


def _mapped(sines: Array) -> Array:
    """How many times the zenith's troposphere a signal from this elevation passes through."""
    return 1.001 / np.sqrt(0.002 + sines**2)


def _ranges(satellites: Array, clocks: Array, receiver: Array) -> tuple[Array, Array, Array]:
    """What a receiver there would measure, the unit vectors to the satellites, and the elevations' sines."""
    sight = satellites - receiver
    distances = lengths(sight)
    units = sight / distances[..., None]
    sines = (units * receiver).sum(axis=-1) / lengths(receiver)
    turned = (
        EARTH_SPIN / LIGHT * (satellites[..., 0] * receiver[..., 1] - satellites[..., 1] * receiver[..., 0])
    )
    return distances + turned - clocks + ZENITH_DELAY * _mapped(sines), units, sines


def _less_clock(values: Array, weights: Array) -> Array:
    """Take each epoch's weighted mean away from (epochs, satellites, …) values."""
    share = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    return values - (values * share.reshape(share.shape + (1,) * (values.ndim - 2))).sum(1, keepdims=True)


def _shifts(design: Array, misfits: Array, weights: Array) -> tuple[Array, Array]:
    """Each epoch's least squares for three unknowns, and its normal matrix."""
    weighted = (design * weights[..., None]).transpose(0, 2, 1)
    normals = weighted @ design + 1e-9 * np.eye(3)
    return np.linalg.solve(normals, weighted @ misfits[..., None])[..., 0], normals


def code_positions(signals: Signals, orbits: Orbits) -> Array:
    """Of each epoch, within some metres. NaN where there are too few satellites."""
    codes = signals.ionosphere_free(signals.code)
    satellites, clocks = positions(elements(orbits, signals.satellites, signals.times), signals.times, codes)
    systems = signals.satellites // 100 == np.unique(signals.satellites // 100)[:, None]
    seen = ~np.isnan(clocks)
    enough = seen.sum(axis=1) >= 3 + np.maximum(sum(seen[:, own].any(axis=1) for own in systems), 1)
    found = np.full((len(enough), 3), np.nan)
    if not enough.any():
        return found
    satellites, clocks, codes, seen = satellites[enough], clocks[enough], codes[enough], seen[enough]
    xyz = np.nansum(satellites, axis=1)
    xyz *= EARTH_RADIUS / lengths(xyz)[:, None]
    for step in range(12):  # four passes come near, and the others weigh bad codes down
        expected, units, sines = _ranges(satellites, clocks, xyz[:, None])
        misfits, design = np.nan_to_num(codes - expected), -np.nan_to_num(units)
        weights = seen * np.clip(np.nan_to_num(sines), 0.05, 0.5) ** 2
        for own in systems:  # each has its own clock
            if step > 3:
                off = np.where(seen, misfits, np.nan)[:, own]
                weights[:, own] /= 1 + (np.nan_to_num(off - median(off, 1)[:, None]) / CODE_OUTLIER) ** 2
            misfits[:, own] = _less_clock(misfits[:, own], weights[:, own])
            design[:, own] = _less_clock(design[:, own], weights[:, own])
        xyz += _shifts(design, misfits, weights)[0]
    found[enough] = np.where((np.abs(lengths(xyz) - EARTH_RADIUS) < 5e4)[:, None], xyz, np.nan)
    return found


class Steps(NamedTuple):
    """From each epoch to the next."""

    misfits: Array
    """(steps, satellites) in metres. NaN where the phase or the orbit is missing, or a slip is flagged."""
    units: Array
    """To the satellites."""
    turns: Array
    """Of those. An error in the position makes the misfits drift by them."""
    sines: Array
    between_bands: Array
    """One band's step less the other's. The ionosphere and slips make it, and a move does not."""
    codes: Array
    """(epochs, satellites, bands): each code, less the range."""
    airs: Array
    """(steps, satellites, receivers): what a metre more of troposphere above each would add."""

    def less(self, other: "Steps") -> "Steps":
        """Between two receivers. The satellites' clocks cancel, so what is left is ten times as sharp."""
        return self._replace(
            misfits=self.misfits - other.misfits,
            between_bands=self.between_bands - other.between_bands,
            codes=self.codes - other.codes,
            airs=np.dstack([self.airs, -other.airs]),
        )

    def moved_by(self, shift: Array) -> "Steps":
        """As they would be if the receiver had been taken to be that far from where it was."""
        nearer = np.r_[self.units[:1], self.units] @ shift
        return self._replace(misfits=self.misfits + self.turns @ shift, codes=self.codes + nearer[..., None])

    def during(self, epochs: slice) -> "Steps":
        steps = Steps(*(values[epochs.start : epochs.stop - 1] for values in self))
        return steps._replace(codes=self.codes[epochs])


def steps_of(signals: Signals, position: Array, orbit: Array) -> Steps:
    """`orbit` has the `elements` of each step: both its ends need the same, as two differ by decimetres."""
    (before, from_units, _), (after, units, sines) = (
        _ranges(*positions(orbit, signals.times[ends], signals.code[ends, :, 0]), position)
        for ends in (slice(-1), slice(1, None))
    )
    changes = np.where(signals.slipped[1:], np.nan, np.diff(signals.metres, axis=0))
    misfits = np.where(sines > LOWEST, signals.ionosphere_free(changes) - (after - before), np.nan)
    units, turns, sines = map(np.nan_to_num, (units, units - from_units, sines))
    codes = signals.code - np.r_[before[:1], after][..., None]
    return Steps(
        misfits, units, turns, sines, changes[..., 0] - changes[..., 1], codes, _mapped(sines)[..., None]
    )


class Motion(NamedTuple):
    """Of each step."""

    moved: Array
    """Metres, where a move is certain. Else zero."""
    still: Mask
    """Enough satellites kept their lock to show that the antenna did not go far."""
    slipped: Mask
    """(steps, satellites)"""
    vouched: Mask
    """(steps, satellites): the step is as the geometry has it."""


def motion_of(steps: Steps, least_move: float) -> Motion:
    misfits, _ = without_drift(steps)
    on_one_band = np.isnan(steps.between_bands)  # and so with the ionosphere's own steps in it
    slipped = np.abs(misfits) > np.maximum(SLIP, OUTLIER * _noise(misfits, steps.sines) * on_one_band)
    vouched = ~np.isnan(misfits) & ~slipped
    still = vouched.sum(axis=1) >= np.maximum(FEWEST_STILL, slipped.sum(axis=1) + 1)

    sharp = _sharpened(misfits, steps.between_bands, vouched)
    shifts = _certain_shifts(sharp, _noise(sharp, steps.sines), steps.units)
    padded = np.pad(shifts, ((1, 1), (0, 0)))
    lasts = lengths(padded[:-2] + shifts + padded[2:]) > lengths(shifts) / 2  # one bad epoch goes and returns
    moved = lengths(shifts) * (lasts & (lengths(shifts) > least_move))
    still &= moved == 0
    return Motion(moved, still, slipped, vouched & still[:, None])


def _noise(misfits: Array, sines: Array) -> Array:
    """The sigma of each step: its satellite's own, and more when that is low."""
    low = np.clip(0.5 / np.maximum(sines, LOWEST), 1, None) ** 0.5
    return low * np.clip(
        SIGMA_OVER_MEDIAN * np.nan_to_num(median(np.abs(misfits) / low, 0)), LEAST_NOISE, MOST_NOISE
    )


def _sharpened(misfits: Array, between_bands: Array, vouched: Mask) -> Array:
    """Removing the ionosphere triples the noise. Under a calm one, the steps between the bands undo that.

    A satellite that scintillates is noisy enough to feign a move, and is left out.
    """
    calm = np.abs(between_bands) <= IONOSPHERE_STEP
    noise, known = between_bands[calm & vouched], misfits[calm & vouched]
    share = (noise * known).sum() / max((noise**2).sum(), 1e-12)
    return np.where(calm, misfits - share * between_bands, np.where(np.isnan(between_bands), misfits, np.nan))


def without_drift(steps: Steps) -> tuple[Array, Array]:
    """Less the receiver's clock, and what a rough position has put in. With the shift that mends that."""
    misfits, shift = steps.misfits - median(steps.misfits, 1)[:, None], np.zeros(3)
    for outlier in (4 * SLIP, SLIP):
        weights = 1.0 * (np.abs(misfits) < outlier)
        design = _less_clock(steps.turns, weights)
        whole = [
            values.reshape(1, -1, *values.shape[2:]) for values in (design, np.nan_to_num(misfits), weights)
        ]
        error = _shifts(*whole)[0][0]
        misfits, shift = misfits - design @ error, shift - error
        misfits -= median(misfits, 1)[:, None]
    return misfits, shift


def _certain_shifts(misfits: Array, noise: Array, units: Array) -> Array:
    """Fit a shift to each step, dropping the worst satellite while one does not fit."""
    weights, misfits = np.nan_to_num(0 * misfits + noise**-2), np.nan_to_num(misfits)
    fewest = np.maximum(FEWEST_MOVED, 2 / 3 * (weights > 0).sum(axis=1))
    certain, open_steps = np.zeros((len(misfits), 3)), np.arange(len(misfits))
    usual = np.full(len(misfits), np.nan)
    while len(open_steps := open_steps[(weights[open_steps] > 0).sum(axis=1) >= fewest[open_steps]]):
        own = weights[open_steps]
        design, left = _less_clock(-units[open_steps], own), _less_clock(misfits[open_steps], own)
        shifts, normals = _shifts(design, left, own)
        squares = (left - times(design, shifts)) ** 2 * own
        leverage = own * ((design @ np.linalg.inv(normals)) * design).sum(axis=2) + own / own.sum(1)[:, None]
        tests = squares / np.maximum(1 - leverage, 1e-6)
        fits = tests.max(axis=1) < OUTLIER**2
        scatter = np.maximum(squares.sum(axis=1) / ((own > 0).sum(axis=1) - 4), 1)
        if np.isnan(usual).all():  # a fit with few satellites can be good by chance, among bad ones
            usual[open_steps] = scatter
            usual = np.nan_to_num(median(_around(usual), 1))
        scatter = np.maximum(scatter, usual[open_steps])
        needed = (shifts * times(normals, shifts)).sum(axis=1)
        # A slip in one satellite can pass for a shift, so the shift must be needed without the most suspect.
        alone = (left**2 * own / np.maximum(1 - own / own.sum(1)[:, None], 1e-6)).max(axis=1)
        sure = fits & (needed - alone > CERTAIN**2 * scatter)
        certain[open_steps[sure]] = shifts[sure]
        weights[open_steps[~fits], tests[~fits].argmax(axis=1)] = 0
        open_steps = open_steps[~fits]
    return certain


def _around(values: Array) -> Array:
    """Each step's value with its neighbours', along a new last axis."""
    margins = [(NEIGHBOURS, NEIGHBOURS), *[(0, 0)] * (values.ndim - 1)]
    return sliding_window_view(np.pad(values, margins, constant_values=np.nan), 2 * NEIGHBOURS + 1, axis=0)


def slips_between_bands(steps: Steps, vouched: Mask) -> Mask:
    """A step that the geometry vouches for is the ionosphere's, unless it stands alone among quiet ones."""
    sizes = np.abs(steps.between_bands)
    slipped = sizes > IONOSPHERE_STEP
    doubtful = slipped & vouched
    slipped[doubtful] = sizes[doubtful] > ALONE * median(_around(sizes)[doubtful], 1)
    return slipped
