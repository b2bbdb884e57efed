"""What a total station and a level measured, one array for each property."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adjust.base.arrays import Array, Index, freeze
from adjust.base.messages import Message
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import KINDS, LEVELLED, is_angular

KIND_NAMES = dict(
    zip(
        KINDS,
        (
            Message("direction"),
            Message("angle"),
            Message("zenith angle"),
            Message("slope distance"),
            Message("horizontal distance"),
            Message("levelled difference"),
        ),
        strict=True,
    )
)


class Measured(NamedTuple):
    """One measurement as a reader finds it: in radians or metres, and as face left has it."""

    kind: int
    start: str
    end: str
    value: float
    row: int
    set_up: int
    """Its own number within the file. The directions of one set-up share an orientation."""
    sigma: float = math.nan
    backsight: str = ""
    instrument_height: float = 0.0
    target_height: float = 0.0
    line_length: float = math.nan

    @property
    def names(self) -> tuple[str, ...]:
        return (self.start, self.backsight, self.end) if self.backsight else (self.start, self.end)


@dataclass(frozen=True, eq=False)
class Measurements:
    kind: Index
    """Its position in `KINDS`."""
    start: Index
    end: Index
    backsight: Index
    """Of an angle. Any other kind repeats its `end` here."""
    value: Array
    sigma: Array
    """NaN where the file gives none."""
    instrument_height: Array
    target_height: Array
    line_length: Array
    set_up: Index
    source: Index
    row: Index

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.kind)

    @classmethod
    def of(
        cls, files: Sequence[Sequence[Measured]], stations: Callable[[list[str]], Index]
    ) -> "Measurements":
        """From what each file holds. `stations` turns names into numbers."""
        every = [measured for own in files for measured in own]
        columns = dict(zip(Measured._fields, zip(*every, strict=True), strict=False))
        source = np.repeat(np.arange(len(files)), [len(own) for own in files]).astype(np.intp)
        numbers = ("value", "sigma", "instrument_height", "target_height", "line_length")
        kind, row, own_set_up = (
            np.array(columns.get(name, ()), np.intp) for name in ("kind", "row", "set_up")
        )
        return cls(
            kind=kind,
            start=stations([measured.start for measured in every]),
            end=stations([measured.end for measured in every]),
            backsight=stations([measured.backsight or measured.end for measured in every]),
            set_up=np.unique(source * (own_set_up.max(initial=0) + 1) + own_set_up, return_inverse=True)[1],
            source=source,
            row=row,
            **{name: np.array(columns.get(name, ()), float) for name in numbers},
        )

    @property
    def sight(self) -> Index:
        """Equal for those that read one sight again, from one tripod. Each levelled line is its own."""
        own = np.where(self.kind == LEVELLED, np.arange(len(self)), -1)
        keys = np.array([self.kind, self.start, self.end, self.backsight, self.instrument_height, own])
        order = np.lexsort(keys)
        sight = np.zeros(len(self), np.intp)
        sight[order[1:]] = np.cumsum(np.diff(keys[:, order]).any(axis=0))
        return sight

    def subset(self, kept: Index, place: Index | None = None) -> "Measurements":
        """`place` gives the stations new numbers."""
        columns = {name: values[kept] for name, values in vars(self).items()}
        if place is not None:
            columns |= {name: place[columns[name]] for name in ("start", "end", "backsight")}
        return Measurements(**columns)

    @property
    def stations(self) -> Index:
        """(3, measurements): the marks that each involves."""
        return np.array([self.start, self.end, self.backsight])

    @property
    def links(self) -> tuple[Index, Index]:
        """The two ends of every line of sight."""
        is_angle = self.backsight != self.end
        return np.r_[self.start, self.start[is_angle]], np.r_[self.end, self.backsight[is_angle]]

    @property
    def typed_values(self) -> Array:
        """In degrees or metres."""
        return np.where(is_angular(self.kind), np.degrees(self.value), self.value)

    def in_typed_units(self, small: Array) -> Array:
        """Sigmas or residuals, one for each, in seconds or metres."""
        return np.where(is_angular(self.kind), ARCSECONDS * small, small)

    def label(self, position: int | np.integer, names: Sequence[str]) -> Message:
        """Such as “18 (slope distance E2 → E1)”."""
        start, end, backsight = (
            names[station] for station in (self.start[position], self.end[position], self.backsight[position])
        )
        start = start if backsight == end else f"{backsight} → {start}"
        return Message(
            "{number} ({kind} {start} → {end})",
            number=int(position) + 1,
            kind=KIND_NAMES[KINDS[self.kind[position]]],
            start=start,
            end=end,
        )


def readings_of(rows: ArrayLike, kinds: ArrayLike) -> Index:
    """Equal for the measurements of one pointing. They follow one another by kind, and a row may hold two."""
    return np.cumsum((np.diff(rows, prepend=-1) != 0) | (np.diff(kinds, prepend=len(KINDS)) <= 0))


def sight_to_itself(name: str) -> Message:
    return Message("The sight goes from “{name}” to itself. Correct one of the names.", name=name)


NO_MEASUREMENTS = Measurements.of([], lambda _: np.empty(0, np.intp))
