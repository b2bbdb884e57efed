"""Keep a map readable: find where it is crowded, and give each name a place of its own."""

from typing import Any

import numpy as np

from adjust.base.arrays import Array, Index
from adjust.report.figures.drawing import MUTED, short

CLUSTER_REACH = 0.09
"""Of the map's extent: about what two names take."""
FEWEST_IN_A_CLUSTER, LEAST_SHARE = 3, 0.3
MOST_CENTRES = 50
"""Stations that are tried as the centre of a cluster. One that holds a third of them cannot be missed."""
MARK_RADIUS, LINE_HEIGHT = 4.0, 10.0
"""In points, like the reaches at which a name is tried."""
REACHES = (5, 16, 30, 48)


def crowded(points: Array) -> Index | None:
    """The stations of a tight cluster among far ones, if there is one."""
    reach = CLUSTER_REACH * np.ptp(points, axis=0).max()
    centres = points[:: max(1, len(points) // MOST_CENTRES)]
    east, north = points.T.copy()
    near = max(((abs(east - x) < reach) & (abs(north - y) < reach) for x, y in centres), key=np.count_nonzero)
    if (
        near.sum() < max(FEWEST_IN_A_CLUSTER, LEAST_SHARE * len(points))
        or not np.ptp(points[near], axis=0).any()
    ):
        return None
    return np.flatnonzero(near)


def place_names(axes: Any, names: list[str], points: Array) -> None:
    """Each takes the nearest free place inside the map, with a leader if that is far."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, to_points = FontProperties(weight="bold"), 72 / axes.figure.dpi
    (left, bottom), (right, top) = axes.bbox.get_points() * to_points
    anchors = axes.transData.transform(points.reshape(-1, 2)) * to_points
    taken = [(x, y, MARK_RADIUS) for x, y in anchors]  # the centre and the half-width of each mark and name
    taken += [(right - 14, top - rise, 8.0) for rise in (10, 20, 30, 40)]  # the north arrow
    for name, point, (x, y) in zip(map(short, names), points, anchors, strict=True):
        half = text_to_path.get_text_width_height_descent(name, font, ismath=False)[0] / 2 + 2
        offsets = [
            (side * (reach + half), rise * (reach + 6))
            for reach in REACHES
            for side, rise in ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1.3), (0, -1.3))
        ]
        for dx, dy in offsets:
            inside = left + half < x + dx < right - half and bottom + 6 < y + dy < top - 6
            if inside and all(
                abs(x + dx - cx) > half + other or abs(y + dy - cy) > LINE_HEIGHT for cx, cy, other in taken
            ):
                break
        else:
            continue  # no name is better than two on top of each other
        taken.append((x + dx, y + dy, half))
        far = max(abs(dx) - half, abs(dy) - 10) > REACHES[0] + 2
        axes.annotate(
            name,
            point,
            (dx, dy),
            textcoords="offset points",
            ha="center",
            va="center",
            zorder=6,
            fontweight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8},
            arrowprops={"arrowstyle": "-", "color": MUTED, "linewidth": 0.5} if far else None,
        )
