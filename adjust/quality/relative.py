"""How well each observed pair of stations is known, one from the other."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, first_of_each, lengths, rotated, sigmas
from adjust.core.graph import pair_keys
from adjust.core.precision import Ellipses, standard_ellipses
from adjust.core.solution import relative_blocks
from adjust.fitting.fit import Fit


@dataclass(frozen=True)
class RelativePrecision:
    """Of each observed pair of stations, in the local frame of the first."""

    start: Index
    end: Index
    length: Array
    ellipses: Ellipses
    sigma_up: Array
    ppm: Array
    """The standard semi-major axis over the length."""


def relative_precision(fit: Fit) -> RelativePrecision:
    selection = fit.selection
    (start, end), is_whole = selection.links, selection.is_whole
    rows = np.sort(first_of_each(pair_keys(len(selection.names), start, end)))
    rows = rows[is_whole[start[rows]] & is_whole[end[rows]]]
    start, end = start[rows], end[rows]
    local = rotated(fit.rotations[start], relative_blocks(fit.covariances, start, end))
    length, ellipses = lengths(fit.xyz[end] - fit.xyz[start]), standard_ellipses(local)
    ppm = 1e6 * ellipses.major / np.where(length > 0, length, np.nan)
    return RelativePrecision(start, end, length, ellipses, sigmas(local)[:, 2], ppm)
