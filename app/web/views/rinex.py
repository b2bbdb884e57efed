"""The RINEX pages: upload, check the set-ups, and watch the baselines being solved."""

import json
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, g, redirect, render_template, request, stream_template, url_for

from adjust.base.errors import InputError, unwritten
from adjust.base.messages import Message
from adjust.model.names import clean_name
from adjust.rinex import results, setups
from adjust.rinex.campaign import Campaign, gather
from adjust.rinex.engine import NO_EXTRA, engine_command
from adjust.rinex.observations import clock
from adjust.rinex.processing import process
from adjust.rinex.vectors import Baseline
from app.table_view import TableView
from app.web.services import services
from app.web.store import StoreFull, Upload

blueprint = Blueprint("rinex", __name__, url_prefix="/process")
KEPT_SECONDS, UPLOADS_KEPT = 86_400, 3
"""The raw files are large, so they stay for a day, and take at most so many times the size of an upload."""


def _root() -> Path:
    return services().settings.data_dir / "rinex"


def sweep() -> int:
    """Remove the old uploads, and return the bytes that remain."""
    total = 0
    for folder in _root().glob("*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > KEPT_SECONDS:
                shutil.rmtree(folder)
            total += sum(file.stat().st_size for file in folder.glob("*"))
    return total


def _folder(token: str) -> Path:
    sweep()
    found = services().settings.rinex and token.isalnum() and (_root() / token / "names.json").is_file()
    return _root() / token if found else abort(404)


@contextmanager
def _campaign(folder: Path) -> Iterator[Campaign]:
    names = json.loads((folder / "names.json").read_text())
    with tempfile.TemporaryDirectory(prefix="ajustgnss-") as scratch:
        yield gather(((name, (folder / str(k)).read_bytes()) for k, name in enumerate(names)), Path(scratch))


def _form(error: InputError | None = None) -> str:
    return render_template("rinex/upload.html", error=error, lacking=None if engine_command() else NO_EXTRA)


@blueprint.route("", methods=["GET", "POST"])
def upload() -> Any:
    settings = services().settings
    if request.method == "GET":
        return _form()
    if not settings.rinex:
        return _form(), 403
    services().charge()
    if sweep() + (request.content_length or 0) > UPLOADS_KEPT * 2**20 * settings.max_rinex_mb:
        raise StoreFull
    files = [file for file in request.files.getlist("file") if file.filename]
    (folder := _root() / secrets.token_hex(16)).mkdir(mode=0o700, parents=True)
    for k, file in enumerate(files):
        file.save(folder / str(k))
    (folder / "names.json").write_text(json.dumps([clean_name(file.filename or "")[-120:] for file in files]))
    return redirect(url_for(".check", token=folder.name), 303)


@blueprint.route("/<token>", methods=["GET", "POST"])
def check(token: str) -> Any:
    folder = _folder(token)
    services().charge()
    columns = {name: request.form.getlist(name) for name in ("file", "station", "antenna", "height")}
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=False)]
    error = None
    try:
        with _campaign(folder) as campaign:
            try:
                setups.correct(campaign.setups, rows, None)
            except InputError as refusal:
                error = refusal
    except InputError as refusal:
        shutil.rmtree(folder, ignore_errors=True)
        return _form(refusal), 400
    if request.method == "POST" and not error:
        outcome: dict[str, Any] = {}
        page = stream_template(
            "rinex/running.html", token=token, steps=_steps(folder, rows, outcome), outcome=outcome
        )
        return Response(page, headers={"X-Accel-Buffering": "no"})
    first, last = campaign.setups[0].start, max(setup.end for setup in campaign.setups)
    return render_template(
        "rinex/setups.html",
        token=token,
        campaign=campaign,
        typed={row["file"]: row for row in rows},
        error=error,
        doubts=setups.DOUBTS,
        clock=clock,
        share=lambda seconds: round(100 * (seconds - first) / max(last - first, 1), 1),
    ), 400 if error else 200


def _steps(
    folder: Path, rows: list[dict[str, str]], outcome: dict[str, Any]
) -> Iterator[tuple[Message, float]]:
    """Runs while the page is being sent, so that it needs neither a script nor a thread. Fills `outcome`."""
    baselines: list[Baseline] = []
    try:
        with _campaign(folder) as campaign:
            setups.correct(campaign.setups, rows, None)
            setups.mark_doubts(campaign.setups, campaign.calibrations)
            with closing(process(campaign, baselines)) as steps:
                yield from steps
        files = [("baselines.csv", results.as_sheet(campaign, baselines))]
        outcome["token"] = services().store.save(Upload("adjust", [files]))
        outcome["notices"] = campaign.notices
        outcome["view"] = TableView.of(results.baseline_table(baselines), g.lang, {}, len(baselines))
    except InputError as error:
        outcome["error"] = error
    except OSError as error:
        outcome["error"] = InputError(unwritten(error))


@blueprint.post("/<token>/delete")
def delete(token: str) -> Any:
    shutil.rmtree(_folder(token), ignore_errors=True)
    return redirect(url_for("uploads.form", name="adjust", deleted=1), 303)
