"""What reflected signals leave between two receivers: codes that are far off, and phases that drift.

The engine takes every measurement to be as good as under an open sky. Beside a wall or under trees, its float
solution is then metres off, with sigmas of a decimetre.
"""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.base.messages import Message
from adjust.rinex.screening import OUTLIER, SIGMA_OVER_MEDIAN, Steps, median, without_drift

WILD_CODE = 4.0
"""Metres. Under an open sky, a code between two receivers is within two."""
HOPELESS = 30.0
"""Metres of noise at which too many codes are wild to tell which. The engine rejects one that far off."""
CONTRADICTION = Message("The measurements contradict each other, as reflected signals do.")
STEEPEST_IONOSPHERE = 5e-5
"""Metres of code for each metre of the line, which are no fault."""
AIR_WEIGHT = (0.05 / 0.3) ** 2
"""A troposphere is known within 0.3 m, and a phase counts for 0.05 m, as its errors last for many epochs."""
PASSES = 4
"""Of taking out the ambiguities and the clocks by turns, which settles their least squares."""


class Codes(NamedTuple):
    noise: float
    """Their sigma, in metres."""
    wild: Mask
    """(epochs, satellites): far beyond that, on either band."""


def codes_of(steps: Steps, stretches: list[slice], satellites: Index, length: float) -> Codes:
    """From where the phase puts the rover in each stretch, since a bad code pulls its rough position."""
    misfits = np.full(steps.codes.shape, np.nan)
    for stretch in stretches:
        standing = steps.during(stretch)
        misfits[stretch] = standing.moved_by(without_drift(standing)[1]).codes
    for system in np.unique(satellites // 100):  # each has its own clock
        own = satellites // 100 == system
        misfits[:, own] -= median(misfits[:, own], 1)[:, None]
    sizes = np.abs(misfits)
    noise = SIGMA_OVER_MEDIAN * float(np.nan_to_num(median(sizes.ravel(), 0)))
    beyond = sizes > max(WILD_CODE + STEEPEST_IONOSPHERE * length, OUTLIER * noise)
    return Codes(noise, beyond[..., 0] | beyond[..., 1])


def phase_misfit(steps: Steps, mask: float) -> float:
    """The RMS, in metres at the zenith, of what no clock, ambiguity or troposphere explains above the
    `mask`, which is in degrees."""
    misfits = np.where(steps.sines > np.sin(np.radians(mask)), steps.misfits, np.nan)
    known = ~np.isnan(misfits)
    weights, (epochs, satellites) = known * steps.sines**2, np.indices(known.shape)
    arcs = np.cumsum(~known, axis=0) * known.shape[1] + satellites  # a new one after each break

    def unexplained(values: Array) -> Array:
        for groups in (arcs, epochs) * PASSES:
            sums, totals = (np.bincount(groups.ravel(), each.ravel()) for each in (weights * values, weights))
            values = values - (sums / np.maximum(totals, 1e-30))[groups]
        return (values * np.sqrt(weights)).ravel()

    left = unexplained(np.nancumsum(misfits - median(misfits, 1)[:, None], axis=0))
    airs = np.column_stack([unexplained(air) for air in np.moveaxis(steps.airs, 2, 0)])
    left -= airs @ np.linalg.solve(airs.T @ airs + AIR_WEIGHT * np.eye(airs.shape[1]), airs.T @ left)
    return float(np.sqrt((left**2).sum() / max(known.sum(), 1)))
