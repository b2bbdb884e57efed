"""The network as one graph. A known station is tied to the geocentre, so control closes loops too."""

from dataclasses import dataclass

import numpy as np

from adjust.advice.search import priors
from adjust.base.arrays import Array, Index, diagonals, lengths
from adjust.fitting.estimation import comparable_groups
from adjust.fitting.fit import Fit
from adjust.fitting.set_ups import SetUps
from adjust.fitting.weighting import control_covariances, stated_covariances
from adjust.geodesy.coordinates import GRS80, local_rotations, to_geodetic
from adjust.quality.sessions import Surplus

AS_PLAN = 0.7
"""A sigma in plan over the mean sigma in X, Y and Z, when height is twice as bad as plan."""


@dataclass(frozen=True)
class Ties:
    """The used baselines, then the known stations."""

    start: Index
    end: Index
    vectors: Array
    length: Array
    """Zero for a known station."""
    stated: Array
    """The sigma in plan as the file gives it. No scale factor enters, so none can hide a fault."""
    group: Index
    """-1 outside the groups that are large enough to compare."""
    baselines: int
    xyz: Array
    part: Index
    set_ups: SetUps
    surplus: Index
    """The baselines that close a loop within their own session."""
    local_axes: bool
    """The vectors are in east, north and up already, so the control cannot be compared with them."""

    @classmethod
    def of(cls, fit: Fit, local_axes: bool) -> "Ties":
        selection, options = fit.selection, fit.options
        known = np.flatnonzero((selection.role != "new") & ~selection.orthometric & (not local_axes))
        vectors = selection.network.baselines.vectors[selection.used]
        of_baselines, of_known = (
            np.sqrt(diagonals(covariances).mean(axis=1))
            for covariances in (
                stated_covariances(selection, options)[0],
                control_covariances(selection, options, known),
            )
        )
        set_ups = SetUps.of(selection)
        return cls(
            start=np.r_[selection.start, np.full(len(known), len(selection.names))],
            end=np.r_[selection.end, known],
            vectors=np.r_[vectors, selection.known_xyz[known]],
            length=np.r_[lengths(vectors), np.zeros(len(known))],
            stated=np.r_[AS_PLAN * of_baselines, of_known],
            group=np.r_[comparable_groups(selection)[1], np.full(len(known), -1)],
            baselines=len(vectors),
            xyz=fit.solved_xyz,
            part=selection.part,
            set_ups=set_ups,
            surplus=Surplus.of(set_ups).rows,
            local_axes=local_axes,
        )

    def __len__(self) -> int:
        return len(self.start)

    @property
    def geocentre(self) -> int:
        return len(self.xyz)

    def growth(self, rows: Index | slice) -> Array:
        """How many times the variance of a short baseline each of these is expected to have."""
        return 1 + (priors.reach(self.length[rows]) / priors.GROWS_PAST) ** 2

    def spoilt_by(self, kind: str, subject: int) -> tuple[Index, Array]:
        """The ties that an error in a baseline, a set-up or a known station enters, and with which sign."""
        if kind == "antenna":
            signs = (self.set_ups.end == subject).astype(float) - (self.set_ups.start == subject)
            return self.set_ups.rows[signs != 0], signs[signs != 0]
        if kind == "control":
            subject = self.baselines + int(np.searchsorted(self.end[self.baselines :], subject))
        return np.array([subject]), np.ones(1)

    def axes_at(self, stations: Index) -> Array | None:
        """East, north and up in the midst of these stations; None if their place on Earth is unknown."""
        if self.local_axes:
            return np.eye(3)
        centre = np.median(self.xyz[stations], axis=0)
        if abs(lengths(centre) / GRS80.semi_major - 1) > 0.1:
            return None
        return local_rotations(to_geodetic(centre * GRS80.semi_major / lengths(centre)))
