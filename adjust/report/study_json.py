"""The JSON of the three studies. Its names are public, and kept for good."""

from dataclasses import asdict
from typing import Any

import numpy as np

from adjust.analysis.control_choice import ControlStudy, Method
from adjust.analysis.epochs import Comparison
from adjust.analysis.planning import Plan
from adjust.base.arrays import lengths, sigmas
from adjust.report import result_json
from adjust.report.document import Records


def of_comparison(study: Comparison, lang: str) -> dict[str, Any]:
    return {
        "congruent": study.congruent,
        "stable_majority": study.majority,
        "moved": study.named(study.moved),
        "stable": study.named(study.stable),
        "only_old": study.only_old,
        "only_new": study.only_new,
        "global_test": {
            "statistic": study.statistic,
            "critical": study.critical,
            "dof": [study.rank, study.dof],
        },
        "variance_test": asdict(study.variance_test),
        "station_critical": study.station_critical,
        "confidence_factors": {"plan": study.confidence_factor(2), "height": study.confidence_factor(1)},
        "displacements": displacements(study),
        "old": result_json.summary(study.epochs[0]),
        "new": result_json.summary(study.epochs[1]),
        "warnings": [notice.as_json(lang) for notice in study.notices],
        **result_json.provenance(study.networks, study.options, lang),
    }


def displacements(study: Comparison) -> Records:
    return Records(
        {
            "name": study.names,
            "xyz": study.xyz,
            "enu": study.enu,
            "sigma_enu": sigmas(study.local_covariances),
            "ellipse": result_json.ellipse_records(study.ellipses),
            "statistic": study.station_statistic,
            "significant": study.moved,
            "detectable": study.detectable[:, 0],
            "detectable_plan": study.detectable[:, 1],
            "detectable_up": study.detectable[:, 2],
        }
    )


def of_control_study(study: ControlStudy, lang: str) -> dict[str, Any]:
    choices = [
        {
            "control": choice.control,
            "left_out": choice.left_out,
            **asdict(choice.outcome),
            "accuracy": choice.accuracy,
            "check_points": Records({"name": choice.left_out, "discrepancy_enu": choice.discrepancy_enu}),
        }
        for choice in study.choices
    ]
    return {
        "suspect_control": study.analysis.suspect_control,
        "diagnosis": [result_json.finding(found, lang) for found in study.analysis.findings],
        "choices": choices,
        "datums": [_method(study, method) for method in study.methods],
        "warnings": [notice.as_json(lang) for notice in study.notices],
        **result_json.provenance([study.network], study.options, lang),
    }


def _method(study: ControlStudy, method: Method) -> dict[str, Any]:
    spread = np.full_like(method.difference, np.nan) if method.spread is None else method.spread
    columns = {
        "name": study.names,
        "difference_enu": study.local(method.difference),
        "spread_enu": study.local(spread),
    }
    return {
        "datum": method.datum,
        **asdict(method.outcome),
        "largest_difference": float(lengths(method.difference).max()),
        "stations": Records(columns),
    }


def of_plan(study: Plan, lang: str) -> dict[str, Any]:
    fit = study.fit
    suggestions = [
        {"from": found.pop("start"), "to": found.pop("end"), **found}
        for found in map(asdict, study.suggestions)
    ]
    return {
        "summary": {
            "stations": len(fit.stations),
            "baselines": len(fit.selection.used),
            "dof": fit.dof,
            "datum": fit.selection.datum.name,
            "worst_horizontal": float(study.horizontal.max()),
            "worst_vertical": float(study.vertical.max()),
            "mean_precision": fit.mean_precision,
            "requirement_met": study.requirement_met,
        },
        "stations": planned_stations(study),
        "baselines": planned_baselines(study),
        "weak_spots": {
            "stations": study.weakest,
            "uncontrolled": study.uncontrolled,
            "poorly_controlled": study.poorly_controlled,
        },
        "suggestions": suggestions,
        "sessions": asdict(study.sessions),
        "warnings": [notice.as_json(lang) for notice in study.notices],
        **result_json.provenance([study.network], study.options, lang),
    }


def planned_stations(study: Plan) -> Records:
    meets = study.meets if study.requirement_met is not None else [None] * len(study.meets)
    extra = {"horizontal": study.horizontal, "vertical": study.vertical, "meets_requirement": meets}
    return Records(result_json.station_columns(study.fit) | extra)


def planned_baselines(study: Plan) -> Records:
    selection = study.fit.selection
    used = slice(len(selection.used))
    return Records(
        {
            "number": selection.used + 1,
            "from": selection.named(selection.start),
            "to": selection.named(selection.end),
            "length": lengths(study.fit.observations.vectors[used]),
            **{
                name: getattr(study.outliers, name)[used]
                for name in ("redundancy", "controllability", "mdb", "mdb_shift", "mdb_enu")
            },
        }
    )
