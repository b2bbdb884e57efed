"""Arrays that a program hands us, checked before anything trusts them."""

import numpy as np
from numpy.typing import ArrayLike

from adjust.base.arrays import Array, diagonal_blocks, positive_definite, transposed
from adjust.base.errors import InputError
from adjust.base.messages import Message

FARTHEST = 1e9
"""Metres. No coordinate, vector or sigma is larger, and squares of such numbers stay finite."""


def checked(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.shape != shape or not (np.abs(array) < FARTHEST).all():
        raise InputError(
            Message("{name} must be finite numbers of shape {shape}.", name=name, shape=str(shape))
        )
    return array


def checked_covariance(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    matrix = checked(values, shape, name)
    size = np.abs(matrix).max(axis=(-1, -2), keepdims=True)
    lopsided = (np.abs(matrix - transposed(matrix)) > 1e-8 * size).any()
    if lopsided or not positive_definite(diagonal_blocks(matrix)).all():
        raise InputError(Message("{name} must be symmetric and positive definite.", name=name))
    return (matrix + transposed(matrix)) / 2
