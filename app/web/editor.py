"""An upload's files as tables and texts that can be edited, and the files that the edits make."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.base.runtime import budget
from adjust.model.names import clean_name
from adjust.readers import archive
from adjust.readers.batch import Batch
from adjust.readers.formats import format_of
from adjust.readers.sheets.delimited import split_cells
from adjust.readers.sheets.layout import Rows
from adjust.readers.sheets.numerals import Stored
from adjust.readers.sheets.worksheets import worksheets
from adjust.readers.text import decode

MOST_ROWS, MOST_COLUMNS, MOST_BYTES = 500, 60, 200_000
"""Of one file. A browser grows slow past some ten thousand boxes, and a spreadsheet then serves better."""
MOST_PARTS = 30
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Part:
    """One table, or the text of another program's file."""

    key: str
    """The name of its field in the form, which says where it lies in the upload."""
    file: str
    rows: Rows | None
    text: str
    worksheet: str | None = None

    def holds(self, fault: Fault) -> bool:
        return fault.file in (clean_name(self.file), f"{clean_name(self.file)} [{self.worksheet}]")


def parts_of(key: str, name: str, content: bytes, encoding: str | None) -> list[Part]:
    """There are none of a file that is too large, or is neither text nor a workbook."""
    with suppress(InputError):
        if len(content) <= MOST_BYTES:
            return list(_parts(key, name, content, encoding))
    return []


def _parts(key: str, name: str, content: bytes, encoding: str | None) -> Iterator[Part]:
    kind = archive.kind_of(name, content)
    if kind == "zip":
        for k, (member, packed) in enumerate(archive.unpacked(name, content, budget().unpacked)[:MOST_PARTS]):
            if not packed.startswith(b"PK") or archive.kind_of(member, packed) != "zip":
                yield from parts_of(f"{key}.{k}", member, packed, encoding)
    elif kind:
        for k, (title, rows) in enumerate(worksheets(name, content, kind).items()):
            if (rows := _trimmed(rows)) and _fits(rows):
                yield Part(f"{key}.{k}", name, rows, as_text(rows), title)
    elif format_of(text := decode(batch := Batch(name), content, encoding)):
        yield Part(key, name, None, text)
    elif _fits(rows := _trimmed(split_cells(batch, text))):
        yield Part(key, name, rows, as_text(rows))


def _fits(rows: Rows) -> bool:
    return len(rows) <= MOST_ROWS and max(map(len, rows), default=0) <= MOST_COLUMNS


def _trimmed(rows: Rows) -> Rows:
    kept = [row[: max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)] for row in rows]
    return kept[: max((k + 1 for k, row in enumerate(kept) if row), default=0)]


def as_text(rows: Rows) -> str:
    """With semicolons, since a tab cannot be typed in a text box and a comma may be a decimal one."""
    csv.writer(out := io.StringIO(), delimiter=";", lineterminator="\n").writerows(map(_on_one_line, rows))
    return out.getvalue()


def _on_one_line(row: list[str]) -> list[str]:
    return [" ".join(_CONTROL_CHARACTERS.sub("", cell).split()) for cell in row]


def rows_of(text: str) -> Rows:
    """A line that was pasted from a spreadsheet has tabs, and one from a CSV file may have only commas."""
    lines = text.splitlines()
    usual = "," if ";" not in text and "\t" not in text else ";"
    try:
        rows = [next(csv.reader([line], delimiter="\t" if "\t" in line else usual), []) for line in lines]
    except csv.Error:
        raise InputError(Message("A cell is far too long.")) from None
    return _trimmed(list(map(_on_one_line, rows)))


def edited(
    key: str, file: tuple[str, bytes], form: Mapping[str, str], encoding: str | None, lang: str
) -> tuple[str, bytes]:
    """The file with the form's changes. One that was not changed stays the same to the byte."""
    name, content = file
    parts = [part for part in parts_of(key, name, content, encoding) if _changed(part, form)]
    if not parts:
        return file
    kind = archive.kind_of(name, content)
    if kind == "zip":
        with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as zipped:
            for k, member in enumerate(archive.unpacked(name, content, budget().unpacked)):
                zipped.writestr(*edited(f"{key}.{k}", member, form, encoding, lang))
        return name, out.getvalue()
    if kind:
        sheets = worksheets(name, content, kind) | {
            p.worksheet or "": _new_rows(p, form, lang) for p in parts
        }
        return re.sub(r"(?i)\.(xls|ods)$", ".xlsx", name), _workbook(sheets)
    text = form[key] if parts[0].rows is None else "sep=;\n" + as_text(_new_rows(parts[0], form, lang))
    return name, text.encode("utf-8-sig")


def _changed(part: Part, form: Mapping[str, str]) -> bool:
    if part.key not in form:
        return False
    if part.rows is None:
        return form[part.key].strip().splitlines() != part.text.strip().splitlines()
    return rows_of(form[part.key]) != _trimmed(list(map(_on_one_line, part.rows)))


def _new_rows(part: Part, form: Mapping[str, str], lang: str) -> Rows:
    """A cell that was there keeps its kind. A Brazilian who types 1,5 among decimal points means 1.5."""
    before = {cell: cell for row in part.rows or [] for cell in row}
    marks = [match[1] for cell in before if (match := re.fullmatch(r"-?\d+([.,])\d+", cell))]
    to_points = lang == "pt" and marks.count(".") > marks.count(",")

    def kept(cell: str) -> str:
        if cell in before:
            return before[cell]
        return cell.replace(",", ".") if to_points and re.fullmatch(r"-?\d+,\d+", cell) else cell

    return [list(map(kept, row)) for row in rows_of(form[part.key])]


def _workbook(sheets: dict[str, Rows]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", " ", title) or "-")
        for number, row in enumerate(rows, 1):
            for column, text in enumerate(row, 1):
                if isinstance(text, Stored) and not re.match(r"0\d", text):
                    sheet.cell(number, column, float(text))
                elif text:
                    sheet.cell(number, column, _CONTROL_CHARACTERS.sub("", text)).data_type = "s"
    book.save(out := io.BytesIO())
    return out.getvalue()
