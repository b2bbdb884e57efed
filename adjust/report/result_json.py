"""The JSON result of an adjustment. Its names are public, and kept for good."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from adjust.advice.findings import Finding
from adjust.advice.procedure.draft import Procedure
from adjust.analysis.delivery import plan_sigmas
from adjust.analysis.outcome import Analysis
from adjust.base.arrays import Array, Index, lengths, sigmas, taken, times
from adjust.base.messages import with_names
from adjust.base.version import VERSION
from adjust.core.precision import Ellipses, ellipsoid_axes
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import about_the_mean
from adjust.model.network import Network
from adjust.model.options import Options, as_texts
from adjust.quality.closures import Closures
from adjust.report import measurements_json
from adjust.report.document import Ragged, Records

MVC_STATIONS = 50
_TESTS = ("w", "tau", "w_enu", "tau_enu", "t3", "blunder", "redundancy", "mdb", "mdb_shift")


def of_analysis(analysis: Analysis, lang: str) -> dict[str, Any]:
    checks, names = analysis.checks, np.array(analysis.selection.names, object)
    mvc = analysis.mvc(MVC_STATIONS)
    return {
        "summary": whole_summary(analysis, lang),
        "diagnosis": [finding(found, lang) for found in analysis.findings],
        "warnings": [notice.as_json(lang) for notice in analysis.notices],
        "stations": stations(analysis),
        "baselines": baselines(analysis),
        "mvc": {"stations": analysis.selection.named(mvc[0]), "matrix": mvc[1]} if mvc else None,
        "removed": analysis.removed,
        "snooping": [asdict(step) for step in analysis.snooping],
        "control": control(analysis),
        "check_points": discrepancies(analysis.fit, np.flatnonzero(analysis.selection.role == "check")),
        "control_test": asdict(analysis.control_test) if analysis.control_test else None,
        "suspect_control": analysis.suspect_control,
        "helmert": helmert(analysis.fit),
        "relative": relative(analysis),
        "checks": {
            "loops": closures(checks.loops, names),
            "repeats": closures(checks.repeats, names),
            "control_baselines": closures(checks.control_baselines, names, single=True),
            "traverses": measurements_json.traverses(analysis),
            "levelling": measurements_json.level_loops(analysis),
        },
        "transformation": transformation(analysis),
        **provenance([analysis.network], analysis.asked, lang),
        "procedure": procedure(analysis.procedure, lang) if analysis.procedure else None,
        "heights": heights(analysis),
        "perimeter": perimeter(analysis),
        **measurements_json.of_analysis(analysis),
    }


def perimeter(analysis: Analysis) -> dict[str, Any] | None:
    if not (parcel := analysis.perimeter):
        return None
    start, end = analysis.selection.named(parcel.stations), analysis.selection.named(parcel.following)
    return {
        "vertices": start,
        "area": parcel.area,
        "sigma_area": parcel.sigma_area,
        "length": parcel.length,
        "sides": Records(
            {"from": start, "to": end, "azimuth": parcel.azimuths, "distance": parcel.distances}
        ),
    }


def procedure(followed: Procedure, lang: str) -> dict[str, Any]:
    steps = [
        {"message": with_names(message, lang), "options": texts}
        for message, texts in zip(followed.listed(), followed.texts(), strict=True)
    ]
    return {"steps": steps, "options": as_texts(followed.options)}


def provenance(networks: list[Network], options: Options, lang: str) -> dict[str, Any]:
    files = [
        {"name": source.name, "sha256": source.sha256, "read_as": [note.text(lang) for note in source.notes]}
        for network in networks
        for source in network.sources
    ]
    return {"files": files, "options": as_texts(options), "version": VERSION}


def summary(analysis: Analysis) -> dict[str, Any]:
    fit, criteria = analysis.fit, analysis.outliers.criteria
    stations, observations = len(fit.stations), 3 * len(fit.observations) + len(fit.solution.row_weights)
    return {
        "stations": stations,
        "baselines": len(fit.selection.used),
        "observations": observations,
        "unknowns": observations - fit.dof + fit.defect,
        "defect": fit.defect,
        "dof": fit.dof,
        "vtpv": analysis.variance_prior * fit.chi2,
        "chi2": fit.chi2,
        "chi2_lower": analysis.test.lower,
        "chi2_upper": analysis.test.upper,
        "variance_prior": analysis.variance_prior,
        "variance_posterior": analysis.variance_prior * fit.variance_factor,
        "variance_factor": fit.variance_factor,
        "variance_factor_horizontal": analysis.local_factors[0],
        "variance_factor_vertical": analysis.local_factors[1],
        "verdict": analysis.test.verdict,
        "datum": fit.selection.datum.name,
        "frame": fit.selection.frame.name,
        "frame_source": fit.selection.frame.source,
        "epoch": fit.selection.frame.epoch,
        "precision": "posterior" if fit.a_posteriori else "prior",
        "scale_horizontal": fit.scale.horizontal,
        "scale_vertical": fit.scale.vertical,
        "alpha0": criteria.alpha0,
        "critical_component": criteria.component,
        "critical_vector": criteria.vector,
        "condition": fit.solution.condition,
        "standing": analysis.standing.name,
        "confidence_factors": confidence_factors(fit),
    }


def whole_summary(analysis: Analysis, lang: str) -> dict[str, Any]:
    standing = analysis.standing
    reservations = [
        found._asdict() | {"message": with_names(found.message, lang)} for found in standing.reservations
    ]
    return summary(analysis) | {
        "accuracy": standing.accuracy._asdict(),
        "reservations": reservations,
        "measurements": len(analysis.selection.measured),
    }


def confidence_factors(fit: Fit) -> dict[str, float]:
    return {"plan": fit.confidence_factor(2), "height": fit.confidence_factor(1)}


def finding(found: Finding, lang: str) -> dict[str, Any]:
    return {
        "cause": found.cause,
        "message": with_names(found.message, lang),
        "baselines": found.baselines,
        "stations": found.stations,
        "size": found.size,
        "remedies": [
            {"label": remedy.label.text(lang), "options": remedy.changes} for remedy in found.remedies
        ],
        "measurements": found.measurements,
    }


def ellipse_records(ellipses: Ellipses) -> Records:
    return Records({"a": ellipses.major, "b": ellipses.minor, "azimuth": ellipses.azimuth})


def station_columns(fit: Fit) -> dict[str, Any]:
    """What the observations leave open of a station is NaN."""
    whole, local = fit.where_determined, sigmas(fit.local_covariances)
    in_plan, in_height = partial(whole, height=False), partial(whole, plan=False)
    return {
        "name": fit.selection.names,
        "role": fit.selection.shown_roles,
        "xyz": whole(fit.xyz),
        "sigma_xyz": whole(sigmas(fit.station_covariances)),
        "covariance": whole(fit.station_covariances),
        "lat": in_plan(fit.geodetic[:, 0]),
        "lon": in_plan(fit.geodetic[:, 1]),
        "h": in_height(fit.geodetic[:, 2]),
        "sigma_enu": np.c_[in_plan(local[:, :2]), in_height(local[:, 2])],
        "ellipse": ellipse_records(Ellipses(*map(in_plan, fit.ellipses))),
        "ellipsoid": whole(ellipsoid_axes(fit.station_covariances)),
    }


def stations(analysis: Analysis) -> Records:
    utm = analysis.utm
    columns = station_columns(analysis.fit)
    columns["utm"] = Records(utm._asdict() | {"zone": utm.labels()})
    fit, found = analysis.fit, analysis.heights
    nothing = np.full(len(fit.xyz), np.nan)
    return Records(
        columns
        | {
            "checked": analysis.checked,
            "geoid": found.geoid if found else nothing,
            "physical_height": found.physical if found else nothing,
            "sigma_physical_height": found.sigma if found else nothing,
            "sigma_plan": plan_sigmas(fit),
            "local": fit.where_determined(about_the_mean(fit.xyz, fit.selection.ellipsoid)),
            "meets": [None] * len(nothing) if analysis.meets is None else analysis.meets,
            "determined": np.array(["", "height", "plan", "both"], object)[fit.selection.determined @ [2, 1]],
        }
    )


def heights(analysis: Analysis) -> dict[str, Any] | None:
    if not (found := analysis.heights):
        return None
    surface = found.surface
    slopes = dict(zip(("east", "north"), 1e3 * surface.terms[1:], strict=False)) if surface else {}
    return {
        "model": found.model,
        "offset": surface.terms[0] if surface else None,
        "tilt": slopes or None,
        "rms_left_out": found.rms_left_out,
        "benchmarks": Records(
            {
                "name": analysis.selection.named(found.benchmarks),
                "physical_height": found.known,
                "residual": found.physical[found.benchmarks] - found.known,
                "residual_left_out": found.left_out,
                "flagged": found.flagged,
            }
        ),
    }


def baselines(analysis: Analysis) -> Records:
    """Every baseline read. One that was left out still shows how far it is from the result."""
    fit, outliers, selection = analysis.fit, analysis.outliers, analysis.selection
    read, used = selection.network.baselines, selection.used

    def spread(values: Array, missing: Any = np.nan) -> Array:
        if len(used) == len(read):
            return values[: len(used)]
        every = np.full((len(read), *values.shape[1:]), missing, values.dtype)
        every[used] = values[: len(used)]
        return every

    start, end = selection.place[read.start], selection.place[read.end]
    residual = taken(fit.solved_xyz, end, np.nan) - taken(fit.solved_xyz, start, np.nan) - read.vectors
    residual[used] = fit.solution.residuals[: len(used)]
    status = spread(analysis.status, "excluded").copy()
    status[np.array(analysis.removed, np.intp) - 1] = "removed"
    names = np.array(selection.network.names, object)
    return Records(
        {
            "number": np.arange(1, len(read) + 1),
            "from": names[read.start],
            "to": names[read.end],
            "session": [label or None for label in read.sessions],
            "used": spread(np.ones(len(used), bool), False),
            "status": status,
            "observed": read.vectors,
            "sigma_observed": spread(sigmas(fit.observations.whole_covariances)),
            "adjusted": read.vectors + residual,
            "sigma_adjusted": spread(analysis.sigma_adjusted),
            "residual": residual,
            "residual_enu": times(fit.rotations[start], residual),
            **{name: spread(getattr(outliers, name)) for name in _TESTS},
            "controllability": spread(outliers.controllability, None),
            "flagged": spread(outliers.flagged, False),
            "mdb_enu": spread(outliers.mdb_enu),
        }
    )


def discrepancies(fit: Fit, chosen: Index) -> Records:
    xyz, enu = fit.discrepancies(chosen)
    return Records(
        {
            "name": fit.selection.named(chosen),
            "known_xyz": fit.selection.known_xyz[chosen],
            "discrepancy_xyz": xyz,
            "discrepancy_enu": enu,
            "discrepancy_plan": lengths(enu[:, :2]),
            "discrepancy_3d": lengths(xyz),
            "sigma_enu": sigmas(fit.local_covariances[chosen]),
        }
    )


def control(analysis: Analysis) -> Records:
    """The control that was not held fixed: its residuals and, if weighted, its tests."""
    fit, selection = analysis.fit, analysis.selection
    chosen = selection.control[selection.role[selection.control] != "fixed"]
    estimated = (fit.xyz if fit.helmert else fit.solved_xyz)[chosen]
    residual = estimated - selection.known_xyz[chosen]

    def tested(values: Array, missing: Any = np.nan) -> Array:
        return (
            np.full((len(chosen), *values.shape[1:]), missing) if fit.free else values[len(selection.used) :]
        )

    return Records(
        {
            "name": selection.named(chosen),
            "known_xyz": selection.known_xyz[chosen],
            "estimated_xyz": estimated,
            "residual": residual,
            "residual_enu": times(fit.rotations[chosen], residual),
            **{name: tested(getattr(analysis.outliers, name)) for name in _TESTS},
            "status": tested(analysis.status, None),
            "flagged": tested(analysis.outliers.flagged, False),
            "mdb_enu": tested(analysis.outliers.mdb_enu),
        }
    )


def helmert(fit: Fit) -> dict[str, Any] | None:
    if not fit.helmert:
        return None
    values, deviations = fit.helmert.published()
    parts: dict[str, slice | int] = {"translation": slice(3), "rotation_arcsec": slice(3, 6), "scale_ppm": 6}
    return {
        **{name: values[part] for name, part in parts.items()},
        **{f"sigma_{name}": deviations[part] for name, part in parts.items()},
        "centroid": fit.helmert.centroid,
        "sigma0": fit.helmert.sigma0,
        "dof": fit.helmert.dof,
        "confidence_factor": fit.helmert.confidence_factor(fit.options.confidence),
    }


def relative(analysis: Analysis) -> Records:
    pairs, names = analysis.relative, np.array(analysis.selection.names, object)
    return Records(
        {
            "from": names[pairs.start],
            "to": names[pairs.end],
            "length": pairs.length,
            "ellipse": ellipse_records(pairs.ellipses),
            "sigma_up": pairs.sigma_up,
            "ppm": pairs.ppm,
            **analysis.lines._asdict(),
        }
    )


def closures(found: Closures, names: Array, single: bool = False) -> Records:
    return Records(
        {
            "baselines": Ragged(found.numbers[::2], found.starts // 2)
            if single
            else Ragged(found.numbers, found.starts),
            "stations": Ragged(names[found.stations], found.starts),
            "length": found.length,
            "misclosure_xyz": found.xyz,
            "misclosure_enu": found.enu,
            "misclosure_mm": found.mm,
            "ppm": found.ppm,
            "fgcs_order": found.order,
            "tolerance_mm": found.tolerance_mm,
            "within_tolerance": found.within,
        }
    )


def transformation(analysis: Analysis) -> dict[str, Any] | None:
    moved = analysis.transformed
    if not moved:
        return None
    return {
        "crs": moved.code,
        "name": moved.name,
        "operation": moved.operation,
        "accuracy": moved.accuracy,
        "axes": [{"name": name, "unit": unit} for name, unit in moved.axes],
        "stations": Records({"name": analysis.selection.names, "coordinates": moved.coordinates}),
        "epoch": moved.frame.epoch,
    }
