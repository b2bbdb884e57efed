"""The RINEX pages: upload, check the set-ups, and watch the baselines being solved."""

from collections.abc import Iterator
from contextlib import closing
from itertools import zip_longest
from typing import Any

from flask import Blueprint, Response, abort, g, redirect, render_template, request, stream_template, url_for
from werkzeug.datastructures import FileStorage

from adjust.base.errors import InputError, unwritten
from adjust.base.messages import Message
from adjust.rinex import results, setups
from adjust.rinex.baselines import Baseline
from adjust.rinex.campaign import Campaign
from adjust.rinex.corrections import Row, correct
from adjust.rinex.engine import NO_EXTRA, engine_command
from adjust.rinex.headers import clock
from adjust.rinex.processing import process, warn_of_lacks
from app.table_view import TableView
from app.web.rinex_jobs import RinexJob, sweep
from app.web.services import services
from app.web.store import StoreFull, Upload

blueprint = Blueprint("rinex", __name__, url_prefix="/process")
UPLOADS_KEPT = 3
"""The raw files take at most so many times the size of an upload."""
FIELDS = ("file", "occupation", "station", "antenna", "height", "radius", "rim")


def _job(token: str) -> RinexJob:
    sweep()
    job = RinexJob(token)
    return (
        job if services().settings.rinex and token.isalnum() and (job.has_files or job.result) else abort(404)
    )


def _uploaded() -> list[FileStorage]:
    if sweep() + (request.content_length or 0) > UPLOADS_KEPT * 2**20 * services().settings.max_rinex_mb:
        raise StoreFull
    return [file for file in request.files.getlist("file") if file.filename]


def _form(error: InputError | None = None) -> str:
    return render_template("rinex/upload.html", error=error, lacking=None if engine_command() else NO_EXTRA)


@blueprint.route("", methods=["GET", "POST"])
def upload() -> Any:
    if request.method == "GET":
        return _form()
    if not services().settings.rinex:
        return _form(), 403
    services().charge()
    files = _uploaded()
    (job := RinexJob.new()).add(files)
    return redirect(url_for(".check", token=job.token), 303)


@blueprint.route("/<token>", methods=["GET", "POST"])
def check(token: str) -> Any:
    """A finished job's address leads to its result, unless `step` asks for its set-ups or its baselines."""
    job, step = _job(token), request.args.get("step")
    if job.result and (not job.has_files or (request.method == "GET" and step != "setups")):
        if step == "baselines" and (outcome := job.recall("outcome")):
            return render_template("rinex/running.html", **_running(job, iter(()), outcome))
        return redirect(url_for("results.page", token=job.result), 303)
    services().charge()
    try:
        campaign = job.campaign()
    except InputError as refusal:
        job.delete()
        return _form(refusal), 400
    rows, is_ready = job.recall("rows") or [], False
    if request.method == "POST":
        rows, listed = _typed_rows(), _listed(campaign)
        if request.files and (files := _uploaded()):
            job.add(files)
            campaign = job.campaign()
        # New orbits can split a file anew, and then what was typed for it would go to other occupations.
        now = _listed(campaign)
        rows = [row for row in rows if now.get(row["file"]) == listed.get(row["file"])]
        is_ready = now == listed and "add" not in request.form
        job.keep("rows", rows)
    try:
        correct(campaign.setups, rows, None)
    except InputError as refusal:
        return _set_ups_page(job, campaign, rows, refusal), 400
    setups.mark_doubts(campaign.setups, campaign.calibrations)
    if not is_ready:
        return _set_ups_page(job, campaign, rows)
    outcome = {}
    page = stream_template("rinex/running.html", **_running(job, _steps(job, campaign, outcome), outcome))
    return Response(page, headers={"X-Accel-Buffering": "no"})


def _typed_rows() -> list[Row]:
    columns = zip_longest(*(request.form.getlist(name) for name in FIELDS))
    rows = [
        {name: cell for name, cell in zip(FIELDS, cells, strict=True) if cell is not None}
        for cells in columns
    ]
    return [row for row in rows if "file" in row]


def _listed(campaign: Campaign) -> dict[str, int]:
    """How many set-ups each file has."""
    return {setup.file: setup.number for setup in sorted(campaign.setups, key=lambda setup: setup.number)}


def _set_ups_page(job: RinexJob, campaign: Campaign, rows: list[Row], error: InputError | None = None) -> str:
    warn_of_lacks(campaign)
    first, last = campaign.setups[0].start, max(setup.end for setup in campaign.setups)
    return render_template(
        "rinex/setups.html",
        token=job.token,
        campaign=campaign,
        control=campaign.known(),
        typed={(row["file"], row.get("occupation", "1")): row for row in rows},
        error=error,
        doubts=setups.DOUBTS,
        clock=clock,
        share=lambda seconds: round(100 * (seconds - first) / max(last - first, 1), 1),
    )


def _running(
    job: RinexJob, steps: Iterator[tuple[Message, float]], outcome: dict[str, Any]
) -> dict[str, Any]:
    return {
        "token": job.token,
        "steps": steps,
        "outcome": outcome,
        "view_of": lambda table: TableView.of(table, g.lang, {}, len(table.columns[0].values)),
    }


def _steps(job: RinexJob, campaign: Campaign, outcome: dict[str, Any]) -> Iterator[tuple[Message, float]]:
    """Runs while the page is being sent, so that it needs neither a script nor a thread. Fills `outcome`."""
    baselines: list[Baseline] = []
    try:
        with closing(process(campaign, baselines)) as steps:
            yield from steps
        files = [("baselines.csv", results.as_sheet(campaign, baselines, g.lang))]
        outcome["token"] = services().store.save(Upload("adjust", [files]))
        outcome["table"], outcome["rows"] = results.baseline_table(baselines), results.about_rows(baselines)
        outcome["notices"] = campaign.notices
        job.keep("outcome", outcome)
        job.finish(outcome["token"])
    except InputError as error:
        outcome["error"] = error
    except OSError as error:
        outcome["error"] = InputError(unwritten(error))


@blueprint.post("/<token>/delete")
def delete(token: str) -> Any:
    _job(token).delete()
    return redirect(url_for("uploads.form", name="adjust", deleted=1), 303)
