"""The charts of an adjustment."""

from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, Index, sigmas
from adjust.base.messages import Message, readable_number
from adjust.core.distributions import chi2_critical, chi2_density
from adjust.core.precision import Ellipses
from adjust.core.terrestrial import HORIZONTAL, LEVELLED, SLOPE, is_angular
from adjust.fitting.fit import Fit
from adjust.quality.measurements import KIND_TITLES
from adjust.report.figures.drawing import (
    ACCENT,
    ALERT,
    CAUTION,
    FAINT,
    HEIGHT,
    INK,
    MUTED,
    chart_axes,
    is_narrow,
    legend_above,
    localise_ticks,
    short,
)
from adjust.report.parts import Plot

AXES = (Message("east"), Message("north"), words.UP)
SERIES = ((ACCENT, "o", ""), (HEIGHT, "s", "///"), (CAUTION, "^", "..."))
MOST_BARS = 20


def chi_square(analysis: Analysis) -> Plot:
    fit, test = analysis.fit, analysis.test

    def draw(figure: Any, lang: str) -> None:
        axes = chart_axes(figure)
        low, high = (chi2_critical(tail, fit.dof) for tail in (1 - 1e-5, 1e-5))
        low, high = min(low, test.lower), max(high, test.upper)
        low, high = (
            (min(low, fit.chi2), max(high, fit.chi2)) if abs(fit.chi2 - fit.dof) < high - low else (low, high)
        )
        margin = 0.03 * (high - low)
        x = np.unique(np.r_[np.linspace(low, high, 400), test.lower, test.upper])
        density = chi2_density(x, fit.dof)
        top = density.max()
        accepted = Message("accepted: {low:.2f} to {high:.2f}", low=test.lower, high=test.upper).text(lang)
        axes.fill_between(
            x,
            density,
            where=(x >= test.lower) & (x <= test.upper),
            color=ACCENT,
            alpha=0.16,
            linewidth=0,
            label=accepted,
        )
        axes.fill_between(
            x,
            density,
            where=(x <= test.lower) | (x >= test.upper),
            facecolor="none",
            edgecolor=MUTED,
            hatch="/////",
            linewidth=0,
            label=Message("rejected").text(lang),
        )
        axes.plot(x, density, color=ACCENT, linewidth=1.5)
        place, colour = (
            float(np.clip(fit.chi2, low, high)),
            {"pass": ACCENT, "high": ALERT, "low": CAUTION}[test.verdict],
        )
        label = f"χ² = {readable_number(fit.chi2, '.2f', lang)}"
        label = f"{label} →" if fit.chi2 > high else f"← {label}" if fit.chi2 < low else label
        if place == fit.chi2:
            axes.plot([place] * 2, [0, 1.08 * top], color=colour, linewidth=2)
        side = "right" if place > (low + high) / 2 else "left"
        axes.text(place, 1.11 * top, label, color=colour, ha=side, fontweight="bold")
        axes.set(xlim=(low - margin, high + margin), ylim=(0, 1.25 * top), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(Message("χ² with {dof} degrees of freedom", dof=fit.dof).text(lang))
        localise_ticks(axes.xaxis, lang)
        legend_above(figure)

    return Plot(
        "chi-square",
        Message("The chi-square distribution, the bounds of the test, and this network's statistic."),
        draw,
    )


def _finish_residuals(analysis: Analysis, axes: Any, subject: Message, few: bool, lang: str) -> None:
    axes.axhline(0, color=FAINT, linewidth=0.8, zorder=0)
    if np.isfinite(critical := analysis.outliers.criteria.component):
        axes.axhline(
            critical, color=ALERT, linewidth=1, linestyle="--", label=Message("critical value").text(lang)
        )
        axes.axhline(-critical, color=ALERT, linewidth=1, linestyle="--")
    symbol = "τ" if analysis.options.test == "tau" else "w"
    axes.set(xlabel=subject.text(lang), ylabel=words.statistic(symbol).text(lang))
    axes.locator_params(axis="x", integer=True, nbins=(15 if few else 8) // (1 + is_narrow(axes.figure)))
    localise_ticks(axes.yaxis, lang)
    legend_above(axes.figure, markerscale=1 if few else 4)


def measurement_residuals(analysis: Analysis) -> Plot:
    tests, selection = analysis.measurement_tests, analysis.selection
    statistics, kind = tests.tau if analysis.options.test == "tau" else tests.w, selection.measured.kind
    families = {
        KIND_TITLES["angle"]: is_angular(kind),
        Message("distances"): np.isin(kind, (SLOPE, HORIZONTAL)),
        words.LEVELLING: kind == LEVELLED,
    }

    def draw(figure: Any, lang: str) -> None:
        axes, few = chart_axes(figure), len(kind) <= 600
        for (label, own), (colour, marker, _) in zip(families.items(), SERIES, strict=True):
            if own.any():
                style = {"color": colour, "markersize": 4 if few else 1, "rasterized": not few}
                axes.plot(
                    selection.used_measurements[own] + 1,
                    statistics[own],
                    marker,
                    label=label.text(lang),
                    **style,
                )
        _finish_residuals(analysis, axes, words.MEASUREMENT, few, lang)

    caption = Message("Each measurement's residual over its own sigma. One past a dashed line does not pass.")
    return Plot("measurement-residuals", caption, draw)


def residuals(analysis: Analysis) -> Plot:
    outliers, used, tau = analysis.outliers, analysis.selection.used, analysis.options.test == "tau"
    local = analysis.fit.is_located
    geocentric, in_local_axes = (outliers.tau, outliers.tau_enu) if tau else (outliers.w, outliers.w_enu)
    statistics = (in_local_axes if local else geocentric)[: len(used)]

    def draw(figure: Any, lang: str) -> None:
        axes = chart_axes(figure)
        few = len(used) <= 200
        for k, (colour, marker, _) in enumerate(SERIES):
            label = AXES[k].text(lang) if local else "XYZ"[k]
            axes.plot(
                used + 1 + 0.18 * (k - 1),
                statistics[:, k],
                marker,
                color=colour,
                markersize=4 if few else 1,
                label=label,
                rasterized=not few,
            )
        _finish_residuals(analysis, axes, words.BASELINE, few, lang)

    return Plot(
        "residuals",
        Message(
            "Each baseline's residuals over their own sigmas. One that reaches past a dashed line does not "
            "pass."
        ),
        draw,
    )


def station_ellipse(fit: Fit, station: int) -> Plot:
    """Every station of a network is drawn on the same scale, that of the largest ellipse."""
    level, name = fit.options.confidence, fit.selection.names[station]

    def draw(figure: Any, lang: str) -> None:
        factor = fit.confidence_factor(2)
        own = Ellipses(*(term[station : station + 1] for term in fit.ellipses)).scaled(1e3)
        reach = max(1.15e3 * factor * float(np.nanmax(fit.ellipses.major, initial=0)), 1e-3)
        axes = figure.add_axes((0.24, 0.17, 0.72, 0.72))
        axes.fill(*own.scaled(factor).outlines(96)[0].T, facecolor="#e3ecf7", edgecolor=ACCENT, linewidth=1.4)
        axes.plot(*own.outlines(96)[0].T, color=ACCENT, linewidth=0.9, linestyle="--")
        axes.plot(0, 0, "+", color=INK)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
        axes.locator_params(nbins=4)
        for axis, label in zip((axes.xaxis, axes.yaxis), AXES, strict=False):
            axis.set_label_text(f"{label.text(lang)} (mm)")
            localise_ticks(axis, lang)
        figure.text(0.6, 0.92, short(name), ha="center", fontweight="bold", fontsize=10)

    caption = Message(
        "Station {name}: the {level:g} % ellipse, and the standard one dashed.", name=name, level=100 * level
    )
    return Plot(f"station-{station + 1}", caption, draw, (2.8, 2.8))


def station_ellipsoid(fit: Fit, station: int) -> Plot:
    def draw(figure: Any, lang: str) -> None:
        variances, directions = np.linalg.eigh(fit.local_covariances[station])
        semi_axes = 1e3 * fit.confidence_factor(3) * np.sqrt(np.maximum(variances, 0))
        around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 33), np.linspace(0, np.pi, 17))
        sphere = np.stack(
            [np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], axis=-1
        )
        east, north, up = np.moveaxis((sphere * semi_axes) @ directions.T, -1, 0)
        axes = figure.add_axes((0.0, 0.11, 0.88, 0.89), projection="3d")
        axes.plot_surface(east, north, up, color="#bcd3ee", edgecolor=ACCENT, linewidth=0.25, alpha=0.6)
        limits = (-1.05 * semi_axes.max(), 1.05 * semi_axes.max())
        axes.set(xlim=limits, ylim=limits, zlim=limits)
        axes.set_box_aspect((1, 1, 1))
        axes.view_init(18, -60)
        axes.locator_params(nbins=4)
        axes.tick_params(pad=0, labelsize=8)
        for axis, label in zip((axes.xaxis, axes.yaxis, axes.zaxis), AXES, strict=True):
            axis.set_label_text(f"{label.text(lang)} (mm)")
            axis.labelpad = 0
            localise_ticks(axis, lang)

    caption = Message(
        "Station {name}: the {level:g} % ellipsoid, with one scale on all three axes.",
        name=fit.selection.names[station],
        level=100 * fit.options.confidence,
    )
    return Plot(f"ellipsoid-{station + 1}", caption, draw, (3.6, 2.8))


def local_bars(
    key: str, caption: Message, labels: list[str | Message], metres: Array, spread: Array | None = None
) -> Plot:
    """East, north and up for each label, in mm, with optional error bars about zero."""

    def draw(figure: Any, lang: str) -> None:
        rows = np.sort(np.argsort(-np.abs(metres).max(axis=1))[:MOST_BARS])
        crowded = len(rows) > (2 if is_narrow(figure) else 6)
        axes = chart_axes(figure)
        for k, (colour, _, hatch) in enumerate(SERIES):
            x = np.arange(len(rows)) + 0.26 * (k - 1)
            axes.bar(
                x,
                1e3 * metres[rows, k],
                0.24,
                color=colour,
                hatch=hatch,
                edgecolor="white",
                linewidth=0,
                label=AXES[k].text(lang),
            )
            if spread is not None:
                label = Message("precision").text(lang) if k == 2 else None
                axes.errorbar(
                    x,
                    0 * x,
                    1e3 * spread[rows, k],
                    fmt="none",
                    ecolor=INK,
                    capsize=3,
                    linewidth=1,
                    label=label,
                )
        texts = [
            short(label) if isinstance(label, str) else label.text(lang)
            for label in (labels[k] for k in rows)
        ]
        axes.set_xticks(
            range(len(rows)),
            texts,
            rotation=(90 if is_narrow(figure) else 30) if crowded else 0,
            ha="right" if crowded and not is_narrow(figure) else "center",
            fontsize=8,
        )
        axes.set(
            ylabel="mm", xlim=(-0.5 - max(0, 3 - len(rows)) / 2, len(rows) - 0.5 + max(0, 3 - len(rows)) / 2)
        )
        axes.axhline(0, color=FAINT, linewidth=0.8)
        localise_ticks(axes.yaxis, lang)
        legend_above(figure)

    return Plot(key, caption, draw)


def check_points(fit: Fit, stations: Index) -> Plot:
    level = fit.options.confidence
    caption = Message(
        "Accuracy against precision: the bars are adjusted minus published, and the whiskers the {level:g} % "
        "precision. At most the {count} largest are drawn.",
        level=100 * level,
        count=MOST_BARS,
    )
    spread = sigmas(fit.local_covariances[stations]) * fit.confidence_factor(1)
    return local_bars(
        "check-points", caption, [*fit.selection.named(stations)], fit.discrepancies(stations)[1], spread
    )
