"""The command `process`: from RINEX files to a sheet of baselines, and its adjustment."""

import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from adjust.base import words
from adjust.base.errors import InputError
from adjust.base.messages import Message, Verbatim, flag_of
from adjust.model.names import clean_name
from adjust.model.options import Options
from adjust.readers.files import load_files
from adjust.readers.job import Job
from adjust.report import document, terminal
from adjust.rinex import corrections, results, setups
from adjust.rinex.baselines import Baseline
from adjust.rinex.campaign import gather
from adjust.rinex.processing import process, warn_of_lacks
from app.cli.output import require_replaceable, write_file, write_folder
from app.cli.progress import ProgressLine
from app.tasks import TASKS

SHEET, SETUPS, ADJUSTMENT = "baselines.csv", "setups.csv", "adjustment"


def run_process(
    paths: list[Path], out: Path, corrected: Path | None, json_path: str | None, only_list: bool, lang: str
) -> None:
    files = list(_files_in(paths, out))
    inputs = [path for path, _ in files]
    if json_path and json_path != "-":
        require_replaceable(Path(json_path), inputs)
    if not os.path.exists(out / SETUPS):  # else they are from an earlier run
        require_replaceable(out / SHEET, inputs)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up, as after Ctrl-C

    def say(*lines: str) -> None:
        click.echo("\n".join(lines), err=json_path == "-")

    baselines: list[Baseline] = []
    with tempfile.TemporaryDirectory(prefix="ajustgnss-") as folder:
        campaign = gather(((name, load_files([path])[0][1]) for path, name in files), Path(folder))
        if corrected:
            name, content = load_files([corrected])[0]
            corrections.correct(campaign.setups, corrections.corrections_in(name, content), name)
            setups.mark_doubts(campaign.setups, campaign.calibrations)
        if not (corrected and os.path.exists(out / SETUPS) and corrected.samefile(out / SETUPS)):
            write_file(out / SETUPS, [corrections.as_sheet(campaign.setups, lang)])
        say(*terminal.table_lines(results.setup_table(campaign), lang))
        if only_list:
            warn_of_lacks(campaign)
        else:
            with ProgressLine(lang) as line, closing(process(campaign, baselines)) as steps:
                for stage, fraction in steps:
                    line.show(stage, fraction)
    answer: dict[str, Any] = results.as_json(campaign, baselines, lang) | {"adjustment": None}
    said = [notice.message.text(lang) for notice in campaign.notices]
    if only_list:
        said += [
            f"{s.label}: {setups.DOUBTS[doubt].text(lang)}" for s in campaign.setups for doubt in s.doubts
        ]
    else:
        write_file(out / SHEET, [sheet := results.as_sheet(campaign, baselines, lang)])
        say("", *terminal.table_lines(results.baseline_table(baselines), lang))
        if windows := results.about_rows(baselines):
            say("", windows.text(lang))
    if said:
        say("", words.WARNINGS.text(lang), *(f"  ! {text}" for text in said))
    if not only_list:
        task, options, job = TASKS["adjust"], Options(lang=lang), Job("adjust", [[(SHEET, sheet)]], {})
        try:
            outcome = task.run(task.read(job.inputs, options), options)
        except InputError as error:  # the baselines are still worth having
            say(
                "",
                Message("The sheet was written, but cannot be adjusted as it is.").text(lang),
                *error.lines(lang, flag_of),
            )
        else:
            write_folder(outcome, job, out / ADJUSTMENT, lang, inputs)
            answer["adjustment"] = outcome.document(lang)
            where = Message(
                "The sheet is {sheet}, and its report is in {folder}.",
                sheet=Verbatim(str(out / SHEET)),
                folder=Verbatim(str(out / ADJUSTMENT)),
            )
            say("", where.text(lang), "", terminal.summary(outcome.report, lang, "brief"))
    if json_path == "-":
        click.echo(document.to_bytes(answer))
    elif json_path:
        write_file(Path(json_path), document.pieces(answer))


def _files_in(paths: list[Path], out: Path) -> Iterator[tuple[Path, str]]:
    """Each file, with its name inside the folder that was given. What an earlier run wrote is no input."""
    written = [(out / name).resolve() for name in (SHEET, SETUPS, ADJUSTMENT)]
    for path in paths:
        if not path.is_dir():
            yield path, clean_name(path.name)
            continue
        for file in sorted(path.rglob("*")):
            name = file.relative_to(path).as_posix()
            if (
                file.is_file()
                and "/." not in f"/{name}"
                and not any(map(file.resolve().is_relative_to, written))
            ):
                yield file, clean_name(name)
