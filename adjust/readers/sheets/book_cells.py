"""A field book's cells, with each angle in one cell and each reading of a sight on a row of its own."""

import re
from dataclasses import replace

import numpy as np

from adjust.base.errors import Fault
from adjust.base.messages import Message
from adjust.readers.sheets.cells import DASHES, Cells
from adjust.readers.sheets.layout import column_letters


class BookCells(Cells):
    def join_parts(self, parts: dict[int, list[int]]) -> None:
        """`parts` has the columns of the minutes and the seconds, by that of the degrees."""
        for first, others in parts.items():
            if first < len(self._every_column):
                self._every_column[first] = list(map(_in_one_cell, *map(self.column, (first, *others))))
        self._name_columns()

    def part_faces(self, values: tuple[str, ...], right: dict[str, int]) -> None:
        """Some of the `values` have a second column, for face `right`. Both keep the row's number."""
        self._right, self._is_right = right, np.zeros(len(self), bool)
        if not right:
            return
        in_right = np.any([[bool(_typed(cell)) for cell in self.column(k)] for k in right.values()], axis=0)
        in_left = np.any([self.given(name) for name in values], axis=0) | ~in_right
        rows, faces = np.nonzero(np.c_[in_left, in_right])
        of_right = {
            k: self.column(right[name]) if name in right else [""] * len(self)
            for name, k in self.layout.position.items()
            if name in values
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
