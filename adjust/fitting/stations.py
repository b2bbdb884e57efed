"""The stations that take part in an adjustment, and what each is to its datum."""

from dataclasses import dataclass

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index, Mask
from adjust.base.messages import Message

ROLES = {
    "fixed": Message("fixed"),
    "weighted": Message("weighted"),
    "reference": Message("reference"),
    "check": words.CHECK_POINT,
    "new": Message("new"),
    "fixed_plan": Message("fixed in plan"),
    "fixed_height": Message("fixed in height"),
    "weighted_plan": Message("weighted in plan"),
    "weighted_height": Message("weighted in height"),
}


@dataclass(frozen=True)
class Stations:
    """They are numbered anew, from 0. Each array but `control` has one row a station."""

    names: list[str]
    part: Index
    """The number of its connected part of the network."""
    role: Array
    """One of `ROLES`. A `reference` station places a free network without constraining it."""
    control: Index
    """In the order given."""
    known_row: Index
    """Its position in `network.known`, or -1."""
    known_xyz: Array
    """NaN where there are none."""
    orthometric: Mask
    """Its known height is above the geoid."""

    @property
    def parts(self) -> int:
        return int(self.part.max()) + 1

    @property
    def has_weighted_control(self) -> bool:
        return bool((self.role == "weighted").any())

    def named(self, stations: Index | Mask) -> list[str]:
        return [self.names[station] for station in np.arange(len(self.names))[stations]]
