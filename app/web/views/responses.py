"""Responses that several views give."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from flask import Response, render_template

from adjust.base.errors import InputError, TooLarge, UnknownColumns
from adjust.model.option_values import as_text
from adjust.readers.control.choice import UnmatchedControl
from adjust.report.exports.files import media_type
from app.tasks import Task
from app.web import addresses, forms


def file_response(name: str, content: bytes, attachment: bool = True) -> Response:
    """A plain `Response`, because `send_file` on bytes can fail on PythonAnywhere."""
    path = PurePosixPath(name)
    response = Response(content, mimetype=media_type(name))
    if attachment:
        response.headers.set("Content-Disposition", "attachment", filename=path.name)
    return response


def status_of(error: InputError) -> int:
    return 413 if isinstance(error, TooLarge) else 400


def _renamings(error: InputError, token: str, texts: Mapping[str, str]) -> list[tuple[str, str]]:
    """A label and an address for each likely name of the control."""
    offers = []
    for entry in error.renamings if isinstance(error, UnmatchedControl) else ():
        arguments = {name: text for name, text in texts.items() if text}
        arguments["rename"] = ",".join(filter(None, [texts.get("rename"), as_text((entry,))]))
        offers.append((entry.replace(":", " → ", 1), addresses.address(token, arguments | {"apply": "1"})))
    return offers


def refusal_page(error: InputError, task: Task, token: str, texts: Mapping[str, str]) -> tuple[str, int]:
    """The upload is kept, so other options, or the meaning of its columns, can be given at once."""
    preview = error.preview if isinstance(error, UnknownColumns) and error.preview else None
    page = render_template(
        "refused.html",
        error=error,
        task=task,
        token=token,
        groups=forms.field_groups(task, texts),
        preview=preview,
        guesses=forms.guessed_columns(preview, texts.get("columns", "")) if preview else None,
        edit_address=addresses.address(token, forms.changed(texts), "editing.page"),
        renamings=_renamings(error, token, texts),
        column_choices=forms.COLUMN_CHOICES,
    )
    return page, status_of(error)
