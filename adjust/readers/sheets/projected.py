"""Take a sheet's east and north off their map projection."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from adjust.base.arrays import Array, Index, Mask
from adjust.base.messages import Message
from adjust.geodesy import register
from adjust.geodesy.coordinates import GRS80
from adjust.geodesy.projections import from_utm, zone_label
from adjust.model.known import StatedFrame
from adjust.model.options import field_of
from adjust.readers.batch import Batch
from adjust.readers.labels import ZONE_NAME
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.numerals import UNITS, Unreadable

BRAZIL_ZONES, BRAZIL_SOUTH_FROM, BRAZIL_NORTH_TO = range(18, 26), 6.2e6, 0.6e6
"""In Brazil the northing shows the hemisphere."""
SAME_PROJECTION = 0.01
"""Degrees: more than two datums differ by, and far less than two zones."""
UTM_LIMITS = np.array([[-2e5, -1e6], [1.2e6, 1.1e7]])
"""East and north, with room for a zone that is stretched over its neighbour or over the equator."""
_ZONE_WORDS = re.compile(r"[-−]?\d{1,3}(?:[.,]0*)?(?!\d)|[A-Z]+|\d+")
_SIDES = {
    **dict.fromkeys(["W", "WGR", "WG", "O", "OESTE", "WEST"], -1),
    **dict.fromkeys(["E", "EGR", "EAST"], 1),
}
_MERIDIAN_NAME = re.compile(
    r"(?i)\b(?:MC|meridiano central|central meridian)[ (°):=]*([-−]?\d{1,3}[°º ]*(?:W|O\b)?)"
)
_HEMISPHERE_NAME = re.compile(r"(?i)\bhemisf[ée]rio\W*(Sul|Norte)")
_FILLERS = ("UTM", "FUSO", "ZONA", "ZONE", "GR")
_HEMISPHERES = {
    **dict.fromkeys(["S", "SUL", "SOUTH", *"CDEFGHJKLM"], -1),
    **dict.fromkeys(["N", "NORTE", "NORTH", *"PQRTUVX"], 1),
}
"""With the letters of the latitude bands, but for S."""
_PROJECTION = field_of("control_crs")
_NO_ZONE = Message(
    "East and north need their zone. Add a column zone, such as 22S, or give the EPSG code in {field}.",
    field=_PROJECTION,
)
_SHEET_FOLLOWED = Message("Its zone is not that of {field}. The sheet was followed.", field=_PROJECTION)


def read_projected(
    batch: Batch, cells: Cells, rows: Index, heights: Array, crs: str | None
) -> tuple[Array, Index, StatedFrame | None]:
    """Return latitude, longitude and height, each row's UTM zone if it states one, and the frame of `crs`."""
    columns = [name for name in ("zone", "meridian") if cells.layout.has((name,))]
    own_crs = None if columns else _projection_named(cells)
    if own_crs and crs and register.system_named(own_crs) != register.system_named(crs):
        batch.warn("unused_option", _SHEET_FOLLOWED)
    projection = register.projection(code) if (code := own_crs or crs) else None
    in_text = None if columns or projection else _zone_in_text(cells)
    if not (projection or columns or in_text):
        raise batch.refusal(0, _NO_ZONE)
    zoned = cells.filled(*columns)[rows] | (projection is None)
    headings = " ".join([*map(cells.heading, columns), *(cells.remarks if in_text else ())])
    in_portuguese = bool(re.search(r"(?i)fuso|zona|\bm\.?c\b|meridiano", headings))
    grid = np.c_[cells.numbers(h.GRID, rows), heights]
    unit = h.recognise(cells.heading("east")).unit
    metres_a_unit = projection.metres_a_unit if projection and not zoned.any() else 1.0
    if unit == "other" and metres_a_unit == 1:
        raise batch.refusal(
            0, Message("East and north are not in metres. Give their system in {field}.", field=_PROJECTION)
        )
    grid[:, :2] *= UNITS[unit] / metres_a_unit if unit in UNITS else 1

    geodetic, zones = np.full((len(rows), 3), np.nan), np.zeros(len(rows), np.intp)
    readable = np.isfinite(grid).all(axis=1)
    if projection and (readable & ~zoned).any():
        geodetic[readable & ~zoned] = projection.geodetic(grid[readable & ~zoned])
    assumed: set[str] = set()
    inside = zoned & readable & ((UTM_LIMITS[0] < grid[:, :2]) & (grid[:, :2] < UTM_LIMITS[1])).all(axis=1)
    for typed, north, alike in _by_typed_zone(cells, rows, grid[:, 1], inside):
        try:
            zones[alike] = _zone(in_text or typed, in_portuguese, north, assumed)
            geodetic[alike] = from_utm(grid[alike], int(zones[alike[0]]), GRS80)
        except Unreadable as unreadable:
            for k in alike:
                cells.complain([*columns, "east"][0], rows[k], unreadable.message)
            readable[alike] = False
    for row in rows[readable & ~np.isfinite(geodetic[:, 0])]:
        outside = Message("This position is far outside its projection. Are east and north swapped?")
        cells.complain("east", row, outside)
    if projection and (zoned & readable).any():
        _report_other_projection(
            batch, geodetic[zoned & readable], projection.geodetic(grid[zoned & readable])
        )
    if assumed:
        in_brazil = Message(
            "The zone is not given in full, so it was taken to be in Brazil: {zones}.", zones=sorted(assumed)
        )
        batch.warn("zone_assumed", in_brazil)
    return geodetic, zones, StatedFrame(projection.frame, source="option") if projection else None


def _report_other_projection(batch: Batch, by_zone: Array, by_option: Array) -> None:
    if not np.allclose(by_zone[:, :2], by_option[:, :2], rtol=0, atol=SAME_PROJECTION):
        batch.warn("unused_option", _SHEET_FOLLOWED)


def _frame_cells(cells: Cells) -> list[str]:
    return list({cells.cell("frame", row) for row in np.flatnonzero(cells.given("frame"))})


def _projection_named(cells: Cells) -> str | None:
    """A GIS program's column of frames holds the whole system, such as EPSG:31982."""
    texts = _frame_cells(cells)
    code = register.registered(texts[0]) if len(texts) == 1 else None
    return code if code and register.is_projected(code) else None


def _by_typed_zone(
    cells: Cells, rows: Index, north: Array, chosen: Mask
) -> Iterator[tuple[dict[str, str], float, list[int]]]:
    """The `chosen` rows that are in one zone, with its cells by column and one of their northings."""
    columns = {}
    for name in ("zone", "meridian", "hemisphere"):
        if len(filled := np.flatnonzero(cells.filled(name))):  # what is given once holds for every row
            columns[name] = [
                cells.cell(name, filled[0] if len(filled) == 1 else row) for row in rows.tolist()
            ]
    band = np.digitize(north, [BRAZIL_NORTH_TO, BRAZIL_SOUTH_FROM]).tolist()
    groups = defaultdict(list)
    for k in np.flatnonzero(chosen).tolist():
        groups[(band[k], *(texts[k] for texts in columns.values()))].append(k)
    for (_, *texts), alike in groups.items():
        yield dict(zip(columns, texts, strict=True)), north[alike[0]], alike


def _zone_in_text(cells: Cells) -> dict[str, str]:
    texts = [cells.heading("east"), cells.heading("north"), *cells.remarks, *_frame_cells(cells)]
    typed: dict[str, str] = {}
    for name, pattern in (
        ("zone", ZONE_NAME),
        ("meridian", _MERIDIAN_NAME),
        ("hemisphere", _HEMISPHERE_NAME),
    ):
        named = {match[1].upper().replace(" ", "") for text in texts for match in pattern.finditer(text)}
        if len(named) > 1:
            return {}
        typed |= {name: named.pop()} if named else {}
    return typed if typed.keys() - {"hemisphere"} else {}


def _zone(typed: dict[str, str], in_portuguese: bool, north: float, assumed: set[str]) -> int:
    """Read `22S`, a central meridian such as `-51 S`, or both. Negative in the south."""
    text = " ".join(filter(None, typed.values()))
    unclear = Unreadable(
        Message("“{text}” is not a UTM zone with its hemisphere. Type it as 22S, or as -51 S.", text=text)
    )
    numbers, signs, guessed = set[int](), set[int](), False
    for column, cell in typed.items():
        words = [
            word for word in _ZONE_WORDS.findall(cell.upper()[:40].replace("º", " ")) if word not in _FILLERS
        ]
        is_meridian = column == "meridian"
        while words:
            word = words.pop(0)
            if word in ("MC", "CM"):
                is_meridian = True
            elif word[-1].isalpha():
                signs.add(_HEMISPHERES.get(word, 0))
            else:
                number = int(re.sub(r"[.,].*", "", word.replace("−", "-")))
                side = _side(words, is_meridian)
                if is_meridian or side or number < 0:
                    is_bare = in_portuguese and not (side or number < 0 or numbers)
                    west = side < 0 or (
                        not side and (in_portuguese or number < 0)
                    )  # a Brazilian's 51 is 51° W
                    number, rest = divmod(183 + (-abs(number) if west else number), 6)
                    guessed |= is_bare
                    if rest or (is_bare and number not in BRAZIL_ZONES):
                        raise unclear
                numbers.add(number)
                is_meridian = True  # as in 22 / 51
    if len(numbers) > 1:
        raise Unreadable(Message("The zone and the central meridian in “{text}” do not agree.", text=text))
    number = min(numbers, default=0)
    if not signs and in_portuguese and number in BRAZIL_ZONES:
        signs, guessed = {-1 if north > BRAZIL_SOUTH_FROM else 1 if north < BRAZIL_NORTH_TO else 0}, True
    if signs not in ({1}, {-1}) or not 1 <= number <= 60:
        raise unclear
    zone = signs.pop() * number
    if guessed:
        assumed.add(zone_label(zone))
    return zone


def _side(following: list[str], is_meridian: bool) -> int:
    """Take the W or E after a number. A lone E after a zone is a band of latitude."""
    word = following[0] if following else ""
    if word not in _SIDES or (word == "E" and not is_meridian and len(following) == 1):
        return 0
    return _SIDES[following.pop(0)]
