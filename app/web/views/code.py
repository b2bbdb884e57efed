"""The Code pages: a guided path through the library, and each of its files."""

import inspect
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from flask import Blueprint, abort, redirect, render_template, url_for
from markupsafe import Markup

import adjust
from adjust.analysis.pipeline import analyse
from adjust.base.messages import Message
from adjust.core.solution import Solution
from adjust.core.textbook import least_squares
from app.web.views.pages import TOPICS

blueprint = Blueprint("code", __name__, url_prefix="/code")
LIBRARY = Path(adjust.__file__).parent
RENAMED = {
    "adjust/analysis.py": "adjust/analysis/pipeline.py",
    "adjust/geodesy.py": "adjust/geodesy/coordinates.py",
    "adjust/quality/hypotheses.py": "adjust/quality/remainder.py",
    "adjust/quality/search.py": "adjust/advice/search/explanations.py",
    "adjust/readers/marks.py": "adjust/model/known.py",
    "adjust/report/exports.py": "adjust/report/exports/files.py",
    "adjust/studies/__init__.py": "adjust/api.py",
}
"""Addresses that people may have kept. A file that only changed its folder is found by its name."""


class Stop(NamedTuple):
    key: str
    title: Message
    text: Message
    shown: Callable[..., Any]
    topics: tuple[str, ...]
    """The chapters of the theory that go with it."""

    @property
    def file(self) -> str:
        return self.shown.__module__.replace(".", "/") + ".py"

    @property
    def source(self) -> Markup:
        return _highlighted(inspect.getsource(self.shown))


TOUR = (
    Stop(
        "pipeline",
        Message("The pipeline"),
        Message("Every adjustment goes through this function: adjust, test, and judge."),
        analyse,
        ("weights", "datum", "global-test", "outliers", "procedure"),
    ),
    Stop(
        "equations",
        Message("The textbook equations"),
        Message(
            "This is the code behind “Show the working”. In NumPy, @ multiplies matrices and .T transposes, "
            "so N = AᵀPA reads N = A.T @ P @ A."
        ),
        least_squares,
        ("model", "ellipses"),
    ),
    Stop(
        "solver",
        Message("The solver"),
        Message(
            "In a large network N is nearly all zeros, and too big to invert. The class Solution solves the "
            "same equations from the 3×3 blocks that are not zero, and finds only those blocks of the "
            "inverse that the statistics need."
        ),
        Solution.__init__,
        ("model",),
    ),
)


@cache
def _sources() -> dict[str, Path]:
    return {path.relative_to(LIBRARY.parent).as_posix(): path for path in sorted(LIBRARY.rglob("*.py"))}


@cache
def _highlighted(source: str) -> Markup:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    return Markup(highlight(source, PythonLexer(), HtmlFormatter(nowrap=True)))


def _folders() -> dict[str, list[str]]:
    folders: dict[str, list[str]] = {}
    for source in _sources():
        folders.setdefault(source.rpartition("/")[0], []).append(source)
    return dict(sorted(folders.items()))


def _moved(name: str) -> str | None:
    if name in RENAMED or not re.fullmatch(r"adjust(/\w+)+\.py", name):
        return RENAMED.get(name)
    return next((source for source in _sources() if source.endswith("/" + PurePosixPath(name).name)), None)


@blueprint.get("")
def tour() -> str:
    return render_template("code.html", tour=TOUR, topics=TOPICS, folders=_folders())


@blueprint.get("/<path:name>")
def file(name: str) -> Any:
    if name not in _sources():
        return redirect(url_for(".file", name=_moved(name) or abort(404)))
    source = _highlighted(_sources()[name].read_text("utf-8"))
    return render_template("code.html", name=name, source=source, folders=_folders())
