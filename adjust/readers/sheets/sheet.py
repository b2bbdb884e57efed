"""Read the lists that share a sheet's rows: baselines, control, and covariances between them."""

import re

import numpy as np

from adjust.base.arrays import Array, Index, from_correlations, positive_definite, symmetric
from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.geodesy.coordinates import HIGHEST, to_geocentric
from adjust.geodesy.frames import registered
from adjust.model.known import Mark, StatedFrame, conflicting_control
from adjust.model.names import self_baseline
from adjust.model.options import Options
from adjust.readers.batch import Batch, Link, year_of
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.layout import Rows, column_letters, find_layout
from adjust.readers.sheets.numerals import angle, too_large

MOST_FRAMES = 5
"""Unknown names to look up: each search of the register takes a tenth of a second."""
_ROLES = {
    **dict.fromkeys(["", "control", "controle", "fixed", "fixo", "weighted", "ponderado"], "control"),
    **dict.fromkeys(["check", "verificação", "verificacao"], "check"),
    **dict.fromkeys(["approximate", "aproximado", "aproximada", "new", "novo", "nova"], "approximate"),
}
_NOT_FIXED = re.compile(r"(?i)float|flut|\bcod|cód|dgps|dgnss|aut[oô]n|single|partial|parcial|(not|não) fix")


def read_sheet(batch: Batch, rows: Rows, options: Options, planning: bool) -> None:
    layout = find_layout(batch, rows, options.columns, planning)
    cells = Cells(batch.file, rows, layout, options.decimal, batch.separator == ",")
    batch.is_sheet = True
    if not cells.overflowing:  # the other faults of a wrongly split row would only mislead
        _read_baselines(batch, cells, planning)
        _read_control(batch, cells)
        _read_links(batch, cells)
        _read_variance(batch, cells)
        _read_frames(batch, cells)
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
    if not (batch.starts or batch.marks or batch.links):
        raise batch.refusal(0, Message("The sheet has headings but no data. Fill in one baseline a row."))
    if cells.style.mark == ",":
        batch.notes.append(Message("decimal comma"))
    batch.notes.append(
        Message(
            "baselines: {baselines}, known stations: {known}",
            baselines=len(batch.starts),
            known=len(batch.marks),
        )
    )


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
    batch.covariances = _covariances(cells, rows, h.SIGMAS, h.COVARIANCES, h.CORRELATIONS)
    batch.sessions = cells.texts("session", rows, required=False)
    batch.groups = cells.texts("group", rows, required=False)
    batch.from_sigmas = not cells.filled(*h.COVARIANCES).any()
    batch.rows = cells.row_numbers[rows].tolist()
    if cells.layout.has(("solution",)):
        batch.report_unfixed(
            k for k, row in enumerate(rows) if _NOT_FIXED.search(cells.cell("solution", row))
        )
    if column := next((name for name in ("sx", "cxx") if cells.filled(name).any()), None):
        lacking = Message("The baseline has no sigmas. Fill them in, or choose weights by length.")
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


def _covariances(
    cells: Cells,
    rows: Index,
    sigmas: tuple[str, ...],
    terms: tuple[str, ...],
    correlations: tuple[str, ...] = (),
) -> Array:
    """Read each row's covariance from its terms, failing that from its sigmas; NaN if it has neither."""
    covariances = np.full((len(rows), 3, 3), np.nan)
    full = cells.filled(*terms)[rows]
    plain = cells.filled(*sigmas)[rows] & ~full
    if full.any():
        values = cells.numbers(terms, rows[full])
        wrong = (values <= 0) & np.array([True, False, False, True, False, True])
        cells.require(terms, rows[full], wrong, _not_positive)
        covariances[full] = symmetric(np.where(wrong, np.nan, values))
    if plain.any():
        deviations = cells.numbers(sigmas, rows[plain])
        cells.require(sigmas, rows[plain], deviations < 1e-14, _not_positive)
        coefficients = np.zeros_like(deviations)
        correlated = cells.filled(*correlations)[rows[plain]]
        if correlated.any():
            coefficients[correlated] = cells.numbers(correlations, rows[plain][correlated])
            cells.require(correlations, rows[plain], np.abs(coefficients) >= 1, _not_a_correlation)
        deviations[(deviations < 1e-14) | (np.abs(coefficients) >= 1)] = np.nan
        covariances[plain] = from_correlations(deviations, coefficients)
    for k in np.flatnonzero(np.isfinite(covariances).all(axis=(1, 2)) & ~positive_definite(covariances))[
        :100
    ]:
        names = terms if full[k] else correlations
        impossible = Message(
            "The covariance is impossible: {values} do not make a positive definite matrix. Check their "
            "order, signs and digits.",
            values=[f"{name} = {cells.cell(name, rows[k])}" for name in names],
        )
        cells.complain(names[int(full[k])], rows[k], impossible)
    return covariances


def _not_positive(text: str) -> Message:
    return Message("“{text}” cannot be a sigma or a variance. Type a value greater than zero.", text=text)


def _not_a_correlation(text: str) -> Message:
    return Message("“{text}” cannot be a correlation. Type a value between -1 and 1.", text=text)


def _read_control(batch: Batch, cells: Cells) -> None:
    rows = np.flatnonzero(
        cells.filled("control", *h.XYZ, *h.GEODETIC, *h.CONTROL_SIGMAS, *h.CONTROL_COVARIANCES)
    )
    if not len(rows) or not cells.layout.has(("control",)):
        return
    names = cells.texts("control", rows)
    typed_xyz = cells.filled(*h.XYZ)[rows] | (~cells.filled(*h.GEODETIC)[rows] & cells.layout.has(h.XYZ))
    xyz, geodetic = np.full((2, len(rows), 3), np.nan)
    if typed_xyz.any():
        xyz[typed_xyz] = cells.numbers(h.XYZ, rows[typed_xyz])
    if not typed_xyz.all():
        others = rows[~typed_xyz]
        heights = cells.numbers(("h",), others)
        cells.require(("h",), others, np.abs(heights) > HIGHEST, too_large)
        lat = cells.parsed("lat", others, lambda cell: angle(cell, latitude=True))
        lon = cells.parsed("lon", others, lambda cell: angle(cell, latitude=False))
        geodetic[~typed_xyz] = np.c_[lat, lon, heights]
        xyz[~typed_xyz] = to_geocentric(geodetic[~typed_xyz])
        if h.may_be_physical(heading := cells.heading("h")):
            assumed = Message(
                "The column “{heading}” was taken as the ellipsoidal height. If it is the height above sea "
                "level, every height is wrong by the geoid's, up to tens of metres. "
                "Head it “h” once you are sure.",
                heading=heading,
            )
            batch.warn("height_assumed", assumed)
    covariances = _covariances(cells, rows, h.CONTROL_SIGMAS, h.CONTROL_COVARIANCES)
    column = column_letters(cells.layout.position["control"])
    earlier: dict[str, Mark] = {}
    for k, role in enumerate(cells.texts("role", rows, required=False)):
        if role.casefold() not in _ROLES:
            unknown = Message("“{text}” is not a role. Type control, check or approximate.", text=role)
            cells.complain("role", rows[k], unknown)
        mark = Mark(
            names[k], xyz[k], _ROLES.get(role.casefold(), "control"), int(cells.row_numbers[rows[k]]),
            covariances[k] if np.isfinite(covariances[k]).all() else None, geodetic[k], column=column,
        )  # fmt: skip
        batch.marks.append(mark)
        first = earlier.setdefault(mark.name, mark) if mark.name and mark.role != "approximate" else mark
        if first is not mark and (conflict := conflicting_control(first, mark, batch.file)):
            cells.complain("control", rows[k], conflict)


def _read_frames(batch: Batch, cells: Cells) -> None:
    """A frame that is given once holds for the whole sheet. Otherwise each is that of its own row."""
    stated = {}
    strangers: set[str] = set()
    for row in np.flatnonzero(cells.filled("frame")):
        if len(strangers) < MOST_FRAMES and registered(name := cells.cell("frame", row)):
            epoch = year_of(cells.cell("epoch", row)) if cells.layout.has(("epoch",)) else None
            stated[int(cells.row_numbers[row])] = StatedFrame(name, epoch)
        else:
            strangers.add(cells.cell("frame", row))
    if strangers:
        unknown = Message(
            "These are not names of reference frames, and were not used: {names}.", names=sorted(strangers)
        )
        batch.warn("ignored_columns", unknown)
    only = next(iter(stated.values())) if len(set(stated.values())) == 1 and not strangers else None
    if stated:
        batch.marks = [mark._replace(frame=stated.get(mark.row, only)) for mark in batch.marks]
        batch.frames = set(stated.values()) if batch.starts else set()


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
    cells.require(("variance",), rows, values <= 0, _not_positive)
    cells.require(("variance",), rows, np.abs(values - values[0]) > 0, _second_variance)
    batch.variance = float(values[0, 0])


def _second_variance(text: str) -> Message:
    return Message("“{text}” differs from the a priori variance given above. Give it once.", text=text)
