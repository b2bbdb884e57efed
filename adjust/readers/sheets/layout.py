"""Find where a sheet's data begin, and which column holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from adjust.base import words
from adjust.base.errors import Fault, UnknownColumns
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.model.options import field_of
from adjust.readers.batch import Batch
from adjust.readers.foreign import EXPORT_VECTORS
from adjust.readers.sheets import headings
from adjust.readers.sheets.book_headings import book_columns, heads_a_book
from adjust.readers.sheets.headings import CLASSIC, Heading, recognise
from adjust.readers.sheets.meanings import in_context, is_a_list, is_partial_list, without_extras
from adjust.readers.sheets.numerals import UNCALCULATED, looks_numeric

Rows = Sequence[list[str]]
PREVIEW_ROWS, PREVIEW_COLUMNS = 8, 40
LONGEST_PREAMBLE = 200
_OFTEN_OTHER = ("from", "to", "control", "h", "physical_height", "session", "group", "zone", "east")
_TELLING = (
    {"from", "to"},
    {"lat", "lon", "h"},
    {"control", "physical_height"},
    {"control", "h"},
    {"control", "description"},
)


def column_letters(position: int) -> str:
    earlier, letter = divmod(position, 26)
    return (column_letters(earlier - 1) if earlier else "") + chr(ord("A") + letter)


@dataclass(frozen=True)
class Layout:
    first_row: int
    """The position, from 0, of the first row of data."""
    header: list[str]
    position: dict[str, int]
    unit: dict[str, str]
    width: int
    """Cells from here on belong to no column, so a row that has one was split wrongly."""
    guessed: bool
    """Whether any column was taken by its position."""
    preview: list[list[str]]

    def has(self, names: tuple[str, ...]) -> bool:
        return all(name in self.position for name in names)

    def unknown(self, batch: Batch, reason: Message) -> UnknownColumns:
        remedy = Message(
            "Say what each column holds, in {field}, or use the headings of the example sheet.",
            field=field_of("columns"),
        )
        return UnknownColumns(Fault(Sentences(reason, remedy), batch.file), preview=self.preview)


def find_layout(batch: Batch, rows: Rows, stated: tuple[str, ...], planning: bool) -> Layout:
    header_row, first_row = _find_header(rows)
    header = [cell.strip() for cell in rows[header_row]] if header_row >= 0 else []
    found = in_context(header, [row for row in rows[first_row : first_row + 500] if is_data(row)])
    for row in rows[header_row + 1 : first_row]:  # units under the headings
        for k, cell in enumerate(row[: len(found)]):
            found[k] = found[k]._replace(unit=found[k].unit or recognise(cell).unit)
    shown = [row for row in rows[max(header_row, 0) : first_row + 50] if any(cell.strip() for cell in row)]
    widest = min(max((_filled_width(row) for row in shown), default=0), PREVIEW_COLUMNS)
    preview = [[cell[:40] for cell in (row + [""] * widest)[:widest]] for row in shown[:PREVIEW_ROWS]]
    blank = Layout(first_row, header, {}, {}, _filled_width(header), False, preview)
    if skipped := sum(
        any(cell.strip() for cell in row) for row in rows[: header_row if header else first_row]
    ):
        batch.notes.append(Message("title rows skipped: {count}", count=skipped))

    _refuse_local_differences(batch, header, found, stated)
    try:
        layout = _by_headings(batch, rows, blank, found, planning)
        # Columns may have been stated in order to pass over one headed Base.
        is_doubted = layout.guessed or (layout.has(("of_base",)) and len(stated) >= layout.width)
        if not stated or not is_doubted:
            batch.guessed_width = widest if layout.guessed else None
            if stated:
                _report_unused(batch, layout, stated)
            return _noted(batch, layout)
    except UnknownColumns:
        if not stated:
            raise
    return _noted(batch, _as_stated(batch, blank, found, stated, planning))


def _refuse_local_differences(
    batch: Batch, header: list[str], found: list[Heading], stated: tuple[str, ...]
) -> None:
    """No naming of such columns can make them geocentric, so none is asked for or accepted."""
    names = [heading.field for heading in found]
    local = [k for k, name in enumerate(names) if name == headings.LOCAL]
    given = [recognise(name).field for name in stated] or names
    components = [k for k, name in enumerate(given) if name in headings.COMPONENTS]
    is_control = {"x", "y", "z"} <= set(names) or {"lat", "lon"} <= set(names)
    if local and not is_control and (len(components) < 3 or set(components) & set(local)):
        on_a_grid = Message(
            "The columns {names} hold differences of north, east and height, which are not geocentric. Read "
            "as ΔX, ΔY and ΔZ they would put the stations far off.",
            names=[header[k] for k in local],
        )
        raise batch.refusal(0, Sentences(on_a_grid, EXPORT_VECTORS))


def _report_unused(batch: Batch, layout: Layout, stated: tuple[str, ...]) -> None:
    """Warn if the stated columns could have been meant for this sheet, and differ from its headings."""
    given = {recognise(name).field: k for k, name in enumerate(stated)}
    same_kind = bool({"from", "pair"} & given.keys()) == bool({"from", "pair"} & layout.position.keys())
    if (
        same_kind
        and len(stated) <= layout.width
        and any(given.get(n, k) != k for n, k in layout.position.items())
    ):
        kept = Message(
            "Its headings are recognised, so they were followed and {field} was not.",
            field=field_of("columns"),
        )
        batch.warn("unused_option", kept)


def _filled_width(row: list[str]) -> int:
    return next((k + 1 for k in range(len(row) - 1, -1, -1) if row[k].strip()), 0)


def is_data(row: list[str]) -> bool:
    filled = [cell.strip() for cell in row[:100] if cell.strip()]
    if len(filled) > 7 and filled in ([str(k + base) for k in range(len(filled))] for base in (0, 1)):
        return False  # columns that are merely numbered
    numbers = [
        cell
        for cell in filled
        if looks_numeric(cell) or cell == UNCALCULATED or re.match(r"[-+−]?\d+ ?[°º]", cell)
    ]
    return len(numbers) >= 3 or (len(filled) >= 5 and any(re.search(r"\d[.,]\d", cell) for cell in numbers))


def _find_header(rows: Rows) -> tuple[int, int]:
    """Return the positions of the header, or -1, and of the first row of data."""
    top = rows[:LONGEST_PREAMBLE]
    first_data = next((k for k, row in enumerate(top) if is_data(row)), len(top))
    known = list(map(_known_headings, top[:first_data]))
    if max(known, default=0) < 2:
        filled = [k for k in range(first_data) if any(cell.strip() for cell in top[k])]
        titled = [
            k for k in filled if sum(bool(cell.strip()) for cell in top[k]) > 2 and not _is_units(top[k])
        ]
        return (titled[-1] if titled else -1), (first_data if first_data < len(top) else len(rows))
    header = known.index(max(known))
    first = header + 1
    while first < first_data and _is_units(top[first]):
        first += 1
    return header, first


def _known_headings(row: list[str]) -> int:
    fields = {recognise(cell).field for cell in row[:100]}
    return len(fields - {None, *headings.REMARKS}) + ({"control", "description"} <= fields)


def _is_units(row: list[str]) -> bool:
    bare = [
        cell
        for cell in row
        if re.search(r"\w", cell) and not (recognise(cell).unit and not recognise(cell).field)
    ]
    return not bare or (
        len(bare) < sum(bool(recognise(cell).unit) for cell in row) and not any(map(looks_numeric, bare))
    )


def _by_headings(batch: Batch, rows: Rows, blank: Layout, found: list[Heading], planning: bool) -> Layout:
    names = without_extras([heading.field for heading in found], blank.header)
    sample = [row for row in rows[blank.first_row : blank.first_row + 500] if is_data(row)]
    filled = sorted({k for row in [blank.header, *sample] for k, cell in enumerate(row) if cell.strip()})
    if not filled:
        raise batch.refusal(0, Message("No table of numbers was found. Start from the example sheet."))
    slots = _classic_slots(filled, bool(blank.header))
    names += [None] * (max(slots) + 1 - len(names))
    # Under unknown headings, nine to eleven columns are some other table.
    classic_shape = (
        len(filled) == 8 or len(filled) >= 12 or (len(filled) > 8 and (not blank.header or "dx" in names))
    )
    guessed = False
    classic_shape &= not {"east", "north"} <= {heading.field for heading in found[:12]}
    # A loose word, such as ID, is too little to go against the usual order.
    vague = {k for k, heading in enumerate(found) if heading.looseness and heading.field in _OFTEN_OTHER}
    firm = [None if k in vague else name for k, name in enumerate(names)]
    if classic_shape and all(_agrees(name, slots.get(k)) for k, name in enumerate(firm)):
        names = firm
        for k, name in list(slots.items())[: 13 if len(filled) >= 12 or not blank.header else 8]:
            if names[k] != name and (names[k] or name not in names):
                guessed = guessed or (k in filled and name != "variance")
                names[k] = name
    elif "from" not in names and "pair" not in names:  # plain sigmas in a list of control are the control's
        names = [
            f"control_{name}" if name in headings.SIGMAS + headings.COVARIANCES else name for name in names
        ]
    layout = _laid_out(batch, blank, names, found, planning)
    width = max(blank.width, *(k + 1 for k in layout.position.values()))
    return replace(layout, guessed=guessed, width=width)


def _classic_slots(filled: list[int], headed: bool) -> dict[int, str]:
    """Where the 13 columns would be, passing over empty columns that only space the others.

    With no header, a gap inside the control is a missing coordinate, so it must stay a column.
    """
    columns = filled[:13] if headed and len(filled) >= 12 else filled[: 9 if len(filled) >= 12 else 8]
    return dict(zip([*columns, *range(columns[-1] + 1, columns[-1] + 14)], CLASSIC, strict=False))


def _agrees(name: str | None, slot: str | None) -> bool:
    """Whether a heading allows its column to be read as in the 13-column sheet."""
    if name in (None, slot, *headings.REMARKS):
        return True
    if slot is None:
        return name not in CLASSIC
    return slot == f"d{name}" or (name == "control" and slot in ("from", "to"))


def _as_stated(
    batch: Batch, blank: Layout, found: list[Heading], stated: tuple[str, ...], planning: bool
) -> Layout:
    given = [recognise(name) for name in stated]
    strangers = [
        name
        for name, h in zip(stated, given, strict=True)
        if not h.field and name not in ("", "-", "_", "skip")
    ]
    if strangers:
        raise blank.unknown(batch, Message("These are not names of columns: {names}.", names=strangers))
    found = found + [Heading(None, None)] * len(given)
    units = [Heading(own.field, own.unit or seen.unit) for own, seen in zip(given, found, strict=False)]
    names = [heading.field for heading in given]
    names = ["of_base" if name == "from" and is_a_list(names) else name for name in names]
    layout = _laid_out(batch, blank, names, units, planning)
    batch.notes.append(Message("columns as stated"))
    return replace(layout, width=max(blank.width, len(stated)) if blank.header else 10_000)


def _laid_out(
    batch: Batch, blank: Layout, names: list[str | None], found: list[Heading], planning: bool
) -> Layout:
    if "from" in names and not {"x", "lat", "east", "physical_height"} & set(names):
        # A report has its own columns for the name and the description of each vector.
        names = [None if name in ("control", "h", "description") else name for name in names]
    position = {name: k for k, name in enumerate(names) if name in headings.FIELDS}
    unit = {name: found[k].unit or "m" for name, k in position.items() if k < len(found)}
    layout = replace(blank, position=position, unit=unit)
    if problem := _problem(layout, names, planning):
        raise layout.unknown(batch, problem)
    return layout


def _problem(layout: Layout, names: list[str | None], planning: bool) -> Message | None:
    ends = layout.has(("from",)) or layout.has(("pair",))
    needs_height = layout.has(("lat",)) or layout.has(headings.GRID)
    located = layout.has(headings.XYZ) or (needs_height and layout.has(("h",)))
    levelled = layout.has(("control", "physical_height"))
    if headings.LOCAL in names and not (layout.has(headings.COMPONENTS) if ends else located):
        return Message("The table holds local or UTM components, and geocentric X, Y and Z are needed.")
    if only_describes(layout):
        return None
    if is_partial_list(names, layout.header):
        missing = [n for group in headings.SETS if set(group) & set(names) for n in group if n not in names]
        return _missing(missing) if missing else None
    if not (ends or located or levelled or needs_height) and not layout.has(headings.CROSS_TERMS):
        return Message("The columns of this table are not recognised.")
    if twice := [name for name in layout.position if names.count(name) > 1]:
        return words.columns_twice(twice)
    needed = [name for group in headings.SETS if set(group) & set(layout.position) for name in group]
    needed += headings.COMPONENTS if ends and not planning else ()
    needed += ("from", "to") if layout.has(("dx",)) and not ends else ()
    needed += headings.SIGMAS if layout.has(("rxy",)) and not layout.has(("cxx",)) else ()
    needed += ("control",) if located else ()
    needed += ("h",) if needs_height and not levelled else ()
    needed += ("control_su",) if layout.has(("control_se",)) or layout.has(("control_plan",)) else ()
    needed += (
        headings.LOCAL_SIGMAS if layout.has(("control_su",)) and not layout.has(("control_plan",)) else ()
    )
    needed += headings.XYZ if layout.has(("control",)) and not (located or levelled or needs_height) else ()
    needed += headings.CROSS_TERMS if layout.has(("baseline_a",)) or layout.has(("control_a",)) else ()
    needed += headings.BASELINE_LINK if layout.has(("kxx",)) and not layout.has(("control_a",)) else ()
    if missing := [name for name in dict.fromkeys(needed) if name not in layout.position]:
        return _missing(missing)
    measured = headings.LENGTHS | headings.SQUARED
    if odd := [
        name for name, unit in layout.unit.items() if name in measured and unit in ("other", "degrees")
    ]:
        return words.not_lengths(odd)
    return None


def _missing(names: list[str]) -> Message:
    return Message("These columns are missing or not recognised: {names}.", names=names)


def only_describes(layout: Layout) -> bool:
    """A list of marks in words alone. Under unknown headings, numbers may well be their coordinates."""
    measured = headings.LENGTHS | headings.SQUARED | {"from", "to", "pair", "lat", "lon", *headings.GRID}
    is_wordy = not layout.position.keys() & measured and not any(map(is_data, layout.preview))
    return layout.has(("control", "description")) and is_wordy


def _noted(batch: Batch, layout: Layout) -> Layout:
    listing = [
        f"{column_letters(k)} = {name}"
        + (f" ({layout.unit[name]})" if layout.unit.get(name, "m") != "m" else "")
        for name, k in layout.position.items()
    ]
    if layout.guessed:
        batch.notes.append(Message("columns by position, as in the 13-column sheet"))
    batch.notes.append(Verbatim(", ".join(listing)))
    return layout


def holds_data(rows: Rows) -> bool:
    """Whether a worksheet is a table, rather than notes or a cover page."""
    return any(
        is_data(row)
        or any(names <= {recognise(cell).field for cell in row[:100]} for names in _TELLING)
        or heads_a_book({heading.name for heading in book_columns(row[:100])})
        for row in rows[:LONGEST_PREAMBLE]
    )
