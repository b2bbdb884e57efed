"""Rows that are no part of a sheet's table: comments, repeated headings, and the notes under it."""

import re
from collections.abc import Sequence

from adjust.readers.sheets.layout import Layout, is_data
from adjust.readers.sheets.numerals import looks_numeric

MOST_NOTES = 40
"""Rows under a table."""
_NOTE = re.compile(r"(?i)\*|.*:|(fonte|source|obs|observa\w+|notas?|notes?|legenda|datum)\b")
_TOTAL = re.compile(r"(?i)(total|totais|soma|sum|m[ée]dia|mean|average)\b[^\d]*$")


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(("#", "```")) and not "".join(row[1:]).strip()


def is_remark(row: list[str], header: list[str]) -> bool:
    """An empty row, a comment alone in its row, or the header again."""
    if not row or is_comment(row):
        return True
    return bool(header) and row[0] == header[0] and [cell.strip() for cell in row] == header


def end_of_table(rows: Sequence[list[str]], layout: Layout) -> int:
    """The position of the first note under the table. A row that merely lacks its numbers is no note."""
    end = len(rows)
    for k in range(len(rows) - 1, max(layout.first_row, len(rows) - MOST_NOTES), -1):
        filled = [cell.strip() for cell in rows[k] if cell.strip()]
        if not filled or is_comment(rows[k]):
            continue
        if not (_is_note(filled, after_gap=not "".join(rows[k - 1]).strip()) or _is_total(rows[k], layout)):
            break
        end = k
    return end


def _is_note(filled: list[str], after_gap: bool) -> bool:
    if is_data(filled):
        return False
    has_numbers = any(map(looks_numeric, filled[1:]))
    if has_numbers:  # Época: ; 2025,5. With commas between the cells, a sentence may be cut there too.
        return ":" in filled[0] and len(filled[0]) > 4
    is_sentence = len(filled[0].split()) >= (2 if after_gap else 4) and (after_gap or len(filled) == 1)
    return is_sentence or bool(_NOTE.match(filled[0]))


def _is_total(row: list[str], layout: Layout) -> bool:
    """Under baselines, where it has only one name. Among control it could be a station."""
    names = [
        row[k].strip() for name in ("from", "to") if (k := layout.position.get(name, len(row))) < len(row)
    ]
    return layout.has(("to",)) and bool(_TOTAL.match("".join(names))) and sum(map(bool, names)) == 1
