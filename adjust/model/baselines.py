"""The baselines of a network, one array for each of their properties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adjust.base.arrays import Array, Index, Mask, freeze
from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message, Notice
from adjust.core.observations import Cross
from adjust.model.bases import OF_RTK
from adjust.model.known import StatedFrame

_ANY_DIRECTION = [1.0, 1.1, 1.3]
"""Sorting the vectors along it brings equal ones together."""


@dataclass(frozen=True, eq=False)
class Baselines:
    start: Index
    end: Index
    vectors: Array
    """`end` minus `start`. NaN in a plan."""
    covariances: Array
    """NaN where the file gives none."""
    sessions: Sequence[str]
    """Empty where the file gives none."""
    groups: Sequence[str]
    """Baselines of one quality share a name: that of the sheet's group column, or else of their file."""
    source: Index
    row: Index
    from_sigmas: Mask
    """The covariance was read from a sheet's sigma columns."""
    windows: Sequence[str] = ()
    """The stretch of its session that each comes from, if any file says so."""
    start_sessions: Mapping[int, str] = field(default_factory=dict)
    """For those whose start was set up in another session, and stayed up: that session."""
    methods: Sequence[str] = ()
    """How each was measured, unless all are static."""
    uncalibrated: tuple[int, ...] = ()
    """Those between unlike antennas with no calibration."""
    unfixed: tuple[int, ...] = ()
    """Those whose ambiguities are not fixed, or did not stay so."""
    weightless: tuple[int, ...] = ()
    """Those to which a processor gave no variance, in a file where the others have one."""
    reweighted: bool = False
    """We computed the covariances and exported them, so their unit is not in doubt."""
    frames: tuple[StatedFrame, ...] = ()
    """Each frame that the files state for any of the vectors."""
    cross: Cross = field(default_factory=Cross)
    unweighted: Mapping[int, Fault] = field(default_factory=dict)
    """Why a baseline has no usable covariance. That is a fault only if the weights need one."""

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def by_rtk(self) -> Mask:
        return np.isin(self.methods, OF_RTK) if self.methods else np.zeros(len(self), bool)


def no_such_baseline(numbers: Sequence[int], count: int) -> Message:
    return Message(
        "There is no baseline {numbers}: they run from 1 to {count}.", numbers=numbers, count=count
    )


def require_baselines(numbers: Sequence[int], count: int) -> None:
    if strangers := [number for number in numbers if not 1 <= number <= count]:
        raise InputError(no_such_baseline(strangers, count))


def copy_notices(baselines: Baselines) -> list[Notice]:
    """A row pasted twice looks like redundancy, and agrees with itself too well."""
    order: Index = np.argsort(baselines.vectors @ _ANY_DIRECTION + baselines.start, kind="stable")
    earlier, later = order[:-1], order[1:]
    same = (baselines.vectors[earlier] == baselines.vectors[later]).all(axis=1)
    same &= (baselines.start[earlier] == baselines.start[later]) & (
        baselines.end[earlier] == baselines.end[later]
    )
    if not same.any():
        return []
    copies = Message(
        "These baselines repeat an earlier one to the last digit: {numbers}. They count as separate "
        "observations, so exclude them if they are copies.",
        numbers=(np.sort(later[same]) + 1).tolist(),
    )
    return [Notice("identical_baselines", copies)]


def label_codes(given: Sequence[str], used: Index) -> tuple[list[str], Index]:
    """Return the distinct labels, and each used baseline's position among them, or -1 if it has none."""
    labels = [label for label in dict.fromkeys(given) if label]
    if not labels:
        return labels, np.full(len(used), -1)
    code = {"": -1} | {label: k for k, label in enumerate(labels)}
    return labels, np.array([code[label] for label in given])[used]
