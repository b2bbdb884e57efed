"""The parts of a report. The page, the HTML file, the terminal and the workbook all show these."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from adjust.advice.findings import Finding, Remedy
from adjust.advice.procedure.draft import Procedure
from adjust.analysis.standing import Standing
from adjust.base import words
from adjust.base.arrays import Array, Index
from adjust.base.messages import Message, Notice, Verbatim, format_number, readable_number
from adjust.model.names import natural, natural_order
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.report.document import Ragged

NOTHING = "–"
PHONE_INCHES = 3.6
YES_NO: dict[Any, Message] = {True: words.YES, False: Message("no")}
_ROWS_OF: dict[str, tuple[tuple[str, ...], Message | None]] = {
    "closure_tolerance": (("loops", "repeats", "control-baselines"), None),
    "uncontrolled": (("residuals",), words.UNCONTROLLED),
    "many_removed": (("residuals",), words.REMOVED),
    "inseparable": (("snooping",), None),
    "occupied_once": (("precision",), None),
    "check_points_differ": (("check-points",), None),
    "benchmark_misfit": (("benchmarks",), None),
    "undetermined": (("measurement-residuals",), words.NOT_USED),
    "partial_control": (("partial-control",), None),
    "outside_geoid": (("heights",), None),
}
"""By the code of a warning."""


@dataclass(frozen=True)
class Column:
    heading: Message
    values: Any
    spec: str | None = None
    """The format of its numbers; None for text."""
    unit: str = ""
    words: Mapping[Any, Message] | None = None
    """What to show for each value, if the values are codes."""
    group: Message | None = None
    written: Callable[[float, str], str] | None = None
    """Turns a number into text in a language, where no format can: an angle in degrees and minutes."""
    plain: bool = False
    """Its numbers are to be copied, so they keep every digit however large."""

    def title(self, lang: str) -> str:
        text = f"{self.group.text(lang)} {self.heading.text(lang)}" if self.group else self.heading.text(lang)
        return f"{text} ({self.unit})" if self.unit else text

    def own_title(self, lang: str) -> str:
        """In a header whose upper row has the group and the unit."""
        return self.heading.text(lang) if self.group else self.title(lang)

    def value(self, row: int, lang: str) -> float | int | str | None:
        value = self.values.row(row) if isinstance(self.values, Ragged) else self.values[row]
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return None
        if self.written:
            return self.written(value, lang)
        if self.words:
            return self.words[value].text(lang)
        return value.item() if isinstance(value, np.generic) else value

    def text(self, row: int, lang: str) -> str:
        value = self.value(row, lang)
        if value is None or value == "":
            return NOTHING
        if isinstance(value, str):
            return value
        is_exact = self.unit in ("m", "°") or self.spec == "d" or self.plain
        return (format_number if is_exact else readable_number)(value, self.spec or "", lang)

    def texts(self, lang: str) -> list[str] | None:
        """The whole column as an export writes it, if it is text. None if it is numbers."""
        if self.spec and not self.written:
            return None
        if self.words:
            said = {code: word.text(lang) for code, word in self.words.items()}
            return [said.get(code, "") for code in np.asarray(self.values).tolist()]
        found = (self.value(row, lang) for row in range(len(self.values)))
        return ["" if value is None else str(value) for value in found]

    def order(self, rows: Index, lang: str, descending: bool) -> Index:
        """Sort `rows`, with the empty cells last either way."""
        if self.spec:
            values = np.array(self.values, float)[rows]
            return rows[np.argsort(-values if descending else values, kind="stable")]
        texts = {row: self.text(row, lang) for row in rows.tolist()}
        ranked = sorted(texts, key=lambda row: natural(texts[row]), reverse=descending)
        return np.array(sorted(ranked, key=lambda row: texts[row] == NOTHING), np.intp)


def triple(group: Message, values: Array, axes: str, spec: str, unit: str = "") -> list[Column]:
    """Three columns under one heading. Values are in metres if the unit is mm."""
    shown = 1e3 * values if unit == "mm" else values
    return [Column(Verbatim(axis), shown[:, k], spec, unit, group=group) for k, axis in enumerate(axes)]


def millimetres(heading: Message, metres: Any, group: Message | None = None) -> Column:
    return Column(heading, 1e3 * np.asarray(metres, float), ".1f", "mm", group=group)


@dataclass(frozen=True)
class Table:
    key: str
    title: Message
    columns: list[Column]
    note: Message | None = None
    folded: bool = False
    """Detail, which the page folds away beside a switch."""
    alerts: Any = None
    """Which rows need attention. Some column always says the same in words."""
    subject: str | None = None
    """`station`, `baseline` or `measurement`, if row k is about station k, or the one numbered k + 1."""
    actions: Callable[[int], Remedy | None] | None = None
    favoured: int | None = None
    """The row that is the best choice. Some column says so in words."""
    is_matrix: bool = False
    """After the column of its labels."""
    exported: "Table | None" = None
    """Its columns as CSV files and workbooks have them, where a reader is better served by others."""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @cached_property
    def has_diagonal(self) -> bool:
        """Whether it is a matrix with the same terms along its rows and its columns."""
        headings = (column.heading.text() for column in self.columns[1:])
        return self.is_matrix and list(self.columns[0].values) == list(headings)

    @property
    def label_columns(self) -> int:
        """How many columns, from the first, tell what a row is about."""
        if self.subject == "measurement":
            return 4
        return 3 if self.subject == "baseline" else 2 if self.columns[0].heading is words.FROM else 1

    def is_alert(self, row: int) -> bool:
        return self.alerts is not None and bool(self.alerts[row])

    def alerts_first(self, rows: Index) -> Index:
        return (
            rows if self.alerts is None else rows[np.argsort(~np.asarray(self.alerts)[rows], kind="stable")]
        )

    def reading_order(self) -> Index:
        """People look a station up by its name. The exports keep the order of the files."""
        if self.columns[0].heading is not words.STATION:
            return np.arange(len(self))
        return natural_order(tuple(self.columns[0].values))

    def header(self, lang: str) -> list[tuple[str, list[int]]]:
        """Runs of columns under one group heading, which is empty for a column that stands alone."""
        runs: list[tuple[str, list[int]]] = []
        for k, column in enumerate(self.columns):
            label = (
                column.group.text(lang) + (f" ({column.unit})" if column.unit else "") if column.group else ""
            )
            if label and runs and runs[-1][0] == label:
                runs[-1][1].append(k)
            else:
                runs.append((label, [k]))
        return runs

    def matching(self, query: str, lang: str) -> Index:
        """The rows whose text holds `query`, or whose number it is."""
        wanted = query.strip().casefold()
        if not wanted:
            return np.arange(len(self))
        texts, first = [column for column in self.columns if not column.spec], self.columns[0]
        found = [
            row
            for row in range(len(self))
            if first.text(row, lang) == wanted
            or any(wanted in column.text(row, lang).casefold() for column in texts)
        ]
        return np.array(found, np.intp)


class Plot(NamedTuple):
    key: str
    caption: Message
    draw: Callable[[Any, str], None]
    """Fills a matplotlib figure, in a language."""
    size: tuple[float, float] = (7.0, 3.0)
    """Inches."""

    @property
    def is_small(self) -> bool:
        return self.size[0] <= PHONE_INCHES

    def for_phone(self) -> "Plot":
        """Drawn again at the width of a phone, so that its text does not shrink with it."""
        if self.is_small:
            return self
        return self._replace(key=f"{self.key}-phone", size=(PHONE_INCHES, 0.6 * self.size[1] + 1.2))


class Fact(NamedTuple):
    label: Message
    value: Message


class Number(Message):
    """A bare number in the reader's notation, or a dash if there is none."""

    def __init__(self, value: float, spec: str, unit: str = "") -> None:
        super().__init__("")
        self.value, self.spec, self.unit = value, spec, unit

    def text(self, lang: str = "en") -> str:
        written = format_number if self.unit in ("m", "m²", "ha") else readable_number
        return (
            f"{written(self.value, self.spec, lang)} {self.unit}".strip()
            if math.isfinite(self.value)
            else NOTHING
        )


class Written(Message):
    """A number that no format can write, such as an angle in degrees and minutes."""

    def __init__(self, write: Callable[[float, str], str], value: float) -> None:
        super().__init__("")
        self.write, self.value = write, value

    def text(self, lang: str = "en") -> str:
        return self.write(self.value, lang) if math.isfinite(self.value) else NOTHING


@dataclass(frozen=True)
class Section:
    key: str
    title: Message
    text: Message | None = None
    facts: list[Fact] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    offers: list[Remedy] = field(default_factory=list)
    """Other options for this section, each a click away."""
    folded: bool = False
    """Detail, which the page shows when asked."""
    chapter: str | None = None
    """Of the site's theory."""
    switch: "Switch | None" = None


class Switch(NamedTuple):
    """One table in several forms, of which the page shows one at a time."""

    forms: list[tuple[Message, Table]]
    first: str
    """The key of the form to begin with."""
    in_frame: list[str]
    """The keys of the forms in the frame that the section's text names. Any other's title names its own."""


@dataclass(frozen=True)
class Report:
    title: Message
    tone: str
    """`pass`, `high`, `low` or `untestable`: the look of the headline."""
    headline: Message
    meaning: Message
    facts: list[Fact]
    findings: list[Finding]
    notices: list[Notice]
    sections: list[Section]
    networks: list[Network]
    options: Options
    """Those in force, which repeat the result."""
    standing: Standing | None = None
    procedure: Procedure | None = None
    chapter: str = "global-test"
    """Of the site's theory, for the headline."""
    requirement: Message | None = None
    """What was required of the precision, and whether it is met."""
    parcel: Message | None = None

    @property
    def is_plain(self) -> bool:
        """Sound, with a diagnosis that only says why: nothing is wrong, or the sigmas are cautious."""
        calm = ("none", "pessimistic_sigmas", *["marginal"] * (self.tone == "low"))
        is_sound = self.standing is not None and self.standing.name == "sound"
        return is_sound and all(finding.cause in calm and not finding.places for finding in self.findings)

    @property
    def next_step(self) -> Remedy | None:
        """The recommended procedure, on a result that is not sound and has not been through it."""
        if not self.standing or self.standing.name == "sound" or self.procedure or self.standing.by_files:
            return None
        return Remedy.setting(words.FOLLOW_THE_PROCEDURE, auto=True)

    def rows_of(self, notice: Notice, lang: str) -> list[tuple[Table, dict[str, str]]]:
        """The tables that hold what a warning counts, each with the filter that shows only that."""
        keys, word = _ROWS_OF.get(notice.code, ((), None))
        tables = [self.tables[key] for key in keys if key in self.tables]
        if word:
            return [(table, {"q": word.text(lang)}) for table in tables]
        return [
            (table, {} if table.alerts is None else {"only": "alerts"})
            for table in tables
            if table.alerts is None or table.alerts.any()
        ]

    @property
    def tables(self) -> dict[str, Table]:
        return {table.key: table for section in self.sections for table in section.tables}

    @property
    def readable_tables(self) -> dict[str, Table]:
        """Those and the forms of every switch, which only rearrange their columns."""
        switches = [section.switch for section in self.sections if section.switch]
        return self.tables | {table.key: table for switch in switches for _, table in switch.forms}

    @property
    def plots(self) -> dict[str, Plot]:
        return {plot.key: plot for section in self.sections for plot in section.plots}
