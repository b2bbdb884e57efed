"""The page of an RTK job's bases: the mark that each stood on, and the height of its antenna."""

from typing import Any

from flask import Blueprint, abort, redirect, request

from adjust.base.errors import InputError
from adjust.model import option_values
from app.web import addresses, forms
from app.web.services import services
from app.web.views.responses import bases_page, refusal_page
from app.web.views.results import task_of

blueprint = Blueprint("bases", __name__)


@blueprint.route("/results/<token>/bases", methods=["GET", "POST"])
def page(token: str) -> Any:
    task = task_of(token)
    texts = addresses.requested_options(token, task)
    if request.method == "POST":
        return redirect(addresses.address(token, forms.changed(texts | _answers(texts.get("base", "")))), 303)
    services().charge()
    try:
        networks = task.read(services().upload(token).inputs, forms.parsed(texts))
    except InputError as error:
        return refusal_page(error, task, token, texts)
    return bases_page([base for network in networks for base in network.bases] or abort(404), token, texts)


def _answers(named: str) -> dict[str, str]:
    """The form as options. What was found without help is left to be found again."""
    try:
        entries = option_values.names(named)
    except option_values.Unacceptable:
        abort(400)
    labels, heights = tuple(f"{label}:" for label in request.form.getlist("label")), []
    entries = tuple(e for e in entries if ":" not in e or e.startswith(labels))  # an edit may remove a base
    columns = map(request.form.getlist, ("label", "found", "mark", "height"))
    for label, found, mark, height in zip(*columns, strict=False):
        if mark != found:
            entries = (*(entry for entry in entries if not entry.startswith(f"{label}:")), f"{label}:{mark}")
        if height.strip():
            heights.append(f"{label}:{height.strip().replace(',', '.')}")
    return {"base": option_values.as_text(entries), "base_height": option_values.as_text(tuple(heights))}
