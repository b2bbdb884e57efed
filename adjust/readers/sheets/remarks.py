"""Rows that are no part of a sheet's table: comments, repeated headings, and the notes under it."""

import re
from collections.abc import Sequence

from adjust.readers.sheets.layout import Layout, is_data
from adjust.readers.sheets.numerals import looks_numeric

MOST_NOTES = 40
"""Rows under a table."""
SENTENCE = 5
"""Words: more than any station's name has."""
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
        if not "".join(rows[k]).strip() or is_comment(rows[k]):
            continue
        if not _is_note(rows[k], layout):
            break
        end = k
    return end


def _is_note(row: list[str], layout: Layout) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    ends = [
        row[k].strip() for name in ("from", "to") if (k := layout.position.get(name, len(row))) < len(row)
    ]
    if sum(map(bool, ends)) == 1 and _TOTAL.match("".join(ends)):  # among control it could be a station
        return True
    if is_data(filled):
        return False
    if any(map(looks_numeric, filled[1:])):  # Época: ; 2025,5. A comma may cut a sentence there too.
        return ":" in filled[0] and len(filled[0]) > 4
    # A planned baseline has only its two names, and they may be of several words.
    fewest_words = SENTENCE if len(filled) > 2 or (ends and all(ends)) else 2
    return bool(_NOTE.match(filled[0])) or len(filled[0].split()) >= fewest_words
