"""The public functions. Keywords are fields of `Options`, and override `options`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from adjust.analysis.control_choice import ControlStudy
from adjust.analysis.epochs import Comparison
from adjust.analysis.pipeline import analyse
from adjust.analysis.planning import Plan
from adjust.base import words
from adjust.base.errors import InputError
from adjust.model.network import Network
from adjust.model.options import Options, as_texts, option_names
from adjust.readers.files import File, load_files, read_files
from adjust.readers.job import Job, opened
from adjust.report import study_json
from adjust.report.document import plain
from adjust.result import Result


def read(*files: File, **options: Any) -> Network:
    """Read one network from paths, or from (name, bytes) pairs. A `job.zip` brings its options along.

    The keywords are the options of reading: `base`, `base_height`, `control_crs`, `rename`, `columns`,
    `decimal`, `encoding` and `worksheet`.
    Raises `InputError`, which lists the faults of every file.
    """
    of_reading = option_names("rtk.*", "reading.*")
    if strangers := options.keys() - set(of_reading):
        raise TypeError(f"read() takes only {of_reading}, not {sorted(strangers)}")
    job = _one_network(files)
    network = read_files(job.inputs[0], Options(**{**job.options, **options}))
    return replace(network, saved_options=tuple(job.options.items()))


def _one_network(files: Sequence[File]) -> Job:
    job = opened("adjust", [load_files(files)])
    if len(job.inputs) > 1:
        raise InputError(
            words.THIS_JOB_HOLDS_THE_TWO_EPOCHS_OF_A_COMPARISON_OPEN_IT_ON_THE_SITE_OR_WITH_THE_COMMAND_COMPARE
        )
    return job


def _chosen(saved: Any, options: Options | None, choices: dict[str, Any]) -> Options:
    """Keywords override `options`, which override those of a saved job."""
    given = options or Options()
    if saved:
        given = Options(**{**dict(saved), **as_texts(given), "lang": given.lang})
    return replace(given, **choices)


def adjust(network: Network, options: Options | None = None, **choices: Any) -> Result:
    """Adjust a network by least squares. Keywords are fields of `Options`, and override `options`."""
    return Result(analyse(network, _chosen(network.saved_options, options, choices)))


def compare(old: Network, new: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Find which stations moved between two epochs."""
    options = replace(options or Options(), **choices)
    return plain(study_json.of_comparison(Comparison(old, new, options), options.lang))


def study_control(network: Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Compare the choices of control, and the datum methods, on one network."""
    options = _chosen(network.saved_options, options, choices)
    return plain(study_json.of_control_study(ControlStudy(network, options), options.lang))


def plan(*files: File | Network, options: Options | None = None, **choices: Any) -> dict[str, Any]:
    """Predict the precision and reliability of a survey, from its files or from one `Network`."""
    if len(files) == 1 and isinstance(network := files[0], Network):
        options = _chosen(network.saved_options, options, choices)
    else:
        job = _one_network(cast(Sequence[File], files))
        options = _chosen(job.options, options, choices)
        network = read_files(job.inputs[0], options, planning=True)
    return plain(study_json.of_plan(Plan(network, options), options.lang))
