"""A sheet's data by column, with every fault in them collected instead of raised."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain, zip_longest

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.base.errors import Fault
from adjust.base.formula_guard import unguarded
from adjust.base.messages import Message
from adjust.model.checked_arrays import FARTHEST
from adjust.readers.sheets import headings
from adjust.readers.sheets.even_rows import EvenRows
from adjust.readers.sheets.layout import Layout, Rows, column_letters
from adjust.readers.sheets.numerals import (
    UNCALCULATED,
    UNITS,
    Stored,
    Style,
    Unreadable,
    spreadsheet_fault,
    too_large,
)
from adjust.readers.sheets.remarks import end_of_table, is_remark

MOST_FAULTS = 200
NUMERIC = headings.LENGTHS | headings.SQUARED | {*headings.CORRELATIONS, *headings.GRID, "variance"}
DASHES = ("-", "–", "—")
_A_DASH_ALONE = re.compile(r"[-–—]\s*\n")
HIGHEST_BENCHMARK = 9000.0
EMPTY = Message("The cell is empty. Fill it in, or clear the whole entry.")


class Cells:
    def __init__(self, file: str, rows: Rows, layout: Layout, decimal: str, comma_separated: bool) -> None:
        self._comma_separated = comma_separated
        self.file, self.layout, self._decimal = file, layout, decimal
        self.faults: list[Fault] = []
        self.overflowing: list[int] = []
        first, end = layout.first_row, end_of_table(rows, layout)
        self.notes = _texts(rows[end:])
        self.remarks = [*_texts(row for row in rows[:first] if not _is_header(row, layout)), *self.notes]
        """The text above and under the table."""
        is_plain = isinstance(rows, EvenRows) and rows.width <= layout.width and end == len(rows)
        if isinstance(rows, EvenRows) and is_plain and _has_no_remarks(rows, layout):
            self.row_numbers = np.arange(first, len(rows)) + 1
            columns: list[Sequence[str]] = [rows.column(k, first) for k in range(rows.width)]
        else:
            columns = self._columns_of(rows, end)
        self._every_column = columns
        self._name_columns()

    def with_columns(self, position: dict[str, int]) -> "Cells":
        """The same sheet, with these columns in place of those of their names. The faults are shared."""
        other = copy(self)
        units = {name: headings.recognise(self.layout.header[k]).unit or "m" for name, k in position.items()}
        other.layout = replace(
            self.layout, position=self.layout.position | position, unit=self.layout.unit | units
        )
        other._name_columns()
        return other

    def _name_columns(self) -> None:
        self._columns = {name: self.column(k) for name, k in self.layout.position.items()}
        self._filled: dict[str, Mask] = {}
        # One search of a joined column is far quicker than one of each cell.
        self._joined = {name: "\n".join(column) for name, column in self._columns.items()}

    def _columns_of(self, rows: Rows, end: int) -> list[Sequence[str]]:
        layout, file = self.layout, self.file
        header, first = layout.header, layout.first_row
        kept = [k for k in range(first, end) if not is_remark(rows[k], header)]
        self.row_numbers = np.array(kept, np.intp) + 1
        reach = max(max(layout.position.values()) + 1, len(header))
        data = [rows[k] for k in kept]
        self.overflowing = [
            k for k, row in enumerate(data) if len(row) > layout.width and _has_values(row[layout.width :])
        ]
        for k in self.overflowing[:MOST_FAULTS]:
            extra = next(c for c in range(layout.width, len(data[k])) if _has_values(data[k][c : c + 1]))
            beyond = Message(
                "“{text}” lies beyond the last column. If commas both separate the cells and mark the "
                "decimals, save the sheet with semicolons.",
                text=data[k][extra].strip(),
            )
            self.faults.append(Fault(beyond, file, int(self.row_numbers[k]), column_letters(extra)))
        return list(zip_longest(*(row if len(row) <= reach else row[:reach] for row in data), fillvalue=""))

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, position: int) -> Sequence[str]:
        """Any column of the sheet, used or not."""
        return self._every_column[position] if position < len(self._every_column) else ("",) * len(self)

    def given(self, name: str) -> Mask:
        """As `filled`, but a dash stands for nothing."""
        rows = self.filled(name)
        if _A_DASH_ALONE.search(self._joined.get(name, "") + "\n"):
            rows[[row for row in np.flatnonzero(rows) if self.cell(name, row) in DASHES]] = False
        return rows

    def filled(self, *names: str) -> Mask:
        """The rows in which any of these columns has something."""
        mask = np.zeros(len(self), bool)
        for name in set(names) & self._columns.keys():
            if name not in self._filled:
                self._filled[name] = _filled(self._columns[name], self._joined[name])
            mask |= self._filled[name]
        return mask

    def cell(self, name: str, row: int | np.intp) -> str:
        return self._columns[name][int(row)].strip()

    def heading(self, name: str) -> str:
        """As it was typed, if it was."""
        position = self.layout.position[name]
        return self.layout.header[position][:30] if position < len(self.layout.header) else ""

    def fault(self, name: str, row: int, message: Message) -> Fault:
        column = column_letters(self.layout.position[name])
        return Fault(message, self.file, int(self.row_numbers[row]), column, self.heading(name) or name)

    def complain(self, name: str, row: int, message: Message) -> None:
        if len(self.faults) < MOST_FAULTS:
            self.faults.append(self.fault(name, row, message))

    def _taken(self, name: str, rows: Index) -> Sequence[str]:
        column = self._columns[name]
        return column if len(rows) == len(column) else [column[row] for row in rows.tolist()]

    def texts(self, name: str, rows: Index, required: bool = True) -> list[str]:
        if name not in self._columns:
            return [""] * len(rows)
        if required:
            for row in rows[~self.filled(name)[rows]][:MOST_FAULTS]:
                self.complain(name, row, EMPTY)
        texts, joined = list(map(str.strip, self._taken(name, rows))), self._joined[name]
        if not any(sign in joined for sign in ("'", "#", "=", "Err")):
            return texts
        texts = [unguarded(text) if text[:1] == "'" else text for text in texts]
        if broken := {
            text: fault for text in set(texts) if text[:1] in "#=E" and (fault := spreadsheet_fault(text))
        }:
            for row, text in zip(rows, texts, strict=True):
                if text in broken:
                    self.complain(name, row, broken[text])
        return texts

    @cached_property
    def style(self) -> Style:
        """Plain floats need no vote. Otherwise the first rows, and any cell with the other mark, decide."""
        columns = [column for name, column in self._columns.items() if name in NUMERIC]
        if self._decimal == "auto" and not any(
            "," in self._joined[name] for name in NUMERIC & self._joined.keys()
        ):
            return Style(".", False)
        mixed = (cell for column in columns for cell in column[500:] if "." in cell)
        return Style.of(
            chain(*(column[:500] for column in columns), mixed), self._hint(columns), self._decimal
        )

    def _style_of(self, name: str) -> Style:
        """No mark is 883 km high, and no benchmark is given to the metre: 883,665 and 3,665 have decimals."""
        if name not in headings.HEIGHTS:
            return self.style
        column = self._columns[name][:500]
        factor = UNITS.get(self.layout.unit.get(name, "m"), 1.0)
        is_benchmark = name == "physical_height" and factor == 1 and not self.style.mark
        marks = {
            match[2]
            for cell in column
            if (match := re.fullmatch(r"\s*-?(\d{1,3})([.,])\d{3}\s*m?\s*", cell))
            and (1000 * factor * int(match[1]) >= HIGHEST_BENCHMARK or is_benchmark)
        }
        if len(marks) != 1 or self.style.mark in marks:
            return self.style
        return Style.of(column, marks.pop(), self._decimal)

    def _hint(self, numbers: list[Sequence[str]]) -> str | None:
        """Angles have no thousands, so their mark is the decimal one. A CSV's commas part cells."""
        if self._comma_separated and not any("," in "".join(column) for column in numbers):
            return "."
        angles = [cell for name in ("lat", "lon") for cell in self._columns.get(name, ())[:500]]
        marks = {
            mark
            for cell in angles
            if not isinstance(cell, Stored)
            for mark in re.findall(r"\d([.,])\d", cell)
        }
        return marks.pop() if len(marks) == 1 else None

    def numbers(self, names: tuple[str, ...], rows: Index) -> Array:
        """Return (rows, names) in metres, or square metres. A faulty cell gives NaN."""
        return np.column_stack([self._column_numbers(name, rows) for name in names])

    def _column_numbers(self, name: str, rows: Index) -> Array:
        power = 2 if name in headings.SQUARED else int(name in headings.LENGTHS)
        factor = UNITS.get(self.layout.unit.get(name, "m"), 1.0) ** power
        texts = self._taken(name, rows)
        style = self._style_of(name)
        values = _plain_floats(texts, self._joined[name], style.mark)
        if values is not None and (np.abs(values) < FARTHEST).all():
            return values * factor

        def parse(cell: str) -> float:
            value, unit = style.number(cell)
            if not abs(value) < FARTHEST:
                raise Unreadable(too_large(cell.strip()))
            return value * (UNITS[unit] ** power if unit else factor)

        return self.parsed(name, rows, parse)

    def parsed(self, name: str, rows: Index, parse: Callable[[str], float]) -> Array:
        values = np.full(len(rows), math.nan)
        for k, cell in enumerate(self._taken(name, rows)):
            try:
                if not cell.strip():
                    raise Unreadable(EMPTY)
                if broken := spreadsheet_fault(cell.strip()):
                    raise Unreadable(broken)
                values[k] = parse(cell)
            except Unreadable as unreadable:
                self.complain(name, rows[k], unreadable.message)
                if len(self.faults) >= MOST_FAULTS:
                    break
        return values

    def require(
        self, names: tuple[str, ...], rows: Index, wrong: Mask, message: Callable[[str], Message]
    ) -> None:
        """Complain of each cell that `wrong`, of shape (rows, names), marks."""
        for k, column in np.argwhere(wrong)[:MOST_FAULTS]:
            self.complain(names[column], rows[k], message(self.cell(names[column], rows[k])))


def _plain_floats(texts: Sequence[str], whole: str, mark: str | None) -> Array | None:
    """The fast way, for a column in which no cell needs thought."""
    if mark is None or "_" in whole or (mark == "," and "." in whole):
        return None
    try:
        plain = texts if mark == "." else (text.replace(",", ".") for text in texts)
        return np.fromiter(map(float, plain), float, len(texts))
    except ValueError:
        return None


def _filled(column: Sequence[str], joined: str) -> Mask:
    spaced = not joined.isascii() or " " in joined or "\t" in joined or "\n\n" in joined
    if joined[:1].strip() and joined[-1:].strip() and not spaced:
        return np.ones(len(column), bool)
    return np.fromiter(map(bool, map(str.strip, column)), bool, len(column))


def _has_no_remarks(rows: EvenRows, layout: Layout) -> bool:
    """No row begins as a comment does, or as the header."""
    starts = "\n" + "\n".join(rows.column(0, layout.first_row)) + "\n"
    return not any(f"\n{start}" in starts for start in ("#", "```", *(f"{c}\n" for c in layout.header[:1])))


def _is_header(row: list[str], layout: Layout) -> bool:
    return [cell.strip() for cell in row] == layout.header


def _texts(rows: Iterable[list[str]]) -> list[str]:
    """A comma may have cut a sentence, or its 2025,5, into cells."""
    joined = (" ".join(cell.strip() for cell in row if cell.strip())[:300] for row in rows)
    return [re.sub(r"(?<=\b(?:19|20)\d\d) (?=\d\d?\b(?![ /.-]\d))", ",", text) for text in joined if text]


def _has_values(cells: list[str]) -> bool:
    return any(cell.strip() not in ("", UNCALCULATED) for cell in cells)
