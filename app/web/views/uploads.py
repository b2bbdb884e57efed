"""The upload forms, and the API that takes the same fields."""

from typing import Any

from flask import Blueprint, Response, g, request
from flask_babel import refresh

from adjust.base.errors import InputError
from adjust.base.messages import LOCALES, Message
from adjust.readers.job import opened
from adjust.report import document
from app.tasks import TASKS, Task
from app.web import forms
from app.web.services import services
from app.web.store import Upload
from app.web.views.editing import outcome_of, upload_form
from app.web.views.responses import status_of

blueprint = Blueprint("uploads", __name__)
_PREFILLED = {"plan": {"weights": "length", "sigma_mm": "5", "sigma_ppm": "1", "scale_vertical": "4"}}


@blueprint.get("/<any(adjust, compare, control, plan):name>")
def form(name: str) -> str:
    return upload_form(TASKS[name], _PREFILLED.get(name, {}))


@blueprint.post("/<any(adjust, compare, control, plan):name>")
def submit(name: str) -> Any:
    try:
        task, upload, texts = _received(TASKS[name])
    except InputError as error:
        return upload_form(TASKS[name], {}, error), status_of(error)
    return outcome_of(task, upload, texts)


@blueprint.post("/api/adjust")
def api() -> Response:
    task, upload, texts = _received(TASKS["adjust"])
    options = forms.parsed(texts)
    outcome = task.run(task.read(upload.inputs, options), options)
    return Response(document.to_bytes(outcome.document(g.lang)), mimetype="application/json")


def _received(task: Task) -> tuple[Task, Upload, dict[str, str]]:
    """A saved job brings its own task and options. Those that the form changes override them."""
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
    job, texts = opened(task.name, inputs), forms.typed_options(task, request.values)
    if job.options or job.is_saved:
        # What the form came filled with is not the user's word, and the job is.
        offered = _PREFILLED.get(task.name, {}) if job.is_saved else {}
        typed = {name: text for name, text in forms.changed(texts).items() if text != offered.get(name)}
        task = TASKS[job.task]
        texts = task.among({**job.options, **typed})
    return task, Upload(task.name, job.inputs), texts
