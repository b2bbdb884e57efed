"""Edit an upload's files, or type a network. Each edit is a new upload, so the old one stays as it was."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from flask import Blueprint, abort, g, redirect, render_template, request, url_for

from adjust.base.errors import InputError, TooLarge, UnknownColumns
from adjust.base.messages import LOCALES, Message
from adjust.model.network import Network
from adjust.model.options import Options, as_texts
from adjust.readers.control.choice import UnmatchedControl
from adjust.readers.job import Files
from adjust.readers.rtk.bases import UnsettledBases
from adjust.readers.sheets.headings import CLASSIC
from adjust.readers.sheets.layout import Rows
from app.tasks import TASKS, Task
from app.web import addresses, editor, following, forms
from app.web.examples import EXAMPLES, PORTUGUESE_HEADER
from app.web.relinking import relinked
from app.web.services import services
from app.web.store import Upload
from app.web.views.responses import refusal_page, status_of
from app.web.views.results import task_of

blueprint = Blueprint("editing", __name__)


class Origin(NamedTuple):
    """Where an edit began: the upload, and the numbered options that the editor showed."""

    token: str
    offered: Mapping[str, str]


@blueprint.route("/edit", methods=["GET", "POST"])
def blank() -> Any:
    task, upload = TASKS["adjust"], Upload("adjust", [[]])
    if request.method == "GET":
        return _editor_page(task, None, upload, {})
    services().charge()
    return outcome_of(task, _edited(upload, None), forms.typed_options(task, request.values))


@blueprint.route("/results/<token>/edit", methods=["GET", "POST"])
def page(token: str) -> Any:
    task, upload = task_of(token), services().upload(token)
    texts = addresses.requested_options(token, task)
    services().charge()
    if request.method == "GET":
        return _editor_page(task, token, upload, texts)
    changed = _edited(upload, texts.get("encoding"))
    # The numbers are those of the last files that could be read, maybe a few edits back.
    origin = Origin(request.form.get("numbered") or token, following.offered(request.form, texts))
    return outcome_of(task, changed, texts, origin)


def outcome_of(task: Task, upload: Upload, texts: Mapping[str, str], origin: Origin | None = None) -> Any:
    """Go to the result, or back to the place where the fault can be mended."""
    networks = None
    try:
        options = forms.parsed(texts)
        if origin:
            upload, texts, networks = _followed(task, upload, options, origin)
            options, origin = forms.parsed(texts), None
        networks = networks or task.read(upload.inputs, options)
        outcome = task.run(networks, options)
    except InputError as error:
        return _refused(error, task, upload, texts, bool(networks), origin)
    token = services().store.save(upload)
    services().remember(token, task, options, outcome)
    return redirect(addresses.address(token, as_texts(options)), 303)


def _followed(
    task: Task, upload: Upload, options: Options, origin: Origin
) -> tuple[Upload, dict[str, str], list[Network]]:
    """Make every baseline's number follow it through the edit, and note what that changed."""
    before, said, inputs = services().upload(origin.token).inputs, [], []
    for old_files, files in zip(before, upload.inputs, strict=True):
        files, of_links = relinked(old_files, files, options, task.name == "plan")
        inputs.append(files)
        said += of_links
    networks, texts = task.read(inputs, options), as_texts(options)
    with suppress(InputError):  # if those never read, the user counted the rows that are here now
        old = task.read(before, options)
        texts, of_options = following.follow_options(forms.parsed(origin.offered), options, old, networks)
        said += of_options + [
            lost for pair in zip(old, networks, strict=True) for lost in following.lost_with_the_rows(*pair)
        ]
    notes = {lang: [message.text(lang) for message in said] for lang in LOCALES} if said else {}
    return Upload(upload.task, inputs, notes), texts, networks


def _refused(
    error: InputError,
    task: Task,
    upload: Upload,
    texts: Mapping[str, str],
    was_read: bool,
    origin: Origin | None,
) -> Any:
    """The upload is kept when other options, or an edit, could mend it."""
    typed = request.blueprint == blueprint.name
    if not isinstance(error, TooLarge):
        parts = [part for _, files in _listed(upload, texts) for _, _, found in files for part in found]
        in_a_table = any(fault.row and part.holds(fault) for fault in error.faults for part in parts)
        by_options = (
            isinstance(error, UnknownColumns | UnmatchedControl | UnsettledBases)
            or _names_an_option(error)
            or (was_read and not in_a_table)
        )
        has_numbers = origin and any(map(texts.get, following.NUMBERED))
        if (in_a_table and not isinstance(error, UnknownColumns)) or (
            typed and (has_numbers or not by_options)
        ):
            token = services().store.save(upload)
            return _editor_page(task, token, upload, texts, error, origin), status_of(error)
        if by_options:
            return refusal_page(error, task, services().store.save(upload), texts)
    return upload_form(task, texts, error), status_of(error)


def _names_an_option(error: InputError) -> bool:
    """Such as the zone of a list, or its base."""
    return all(any(fault.message.fields()) for fault in error.faults)


def upload_form(task: Task, texts: Mapping[str, str], error: InputError | None = None) -> str:
    examples = [example for example in EXAMPLES.values() if example.task == task.name]
    return render_template(
        "upload.html", task=task, groups=forms.field_groups(task, texts), error=error, examples=examples
    )


def _listed(
    upload: Upload, texts: Mapping[str, str]
) -> list[tuple[int, list[tuple[str, str, list[editor.Part]]]]]:
    """For each network, its files with their keys and their parts."""
    listed, room = [], editor.MOST_PARTS
    for group, files in enumerate(upload.inputs):
        entries = []
        for k, (name, content) in enumerate(files):
            key = f"file-{group}.{k}"
            parts = editor.parts_of(key, name, content, texts.get("encoding") or None)[:room] if room else []
            room -= len(parts)
            entries.append((key, name, parts))
        listed.append((group, entries))
    return listed


def _blank_rows() -> Rows:
    return [list(PORTUGUESE_HEADER if g.lang == "pt" else CLASSIC)]


def _edited(upload: Upload, encoding: str | None) -> Upload:
    inputs: list[Files] = []
    for group, files in enumerate(upload.inputs):
        keyed = {f"file-{group}.{k}": file for k, file in enumerate(files)}
        kept = [
            editor.edited(key, file, request.form, encoding or None, g.lang)
            for key, file in keyed.items()
            if key not in request.form.getlist("remove")
        ]
        kept += [
            (file.filename, file.read()) for file in request.files.getlist(f"add-{group}") if file.filename
        ]
        if (rows := editor.rows_of(request.form.get(f"new-{group}", ""))) and rows != _blank_rows():
            name = Message("typed-{number}.csv", number=len(files) + 1).text(g.lang)
            kept.append((name, ("sep=;\n" + editor.as_text(rows)).encode("utf-8-sig")))
        inputs.append(kept)
    if (
        sum(len(content) for files in inputs for _, content in files)
        > 2**20 * services().settings.max_upload_mb
    ):
        abort(413)
    return Upload(upload.task, inputs)


def _editor_page(
    task: Task,
    token: str | None,
    upload: Upload,
    texts: Mapping[str, str],
    error: InputError | None = None,
    origin: Origin | None = None,
) -> str:
    def marked(part: editor.Part) -> list[tuple[int, str | None, str]]:
        faults = error.faults if error else []
        return [(f.row, f.column, f.message.text(g.lang)) for f in faults if f.row and part.holds(f)]

    return render_template(
        "edit.html",
        task=task,
        token=token,
        action=url_for("editing.page", token=token) if token else url_for("editing.blank"),
        switch_base=url_for("editing.page", token=token) if token else "",
        listed=_listed(upload, texts),
        blank=editor.as_text(_blank_rows()),
        groups=forms.field_groups(task, texts, is_refused=error is not None),
        error=error,
        marked=marked,
        counted_in=origin and origin.token,
        offered=origin.offered if origin else following.offered({}, texts),
        notes=upload.notes.get(g.lang) if error else None,
        most_rows=editor.MOST_ROWS,
        most_kb=editor.MOST_BYTES // 1000,
    )
