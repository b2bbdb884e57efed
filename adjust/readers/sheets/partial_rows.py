"""The rows of a list of control that give only a position in plan, or only a height."""

import numpy as np

from adjust.base.arrays import Array, Index, rotated, sigmas
from adjust.base.messages import Message
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.model.known import HEIGHT, PLAN
from adjust.readers.sheets import flags
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.cells import Cells
from adjust.readers.sheets.covariances import SMALLEST_SIGMA, not_positive

NEITHER = "neither"
"""Both of its switches say no."""


def has_position(cells: Cells) -> Array:
    return np.logical_or.reduce([cells.given(name) for name in (*h.XYZ, "lat", "lon", *h.GRID)])


def flagged_axes(cells: Cells, rows: Index) -> list[str]:
    """By the role, or by a switch for each: `PLAN`, `HEIGHT`, `NEITHER`, or empty for all three."""
    axes = [text and flags.axes_of(text) for text in cells.texts("role", rows, required=False)]
    if not cells.layout.has(h.SWITCHES):
        return axes
    answers = [
        [flags.role_of(text or "no") for text in cells.texts(name, rows, required=False)]
        for name in h.SWITCHES
    ]
    for name, said in zip(h.SWITCHES, answers, strict=True):
        for row in rows[[answer is None for answer in said]]:
            cells.complain(name, row, Message("“{text}” is neither yes nor no.", text=cells.cell(name, row)))
    meaning = {(True, True): "", (True, False): PLAN, (False, True): HEIGHT, (False, False): NEITHER}
    return [meaning[plan == "control", height == "control"] for plan, height in zip(*answers, strict=True)]


def axes_of_rows(cells: Cells, rows: Index) -> Array:
    """What is flagged, or else what the filled cells leave."""
    flagged = np.array(flagged_axes(cells, rows), "U7")
    has_height, is_placed = (cells.given("h") | cells.filled(*h.XYZ))[rows], has_position(cells)[rows]
    left = np.select([is_placed & ~has_height, has_height & ~is_placed], [PLAN, HEIGHT], "")
    return np.where(flagged == "", left, flagged)


def partial_sigmas(cells: Cells, row: int, axes: str, xyz: Array, covariance: Array) -> tuple[float, ...]:
    """In east and north, or in height. The cells of its other axes may be empty."""
    if np.isfinite(covariance).all():
        local = sigmas(rotated(local_rotations(to_geodetic(xyz)), covariance)).tolist()
        return tuple(local[:2] if axes == PLAN else local[2:])
    names = h.LOCAL_SIGMAS[2:] if axes == HEIGHT else h.LOCAL_SIGMAS[:2]
    names = h.PLAN_SIGMAS[:1] if axes == PLAN and not cells.layout.has(names) else names
    if not any(cells.given(name)[row] for name in names):
        return ()
    typed = cells.numbers(names, rows := np.array([row]))
    cells.require(names, rows, typed < SMALLEST_SIGMA, not_positive)
    return tuple((typed[0] / (np.sqrt(2) if names == h.PLAN_SIGMAS[:1] else 1)).tolist())
