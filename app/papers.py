"""The report and the monographs, each as HTML and for Word."""

from collections.abc import Callable
from functools import partial
from typing import Any

from adjust.analysis.outcome import Analysis
from adjust.report.exports.files import Writer
from adjust.report.paper import monographs, word
from adjust.report.paper.blocks import Paper
from adjust.report.paper.report import report_paper
from adjust.report.parts import Plot, Report
from app.html_report import to_html


def paper_writers(report: Report, subject: Any, png: Callable[[Plot, str], bytes]) -> dict[str, Writer]:
    """`subject` is the analysis or the study that the report is of."""
    papers = {"report": partial(report_paper, report, subject)}
    if isinstance(subject, Analysis) and monographs.can_describe(subject):
        papers["monographs"] = partial(monographs.monographs, subject)
    formats = {"html": to_html}
    if max(len(network.names) for network in report.networks) <= word.MOST_STATIONS:
        formats["docx"] = word.to_word

    def written(write: Callable[..., bytes], paper: Callable[[], Paper], lang: str) -> bytes:
        return write(paper(), png, lang)

    return {
        f"{name}.{kind}": partial(written, write, paper)
        for name, paper in papers.items()
        for kind, write in formats.items()
    }
