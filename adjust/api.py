"""The public functions. Keywords are fields of `Options`, and override `options`."""

from dataclasses import replace
from typing import Any

from adjust.analysis.control_choice import ControlStudy
from adjust.analysis.epochs import Comparison
from adjust.analysis.pipeline import analyse
from adjust.analysis.planning import Plan
from adjust.model.network import Network
from adjust.model.options import Options, option_names
from adjust.readers.files import File, read_files
from adjust.report import study_json
from adjust.report.document import plain
from adjust.result import Result


def read(*files: File, **options: Any) -> Network:
    """Read one network from paths, or from (name, bytes) pairs.

    The keywords are the options of reading: `control_crs`, `rename`, `columns`,
    `decimal`, `encoding` and `worksheet`.
    Raises `InputError`, which lists the faults of every file.
    """
    of_reading = option_names("reading.*")
    if strangers := options.keys() - set(of_reading):
        raise TypeError(f"read() takes only {of_reading}, not {sorted(strangers)}")
    return read_files(files, Options(**options))


def adjust(network: Network, options: Options | None = None, **choices: Any) -> Result:
    """Adjust a network by least squares. Keywords are fields of `Options`, and override `options`."""
    return Result(analyse(network, replace(options or Options(), **choices)))


def compare(old: Network, new: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Find which stations moved between two epochs."""
    options = replace(options or Options(), **choices)
    return plain(study_json.of_comparison(Comparison(old, new, options), options.lang))


def study_control(network: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Compare the choices of control, and the datum methods, on one network."""
    options = replace(options or Options(), **choices)
    return plain(study_json.of_control_study(ControlStudy(network, options), options.lang))


def plan(*files: File | Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Predict the precision and reliability of a survey, from its files or from one `Network`."""
    options = replace(options or Options(), **choices)
    given = files[0] if len(files) == 1 else None
    network = given if isinstance(given, Network) else read_files(files, options, planning=True)
    return plain(study_json.of_plan(Plan(network, options), options.lang))
