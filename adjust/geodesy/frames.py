"""The label of a position: its reference frame and its epoch. `moving` takes it from one to another."""

from typing import NamedTuple

from adjust.base.arrays import Array
from adjust.base.messages import Message
from adjust.geodesy import register, sirgas
from adjust.geodesy.coordinates import GRS80, Ellipsoid, to_geodetic

UNKNOWN, WGS84 = "unknown", "WGS 84"
SAME_EPOCH = 0.1
"""Years in which no plate moves by more than the error of a position."""
_FROZEN_AT = {"GDA2020": 2020.0, "GDA94": 1994.0, "NZGD2000": 2000.0, "ETRS89": None}
"""Coordinates in these are by definition the same whatever the day of the survey."""


class Frame(NamedTuple):
    name: str
    source: str
    """On whose word: `option`, `file` or `assumed`."""
    epoch: float | None
    code: str | None
    """What the EPSG register knows it by. None for SIRGAS 2000 by default, and for one that is not there."""

    @property
    def ellipsoid(self) -> Ellipsoid:
        return register.ellipsoid_of(self.code)

    @property
    def label(self) -> Message | str:
        if self.epoch is None:
            return self.name
        return Message("{frame}, epoch {epoch:g}", frame=self.name, epoch=round(float(self.epoch), 2))

    @property
    def family(self) -> int | str:
        """Equal for the names of one frame, and for an IGS frame and its ITRF."""
        return sirgas.itrf_code(self.name) or register.squeezed(self.name)

    @property
    def is_registered(self) -> bool:
        return self.code is not None or self.is_sirgas

    @property
    def is_sirgas(self) -> bool:
        return self.name == sirgas.NAME

    @property
    def is_itrf(self) -> bool:
        return sirgas.itrf_code(self.name) is not None

    @property
    def is_global(self) -> bool:
        """The plates move in it, so coordinates mean little without their epoch."""
        return self.is_itrf or (self.code is not None and register.is_dynamic(self.code))

    @property
    def is_vague(self) -> bool:
        """Plain WGS 84 names a whole series of global frames, and people call any GNSS position so."""
        return self.name == WGS84

    @property
    def is_classical(self) -> bool:
        """From before the satellites, on an ellipsoid of its own."""
        return abs(self.ellipsoid.semi_major - GRS80.semi_major) > 1

    @property
    def is_frozen(self) -> bool:
        return self.name in _FROZEN_AT or (self.is_classical and not self.is_global)

    @property
    def usual_epoch(self) -> float | None:
        return sirgas.EPOCH if self.is_sirgas else _FROZEN_AT.get(self.name)

    def at(self, epoch: float | None) -> "Frame":
        return self._replace(epoch=self.usual_epoch if epoch is None or self.is_frozen else epoch)

    def shares_epoch(self, other: "Frame") -> bool:
        """An epoch that is not stated contradicts none."""
        return self.epoch is None or other.epoch is None or abs(self.epoch - other.epoch) <= SAME_EPOCH

    def same_as(self, other: "Frame") -> bool:
        return self.family == other.family and self.shares_epoch(other)


LEGAL = Frame(sirgas.NAME, "file", sirgas.EPOCH, None)
"""Brazil's."""


def named_frame(name: str, source: str = "file", epoch: float | None = None) -> Frame:
    code = register.registered(name)
    return Frame(register.frame_name(code) if code else name, source, None, code).at(epoch)


def frame_of_system(code: str, source: str = "option") -> Frame:
    """Of a name or an EPSG code that must be in the register, be it that of a projection."""
    return Frame(register.frame_name(code), source, None, code).at(None)


class Positions(NamedTuple):
    xyz: Array
    frame: Frame

    @property
    def geodetic(self) -> Array:
        return to_geodetic(self.xyz, self.frame.ellipsoid)
