"""Read the lists that share a sheet's rows: baselines, measurements, control and cross-covariances."""

import re
from functools import partial

import numpy as np

from adjust.base.arrays import Index
from adjust.base.errors import InputError
from adjust.base.messages import CARRIED, OF_HEIGHTS, Message, Notice, Verbatim
from adjust.model.names import clean_name, self_baseline
from adjust.model.options import Options, field_of
from adjust.readers.batch import Batch, Link, PointList, uncalibrated
from adjust.readers.labels import method_of
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.base_rows import BaseRows, position_columns
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.covariances import covariances_of, not_positive
from adjust.readers.sheets.field_book import take_field_book
from adjust.readers.sheets.flags import NOT_FIXED
from adjust.readers.sheets.frames import read_frames
from adjust.readers.sheets.layout import Rows, find_layout, only_describes
from adjust.readers.sheets.shot_list import read_shots
from adjust.readers.sheets.stations import read_benchmarks, read_control, read_descriptions
from adjust.readers.sheets.unused import report_unused


def read_sheet(batch: Batch, whole: Rows, options: Options, planning: bool) -> None:
    batch.is_sheet = True
    if (rows := take_field_book(batch, whole, options, planning)) is None:
        return
    layout = find_layout(batch, rows, options.columns, planning)
    cells = Cells(batch.file, rows, layout, options.decimal, batch.separator == ",")
    read = partial(_read_cells, batch, cells, options, planning)
    found = BaseRows(cells) if position_columns(cells) and len(cells) and not cells.overflowing else None
    if not (found and (found.evidence or options.base)):
        read(None)
        return
    marked = {found.names[row] for row in np.flatnonzero(found.marked)}
    batch.undecided = PointList(
        set(found.names) - {""},
        {""} if found.columns else marked | set(found.named) - {""},
        found.evidence,
        layout.has(("role",)),
        lambda as_shots: read(found if as_shots else None),
    )


def _read_cells(batch: Batch, cells: Cells, options: Options, planning: bool, bases: BaseRows | None) -> None:
    """With `bases`, as RTK shots."""
    layout = cells.layout
    if bases:
        read_shots(batch, cells, bases, options)
    elif not cells.overflowing:  # the other faults of a wrongly split row would only mislead
        _read_baselines(batch, cells, planning)
        read_control(batch, cells, options.control_crs)
        read_benchmarks(batch, cells)
        read_descriptions(batch, cells)
        _read_links(batch, cells)
        _read_variance(batch, cells)
        read_frames(batch, cells)
        _read_reservations(batch, cells)
    if layout.guessed and _misplaced(batch, cells):
        misfit = Message("The headings are not recognised, and the data do not fit the 13-column sheet.")
        error = layout.unknown(batch, misfit)
        error.faults += cells.faults[:3]
        raise error
    if cells.faults:
        faults = [*cells.faults, *batch.unweighted.values()]
        raise InputError(
            *sorted(faults, key=lambda fault: (fault.row, len(fault.column or ""), fault.column or ""))
        )
    if not batch.holds_something and not only_describes(layout):  # descriptions may be left for later
        raise batch.refusal(0, Message("The sheet has headings but no data. Fill in one baseline a row."))
    if not bases:
        report_unused(batch, cells)
    if cells.notes:
        batch.notes.append(Message("notes under the table: {texts}", texts=cells.notes))
    if cells.style.mark == ",":
        batch.notes.append(Message("decimal comma"))
    if not bases:
        counts = {
            "baselines": len(batch.starts),
            "known": len({mark.row for mark in batch.known}),
        }
        batch.notes.append(Message("baselines: {baselines}, known stations: {known}", **counts))


def _misplaced(batch: Batch, cells: Cells) -> bool:
    """Whether columns taken by position hold something else: faults all down one, or sigmas like vectors."""
    columns = [fault.column for fault in cells.faults]
    if any(columns.count(column) >= max(2, 0.4 * min(len(cells), 30)) for column in set(columns)):
        return True
    deviations = np.sqrt(np.abs(batch.covariances.diagonal(axis1=1, axis2=2)))
    deviations = deviations[np.isfinite(deviations).all(axis=1)]
    typical = np.median(deviations, axis=0) if len(deviations) else np.zeros(3)
    return bool(typical.max() > max(1, 50 * typical.min()))


def _read_baselines(batch: Batch, cells: Cells, planning: bool) -> None:
    rows = np.flatnonzero(cells.filled("from", "to", "pair", *h.COMPONENTS, *h.SIGMAS, *h.COVARIANCES))
    if not len(rows):
        return
    if cells.layout.has(("from",)):
        batch.starts, batch.ends = cells.texts("from", rows), cells.texts("to", rows)
    else:
        batch.starts, batch.ends = _split_pairs(cells, rows)
    for k, (start, end) in enumerate(zip(batch.starts, batch.ends, strict=True)):
        if start == end != "":
            cells.complain("to" if cells.layout.has(("to",)) else "pair", rows[k], self_baseline(start))
    observed = cells.filled(*h.COMPONENTS)[rows] | (not planning)
    batch.vectors = np.full((len(rows), 3), np.nan)
    if observed.any():
        batch.vectors[observed] = cells.numbers(h.COMPONENTS, rows[observed])
    batch.covariances = covariances_of(cells, rows, h.SIGMAS, h.COVARIANCES, h.CORRELATIONS)
    batch.sessions = cells.texts("session", rows, required=False)
    batch.groups = cells.texts("group", rows, required=False)
    batch.from_sigmas = not cells.filled(*h.COVARIANCES).any()
    batch.reweighted = h.COMPUTED in cells.texts("weighting", rows[:1], required=False)
    batch.rows = cells.row_numbers[rows].tolist()
    batch.windows = cells.texts("window", rows, required=False) if cells.layout.has(("window",)) else []
    if cells.layout.has(("from_setup",)):
        labels = cells.texts("from_setup", rows, required=False)
        batch.start_sessions = {k: label for k, label in enumerate(labels) if label and batch.sessions[k]}
    if cells.layout.has(("antennas",)):
        batch.uncalibrated = [
            k for k, row in enumerate(rows) if cells.cell("antennas", row) == h.UNCALIBRATED
        ]
    if pairs := list(dict.fromkeys(f"{batch.starts[k]} → {batch.ends[k]}" for k in batch.uncalibrated)):
        batch.warn("no_antenna_model", uncalibrated(pairs), OF_HEIGHTS)
    if cells.layout.has(("solution",)):
        batch.report_unfixed(k for k, row in enumerate(rows) if NOT_FIXED.search(cells.cell("solution", row)))
        batch.methods = [method_of(cells.cell("solution", row)) for row in rows]
    if column := next((name for name in ("sx", "cxx") if cells.filled(name).any()), None):
        lacking = Message(
            "The baseline has no sigmas. Fill them in, or choose weights by length in {field}.",
            field=field_of("weights"),
        )
        for k in np.flatnonzero(~cells.filled(*h.SIGMAS, *h.COVARIANCES)[rows])[:100].tolist():
            batch.unweighted[k] = cells.fault(column, rows[k], lacking)


def _split_pairs(cells: Cells, rows: Index) -> tuple[list[str], list[str]]:
    """Split “A-B”. Clearer joints are tried first, since names hold hyphens too."""
    starts, ends = [], []
    for row, text in zip(rows, cells.texts("pair", rows), strict=True):
        splits = (re.split(joint, text) for joint in (r"-+>|→", r"[−–—]", r" - ", r"-"))
        names = next((parts for parts in splits if len(parts) > 1), [])
        if len(names) != 2:
            unclear = Message(
                "“{text}” does not split into two names in only one way. Write it as A -> B.", text=text
            )
            cells.complain("pair", row, unclear)
            names = ["", ""]
        starts.append(names[0].strip())
        ends.append(names[1].strip())
    return starts, ends


def _read_links(batch: Batch, cells: Cells) -> None:
    rows = np.flatnonzero(cells.filled(*h.BASELINE_LINK, *h.CONTROL_LINK, *h.CROSS_TERMS))
    if not len(rows):
        return
    blocks = cells.numbers(h.CROSS_TERMS, rows).reshape(-1, 3, 3)
    of_control = cells.filled(*h.CONTROL_LINK)[rows] | (not cells.layout.has(h.BASELINE_LINK))
    for columns, chosen in ((h.CONTROL_LINK, of_control), (h.BASELINE_LINK, ~of_control)):
        members: list[list] = [cells.texts(column, rows[chosen]) for column in columns]
        if columns is h.BASELINE_LINK:
            members = [
                [_position(cells, column, row, text) for row, text in zip(rows[chosen], texts, strict=True)]
                for column, texts in zip(columns, members, strict=True)
            ]
        batch.links += map(Link, *members, blocks[chosen], cells.row_numbers[rows[chosen]].tolist())


def _position(cells: Cells, column: str, row: int, text: str) -> int:
    if match := re.fullmatch(r"(\d{1,9})([.,]0*)?", text):
        return int(match[1]) - 1
    if text:
        cells.complain(column, row, Message("“{text}” is not the number of a baseline.", text=text))
    return 0


def _read_variance(batch: Batch, cells: Cells) -> None:
    rows = np.flatnonzero(cells.filled("variance"))
    if not len(rows):
        return
    values = cells.numbers(("variance",), rows)
    cells.require(("variance",), rows, values <= 0, not_positive)
    cells.require(("variance",), rows, np.abs(values - values[0]) > 0, _second_variance)
    batch.variance = float(values[0, 0])


def _read_reservations(batch: Batch, cells: Cells) -> None:
    """What an exported sheet keeps of its result, as `code: text`, since its rows no longer show it."""
    for text in cells.texts("reservation", np.flatnonzero(cells.filled("reservation"))):
        code, _, said = text.partition(": ")
        if said and code in CARRIED:
            batch.notices.append(Notice("carried_reservation", Verbatim(clean_name(said)), code))
    if any(notice.code == "carried_reservation" for notice in batch.notices):
        carried = Message(
            "The column reservation keeps the doubts of the result that this sheet was written from. Delete "
            "any that no longer holds."
        )
        batch.warn("carried_reservation", carried)


def _second_variance(text: str) -> Message:
    return Message("“{text}” differs from the a priori variance given above. Give it once.", text=text)
