"""Write results to disk: whole or not at all, and never over an input."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from adjust.base import words
from adjust.base.errors import Fault, InputError, reason_of
from adjust.base.messages import Message, Verbatim, about
from adjust.base.runtime import progress
from adjust.readers.files import could_be_input, load_files, read_grid
from adjust.readers.job import Job, exports_beside, packed
from adjust.report.exports.files import is_our_name
from adjust.report.exports.network_sheet import limits
from app.cli.sharing import made
from app.tasks import Outcome

SAMPLE_BYTES = 200_000
"""Enough of a file to tell whether it holds data."""


def require_replaceable(path: Path, inputs: list[Path]) -> None:
    """`--json *.pos` names the first solution as the output, and not among the inputs."""
    if _is_among(path, inputs) or _holds_data(path):
        precious = Message(
            "This file is an input, or could be one, so it was not overwritten. Give the output another "
            "name, such as result.json."
        )
        raise InputError(Fault(precious, str(path)))


def _is_among(path: Path, inputs: list[Path]) -> bool:
    return os.path.exists(path) and any(os.path.exists(file) and path.samefile(file) for file in inputs)


def _holds_data(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            return could_be_input(path.name, file.read(SAMPLE_BYTES))
    except OSError:
        return True


def write_folder(outcome: Outcome, job: Job, folder: Path, lang: str, inputs: list[Path]) -> list[Message]:
    writers = outcome.writers
    ours = any(os.path.exists(folder / name) for name in ("result.json", "report.html"))  # of an earlier run
    clashes = [
        name
        for name in (*writers, "job.zip")
        if _is_among(folder / name, inputs) or (not ours and _holds_data(folder / name))
    ]
    if clashes:
        raise InputError(
            Message("An export would overwrite the input {names}. Choose another folder.", names=clashes)
        )
    said, written = [outcome.report.headline], {}
    earlier = _earlier_exports(folder, inputs)
    # All but the mark of our folder go first, so that a run that is cut short leaves no mixture.
    _remove(folder, [name for name in earlier if name != "result.json"])
    baselines = sum(len(network.baselines) for network in outcome.report.networks)
    with closing(made(writers, lang, baselines)) as exports:
        for done, (name, content) in enumerate(exports):
            progress(words.WRITING, done / len(writers))
            if isinstance(content, InputError):
                reason = content.faults[0].message
                said.append(Message("{file} was not written: {reason}", file=name, reason=reason))
            else:
                write_file(folder / name, [content])
                written[name] = hashlib.sha256(content).hexdigest()
    write_file(folder / "job.zip", [packed(_with_its_grid(job), written)])
    if stale := [name for name in earlier if name not in written]:
        said.append(Message("Exports of an earlier run were removed: {names}.", names=stale))
    if ours and (strays := [name for name in _named_as_exports(folder, inputs) if name not in written]):
        said.append(Message("These files are not from this run, and were left alone: {names}.", names=strays))
    if outcome.analysis and (lacking := limits(outcome.analysis)):
        said.append(about("network.csv", lacking))
    return [*said, Message("The report and the exports are in {folder}.", folder=Verbatim(str(folder)))]


def _named_as_exports(folder: Path, inputs: list[Path]) -> list[str]:
    paths = sorted([*folder.glob("*"), *folder.glob("figures/*")])
    names = {path.relative_to(folder).as_posix(): path for path in paths}
    return [name for name, path in names.items() if is_our_name(name) and not _is_among(path, inputs)]


def _earlier_exports(folder: Path, inputs: list[Path]) -> list[str]:
    """Those that are still as the last run wrote them. What the user made or changed is never removed."""
    try:
        digests = exports_beside((folder / "job.zip").read_bytes())
        listed = [name for name in _named_as_exports(folder, inputs) if name in digests]
        return [n for n in listed if hashlib.sha256((folder / n).read_bytes()).hexdigest() == digests[n]]
    except OSError:
        return []


def _remove(folder: Path, names: list[str]) -> None:
    for name in names:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            stuck = Message(
                "This export of an earlier run cannot be removed ({reason}).", reason=reason_of(error)
            )
            raise InputError(Fault(stuck, str(folder / name))) from None


def _with_its_grid(job: Job) -> Job:
    """A path means nothing on another computer, so the grid that it names goes into the job."""
    path = Path(job.options.get("geoid", ""))
    if not path.is_file() or str(path) in (name for name, _ in job.inputs[0]):
        return job
    names = [grid.name for grid in read_grid(path) if not grid.holds_sigmas]
    return job._replace(
        inputs=[job.inputs[0] + load_files([path])], options={**job.options, "geoid": names[0]}
    )


def write_file(path: Path, pieces: Iterable[bytes]) -> None:
    try:
        with _whole_or_not_at_all(path) as target, target.open("wb") as out:
            out.writelines(pieces)
    except OSError as error:
        unwritable = Message("The file cannot be written ({reason}).", reason=reason_of(error))
        raise InputError(Fault(unwritable, str(path))) from None


@contextmanager
def _whole_or_not_at_all(path: Path) -> Iterator[Path]:
    if path.is_symlink() or (path.exists() and not path.is_file()):  # /dev/stdout must not be replaced
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
