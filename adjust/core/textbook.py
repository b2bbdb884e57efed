"""Least squares as the textbooks write it, with every matrix in full.

"Show the working" runs this code. It is fine for a few dozen stations; `solution` gets the same
answer for a million.
"""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array


class Working(NamedTuple):
    N: Array
    U: Array
    X: Array
    V: Array
    MVC_X: Array
    MVC_La: Array
    MVC_V: Array


def least_squares(A: Array, P: Array, L: Array, X0: Array, defect: int, variance: float | None) -> Working:
    """Solve V = AX − L so that VᵀPV is least.

    The model is linear, so any start `X0` gives the same X; a near one keeps rounding small.
    A free network has a `defect` of three translations a part, and stays centred on `X0`.
    `variance` is that of unit weight. If None, the residuals estimate it.
    """
    N = A.T @ P @ A
    U = A.T @ P @ L
    N_inverse = pseudo_inverse(N, defect) if defect else np.linalg.inv(N)

    misclosure = L - A @ X0
    correction = N_inverse @ (A.T @ P @ misclosure)
    X = X0 + correction  # the same as N⁻¹U
    V = A @ correction - misclosure  # the same as AX − L

    observations, unknowns = A.shape
    if variance is None:
        variance = (V.T @ P @ V).item() / (observations - unknowns + defect)
    MVC_X = variance * N_inverse
    MVC_La = A @ MVC_X @ A.T
    MVC_V = variance * np.linalg.inv(P) - MVC_La
    return Working(N, U, X, V, MVC_X, MVC_La, MVC_V)


def pseudo_inverse(N: Array, defect: int) -> Array:
    """Invert N in every direction but the `defect` ones that the observations leave free."""
    eigenvalues, eigenvectors = np.linalg.eigh(N)  # smallest first
    determined = eigenvectors[:, defect:]
    return determined / eigenvalues[defect:] @ determined.T
