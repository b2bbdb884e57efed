"""Read a sheet's list of known stations: control in any of its forms, and benchmarks."""

import re

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.base.formula_guard import unguarded
from adjust.base.messages import FLOAT, OF_HEIGHTS, UNUSED, Message, Notice, Sentences, distance
from adjust.geodesy import sirgas
from adjust.geodesy.coordinates import HIGHEST, from_local_sigmas, local_rotations, to_geocentric, to_geodetic
from adjust.model.known import HEIGHT, PLAN, Mark, PartialMark, StatedFrame, conflicting_control
from adjust.readers.batch import CODE_SIGMA, FLOAT_SIGMA, Batch
from adjust.readers.sheets import flags
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import EMPTY, HIGHEST_BENCHMARK, Cells
from adjust.readers.sheets.covariances import SMALLEST_SIGMA, covariances_of, not_positive
from adjust.readers.sheets.layout import column_letters
from adjust.readers.sheets.numerals import angle, shows_hemisphere, too_large
from adjust.readers.sheets.partial_rows import (
    NEITHER,
    axes_of_rows,
    flagged_axes,
    has_position,
    partial_sigmas,
)
from adjust.readers.sheets.projected import read_projected
from adjust.readers.sheets.vocabulary import plain

_OF_SIGEF = re.compile(r"metodo.posicionamento")


def read_control(batch: Batch, cells: Cells, crs: str | None) -> None:
    rows = _rows_of_positions(batch, cells)
    if not len(rows):
        return
    names, axes = cells.texts("control", rows), axes_of_rows(cells, rows)
    roles = [
        "approximate" if own == NEITHER else role for role, own in zip(_roles(cells, rows), axes, strict=True)
    ]
    _report_free(batch, cells, names, roles)
    is_placed = has_position(cells)[rows] | (axes != HEIGHT)
    typed_xyz = cells.filled(*h.XYZ)[rows] | (
        ~cells.filled(*h.GEODETIC, *h.GRID)[rows] & cells.layout.has(h.XYZ)
    )
    xyz, geodetic = np.full((2, len(rows), 3), np.nan)
    zones, frame, heights = np.zeros(len(rows), np.intp), None, np.full(len(rows), np.nan)
    if typed_xyz.any():
        xyz[typed_xyz] = cells.numbers(h.XYZ, rows[typed_xyz])
        heights[typed_xyz] = to_geodetic(xyz[typed_xyz])[:, 2]
    if (needs_height := ~typed_xyz & (cells.given("h")[rows] | (axes != PLAN))).any():
        heights[needs_height] = _ellipsoidal_heights(batch, cells, rows[needs_height])[:, 0]
    if (others := ~typed_xyz & is_placed).any():
        on_the_ellipsoid = np.where(needs_height, heights, 0.0)[others]
        geodetic[others], zones[others], frame = geodetic_of(
            batch, cells, rows[others], on_the_ellipsoid, crs
        )
        xyz[others] = to_geocentric(geodetic[others])
    is_partial = np.isin(axes, (PLAN, HEIGHT))
    covariances = np.full((len(rows), 3, 3), np.nan)
    is_whole = ~is_partial | ~cells.filled(*h.LOCAL_SIGMAS, *h.PLAN_SIGMAS)[rows]
    covariances[is_whole] = control_covariances(cells, rows[is_whole], xyz[is_whole])
    column = column_letters(cells.layout.position["control"])
    earlier: dict[str, Mark] = {}
    for k, row in enumerate(rows):
        mark = Mark(
            names[k], xyz[k], roles[k], int(cells.row_numbers[row]),
            covariances[k] if np.isfinite(covariances[k]).all() else None, geodetic[k], column=column,
            orthometric=bool(np.isnan(heights[k]) and is_partial[k]), frame=None if typed_xyz[k] else frame,
            zone=int(zones[k]),
        )  # fmt: skip
        if cells.layout.has(("solution",)) and not batch.starts:  # beside baselines, the column is theirs
            mark = _by_solution(mark, cells.cell("solution", row))
        if is_partial[k] and (roles[k] != "approximate" or mark.orthometric or not is_placed[k]):
            covariance = covariances[k] if mark.covariance is None else mark.covariance
            deviations = partial_sigmas(cells, row, axes[k], xyz[k], covariance)
            partial = PartialMark(names[k], str(axes[k]), float(heights[k]), roles[k], deviations, mark.row)
            batch.hold_in_part(mark if is_placed[k] else None, partial)
            continue
        batch.marks.append(mark)
        first = earlier.setdefault(mark.name, mark) if mark.name and mark.role != "approximate" else mark
        if first is not mark and (conflict := conflicting_control(first, mark, batch.file)):
            cells.complain("control", row, conflict)


def _rows_of_positions(batch: Batch, cells: Cells) -> Index:
    """A benchmark may come with a latitude and longitude, which are of no use with no ellipsoidal height."""
    layout = cells.layout
    if not any(layout.has((name,)) for name in ("x", "lat", "east", "h")) or not layout.has(("control",)):
        return np.empty(0, np.intp)
    in_plan = cells.given("lat") | cells.given("lon") | cells.given("east") | cells.given("north")
    levelled = cells.given("physical_height") & ~cells.given("h") & ~cells.filled(*h.XYZ)
    levelled &= np.array(flagged_axes(cells, np.arange(len(cells))), "U7") != PLAN
    if len(rows := np.flatnonzero(levelled & in_plan)):
        unused = Message(
            "These stations have no ellipsoidal height, so they serve as benchmarks, and their positions are "
            "not held: {names}.",
            names=cells.texts("control", rows),
        )
        batch.warn("not_held", unused, UNUSED)
        orthometric = Message("The heights are orthometric, and ellipsoidal heights are needed.")
        batch.needs_control = None if layout.has(("h",)) else layout.unknown(batch, orthometric)
    sigmas = (*h.CONTROL_SIGMAS, *h.CONTROL_COVARIANCES, *h.LOCAL_SIGMAS, *h.PLAN_SIGMAS)
    has_figures = cells.filled(*h.XYZ, *h.GEODETIC, *h.GRID, *sigmas)
    only_described = _described(batch, cells) & ~has_figures & ~cells.filled("role")
    if len(rows := np.flatnonzero(only_described & ~levelled)):
        batch.notes.append(
            Message("described, with no coordinates: {names}", names=cells.texts("control", rows))
        )
    rows = np.flatnonzero((cells.filled("control") | has_figures) & ~levelled & ~only_described)
    if len(rows) and layout.has(("physical_height",)) and not (layout.has(h.XYZ) or layout.has(("h",))):
        for row in rows[~cells.given("physical_height")[rows]].tolist():
            cells.complain("physical_height", row, EMPTY)
        return rows[cells.given("physical_height")[rows]]
    return rows


def _roles(cells: Cells, rows: Index) -> list[str]:
    """In a column that only marks some stations as held, the blank ones are not."""
    texts = cells.texts("role", rows, required=False)
    roles = {text: flags.role_of(text) for text in set(texts)}
    if {"f", "F"} & roles.keys() and not {"l", "L"} & roles.keys():  # in English it could be fixed or free
        roles |= {"f": None, "F": None}
    roles[""] = "approximate" if "control" in roles.values() and _is_inferred(cells) else "control"
    for row, text in zip(rows, texts, strict=True):
        if not roles[text]:
            unknown = Message("“{text}” is not a role. Type control, check or approximate.", text=text)
            cells.complain("role", row, unknown)
    return [roles[text] or "control" for text in texts]


def _report_free(batch: Batch, cells: Cells, names: list[str], roles: list[str]) -> None:
    free = [name for name, role in zip(names, roles, strict=True) if role == "approximate"]
    if free and _is_inferred(cells):
        not_held = Message(
            "By the column “{heading}”, these stations are not held: {names}.",
            heading=cells.heading("role"),
            names=free,
        )
        batch.warn("not_held", not_held)


def _is_inferred(cells: Cells) -> bool:
    """Whether the column of roles was known by its cells, and not by its heading."""
    return cells.layout.has(("role",)) and h.recognise(cells.heading("role") or "role").field != "role"


def _by_solution(mark: Mark, solution: str) -> Mark:
    if not flags.NOT_FIXED.search(solution):
        return mark
    unfixed = Message(
        "Its position is from a solution that is not fixed ({solution}), so it may be decimetres off, "
        "or more.",
        solution=solution,
    )
    if mark.covariance is None:
        sigma = CODE_SIGMA if flags.FROM_CODE.search(solution) else FLOAT_SIGMA
        unfixed = Sentences(unfixed, Message("It was given a sigma of {sigma}.", sigma=distance(sigma)))
        mark = mark._replace(covariance=sigma**2 * np.eye(3))
    return mark._replace(doubts=(Notice("not_fixed", unfixed, FLOAT),))


def geodetic_of(
    batch: Batch, cells: Cells, rows: Index, heights: Array, crs: str | None
) -> tuple[Array, Index, StatedFrame | None]:
    if cells.layout.has(h.GRID):
        return read_projected(batch, cells, rows, heights, crs)
    lat = cells.parsed("lat", rows, lambda cell: angle(cell, True, cells.heading("lat")))
    lon = cells.parsed("lon", rows, lambda cell: angle(cell, False, cells.heading("lon")))
    geodetic = np.c_[lat, lon, heights]
    for k in np.flatnonzero((lon > 0) & (lon < 180)):
        typed = cells.cell("lon", rows[k])
        half_marked = shows_hemisphere(cells.cell("lat", rows[k])) and not shows_hemisphere(typed)
        if half_marked and typed[0] != "+" and sirgas.in_use_at(geodetic[[k]] * [1, -1, 1]):
            unsigned = Message(
                "The longitude “{text}” has no hemisphere, though its latitude has. Add W or E.", text=typed
            )
            cells.complain("lon", rows[k], unsigned)
    return geodetic, np.zeros(len(rows), np.intp), None


def _ellipsoidal_heights(batch: Batch, cells: Cells, rows: Index) -> Array:
    heights = cells.numbers(("h",), rows)
    cells.require(("h",), rows, np.abs(heights) > HIGHEST, too_large)
    is_sigef = any(_OF_SIGEF.fullmatch(plain(cell)) for cell in cells.layout.header)  # whose Z is ellipsoidal
    if h.may_be_physical(heading := cells.heading("h")) and not is_sigef:
        assumed = Message(
            "The column “{heading}” was taken as the ellipsoidal height. If it is the height above sea "
            "level, every height is wrong by the geoid's, up to tens of metres. "
            "Head it “h” once you are sure.",
            heading=heading,
        )
        batch.warn("height_assumed", assumed, OF_HEIGHTS)
    return heights


def control_covariances(cells: Cells, rows: Index, xyz: Array) -> Array:
    """Geocentric, whether they were typed so or in east, north and up."""
    covariances = covariances_of(cells, rows, h.CONTROL_SIGMAS, h.CONTROL_COVARIANCES)
    names = h.LOCAL_SIGMAS if cells.layout.has(h.LOCAL_SIGMAS) else h.PLAN_SIGMAS
    local = cells.filled(*names)[rows] & np.isnan(covariances[:, 0, 0])
    if local.any():
        rotations = local_rotations(to_geodetic(xyz[local]))
        deviations = cells.numbers(names, rows[local])
        cells.require(names, rows[local], deviations < SMALLEST_SIGMA, not_positive)
        if names is h.PLAN_SIGMAS:
            deviations = deviations[:, [0, 0, 1]] / np.sqrt([2, 2, 1])
        covariances[local] = from_local_sigmas(rotations, deviations)
        for row in rows[local][np.isnan(rotations[:, 0, 0]) & np.isfinite(xyz[local, 0])]:
            nowhere = Message("This station is not on the Earth's surface, so it has no east, north or up.")
            cells.complain(names[0], row, nowhere)
    return covariances


def _repeats_the_ellipsoidal(cells: Cells, rows: Index) -> bool:
    """A receiver with no geoid model fills in its Elevation so."""
    return cells.layout.has(("h",)) and all(
        cells.cell("h", row) == cells.cell("physical_height", row) for row in rows
    )


def read_benchmarks(batch: Batch, cells: Cells) -> None:
    rows = np.flatnonzero(cells.given("physical_height"))
    if len(rows) and _repeats_the_ellipsoidal(cells, rows):
        same = Message(
            "The column “{heading}” repeats the ellipsoidal heights, so it was not taken as heights above "
            "sea level.",
            heading=cells.heading("physical_height"),
        )
        batch.warn("ignored_columns", same)
    elif len(rows):
        heights = cells.numbers(("physical_height",), rows)
        cells.require(("physical_height",), rows, np.abs(heights) > HIGHEST_BENCHMARK, too_large)
        batch.benchmarks = list(zip(cells.texts("control", rows), heights[:, 0].tolist(), strict=True))


def _described(batch: Batch, cells: Cells) -> Mask:
    """A column that runs on beside baselines with no mark's name describes those, and no mark."""
    rows, named = cells.given("description"), cells.filled("control")
    return np.zeros_like(rows) if batch.starts and not named[rows].all() else rows & named


def read_descriptions(batch: Batch, cells: Cells) -> None:
    if len(rows := np.flatnonzero(_described(batch, cells))):
        texts = [unguarded(cells.cell("description", row)) for row in rows]
        batch.descriptions = list(zip(cells.texts("control", rows), texts, strict=True))
