"""What the monograph of each mark says."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import sigmas
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.base.runtime import require_time
from adjust.fitting.stations import ROLES
from adjust.geodesy import angles
from adjust.geodesy.coordinates import on_earth
from adjust.geodesy.projections import central_meridian, zone_label
from adjust.report import delivery
from adjust.report.parts import YES_NO, Fact, Number, natural_order

MOST_MARKS = 2000
"""Nobody prints more pages."""
MOST_LISTED = 8
_OF_SOME_MARKS = ("stands_out", "float_used")
"""Reservations that a monograph repeats only if they name its mark. `checked` has a line of its own."""


class Monograph(NamedTuple):
    name: str
    groups: list[tuple[Message, list[Fact]]]
    remarks: Message


def can_describe(analysis: Analysis) -> bool:
    return len(analysis.fit.xyz) <= MOST_MARKS and bool(on_earth(analysis.fit.geodetic).all())


def monographs(analysis: Analysis, lang: str) -> Iterator[Monograph]:
    fit, selection, utm, found = analysis.fit, analysis.selection, analysis.utm, analysis.heights
    deviations, outcomes = sigmas(fit.local_covariances), delivery.outcomes(analysis)
    control = _listed(selection.named(selection.control))
    for k in natural_order(tuple(selection.names)).tolist():
        require_time()
        (lat, lon, height), zone = fit.geodetic[k].tolist(), int(utm.zone[k])
        east, north, up = (Number(sigma, ".3f", "m") for sigma in deviations[k].tolist())
        geodetic = [
            Fact(words.LATITUDE, Verbatim(angles.latitude_text(lat, lang))),
            Fact(words.LONGITUDE, Verbatim(angles.longitude_text(lon, lang))),
            Fact(words.ELLIPSOIDAL_HEIGHT, Number(height, ".3f", "m")),
            Fact(Message("Sigma of the latitude"), north),
            Fact(Message("Sigma of the longitude"), east),
            Fact(Message("Sigma of the ellipsoidal height"), up),
            *(
                Fact(Verbatim(axis), Number(value, ".3f", "m"))
                for axis, value in zip("XYZ", fit.xyz[k], strict=True)
            ),
        ]
        groups = [(delivery.frame_label(selection.frame), geodetic)]
        if zone:
            meridian = central_meridian(zone)
            grid = [
                Fact(Verbatim("N"), Number(utm.north[k], ".3f", "m")),
                Fact(Verbatim("E"), Number(utm.east[k], ".3f", "m")),
                Fact(
                    Message("Central meridian"), Verbatim(f"{abs(meridian)}° {'W' if meridian < 0 else 'E'}")
                ),
                Fact(delivery.POINT_SCALE, Number(utm.scale[k], ".8f")),
                Fact(delivery.COMBINED, Number(utm.combined[k], ".8f")),
                Fact(delivery.CONVERGENCE, Verbatim(angles.angle_text(utm.convergence[k], lang))),
            ]
            groups.append((Verbatim(f"UTM {zone_label(zone)}"), grid))
        level = [Fact(words.PHYSICAL_HEIGHT, Message("not determined"))]
        if found and np.isfinite(found.physical[k]):
            level = [
                Fact(found.name, Number(found.physical[k], ".3f", "m")),
                Fact(words.SIGMA_OF_THE_PHYSICAL_HEIGHT, Number(found.sigma[k], ".3f", "m")),
                *(
                    Fact(words.KNOWN_PHYSICAL_HEIGHT, Number(known, ".3f", "m"))
                    for known in found.known[found.benchmarks == k]
                ),
            ]
        groups.append((Message("Above sea level"), level))
        survey = [
            Fact(Message("Method"), Message("GNSS baselines, adjusted by least squares")),
            Fact(words.CONTROL, control),
            Fact(Message("Observed on"), _dates(analysis, k)),
            Fact(words.ROLE, ROLES[selection.role[k]]),
            Fact(words.SET_UP_CHECKED, YES_NO[bool(analysis.checked[k])]),
            *([Fact(words.REQUIREMENT, delivery.OUTCOMES[outcomes[k]])] if outcomes is not None else []),
        ]
        groups.append((Message("Survey"), survey))
        remarks = Sentences(
            Message("Sigmas are standard deviations."),
            delivery.height_source(analysis) if found and np.isfinite(found.physical[k]) else None,
            delivery.limits_sentence(analysis) if outcomes is not None else None,
            *_reservations(analysis, selection.names[k]),
        )
        yield Monograph(selection.names[k], groups, remarks)


def _reservations(analysis: Analysis, name: str) -> list[Message]:
    return [
        found.message
        for found in analysis.standing.reservations
        if found.code != "unchecked_marks"
        and (found.code not in _OF_SOME_MARKS or name in (found.stations or [name]))
    ]


def _dates(analysis: Analysis, station: int) -> Message:
    """From the labels of its sessions, where they hold dates. Otherwise it is left to be written in."""
    selection = analysis.selection
    rows = selection.used[(selection.start == station) | (selection.end == station)]
    labels = " ".join(selection.network.baselines.sessions[row] for row in rows.tolist())
    dates = sorted(set(re.findall(r"\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4}", labels)))
    return _listed(dates)


def _listed(texts: list[str]) -> Message:
    return Verbatim(", ".join(texts[:MOST_LISTED]) + ", …" * (len(texts) > MOST_LISTED))
