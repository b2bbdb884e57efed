"""Find the bases in a list of points: rows that are marked as such, or columns that tell of each shot's."""

import re
from functools import cached_property

import numpy as np

from adjust.base.arrays import Mask
from adjust.model.names import clean_name
from adjust.readers.batch import Evidence
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import DASHES, Cells
from adjust.readers.sheets.vocabulary import plain

_ONLY_OF_A_BASE = re.compile(r"set[ _-]?base|base[ _-]?(station|rtk|gps|gnss|set.?up)|(estacao|rtk)[ _-]base")
_BASE = re.compile(r"base[ _-]?\d{0,2}|reference|referencia")
"""Also said of the foot of a wall, and of control."""
_OF_THE_BASE = re.compile(r"(?i)\b(d[ae] |of (the )?)?base\b( station)?")
_ZERO = re.compile(r"0*[.,]?0*")


def height_column(cells: Cells) -> str:
    return "h" if cells.layout.has(("h",)) else "physical_height"


def position_columns(cells: Cells) -> tuple[str, ...]:
    """Empty unless the sheet is a list of named positions, and nothing else."""
    layout, height = cells.layout, height_column(cells)
    if not layout.has(("control",)) or {"from", "pair", "kxx"} & layout.position.keys():
        return ()
    return next(filter(layout.has, (h.XYZ, ("lat", "lon", height), (*h.GRID, height))), ())


class BaseRows:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.names = [clean_name(text) for text in cells.column(cells.layout.position["control"])]
        self.listed = cells.filled("control", *position_columns(cells))

    @cached_property
    def columns(self) -> dict[str, int]:
        """Where each shot has its base's position, by the name that the column would have for a point."""
        found = {
            h.recognise(_OF_THE_BASE.sub(" ", heading).strip()).field: k
            for k, cell in enumerate(self._cells.layout.header)
            if _OF_THE_BASE.search(heading := cell[:80].replace("_", " "))
        }
        wanted = position_columns(self._cells)
        is_whole = all(name in found and "".join(self._cells.column(found[name])).strip() for name in wanted)
        return {name: found[name] for name in wanted} if is_whole else {}

    @cached_property
    def named(self) -> list[str]:
        """Each row's base, by a column of their names. One with only a receiver's numbers names no row."""
        position = self._cells.layout.position.get("of_base")
        texts = [] if position is None else [clean_name(text) for text in self._cells.column(position)]
        if not (set(texts) - {""}) & set(self.names):
            return [""] * len(self.names)
        return [
            "" if text in DASHES or text == own else text for text, own in zip(texts, self.names, strict=True)
        ]

    @cached_property
    def _sigma_cells(self) -> tuple[Mask, Mask]:
        """For each row and each of its sigmas: whether it is positive, and whether it is a typed zero."""
        variances = tuple(f"control_c{axis}{axis}" for axis in h.XYZ)
        forms = (variances, h.CONTROL_SIGMAS, h.LOCAL_SIGMAS, h.PLAN_SIGMAS)
        names = next(
            (form for form in filter(self._cells.layout.has, forms) if self._cells.filled(*form).any()), ()
        )
        positive, zero = np.zeros((2, len(self._cells), max(len(names), 1)), bool)
        for k, name in enumerate(names):
            texts = [text.strip() for text in self._cells.column(self._cells.layout.position[name])]
            zeros = {text for text in set(texts) if text and _ZERO.fullmatch(text)}
            zero[:, k] = [text in zeros for text in texts]
            positive[:, k] = [text not in ("", *DASHES) for text in texts] & ~zero[:, k]
        return positive, zero

    @property
    def has_sigmas(self) -> Mask:
        return np.asarray(self._sigma_cells[0].all(axis=1))

    @property
    def unmeasured(self) -> Mask:
        """The rows with no precision, in a list whose others have one."""
        stated = self._sigma_cells[0].any(axis=1)
        return ~stated & self.listed & stated.any()

    @property
    def zeroed(self) -> Mask:
        return self._sigma_cells[1].all(axis=1) & self.unmeasured

    def _saying(self, word: re.Pattern[str], positions: list[int]) -> Mask:
        rows = np.zeros(len(self._cells), bool)
        for texts in map(self._cells.column, positions):
            if re.search(r"(?i)base|refer", "\n".join(texts)):
                found = {text for text in set(texts) if word.fullmatch(plain(text))}
                rows |= [text in found for text in texts]
        return rows & self.listed

    @cached_property
    def _worded(self) -> tuple[Mask, Mask]:
        """The rows that are plainly called a base, and those that have the word anywhere."""
        layout = self._cells.layout
        width = max(len(layout.header), len(layout.preview[0]), *(k + 1 for k in layout.position.values()))
        columns = [k for k in range(width) if k != layout.position.get("of_base")]
        anywhere = self._saying(_BASE, columns)
        as_solution = self._saying(_BASE, [k for k in columns if k == layout.position.get("solution")])
        return self._saying(_ONLY_OF_A_BASE, columns) | as_solution | (anywhere & self.unmeasured), anywhere

    @cached_property
    def marked(self) -> Mask:
        """The rows that are bases by their own look."""
        plainly, anywhere = self._worded
        if plainly.any() or self.zeroed.any():
            return plainly if plainly.any() else self.zeroed
        is_first = np.arange(len(anywhere)) == self.listed.argmax()
        role = [k for name, k in self._cells.layout.position.items() if name == "role"]
        return self._saying(_BASE, role) | (anywhere & is_first & ~self.has_sigmas)

    @cached_property
    def evidence(self) -> Evidence:
        plainly = self._worded[0]
        if (plainly & self.zeroed).any():
            return Evidence.CERTAIN
        if self.columns or any(self.named) or (plainly.any() and (self.listed & ~plainly).any()):
            return Evidence.CERTAIN if self._has_repeats() else Evidence.PLAIN
        return Evidence.FAINT if self.marked.any() and (self.listed & ~self.marked).any() else Evidence.NONE

    def _has_repeats(self) -> bool:
        """Control has one position for each name."""
        cells = self._cells
        positions = (cells.column(cells.layout.position[name]) for name in position_columns(cells))
        distinct = {row for row in zip(self.names, *positions, strict=True) if row[0] and row[1].strip()}
        return len(distinct) > len({row[0] for row in distinct}) and not cells.layout.has(("role",))

    def chosen(self, asked: tuple[str, ...]) -> Mask:
        """The marked rows, and those that the user names. A mark that has a base's row can be shot too."""
        folded = [name.casefold() for name in self.names]
        wanted = {clean_name(name).casefold() for name in asked}
        named = np.array([name in wanted for name in folded]) & self.listed
        is_overruled = self.evidence == Evidence.FAINT and named.any() and not (named & self.marked).any()
        marked = self.marked & (not is_overruled)
        wanted -= {folded[row] for row in np.flatnonzero(marked)}
        bases = marked | (np.array([name in wanted for name in folded]) & self.listed)
        # A row that looks like a base's is one too. As a shot, it would leave its points wrongly shifted.
        worded = self._worded[1]
        return bases | (worded & np.isin(self.has_sigmas, self.has_sigmas[bases & worded]))
