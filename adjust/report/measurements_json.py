"""The part of the JSON result that tells of measurements and partial control. Its names are public."""

from typing import Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import Array, first_of_each, means_by, taken
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import KINDS, is_angular
from adjust.model.known import HEIGHT, PLAN
from adjust.quality.measurements import kind_factors
from adjust.report.document import Records


def of_analysis(analysis: Analysis) -> dict[str, Any]:
    has_any = len(analysis.selection.network.measurements) > 0
    return {
        "measurements": measurements(analysis) if has_any else [],
        "variance_factors": Records(kind_factors(analysis.fit)._asdict()) if has_any else [],
        "deflections": deflections(analysis),
        "partial_control": partial_control(analysis),
    }


def measurements(analysis: Analysis) -> Records:
    """Every one that was read. One that was left out still shows how far it is from the result."""
    selection, tests = analysis.selection, analysis.measurement_tests
    read, used = selection.network.measurements, selection.used_measurements

    def spread(values: Array, missing: Any = np.nan) -> Array:
        every = np.full(len(read), missing, values.dtype)
        every[used] = values
        return every

    residual, status = spread(tests.residual), spread(tests.status, "unused")
    unused = np.delete(np.arange(len(read)), used)
    residual[unused] = analysis.fit.misclosures(unused)
    status[np.array(analysis.options.exclude_measurements, np.intp) - 1] = "excluded"
    names, observed = np.array(selection.network.names, object), read.typed_values
    adjusted = np.where(is_angular(read.kind), (observed + np.degrees(residual)) % 360, observed + residual)
    small = {
        name: read.in_typed_units(spread(getattr(tests, name)))
        for name in ("sigma", "blunder", "mdb", "detectable")
    }
    return Records(
        {
            "number": np.arange(1, len(read) + 1),
            "kind": np.array(KINDS, object)[read.kind],
            "from": names[read.start],
            "to": names[read.end],
            "backsight": taken(names, np.where(read.backsight == read.end, -1, read.backsight), None),
            "used": spread(np.ones(len(used), bool), False),
            "status": status,
            "observed": observed,
            "adjusted": adjusted,
            "residual": read.in_typed_units(residual),
            **{name: spread(getattr(tests, name)) for name in ("w", "tau", "redundancy")},
            **small,
            "flagged": spread(tests.flagged, False),
        }
    )


def deflections(analysis: Analysis) -> Records:
    """Of each site, which is named by its first station."""
    fit, equations = analysis.fit, analysis.fit.equations
    names: list[str] = []
    values = deviations = np.empty((0, 2))
    if equations and equations.sites:
        names = fit.selection.named(equations.measured.start[first_of_each(equations.site)])
        values = means_by(equations.site, equations.deflections(fit.solution.further), equations.sites)
        deviations = np.sqrt(fit.covariance_scale * equations.deflection_cofactors(fit.solution))
    (eta, xi), (sigma_eta, sigma_xi) = ARCSECONDS * values.T, ARCSECONDS * deviations.T
    return Records({"station": names, "xi": xi, "eta": eta, "sigma_xi": sigma_xi, "sigma_eta": sigma_eta})


def partial_control(analysis: Analysis) -> Records:
    partial = analysis.selection.partial
    rows = np.flatnonzero(partial.role != "approximate")
    return Records(
        {
            "name": analysis.selection.named(partial.station[rows]),
            "axes": np.where(partial.is_plan[rows], PLAN, HEIGHT),
            "role": partial.role[rows],
            "discrepancy_enu": analysis.fit.partial_discrepancies[rows],
        }
    )


def traverses(analysis: Analysis) -> Records:
    found, names = analysis.traverses, analysis.selection.names
    length, linear = (np.array([getattr(one, name) for one in found]) for name in ("length", "linear"))
    return Records(
        {
            "stations": [[names[station] for station in one.stations] for one in found],
            "length": length,
            "misclosure_seconds": np.array([one.angular for one in found]),
            "misclosure_east": np.array([one.east for one in found]),
            "misclosure_north": np.array([one.north for one in found]),
            "misclosure_mm": 1e3 * linear,
            "one_in": length / np.where(linear > 0, linear, np.nan),
        }
    )


def level_loops(analysis: Analysis) -> Records:
    found, names = analysis.level_loops, analysis.selection.names
    length, misclosure, sigma = (
        np.array([getattr(one, name) for one in found]) for name in ("length", "misclosure", "sigma")
    )
    return Records(
        {
            "stations": [[names[station] for station in one.stations] for one in found],
            "measurements": [one.measurements for one in found],
            "length": length,
            "misclosure_mm": 1e3 * misclosure,
            "sigma_mm": 1e3 * sigma,
            "mm_root_km": 1e3 * np.abs(misclosure) / np.sqrt(np.where(length > 0, length, np.nan) / 1e3),
        }
    )
