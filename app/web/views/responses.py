"""Responses that several views give."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

from flask import Response, render_template

from adjust.base.errors import InputError, TooLarge, UnknownColumns
from adjust.base.messages import Message, Sentences, Verbatim, distance
from adjust.geodesy import angles
from adjust.geodesy.coordinates import to_geodetic
from adjust.model.bases import Base
from adjust.model.option_values import as_text
from adjust.readers.control.choice import UnmatchedControl
from adjust.readers.rtk.bases import UnsettledBases
from adjust.report.exports.files import media_type
from adjust.report.parts import Written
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


def _marks_for(base: Base) -> dict[str, Message]:
    """The choices of the mark that it stood on."""
    marks: dict[str, Message] = {} if base.mark else {"": Message("Choose…")}
    for name, apart in base.nearby:
        marks[name] = Message("{name}, {apart} away", name=name, apart=distance(apart))
    if base.mark not in marks and base.mark != base.own_name:
        marks[base.mark] = Verbatim(base.mark)
    return marks | {base.own_name: marks.get(base.own_name) or Message("No known mark")}


def _place_of(base: Base) -> Message:
    lat, lon, _ = to_geodetic(base.position).tolist()
    return Sentences(Written(angles.latitude_text, lat), Written(angles.longitude_text, lon))


def bases_page(
    bases: Sequence[Base], token: str, texts: Mapping[str, str], error: InputError | None = None
) -> str:
    changed = forms.changed(texts)
    return render_template(
        "bases.html",
        bases=bases,
        token=token,
        error=error,
        kept=addresses.arguments(
            token, {name: text for name, text in changed.items() if name != "base_height"}
        ),
        marks=_marks_for,
        place=_place_of,
        edit_address=addresses.address(token, changed, "editing.page"),
    )


def refusal_page(error: InputError, task: Task, token: str, texts: Mapping[str, str]) -> tuple[str, int]:
    """The upload is kept, so other options, or the meaning of its columns, can be given at once."""
    if isinstance(error, UnsettledBases) and len(task.inputs) == 1:
        return bases_page(error.bases, token, texts, None if error.is_a_question else error), status_of(error)
    preview = error.preview if isinstance(error, UnknownColumns) and error.preview else None
    page = render_template(
        "refused.html",
        error=error,
        task=task,
        token=token,
        groups=forms.field_groups(task, texts, is_refused=True),
        preview=preview,
        guesses=forms.guessed_columns(preview, texts.get("columns", "")) if preview else None,
        edit_address=addresses.address(token, forms.changed(texts), "editing.page"),
        renamings=_renamings(error, token, texts),
        column_choices=forms.COLUMN_CHOICES,
    )
    return page, status_of(error)
