"""The four things that the program does, as the command line and the site both see them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from adjust.analysis.control_choice import ControlStudy
from adjust.analysis.epochs import Comparison
from adjust.analysis.outcome import Analysis
from adjust.analysis.pipeline import analyse
from adjust.analysis.planning import Plan
from adjust.base import words
from adjust.base.messages import Message
from adjust.model.network import Network
from adjust.model.options import IDENTIFYING, Options, option_names
from adjust.readers.files import File, read_files
from adjust.report import (
    adjustment,
    comparison,
    control_study,
    document,
    plan,
    result_json,
    study_json,
)
from adjust.report.exports import files as exports
from adjust.report.exports.files import Writer
from adjust.report.figures import drawing
from adjust.report.parts import Plot, Report

FIGURES_KEPT, MANY_STATIONS = 24, 5000


@dataclass(frozen=True)
class Outcome:
    subject: Any
    """An `Analysis`, or one of the studies."""
    to_json: Callable[[Any, str], dict[str, Any]]
    to_report: Callable[[Any], Report]
    rendered: dict[Any, bytes] = field(default_factory=dict)

    @property
    def analysis(self) -> Analysis | None:
        return self.subject if isinstance(self.subject, Analysis) else None

    def document(self, lang: str) -> dict[str, Any]:
        return self.to_json(self.subject, lang)

    @cached_property
    def report(self) -> Report:
        return self.to_report(self.subject)

    @property
    def glance(self) -> Report:
        """For a terminal, which shows only the first rows of a large network's tables."""
        if self.analysis and len(self.analysis.fit.xyz) > MANY_STATIONS:
            return adjustment.of_analysis(self.analysis, whole=False)
        return self.report

    @cached_property
    def writers(self) -> dict[str, Writer]:
        from app.papers import paper_writers

        report, json = self.report, partial(self.to_json, self.subject)
        own = paper_writers(report, self.subject, self.png)
        own["result.json"] = lambda lang: document.to_bytes(json(lang))
        drawn = {f"figures/{key}.png": partial(self.png, plot) for key, plot in report.plots.items()}
        return own | exports.writers(report, self.analysis) | drawn

    def png(self, plot: Plot, lang: str) -> bytes:
        """The page, the report and the folder of exports all want the same figures."""
        content = self.rendered.get((plot.key, lang)) or drawing.render(plot, lang, "png")
        if len(self.rendered) < FIGURES_KEPT:
            self.rendered[plot.key, lang] = content
        return content


@dataclass(frozen=True)
class Task:
    name: str
    title: Message
    help: Message
    options: tuple[str, ...]
    run: Callable[[list[Network], Options], Outcome]
    inputs: tuple[str, ...] = ("file",)
    """One network is read from the files of each."""

    def among(self, texts: Mapping[str, str]) -> dict[str, Any]:
        """Those of these options that the task takes."""
        return {name: text for name, text in texts.items() if name in self.options}

    def read(self, files: Sequence[Sequence[File]], options: Options) -> list[Network]:
        return [read_files(group, options, planning=self.name == "plan") for group in files]


def _adjust(networks: list[Network], options: Options) -> Outcome:
    return Outcome(analyse(networks[0], options), result_json.of_analysis, adjustment.of_analysis)


def _compare(networks: list[Network], options: Options) -> Outcome:
    return Outcome(
        Comparison(networks[0], networks[1], options), study_json.of_comparison, comparison.of_comparison
    )


def _control(networks: list[Network], options: Options) -> Outcome:
    return Outcome(
        ControlStudy(networks[0], options), study_json.of_control_study, control_study.of_control_study
    )


def _plan(networks: list[Network], options: Options) -> Outcome:
    return Outcome(Plan(networks[0], options), study_json.of_plan, plan.of_plan)


_TASKS = (
    Task(
        "adjust",
        Message("Adjust"),
        Message("Adjust a network by least squares, and find what is wrong with it."),
        option_names(
            "procedure.*",
            "datum.*",
            "weights.*",
            "baselines.*",
            "measurements.*",
            "tests.*",
            "frames.*",
            "heights.*",
            "delivery.*",
            "rtk.*",
            "reading.*",
        ),
        _adjust,
    ),
    Task(
        "compare",
        words.WHAT_MOVED,
        Message("Compare two epochs of a network, and find the stations that moved."),
        option_names(
            "weights.*",
            "epochs.*",
            "snoop",
            "precision",
            "test",
            "alpha",
            "alpha0",
            "power",
            "confidence",
            "frame",
            *IDENTIFYING,
            "rtk.*",
            "reading.*",
        ),
        _compare,
        inputs=("old", "new"),
    ),
    Task(
        "control",
        words.WHICH_CONTROL,
        Message("Compare the choices of control, and the datum methods, on one network."),
        option_names(
            "datum",
            "control",
            "control_sigma",
            "control_error_mm",
            "weights.*",
            "exclude",
            "reverse",
            "relabel",
            "precision",
            "alpha",
            "frame",
            "rtk.*",
            "reading.*",
            "study.*",
            *IDENTIFYING,
        ),
        _control,
    ),
    Task(
        "plan",
        words.WHAT_TO_OBSERVE,
        Message("Predict the precision and reliability of a survey before it is made."),
        option_names(
            "datum.*",
            "weights.*",
            "exclude",
            "test",
            "alpha",
            "alpha0",
            "power",
            "confidence",
            "frame",
            "rtk.*",
            "reading.*",
            "plan.*",
            "required_mm",
            "required_height_mm",
            *IDENTIFYING,
        ),
        _plan,
    ),
)
TASKS = {task.name: task for task in _TASKS}
