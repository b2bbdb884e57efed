"""A result and everything below its address. The token and the options in the URL decide it all."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, g, redirect, render_template, request, url_for

from adjust.advice.findings import Remedy
from adjust.analysis import working
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.errors import InputError
from adjust.model.options import Options, as_flags, as_labels, as_texts
from adjust.readers.job import Job, packed
from adjust.report import tables
from adjust.report.exports import cad, network_sheet, point_list, spreadsheets
from adjust.report.exports import files as exports
from adjust.report.figures import charts, drawing
from adjust.report.parts import Plot, Table
from app.table_view import TableView
from app.tasks import TASKS, Outcome, Task
from app.web import addresses, forms, formulas
from app.web.services import services
from app.web.views.responses import file_response, refusal_page

blueprint = Blueprint("results", __name__, url_prefix="/results/<token>")
FIGURE_COST = 0.1
LONGEST_JOB_NAME = 50


@dataclass(frozen=True)
class Shown:
    """A result, and the links that stay with it."""

    token: str
    task: Task
    options: Options
    outcome: Outcome

    @classmethod
    def requested(cls, token: str) -> "Shown":
        task = task_of(token)
        return cls.of(token, task, forms.parsed(addresses.requested_options(token, task)))

    @classmethod
    def of(cls, token: str, task: Task, options: Options) -> "Shown":
        return cls(token, task, options, services().outcome(token, task, options))

    @property
    def lang(self) -> str:
        return g.lang

    @property
    def analysis(self) -> Analysis:
        return self.outcome.analysis or abort(404)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return addresses.arguments(self.token, as_texts(self.options))

    def url(self, endpoint: str = "page", **more: Any) -> str:
        return url_for(f"results.{endpoint}", token=self.token, **self.arguments | more)

    @property
    def in_force(self) -> Options:
        """With what the recommended procedure chose written out, for the user to go on from."""
        return self.outcome.report.options if self.options.auto else self.options

    @property
    def explicit_arguments(self) -> dict[str, Any]:
        return addresses.arguments(self.token, as_texts(self.in_force))

    def address_of(self, options: Options) -> str:
        return addresses.address(self.token, as_texts(options))

    def remedied(self, remedy: Remedy) -> str:
        return self.address_of(forms.parsed(as_texts(self.in_force) | remedy.changes))

    def with_step_switched(self, number: int) -> str:
        """The same procedure with one step undone, or done again."""
        return self.address_of(replace(self.options, undo=tuple({*self.options.undo} ^ {number})))

    def file_name(self, name: str) -> str:
        """After the job, so that the downloads of two jobs can share a folder."""
        from anyascii import anyascii

        sources = self.outcome.report.networks[-1].sources
        job = self.options.title or (
            PurePosixPath(sources[0].name.partition(" [")[0]).stem if sources else ""
        )
        plain = "-".join(re.findall(r"[A-Za-z0-9_]+", anyascii(job)))[:LONGEST_JOB_NAME].rstrip("-")
        return f"{plain}-{name}" if plain else name

    def figure_url(self, plot: Plot, kind: str = "png") -> str:
        return self.url("figure", key=plot.key, kind=kind, lang=g.lang)

    def render(self, template: str, **values: Any) -> str:
        return render_template(
            template, shown=self, report=self.outcome.report, figure_url=self.figure_url, **values
        )


def task_of(token: str) -> Task:
    """The task that the upload was made for, or another that takes the same files."""
    stored = TASKS[services().upload(token, contents=False).task]
    asked = TASKS.get(request.values.get("study") or stored.name)
    return asked if asked and asked.inputs == stored.inputs else abort(404)


@blueprint.route("", methods=["GET", "POST"])
def page(token: str) -> Any:
    task = task_of(token)
    texts = addresses.requested_options(token, task)
    try:
        options = forms.parsed(texts)
        if (
            "apply" in request.values or request.method == "POST"
        ):  # a form sends every field; the address keeps only what matters
            return redirect(addresses.address(token, as_texts(options)), 303)
        shown = Shown.of(token, task, options)
    except InputError as error:
        return refusal_page(error, task, token, texts)
    report, analysis = shown.outcome.report, shown.outcome.analysis
    expiry = services().store.expiry(token)
    return shown.render(
        "result.html",
        views={key: TableView.of(table, g.lang, {}) for key, table in report.readable_tables.items()},
        groups=forms.field_groups(task, as_texts(shown.in_force), report.networks),
        notes=services().upload(token, contents=False).notes.get(g.lang),
        copied=_to_copy(shown),
        boxes=forms.control_boxes(report.networks[0], shown.in_force),
        chosen=as_labels(shown.in_force),
        flags=as_flags(as_texts(shown.in_force)),
        expires=expiry and datetime.fromtimestamp(expiry, UTC),
        sheet_limits=analysis and network_sheet.limits(analysis),
        point_list=analysis and cad.can_draw(analysis) and point_list.contents(analysis),
        has_working=analysis and working.can_show(analysis),
        network_exports=analysis and exports.network_exports(analysis),
        csv_names=list(exports.csv_tables(report, analysis)),
    )


@blueprint.get("/tables/<key>")
def table(token: str, key: str) -> str:
    shown = Shown.requested(token)
    services().charge(FIGURE_COST)
    return shown.render(
        "table.html",
        view=TableView.of(shown.outcome.report.readable_tables.get(key) or abort(404), g.lang, request.args),
    )


@blueprint.get("/tables/<key>.tsv")
def table_to_paste(token: str, key: str) -> Response:
    found = Shown.requested(token).outcome.report.readable_tables.get(key) or abort(404)
    services().charge(FIGURE_COST)
    return file_response(f"{key}.tsv", spreadsheets.for_pasting(found, g.lang), attachment=False)


def _to_copy(shown: Shown) -> str | None:
    """The table that most people want: UTM, unless the network is nowhere on Earth."""
    if not shown.outcome.analysis:
        return None
    return "geodetic" if np.isfinite(shown.analysis.fit.geodetic).all() else "coordinates"


@blueprint.get("/<any(station, baseline):subject>/<int:number>")
@blueprint.get("/measurement/<int:number>", defaults={"subject": "measurement"})
def detail(token: str, subject: str, number: int) -> str:
    shown = Shown.requested(token)
    about = [table for table in shown.outcome.report.tables.values() if table.subject == subject]
    if not about or not 1 <= number <= len(about[0]):
        abort(404)
    plots, observed = [], {}
    if subject == "station" and (analysis := shown.outcome.analysis):
        plots = [plot for kind in ("station", "ellipsoid") if (plot := _plot(shown, f"{kind}-{number}"))]
        place, network = analysis.selection.place, analysis.selection.network
        for title, key, stations in (
            (words.BASELINES, "residuals", np.array([network.baselines.start, network.baselines.end])),
            (words.MEASUREMENTS, "measurement-residuals", network.measurements.stations),
        ):
            if rows := np.flatnonzero((place[stations] == number - 1).any(axis=0)).tolist():
                observed[title] = TableView.of_rows(shown.outcome.report.tables[key], g.lang, rows)
    return shown.render(
        "detail.html", subject=subject, row=number - 1, about=about, plots=plots, observed=observed
    )


def _plot(shown: Shown, key: str) -> Plot | None:
    if key.endswith("-phone") and (wide := shown.outcome.report.plots.get(key.removesuffix("-phone"))):
        return wide.for_phone()
    kind, _, number = key.partition("-")
    draw = {"station": charts.station_ellipse, "ellipsoid": charts.station_ellipsoid}.get(kind)
    if draw and number.isdecimal() and len(number) < 9:
        fit, station = shown.analysis.fit, int(number) - 1
        return (
            draw(fit, station)
            if 0 <= station < len(fit.stations) and fit.ellipses.major[station] > 0
            else None
        )
    return shown.outcome.report.plots.get(key)


@blueprint.get("/figures/<key>.<any(png, svg):kind>")
def figure(token: str, key: str, kind: str) -> Response:
    shown = Shown.requested(token)
    plot = _plot(shown, key) or abort(404)
    if kind != "png" or (plot.key, g.lang) not in shown.outcome.rendered:
        services().charge(FIGURE_COST)
    content = shown.outcome.png(plot, g.lang) if kind == "png" else drawing.render(plot, g.lang, kind)
    response = file_response(shown.file_name(f"{key}.{kind}"), content, attachment=kind == "svg")
    response.headers["Cache-Control"] = "private, max-age=600"
    return response


@blueprint.get("/downloads/<name>")
def download(token: str, name: str) -> Response:
    shown = Shown.requested(token)
    if name == "job.zip":
        services().charge()
        job = Job(shown.task.name, services().upload(token).inputs, as_texts(shown.options))
        return file_response(shown.file_name(name), packed(job))
    writer = shown.outcome.writers.get(name) or abort(404)
    services().charge()
    return file_response(shown.file_name(name), writer(g.lang))


def matrix_tables(analysis: Analysis) -> dict[str, Table]:
    specs = {"A": ".0f", "L": ".4f", "X": ".4f", "V": ".4f", "U": ".13g", "P": ".8g", "N": ".8g"}
    if analysis.fit.equations:
        specs |= {"A": ".6g", "U": ".8g"}
    specs["X0"] = ".4f"
    return {
        name: tables.matrix_table(name, *matrix, specs.get(name, ".5g"))
        for name, matrix in working.working(analysis).items()
    }


@blueprint.get("/working")
def show_working(token: str) -> str:
    shown = Shown.requested(token)
    services().charge()
    views = {
        name: TableView.of(table, g.lang, {}, len(table))
        for name, table in matrix_tables(shown.analysis).items()
    }
    symbols = formulas.WORKING | (formulas.LINEARISED if shown.analysis.fit.equations else {})
    return shown.render("working.html", views=views, formula=formulas.formula, formulas=symbols)


@blueprint.get("/working/<name>")
def download_matrix(token: str, name: str) -> Response:
    key = name.partition(".")[0]
    dialect = next((lang for lang, suffix in exports.CSV_SUFFIXES.items() if name == key + suffix), None)
    shown = Shown.requested(token)
    matrix = matrix_tables(shown.analysis).get(key)
    if not matrix or not dialect:
        abort(404)
    return file_response(shown.file_name(name), spreadsheets.to_csv(matrix, dialect))


@blueprint.post("/delete")
def delete(token: str) -> Any:
    services().upload(token, contents=False)
    services().store.delete(token)
    services().forget(token)
    return redirect(url_for("uploads.form", name="adjust", deleted=1), 303)
