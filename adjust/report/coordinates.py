"""The one table of coordinates that people read, in its geocentric, geodetic and UTM forms."""

from dataclasses import replace
from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.geodesy import angles
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.frames import UNKNOWN
from adjust.model.options import field_of
from adjust.report import delivery, tables
from adjust.report.parts import Column, Section, Switch, Table, millimetres
from adjust.report.tables import Columns

GEODETIC, UTM = Message("Geodetic"), Verbatim("UTM")


def section(
    stations: Columns, pairs: Columns | None, analysis: Analysis, both: tuple[Table, Table]
) -> Section:
    """`both` are the geocentric table and the one in degrees and UTM, as the exports have them."""
    frame, located = analysis.selection.frame, on_earth(analysis.fit.geodetic).any()
    geocentric, in_degrees = both
    others = [replace(in_degrees, folded=bool(located))]  # off the Earth it is empty, and only exported
    if located:
        others += [*delivery.position_tables(stations), *([delivery.lines_table(pairs)] if pairs else [])]
    others = [replace(table, note=Sentences(delivery.frame_note(frame), table.note)) for table in others]
    transformed = [tables.transformed_table(analysis)] if analysis.transformed else []

    forms = [(tables.GEOCENTRIC, geocentric)]
    if located:
        forms.append((GEODETIC, _geodetic(stations, analysis)))
    if analysis.utm.zone.any():
        forms.append((UTM, _utm(stations, analysis, in_degrees.note)))
    in_frame = [table.key for _, table in forms]
    if analysis.transformed:
        forms.append((Verbatim(analysis.transformed.name), transformed[0]))
    first = _likeliest_form(analysis)
    return Section(
        "coordinates",
        words.COORDINATES,
        delivery.frame_sentence(frame),
        tables=[geocentric, *others, *transformed],
        offers=delivery.zone_offers(analysis),
        chapter="frames",
        switch=Switch(
            forms, first if any(table.key == first for _, table in forms) else geocentric.key, in_frame
        ),
    )


def _likeliest_form(analysis: Analysis) -> str:
    """The system that was asked for, or else the one that the control was typed in, or a controller's."""
    known = analysis.network.known
    if analysis.transformed:
        return "transformed"
    if analysis.options.utm_zone or known.zone.any() or analysis.network.bases:
        return "utm"
    return "geographic" if np.isfinite(known.geodetic).any() else "coordinates"


def sexagesimal_columns(lat: Any, lon: Any) -> list[Column]:
    return [
        Column(words.LATITUDE, lat, ".9f", written=angles.latitude_text),
        Column(words.LONGITUDE, lon, ".9f", written=angles.longitude_text),
    ]


def _heights(c: Columns, analysis: Analysis) -> list[Column]:
    physical = [Column(found.name, found.physical, ".3f", "m")] if (found := analysis.heights) else []
    return [Column(words.ELLIPSOIDAL_HEIGHT, c["h"], ".4f", "m"), *physical]


def _sigmas(c: Columns, headings: dict[str, int]) -> list[Column]:
    """`headings` gives each symbol its place among east, north and up."""
    return [millimetres(Verbatim(text), c["sigma_enu"][:, k], tables.SIGMA) for text, k in headings.items()]


def _geodetic(c: Columns, analysis: Analysis) -> Table:
    columns = [
        Column(words.STATION, c["name"]),
        *sexagesimal_columns(c["lat"], c["lon"]),
        *_heights(c, analysis),
        *_sigmas(c, {"Lat.": 1, "Lon.": 0, "h": 2}),
    ]
    unnamed = Message("The frame can be named in {field}.", field=field_of("frame"))
    note = unnamed if analysis.selection.frame.name == UNKNOWN else None
    return Table("geographic", Message("Geodetic coordinates"), columns, note, subject="station")


def _utm(c: Columns, analysis: Analysis, note: Message | None) -> Table:
    utm = c["utm"].columns
    columns = [
        Column(words.STATION, c["name"]),
        Column(words.ZONE, utm["zone"]),
        Column(Verbatim("E"), utm["east"], ".4f", "m"),
        Column(Verbatim("N"), utm["north"], ".4f", "m"),
        *_heights(c, analysis),
        *_sigmas(c, {"E": 0, "N": 1, "h": 2}),
    ]
    return Table("utm", Message("UTM coordinates"), columns, note, subject="station")
