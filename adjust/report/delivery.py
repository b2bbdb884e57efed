"""The sections and tables that a surveyor hands on: angles, distances, heights and the required precision."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adjust.advice.findings import Remedy
from adjust.analysis.delivery import INCRA_LIMITS, VERTEX_LIMITS, precise_enough, vertex_type
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message, Sentences, Verbatim, distance
from adjust.geodesy import angles, projections
from adjust.geodesy.frames import UNKNOWN, Frame
from adjust.model.options import BOUNDARIES, Options
from adjust.report.parts import YES_NO, Column, Fact, Number, Section, Table, millimetres, triple
from adjust.report.tables import STATION

Columns = Mapping[str, Any]
POINT_SCALE, COMBINED = Message("Point scale factor"), Message("Combined factor")
CONVERGENCE = Message("Meridian convergence")
OUTCOMES = {
    "pass": Message("meets"),
    "fail": Message("does not meet"),
    "open": Message("not yet: unresolved"),
}


def frame_sentence(frame: Frame) -> Message:
    if frame.name == UNKNOWN:
        return Message("The coordinates are in the frame of the control, which no file states.")
    return {
        "option": Message("The coordinates are in {frame}, as stated in the options.", frame=frame.label),
        "file": Message("The coordinates are in {frame}, as the files state.", frame=frame.label),
        "assumed": Message(
            "The coordinates are in the frame of the control, assumed to be {frame}.", frame=frame.label
        ),
    }[frame.source]


def frame_label(frame: Frame) -> Message:
    if frame.name == UNKNOWN:
        return Message("frame not stated")
    if frame.source == "assumed":
        return Message("{frame} (assumed)", frame=frame.label)
    return frame.label if isinstance(frame.label, Message) else Verbatim(frame.label)


def frame_note(frame: Frame) -> Message:
    return Message("Frame: {frame}.", frame=frame_label(frame))


def position_tables(c: Columns) -> list[Table]:
    utm, name = c["utm"].columns, Column(STATION, c["name"])
    sexagesimal = [
        name,
        Column(words.LATITUDE, c["lat"], ".9f", "° ′ ″", written=angles.latitude_text),
        Column(words.LONGITUDE, c["lon"], ".9f", "° ′ ″", written=angles.longitude_text),
        Column(POINT_SCALE, utm["scale"], ".8f"),
        Column(COMBINED, utm["combined"], ".8f"),
        Column(CONVERGENCE, utm["convergence"], ".6f", "° ′ ″", written=angles.angle_text),
    ]
    factors = Message(
        "A distance on the ground times the combined factor is the distance on the UTM grid. An azimuth "
        "minus the convergence is the bearing on the grid."
    )
    local = [name, *triple(Message("Local"), c["local"], "ENU", ".4f", "m")]
    about = Message("East, north and up from the mean of the stations' X, Y and Z. Up is not a height.")
    shared: dict[str, Any] = {"folded": True, "subject": "station"}
    return [
        Table(
            "sexagesimal",
            Message("Degrees, minutes and seconds; UTM factors"),
            sexagesimal,
            factors,
            **shared,
        ),
        Table("local", Message("Local coordinates"), local, about, **shared),
    ]


def lines_table(c: Columns) -> Table:
    length = words.DISTANCE
    columns = [
        Column(words.FROM, c["from"]),
        Column(words.TO, c["to"]),
        Column(words.GEODETIC_AZIMUTH, c["azimuth"], ".6f", written=angles.angle_text),
        Column(Message("ellipsoid"), c["ellipsoidal_distance"], ".4f", "m", group=length),
        Column(Verbatim("UTM"), c["grid_distance"], ".4f", "m", group=length),
        Column(Message("ground"), c["ground_distance"], ".4f", "m", group=length),
        Column(Message("Ellipsoidal height difference"), c["height_difference"], ".4f", "m"),
    ]
    note = Message(
        "The ground distance is horizontal, at the mean height. UTM is in the first station's zone."
    )
    return Table("distances", Message("Azimuths and distances"), columns, note, folded=True)


def zone_offers(analysis: Analysis) -> list[Remedy]:
    zones = sorted(set(analysis.utm.zone.tolist()) - {0})
    if len(zones) < 2 or np.ptp(np.abs(zones)) > 1:
        return []
    labels = map(projections.zone_label, zones)
    return [Remedy.setting(Message("Put every station in zone {zone}", zone=z), utm_zone=z) for z in labels]


def incra_offers(analysis: Analysis) -> list[Remedy]:
    if not analysis.selection.frame.is_sirgas:
        return []
    return [
        Remedy.setting(Message("INCRA: {boundary}", boundary=BOUNDARIES[kind]), incra=kind)
        for kind in INCRA_LIMITS
        if kind != analysis.options.incra
    ]


def outcomes(analysis: Analysis) -> Any:
    """A key of `OUTCOMES` for each station, or None if nothing is required."""
    if analysis.meets is None or (precise := precise_enough(analysis.fit)) is None:
        return None
    return np.where(analysis.meets, "pass", np.where(precise, "open", "fail"))


def limits_sentence(analysis: Analysis) -> Message:
    options, level = analysis.options, 100 * analysis.options.confidence
    limits, untyped = [], None
    if options.required_mm:
        limits.append(Message("{limit:g} mm in plan at {level:g} %", limit=options.required_mm, level=level))
    if options.required_height_mm:
        limits.append(
            Message(
                "{limit:g} mm in ellipsoidal height at {level:g} %",
                limit=options.required_height_mm,
                level=level,
            )
        )
    if options.incra in INCRA_LIMITS:
        limits.append(
            Message(
                "σP up to {limit} (INCRA's limit)",
                limit=distance(INCRA_LIMITS[options.incra]),
            )
        )
        types = set(map(vertex_type, analysis.selection.names))
        limits += [
            Message("{limit} for vertices of type {type}", limit=distance(limit), type=kind)
            for kind, limit in VERTEX_LIMITS.items()
            if kind in types and limit < INCRA_LIMITS[options.incra]
        ]
        new = analysis.selection.named(analysis.selection.role == "new")
        if not all(map(vertex_type, new)) and INCRA_LIMITS[options.incra] > VERTEX_LIMITS["M"]:
            untyped = Message(
                "A name with no type, unlike ABCD-M-0001, was given the boundary's limit. A mark has 0.50 m "
                "on any."
            )
    return Sentences(Message("Required: {limits}.", limits=limits), untyped)


def source_note(options: Options, with_closures: bool = False) -> Message | None:
    """To be said once in a document that relies on INCRA's limit. It then speaks for the closures' too."""
    if options.incra not in INCRA_LIMITS:
        return None
    if with_closures and not options.sets_a_tolerance:
        return Message(
            "Note: INCRA's limit, and the closure tolerance of NBR 14166, are taken from secondary sources. "
            "Check them against the texts in force."
        )
    return Message(
        "Note: INCRA's limit is taken from a secondary source. Check it against the manual in force."
    )


def requirement_sentence(analysis: Analysis) -> Message | None:
    if analysis.meets is None:
        return None
    fit = analysis.fit
    count = Message(
        "Stations that meet it: {count} of {total}.", count=int(analysis.meets.sum()), total=len(fit.xyz)
    )
    if analysis.standing.name == "unresolved":
        count = Message("No station can pass while the result is unresolved.")
    elif not len(fit.selection.control) and not fit.selection.tied_axes.any():
        count = Sentences(
            count, Message("With no control, the sigmas are only those of the network's shape.")
        )
    return Sentences(limits_sentence(analysis), count)


def requirement_section(c: Columns, analysis: Analysis) -> Section | None:
    if analysis.meets is None:
        return None
    fit, at_level = analysis.fit, words.at_level(analysis.options.confidence)
    columns = [
        Column(STATION, c["name"]),
        millimetres(Verbatim("σP"), c["sigma_plan"]),
        millimetres(words.PLAN, c["ellipse"].columns["a"] * fit.confidence_factor(2), at_level),
        millimetres(words.UP, c["sigma_enu"][:, 2] * fit.confidence_factor(1), at_level),
        Column(words.SET_UP_CHECKED, c["checked"], words=YES_NO),
        Column(words.REQUIREMENT, outcomes(analysis), words=OUTCOMES),
    ]
    title = Message("Required precision")
    table = Table("requirement", title, columns, alerts=~analysis.meets, subject="station")
    text = Sentences(
        requirement_sentence(analysis), source_note(analysis.options, bool(analysis.checks.count))
    )
    return Section("requirement", title, text, tables=[table], chapter="ellipses")


def height_source(analysis: Analysis) -> Message:
    found = analysis.heights
    assert found
    count = len(found.benchmarks)
    if not found.model:
        return Message("The physical heights come from benchmarks alone ({count}).", count=count)
    if count:
        return Message(
            "The physical heights come from the grid {grid}, fitted to benchmarks ({count}).",
            grid=found.model,
            count=count,
        )
    return Message(
        "The physical heights come from the grid {grid}, with no benchmark to check it.", grid=found.model
    )


def heights_section(c: Columns, analysis: Analysis) -> Section | None:
    if not (found := analysis.heights):
        return None
    columns = [
        Column(STATION, c["name"]),
        Column(words.ELLIPSOIDAL_HEIGHT, c["h"], ".4f", "m"),
        *([Column(Message("Geoid height"), found.geoid, ".3f", "m")] if found.model else []),
        Column(found.name, found.physical, ".3f", "m"),
        Column(words.SIGMA_OF_THE_PHYSICAL_HEIGHT, found.sigma, ".3f", "m"),
    ]
    tables, facts = [Table("heights", words.PHYSICAL_HEIGHTS, columns, subject="station")], []
    if surface := found.surface:
        facts.append(Fact(Message("Offset"), Number(surface.terms[0], ".3f", "m")))
        for label, slope in zip(
            (Message("Tilt to the east"), Message("Tilt to the north")), surface.terms[1:], strict=False
        ):
            facts.append(Fact(label, Number(1e6 * slope, ".1f", "mm/km")))
        facts.append(Fact(Message("RMS when left out"), Number(found.rms_left_out, ".3f", "m")))
        benchmarks = [
            Column(STATION, analysis.selection.named(found.benchmarks)),
            Column(words.KNOWN_PHYSICAL_HEIGHT, found.known, ".3f", "m"),
            Column(Message("Residual when left out"), found.left_out, ".3f", "m"),
            Column(Message("Fits"), ~found.flagged, words=YES_NO),
        ]
        note = Message("Computed minus known, with the fit made without that benchmark.")
        tables.append(Table("benchmarks", Message("Benchmarks"), benchmarks, note, alerts=found.flagged))
    offers = [
        Remedy.setting(
            Message("Leave out benchmark {name}", name=name),
            skip_benchmarks=(*analysis.options.skip_benchmarks, name),
        )
        for name in analysis.selection.named(found.benchmarks[found.flagged])
    ]
    meaning = Message("A physical height is above sea level. The ellipsoidal one is not.")
    return Section(
        "heights",
        words.PHYSICAL_HEIGHTS,
        Sentences(meaning, height_source(analysis)),
        facts,
        tables=tables,
        offers=offers,
        chapter="frames",
    )
