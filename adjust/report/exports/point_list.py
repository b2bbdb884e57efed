"""The stations as a controller or a CAD program imports them: name, north, east, height and description."""

import math

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.messages import Message
from adjust.model.names import natural_order
from adjust.report.exports import cad
from adjust.report.exports.spreadsheets import csv_rows


def contents(analysis: Analysis) -> Message:
    """The file has no heading, so its link must say this."""
    return Message(
        "The point list has name, north, east, height and description. {system} {kind}.",
        system=cad.system_of(analysis),
        kind=cad.heights_of(analysis)[1],
    )


def to_point_list(analysis: Analysis, _lang: str) -> bytes:
    """Commas and decimal points in any language. A byte-order mark would join the first name."""
    names, described = analysis.selection.names, dict(analysis.network.descriptions)
    figures = np.c_[cad.grid_of(analysis)[0][:, ::-1], cad.heights_of(analysis)[0]].round(4).tolist()
    figures = [[None if math.isnan(value) else value for value in row] for row in figures]
    placed = (k for k in natural_order(tuple(names)) if analysis.selection.determined[k, 0])
    rows = ([names[k], *figures[k], described.get(names[k], "")] for k in placed)
    return csv_rows(rows, "en").decode("utf-8-sig").encode()
