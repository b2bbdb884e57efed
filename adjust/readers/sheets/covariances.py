"""Read a covariance from each row, as its terms or as sigmas and correlations."""

import numpy as np

from adjust.base.arrays import Array, Index, from_correlations, positive_definite, symmetric
from adjust.base.messages import Message
from adjust.readers.sheets.cells import Cells

SMALLEST_SIGMA = 1e-14
"""Metres. Less is a zero."""


def covariances_of(
    cells: Cells,
    rows: Index,
    sigmas: tuple[str, ...],
    terms: tuple[str, ...],
    correlations: tuple[str, ...] = (),
) -> Array:
    """Read each row's covariance from its terms, failing that from its sigmas; NaN if it has neither."""
    covariances = np.full((len(rows), 3, 3), np.nan)
    full = cells.filled(*terms)[rows]
    plain = cells.filled(*sigmas)[rows] & ~full
    if full.any():
        values = cells.numbers(terms, rows[full])
        wrong = (values <= 0) & np.array([True, False, False, True, False, True])
        cells.require(terms, rows[full], wrong, not_positive)
        covariances[full] = symmetric(np.where(wrong, np.nan, values))
    if plain.any():
        deviations = cells.numbers(sigmas, rows[plain])
        cells.require(sigmas, rows[plain], deviations < SMALLEST_SIGMA, not_positive)
        coefficients = np.zeros_like(deviations)
        correlated = cells.filled(*correlations)[rows[plain]]
        if correlated.any():
            coefficients[correlated] = cells.numbers(correlations, rows[plain][correlated])
            cells.require(correlations, rows[plain], np.abs(coefficients) >= 1, _not_a_correlation)
        deviations[(deviations < SMALLEST_SIGMA) | (np.abs(coefficients) >= 1)] = np.nan
        covariances[plain] = from_correlations(deviations, coefficients)
    doubtful = np.flatnonzero(~positive_definite(covariances))
    for k in doubtful[np.isfinite(covariances[doubtful]).all(axis=(1, 2))][:100]:
        names = terms if full[k] else correlations
        impossible = Message(
            "The covariance is impossible: {values} do not make a positive definite matrix. Check their "
            "order, signs and digits.",
            values=[f"{name} = {cells.cell(name, rows[k])}" for name in names],
        )
        cells.complain(names[int(full[k])], rows[k], impossible)
    return covariances


def not_positive(text: str) -> Message:
    return Message("“{text}” cannot be a sigma or a variance. Type a value greater than zero.", text=text)


def _not_a_correlation(text: str) -> Message:
    return Message("“{text}” cannot be a correlation. Type a value between -1 and 1.", text=text)
