"""A network as it was read: stations, baselines and known coordinates, in frozen arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adjust.base.arrays import Index, diagonal_blocks
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message, Notice
from adjust.core.observations import Cross
from adjust.geodesy.grids import Grid
from adjust.model.baselines import Baselines, copy_notices, require_baselines
from adjust.model.bases import Base
from adjust.model.checked_arrays import checked, checked_covariance
from adjust.model.known import (
    HEIGHT,
    SAME_COORDINATES,
    Known,
    Mark,
    PartialMark,
    best_marks,
    without_coordinates,
)
from adjust.model.measurements import NO_MEASUREMENTS, Measurements, sight_to_itself
from adjust.model.names import StationNames, clean_name, self_baseline

MOST_NAMING_FAULTS = 30


class Source(NamedTuple):
    """A file that was read, and how."""

    name: str
    sha256: str
    notes: tuple[Message, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Baselines and control. Get one from `adjust.read` or `Network.from_arrays`."""

    names: tuple[str, ...]
    baselines: Baselines
    known: Known
    variance: float = 1.0
    """The a priori variance of unit weight."""
    sources: tuple[Source, ...] = ()
    notices: tuple[Notice, ...] = ()
    benchmarks: tuple[tuple[str, float], ...] = ()
    """Names, with their known physical heights."""
    grids: tuple[Grid, ...] = ()
    """Those that came among the files."""
    saved_options: tuple[tuple[str, str], ...] = ()
    """Those of the job that it was read from."""
    descriptions: tuple[tuple[str, str], ...] = ()
    """Names, with what their monographs say of the marks."""
    bases: tuple[Base, ...] = ()
    """The set-ups of an RTK job."""
    reused_names: tuple[tuple[str, str], ...] = ()
    """Each name that was shot at a second place too, with the name that this place was given."""
    from_ppp: tuple[str, ...] = ()
    """The control that precise point positioning gave."""
    measurements: Measurements = NO_MEASUREMENTS
    partial: tuple[PartialMark, ...] = ()
    """Control that is known only in plan, or only in height."""
    baselines_only: bool = False
    """The measurements and the partial control are to take no part."""

    def __repr__(self) -> str:
        return f"<Network of {len(self.names)} stations and {len(self.baselines)} baselines>"

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: station for station, name in enumerate(self.names)}

    def fault_at(self, position: int, message: Message, among: Measurements | None = None) -> Fault:
        """Of a baseline, or of one `among` the measurements."""
        if not self.sources:
            return Fault(message)
        read = self.baselines if among is None else among
        return Fault(message, self.sources[read.source[position]].name, int(read.row[position]) or None)

    @property
    def is_mixed(self) -> bool:
        """Whether there is more to adjust than baselines and control in all three axes."""
        return bool(len(self.measurements) or self.partial) and not self.baselines_only

    def whole_fault(self, message: Message) -> Fault:
        """A fault of the network as a whole, which belongs to a file if there is only one."""
        return Fault(message, self.sources[0].name if len(self.sources) == 1 else None)

    @classmethod
    def from_arrays(
        cls,
        pairs: Sequence[tuple[str, str]],
        vectors: ArrayLike,
        covariances: ArrayLike | None = None,
        *,
        control: Mapping[str, ArrayLike] | None = None,
        control_covariances: Mapping[str, ArrayLike] | None = None,
        sessions: Sequence[str] | None = None,
    ) -> "Network":
        """Build a network from (from, to) names, (n, 3) vectors in m and (n, 3, 3) covariances in m².

        `control` maps names to X, Y, Z. Those also in `control_covariances` (3×3 each) are weighted.
        """
        count, weighted = len(pairs), control_covariances or {}
        if sessions is not None and len(sessions) != count:
            raise InputError(Message("{name} must have one entry for each baseline.", name="sessions"))
        if strangers := [name for name in weighted if name not in (control or {})]:
            raise without_coordinates(strangers)
        observed = checked(vectors, (count, 3), "vectors")
        stated = np.full((count, 3, 3), np.nan)
        if covariances is not None:
            stated = checked_covariance(covariances, (count, 3, 3), "covariances")
        marks = []
        for name, xyz in (control or {}).items():
            given = checked_covariance(weighted[name], (3, 3), name) if name in weighted else None
            marks.append(Mark(str(name), checked(xyz, (3,), name), "control", covariance=given))

        starts, ends = [str(start) for start, _ in pairs], [str(end) for _, end in pairs]
        names = StationNames(starts, ends, [mark.name for mark in marks])
        baselines = Baselines(
            start=names.stations(starts),
            end=names.stations(ends),
            vectors=observed,
            covariances=stated,
            sessions=[""] * count if sessions is None else [str(session) for session in sessions],
            groups=[""] * count,
            from_sigmas=np.zeros(count, bool),
            source=np.zeros(count, np.intp),
            row=np.zeros(count, np.intp),
        )
        return replace(assemble(names, baselines, marks), notices=(*names.notices, *copy_notices(baselines)))

    def correlate_baselines(self, numbers: Sequence[int], covariance: ArrayLike) -> "Network":
        """Return a copy in which these baselines, numbered from 1, have this joint 3n × 3n covariance."""
        members = np.array(numbers, np.intp) - 1
        require_baselines(numbers, len(self.baselines))
        return replace(self, baselines=replace(self.baselines, **_joint(self.baselines, members, covariance)))

    def correlate_control(self, names: Sequence[str], covariance: ArrayLike) -> "Network":
        """Return a copy in which these control stations have this joint 3n × 3n covariance."""
        place = {self.names[station]: k for k, station in enumerate(self.known.station)}
        if strangers := [name for name in names if name not in place]:
            raise without_coordinates(strangers)
        members = np.array([place[name] for name in names], np.intp)
        return replace(self, known=replace(self.known, **_joint(self.known, members, covariance)))


def assemble(
    names: StationNames, baselines: Baselines, marks: list[Mark], sources: tuple[Source, ...] = ()
) -> Network:
    """Put a network together, refusing nameless stations and control that contradicts itself."""
    known, conflicts = best_marks(marks, names.station_of)
    network = Network(names.names, baselines, known, sources=sources)
    if faults := _naming_faults(network, marks) + conflicts:
        raise InputError(*faults)
    return network


def with_measurements(
    network: Network, measurements: Measurements, partial: list[PartialMark], station_of: dict[str, int]
) -> Network:
    """Add these, refusing a sight from a mark to itself, and control that is given twice."""
    start, end, backsight = measurements.stations
    faults = [
        network.fault_at(k, sight_to_itself(network.names[start[k]]), measurements)
        for k in np.flatnonzero((start == end) | (start == backsight))[:MOST_NAMING_FAULTS]
    ]
    known = network.known
    whole = set(known.station[known.role != "approximate"].tolist()) if partial else set()
    kept: dict[tuple[int, str], PartialMark] = {}
    for mark in partial:
        station = station_of[mark.name]
        if mark.xyz is not None and not (known.xyz[known.station == station] == mark.xyz).all():
            mark = mark._replace(xyz=None)  # another record gave the station its position
        first = kept.setdefault((station, mark.axes), mark._replace(name=network.names[station]))
        if mark.axes == HEIGHT and abs(first.height - mark.height) > SAME_COORDINATES:
            twice = Message("“{name}” is held at two heights. Keep one.", name=mark.name)
            faults.append(Fault(twice, mark.file, mark.row or None))
    if faults:
        raise InputError(*faults)
    own = tuple(mark for (station, _), mark in kept.items() if station not in whole)
    return replace(network, measurements=measurements, partial=own)


def _naming_faults(network: Network, marks: list[Mark]) -> list[Fault]:
    start, end, blank = network.baselines.start, network.baselines.end, network.index.get("", -1)
    nameless = Message("A station has no name. Give it one.")
    unnamed = np.flatnonzero((start == blank) | (end == blank))[:MOST_NAMING_FAULTS]
    looped = np.flatnonzero((start == end) & (start != blank))[:MOST_NAMING_FAULTS]
    return [
        *(network.fault_at(k, nameless) for k in unnamed),
        *(Fault(nameless, mark.file, mark.row or None) for mark in marks if not clean_name(mark.name)),
        *(network.fault_at(k, self_baseline(network.names[start[k]])) for k in looped),
    ]


def _joint(rows: Baselines | Known, members: Index, covariance: ArrayLike) -> dict:
    if not len(members) or len(set(members.tolist())) < len(members):
        raise InputError(Message("Name each member of a correlated group once."))
    matrix = checked_covariance(covariance, (3 * len(members),) * 2, "covariance")
    covariances = rows.covariances.copy()
    covariances[members] = diagonal_blocks(matrix)
    outside = ~(np.isin(rows.cross.first, members) & np.isin(rows.cross.second, members))
    kept = Cross(*(getattr(rows.cross, part.name)[outside] for part in fields(Cross)))
    return {"covariances": covariances, "cross": kept + Cross.of_matrix(members, matrix)}
