"""A network as it was read: stations, baselines and known coordinates, in frozen arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adjust.arrays import Array, Index, Mask, diagonal_blocks, positive_definite, transposed
from adjust.core.observations import Cross
from adjust.errors import Fault, InputError
from adjust.geodesy import Ellipsoid, to_geocentric
from adjust.messages import Message, Notice

FARTHEST = 1e9
"""Metres. No coordinate, vector or sigma is larger, and squares of such numbers stay finite."""


class Source(NamedTuple):
    """A file that was read, and how."""

    name: str
    sha256: str
    notes: tuple[Message, ...]


class _Frozen:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Baselines(_Frozen):
    start: Index
    end: Index
    vectors: Array
    """`end` minus `start`. NaN in a plan."""
    covariances: Array
    """NaN where the file gives none."""
    sessions: Sequence[str]
    """Empty where the file gives none."""
    source: Index
    row: Index
    cross: Cross = field(default_factory=Cross)
    unweighted: Mapping[int, Fault] = field(default_factory=dict)
    """Why a baseline has no usable covariance. That is a fault only if the weights need one."""

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True, eq=False)
class Known(_Frozen):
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
    cross: Cross = field(default_factory=Cross)

    def __len__(self) -> int:
        return len(self.station)

    def xyz_on(self, ellipsoid: Ellipsoid) -> Array:
        return np.where(np.isfinite(self.geodetic[:, :1]), to_geocentric(self.geodetic, ellipsoid), self.xyz)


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

    def __repr__(self) -> str:
        return f"<Network of {len(self.names)} stations and {len(self.baselines)} baselines>"

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: station for station, name in enumerate(self.names)}

    def fault_at(self, baseline: int, message: Message) -> Fault:
        if not self.sources:
            return Fault(message)
        source = self.sources[self.baselines.source[baseline]]
        return Fault(message, source.name, int(self.baselines.row[baseline]) or None)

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
        from adjust.readers.batch import Batch, Mark
        from adjust.readers.merge import merge

        count, weighted = len(pairs), control_covariances or {}
        if sessions is not None and len(sessions) != count:
            raise InputError(Message("{name} must have one entry for each baseline.", name="sessions"))
        if strangers := [name for name in weighted if name not in (control or {})]:
            raise InputError(Message("These stations have no known coordinates: {names}.", names=strangers))
        batch = Batch(
            starts=[str(start) for start, _ in pairs],
            ends=[str(end) for _, end in pairs],
            vectors=_checked(vectors, (count, 3), "vectors"),
            covariances=np.full((count, 3, 3), np.nan),
            sessions=[""] * count if sessions is None else [str(session) for session in sessions],
            rows=[0] * count,
        )
        if covariances is not None:
            batch.covariances = _checked_covariance(covariances, (count, 3, 3), "covariances")
        for name, xyz in (control or {}).items():
            given = _checked_covariance(weighted[name], (3, 3), name) if name in weighted else None
            batch.marks.append(Mark(str(name), _checked(xyz, (3,), name), "control", covariance=given))
        return merge([batch], [])

    def correlate_baselines(self, numbers: Sequence[int], covariance: ArrayLike) -> "Network":
        """Return a copy in which these baselines, numbered from 1, have this joint 3n × 3n covariance."""
        members = np.array(numbers, np.intp) - 1
        require_baselines(numbers, len(self.baselines))
        return replace(self, baselines=replace(self.baselines, **_joint(self.baselines, members, covariance)))

    def correlate_control(self, names: Sequence[str], covariance: ArrayLike) -> "Network":
        """Return a copy in which these control stations have this joint 3n × 3n covariance."""
        place = {self.names[station]: k for k, station in enumerate(self.known.station)}
        if strangers := [name for name in names if name not in place]:
            raise InputError(Message("These stations have no known coordinates: {names}.", names=strangers))
        members = np.array([place[name] for name in names], np.intp)
        return replace(self, known=replace(self.known, **_joint(self.known, members, covariance)))


def require_baselines(numbers: Sequence[int], count: int) -> None:
    if strangers := [number for number in numbers if not 1 <= number <= count]:
        raise InputError(
            Message(
                "There is no baseline {numbers}: they run from 1 to {count}.", numbers=strangers, count=count
            )
        )


def _joint(rows: Baselines | Known, members: Index, covariance: ArrayLike) -> dict:
    if not len(members) or len(set(members.tolist())) < len(members):
        raise InputError(Message("Name each member of a correlated group once."))
    matrix = _checked_covariance(covariance, (3 * len(members),) * 2, "covariance")
    covariances = rows.covariances.copy()
    covariances[members] = diagonal_blocks(matrix)
    outside = ~(np.isin(rows.cross.first, members) & np.isin(rows.cross.second, members))
    kept = Cross(*(getattr(rows.cross, part.name)[outside] for part in fields(Cross)))
    return {"covariances": covariances, "cross": kept + Cross.of_matrix(members, matrix)}


def _checked(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.shape != shape or not (np.abs(array) < FARTHEST).all():
        raise InputError(
            Message("{name} must be finite numbers of shape {shape}.", name=name, shape=str(shape))
        )
    return array


def _checked_covariance(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    matrix = _checked(values, shape, name)
    size = np.abs(matrix).max(axis=(-1, -2), keepdims=True)
    lopsided = (np.abs(matrix - transposed(matrix)) > 1e-8 * size).any()
    if lopsided or not positive_definite(diagonal_blocks(matrix)).all():
        raise InputError(Message("{name} must be symmetric and positive definite.", name=name))
    return (matrix + transposed(matrix)) / 2
