"""Take a sheet's east and north off their map projection."""

import re

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.base.messages import Message
from adjust.geodesy import frames
from adjust.geodesy.coordinates import GRS80
from adjust.geodesy.projections import from_utm, zone_label
from adjust.model.known import StatedFrame
from adjust.readers.batch import Batch
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.numerals import UNITS, Unreadable

BRAZIL_ZONES, BRAZIL_SOUTH_FROM, BRAZIL_NORTH_TO = range(18, 26), 6.2e6, 0.6e6
"""In Brazil the northing shows the hemisphere."""
UTM_LIMITS = np.array([[-2e5, -1e6], [1.2e6, 1.1e7]])
"""East and north, with room for a zone that is stretched over its neighbour or over the equator."""
_ZONE = re.compile(r"(MC|CM)?\W*?([-−]?)(\d{1,3})(?:[.,]0*)?\s*[°º]?\s*(W(?:GR)?|O|E(?=.*[NS]))?\W*([A-Z]*)")
_HEMISPHERES = {
    **dict.fromkeys(["S", "SUL", "SOUTH", *"CDEFGHJKLM"], -1),
    **dict.fromkeys(["N", "NORTE", "NORTH", *"PQRTUVX"], 1),
}
"""With the letters of the latitude bands, but for S."""
_NO_ZONE = Message(
    "East and north need their zone. Add a column zone, such as 22S, or give the EPSG code in the option "
    "control_crs."
)


def read_projected(
    batch: Batch, cells: Cells, rows: Index, heights: Array, crs: str | None
) -> tuple[Array, Index, StatedFrame | None]:
    """Return latitude, longitude and height, each row's UTM zone if it states one, and the frame of `crs`."""
    projection = frames.projection(crs) if crs else None
    if not projection and not cells.layout.has(("zone",)):
        raise batch.refusal(0, _NO_ZONE)
    zoned = cells.filled("zone")[rows] | (projection is None)
    grid = np.c_[cells.numbers(h.GRID, rows), heights]
    unit = h.recognise(cells.heading("east")).unit
    metres_a_unit = projection.metres_a_unit if projection and not zoned.any() else 1.0
    if unit == "other" and metres_a_unit == 1:
        raise batch.refusal(
            0, Message("East and north are not in metres. Give their system in the option control_crs.")
        )
    grid[:, :2] *= UNITS[unit] / metres_a_unit if unit in UNITS else 1

    geodetic, zones = np.full((len(rows), 3), np.nan), np.zeros(len(rows), np.intp)
    readable = np.isfinite(grid).all(axis=1)
    if projection and (readable & ~zoned).any():
        geodetic[readable & ~zoned] = projection.geodetic(grid[readable & ~zoned])
    assumed: set[str] = set()
    for k in np.flatnonzero(zoned & readable):
        if not ((UTM_LIMITS[0] < grid[k, :2]) & (grid[k, :2] < UTM_LIMITS[1])).all():
            continue
        try:
            zones[k] = _zone(cells, rows[k], grid[k, 1], assumed)
            geodetic[k] = from_utm(grid[k], int(zones[k]), GRS80)
        except Unreadable as unreadable:
            cells.complain("zone", rows[k], unreadable.message)
            readable[k] = False
    for row in rows[readable & ~np.isfinite(geodetic[:, 0])]:
        outside = Message("This position is far outside its projection. Are east and north swapped?")
        cells.complain("east", row, outside)
    if assumed:
        in_brazil = Message(
            "The zone is not given in full, so it was taken to be in Brazil: {zones}.", zones=sorted(assumed)
        )
        batch.warn("zone_assumed", in_brazil)
    return geodetic, zones, StatedFrame(projection.frame, source="option") if projection else None


def _zone(cells: Cells, row: int, north: float, assumed: set[str]) -> int:
    """Read `22S`, or a central meridian and a hemisphere such as `-51 S`. Negative in the south."""
    typed, heading = cells.cell("zone", row), cells.heading("zone").upper()
    hemisphere = cells.cell("hemisphere", row) if cells.layout.has(("hemisphere",)) else ""
    unclear = Unreadable(
        Message("“{text}” is not a UTM zone with its hemisphere. Type it as 22S, or as -51 S.", text=typed)
    )
    match = _ZONE.fullmatch(f"{typed} {hemisphere}".strip().upper()[:40])
    if not match or (match[5] and match[5] not in _HEMISPHERES):
        raise unclear
    prefix, minus, digits, side, letters = match.groups()
    number, sign = int(digits), _HEMISPHERES.get(letters)
    in_portuguese, guessed = bool(re.match("FUSO|ZONA|MC|MERIDIANO", heading)), False
    if prefix or minus or side or re.match("MC|MERID|CENTRAL", heading):
        guessed = in_portuguese and not (minus or side)  # a Brazilian's 51 is 51° W
        number, rest = divmod(183 + (-number if minus or guessed or side in ("W", "WGR", "O") else number), 6)
        if rest or (guessed and number not in BRAZIL_ZONES):
            raise unclear
    if not sign and in_portuguese and number in BRAZIL_ZONES:
        sign, guessed = -1 if north > BRAZIL_SOUTH_FROM else 1 if north < BRAZIL_NORTH_TO else None, True
    if not sign or not 1 <= number <= 60:
        raise unclear
    if guessed:
        assumed.add(zone_label(sign * number))
    return sign * number
