"""What the monograph of each mark says."""

from collections.abc import Iterator

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message, Sentences, Verbatim, about
from adjust.base.runtime import require_time
from adjust.fitting.stations import ROLES
from adjust.geodesy import angles
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.projections import central_meridian, zone_label
from adjust.model.names import natural_order
from adjust.model.options import CHOICES
from adjust.report import delivery
from adjust.report.paper import supplied
from adjust.report.paper.blocks import Block, Facts, Heading, Paper, Room, Signature, Text
from adjust.report.paper.dates import observed_on
from adjust.report.parts import NOTHING, YES_NO, Fact, Number, Written
from adjust.report.result_json import station_columns
from adjust.report.tables import Columns

MOST_MARKS = 2000
"""Nobody prints more pages."""
MOST_LISTED = 8
_OF_SOME_MARKS = ("stands_out", "float_used", "partly_determined")
"""Reservations that a monograph repeats only if they name its mark. `checked` has a line of its own."""


ROOM, LEAST_ROOM, CONTROL_TAKES, LETTERS_A_MILLIMETRE = 90, 25, 38, 24
"""Millimetres of the page that are left for pictures, and what the control's table and text take of them."""


def can_describe(analysis: Analysis) -> bool:
    return len(analysis.fit.xyz) <= MOST_MARKS and bool(on_earth(analysis.fit.geodetic).all())


def monographs(analysis: Analysis) -> Paper:
    selection, title = analysis.selection, analysis.options.title
    of_job = Verbatim(f"· {title}") if title else None
    columns, outcomes = station_columns(analysis.fit), delivery.outcomes(analysis)
    descriptions, known = dict(analysis.network.descriptions), set(supplied.known_stations(analysis).tolist())

    def page(k: int) -> Iterator[Block]:
        require_time()
        name = selection.names[k]
        yield Text(Sentences(Message("Monograph of a mark"), of_job), "note")
        yield Heading(Verbatim(name))
        yield Text(analysis.standing.verdict, analysis.standing.look)
        if (reservations := Sentences(*_reservations(analysis, name))).parts:
            yield Text(reservations, "note")
        yield from _position(analysis, k, columns)
        if k in known:
            table, source = supplied.of_one_mark(analysis, k)
            yield from (Heading(Message("Supplied and adjusted coordinates"), 2), table, Facts(source, 3))
        yield Heading(Message("Survey"), 2)
        yield Facts(_survey(analysis, k, None if outcomes is None else outcomes[k]), 4)
        yield Text(remarks := _remarks(analysis, k), "note")
        yield Heading(Message("Description and access"), 2)
        yield Text(Verbatim(description := descriptions.get(name, "")), "" if description else "blank")
        taken = (
            CONTROL_TAKES * (k in known)
            + len(description + remarks.text() + reservations.text()) / LETTERS_A_MILLIMETRE
        )
        yield Room([Message("Photograph"), Message("Sketch")], max(ROOM - taken, LEAST_ROOM))
        yield Signature.of(analysis.options)

    pages = map(page, natural_order(tuple(selection.names)).tolist())
    return Paper(Sentences(Message("Monographs"), of_job), pages, is_of_marks=True)


def _position(analysis: Analysis, k: int, c: Columns) -> Iterator[Block]:
    utm, found = analysis.utm, analysis.heights
    (lat, lon, height), zone = (float(c[name][k]) for name in ("lat", "lon", "h")), int(utm.zone[k])
    east, north, up = (Number(sigma, ".3f", "m") for sigma in c["sigma_enu"][k].tolist())
    physical = Fact(words.PHYSICAL_HEIGHT, Message("not determined"))
    its_sigma, levelled = Number(np.nan, ""), []
    if found and np.isfinite(found.physical[k]):
        physical, its_sigma = (
            Fact(found.name, Number(found.physical[k], ".3f", "m")),
            Number(found.sigma[k], ".3f", "m"),
        )
        levelled = found.known[found.benchmarks == k].tolist()
    yield Heading(about(words.COORDINATES, delivery.frame_label(analysis.selection.frame)), 2)
    geodetic = [
        Fact(words.LATITUDE, Written(angles.latitude_text, lat)),
        Fact(words.LONGITUDE, Written(angles.longitude_text, lon)),
        Fact(words.ELLIPSOIDAL_HEIGHT, Number(height, ".3f", "m")),
        physical,
        Fact(Message("Sigma of the latitude"), north),
        Fact(Message("Sigma of the longitude"), east),
        Fact(Message("Sigma of the ellipsoidal height"), up),
        Fact(words.SIGMA_OF_THE_PHYSICAL_HEIGHT, its_sigma),
        *(
            Fact(Verbatim(axis), Number(value, ".3f", "m"))
            for axis, value in zip("XYZ", c["xyz"][k], strict=True)
        ),
        *(Fact(words.KNOWN_PHYSICAL_HEIGHT, Number(known, ".3f", "m")) for known in levelled),
    ]
    yield Facts(geodetic, 4)
    if zone:
        meridian = central_meridian(zone)
        grid = [
            Fact(Verbatim("N"), Number(utm.north[k], ".3f", "m")),
            Fact(Verbatim("E"), Number(utm.east[k], ".3f", "m")),
            Fact(Message("Central meridian"), Verbatim(f"{abs(meridian)}° {'W' if meridian < 0 else 'E'}")),
            Fact(delivery.CONVERGENCE, Written(angles.angle_text, utm.convergence[k])),
            Fact(delivery.POINT_SCALE, Number(utm.scale[k], ".8f")),
            Fact(delivery.COMBINED, Number(utm.combined[k], ".8f")),
        ]
        yield from (Heading(Verbatim(f"UTM {zone_label(zone)}"), 2), Facts(grid, 4))


def _survey(analysis: Analysis, k: int, outcome: str | None) -> list[Fact]:
    selection, options = analysis.selection, analysis.options
    rows = selection.used[(selection.start == k) | (selection.end == k)]
    control = selection.named(
        np.r_[selection.control, np.unique(selection.partial.station[selection.partial.ties])]
    )
    method = Message("GNSS baselines, adjusted by least squares")
    if k in selection.measured.stations:
        method = Message("Total station or level, adjusted by least squares")
        method = (
            Message("GNSS with total station or level, adjusted by least squares") if len(rows) else method
        )
    return [
        Fact(words.METHOD, method),
        Fact(
            words.CONTROL,
            Verbatim(", ".join(control[:MOST_LISTED]) + ", …" * (len(control) > MOST_LISTED) or NOTHING),
        ),
        Fact(
            words.OBSERVED_ON, observed_on(selection.network.baselines.sessions[row] for row in rows.tolist())
        ),
        Fact(words.ROLE, ROLES[selection.shown_roles[k]]),
        Fact(words.SET_UP_CHECKED, YES_NO[bool(analysis.checked[k])]),
        *([Fact(words.REQUIREMENT, delivery.OUTCOMES[outcome])] if outcome else []),
        *(
            Fact(CHOICES[name].label, Verbatim(text))
            for name in ("client", "place")
            if (text := getattr(options, name))
        ),
    ]


def _remarks(analysis: Analysis, k: int) -> Message:
    found = analysis.heights
    return Sentences(
        Message("Sigmas are standard deviations."),
        delivery.height_source(analysis) if found and np.isfinite(found.physical[k]) else None,
        delivery.limits_sentence(analysis) if analysis.meets is not None else None,
        delivery.source_note(analysis.options),
    )


def _reservations(analysis: Analysis, name: str) -> list[Message]:
    return [
        found.message
        for found in analysis.standing.reservations
        if found.code != "unchecked_marks"
        and (found.code not in _OF_SOME_MARKS or name in (found.stations or [name]))
    ]
