"""A long, tidy sheet held as one list of cells, from which a column is a slice."""

from collections.abc import Sequence
from typing import Any


class EvenRows(Sequence[list[str]]):
    """Rows of one width. A list for each row, turned into columns afterwards, is far slower."""

    def __init__(self, cells: list[str], width: int) -> None:
        """Each row's cells are followed by one that holds only its line end."""
        self._cells, self.width = cells, width

    @classmethod
    def of(cls, text: str, separator: str) -> "EvenRows | None":
        """None unless splitting alone gives what a CSV reader would."""
        if '"' in text or " " in text or not text.endswith("\n"):
            return None
        width = text.count(separator, 0, text.index("\n")) + 1
        cells = text.replace("\n", f"{separator}\n{separator}").split(separator)
        cells.pop()
        lines = text.count("\n")
        even = len(cells) == lines * (width + 1) and cells[width :: width + 1].count("\n") == lines
        return cls(cells, width) if even else None

    def __len__(self) -> int:
        return len(self._cells) // (self.width + 1)

    def __getitem__(self, wanted: Any) -> Any:
        row = range(len(self))[wanted]
        if isinstance(row, range):
            return [self[k] for k in row]
        begin = row * (self.width + 1)
        return self._cells[begin : begin + self.width]

    def column(self, position: int, first_row: int) -> list[str]:
        return self._cells[first_row * (self.width + 1) + position :: self.width + 1]
