"""Tell the user of the columns that were not used, and set apart those that could change a coordinate."""

import re

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Mask
from adjust.base.messages import UNUSED, Message, distance
from adjust.geodesy.coordinates import GRS80, Ellipsoid, to_geocentric, to_geodetic
from adjust.geodesy.frames import LEGAL, named_frame
from adjust.geodesy.projections import on_grid, own_zones
from adjust.model.known import Mark
from adjust.readers.batch import Batch
from adjust.readers.labels import FRAME_NAME, year_of
from adjust.readers.sheets import flags
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import DASHES, Cells
from adjust.readers.sheets.frames import MOST_FRAMES
from adjust.readers.sheets.layout import column_letters
from adjust.readers.sheets.numerals import UNITS, Unreadable, angle
from adjust.readers.sheets.vocabulary import plain, wording_of

SAME_PLACE = 0.01
"""Metres by which two forms of one position may differ, besides their rounding."""
METRES_A_DEGREE = 111_000
MOST_CHECKED = 200
"""Rows. A second list of positions that agrees so far is the same list."""
_POSITION = (*h.XYZ, *h.GEODETIC, *h.GRID)
_DECIMAL_YEAR = re.compile(r"(19[89]|20\d)\d[.,]\d{1,4}")
_LIKE_A_SIGMA = re.compile(r"[± ]*\d[.,]\d+ ?[cm]?m?")
_ABOUT_A_DISTANCE = re.compile(r"(?i)\b(aproximadamente|approximately|approx\.?) (a )?\d")
"""In “approximately 20 m from the gate” it is not the coordinates that are rough."""
_HARMLESS_NUMBERS = re.compile(
    r"dop\b|\bant|bastao|\bpole|pilar|pillar|escala|scale|fa[ct]+or|\bk\b|converg|ondul|undul|geoid|^n\b"
    r"|durac|duration|tempo|time|hora|hour|\bage\b|\bidade|laten|ratio|razao|\bdist|compri|length|area"
    r"|perim|tilt|inclinacao|\bvers|\bkm\b|item|ordem|order"
)
"""What a list of control may tell of a station in small numbers, with no bearing on its position."""


def report_unused(batch: Batch, cells: Cells) -> None:
    layout = cells.layout
    # A description is only printed, so whatever it says of a position is as unused as any other remark.
    acted_on = [k for name, k in layout.position.items() if name != "description"]
    printed = layout.position.get("description") if batch.descriptions else None
    unused = [k for k, cell in enumerate(layout.header) if cell and k not in acted_on]
    of_marks = np.isin(cells.row_numbers, [mark.row for mark in batch.marks])
    telling = [
        k
        for k in unused
        if (
            _casts_doubt(batch, cells, of_marks) if k == printed else _could_matter(batch, cells, k, of_marks)
        )
    ]
    _report_columns(batch, cells, telling, [k for k in unused if k not in (*telling, printed)])
    _report_second_positions(batch, cells, of_marks)
    if layout.has(("solution",)):
        _report_rejected(batch, cells)


def report_beside_shots(batch: Batch, cells: Cells, also_read: list[int | None]) -> None:
    """A controller exports dozens of columns, so the harmless ones are only noted."""
    read = {*cells.layout.position.values(), *also_read}
    values = {
        k: {text.strip() for text in cells.column(k)} - {"", *DASHES}
        for k, heading in enumerate(cells.layout.header)
        if heading and k not in read
    }

    def could_matter(column: int) -> bool:
        heading = cells.layout.header[column][:80]
        is_offset = "measurement" in wording_of(heading).meanings and not _HARMLESS_NUMBERS.search(
            plain(heading)
        )
        is_applied = any(re.search(r"[1-9]", value) for value in values[column])
        return (is_offset and is_applied) or flags.rule_some_out(sorted(values[column])[:MOST_CHECKED])

    telling = list(filter(could_matter, values))
    _report_columns(batch, cells, telling, [])
    if others := [cells.layout.header[k] for k in values if values[k] and k not in telling]:
        batch.notes.append(words.columns_not_used(others))


def _report_columns(batch: Batch, cells: Cells, telling: list[int], harmless: list[int]) -> None:
    def listed(columns: list[int]) -> list[str]:
        return [f"{column_letters(k)} ({cells.layout.header[k]})" for k in columns]

    if telling:
        matters = Message(
            "These columns could change the coordinates, and were not used: {names}. To use one, give it a "
            "heading of the example sheet, or act on it in the options.",
            names=listed(telling),
        )
        batch.warn("ignored_columns", matters, UNUSED)
    if harmless:
        batch.warn(
            "ignored_columns", Message("These columns were not used: {names}.", names=listed(harmless))
        )


def _casts_doubt(batch: Batch, cells: Cells, of_marks: Mask) -> bool:
    """Whether the description of a known station tells against its coordinates."""
    texts = {cells.cell("description", row) for row in np.flatnonzero(of_marks)} - {"", *DASHES}
    values = sorted(_ABOUT_A_DISTANCE.sub("", text) for text in texts)[:MOST_CHECKED]
    if flags.rule_some_out(values):
        return True
    return bool(values) and _could_change_control(batch.marks, "description", values)


def _could_matter(batch: Batch, cells: Cells, column: int, of_marks: Mask) -> bool:
    texts = cells.column(column)
    filled = np.array([text.strip() not in ("", *DASHES) for text in texts], bool)
    if not filled.any():
        return False
    values = list({text.strip() for text in texts} - {""})[:MOST_CHECKED]
    heading = cells.layout.header[column][:80]
    meanings = wording_of(heading).meanings
    if len(heading) > 2 and meanings & {"velocity", "measurement"}:
        return True
    if flags.rule_some_out(values):
        return True
    if meanings & {"switch", "solution", "fixed"} and len(values) + (not filled.all()) > 1:
        return any(len(value) < 12 for value in values)
    if not of_marks[filled].all() and batch.starts:  # it describes the baselines
        return bool(meanings & {"covariance", "correlation"} and meanings & {"xy", "xz", "yz"})
    values = [value for value in values if value not in DASHES]
    return _could_change_control(batch.marks, heading, values)


def _could_change_control(marks: list[Mark], heading: str, values: list[str]) -> bool:
    meanings, field = wording_of(heading).meanings, h.recognise(heading).field
    if any(map(flags.ROUGH.search, values)) or flags.holds_only_some(values):
        return True
    if meanings == {"control"} and len(values) > 1:
        return True
    if marks and _name_another_frame(marks, values, may_be_codes=field == "frame"):
        return True
    if "switch" in meanings and {"2", "5"} & set(values):  # how RTKLIB and NMEA mark a float solution
        return True
    is_unweighted = any(mark.covariance is None for mark in marks)
    if meanings & {"sigma", "variance", "covariance"}:
        return is_unweighted and any(re.match(r"\W*\d", value) for value in values)
    if "epoch" in meanings:
        return any(map(year_of, values))
    if field or _HARMLESS_NUMBERS.search(plain(heading)):
        return field == "physical_height"
    # Under a heading that we do not know, the numbers alone can tell of an epoch or a sigma.
    return all(map(_DECIMAL_YEAR.fullmatch, values)) or (
        is_unweighted and all(map(_LIKE_A_SIGMA.fullmatch, values))
    )


def _name_another_frame(marks: list[Mark], values: list[str], may_be_codes: bool) -> bool:
    names = {match[0].replace("_", " ") for value in values for match in FRAME_NAME.finditer(value)}
    names |= set(values if may_be_codes else ())
    frames = [frame for name in sorted(names)[:MOST_FRAMES] if (frame := named_frame(name)).is_registered]
    used = {named_frame(s.name).family if s and s.name else LEGAL.family for s in {m.frame for m in marks}}
    return any(frame.family not in used and not frame.is_vague for frame in frames)


def _report_rejected(batch: Batch, cells: Cells) -> None:
    texts = cells.column(cells.layout.position["solution"])
    words = {text for text in set(texts) if flags.NOT_IN_USE.search(text)}
    words |= set() if batch.starts else set(filter(flags.is_against_holding, set(texts)))
    if words:
        used = Message(
            "These rows are marked “{words}”, and were used all the same: {rows}. Delete or exclude them.",
            words=sorted(words),
            rows=[int(row) for row, text in zip(cells.row_numbers, texts, strict=True) if text in words],
        )
        batch.warn("ignored_columns", used, UNUSED)


def _report_second_positions(batch: Batch, cells: Cells, of_marks: Mask) -> None:
    """A list often gives each station in two forms, of which one is used. The other must agree with it."""
    found = [h.recognise(cell) for cell in cells.layout.header]
    read_as = {k: name for name, k in cells.layout.position.items()}
    columns = {
        k: name for k, heading in enumerate(found) if (name := read_as.get(k, heading.field)) in _POSITION
    }
    whole = {
        name
        for form in (h.XYZ, ("lat", "lon"), h.GRID)
        if set(form) <= set(columns.values())
        for name in form
    }
    # A lone N is the geoid's height, and a loose Ht the antenna's.
    columns = {
        k: name for k, name in columns.items() if name in whole or (name == "h" and _is_sure(cells, k))
    }
    if len(columns) <= 3:
        return
    place = {number: row for row, number in enumerate(cells.row_numbers.tolist())}
    worst: dict[str, float] = {}
    for mark in batch.marks[:MOST_CHECKED]:
        forms = _forms_of(mark)
        for k, name in columns.items():
            is_side_list = batch.starts and k not in read_as and any(np.array(cells.column(k))[~of_marks])
            if not is_side_list and (miss := _miss(cells, k, place[mark.row], name, forms, found[k])):
                worst[mark.name] = max(miss, worst.get(mark.name, 0.0))
    if worst:
        differ = Message(
            "These stations are given in two forms that differ by up to {apart}: {names}. X, Y and Z were "
            "taken before latitude and longitude, and those before east and north.",
            apart=distance(max(worst.values())),
            names=list(worst),
        )
        batch.warn("second_position", differ, UNUSED)


def _is_sure(cells: Cells, column: int) -> bool:
    heading = cells.layout.header[column]
    is_plain = not h.recognise(heading).looseness or "ellipsoidal" in wording_of(heading).meanings
    return is_plain and not h.may_be_physical(heading)


def _forms_of(mark: Mark) -> dict[str, Array]:
    """Each coordinate that the position has. East and north come for its own zone and the two beside it."""
    ellipsoid: Ellipsoid = named_frame(mark.frame.name).ellipsoid if mark.frame and mark.frame.name else GRS80
    typed = mark.geodetic is not None and np.isfinite(mark.geodetic).all()
    geodetic = mark.geodetic if typed and mark.geodetic is not None else to_geodetic(mark.xyz, ellipsoid)
    xyz = to_geocentric(geodetic, ellipsoid) if typed else mark.xyz
    own = int(own_zones(geodetic[None])[0])
    zones = np.array([zone if own and 1 <= abs(zone) <= 60 else 0 for zone in (own, own - 1, own + 1)])
    grid = on_grid(np.tile(geodetic, (3, 1)), zones, GRS80 if mark.zone else ellipsoid)
    return dict(zip(_POSITION, [*xyz[:, None], *geodetic[:, None], *grid.T], strict=True))


def _miss(cells: Cells, column: int, row: int, name: str, forms: dict[str, Array], found: h.Heading) -> float:
    """In metres, or 0 if the cell agrees as far as its digits go."""
    text = cells.column(column)[row].strip()
    decimals = re.search(r"[.,](\d+)\D*$", text)
    step = 10.0 ** -len(decimals[1]) if decimals else 1.0
    try:
        if name in ("lat", "lon"):
            value = angle(text, name == "lat", cells.layout.header[column])
            off = np.abs((forms[name] - value + 180) % 360 - 180) * METRES_A_DEGREE
            step *= METRES_A_DEGREE / 60 ** (len(re.findall(r"\d+(?:[.,]\d+)?", text)) - 1)
        else:
            value, unit = cells.style.number(text)
            off = np.abs(forms[name] - value * UNITS.get(unit or found.unit or "m", 1.0))
    except Unreadable:
        return 0.0
    least = float(np.nanmin(off)) if np.isfinite(off).any() else 0.0
    return least if least > SAME_PLACE + step else 0.0
