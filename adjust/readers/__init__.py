"""Read files of any supported format, told apart by their content, into one network."""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from adjust.errors import Fault, InputError, TooLarge, UnknownColumns, reason_of
from adjust.messages import Message
from adjust.network import Network, Source
from adjust.options import Options
from adjust.readers.batch import Batch, clean_name
from adjust.readers.delimited import split_cells
from adjust.readers.merge import merge
from adjust.readers.sheet import read_sheet
from adjust.readers.text import decode
from adjust.runtime import progress

File = str | os.PathLike[str] | tuple[str, bytes]
READING_OPTIONS = ("columns", "decimal", "encoding", "worksheet")

_SIGNATURES = {
    "dna": r"\A\s*!#=DNA",
    "gvx": r"\A\s*<(\?xml|!DOCTYPE|!--|(\w+:)?GVX\b)",
    "trimble": r"(?m)^\s*\[General\]\s*$",
    "leica": r"(?m)^@%|^@\+.*\s+^@-",
    "rtklib": r"(?m)^%\s+(program\s*:|inp file\s*:|ref pos\s*:|(GPST|UTC|JST)\b)",
}


def read(*files: File, **options: Any) -> Network:
    """Read one network from paths, or from (name, bytes) pairs.

    The keywords are the options of reading: `columns`, `decimal`, `encoding` and `worksheet`.
    Raises `InputError`, which lists the faults of every file.
    """
    if strangers := options.keys() - set(READING_OPTIONS):
        raise TypeError(f"read() takes only {READING_OPTIONS}, not {sorted(strangers)}")
    return read_files(files, Options(**options))


def read_files(files: Sequence[Any], options: Options, planning: bool = False) -> Network:
    """As `read`. When `planning`, a sheet's baselines need no observed components."""
    if not files:
        raise InputError(Message("No file was given. Choose a file, or paste its cells."))
    batches: list[Batch] = []
    sources: list[Source] = []
    faults: list[Fault] = []
    for done, file in enumerate(files):
        progress(Message("Reading"), done / len(files))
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
        from adjust.readers.workbook import read_workbook

        return read_workbook(name, content, options, planning)
    batch = Batch(name)
    text = decode(batch, content, options.encoding)
    for module, signature in _SIGNATURES.items():
        if re.search(signature, text[:4000]):
            reader: Callable[[Batch, str], None] = import_module(f"{__name__}.{module}").read
            reader(batch, text)
            if not (batch.starts or batch.marks or batch.notices):
                raise batch.refusal(0, Message("The file holds no baseline and no station."))
            batch.require_possible_control()
            break
    else:
        read_sheet(batch, split_cells(batch, text), options, planning)
    return [batch]
