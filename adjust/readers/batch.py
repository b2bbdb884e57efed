"""What one file holds, before it is merged with the others into a network."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, positive_definite
from adjust.base.errors import Fault, InputError
from adjust.base.messages import UNUSED, Message, Notice, about
from adjust.core.observations import Cross
from adjust.geodesy.coordinates import HIGHEST, to_geocentric
from adjust.geodesy.grids import Grid
from adjust.model.checked_arrays import FARTHEST
from adjust.model.known import Mark, PartialMark, StatedFrame
from adjust.model.measurements import Measured

Span = tuple[datetime, datetime]
FLOAT_SIGMA, CODE_SIGMA = 0.5, 3.0
"""Metres: what a float solution can be off, and a code one."""
DAMAGED = Message("This record is cut short or damaged. Export the file again.")
NOTHING_FOUND = Message("The file holds no baseline and no station.")


def impossible_position(name: str) -> Message:
    return Message("The latitude, longitude or height of “{name}” is impossible.", name=name)


def uncalibrated(pairs: list[str]) -> Message:
    return Message(
        "These baselines join unlike or unnamed antennas with no calibration, so their heights may be a "
        "decimetre off while every loop closes: {pairs}. Process them again with an ANTEX file.",
        pairs=pairs,
    )


def not_cartesian_metres(text: str) -> Message:
    return Message("“{text}” is not supported. Export Cartesian coordinates, in metres.", text=text)


class NoData(InputError):
    """The file holds nothing to adjust: a picture, a report or a note."""


class Link(NamedTuple):
    """The covariance between two baselines, by their positions from 0, or two control stations, by name."""

    first: int | str
    second: int | str
    block: Array
    row: int = 0


class Vector(NamedTuple):
    start: str
    end: str
    delta: Array
    covariance: Array
    row: int
    span: Span | None = None
    session: str = ""


class Published(NamedTuple):
    """Positions from a processing service or an agency. Those that the network uses become control."""

    marks: list[Mark]
    is_list: bool = False
    """Most of its stations are expected to be of no use."""
    job: tuple[str, str] | None = None
    """For IBGE-PPP, which writes three files: when the survey began, and which of them this is."""
    joint: Array | None = None
    """The covariance of all the marks together."""
    floor: tuple[float, float] = (0.0, 0.0)
    """The least sigmas that are believed, in plan and in height."""
    guess: tuple[str, str] | None = None
    """The name that a nameless report was given, and a better one if the baselines have it in any case."""
    is_ppp: bool = False


class SetUp(NamedTuple):
    """An RTK base, as its file has it."""

    name: str
    """Empty if it has none."""
    position: Array
    height: float | None
    """From its mark up to `position`, if the file says."""
    row: int
    day: str
    is_network: bool
    is_received: bool = False
    """The controller never saw the base, and only noted what it sent."""
    has_chosen_name: bool = False
    """The surveyor named it, as in a list, and not the controller."""
    frame: StatedFrame | None = None
    label: str = ""


class Shots(NamedTuple):
    """What makes a file's vectors RTK shots. At first, each starts at its base's position in the file."""

    set_ups: list[SetUp]
    set_up: Index
    """Of each vector."""
    descriptions: list[str]
    overwrites: bool


class Evidence(IntEnum):
    """How plainly a list of points shows that it is an RTK job."""

    NONE = 0
    FAINT = 1
    """A row looks like a base, as one of a control list may."""
    PLAIN = 2
    """It has a base, and can still be read as control."""
    CERTAIN = 3


class PointList(NamedTuple):
    """A list that is read only when the other files have shown whether it holds shots or control."""

    names: set[str]
    bases: set[str]
    evidence: Evidence
    has_roles: bool
    read: Callable[[bool], None]
    """Takes True to read it as shots."""


@dataclass(eq=False)
class Batch:
    file: str = ""
    starts: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    vectors: Array = field(default_factory=lambda: np.empty((0, 3)))
    covariances: Array = field(default_factory=lambda: np.empty((0, 3, 3)))
    sessions: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    """Empty where the file names none."""
    windows: list[str] = field(default_factory=list)
    start_sessions: dict[int, str] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    """Empty where all are static."""
    uncalibrated: list[int] = field(default_factory=list)
    unfixed: list[int] = field(default_factory=list)
    weightless: list[int] = field(default_factory=list)
    from_sigmas: bool = False
    reweighted: bool = False
    rows: list[int] = field(default_factory=list)
    spans: dict[int, Span] = field(default_factory=dict)
    """When a baseline was observed, for those with no session label."""
    unweighted: dict[int, Fault] = field(default_factory=dict)
    local_factors: dict[int, Array] = field(default_factory=dict)
    """Factors on a baseline's east, north and up sigmas. They wait for its start's position."""
    marks: list[Mark] = field(default_factory=list)
    partial: list[PartialMark] = field(default_factory=list)
    measurements: list[Measured] = field(default_factory=list)
    damaged_rows: list[int] = field(default_factory=list)
    likely_shots: list[tuple[str, str, float]] = field(default_factory=list)
    """Marks of a total station, each with the GNSS shot that it lies on, and how far from it."""
    links: list[Link] = field(default_factory=list)
    variance: float | None = None
    frames: set[StatedFrame] = field(default_factory=set)
    """Of the vectors. Each mark carries its own."""
    benchmarks: list[tuple[str, float]] = field(default_factory=list)
    descriptions: list[tuple[str, str]] = field(default_factory=list)
    grid: Grid | None = None
    published: Published | None = None
    shots: Shots | None = None
    undecided: PointList | None = None
    part: int = 0
    """Its number, from 1, in a file of several reports."""
    needs_control: InputError | None = None
    """Its positions could serve only as benchmarks, which is a fault if no file gives control."""
    is_sheet: bool = False
    separator: str | None = None
    guessed_width: int | None = None
    """How many columns a sheet has, if they were taken by their position alone."""
    notes: list[Message] = field(default_factory=list)
    """How the file was read."""
    notices: list[Notice] = field(default_factory=list)

    @property
    def holds_something(self) -> bool:
        lists = (
            self.starts,
            self.measurements,
            self.marks,
            self.partial,
            self.links,
            self.benchmarks,
            self.descriptions,
        )
        return bool(any(lists) or self.grid or self.published or self.undecided)

    @property
    def sighted(self) -> list[str]:
        """The names in its measurements, in their order."""
        return [name for measured in self.measurements for name in measured.names]

    @property
    def observed(self) -> list[str]:
        """The names in its baselines and its measurements."""
        return [*self.starts, *self.ends, *self.sighted]

    @property
    def known(self) -> list[Mark | PartialMark]:
        return [*self.marks, *self.partial]

    @property
    def every_mark(self) -> list[Mark]:
        """With the published ones, which join `marks` only if the network uses them."""
        return [*self.marks, *(self.published.marks if self.published else ())]

    def read_list(self, as_shots: bool) -> None:
        """Finish reading a list of points, if that was put off."""
        if listed := self.undecided:
            self.undecided = None
            listed.read(as_shots)

    def refusal(self, row: int, message: Message) -> InputError:
        return InputError(Fault(message, self.file, row or None))

    def warn(self, code: str, message: Message, reservation: str | None = None) -> None:
        self.notices.append(Notice(code, about(self.file, message), reservation))

    @contextmanager
    def unless_damaged(self, row: int) -> Iterator[None]:
        """A damaged record of a total station is left out and named: it must not cost the file's GNSS."""
        try:
            yield
        except InputError:
            self.damaged_rows.append(row)

    def note_measurements(self) -> None:
        if self.damaged_rows:
            damaged = Message(
                "The total-station or level records in these rows are damaged or incomplete, and were left "
                "out: {rows}.",
                rows=sorted(set(self.damaged_rows)),
            )
            self.warn("terrestrial", damaged, UNUSED)
        if self.measurements:
            self.notes.append(
                Message("total-station and level measurements: {count}", count=len(self.measurements))
            )

    def report_ignored(self, kinds: dict[str, int]) -> None:
        if kinds:
            counts = [f"{kind} ({count})" for kind, count in kinds.items()]
            ignored = Message("Records that were not used, by kind: {counts}.", counts=counts)
            self.warn("ignored_records", ignored, UNUSED)

    def report_disabled(self, count: int) -> None:
        if count:
            self.warn(
                "disabled_records",
                Message("Records marked as not to be used were left out: {count}.", count=count),
            )

    def report_unfixed(self, baselines: Iterable[int]) -> None:
        """Warn of these baselines, by their positions from 0."""
        self.unfixed = list(baselines)
        if pairs := list(dict.fromkeys(f"{self.starts[k]} → {self.ends[k]}" for k in self.unfixed)):
            unfixed = Message(
                "The ambiguities of these baselines are not fixed, so they may be decimetres off, or more: "
                "{pairs}.",
                pairs=pairs,
            )
            self.warn("not_fixed", unfixed)

    def report_incomplete(self, session: str) -> None:
        partial = Message(
            "Session {name} lacks some cross-correlations; they were taken as zero.", name=session
        )
        self.warn("incomplete_session", partial)

    def numbers(self, texts: list[str], count: int, row: int) -> Array:
        return np.array(self.floats(texts, count, row))

    def floats(self, texts: list[str], count: int, row: int) -> list[float]:
        """Read exactly `count` numbers of a machine-written record."""
        if len(texts) != count:
            raise self.refusal(row, DAMAGED)
        values = []
        for text in texts:
            try:
                values.append(float(text))
            except ValueError:
                values.append(math.nan)
            if not abs(values[-1]) < FARTHEST:
                damaged = Message(
                    "“{text}” stands where a number should. Export the file again.", text=text.strip()
                )
                raise self.refusal(row, damaged)
        return values

    def geodetic_mark(
        self, name: str, geodetic: Array, role: str, row: int, orthometric: bool = False
    ) -> Mark:
        if abs(geodetic[0]) > 90 or abs(geodetic[1]) > 360 or abs(geodetic[2]) > HIGHEST:
            raise self.refusal(row, impossible_position(name))
        return Mark(name, to_geocentric(geodetic), role, row, geodetic=geodetic, orthometric=orthometric)

    def hold_in_part(self, mark: Mark | None, partial: PartialMark) -> None:
        """`mark` is the whole position that its record gives, if any. What is not held is only rough."""
        self.partial.append(partial._replace(file=self.file, xyz=mark.xyz if mark else None))
        if mark:
            self.marks.append(mark._replace(role="approximate", covariance=None, axes=partial.axes))

    def set_vectors(self, vectors: list[Vector]) -> None:
        self.starts, self.ends = [v.start for v in vectors], [v.end for v in vectors]
        self.vectors = np.array([v.delta for v in vectors]).reshape(-1, 3)
        self.covariances = np.array([v.covariance for v in vectors]).reshape(-1, 3, 3)
        self.rows, self.sessions = [v.row for v in vectors], [v.session for v in vectors]
        self.spans = {k: v.span for k, v in enumerate(vectors) if v.span and not v.session}
        lacking = ~(self.covariances.diagonal(axis1=1, axis2=2) > 0).all(axis=1)
        self.weightless = [] if lacking.all() else np.flatnonzero(lacking).tolist()

    def require_possible_control(self) -> None:
        for mark in self.marks:
            if mark.covariance is not None and not positive_definite(mark.covariance):
                impossible = Message("The covariance of “{name}” is not positive definite.", name=mark.name)
                raise self.refusal(mark.row, impossible)


def cross_of(links: list[tuple[int, int, Array]]) -> Cross:
    if not links:
        return Cross()
    first, second, blocks = zip(*links, strict=True)
    return Cross(np.array(first), np.array(second), np.array(blocks))


def span_of(start: str, end: str, layout: str) -> Span | None:
    """Times only group baselines into sessions, so unreadable ones are no fault."""
    try:
        first, last = (datetime.strptime(text.strip(), layout) for text in (start, end))
    except ValueError:
        return None
    return min(first, last), max(first, last)
