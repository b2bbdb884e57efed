"""Read files of any supported format, told apart by their content, into one network."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from adjust.base import words
from adjust.base.errors import Fault, InputError, TooLarge, UnknownColumns, reason_of
from adjust.base.messages import UNUSED, Message, Notice
from adjust.base.runtime import budget, progress
from adjust.geodesy.grids import Grid, grid_of
from adjust.model.names import clean_name
from adjust.model.network import Network, Source
from adjust.model.options import Options
from adjust.readers import archive
from adjust.readers.batch import NOTHING_FOUND, Batch, NoData
from adjust.readers.control.common import file_stem
from adjust.readers.formats import CONTROL_FORMATS, Format, format_of, reports_in
from adjust.readers.merge import merge
from adjust.readers.rtk.lists import lists_of_shots
from adjust.readers.sheets.delimited import split_cells
from adjust.readers.sheets.layout import holds_data
from adjust.readers.sheets.sheet import read_sheet
from adjust.readers.sheets.workbook import read_workbook
from adjust.readers.sheets.worksheets import worksheets
from adjust.readers.text import decode

File = str | os.PathLike[str] | tuple[str, bytes]


class _Input(NamedTuple):
    name: str
    content: bytes
    from_archive: bool = False


def read_files(
    files: Sequence[Any], options: Options, planning: bool = False, as_control: bool = False
) -> Network:
    """Raise `InputError` with the faults of every file. When `planning`, baselines need no components.

    `as_control` tells that the baselines are still to come, so that a list of points is for them.
    """
    batches, sources, notices = read_batches(files, options, planning, as_control)
    network = merge(batches, sources, options)
    if not network.names and network.notices:
        raise InputError(*(notice.message for notice in network.notices))
    return replace(network, notices=(*network.notices, *notices))


def read_batches(
    files: Sequence[Any], options: Options, planning: bool, as_control: bool = False
) -> tuple[list[Batch], list[Source], list[Notice]]:
    """What each file holds, before they are merged."""
    if not files:
        raise InputError(Message("No file was given. Choose a file, or paste its cells."))
    faults: list[Fault] = []
    inputs = _loaded(files, faults)
    read = partial(_read_file, planning=planning, alone=len(inputs) == 1)
    settled = _settled_without_columns(inputs, options, read)
    batches: list[Batch] = []
    sources: list[Source] = []
    documents: list[tuple[_Input, Fault]] = []
    first_with: dict[str, str] = {}
    for done, file in enumerate(inputs):
        progress(words.READING, done / len(inputs))
        with _collected(faults):
            try:
                found = settled.get(done) or read(file, options)
            except NoData as nothing:
                documents.append((file, nothing.faults[0]))
                continue
            digest = hashlib.sha256(file.content).hexdigest()
            if any(batch.holds_something for batch in found):
                if digest in first_with:
                    twice = Message(
                        "This file is the same as {other}. Give it once.", other=first_with[digest]
                    )
                    raise InputError(Fault(twice, file.name))
                first_with[digest] = file.name
            batches += found
            sources += [Source(batch.file, digest, ()) for batch in found]
    faults = faults or _read_lists(batches, lists_of_shots(batches, options, as_control))
    strangers = [(file, fault) for file, fault in documents if not _goes_with_a_result(file.name, batches)]
    faults += [fault for file, fault in strangers if not file.from_archive]
    if faults or not batches:
        raise InputError(*(faults or [fault for _, fault in documents]))
    return batches, sources, _left_out_notices([fault for _, fault in strangers])


def _read_lists(batches: list[Batch], of_shots: list[Batch]) -> list[Fault]:
    faults: list[Fault] = []
    for batch in batches:
        with _collected(faults):
            batch.read_list(as_shots=batch in of_shots)
    return faults


def _goes_with_a_result(name: str, batches: list[Batch]) -> bool:
    """A service sends a read-me, a PDF and a map under the name of its result. They add nothing to it."""
    stems = [file_stem(batch) for batch in batches if batch.published]
    name = name.rpartition("/")[2]
    return archive.is_read_me(name) or any(
        re.match(re.escape(stem) + r"[._]", name) for stem in stems if stem
    )


def load_files(files: Sequence[File]) -> list[tuple[str, bytes]]:
    """Raise `InputError` with every file that cannot be opened."""
    loaded, faults = [], list[Fault]()
    for file in files:
        with _collected(faults):
            loaded.append(_load(file))
    if faults:
        raise InputError(*faults)
    return loaded


def read_grid(path: Path) -> tuple[Grid, ...]:
    """The grid at a path, or those in a ZIP file there."""
    faults: list[Fault] = []
    found = [grid_of(file.name.rpartition("/")[2], file.content) for file in _loaded([path], faults)]
    if not any(found):
        unknown = Message("This is not a grid of heights: IBGE's text, GTX or GeoTIFF.")
        raise InputError(*(faults or [Fault(unknown, path.name)]))
    return tuple(grid for grid in found if grid)


def could_be_input(name: str, start: bytes) -> bool:
    """Whether a file that begins so holds data: ours to read, or another program's."""
    if start.startswith((b"PK", b"\xd0\xcf")):
        return True
    batch = Batch(name)
    try:
        text = decode(batch, start, None)
        return bool(format_of(text)) or holds_data(split_cells(batch, text))
    except InputError as error:
        return not isinstance(error, NoData)


@contextmanager
def _collected(faults: list[Fault]) -> Iterator[None]:
    """Go on to the next file, so that one run shows what is wrong with all of them."""
    try:
        yield
    except (TooLarge, UnknownColumns):
        raise
    except InputError as error:
        faults += error.faults


def _loaded(files: Sequence[File], faults: list[Fault]) -> list[_Input]:
    inputs: list[_Input] = []
    room = budget().unpacked
    for file in files:
        with _collected(faults):
            name, content = _load(file)
            if archive.kind_of(name, content) != "zip":
                inputs.append(_Input(name, content))
                continue
            members = archive.unpacked(name, content, room)
            room -= sum(len(packed) for _, packed in members)
            inputs += [_Input(*member, from_archive=True) for member in members]
    return inputs


def _settled_without_columns(
    inputs: list[_Input], options: Options, read: Callable[[_Input, Options], list[Batch]]
) -> dict[int, list[Batch]]:
    """When one file needs the stated columns, keep them off a 13-column sheet that goes with it."""
    if not options.columns or len(inputs) == 1:
        return {}
    settled, needed = {}, False
    for k, file in enumerate(inputs):
        try:
            batches = read(file, replace(options, columns=()))
        except InputError as error:
            needed |= isinstance(error, UnknownColumns)
            continue
        if any(batch.guessed_width not in (None, len(options.columns)) for batch in batches):
            settled[k] = batches
    return settled if needed else {}


def _left_out_notices(left_out: list[Fault]) -> list[Notice]:
    names = [fault.file for fault in left_out]
    skipped = Message(
        "These files in the ZIP hold no baselines or control, and were left out: {names}.", names=names
    )
    return [Notice("ignored_files", skipped, UNUSED)] if names else []


def _load(file: File) -> tuple[str, bytes]:
    if isinstance(file, tuple):
        return clean_name(re.split(r"[/\\]", file[0])[-1])[:120] or "?", file[1]
    path = Path(file)
    try:
        return clean_name(path.name), path.read_bytes()
    except OSError as error:
        unreadable = Message("The file cannot be opened ({reason}). Check its path.", reason=reason_of(error))
        raise InputError(Fault(unreadable, clean_name(str(path)))) from None


def _read_file(file: _Input, options: Options, planning: bool, alone: bool) -> list[Batch]:
    name, content = file.name, file.content
    kind = archive.kind_of(name, content)
    if kind == "zip":
        raise InputError(Fault(Message("A ZIP file inside another is not opened. Unpack it first."), name))
    if kind:
        return read_workbook(name, worksheets(name, content, kind), options, planning, alone)
    batch = Batch(name)
    if name.lower().endswith("_events.pos") and not alone:  # RTKLIB-EX writes one beside every solution
        batch.notes.append(Message("RTKLIB's event marks, which are not a baseline"))
        return [batch]
    if grid := grid_of(name.rpartition("/")[2], content):
        return [Batch(name, grid=grid, notes=[Message("a grid of heights")])]
    text = decode(batch, content, options.encoding)
    spaced = text.replace("\xa0", " ")  # as a report that came by e-mail has them
    if known := format_of(spaced):
        text = spaced
        reports = reports_in(text) if known in CONTROL_FORMATS else [text]
        if len(reports) == 1:
            return [_read_as(known, batch, text)]
        return [
            _read_as(format_of(report) or known, Batch(f"{name} [{k}]", part=k), report)
            for k, report in enumerate(reports, 1)
        ]
    rows = split_cells(batch, text)
    if (file.from_archive or archive.is_read_me(name)) and not holds_data(rows):
        raise NoData(Fault(NOTHING_FOUND, name))
    read_sheet(batch, rows, options, planning)
    return [batch]


def _read_as(known: Format, batch: Batch, text: str) -> Batch:
    known.read(batch, text)
    if not (batch.holds_something or batch.notices):
        raise batch.refusal(0, NOTHING_FOUND)
    batch.require_possible_control()
    return batch
