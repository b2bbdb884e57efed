"""Read a list of points as an RTK job: shots from bases that have their own rows, or their own columns."""

import re
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, first_of_each
from adjust.base.formula_guard import unguarded
from adjust.base.messages import BASE_IN_DOUBT, OF_HEIGHTS, UNRESOLVED, UNUSED, Message
from adjust.geodesy.coordinates import (
    FOOT,
    GRS80,
    HIGHEST,
    on_earth,
    plan_distances,
    to_geocentric,
    to_geodetic,
)
from adjust.geodesy.frames import named_frame
from adjust.model.bases import NEAR
from adjust.model.known import Mark, StatedFrame, on_ellipsoid
from adjust.model.names import clean_name
from adjust.model.options import Options
from adjust.readers.batch import Batch, SetUp, impossible_position
from adjust.readers.rtk.shots import Shot, is_fixed, set_shots
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.base_rows import BaseRows, height_column, position_columns
from adjust.readers.sheets.cells import DASHES, Cells
from adjust.readers.sheets.frames import read_frames
from adjust.readers.sheets.numerals import too_large
from adjust.readers.sheets.stations import control_covariances, geodetic_of
from adjust.readers.sheets.unused import report_beside_shots
from adjust.readers.sheets.vocabulary import plain

_MOUNT_POINT = re.compile(r"mount.?point|ponto de montagem")
_SYSTEM = re.compile(r"cs name")
_TIME = re.compile(r"averaging start|collection start|\b(date|data|time|hora|inicio)\b")
_DAY = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")


class _Job(NamedTuple):
    rows: Index
    """Those of the shots."""
    points: Array
    set_ups: list[SetUp]
    set_up_of: Index


def read_shots(batch: Batch, cells: Cells, found: BaseRows, options: Options) -> None:
    """Faults in the cells are left in `cells`."""
    read = _with_base_columns if found.columns else _with_base_rows
    rows, points, set_ups, set_up_of = read(batch, cells, found, options)
    names, stated = cells.texts("control", rows), found.has_sigmas[rows]
    covariances = np.zeros((len(rows), 3, 3))
    covariances[stated] = control_covariances(cells, rows[stated], points[stated]) * _unit(cells) ** 2
    if cells.faults:
        return
    vectors = points - np.array([set_up.position for set_up in set_ups]).reshape(-1, 3)[set_up_of]
    solutions, notes, sessions = (
        _texts(cells, name, rows) for name in ("solution", "description", "session")
    )
    numbers = cells.row_numbers[rows].tolist()
    names = [clean_name(name) for name in names]
    shots = map(Shot, names, set_up_of.tolist(), vectors, covariances, solutions, numbers, notes, sessions)
    set_shots(batch, set_ups, list(shots))
    if cells.layout.has(("group",)):
        group_of = dict(zip(numbers, _texts(cells, "group", rows), strict=True))
        batch.groups = [group_of[row] for row in batch.rows]
    _report_kind_of_height(batch, cells)
    read_beside = [_column(cells, heading) for heading in (_MOUNT_POINT, _SYSTEM, _TIME)]
    report_beside_shots(batch, cells, [*found.columns.values(), *read_beside])


def _texts(cells: Cells, name: str, rows: Index) -> list[str]:
    if not cells.layout.has((name,)):
        return [""] * len(rows)
    column = cells.column(cells.layout.position[name])
    tidy = {text: "" if text.strip() in DASHES else unguarded(text.strip()) for text in set(column)}
    return [tidy[column[row]] for row in rows.tolist()]


def _column(cells: Cells, heading: re.Pattern[str]) -> int | None:
    return next((k for k, cell in enumerate(cells.layout.header) if heading.search(plain(cell[:80]))), None)


def _under(cells: Cells, heading: re.Pattern[str], row: int) -> str:
    return "" if (column := _column(cells, heading)) is None else cells.column(column)[row].strip()


def _unit(cells: Cells) -> float:
    """Emlid Flow writes heights and RMS in the unit of the project, which only the system's name shows."""
    # The US survey foot is 2 ppm longer, which no difference of heights shows.
    return FOOT if re.search(r"\((ft|ftUS)\)", _under(cells, _SYSTEM, 0)) else 1.0


def _set_up(cells: Cells, name: str, position: Array, row: int, first_shot: int) -> SetUp:
    day = _DAY.search(_under(cells, _TIME, first_shot))
    is_network = _under(cells, _MOUNT_POINT, first_shot) not in ("", *DASHES)
    return SetUp(name, position, None, int(cells.row_numbers[row]), day[0] if day else "", is_network)


def _with_base_columns(batch: Batch, cells: Cells, found: BaseRows, options: Options) -> _Job:
    """Such a position is the one that the base sent, which is its antenna's."""
    of_bases = cells.with_columns(found.columns)
    has_base = np.logical_or.reduce([of_bases.given(name) for name in found.columns])
    _report_unmeasured(batch, found, np.flatnonzero(found.listed & ~has_base))
    rows = np.flatnonzero(found.listed & has_base)
    typed = zip(*(_texts(of_bases, name, rows) for name in ("of_base", *found.columns)), strict=True)
    number: dict[tuple[str, ...], int] = {}
    set_up_of = np.array([number.setdefault(base, len(number)) for base in typed], np.intp)
    firsts = rows[first_of_each(set_up_of)]
    points, frame = _placed(batch, cells, rows, options)
    positions = _placed(Batch(batch.file), of_bases, firsts, options)[0]  # its warnings would be the same
    set_ups = [
        _set_up(cells, clean_name(name), position, row, row)._replace(frame=frame)
        for (name, *_), position, row in zip(number, positions, firsts.tolist(), strict=True)
    ]
    return _Job(rows, points, set_ups, set_up_of)


def _with_base_rows(batch: Batch, cells: Cells, found: BaseRows, options: Options) -> _Job:
    """A base's row is a point like the others, so its height is its mark's."""
    every = np.arange(len(cells))
    base_named = np.array(found.named)
    is_base = found.chosen(options.base) & (base_named == "")
    for name in sorted(set(base_named.tolist()) - {""} - {found.names[row] for row in every[is_base]}):
        if name not in found.names:
            lacking = Message(
                "The base “{name}” has no row of its own. Add its position in the field.", name=name
            )
            raise batch.refusal(int(cells.row_numbers[(base_named == name).argmax()]), lacking)
        is_base[found.names.index(name)] = True  # perhaps a mark that was shot first, and is a shot still
    is_typed = found.unmeasured & ~np.array([is_fixed(text) for text in _texts(cells, "solution", every)])
    is_shot = found.listed & ~is_typed & (~is_base | (base_named != ""))
    _report_unmeasured(batch, found, every[is_typed & ~is_base])
    bases, rows = every[is_base], every[is_shot]
    xyz = np.full((len(cells), 3), np.nan)
    xyz[is_base | is_shot], frame = _placed(batch, cells, every[is_base | is_shot], options)

    names, set_up_of = [clean_name(name) for name in cells.texts("control", bases)], _latest(bases, rows)
    for name in set(base_named[rows].tolist()) - {""}:
        own, shots = np.flatnonzero(np.array(names) == name), base_named[rows] == name
        set_up_of[shots] = own[_latest(bases[own], rows[shots])]
    set_ups = []
    for k, (name, row) in enumerate(zip(names, bases.tolist(), strict=True)):
        set_up = _set_up(cells, name, xyz[row], row, next(iter(rows[set_up_of == k]), row))
        set_ups.append(set_up._replace(height=0.0, frame=frame, has_chosen_name=True))
    if len(rows) and not (cells.faults or any(found.named)):
        _report_unclear_order(batch, set_ups, set_up_of, is_late=rows[0] < bases[0])
    return _Job(rows, xyz[rows], set_ups, set_up_of)


def _latest(bases: Index, rows: Index) -> Index:
    """A shot belongs to the last base above it, or else to the first."""
    return np.maximum(np.searchsorted(bases, rows) - 1, 0)


def _report_unclear_order(batch: Batch, set_ups: list[SetUp], set_up_of: Index, is_late: bool) -> None:
    """A list that was sorted by name has lost the order in which it was measured."""
    idle = [k for k in range(len(set_ups)) if k not in set_up_of]
    # A base that is set again at once, on the same spot, only corrects itself.
    is_corrected = [
        k + 1 < len(set_ups) and plan_distances(set_ups[k].position, set_ups[k + 1].position) < NEAR
        for k in idle
    ]
    if len(set_ups) > 1 and (is_late or not all(is_corrected)):
        unclear = Message(
            "The order of the rows does not show which base each point was measured from ({names}). Each was "
            "given to the base above it. Put every base's row just above its shots, or add a column Base.",
            names=[set_up.name for set_up in set_ups],
        )
        batch.warn("base_assumed", unclear, UNRESOLVED)
    elif idle:
        replaced = Message(
            "These rows of a base are followed at once by another, which was used: {rows}.",
            rows=[set_ups[k].row for k in idle],
        )
        batch.warn("base_assumed", replaced, BASE_IN_DOUBT)


def _report_unmeasured(batch: Batch, found: BaseRows, rows: Index) -> None:
    if len(rows):
        typed = Message(
            "These points were typed in, or measured with no base, so they were left out: {names}.",
            names=[found.names[row] for row in rows],
        )
        batch.warn("ignored_records", typed, UNUSED)


def _placed(batch: Batch, cells: Cells, rows: Index, options: Options) -> tuple[Array, StatedFrame | None]:
    """Geocentric, on the ellipsoid of the frame that the list states."""
    zones, frame = np.zeros(len(rows), np.intp), None
    if position_columns(cells) == h.XYZ:
        xyz, geodetic = cells.numbers(h.XYZ, rows), np.full((len(rows), 3), np.nan)
        for row in rows[np.isfinite(xyz).all(axis=1) & ~on_earth(to_geodetic(xyz))].tolist():
            cells.complain("x", row, impossible_position(cells.cell("control", row)))
    else:
        column = (height_column(cells),)
        heights = cells.numbers(column, rows) * _unit(cells)
        cells.require(column, rows, np.abs(heights) > HIGHEST, too_large)
        geodetic, zones, frame = geodetic_of(batch, cells, rows, heights, options.control_crs)
        xyz = to_geocentric(geodetic)
    if not len(rows) or cells.faults:
        return xyz, frame
    # One job is in one frame, so the first row speaks for all.
    first = Mark("", xyz[0], "approximate", int(cells.row_numbers[rows[0]]), frame=frame, zone=int(zones[0]))
    labelled = Batch(batch.file, marks=[first], notices=batch.notices)
    read_frames(labelled, cells)
    frame = labelled.marks[0].frame
    if frame and frame.name and (ellipsoid := named_frame(frame.name).ellipsoid) != GRS80:
        xyz = on_ellipsoid(xyz, geodetic, zones, ellipsoid)
    return xyz, frame


def _report_kind_of_height(batch: Batch, cells: Cells) -> None:
    if _unit(cells) != 1:
        batch.notes.append(Message("heights and RMS in feet"))
    if position_columns(cells) == h.XYZ:
        return
    column = height_column(cells)
    if column != "h" or h.may_be_physical(cells.heading("h")):
        assumed = Message(
            "The column “{heading}” was taken as the ellipsoidal height. If it is the height above sea "
            "level, the points are off by the slope of the geoid from their base, centimetres in a "
            "kilometre, and by its whole height if the base has no control. Head it “h” once you are sure.",
            heading=cells.heading(column) or column,
        )
        batch.warn("height_assumed", assumed, OF_HEIGHTS)
