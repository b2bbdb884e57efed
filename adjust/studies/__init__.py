"""Questions before and after a survey. Each function returns the study's JSON as plain Python."""

from dataclasses import replace
from typing import Any

from adjust.network import Network
from adjust.options import Options
from adjust.readers import File, read_files
from adjust.report.document import plain


def compare(old: Network, new: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Find which stations moved between two epochs."""
    from adjust.report.study_json import of_comparison
    from adjust.studies.epochs import Comparison

    options = replace(options or Options(), **choices)
    return plain(of_comparison(Comparison(old, new, options), options.lang))


def study_control(network: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Compare the choices of control, and the datum methods, on one network."""
    from adjust.report.study_json import of_control_study
    from adjust.studies.control_choice import ControlStudy

    options = replace(options or Options(), **choices)
    return plain(of_control_study(ControlStudy(network, options), options.lang))


def plan(*files: File | Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Predict the precision and reliability of a survey, from its files or from one `Network`."""
    from adjust.report.study_json import of_plan
    from adjust.studies.planning import Plan

    options = replace(options or Options(), **choices)
    given = files[0] if len(files) == 1 else None
    network = given if isinstance(given, Network) else read_files(files, options, planning=True)
    return plain(of_plan(Plan(network, options), options.lang))
