"""Maps of a network on a coordinate grid, with exaggerated ellipses, height bars and arrows."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array
from adjust.base.messages import Message, format_number
from adjust.core.precision import Ellipses
from adjust.geodesy.projections import zone_label
from adjust.report.figures import labels
from adjust.report.figures.drawing import (
    ACCENT,
    ALERT,
    CAUTION,
    FAINT,
    HEIGHT,
    INK,
    MUTED,
    is_narrow,
    length_text,
    round_below,
    short,
)
from adjust.report.figures.network_map import NetworkMap
from adjust.report.parts import Plot

MOST_LABELS = 60
PARCEL, SIGHTED = "#6b3fa0", "#4a5a70"
SIZE = (7.0, 5.6)
GRID_SPACING, LEFT_MARGIN, RIM, SCALES_HEIGHT, LEGEND_LINE = 1.6, 0.3, 0.06, 0.85, 0.19
"""Inches, like the size."""
LINES: dict[str, tuple[Message, dict[str, Any]]] = {
    "passed": (Message("baseline"), {"color": FAINT, "linewidth": 1.0}),
    "sighted": (Message("total station"), {"color": SIGHTED, "linewidth": 1.6}),
    "levelled": (words.LEVELLING, {"color": SIGHTED, "linewidth": 1.0, "linestyle": (0, (5, 2))}),
    "uncontrolled": (words.UNCONTROLLED, {"color": CAUTION, "linewidth": 1.1, "linestyle": "-."}),
    "excluded": (words.NOT_USED, {"color": MUTED, "linewidth": 0.9, "linestyle": ":"}),
    "untestable": (words.UNTESTABLE, {"color": CAUTION, "linewidth": 1.1}),
    "suspect": (words.SUSPECT, {"color": ALERT, "linewidth": 1.6, "linestyle": (0, (1, 1.2))}),
    "flagged": (words.FLAGGED, {"color": ALERT, "linewidth": 2.0, "linestyle": "--"}),
    "suggested": (Message("suggested"), {"color": ACCENT, "linewidth": 1.6, "linestyle": "--"}),
}
MARKS: dict[str, tuple[Message, dict[str, Any]]] = {
    "control": (Message("control"), {"marker": "^", "color": INK, "markersize": 8}),
    "check": (
        words.CHECK_POINT,
        {"marker": "s", "color": INK, "markersize": 5, "markerfacecolor": "white"},
    ),
    "new": (Message("station"), {"marker": "o", "color": INK, "markersize": 3.5}),
    "moved": (Message("moved"), {"marker": "D", "color": ALERT, "markersize": 5}),
}


def map_plots(drawn: NetworkMap, caption: Message, key: str = "network") -> list[Plot]:
    """The whole map, and a closer one wherever it is too crowded to read."""
    closer = Message("A closer view of the crowded part of the map.")
    details = [
        Plot(f"{key}-detail" + "-2" * k, closer, partial(_draw, replace(drawn, window=stations)), SIZE)
        for k, stations in enumerate(drawn.clusters)
    ]
    return [Plot(key, caption, partial(_draw, drawn), SIZE), *details]


def _draw(drawn: NetworkMap, figure: Any, lang: str) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    fine = min(1.0, (150 / len(drawn.in_view)) ** 0.4)
    obstacles = [
        _draw_baselines(drawn, axes, lang, fine),
        _draw_parcel(drawn, axes, lang),
        *_draw_precision(drawn, axes, lang, fine),
    ]
    for kind, (label, style) in MARKS.items():
        if (chosen := drawn.marks == kind).any():
            sized = style | {"markersize": style["markersize"] * fine, "markeredgewidth": fine}
            axes.plot(*drawn.points[chosen].T, linestyle="none", label=label.text(lang), zorder=4, **sized)
    for stations in drawn.clusters[:1]:
        (left, low), (right, high) = _box(drawn.points[stations], 0.02 * drawn.extent)
        axes.plot([left, right, right, left, left], [low, low, high, high, low], color=INK, linewidth=0.8)
    base = _draw_legend(figure, axes)
    metres_an_inch = _frame(drawn, axes, base + SCALES_HEIGHT)
    _draw_grid(drawn, axes, metres_an_inch, lang)
    _draw_names(drawn, axes, np.concatenate(obstacles))
    _scale_bar(figure, (LEFT_MARGIN, base), metres_an_inch, Message("map"), lang)
    if len(drawn.ellipses_in_view):
        enlarged = Message("precision, × {factor:.0f}", factor=drawn.exaggeration)
        left = 0.4 * figure.get_figwidth()
        _scale_bar(figure, (left, base), metres_an_inch / drawn.exaggeration, enlarged, lang)
        axes.text(0.985, 0.98, "↑\nN", transform=axes.transAxes, ha="right", va="top", color=MUTED)


def _draw_baselines(drawn: NetworkMap, axes: Any, lang: str, fine: float) -> Array:
    segments = np.stack([drawn.points[drawn.start], drawn.points[drawn.end]], axis=1)
    for kind, (label, style) in LINES.items():
        if (chosen := drawn.lines == kind).any():
            width = style["linewidth"] * (fine**0.5 if kind in ("flagged", "suspect") else fine)
            _polylines(axes, segments[chosen], label=label.text(lang), **style | {"linewidth": width})
    return segments


def _draw_parcel(drawn: NetworkMap, axes: Any, lang: str) -> Array:
    corners = drawn.points[drawn.parcel]
    if len(corners):
        style = {"facecolor": PARCEL + "1f", "edgecolor": PARCEL, "linewidth": 1.6, "zorder": 2.5}
        axes.fill(*corners.T, label=words.PERIMETER.text(lang).lower(), **style)
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def _draw_precision(drawn: NetworkMap, axes: Any, lang: str, fine: float) -> list[Array]:
    """Return the segments that names should keep clear of."""
    shown, factor, level = drawn.ellipses_in_view, drawn.exaggeration, 100 * drawn.confidence
    if not len(shown):
        return []
    places = drawn.points[drawn.ends[shown]].mean(axis=1)
    turn = drawn.plane.convergence[drawn.ends[shown, 0]]
    major, minor, azimuth = (term[shown] for term in drawn.ellipses.scaled(factor))
    if len(drawn.arrows):
        east, north, up = factor * drawn.arrows[shown].T
        bearing = np.arctan2(east, north) - np.radians(turn)
        shift = np.hypot(east, north)[:, None] * np.c_[np.sin(bearing), np.cos(bearing)]
        colours = np.where(drawn.marks[shown] == "moved", ALERT, MUTED).tolist()
        axes.quiver(
            *places.T, *shift.T, color=colours, angles="xy", scale_units="xy", scale=1, width=0.004, zorder=5
        )
        bars, label = np.stack([places, places + up[:, None] * [0, 1]], axis=1), Message("height change")
    else:
        shift, reach = np.zeros_like(places), factor * drawn.heights[shown, None] * [0, 1]
        bars = np.stack([places - reach, places + reach], axis=1)
        label = Message("{level:g} % height bar", level=level)
    outlines = (places + shift)[:, None] + Ellipses(major, minor, azimuth - turn).outlines(
        48 if fine == 1 else 12
    )
    named = words.ellipse_at(drawn.confidence).text(lang).lower()  # like the rest of the legend
    _polylines(axes, outlines, color=ACCENT, linewidth=1.4 * fine, zorder=3, label=named)
    ticks = {"marker": "_", "markersize": 5 if fine == 1 else 0}
    _polylines(axes, bars, color=HEIGHT, linewidth=1.3 * fine, zorder=3, label=label.text(lang), **ticks)
    return [labels.segments_of(outlines[:, ::4]), bars, np.stack([places, places + shift], axis=1)]


def _draw_legend(figure: Any, axes: Any) -> float:
    """Return the inches that it takes."""
    columns = 2 if is_narrow(figure) else 4
    figure.legend(loc="lower left", ncols=columns, fontsize=8.5, columnspacing=1.2, borderaxespad=0.2)
    return 0.12 + LEGEND_LINE * -(-len(axes.get_legend_handles_labels()[1]) // columns)


def _frame(drawn: NetworkMap, axes: Any, bottom: float) -> float:
    """Fill the figure above `bottom`, with one scale both ways. Return that, in metres to the inch."""
    size = axes.figure.get_size_inches()
    inches = size - [LEFT_MARGIN + RIM, bottom + RIM]
    axes.set_position([*[LEFT_MARGIN, bottom] / size, *inches / size])
    low, high = axes.dataLim.get_points()
    if drawn.window is not None:
        low, high = _box(drawn.points[drawn.window], 0.12 * drawn.extent)
    scale = max(float((1.16 * (high - low) / inches).max()), 1e-4)
    west, south = (low + high - scale * inches) / 2
    axes.set(xlim=(west, west + scale * inches[0]), ylim=(south, south + scale * inches[1]))
    return scale


def _draw_grid(drawn: NetworkMap, axes: Any, metres_an_inch: float, lang: str) -> None:
    step = round_below(GRID_SPACING * metres_an_inch)
    decimals = max(0, -int(np.floor(np.log10(step))))
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        clear = 0.35 * metres_an_inch  # half a label, which must not run off the figure
        ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        texts = [
            format_number(at, f".{decimals}f", lang) * bool(low + clear < at < high - clear) for at in ticks
        ]
        axis.set_ticks(ticks, texts, fontsize=8)
    for text in axes.get_yticklabels():
        text.set(rotation=90, va="center")
    axes.spines[:].set_visible(True)
    axes.set_axisbelow(True)
    axes.grid(color="#e9edf2", linewidth=0.7)
    local = Message("metres from the centre of the network")
    utm = Message("UTM {zone}, east and north in metres", zone=zone_label(drawn.plane.zone))
    axes.set_xlabel((utm if drawn.plane.zone else local).text(lang), fontsize=8.5, labelpad=2)


def _draw_names(drawn: NetworkMap, axes: Any, obstacles: Array) -> None:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    named = np.setdiff1d(drawn.in_view, drawn.clusters[0] if drawn.clusters else []).astype(np.intp)
    if len(named) > MOST_LABELS:
        named = named[drawn.marks[named] == "moved"][:MOST_LABELS]
    if not len(named):
        return
    font, names = FontProperties(weight="bold"), [short(drawn.names[k]) for k in named]
    widths = [text_to_path.get_text_width_height_descent(name, font, ismath=False)[0] for name in names]
    frame = np.c_[axes.get_xlim(), axes.get_ylim()]
    metres_a_point = np.ptp(frame[:, 0]) / (72 * axes.bbox.width / axes.figure.dpi)
    sizes = metres_a_point * np.c_[np.add(widths, 3), np.full(len(names), font.get_size() + 2)]
    placed = labels.place(drawn.points[named], sizes, obstacles, frame)
    leaders = placed.leaders[placed.led & ~placed.hides]
    _polylines(axes, leaders, color=INK, linewidth=0.6, zorder=5)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    for name, centre, hides in zip(names, placed.centres, placed.hides, strict=True):
        if not hides:  # no name is better than two on top of each other
            axes.text(*centre, name, ha="center", va="center", zorder=6, fontweight="bold", bbox=backing)


def _box(points: Array, margin: float) -> tuple[Array, Array]:
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _polylines(axes: Any, lines: Array, **style: Any) -> None:
    """Draw (lines, points, 2) as one path with gaps, which is far faster than one artist each."""
    gaps = np.full((len(lines), 1, 2), np.nan)
    axes.plot(*np.concatenate([lines, gaps], axis=1).reshape(-1, 2).T, **style)


def _scale_bar(
    figure: Any, corner: tuple[float, float], metres_an_inch: float, label: Message, lang: str
) -> None:
    from matplotlib.lines import Line2D

    (left, base), inches = corner, figure.dpi_scale_trans
    metres = round_below(0.22 * figure.get_figwidth() * metres_an_inch)
    ends = [left, left + metres / metres_an_inch]
    figure.add_artist(Line2D(ends, [base + 0.08] * 2, color=INK, marker="|", linewidth=1.2, transform=inches))
    text = f"{length_text(metres, lang)} ({label.text(lang)})"
    figure.text(left, base + 0.17, text, fontsize=8.5, transform=inches)
