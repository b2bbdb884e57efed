"""The pages that need no upload."""

from functools import cache
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, g, redirect, render_template, url_for
from markupsafe import Markup

import adjust
from adjust.messages import Message
from adjust.options import Options
from adjust.readers.headings import CLASSIC
from app import formulas
from app.examples import EXAMPLES, starter_workbook
from app.resources import EXAMPLES as EXAMPLE_FOLDER
from app.table_view import TableView
from app.tasks import TASKS
from app.views.responses import file_response
from app.views.results import Shown, matrix_tables

blueprint = Blueprint("pages", __name__)
LIBRARY = Path(adjust.__file__).parent
TOPICS = {
    "baselines": Message("Relative positioning and baselines"),
    "sessions": Message("Independent baselines and observing sessions"),
    "model": Message("The parametric model"),
    "weights": Message("Weights"),
    "datum": Message("The datum"),
    "global-test": Message("The global test"),
    "ellipses": Message("Ellipses and ellipsoids"),
    "outliers": Message("Outlier tests and reliability"),
    "deformation": Message("Deformation analysis"),
    "control": Message("Choosing the control"),
    "planning": Message("Planning a network"),
    "references": Message("References"),
}


@blueprint.get("/")
def home() -> str:
    return render_template("home.html", examples=EXAMPLES)


@blueprint.get("/about")
def about() -> str:
    return render_template("about.html")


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
        f"theory/{topic}.html", topics=TOPICS, topic=topic, formula=formulas.formula, examples=EXAMPLES
    )


@blueprint.get("/exemplo")
def old_theory_address() -> Any:
    return redirect(url_for(".theory"))


@cache
def _sources() -> dict[str, Path]:
    return {path.relative_to(LIBRARY.parent).as_posix(): path for path in sorted(LIBRARY.rglob("*.py"))}


@cache
def _highlighted(name: str) -> Markup:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    return Markup(highlight(_sources()[name].read_text("utf-8"), PythonLexer(), HtmlFormatter(nowrap=True)))


@blueprint.get("/code")
@blueprint.get("/code/<path:name>")
def code(name: str = "adjust/core/solution.py") -> str:
    if name not in _sources():
        abort(404)
    folders: dict[str, list[str]] = {}
    for source in _sources():
        folders.setdefault(source.rpartition("/")[0], []).append(source)
    return render_template(
        "code.html", name=name, folders=dict(sorted(folders.items())), source=_highlighted(name)
    )


@blueprint.get("/example.csv")
def example_sheet() -> Response:
    return file_response("example.csv", (EXAMPLE_FOLDER / "ghilani.csv").read_bytes())


@blueprint.get("/template.csv")
def blank_sheet() -> Response:
    return file_response("template.csv", ",".join(CLASSIC).encode() + b"\r\n")


@blueprint.get("/<any(example, template):name>.xlsx")
def workbook(name: str) -> Response:
    return file_response(f"{name}.xlsx", starter_workbook(name == "example", g.lang))


@blueprint.get("/examples/<name>")
def example_file(name: str) -> Response:
    if not any(name in example.files for example in EXAMPLES.values()):
        abort(404)
    return file_response(name, (EXAMPLE_FOLDER / name).read_bytes())


@blueprint.get("/healthz")
def health() -> Response:
    return Response("ok\n", mimetype="text/plain")
