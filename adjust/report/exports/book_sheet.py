"""The measurements and the partial control as rows of `network.csv`."""

from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import upper_terms
from adjust.core.terrestrial import KINDS, LEVELLED, is_angular
from adjust.geodesy.angles import sexagesimal
from adjust.geodesy.coordinates import from_local_sigmas, to_geocentric, to_geodetic
from adjust.model.known import HEIGHT, PLAN
from adjust.model.measurements import readings_of
from adjust.readers.sheets.book_headings import COLUMNS

SECONDS_DECIMALS = 6
"""A millionth of a second is 5 nm in a kilometre."""


def book_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """By heading, with the sigmas that were in use. What was read in one pointing shares a row."""
    measured, names = analysis.selection.measured, analysis.selection.names
    values, sigmas = (
        measured.typed_values.tolist(),
        measured.in_typed_units(analysis.measurement_tests.sigma).tolist(),
    )
    rows: dict[tuple[int, ...], dict[str, Any]] = {}
    readings = readings_of(measured.row, measured.kind)
    for k, kind in enumerate(measured.kind.tolist()):
        start, end, backsight = (
            names[mark[k]] for mark in (measured.start, measured.end, measured.backsight)
        )
        row = rows.setdefault((measured.source[k], readings[k]), dict.fromkeys(COLUMNS))
        row |= {"from": start, "to": end, "set": int(measured.set_up[k]) + 1, f"s_{KINDS[kind]}": sigmas[k]}
        row[KINDS[kind]] = (
            " ".join(sexagesimal(values[k], SECONDS_DECIMALS, "en")) if is_angular(kind) else values[k]
        )
        if backsight != end:
            row["backsight"] = backsight
        if kind != LEVELLED:
            row["instrument_height"] = float(measured.instrument_height[k])
            row["target_height"] = float(measured.target_height[k])
        elif np.isfinite(measured.line_length[k]):
            row["line_length"] = float(measured.line_length[k])
    return list(rows.values())


def partial_rows(analysis: Analysis) -> list[list[Any]]:
    """Name, X, Y, Z, role and covariances. The part of the position that is not known is a rough one."""
    selection, partial, fit = analysis.selection, analysis.selection.partial, analysis.fit
    if not selection.outline:
        return []
    rough, known = (
        to_geodetic(xyz[partial.station], selection.ellipsoid)
        for xyz in (selection.outline.xyz, selection.known_xyz)
    )
    known[:, 2] = partial.height
    xyz = to_geocentric(np.where(np.isnan(known), rough, known), selection.ellipsoid)
    covariances = upper_terms(from_local_sigmas(fit.rotations[partial.station], partial.sigmas))
    rows = []
    for k, name in enumerate(selection.named(partial.station)):
        axes, role = PLAN if partial.is_plan[k] else HEIGHT, partial.role[k]
        role = axes if partial.ties[k] else f"check {axes}" if role == "check" else "approximate"
        rows.append(
            [
                name,
                *xyz[k].tolist(),
                role,
                *(covariances[k].tolist() if partial.role[k] == "weighted" else [None] * 6),
            ]
        )
    return rows
