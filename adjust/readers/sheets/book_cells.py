"""A field book's cells, with each angle in one cell and each reading of a sight on a row of its own."""

import re
from dataclasses import replace

import numpy as np

from adjust.base.errors import Fault
from adjust.base.messages import Message
from adjust.readers.batch import Batch
from adjust.readers.sheets.book_rows import VALUES
from adjust.readers.sheets.cells import DASHES, Cells
from adjust.readers.sheets.layout import Layout, Rows, column_letters


class BookCells(Cells):
    def __init__(
        self,
        batch: Batch,
        rows: Rows,
        layout: Layout,
        decimal: str,
        parts: dict[int, list[int]],
        right: dict[str, int],
    ) -> None:
        """`parts` has the columns of the minutes and the seconds, by that of the degrees. `right` has the
        second column of each value that was read in face right too."""
        super().__init__(batch.file, rows, layout, decimal, batch.separator == ",")
        self._right, self._is_right = right, np.zeros(len(self), bool)
        if parts:
            self._join_parts(parts)
        if right:
            self._part_faces(right)

    def _join_parts(self, parts: dict[int, list[int]]) -> None:
        for first, others in parts.items():
            if first < len(self._every_column):
                self._every_column[first] = list(map(_in_one_cell, *map(self.column, (first, *others))))
        self._name_columns()

    def _part_faces(self, right: dict[str, int]) -> None:
        """Both readings keep the row's number."""
        in_right = np.any([[bool(_typed(cell)) for cell in self.column(k)] for k in right.values()], axis=0)
        in_left = np.any([self.given(name) for name in VALUES], axis=0) | ~in_right
        rows, faces = np.nonzero(np.c_[in_left, in_right])
        of_right = {
            k: self.column(right[name]) if name in right else [""] * len(self)
            for name, k in self.layout.position.items()
            if name in VALUES
        }
        readings = list(zip(rows.tolist(), faces.tolist(), strict=True))
        self._every_column = [
            [(of_right.get(k, column) if face else column)[row] for row, face in readings]
            for k, column in enumerate(self._every_column)
        ]
        self.row_numbers, self._is_right = self.row_numbers[rows], faces == 1
        self._name_columns()

    def fault(self, name: str, row: int, message: Message) -> Fault:
        fault = super().fault(name, row, message)
        if name not in self._right or not self._is_right[row]:
            return fault
        column = self._right[name]
        return replace(fault, column=column_letters(column), heading=self.layout.header[column][:30])


def _typed(cell: str) -> str:
    return "" if cell.strip() in DASHES else cell.strip()


def _in_one_cell(*parts: str) -> str:
    """A part that is missing must not let the next take its place. Only a plain zero needs no others."""
    typed = [re.sub(r"[.,]0+$", "", _typed(part)) for part in parts]
    if not any(typed[1:]) and typed[0] in ("", "0"):
        return typed[0]
    return " ".join(part or "?" for part in typed)
