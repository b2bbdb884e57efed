"""The textbook matrices of a small adjustment, for students to check by hand."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from adjust.analysis.linearised import linearised
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, joined
from adjust.base.errors import TooLarge
from adjust.base.messages import Message
from adjust.core import textbook

MOST_STATIONS, MOST_OBSERVATIONS = 25, 60
_TITLES = {
    "A": Message("Design matrix"),
    "P": Message("Weight matrix"),
    "L": Message("Observations, with the fixed control moved over (m)"),
    "N": Message("Normal matrix"),
    "U": Message("Right-hand side"),
    "X": Message("Adjusted coordinates (m)"),
    "V": Message("Residuals (m)"),
    "MVC_X": words.MVC_OF_PARAMETERS,
    "MVC_La": Message("MVC of the adjusted observations (m²)"),
    "MVC_V": Message("MVC of the residuals (m²)"),
}
_OF_A_PASS = {
    "L": Message("Observed minus computed"),
    "X": Message("Corrections"),
    "V": words.RESIDUALS,
    "MVC_X": Message("MVC of the parameters"),
    "MVC_La": Message("MVC of the adjusted observations"),
    "MVC_V": Message("MVC of the residuals"),
}


class Matrix(NamedTuple):
    title: Message
    rows: list[str]
    columns: list[str]
    values: Array


def can_show(analysis: Analysis) -> bool:
    """Three measurements count as one baseline."""
    fit, unknown = analysis.fit, (analysis.selection.role != "fixed").sum()
    return (
        0 < unknown <= MOST_STATIONS
        and len(fit.observations) + len(fit.solution.row_weights) / 3 <= MOST_OBSERVATIONS
    )


def axis_labels(names: list[str]) -> list[str]:
    return [f"{axis} {name}" for name in names for axis in "XYZ"]


def working(analysis: Analysis) -> dict[str, Matrix]:
    if not can_show(analysis):
        raise TooLarge(
            Message(
                "The working is shown for 1 to {stations} unknown stations and up to {baselines} baselines.",
                stations=MOST_STATIONS,
                baselines=MOST_OBSERVATIONS,
            )
        )
    fit, selection = analysis.fit, analysis.selection
    observations, used = fit.observations.spelled_out(), len(selection.used)
    blocks = np.zeros((len(observations), len(observations), 3, 3))
    weights = observations.weight_blocks
    blocks[weights.first, weights.second] = weights.blocks
    rows = [f"Δ{axis} {fit.number(k)}" for k in range(used) for axis in "XYZ"]
    rows += axis_labels(selection.named(observations.end[used:]))
    prior = None if fit.a_posteriori else analysis.variance_prior
    if fit.equations:
        design, of_rows, reduced, start, x, more_rows = linearised(fit)
        weight = analysis.variance_prior * block_diag(joined(blocks), np.diag(of_rows))
        book = textbook.least_squares(design, weight, reduced[:, None], 0 * start[:, None], 0, prior)
        first = {"X0": Matrix(Message("Starting values"), x, ["X₀"], start[:, None])}
        return first | _matrices(
            design, weight, reduced[:, None], book, rows + more_rows, x, _TITLES | _OF_A_PASS
        )
    unknown, fixed = np.flatnonzero(selection.role != "fixed"), np.flatnonzero(selection.role == "fixed")
    incidence = observations.incidence(len(selection.names) + 1)
    design = np.kron(incidence[:, unknown].toarray(), np.eye(3)) + 0.0  # turns -0.0 into 0.0
    reduced = (observations.vectors - incidence[:, fixed] @ fit.xyz[fixed]).reshape(-1, 1)
    weight, start = analysis.variance_prior * joined(blocks), fit.solved_xyz[unknown].reshape(-1, 1)
    book = textbook.least_squares(design, weight, reduced, start, fit.defect, prior)
    return _matrices(design, weight, reduced, book, rows, axis_labels(selection.named(unknown)), _TITLES)


def _matrices(
    design: Array,
    weight: Array,
    reduced: Array,
    book: textbook.Working,
    rows: list[str],
    x: list[str],
    titles: dict[str, Message],
) -> dict[str, Matrix]:
    laid_out = {
        "A": (rows, x, design),
        "P": (rows, rows, weight),
        "L": (rows, ["L"], reduced),
        "N": (x, x, book.N),
        "U": (x, ["U"], book.U),
        "X": (x, ["X"], book.X),
        "V": (rows, ["V"], book.V),
        "MVC_X": (x, x, book.MVC_X),
        "MVC_La": (rows, rows, book.MVC_La),
        "MVC_V": (rows, rows, book.MVC_V),
    }
    return {name: Matrix(titles[name], *parts) for name, parts in laid_out.items()}
