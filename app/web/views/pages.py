"""The pages that need no upload."""

import math
from typing import Any

from flask import Blueprint, Response, abort, g, redirect, render_template, url_for

from adjust.base import words
from adjust.base.messages import Message
from adjust.core.distributions import confidence_factor
from adjust.model.options import CHOICES, GROUPS, Options
from adjust.report.parts import Number
from app import manual
from app.table_view import TableView
from app.tasks import TASKS
from app.web import formulas
from app.web.examples import EXAMPLES, blank_csv, example_csv, starter_workbook
from app.web.views.responses import file_response
from app.web.views.results import Shown, matrix_tables

blueprint = Blueprint("pages", __name__)
TOPICS = {
    "baselines": Message("Relative positioning and baselines"),
    "sessions": Message("Independent baselines and observing sessions"),
    "model": Message("The parametric model"),
    "weights": words.WEIGHTS,
    "datum": Message("The datum"),
    "frames": Message("Frames, epochs and heights"),
    "global-test": Message("The global test"),
    "ellipses": Message("Ellipses and ellipsoids"),
    "outliers": Message("Outlier tests and reliability"),
    "procedure": words.RECOMMENDED_PROCEDURE,
    "deformation": Message("Deformation analysis"),
    "control": Message("Choosing the control"),
    "planning": Message("Planning a network"),
    "rtk": Message("RTK, and the area of a parcel"),
    "terrestrial": words.TOTAL_STATION_AND_LEVELS,
    "references": Message("References"),
}
_FACTORS = {
    dof if dof < math.inf else "∞": [
        Number(confidence_factor(0.95, dimensions, dof), ".2f") for dimensions in (2, 1)
    ]
    for dof in (3, 6, 12, 30, math.inf)
}
"""For the chapter on ellipses."""


@blueprint.get("/")
def home() -> str:
    return render_template("home.html", examples=EXAMPLES)


@blueprint.get("/about")
def about() -> str:
    return render_template("about.html")


@blueprint.get("/help", defaults={"topic": None})
@blueprint.get("/help/<any(sheet, formats, options):topic>")
def help_page(topic: str | None) -> str:
    choices = [
        (title, [(name, choice) for name, choice in CHOICES.items() if choice.group == group])
        for group, title in GROUPS.items()
    ]
    return render_template(
        "help.html", topic=topic or "start", manual=manual, choices=choices, examples=EXAMPLES
    )


@blueprint.get("/help/rtk")
def rtk_help() -> str:
    return help_page("rtk")


@blueprint.get("/help/field-book")
def book_help() -> str:
    return help_page("field-book")


@blueprint.get("/theory")
def theory() -> str:
    shown = Shown.of("example-ghilani", TASKS["adjust"], Options())
    every = shown.outcome.report.tables | matrix_tables(shown.analysis)
    views = {key: TableView.of(table, g.lang, {}) for key, table in every.items()}
    return shown.render(
        "theory/index.html", topics=TOPICS, views=views, formula=formulas.formula, formulas=formulas.WORKING
    )


@blueprint.get("/theory/<topic>")
def topic(topic: str) -> str:
    if topic not in TOPICS:
        abort(404)
    return render_template(
        f"theory/{topic}.html",
        topics=TOPICS,
        topic=topic,
        formula=formulas.formula,
        examples=EXAMPLES,
        factors=_FACTORS,
    )


@blueprint.get("/exemplo")
def old_theory_address() -> Any:
    return redirect(url_for(".theory"))


@blueprint.get("/example.csv")
def example_sheet() -> Response:
    return file_response("example.csv", example_csv("ghilani.csv", g.lang))


@blueprint.get("/template.csv")
def blank_sheet() -> Response:
    return file_response("template.csv", blank_csv(g.lang))


@blueprint.get("/<any(example, template):name>.xlsx")
def workbook(name: str) -> Response:
    return file_response(f"{name}.xlsx", starter_workbook(name == "example", g.lang))


@blueprint.get("/examples/<name>")
def example_file(name: str) -> Response:
    if not any(name in example.files for example in EXAMPLES.values()):
        abort(404)
    return file_response(name, example_csv(name, g.lang))


@blueprint.get("/healthz")
def health() -> Response:
    return Response("ok\n", mimetype="text/plain")
