"""Maps of a network, with exaggerated ellipses, height bars and arrows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, Index, lengths, sigmas
from adjust.base.messages import Message
from adjust.core.precision import Ellipses
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import map_positions
from adjust.report.figures.drawing import (
    ACCENT,
    ALERT,
    CAUTION,
    FAINT,
    INK,
    MUTED,
    length_text,
    round_below,
)
from adjust.report.figures.labels import crowded, place_names
from adjust.report.parts import Plot

MOST_LABELS, MOST_DETAILS = 60, 2
LINES: dict[str, tuple[Message, dict[str, Any]]] = {
    "passed": (Message("baseline"), {"color": FAINT, "linewidth": 1.0}),
    "uncontrolled": (words.UNCONTROLLED, {"color": CAUTION, "linewidth": 1.1, "linestyle": "-."}),
    "excluded": (Message("not used"), {"color": MUTED, "linewidth": 0.9, "linestyle": ":"}),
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


@dataclass(frozen=True)
class NetworkMap:
    names: list[str]
    xyz: Array
    marks: Array
    """A key of `MARKS` for each station."""
    start: Index
    end: Index
    lines: Array
    """A key of `LINES` for each baseline."""
    ellipses: Ellipses
    """At the confidence level, like `heights`."""
    heights: Array
    confidence: float
    arrows: Array = field(default_factory=lambda: np.zeros((0, 3)))
    window: Index | None = None
    """The stations of a detail view. The others are drawn only as far as its edge."""

    @classmethod
    def of(cls, fit: Fit, start: Index, end: Index, lines: Array) -> "NetworkMap":
        level, role = fit.options.confidence, fit.selection.role
        marks = np.where(np.isin(role, ("new", "check")), role, "control")
        heights = sigmas(fit.local_covariances)[:, 2] * fit.confidence_factor(1)
        ellipses = fit.ellipses.scaled(fit.confidence_factor(2))
        return cls(fit.selection.names, fit.xyz, marks, start, end, lines, ellipses, heights, level)

    @cached_property
    def points(self) -> Array:
        return map_positions(self.xyz)

    @cached_property
    def in_view(self) -> Index:
        return np.arange(len(self.names)) if self.window is None else self.window

    @cached_property
    def extent(self) -> float:
        return max(float(np.ptp(self.points[self.in_view], axis=0).max()), 1e-3)

    @cached_property
    def clusters(self) -> list[Index]:
        """The stations of each detail view, each inside the one before."""
        found: list[Index] = []
        stations = self.in_view
        while len(found) < MOST_DETAILS and (crowd := crowded(self.points[stations])) is not None:
            found.append(stations := stations[crowd])
        return found

    @cached_property
    def exaggeration(self) -> float:
        """Makes the larger figures about a third of the spacing of the stations."""
        sizes = np.fmax(self.ellipses.major, self.heights / 1.5)[self.in_view]
        sizes = sizes[sizes > 1e-9]
        typical = np.percentile(sizes, 95) if len(sizes) else 0.0
        typical = max(typical, np.nan_to_num(lengths(self.arrows)).max(initial=0) / 2.5)
        room = self.extent * min(0.11, 0.4 / np.sqrt(len(self.in_view)))
        return round_below(room / typical) if typical > 0 else 1.0

    def plot(self, caption: Message, key: str = "network") -> Plot:
        return Plot(key, caption, self._draw, (8.0, 6.0))

    def plots(self, caption: Message, key: str = "network") -> list[Plot]:
        """The whole map, and a closer one wherever it is too crowded to read."""
        closer = Message("A closer view of the crowded part of the map.")
        details = [
            replace(self, window=stations).plot(closer, f"{key}-detail" + "-2" * k)
            for k, stations in enumerate(self.clusters)
        ]
        return [self.plot(caption, key), *details]

    def _draw(self, figure: Any, lang: str) -> None:
        axes = figure.add_axes((0.02, 0.17, 0.96, 0.81))
        axes.set_axis_off()
        points, fine = self.points, min(1.0, (150 / len(self.in_view)) ** 0.4)
        for kind, (label, style) in LINES.items():
            if (chosen := self.lines == kind).any():
                segments = np.stack([points[self.start[chosen]], points[self.end[chosen]]], axis=1)
                thinned = style | {
                    "linewidth": style["linewidth"] * (fine**0.5 if kind in ("flagged", "suspect") else fine)
                }
                _polylines(axes, segments, label=label.text(lang), **thinned)
        located = self._draw_precision(axes, lang, fine)
        for kind, (label, style) in MARKS.items():
            if (chosen := self.marks == kind).any():
                sized = style | {"markersize": style["markersize"] * fine, "markeredgewidth": fine}
                axes.plot(*points[chosen].T, linestyle="none", label=label.text(lang), zorder=4, **sized)
        (west, south), (east, north) = axes.dataLim.get_points()
        if self.window is not None:
            (west, south), (east, north) = _box(points[self.window], 0.12 * self.extent)
        half = 0.57 * max(east - west, (north - south) * 0.96 * 8 / (0.81 * 6), 1e-3)
        tall = half * 0.81 * 6 / (0.96 * 8)
        axes.set(
            xlim=((west + east) / 2 - half, (west + east) / 2 + half),
            ylim=((south + north) / 2 - tall, (south + north) / 2 + tall),
        )
        for stations in self.clusters[:1]:
            (left, low), (right, high) = _box(points[stations], 0.02 * self.extent)
            axes.plot(
                [left, right, right, left, left],
                [low, low, high, high, low],
                color=INK,
                linewidth=0.8,
                zorder=5,
            )
        left_to_detail = self.clusters[0] if self.clusters else np.zeros(0, np.intp)
        named = np.setdiff1d(self.in_view, left_to_detail).astype(np.intp)
        if len(named) > MOST_LABELS:
            named = named[self.marks[named] == "moved"][:MOST_LABELS]
        place_names(axes, [self.names[k] for k in named], points[named])
        _scale_bar(figure, 0.04, 0.96 / (2 * half), Message("map"), lang)
        if located:
            _scale_bar(
                figure,
                0.36,
                0.96 / (2 * half) * self.exaggeration,
                Message("precision, × {factor:.0f}", factor=self.exaggeration),
                lang,
            )
            axes.annotate(
                "N",
                (0.975, 0.98),
                (0.975, 0.88),
                "axes fraction",
                ha="center",
                color=MUTED,
                arrowprops={"arrowstyle": "-|>", "color": MUTED},
            )
        figure.legend(loc="lower left", ncols=5, bbox_to_anchor=(0.02, 0.0), fontsize=8.5)

    def _draw_precision(self, axes: Any, lang: str, fine: float) -> bool:
        shown = self.ellipses.major > 0
        if self.window is not None:
            shown &= np.isin(np.arange(len(shown)), self.window)
        if not shown.any():
            return False
        factor, level = self.exaggeration, 100 * self.confidence
        shift = factor * self.arrows if len(self.arrows) else np.zeros((len(shown), 3))
        centres = self.points + shift[:, :2]
        outlines = centres[shown, None] + Ellipses(*(term[shown] for term in self.ellipses)).scaled(
            factor
        ).outlines(48 if fine == 1 else 12)
        _polylines(
            axes,
            outlines,
            color=ACCENT,
            linewidth=1.4 * fine,
            zorder=3,
            label=words.ellipse_at(self.confidence).text(lang),
        )
        if len(self.arrows):
            colours = np.where(self.marks == "moved", ALERT, MUTED).tolist()
            axes.quiver(
                *self.points.T,
                *shift[:, :2].T,
                color=colours,
                angles="xy",
                scale_units="xy",
                scale=1,
                width=0.004,
                zorder=5,
            )
            bars, label = (
                np.stack([self.points, self.points + shift[:, [2]] * [0, 1]], axis=1),
                Message("height change"),
            )
        else:
            reach = factor * self.heights[shown, None] * [0, 1]
            bars, label = (
                np.stack([centres[shown] - reach, centres[shown] + reach], axis=1),
                Message("{level:g} % height bar", level=level),
            )
        _polylines(
            axes,
            bars,
            color="#0b7a6b",
            linewidth=1.3 * fine,
            marker="_",
            markersize=5 if fine == 1 else 0,
            zorder=3,
            label=label.text(lang),
        )
        return True


def _box(points: Array, margin: float) -> tuple[Array, Array]:
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _polylines(axes: Any, lines: Array, **style: Any) -> None:
    """Draw (lines, points, 2) as one path with gaps, which is far faster than one artist each."""
    gaps = np.full((len(lines), 1, 2), np.nan)
    axes.plot(*np.concatenate([lines, gaps], axis=1).reshape(-1, 2).T, **style)


def _scale_bar(figure: Any, left: float, width_of_metre: float, label: Message, lang: str) -> None:
    from matplotlib.lines import Line2D

    metres = round_below(0.22 / width_of_metre)
    figure.add_artist(
        Line2D([left, left + metres * width_of_metre], [0.115] * 2, color=INK, marker="|", linewidth=1.2)
    )
    figure.text(left, 0.13, f"{length_text(metres, lang)} ({label.text(lang)})", fontsize=8.5)


def network_map(analysis: Analysis) -> tuple[NetworkMap, Index]:
    """Return the map, and the number of each baseline on it."""
    selection, read = analysis.selection, analysis.selection.network.baselines
    start, end = selection.place[read.start], selection.place[read.end]
    lines = np.full(len(read), "excluded", object)
    lines[selection.used] = analysis.status[: len(selection.used)]
    drawn = np.flatnonzero((start >= 0) & (end >= 0))
    return NetworkMap.of(analysis.fit, start[drawn], end[drawn], lines[drawn]), drawn + 1
