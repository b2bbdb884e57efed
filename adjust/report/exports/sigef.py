"""The stations as the rows of INCRA's SIGEF sheet, at the same cells, to be pasted there."""

import io

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import sigmas
from adjust.base.errors import InputError
from adjust.base.messages import Message, format_number
from adjust.fitting.selection import Selection
from adjust.geodesy import moving
from adjust.geodesy.angles import sexagesimal
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.frames import LEGAL
from adjust.model.bases import NETWORK_RTK, RAPID_STATIC, RTK, STATIC
from adjust.model.names import natural_order
from adjust.report.delivery import frame_label, frame_note
from adjust.report.parcel import in_a_sentence

HEADINGS = ("Vértice", "E/Long", "Sigma long", "N/Lat", "Sigma lat", "h", "Sigma h", "Método Posicionamento")
HEADINGS_ROW = 11
METHODS = {STATIC: "PG1", RAPID_STATIC: "PG2", RTK: "PG6", NETWORK_RTK: "PG7"}
"""The best first: a mark that was measured in two ways owes its coordinates mostly to that one."""
PPP = "PG9"
LEAST_SIGMA = 0.01
"""Metres: with two decimals, less would read as no error at all."""


def can_fill(analysis: Analysis) -> bool:
    """SIGEF takes only SIRGAS 2000, and a network with no control is nowhere in particular."""
    is_tied = len(analysis.selection.control) or analysis.selection.tied_axes.any(axis=0).all()
    if not is_tied or not on_earth(analysis.fit.geodetic).all():
        return False
    frame = analysis.selection.frame
    try:
        return (frame.is_sirgas or frame.is_global) and moving.to_frame(analysis.fit.positions, LEGAL).is_good
    except InputError:
        return False


def to_sigef(analysis: Analysis, lang: str) -> bytes:
    from openpyxl import Workbook

    fit, frame, parcel = analysis.fit, analysis.selection.frame, analysis.perimeter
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
        in_a_sentence(parcel)
        if parcel
        else Message(
            "No perimeter was chosen. Keep only the vertices, and put them in order round the parcel."
        ),
        Message(
            "h is the ellipsoidal height. PG1 is static, PG2 rapid static, PG6 RTK, PG7 network RTK and PG9 "
            "PPP. PG1 also stands where the files do not tell the method: check those."
        ),
        Message("Sigmas are at least 0.01 m. The notation follows secondary sources: check it in SIGEF."),
    ]
    if len(fit.selection.measured):
        notes.append(Message("The method is left empty for the marks that no baseline reaches: fill it in."))
    rows: list[list[str]] = [[note.text(lang)] for note in notes]
    rows += [[]] * (HEADINGS_ROW - 1 - len(rows)) + [list(HEADINGS)]
    names, methods = fit.selection.names, _methods(fit.selection)
    for k in parcel.stations if parcel else natural_order(tuple(names)):
        if not fit.selection.is_whole[k]:  # SIGEF needs all three coordinates
            rows += [[names[k]]] if parcel else []
            continue
        lat, lon, height = geodetic[k].tolist()
        east, north, up = (_metres(max(sigma, LEAST_SIGMA)) for sigma in deviations[k].tolist())
        rows.append(
            [names[k], _angle(lon, "EW"), east, _angle(lat, "NS"), north, _metres(height), up, methods[k]]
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


def _methods(selection: Selection) -> list[str]:
    """A base was not measured by the shots that it served."""
    read, used, kinds = selection.network.baselines, selection.used, list(METHODS)
    rank = np.array([kinds.index(read.methods[row]) if read.methods else 0 for row in used.tolist()], np.intp)
    best, joins_equals = np.full(len(selection.names), len(kinds)), ~read.by_rtk[used]
    np.minimum.at(best, np.r_[selection.end, selection.start[joins_equals]], np.r_[rank, rank[joins_equals]])
    codes = [*METHODS.values(), METHODS[STATIC], ""]
    best[~np.isin(np.arange(len(best)), np.r_[selection.start, selection.end])] = -1
    from_ppp = set(selection.named(selection.control)) & set(selection.network.from_ppp)
    return [PPP if name in from_ppp else codes[k] for name, k in zip(selection.names, best, strict=True)]


def _angle(degrees: float, hemispheres: str) -> str:
    whole, minutes, seconds = sexagesimal(degrees, 3, "pt")
    return f"{whole.zfill(2)} {minutes} {seconds} {hemispheres[degrees < 0]}"


def _metres(value: float) -> str:
    return format_number(value, ".2f", "pt")
