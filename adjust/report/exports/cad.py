"""The network as a DXF drawing, in a projected system."""

import io
import math
import re
import textwrap
from typing import Any

import numpy as np

from adjust.analysis.delivery import utm_of
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, Index, first_of_each, lengths, places_of
from adjust.base.messages import Message, Sentences, Verbatim, format_number
from adjust.base.runtime import progress
from adjust.core.graph import pair_keys
from adjust.core.precision import Ellipses
from adjust.geodesy import projections, register
from adjust.report.delivery import frame_label
from adjust.report.figures import labels
from adjust.report.figures.network_map import network_map
from adjust.report.parcel import in_a_sentence

LAYERS = {
    "CONTROL": 1,
    "STATIONS": 5,
    "NAMES": 7,
    "HEIGHTS": 8,
    "BASELINES": 9,
    "ELLIPSES": 4,
    "NOTES": 7,
    "LEADERS": 8,
    "PERIMETER": 6,
}
"""With their colours. The names are the same in every language, so that a CAD template can rely on them."""
SIGHTS_COLOUR = 30
TEXT_SHARE, TEXTS_BETWEEN_MARKS = 1 / 90, 25
"""A text's height is that share of the drawing, or less where the marks are close together."""
SMALLEST_TEXT = 0.01
SMALLER, LINE_GAP = 0.7, 0.5
"""Of a name's height, which is also about a letter's width: the second line, and the space above it."""
NOTE_LETTERS = 110
_PLAINER = str.maketrans(
    {
        "\u202f": " ",
        "σ": "sigma ",
        "χ": "chi",
        "τ": "tau",
        "Δ": "delta ",
        "→": "->",
        "−": "-",
        "′": "'",
        "″": '"',
    }
    | {"“": '"', "”": '"', "’": "'", "…": "...", "–": "-", "—": "-"}
)
"""The file is in Windows-1252, and many programs show any other sign as its code, or as a box."""
METRES = 6
"""DXF's code for the unit."""


def can_draw(analysis: Analysis) -> bool:
    return _has_own_grid(analysis) or projections.fit_one_grid(
        analysis.utm.zone[analysis.selection.determined[:, 0]]
    )


def _has_own_grid(analysis: Analysis) -> bool:
    return bool(analysis.options.crs and register.is_projected(analysis.options.crs))


def grid_of(analysis: Analysis) -> tuple[Array, bool]:
    """East and north, and whether they are in metres."""
    if (moved := analysis.transformed) and _has_own_grid(analysis):
        east_first = [1, 0] if moved.axes[0][0].startswith(("North", "South")) else [0, 1]
        return moved.coordinates[:, east_first], moved.axes[0][1] == "metre"
    utm = utm_of(analysis.fit, one_zone=True)
    return np.c_[utm.east, utm.north], True


def system_of(analysis: Analysis) -> Message:
    """The name of that grid. Every result page asks for it, so it projects nothing."""
    if (moved := analysis.transformed) and _has_own_grid(analysis):
        return Message("{name} ({code}), {frame}.", name=moved.name, code=moved.code, frame=moved.frame.label)
    zone = projections.zone_label(projections.commonest_zone(analysis.utm.zone))
    return Message("UTM {zone}, {frame}.", zone=zone, frame=frame_label(analysis.selection.frame))


def heights_of(analysis: Analysis) -> tuple[Array, Message, str]:
    """Physical if every station has one, else ellipsoidal. With their name and their symbol."""
    if (found := analysis.heights) and np.isfinite(found.physical[analysis.selection.determined[:, 1]]).all():
        return found.physical, found.name, "H"
    kind = words.ELLIPSOIDAL_HEIGHT
    if _has_own_grid(analysis):  # which may stand on another ellipsoid
        kind = Message("{height} in {frame}", height=kind, frame=frame_label(analysis.selection.frame))
    return analysis.fit.where_determined(analysis.fit.geodetic[:, 2], plan=False), kind, "h"


def to_dxf(analysis: Analysis, lang: str) -> bytes:
    import ezdxf

    selection, parcel = analysis.selection, analysis.perimeter
    grid, in_metres = grid_of(analysis)
    heights, kind, symbol = heights_of(analysis)
    placed = np.flatnonzero(selection.determined[:, 0])  # the stations are numbered among these from here on
    grid, heights, place = grid[placed], heights[placed], places_of(placed, len(grid))
    points, extent = np.c_[grid, np.nan_to_num(heights)].tolist(), max(float(np.ptp(grid, axis=0).max()), 1.0)
    start, end = (place[ends] for ends in selection.links)
    lines = np.sort(first_of_each(pair_keys(len(place), *selection.links)))
    lines = lines[(start[lines] >= 0) & (end[lines] >= 0)]
    start, end = start[lines], end[lines]
    sizes = _text_heights(grid, start, end, extent)

    drawing = ezdxf.new("R2004", units=METRES if in_metres else 0)
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 34, float(np.median(sizes)) / 2
    drawing.styles.get("Standard").dxf.font = "arial.ttf"  # the default font lacks accents
    for name, colour in LAYERS.items():
        drawing.layers.add(name, color=colour)
    space = drawing.modelspace()
    control = set(place[np.r_[selection.control, selection.partial.tying(in_plan=True)]].tolist())
    for station, point in enumerate(points):
        space.add_point(point, dxfattribs={"layer": "CONTROL" if station in control else "STATIONS"})
    if len(selection.measured):
        drawing.layers.add("MEASUREMENTS", color=SIGHTS_COLOUR)
    for first, second, line in zip(start.tolist(), end.tolist(), lines.tolist(), strict=True):
        layer = "BASELINES" if line < len(selection.used) else "MEASUREMENTS"
        space.add_line(points[first], points[second], dxfattribs={"layer": layer})
    if parcel:
        vertices = place[parcel.stations]
        space.add_lwpolyline(grid[vertices].tolist(), close=True, dxfattribs={"layer": "PERIMETER"})
        start, end = np.r_[start, vertices], np.r_[end, place[parcel.following]]  # the names keep clear of it
    outlines, of_ellipses = np.zeros((0, 2, 2)), None
    if not _has_own_grid(analysis):
        outlines, of_ellipses = _draw_ellipses(
            space, analysis, dict(zip(placed.tolist(), points, strict=True))
        )

    levels = [
        f"{symbol} = {format_number(z, '.3f', lang) if math.isfinite(z) else '?'}" for z in heights.tolist()
    ]
    corners = _write_labels(space, grid, (selection.named(placed), levels), sizes, (start, end), outlines)

    notes = [
        Verbatim(analysis.options.title or ""),
        Sentences(
            system_of(analysis), Message("Z is {symbol}: {kind}, in metres.", symbol=symbol, kind=kind)
        ),
        of_ellipses,
        in_a_sentence(parcel) if parcel else None,
        analysis.standing.headline,
        *(found.message for found in analysis.standing.reservations),
    ]
    lowest = np.r_[grid, corners, outlines.reshape(-1, 2)].min(axis=0)
    _write_notes(space, [note.text(lang) for note in notes if note], lowest, extent * TEXT_SHARE)
    drawing.set_modelspace_vport(1.6 * extent, center=((grid.min(axis=0) + grid.max(axis=0)) / 2).tolist())
    drawing.write(out := io.StringIO())
    return drawing.encode(out.getvalue())


def _text_heights(grid: Array, start: Index, end: Index, extent: float) -> Array:
    shortest = np.full(len(grid), np.inf)
    np.minimum.at(shortest, np.r_[start, end], np.tile(lengths(grid[end] - grid[start]), 2))
    return np.clip(shortest / TEXTS_BETWEEN_MARKS, SMALLEST_TEXT, max(extent * TEXT_SHARE, SMALLEST_TEXT))


def _write_labels(
    space: Any,
    grid: Array,
    texts: tuple[list[str], list[str]],
    sizes: Array,
    ends: tuple[Index, Index],
    outlines: Array,
) -> Array:
    """Each name stands over its height, clear of the lines. Return their lower left corners."""
    letters = [max(len(name), SMALLER * len(level)) for name, level in zip(*texts, strict=True)]
    boxes = sizes[:, None] * np.c_[letters, np.full(len(letters), 1 + LINE_GAP + SMALLER)]
    padded = boxes + sizes[:, None] / 2
    if len(grid) <= labels.MOST_SEARCHED:
        lines = np.r_[grid[np.column_stack(ends)], labels.segments_of(outlines)]
        placed = labels.place(grid, padded, lines)
    else:
        placed = labels.in_widest_gaps(grid, padded, *ends)
    corners = placed.centres - boxes / 2
    for k, (name, level, (x, y), size) in enumerate(
        zip(*texts, corners.tolist(), sizes.tolist(), strict=True)
    ):
        if k % 1000 == 0:
            progress(words.WRITING, k / len(grid))
        _write(space, name, "NAMES", (x, y + (SMALLER + LINE_GAP) * size), size)
        _write(space, level, "HEIGHTS", (x, y), SMALLER * size)
    for leader in placed.leaders[placed.led].tolist():
        space.add_line(*leader, dxfattribs={"layer": "LEADERS"})
    return corners


def _write(space: Any, text: str, layer: str, corner: tuple[float, float], height: float) -> None:
    space.add_text(_literal(text), height=height, dxfattribs={"layer": layer, "insert": corner})


def _write_notes(space: Any, notes: list[str], corner: Array, height: float) -> None:
    """Under everything else that is drawn."""
    west, south = corner.tolist()
    lines = [line for note in notes for line in textwrap.wrap(note.translate(_PLAINER), NOTE_LETTERS)]
    for number, line in enumerate(lines):
        _write(space, line, "NOTES", (west, south - (4 + 1.8 * number) * height), height)


def _literal(text: str) -> str:
    """CAD programs read these signs as commands, or as the code of another character."""
    return re.sub(r"(?i)\\(?=[UM]\+)", r"\\U+005C", text).replace("%%", "%%%%%%").replace("^", "^ ")


def _draw_ellipses(space: Any, analysis: Analysis, points: dict[int, list[float]]) -> tuple[Array, Message]:
    """Return their outlines, and what the notes say of them."""
    drawn = network_map(analysis)[0]
    major, minor, azimuth = drawn.ellipses.scaled(drawn.exaggeration)
    on_grid = azimuth - drawn.plane.convergence
    bearing, shown = np.radians(on_grid), np.flatnonzero(minor > 1e-6 * major)
    for k in shown.tolist():
        axis = (major[k] * np.sin(bearing[k]), major[k] * np.cos(bearing[k]), 0.0)
        space.add_ellipse(points[k], axis, min(minor[k] / major[k], 1.0), dxfattribs={"layer": "ELLIPSES"})
    outlines = drawn.points[:, None] + Ellipses(major, minor, on_grid).outlines(24)
    return outlines[shown], Message(
        "Ellipses at {level:g} %, enlarged {factor:.0f} times.",
        level=100 * drawn.confidence,
        factor=float(drawn.exaggeration),
    )
