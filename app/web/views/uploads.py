"""The upload forms, and the API that takes the same fields."""

from collections.abc import Mapping
from typing import Any

from flask import Blueprint, Response, g, redirect, render_template, request, url_for
from flask_babel import refresh

from adjust.base.errors import InputError, TooLarge, UnknownColumns
from adjust.base.messages import LOCALES, Message
from adjust.model.options import as_texts
from adjust.readers.control.choice import UnmatchedControl
from adjust.report import document
from app.tasks import TASKS, Task
from app.web import forms
from app.web.examples import EXAMPLES
from app.web.services import services
from app.web.store import Upload
from app.web.views.responses import refusal_page, status_of

blueprint = Blueprint("uploads", __name__)
_PLAN_DEFAULTS = {"weights": "length", "sigma_mm": "5", "sigma_ppm": "1", "scale_vertical": "4"}


@blueprint.get("/<any(adjust, compare, control, plan):name>")
def form(name: str) -> str:
    return _form_page(TASKS[name], _PLAN_DEFAULTS if name == "plan" else {})


@blueprint.post("/<any(adjust, compare, control, plan):name>")
def submit(name: str) -> Any:
    task = TASKS[name]
    upload, texts = _received(task)
    networks = None
    try:
        options = forms.parsed(texts)
        networks = task.read(upload.inputs, options)
        outcome = task.run(networks, options)
    except InputError as error:
        # The upload is worth keeping when other options could mend it.
        if isinstance(error, UnknownColumns | UnmatchedControl) or (
            networks and not isinstance(error, TooLarge)
        ):
            return refusal_page(error, task, services().store.save(upload), texts)
        return _form_page(task, texts, error), status_of(error)
    token = services().store.save(upload)
    services().remember(token, task, options, outcome)
    arguments: dict[str, Any] = as_texts(options) | ({"lang": g.lang} if request.values.get("lang") else {})
    return redirect(url_for("results.page", token=token, **arguments), 303)


@blueprint.post("/api/adjust")
def api() -> Response:
    task = TASKS["adjust"]
    upload, texts = _received(task)
    options = forms.parsed(texts)
    outcome = task.run(task.read(upload.inputs, options), options)
    return Response(document.to_bytes(outcome.document(g.lang)), mimetype="application/json")


def _received(task: Task) -> tuple[Upload, dict[str, str]]:
    services().charge()
    if request.form.get("lang") in LOCALES:
        g.lang = request.form["lang"]
        refresh()
    inputs = [
        [(file.filename, file.read()) for file in request.files.getlist(field) if file.filename]
        for field in task.inputs
    ]
    if (pasted := request.form.get("paste", "")).strip():
        inputs[0].append((Message("pasted cells").text(g.lang), pasted.encode()))
    return Upload(task.name, inputs), forms.typed_options(task, request.values)


def _form_page(task: Task, texts: Mapping[str, str], error: InputError | None = None) -> str:
    examples = [example for example in EXAMPLES.values() if example.task == task.name]
    return render_template(
        "upload.html", task=task, groups=forms.field_groups(task, texts), error=error, examples=examples
    )
