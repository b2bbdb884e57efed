"""A closed figure in a plane, by its (n, 2) corners in order. Side k leads from corner k to the next."""

import numpy as np

from adjust.base.arrays import Array, lengths


def area_gradient(corners: Array) -> Array:
    """The derivatives of the signed area by each corner's x and y."""
    across = np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)
    return np.c_[across[:, 1], -across[:, 0]] / 2


def signed_area(corners: Array) -> float:
    """The shoelace formula. Positive if the corners run anticlockwise."""
    return float(corners[:, 0] @ area_gradient(corners)[:, 0])


def first_crossing(corners: Array, touching: float) -> tuple[int, int] | None:
    """Two sides that cross, or come within `touching` of each other away from a corner that they share."""
    count, ends = len(corners), np.roll(corners, -1, axis=0)
    low, high = np.minimum(corners, ends) - touching, np.maximum(corners, ends)
    for side in range(count - 1):
        later = np.arange(side + 1, count)
        later = later[((low[later] <= high[side]) & (high[later] >= low[side])).all(axis=1)]
        a, b, c, d = corners[side], ends[side], corners[later], ends[later]
        meets = (_turn(a, b, c) * _turn(a, b, d) < 0) & (_turn(c, d, a) * _turn(c, d, b) < 0)
        follows, leads = later == side + 1, (later == count - 1) & (side == 0)
        meets |= ~follows & (np.minimum(_gap(c, a, b), _gap(b, c, d)) < touching)
        meets |= ~leads & (np.minimum(_gap(d, a, b), _gap(a, c, d)) < touching)
        if meets.any():
            return side, int(later[meets.argmax()])
    return None


def _turn(start: Array, end: Array, point: Array) -> Array:
    """Positive if the point is left of the line, and negative if it is right."""
    along, out = end - start, point - start
    return along[..., 0] * out[..., 1] - along[..., 1] * out[..., 0]


def _gap(point: Array, start: Array, end: Array) -> Array:
    """From a point to the nearest one of a segment."""
    along, out = end - start, point - start
    share = np.clip((along * out).sum(axis=-1) / (along * along).sum(axis=-1), 0, 1)
    return lengths(out - share[..., None] * along)
