"""Read a sheet's list of known stations: control in any of its forms, and benchmarks."""

import numpy as np

from adjust.base.arrays import Array, Index, rotated, transposed
from adjust.base.messages import Message
from adjust.geodesy.coordinates import HIGHEST, local_rotations, to_geocentric, to_geodetic
from adjust.geodesy.frames import registered
from adjust.model.known import Mark, StatedFrame, conflicting_control
from adjust.readers.batch import Batch, year_of
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.covariances import covariances_of
from adjust.readers.sheets.layout import column_letters
from adjust.readers.sheets.numerals import angle, too_large
from adjust.readers.sheets.projected import read_projected

HIGHEST_BENCHMARK = 9000.0
MOST_FRAMES = 5
"""Unknown names to look up: each search of the register takes a tenth of a second."""
_ROLES = {
    **dict.fromkeys(["", "control", "controle", "fixed", "fixo", "weighted", "ponderado"], "control"),
    **dict.fromkeys(["check", "verificação", "verificacao"], "check"),
    **dict.fromkeys(["approximate", "aproximado", "aproximada", "new", "novo", "nova"], "approximate"),
}


def read_control(batch: Batch, cells: Cells, crs: str | None) -> None:
    given = cells.filled(
        *h.XYZ, *h.GEODETIC, *h.GRID, *h.CONTROL_SIGMAS, *h.CONTROL_COVARIANCES, *h.LOCAL_SIGMAS
    )
    can_place = any(cells.layout.has((name,)) for name in ("x", "lat", "east"))
    rows = np.flatnonzero(given | (cells.filled("control") & ~cells.filled("physical_height")))
    if not len(rows) or not can_place or not cells.layout.has(("control",)):
        return
    names = cells.texts("control", rows)
    typed_xyz = cells.filled(*h.XYZ)[rows] | (~cells.filled(*h.GEODETIC)[rows] & cells.layout.has(h.XYZ))
    on_grid = ~typed_xyz & cells.layout.has(h.GRID)
    xyz, geodetic = np.full((2, len(rows), 3), np.nan)
    zones, frame = np.zeros(len(rows), np.intp), None
    if typed_xyz.any():
        xyz[typed_xyz] = cells.numbers(h.XYZ, rows[typed_xyz])
    if not typed_xyz.all():
        others = rows[~typed_xyz]
        heights = _ellipsoidal_heights(batch, cells, others)
        if on_grid.any():
            geodetic[on_grid], zones[on_grid], frame = read_projected(batch, cells, others, heights, crs)
        else:
            lat = cells.parsed("lat", others, lambda cell: angle(cell, latitude=True))
            lon = cells.parsed("lon", others, lambda cell: angle(cell, latitude=False))
            geodetic[~typed_xyz] = np.c_[lat, lon, heights]
        xyz[~typed_xyz] = to_geocentric(geodetic[~typed_xyz])
    covariances = _control_covariances(cells, rows, xyz)
    column = column_letters(cells.layout.position["control"])
    earlier: dict[str, Mark] = {}
    for k, role in enumerate(cells.texts("role", rows, required=False)):
        if role.casefold() not in _ROLES:
            unknown = Message("“{text}” is not a role. Type control, check or approximate.", text=role)
            cells.complain("role", rows[k], unknown)
        mark = Mark(
            names[k], xyz[k], _ROLES.get(role.casefold(), "control"), int(cells.row_numbers[rows[k]]),
            covariances[k] if np.isfinite(covariances[k]).all() else None, geodetic[k], column=column,
            frame=frame if on_grid[k] else None, zone=int(zones[k]),
        )  # fmt: skip
        batch.marks.append(mark)
        first = earlier.setdefault(mark.name, mark) if mark.name and mark.role != "approximate" else mark
        if first is not mark and (conflict := conflicting_control(first, mark, batch.file)):
            cells.complain("control", rows[k], conflict)


def _ellipsoidal_heights(batch: Batch, cells: Cells, rows: Index) -> Array:
    heights = cells.numbers(("h",), rows)
    cells.require(("h",), rows, np.abs(heights) > HIGHEST, too_large)
    if h.may_be_physical(heading := cells.heading("h")):
        assumed = Message(
            "The column “{heading}” was taken as the ellipsoidal height. If it is the height above sea "
            "level, every height is wrong by the geoid's, up to tens of metres. "
            "Head it “h” once you are sure.",
            heading=heading,
        )
        batch.warn("height_assumed", assumed)
    return heights


def _control_covariances(cells: Cells, rows: Index, xyz: Array) -> Array:
    """Geocentric, whether they were typed so or in east, north and up."""
    covariances = covariances_of(cells, rows, h.CONTROL_SIGMAS, h.CONTROL_COVARIANCES)
    local = cells.filled(*h.LOCAL_SIGMAS)[rows] & np.isnan(covariances[:, 0, 0])
    if local.any():
        rotations = local_rotations(to_geodetic(xyz[local]))
        covariances[local] = rotated(
            transposed(rotations), covariances_of(cells, rows[local], h.LOCAL_SIGMAS, ())
        )
        for row in rows[local][np.isnan(rotations[:, 0, 0]) & np.isfinite(xyz[local, 0])]:
            nowhere = Message("This station is not on the Earth's surface, so it has no east, north or up.")
            cells.complain(h.LOCAL_SIGMAS[0], row, nowhere)
    return covariances


def read_benchmarks(batch: Batch, cells: Cells) -> None:
    filled = np.flatnonzero(cells.filled("physical_height"))
    rows = filled[[cells.cell("physical_height", row) not in ("-", "–", "—") for row in filled]]
    if len(rows):
        heights = cells.numbers(("physical_height",), rows)
        cells.require(("physical_height",), rows, np.abs(heights) > HIGHEST_BENCHMARK, too_large)
        batch.benchmarks = list(zip(cells.texts("control", rows), heights[:, 0].tolist(), strict=True))


def read_frames(batch: Batch, cells: Cells) -> None:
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
        batch.marks = [mark._replace(frame=stated.get(mark.row, only) or mark.frame) for mark in batch.marks]
        batch.frames = set(stated.values()) if batch.starts else set()
