"""The control that is known only in plan, or only in height, and what the datum makes of it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adjust.base.arrays import Array, Index, Mask, first_of_each
from adjust.fitting.datums import Datum
from adjust.geodesy.coordinates import Ellipsoid, to_geodetic
from adjust.model.known import PLAN
from adjust.model.lookup import station_named
from adjust.model.network import Network
from adjust.model.options import Options

IN_PLAN, IN_HEIGHT = np.array([True, True, False]), np.array([False, False, True])


@dataclass(frozen=True)
class PartialControl:
    """Each array has one row a record. The position of one in plan is its station's `known_xyz`."""

    station: Index
    is_plan: Mask
    role: Array
    """`fixed`, `weighted`, `check`, or `approximate` for one that only says roughly where it is."""
    height: Array
    sigmas: Array
    """(records, 3) in east, north and up, with what the options add. Only its own axes count."""
    by_position: Mask
    """Its height is that of its station's `known_xyz`, once that is in the frame of the result."""
    is_dropped: Mask
    """The files give it as control, and here it is a check."""

    def __len__(self) -> int:
        return len(self.station)

    @property
    def ties(self) -> Mask:
        return (self.role == "fixed") | (self.role == "weighted")

    @property
    def axes(self) -> Mask:
        """(records, 3): which of east, north and up each one gives."""
        return np.where(self.is_plan[:, None], IN_PLAN, IN_HEIGHT)

    def with_heights(self, known_xyz: Array, ellipsoid: Ellipsoid) -> "PartialControl":
        heights = to_geodetic(known_xyz[self.station], ellipsoid)[:, 2]
        return replace(self, height=np.where(self.by_position, heights, self.height))

    def tying(self, in_plan: bool) -> Index:
        """The stations that it holds or weights in plan, or in height."""
        return self.station[self.ties & (self.is_plan == in_plan)]


def chosen_partial(network: Network, options: Options) -> Mask:
    """Which of the network's records the options leave as control."""
    marks = () if network.baselines_only else network.partial
    control, check = (
        {network.names[station_named(network, name)] for name in names} if marks else set()
        for names in (options.control, options.check)
    )
    chosen = [m.name not in check and (m.name in control if control else m.role == "control") for m in marks]
    return np.array(chosen, bool)


def partial_control(
    network: Network, options: Options, datum: Datum, place: Index, part: Index, control: Index
) -> PartialControl:
    """Of the stations that have a `place` in the adjustment. `control` are those that tie it in all axes."""
    chosen = chosen_partial(network, options)
    rows = [k for k in range(len(chosen)) if place[network.index[network.partial[k].name]] >= 0]
    marks, chosen = [network.partial[k] for k in rows], chosen[rows] & (not datum.free)
    station = place[np.array([network.index[mark.name] for mark in marks], np.intp)]
    is_plan = np.array([mark.axes == PLAN for mark in marks], bool)
    if datum.name == "minimal":  # only what the part still lacks
        open_rows = np.flatnonzero(chosen & ~np.isin(part[station], part[control]))
        first = open_rows[first_of_each(2 * part[station[open_rows]] + is_plan[open_rows])]
        chosen = np.isin(np.arange(len(marks)), first)
    unstated = [options.control_sigma or math.nan]
    stated = np.array([np.resize(mark.sigmas or unstated, 3) for mark in marks]).reshape(-1, 3)
    added = np.hypot(options.control_error_mm, options.control_height_error_mm * IN_HEIGHT) / 1e3
    return PartialControl(
        station=station,
        is_plan=is_plan,
        role=np.where(
            chosen,
            datum.roles(np.isfinite(stated[:, 0])),
            [m.role.replace("control", "check") for m in marks],
        ),
        height=np.array([mark.height for mark in marks], float),
        sigmas=np.hypot(stated, added),
        by_position=np.array([mark.xyz is not None and mark.axes != PLAN for mark in marks], bool),
        is_dropped=~chosen & np.array([mark.role == "control" for mark in marks], bool) & (not datum.free),
    )
