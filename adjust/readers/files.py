"""Read files of any supported format, told apart by their content, into one network."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from adjust.base import words
from adjust.base.errors import Fault, InputError, TooLarge, UnknownColumns, reason_of
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.model.names import clean_name
from adjust.model.network import Network, Source
from adjust.model.options import Options
from adjust.readers.batch import NOTHING_FOUND, Batch
from adjust.readers.formats import format_of
from adjust.readers.merge import merge
from adjust.readers.sheets.delimited import split_cells
from adjust.readers.sheets.sheet import read_sheet
from adjust.readers.sheets.workbook import read_workbook
from adjust.readers.text import decode

File = str | os.PathLike[str] | tuple[str, bytes]


def read_files(files: Sequence[Any], options: Options, planning: bool = False) -> Network:
    """Raise `InputError` with the faults of every file. When `planning`, baselines need no components."""
    if not files:
        raise InputError(Message("No file was given. Choose a file, or paste its cells."))
    batches: list[Batch] = []
    sources: list[Source] = []
    faults: list[Fault] = []
    for done, file in enumerate(files):
        progress(words.READING, done / len(files))
        try:
            name, content = _load(file)
            digest = hashlib.sha256(content).hexdigest()
            if twin := next((source for source in sources if source.sha256 == digest), None):
                twice = Message("This file is the same as {other}. Give it once.", other=twin.name)
                raise InputError(Fault(twice, name))
            for batch in _read_file(name, content, options, planning):
                batches.append(batch)
                sources.append(Source(batch.file, digest, tuple(batch.notes)))
        except (TooLarge, UnknownColumns):
            raise
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return merge(batches, sources)


def _load(file: File) -> tuple[str, bytes]:
    if isinstance(file, tuple):
        return clean_name(re.split(r"[/\\]", file[0])[-1])[:120] or "?", file[1]
    path = Path(file)
    try:
        return clean_name(path.name), path.read_bytes()
    except OSError as error:
        unreadable = Message("The file cannot be opened ({reason}). Check its path.", reason=reason_of(error))
        raise InputError(Fault(unreadable, clean_name(str(path)))) from None


def _read_file(name: str, content: bytes, options: Options, planning: bool) -> list[Batch]:
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(name, content, options, planning)
    batch = Batch(name)
    text = decode(batch, content, options.encoding)
    if known := format_of(text):
        known.read(batch, text)
        if not (batch.starts or batch.marks or batch.notices):
            raise batch.refusal(0, NOTHING_FOUND)
        batch.require_possible_control()
    else:
        read_sheet(batch, split_cells(batch, text), options, planning)
    return [batch]
