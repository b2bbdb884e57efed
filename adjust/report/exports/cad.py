"""The network as a DXF drawing, in a projected system."""

import io
import re
from typing import Any

import numpy as np

from adjust.analysis.delivery import utm_of
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array
from adjust.base.messages import Message, Sentences, format_number
from adjust.base.runtime import progress
from adjust.geodesy import register
from adjust.report.delivery import frame_label
from adjust.report.figures.maps import network_map

LAYERS = {"CONTROL": 1, "STATIONS": 5, "NAMES": 7, "HEIGHTS": 8, "BASELINES": 9, "ELLIPSES": 4, "NOTES": 7}
"""With their colours. The names are the same in every language, so that a CAD template can rely on them."""
TEXT_SHARE = 1 / 90
"""Of the drawing's extent."""
METRES = 6
"""DXF's code for the unit."""


def can_draw(analysis: Analysis) -> bool:
    zones = analysis.utm.zone
    return _has_own_grid(analysis) or bool(zones.all() and (np.ptp(np.abs(zones)) + 1) % 60 <= 2)


def _has_own_grid(analysis: Analysis) -> bool:
    return bool(analysis.options.crs and register.is_projected(analysis.options.crs))


def _grid(analysis: Analysis) -> tuple[Array, Message, bool]:
    """East and north, the system's name, and whether it is in metres."""
    if (moved := analysis.transformed) and _has_own_grid(analysis):
        east_first = [1, 0] if moved.axes[0][0].startswith(("North", "South")) else [0, 1]
        system = Message(
            "{name} ({code}), {frame}.", name=moved.name, code=moved.code, frame=moved.frame.label
        )
        return moved.coordinates[:, east_first], system, moved.axes[0][1] == "metre"
    utm = utm_of(analysis.fit, one_zone=True)
    system = Message(
        "UTM {zone}, {frame}.", zone=utm.labels()[0], frame=frame_label(analysis.selection.frame)
    )
    return np.c_[utm.east, utm.north], system, True


def to_dxf(analysis: Analysis, lang: str) -> bytes:
    import ezdxf

    fit, selection, found = analysis.fit, analysis.selection, analysis.heights
    grid, system, in_metres = _grid(analysis)
    if found and np.isfinite(found.physical).all():
        heights, kind, symbol = found.physical, found.name, "H"
    else:
        heights, kind, symbol = fit.geodetic[:, 2], words.ELLIPSOIDAL_HEIGHT, "h"
        if _has_own_grid(analysis):  # which may stand on another ellipsoid
            kind = Message("{height} in {frame}", height=kind, frame=frame_label(selection.frame))
    points, size = np.c_[grid, heights].tolist(), max(float(np.ptp(grid, axis=0).max()), 1.0) * TEXT_SHARE

    drawing = ezdxf.new("R2004", units=METRES if in_metres else 0)
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 34, size / 2
    for name, colour in LAYERS.items():
        drawing.layers.add(name, color=colour)
    space = drawing.modelspace()

    def write(text: str, layer: str, x: float, y: float, height: float = size) -> None:
        space.add_text(_literal(text), height=height, dxfattribs={"layer": layer, "insert": (x, y)})

    control = set(selection.control.tolist())
    for station, (x, y, z) in enumerate(points):
        if station % 1000 == 0:
            progress(words.WRITING, station / len(points))
        space.add_point((x, y, z), dxfattribs={"layer": "CONTROL" if station in control else "STATIONS"})
        write(selection.names[station], "NAMES", x + size / 2, y + size / 2)
        write(f"{symbol} = {format_number(z, '.3f', lang)}", "HEIGHTS", x + size / 2, y - size, 0.7 * size)
    for start, end in zip(analysis.relative.start.tolist(), analysis.relative.end.tolist(), strict=True):
        space.add_line(points[start], points[end], dxfattribs={"layer": "BASELINES"})

    notes = [
        analysis.options.title,
        Sentences(system, Message("Z is {symbol}: {kind}, in metres.", symbol=symbol, kind=kind)).text(lang),
        _draw_ellipses(space, analysis, points).text(lang) if not _has_own_grid(analysis) else None,
        analysis.standing.headline.text(lang),
        *(found.message.text(lang) for found in analysis.standing.reservations),
    ]
    west, south = grid.min(axis=0).tolist()
    for line, note in enumerate(filter(None, notes)):
        write(note, "NOTES", west, south - (5 + 2 * line) * size)
    drawing.set_modelspace_vport(
        1.4 * size / TEXT_SHARE, center=((grid.min(axis=0) + grid.max(axis=0)) / 2).tolist()
    )
    drawing.write(out := io.StringIO())
    return drawing.encode(out.getvalue())


def _literal(text: str) -> str:
    """CAD programs read these signs as commands, or as the code of another character."""
    return re.sub(r"(?i)\\(?=[UM]\+)", r"\\U+005C", text).replace("%%", "%%%%%%").replace("^", "^ ")


def _draw_ellipses(space: Any, analysis: Analysis, points: list[list[float]]) -> Message:
    drawn = network_map(analysis)[0]
    major, minor, azimuth = drawn.ellipses.scaled(drawn.exaggeration)
    bearing = np.radians(azimuth - utm_of(analysis.fit, one_zone=True).convergence)
    for k in np.flatnonzero(minor > 1e-6 * major).tolist():
        axis = (major[k] * np.sin(bearing[k]), major[k] * np.cos(bearing[k]), 0.0)
        space.add_ellipse(points[k], axis, min(minor[k] / major[k], 1.0), dxfattribs={"layer": "ELLIPSES"})
    return Message(
        "Ellipses at {level:g} %, enlarged {factor:.0f} times.",
        level=100 * drawn.confidence,
        factor=float(drawn.exaggeration),
    )
