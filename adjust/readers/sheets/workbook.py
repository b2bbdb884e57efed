"""Choose and read the worksheets of a workbook that hold baselines or control."""

from dataclasses import replace

from adjust.base.errors import Fault, InputError, UnknownColumns
from adjust.base.messages import UNUSED, Message
from adjust.model.options import Options, field_of
from adjust.readers.batch import NOTHING_FOUND, Batch
from adjust.readers.sheets.layout import Rows, holds_data
from adjust.readers.sheets.sheet import read_sheet


def read_workbook(
    name: str, sheets: dict[str, Rows], options: Options, planning: bool, alone: bool
) -> list[Batch]:
    if options.worksheet not in sheets and not alone:  # it is meant for another workbook
        options = replace(options, worksheet=None)
    if options.worksheet and options.worksheet not in sheets:
        unknown = Message(
            "There is no worksheet “{name}”. There are: {names}.", name=options.worksheet, names=list(sheets)
        )
        raise InputError(Fault(unknown, name))
    tables = {title: rows for title, rows in sheets.items() if holds_data(rows)} or dict(
        list(sheets.items())[:1]
    )
    batches, unrecognised = {}, []
    for title, rows in tables.items():
        batch = Batch(f"{name} [{title}]" if len(tables) > 1 else name)
        batch.notes.append(Message("worksheet “{name}”", name=title))
        passed_over = options.worksheet not in (None, title)
        try:
            read_sheet(batch, rows, options, planning)
            if passed_over:  # only control is taken from such a worksheet
                batch.read_list(as_shots=False)
        except InputError as error:
            if not passed_over and (options.worksheet or not isinstance(error, UnknownColumns)):
                raise
            unrecognised.append(error)
            continue
        if not (passed_over and batch.starts):
            batches[title] = batch
    if not batches:
        raise (unrecognised[0] if unrecognised else InputError(Fault(NOTHING_FOUND, name)))
    if len(several := [title for title, batch in batches.items() if batch.starts]) > 1:
        ambiguous = Message(
            "Several worksheets hold baselines: {names}. Name one in {field}, or put them together.",
            field=field_of("worksheet"),
            names=several,
        )
        raise InputError(Fault(ambiguous, name))
    if skipped := [title for title, rows in sheets.items() if title not in batches and any(rows)]:
        ignored = Message("These worksheets were not used: {names}.", names=skipped)
        next(iter(batches.values())).warn("ignored_worksheets", ignored, UNUSED)
    return list(batches.values())
