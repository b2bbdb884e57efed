"""One set of known coordinates for each station, from all the records of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, Mask, freeze
from adjust.base.errors import Fault, InputError
from adjust.base.messages import UNUSED, Message, Notice
from adjust.core.observations import Cross
from adjust.geodesy import sirgas
from adjust.geodesy.coordinates import GRS80, Ellipsoid, plan_distances, to_geocentric
from adjust.geodesy.frames import named_frame
from adjust.geodesy.projections import from_utm, on_grid

SAME_COORDINATES = 1.1e-4
"""Metres: what writing one position with four decimals can change."""
UNPLACED = "keyed_position_unused"
"""The doubt that bars a position from being control."""
PLAN, HEIGHT = "plan", "height"
_STANDING = {"approximate": 0, "check": 1, "control": 2}


class StatedFrame(NamedTuple):
    """A reference frame as a file names it."""

    name: str
    """Empty if it gives only the epoch."""
    epoch: float | None = None
    source: str = "file"
    """Or `option`, or `assumed` when the file only hints at it."""


class Mark(NamedTuple):
    """A station with coordinates."""

    name: str
    xyz: Array
    role: str
    row: int = 0
    covariance: Array | None = None
    geodetic: Array | None = None
    orthometric: bool = False
    column: str | None = None
    file: str = ""
    frame: StatedFrame | None = None
    zone: int = 0
    """The UTM zone that it was typed in, if any."""
    doubts: tuple[Notice, ...] = ()
    also: tuple[StatedFrame, Array] | None = None
    """The same point in a second frame, as OPUS gives it."""
    axes: str = ""
    """Though it is approximate as a whole, a `PartialMark` holds these of it."""


class PartialMark(NamedTuple):
    """Control in plan only or in height only. Any position that it has is in an approximate `Mark`."""

    name: str
    axes: str
    """`PLAN` or `HEIGHT`."""
    height: float
    """Ellipsoidal. For one in plan it is only rough, or NaN."""
    role: str = "control"
    sigmas: tuple[float, ...] = ()
    """In east and north, or in height. With none it is held."""
    row: int = 0
    file: str = ""
    xyz: Array | None = None
    """The position that gives its height, and goes through any change of frame."""


@dataclass(frozen=True, eq=False)
class Known:
    """The stations that have coordinates, each once, in the order read."""

    station: Index
    xyz: Array
    covariances: Array
    """NaN where the file gives none."""
    role: Array
    """`control`, `check` or `approximate`."""
    geodetic: Array
    """Latitude, longitude and height if typed so, else NaN. The frame decides their ellipsoid."""
    orthometric: Mask
    """The height is above the geoid, so `xyz` is tens of metres off."""
    frames: tuple[StatedFrame | None, ...]
    zone: Index
    """Not 0 for those typed in UTM, which were taken off the grid on GRS80."""
    cross: Cross = field(default_factory=Cross)
    doubts: Mapping[int, tuple[Notice, ...]] = field(default_factory=dict)
    also: Mapping[int, tuple[StatedFrame, Array]] = field(default_factory=dict)
    """Both by row, for the few that have any."""
    files: tuple[str, ...] = ()
    """Where each was read. Empty names for a network that was built from arrays."""

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.station)

    def xyz_on(self, ellipsoid: Ellipsoid) -> Array:
        return on_ellipsoid(self.xyz, self.geodetic, self.zone, ellipsoid)

    def with_rough(self, stations: Index, xyz: Array) -> "Known":
        """These stations at these approximate positions, but for those that are control or check points."""
        kept = np.flatnonzero((self.role != "approximate") | ~np.isin(self.station, stations))
        new = ~np.isin(stations, self.station[kept])
        count, row_of = int(new.sum()), {row: k for k, row in enumerate(kept.tolist())}

        def extended(values: Array, filling: object) -> Array:
            return np.concatenate([values[kept], np.full((count, *values.shape[1:]), filling, values.dtype)])

        return Known(
            station=extended(self.station, stations[new]),
            xyz=extended(self.xyz, xyz[new]),
            covariances=extended(self.covariances, np.nan),
            role=extended(self.role, "approximate"),
            geodetic=extended(self.geodetic, np.nan),
            orthometric=extended(self.orthometric, False),
            frames=(*(self.frames[row] for row in row_of), *[None] * count),
            zone=extended(self.zone, 0),
            cross=self.cross.among(kept, len(self)),
            doubts={row_of[row]: said for row, said in self.doubts.items() if row in row_of},
            also={row_of[row]: other for row, other in self.also.items() if row in row_of},
            files=(*(self.files[row] for row in row_of), *[""] * count),
        )


def on_ellipsoid(xyz: Array, geodetic: Array, zones: Index, ellipsoid: Ellipsoid) -> Array:
    """Positions that were typed as angles or in UTM, and first taken to be on GRS80."""
    geodetic = geodetic.copy()
    for zone in set(zones.tolist()) - {0} if ellipsoid != GRS80 else ():
        here = zones == zone
        typed = on_grid(geodetic[here], zones[here], GRS80)
        geodetic[here] = from_utm(np.c_[typed, geodetic[here, 2]], zone, ellipsoid)
    return np.where(np.isfinite(geodetic[:, :1]), to_geocentric(geodetic, ellipsoid), xyz)


def without_coordinates(names: Sequence[str]) -> InputError:
    return InputError(Message("These stations have no known coordinates: {names}.", names=names))


def conflicting_control(first: Mark, second: Mark, first_file: str) -> Message | None:
    """Say so if two records of one control station disagree."""
    values = {"name": second.name, "file": first_file, "row": first.row}
    if np.abs(first.xyz - second.xyz).max() > SAME_COORDINATES:
        return Message(
            "Control station “{name}” is given twice with different coordinates, {distance:.4f} m apart "
            "(first in {file}, row {row}). Keep one.",
            distance=float(np.linalg.norm(first.xyz - second.xyz)),
            **values,
        )
    if first.covariance is None or second.covariance is None:
        return None
    if not np.allclose(first.covariance, second.covariance, rtol=1e-6, atol=0):
        return Message(
            "Control station “{name}” is given twice with different sigmas "
            "(first in {file}, row {row}). Keep one.",
            **values,
        )
    return None


def _with_label_of(repeat: Mark, kept: Mark) -> Mark:
    """Two records with the same numbers are one position, so what either says of it holds."""
    kept = kept._replace(doubts=kept.doubts or repeat.doubts)
    if not (kept.frame and repeat.frame):
        return kept._replace(frame=kept.frame or repeat.frame)
    named = kept.frame if kept.frame.name else repeat.frame
    first, second = (
        named_frame(stated.name or named.name or sirgas.NAME)._replace(epoch=stated.epoch)
        for stated in (kept.frame, repeat.frame)
    )
    if first.same_as(second):
        return kept._replace(frame=named._replace(epoch=first.epoch or second.epoch))
    contrary = Message(
        "The same coordinates are labelled {used} in {file}, and {unused} in {other}. The first label was "
        "used. Correct the wrong one.",
        used=first.label,
        file=kept.file,
        unused=second.label,
        other=repeat.file,
    )
    return kept._replace(doubts=(*kept.doubts, Notice("mixed_frames", contrary, UNUSED)))


def best_marks(marks: list[Mark], station_of: dict[str, int]) -> tuple[Known, list[Fault]]:
    """Keep the best record of each station: control over approximate, ellipsoidal over orthometric."""

    def standing(mark: Mark) -> tuple[int, bool, bool, bool, bool]:
        return (
            _STANDING[mark.role],
            mark.axes == PLAN,
            bool(mark.axes),
            not mark.orthometric,
            mark.covariance is not None,
        )

    best: dict[int, Mark] = {}
    faults = []
    for mark in marks:
        station = station_of[mark.name]
        earlier = best.setdefault(station, mark)
        if earlier is mark:
            continue
        better, other = (mark, earlier) if standing(mark) > standing(earlier) else (earlier, mark)
        if other.axes == PLAN and plan_distances(better.xyz, other.xyz) > SAME_COORDINATES:
            twice = Message("“{name}” is held at two positions. Keep one.", name=mark.name)
            faults.append(Fault(twice, mark.file, mark.row or None, mark.column))
        elif other.role != "approximate":
            if conflict := conflicting_control(earlier, mark, earlier.file):
                faults.append(Fault(conflict, mark.file, mark.row or None, mark.column))
            better = _with_label_of(other, better)
        elif better is mark:
            del best[station]  # so that control keeps the order in which it was given
        best[station] = better
    kept = list(best.values())

    def stacked(values: list[Array | None], *shape: int) -> Array:
        missing = np.full(shape, np.nan)
        return np.array([missing if value is None else value for value in values]).reshape(-1, *shape)

    known = Known(
        station=np.array(list(best), np.intp),
        xyz=stacked([mark.xyz for mark in kept], 3),
        covariances=stacked([mark.covariance for mark in kept], 3, 3),
        role=np.array([mark.role for mark in kept], "U11"),
        geodetic=stacked([mark.geodetic for mark in kept], 3),
        orthometric=np.array([mark.orthometric for mark in kept], bool),
        frames=tuple(mark.frame for mark in kept),
        zone=np.array([mark.zone for mark in kept], np.intp),
        doubts={row: mark.doubts for row, mark in enumerate(kept) if mark.doubts},
        also={row: mark.also for row, mark in enumerate(kept) if mark.also},
        files=tuple(mark.file for mark in kept),
    )
    return known, faults
