"""The stations as the rows of INCRA's SIGEF sheet, at the same cells, to be pasted there."""

import io

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import sigmas
from adjust.base.errors import InputError
from adjust.base.messages import Message, format_number
from adjust.geodesy import moving
from adjust.geodesy.angles import sexagesimal
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.frames import LEGAL
from adjust.report.delivery import frame_label, frame_note

HEADINGS = ("Vértice", "E/Long", "Sigma long", "N/Lat", "Sigma lat", "h", "Sigma h", "Método Posicionamento")
HEADINGS_ROW = 11
STATIC_RELATIVE = "PG1"
LEAST_SIGMA = 0.01
"""Metres: with two decimals, less would read as no error at all."""


def can_fill(analysis: Analysis) -> bool:
    """SIGEF takes only SIRGAS 2000, and a network with no control is nowhere in particular."""
    if not len(analysis.selection.control) or not on_earth(analysis.fit.geodetic).all():
        return False
    frame = analysis.selection.frame
    try:
        return (frame.is_sirgas or frame.is_global) and moving.to_frame(analysis.fit.positions, LEGAL).is_good
    except InputError:
        return False


def to_sigef(analysis: Analysis, lang: str) -> bytes:
    from openpyxl import Workbook

    fit, frame = analysis.fit, analysis.selection.frame
    legal, sigma = moving.as_control(fit.positions, LEGAL)
    geodetic, deviations = legal.geodetic, np.hypot(sigmas(fit.local_covariances), sigma or 0.0)
    origin = frame_note(frame)
    if not frame.same_as(LEGAL):
        origin = Message("SIRGAS 2000, epoch 2000.4, brought from {frame}.", frame=frame_label(frame))
    notes = [
        analysis.standing.in_full,
        origin,
        Message(
            "Paste the rows from 12 down into the same cells of SIGEF's sheet, set to geographic coordinates."
        ),
        Message("Keep only the vertices, in the order of the perimeter. h is the ellipsoidal height."),
        Message("PG1 is static relative positioning. Change it for a vertex that was observed otherwise."),
        Message("Sigmas are at least 0.01 m. The notation follows secondary sources: check it in SIGEF."),
    ]
    rows: list[list[str]] = [[note.text(lang)] for note in notes]
    rows += [[]] * (HEADINGS_ROW - 1 - len(rows)) + [list(HEADINGS)]
    for name, (lat, lon, height), own in zip(
        fit.selection.names, geodetic.tolist(), deviations.tolist(), strict=True
    ):
        east, north, up = (_metres(max(sigma, LEAST_SIGMA)) for sigma in own)
        rows.append(
            [name, _angle(lon, "EW"), east, _angle(lat, "NS"), north, _metres(height), up, STATIC_RELATIVE]
        )

    book = Workbook()
    sheet = book.active
    sheet.title = "perimetro_1"
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            cell = sheet.cell(number, column, text)
            cell.data_type, cell.number_format = "s", "@"
    for letter in "ABCDEFGH":
        sheet.column_dimensions[letter].width = 22 if letter in "ABDH" else 12
    book.save(out := io.BytesIO())
    return out.getvalue()


def _angle(degrees: float, hemispheres: str) -> str:
    whole, minutes, seconds = sexagesimal(degrees, 3, "pt")
    return f"{whole.zfill(2)} {minutes} {seconds} {hemispheres[degrees < 0]}"


def _metres(value: float) -> str:
    return format_number(value, ".2f", "pt")
