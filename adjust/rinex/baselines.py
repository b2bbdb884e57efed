"""A baseline between two set-ups, and the windows in which it was solved."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Notice
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.rinex.models import Line, Model
from adjust.rinex.setups import SetUp, overlap


class Window(NamedTuple):
    start: float
    end: float
    delta: Array
    fixed: bool
    model: Model
    formal: Array
    """The engine's covariance, as it would be at 30 s: closer epochs share their errors."""
    excess: float = 1.0
    """How many times larger its sigmas must be, since the phase fits it poorly."""

    @property
    def covariance(self) -> Array:
        return (self.model.optimism * self.excess) ** 2 * self.formal


@dataclass(eq=False)
class Baseline:
    base: SetUp
    rover: SetUp
    origin: Array
    """Of the base's mark."""
    windows: list[Window] = field(default_factory=list)
    """Those that are used."""
    tried: int = 0
    calibrated: bool = False
    precise: bool = False
    """It was solved with SP3 orbits."""
    systems: str = ""
    reason: Message | None = None
    """Why it is not fixed."""
    notices: list[Notice] = field(default_factory=list)
    session: str = ""
    from_session: str = ""
    """That in which the base was set up, if it is another."""

    @property
    def name(self) -> str:
        return f"{self.base.station} → {self.rover.station}"

    @property
    def fix(self) -> str:
        return "failed" if not self.windows else "fixed" if all(w.fixed for w in self.windows) else "float"

    @property
    def model(self) -> str | None:
        return self.windows[0].model.name if self.windows else None

    @property
    def delta(self) -> Array:
        weights = [1 / (window.excess**2 * np.trace(window.formal) + 1e-6) for window in self.windows]
        return np.average([window.delta for window in self.windows], axis=0, weights=weights)

    @cached_property
    def line(self) -> Line:
        return Line.between(self.origin, self.rover.rough)

    @property
    def length(self) -> float:
        return float(lengths(self.delta)) if self.windows else self.line.length

    @property
    def duration(self) -> float:
        start, end = overlap(self.base, self.rover)
        return end - start

    @property
    def height_in_doubt(self) -> bool:
        """The errors of equal antennas cancel."""
        return not self.calibrated and not (self.base.antenna and self.base.antenna == self.rover.antenna)

    @cached_property
    def axes(self) -> Array:
        return local_rotations(to_geodetic(self.origin))
