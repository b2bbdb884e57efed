"""Write results to disk: whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adjust.base import words
from adjust.base.errors import Fault, InputError, reason_of
from adjust.base.messages import Message, Verbatim, about
from adjust.base.runtime import progress
from adjust.report.exports.network_sheet import limits
from app.tasks import Outcome


def write_folder(outcome: Outcome, folder: Path, lang: str, files: list[Any]) -> list[Message]:
    inputs = {Path(file).resolve() for group in files for file in group}
    if clashes := [name for name in outcome.writers if (folder / name).resolve() in inputs]:
        raise InputError(
            Message("An export would overwrite the input {names}. Choose another folder.", names=clashes)
        )
    standing = outcome.report.standing
    said = [*([standing.headline] if standing else []), outcome.report.headline]
    for done, (name, writer) in enumerate(outcome.writers.items()):
        progress(words.WRITING, done / len(outcome.writers))
        try:
            content = writer(lang)
        except InputError as error:
            said.append(
                Message("{file} was not written: {reason}", file=name, reason=error.faults[0].message)
            )
        else:
            write_file(folder / name, [content])
    if outcome.analysis and (lacking := limits(outcome.analysis)):
        said.append(about("network.csv", lacking))
    return [*said, Message("The report and the exports are in {folder}.", folder=Verbatim(str(folder)))]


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
