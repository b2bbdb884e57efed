"""Carry a solution into the free, reproducing and Helmert datums.

Each class has `apply(first, second, blocks)`, which turns covariance blocks between those
stations into the blocks of its datum. So no datum needs a solver or a dense matrix of its own.
"""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, Mask, means_by, transposed
from adjust.core.distributions import confidence_factor
from adjust.core.graph import connected_parts, pair_keys
from adjust.core.observations import Observations
from adjust.core.solution import Solution

ARCSECONDS = 180 * 3600 / np.pi
COLLINEAR = 1e-3
"""Width over length of the control below which a rotation about its line is not determined."""


class InnerConstraints:
    """The S-transformation to minimum trace: each connected `part` keeps its centroid."""

    def __init__(self, solution: Solution, part: Index) -> None:
        observations, count = solution.observations, int(part.max()) + 1
        cross = observations.cross
        self._part = part
        family = connected_parts(
            count, part[observations.end[cross.first]], part[observations.end[cross.second]]
        )
        self._family = family[part]
        # Independent parts share one solve. Parts that a cluster correlates must take turns.
        order = np.argsort(family, kind="stable")
        turn = np.empty(count, np.intp)
        turn[order] = np.arange(count) - np.searchsorted(family[order], family[order])
        self._turn = turn[part]
        share = 1 / np.bincount(part)[part]
        with_mean = []
        for current in range(turn.max() + 1):
            right = np.zeros((len(solution.held), 3, 3))
            right[: len(part)] = (share * (self._turn == current))[:, None, None] * np.eye(3)
            with_mean.append(solution.cofactors_times(right)[: len(part)])
        self._with_mean = np.array(with_mean)
        self._between_means = np.array([means_by(part, rows, count) for rows in with_mean])

    def drift(self, solution: Solution) -> Array:
        """Return (observations, 3, 3): how an error in each moves the centroid of its part."""
        observations = solution.observations
        drift = np.empty((len(observations), 3, 3))
        for turn, with_mean in enumerate(self._with_mean):
            rows = self._turn[observations.end] == turn
            along = with_mean[observations.end] - with_mean[observations.start]
            drift[rows] = transposed(observations.weigh(along)[rows])
        return drift

    def apply(self, first: Index, second: Index, blocks: Array) -> Array:
        change = (
            self._between_means[self._turn[second], self._part[first]]
            - self._with_mean[self._turn[second], first]
            - transposed(self._with_mean[self._turn[first], second])
        )
        change[self._family[first] != self._family[second]] = 0
        return blocks + change


class Reproducing:
    """Schaffrin's reproducing estimator: weighted control gets its given covariance back, unscaled.

    The covariance between a given coordinate and a new station is that of the weighted solution.
    It takes the root of the `variance_factor`, as only one of its two sides is rescaled.
    """

    def __init__(self, control: Observations, stations: int, variance_factor: float) -> None:
        self._stations = stations
        self._restored = np.zeros(stations, bool)
        self._restored[control.end] = True
        self._one_side = 1 / np.sqrt(variance_factor) if variance_factor > 0 else 0.0
        first = np.r_[control.end, control.end[control.cross.first]]
        second = np.r_[control.end, control.end[control.cross.second]]
        given = np.concatenate([control.covariances, control.cross.blocks])
        given[first > second] = transposed(given[first > second])
        keys = pair_keys(stations, first, second)
        self._keys, self._given = np.sort(keys), given[np.argsort(keys)]

    def apply(self, first: Index, second: Index, blocks: Array) -> Array:
        one, both = (
            self._restored[first] ^ self._restored[second],
            self._restored[first] & self._restored[second],
        )
        blocks = blocks * np.where(one, self._one_side, 1.0)[:, None, None]
        keys = pair_keys(self._stations, first[both], second[both])
        place = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        given = self._given[place] * (self._keys[place] == keys)[:, None, None]
        blocks[both] = np.where((first > second)[both, None, None], transposed(given), given)
        return blocks


@dataclass(frozen=True)
class Helmert:
    """X' = t + (1 + s)·R·X, fitted with unit weights about the centroid of the control."""

    source: Array
    """(stations, 3) before the transformation."""
    centroid: Array
    parameters: Array
    """The shift of the centroid, then s, then (1 + s) times the rotations in radians."""
    covariance: Array
    sigma0: float
    """The standard deviation of one coordinate of the control, from the fit."""
    dof: int

    @classmethod
    def fit(cls, source: Array, control: Index, target: Array, extra_sigma: float) -> "Helmert":
        """`extra_sigma` is an error in each coordinate of the control, beyond what the residuals show."""
        centroid = source[control].mean(axis=0)
        design = _similarity_design(source[control] - centroid).reshape(-1, 7)
        scale = np.linalg.norm(design, axis=0)
        inverse = np.linalg.pinv(design / scale) / scale[:, None]
        discrepancy = (target - source[control]).ravel()
        parameters = inverse @ discrepancy
        dof = len(design) - 7
        variance = float(((design @ parameters - discrepancy) ** 2).sum()) / dof
        if extra_sigma:  # Satterthwaite's rule, for an estimated variance plus a known one
            dof = round(dof * ((variance + extra_sigma**2) / max(variance, 1e-3 * extra_sigma**2)) ** 2)
        covariance = (variance + extra_sigma**2) * inverse @ inverse.T
        return cls(source, centroid, parameters, covariance, variance**0.5, dof)

    def _design(self, stations: Index | slice) -> Array:
        return _similarity_design(self.source[stations] - self.centroid)

    @property
    def xyz(self) -> Array:
        return self.source + self._design(slice(None)) @ self.parameters

    def apply(self, first: Index, second: Index, blocks: Array) -> Array:
        return blocks + self._design(first) @ self.covariance @ transposed(self._design(second))

    def confidence_factor(self, confidence: float) -> float:
        """Student's t: the parameters' sigmas rest on the few residuals at the control."""
        return confidence_factor(confidence, 1, self.dof)

    def published(self) -> tuple[Array, Array]:
        """Return the values and sigmas of the geocentric t (m), the rotations (″) and s (ppm)."""
        jacobian = np.zeros((7, 7))
        jacobian[:3] = _similarity_design(-self.centroid[None])[0]
        jacobian[3:6, 4:] = np.eye(3) * ARCSECONDS / (1 + self.parameters[3])
        jacobian[6, 3] = 1e6
        return jacobian @ self.parameters, np.sqrt(np.diag(jacobian @ self.covariance @ jacobian.T))


def collinear(points: Array) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[1] <= COLLINEAR * spread[0])


def centred_on(xyz: Array, part: Index, known: Array, counted: Mask) -> Array:
    """Shift each part so that its `counted` stations differ from `known` by zero on average."""
    return xyz + means_by(part[counted], (known - xyz)[counted], int(part.max()) + 1)[part]


def _similarity_design(points: Array) -> Array:
    x, y, z = points.T
    design = np.zeros((len(points), 3, 7))
    design[:, :, :3] = np.eye(3)
    design[:, :, 3] = points
    design[:, 0, 5], design[:, 0, 6] = -z, y
    design[:, 1, 4], design[:, 1, 6] = z, -x
    design[:, 2, 4], design[:, 2, 5] = -y, x
    return design
