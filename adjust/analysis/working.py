"""The textbook matrices of a small adjustment, for students to check by hand."""

from typing import NamedTuple

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, joined
from adjust.base.errors import TooLarge
from adjust.base.messages import Message
from adjust.core import textbook

MOST_STATIONS, MOST_OBSERVATIONS = 25, 60


class Matrix(NamedTuple):
    title: Message
    rows: list[str]
    columns: list[str]
    values: Array


def can_show(analysis: Analysis) -> bool:
    unknown = (analysis.selection.role != "fixed").sum()
    return 0 < unknown <= MOST_STATIONS and len(analysis.fit.observations) <= MOST_OBSERVATIONS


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
    observations = fit.observations.spelled_out()
    unknown, fixed = np.flatnonzero(selection.role != "fixed"), np.flatnonzero(selection.role == "fixed")
    incidence = observations.incidence(len(selection.names) + 1)
    design = np.kron(incidence[:, unknown].toarray(), np.eye(3)) + 0.0  # turns -0.0 into 0.0
    reduced = (observations.vectors - incidence[:, fixed] @ fit.xyz[fixed]).reshape(-1, 1)
    blocks = np.zeros((len(observations), len(observations), 3, 3))
    weights = observations.weight_blocks
    blocks[weights.first, weights.second] = weights.blocks
    weight = analysis.variance_prior * joined(blocks)
    prior = None if fit.a_posteriori else analysis.variance_prior
    start = fit.solved_xyz[unknown].reshape(-1, 1)
    book = textbook.least_squares(design, weight, reduced, start, fit.defect, prior)

    used = len(selection.used)
    x = axis_labels(selection.named(unknown))
    rows = [f"Δ{axis} {fit.number(k)}" for k in range(used) for axis in "XYZ"]
    rows += axis_labels(selection.named(observations.end[used:]))
    return {
        "A": Matrix(Message("Design matrix"), rows, x, design),
        "P": Matrix(Message("Weight matrix"), rows, rows, weight),
        "L": Matrix(Message("Observations, with the fixed control moved over (m)"), rows, ["L"], reduced),
        "N": Matrix(Message("Normal matrix"), x, x, book.N),
        "U": Matrix(Message("Right-hand side"), x, ["U"], book.U),
        "X": Matrix(Message("Adjusted coordinates (m)"), x, ["X"], book.X),
        "V": Matrix(Message("Residuals (m)"), rows, ["V"], book.V),
        "MVC_X": Matrix(words.MVC_OF_PARAMETERS, x, x, book.MVC_X),
        "MVC_La": Matrix(Message("MVC of the adjusted observations (m²)"), rows, rows, book.MVC_La),
        "MVC_V": Matrix(Message("MVC of the residuals (m²)"), rows, rows, book.MVC_V),
    }
