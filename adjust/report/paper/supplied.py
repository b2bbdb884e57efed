"""The known stations as their files gave them, and how far the adjustment moved each."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.arrays import Array, Index, rotated, sigmas
from adjust.base.messages import Message, Sentences, Verbatim
from adjust.fitting.stations import ROLES
from adjust.geodesy import projections
from adjust.geodesy.coordinates import GRS80, Ellipsoid, to_geodetic
from adjust.geodesy.frames import Frame
from adjust.model.names import natural_order
from adjust.report import coordinates, delivery, measurements, tables
from adjust.report.paper.blocks import BLANK
from adjust.report.parts import Column, Fact, Number, Table, triple

_TITLES = {
    "xyz": Message("Control as supplied, in geocentric coordinates"),
    "geodetic": Message("Control as supplied, in geodetic coordinates"),
    "utm": Message("Control as supplied, in UTM"),
}
_AS_SUPPLIED, _SOURCE = Message("As supplied"), Message("Source")
_STATED_FRAME, _MOVED_BY = Message("Frame stated"), words.ADJUSTED_MINUS_SUPPLIED


class _Supplied(NamedTuple):
    form: str
    values: Array
    zone: int


def known_stations(analysis: Analysis) -> Index:
    selection = analysis.selection
    order = natural_order(tuple(selection.names))
    return order[(selection.role[order] != "new") & (selection.known_row[order] >= 0)]


def _supplied(analysis: Analysis, station: int) -> _Supplied:
    known, row = analysis.network.known, analysis.selection.known_row[station]
    geodetic, zone = known.geodetic[row], int(known.zone[row])
    if zone:
        return _Supplied("utm", _in_utm(geodetic, zone, GRS80), zone)
    return (
        _Supplied("geodetic", geodetic, 0)
        if np.isfinite(geodetic).all()
        else _Supplied("xyz", known.xyz[row], 0)
    )


def _in_the_form_of(supplied: _Supplied, xyz: Array, analysis: Analysis) -> Array:
    ellipsoid = analysis.selection.ellipsoid
    if supplied.form == "xyz":
        return xyz
    geodetic = to_geodetic(xyz, ellipsoid)
    return geodetic if supplied.form == "geodetic" else _in_utm(geodetic, supplied.zone, ellipsoid)


def _in_utm(geodetic: Array, zone: int, ellipsoid: Ellipsoid) -> Array:
    return np.r_[projections.on_grid(geodetic[None], np.array([zone]), ellipsoid)[0], geodetic[2]]


def _columns(form: str, values: Array, zones: list[int], is_orthometric: bool) -> list[Column]:
    if form == "xyz":
        return triple(tables.GEOCENTRIC, values, "XYZ", ".4f", "m")
    kind = Message("Height, as the file gives it") if is_orthometric else words.ELLIPSOIDAL_HEIGHT
    height = Column(kind, values[:, 2], ".4f", "m")
    if form == "geodetic":
        return [*coordinates.sexagesimal_columns(values[:, 0], values[:, 1]), height]
    grid = [Column(Verbatim(axis), values[:, k], ".4f", "m") for k, axis in enumerate("EN")]
    return [Column(words.ZONE, list(map(projections.zone_label, zones))), *grid, height]


def _stated_frame(analysis: Analysis, station: int) -> Message:
    stated = analysis.network.known.frames[analysis.selection.known_row[station]]
    if not stated or not (stated.name or stated.epoch):
        return Message("not stated")
    if not stated.name and stated.epoch:
        return Message("only the epoch, {epoch:g}", epoch=round(stated.epoch, 2))
    return delivery.frame_label(Frame(stated.name, stated.source, stated.epoch, None))


def _was_converted(analysis: Analysis, stations: Index) -> bool:
    rows = analysis.selection.known_row[stations]
    return not np.array_equal(analysis.network.known.xyz[rows], analysis.selection.network.known.xyz[rows])


def _moves(analysis: Analysis, stations: Index) -> tuple[Array, str]:
    """NaN for coordinates that had to stay in another frame, or whose height is of another kind."""
    xyz, enu = analysis.fit.discrepancies(stations)
    moves, axes = (enu, "ENU") if analysis.fit.is_located else (xyz, "XYZ")
    is_other = analysis.selection.unconverted[stations] | analysis.selection.orthometric[stations]
    return np.where(is_other[:, None], np.nan, moves), axes


def control_tables(analysis: Analysis, with_moves: bool = True) -> list[Table]:
    selection, known, stations = analysis.selection, analysis.network.known, known_stations(analysis)
    if not len(stations):
        return []
    given = {station: _supplied(analysis, station) for station in stations.tolist()}
    found = []
    for form, title in _TITLES.items():
        if not len(members := np.array([k for k in given if given[k].form == form], np.intp)):
            continue
        values, zones = np.array([given[k].values for k in members]), [given[k].zone for k in members]
        columns = _columns(form, values, zones, bool(selection.orthometric[members].any()))
        if np.isfinite(covariances := known.covariances[selection.known_row[members]]).any():
            is_local = form != "xyz"
            own = rotated(analysis.fit.rotations[members], covariances) if is_local else covariances
            columns += triple(tables.SIGMA, sigmas(own), "ENU" if is_local else "XYZ", ".1f", "mm")
        projected = Message(
            "Control that was given on another projection is shown by its latitude and longitude."
        )
        note = projected if form == "geodetic" and analysis.options.control_crs else None
        found.append(
            Table(
                f"supplied-{form}",
                title,
                [Column(words.STATION, selection.named(members)), *columns],
                note,
                subject="station",
            )
        )
    return [*found, _sources(analysis, stations, with_moves)]


def partial_tables(analysis: Analysis) -> list[Table]:
    """Of the control that is known only in plan or in height, in the frame of the result."""
    selection, partial = analysis.selection, analysis.selection.partial
    rows = np.flatnonzero(partial.role != "approximate")
    known = to_geodetic(selection.known_xyz[partial.station[rows]], selection.ellipsoid)
    known = np.where(partial.axes[rows], np.c_[known[:, :2], partial.height[rows]], np.nan)
    return [
        replace(
            table, columns=[table.columns[0], *_columns("geodetic", known, [], False), *table.columns[2:]]
        )
        for table in measurements.partial_control_tables(analysis)
    ]


def _sources(analysis: Analysis, stations: Index, with_moves: bool) -> Table:
    selection, known = analysis.selection, analysis.network.known
    frames = {k: _stated_frame(analysis, k) for k in stations.tolist()}
    columns = [
        Column(words.STATION, selection.named(stations)),
        Column(_SOURCE, [known.files[row] for row in selection.known_row[stations]]),
        Column(_STATED_FRAME, stations, words=frames),
    ]
    converted = (
        Message("The supplied coordinates were first brought to the frame and epoch of the result.")
        if _was_converted(analysis, stations)
        else None
    )
    if not with_moves:
        return Table(
            "sources", Message("The source of each known station"), columns, converted, subject="station"
        )
    columns += [
        Column(words.ROLE, selection.role[stations], words=ROLES),
        *triple(_MOVED_BY, *_moves(analysis, stations), ".1f", "mm"),
    ]
    fixed = Message("A fixed station cannot move.") if (selection.role == "fixed").any() else None
    title = Message("The source of each known station, and how far it moved")
    return Table("moved", title, columns, Sentences(fixed, converted), subject="station")


def of_one_mark(analysis: Analysis, station: int) -> tuple[Table, list[Fact]]:
    """Its supplied coordinates over its adjusted ones, and where they came from."""
    selection, given, alone = analysis.selection, _supplied(analysis, station), np.array([station])
    rows = {_AS_SUPPLIED: given.values}
    if _was_converted(analysis, alone):
        rows[Message("In the frame of the result")] = _in_the_form_of(
            given, selection.known_xyz[station], analysis
        )
    rows[Message("As adjusted")] = _in_the_form_of(given, analysis.fit.xyz[station], analysis)
    labels = Column(Message("Values"), list(range(len(rows))), words=dict(enumerate(rows)))
    columns = _columns(
        given.form, np.array(list(rows.values())), [given.zone] * len(rows), selection.orthometric[station]
    )
    (move,), axes = _moves(analysis, alone)
    moved = (
        Sentences(Verbatim(axis), Number(1e3 * metres, ".1f", "mm"))
        for axis, metres in zip(axes, move, strict=True)
    )
    facts = [
        Fact(_SOURCE, Verbatim(analysis.network.known.files[selection.known_row[station]])),
        Fact(_STATED_FRAME, _stated_frame(analysis, station)),
        Fact(
            _MOVED_BY,
            Message("{east}; {north}; {up}", **dict(zip(("east", "north", "up"), moved, strict=True))),
        ),
    ]
    return Table("supplied", BLANK, [labels, *columns]), facts
