"""The report, and the monographs, each as one self-contained HTML file."""

import base64
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Any

from adjust.analysis.outcome import Analysis
from adjust.base.messages import catalogue
from adjust.base.runtime import require_time
from adjust.base.version import VERSION
from adjust.model.options import as_flags, as_texts
from adjust.report.monographs import monographs
from adjust.report.parts import Plot, Report
from app.resources import STATIC, TEMPLATES
from app.table_view import TableView

MOST_ROWS, MOST_DETAIL_ROWS = 25_000, 500


@cache
def _environment(lang: str) -> Any:
    from jinja2 import Environment, FileSystemLoader

    environment = Environment(
        loader=FileSystemLoader([TEMPLATES, STATIC]), autoescape=True, extensions=["jinja2.ext.i18n"],
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    environment.install_gettext_translations(catalogue(lang), newstyle=True)  # type: ignore[attr-defined]
    environment.policies["ext.i18n.trimmed"] = True
    environment.filters["say"] = lambda message: message.text(lang)
    return environment


def to_monographs(analysis: Analysis, lang: str) -> bytes:
    page = _environment(lang).get_template("monographs.html")
    return page.render(
        marks=monographs(analysis, lang),
        options=analysis.options,
        standing=analysis.standing,
        lang=lang,
        version=VERSION,
        made=datetime.now(UTC).strftime("%Y-%m-%d"),
    ).encode()


def to_html(report: Report, png: Callable[[Plot, str], bytes], lang: str) -> bytes:
    def embedded(plot: Plot) -> str:
        require_time()
        return "data:image/png;base64," + base64.b64encode(png(plot, lang)).decode()

    views = {
        key: TableView.of(table, lang, {}, MOST_ROWS if table.subject == "station" else MOST_DETAIL_ROWS)
        for key, table in report.tables.items()
    }
    page = _environment(lang).get_template("report.html")
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    flags = as_flags(as_texts(report.options))
    return page.render(
        report=report, views=views, figure_url=embedded, lang=lang, version=VERSION, made=made, flags=flags
    ).encode()
