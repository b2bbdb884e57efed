"""The option `rename`: other names for stations, in every file alike."""

from collections.abc import Iterator

from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Sentences
from adjust.model.lookup import suggestion
from adjust.model.names import clean_name
from adjust.model.options import field_of
from adjust.readers.batch import Batch


def rename(batches: list[Batch], entries: tuple[str, ...]) -> list[Notice]:
    """Apply all the OLD:NEW entries at once, so that two names can be swapped."""
    if not entries:
        return []
    typed = {name: clean_name(name) for batch in batches for name in _names(batch)}
    names = sorted(set(typed.values()))
    new_of: dict[str, str] = {}
    notices = []
    for entry in entries:
        if found := _split(entry, names):
            old, new = found
            if new_of.setdefault(old, new) != new:
                raise InputError(
                    Message("{field} gives “{name}” two new names.", field=field_of("rename"), name=old)
                )
        else:  # no error, as only one epoch of a comparison may have it
            old = entry.partition(":")[0]
            idle = Message("No station in these files is called “{name}”, so it was not renamed.", name=old)
            notices.append(Notice("unused_option", Sentences(idle, suggestion(old, names))))
    call_by(batches, {text: new_of[name] for text, name in typed.items() if name in new_of})
    return notices


def call_by(batches: list[Batch], new_of: dict[str, str]) -> None:
    def renamed(name: str) -> str:
        return new_of.get(name, name)

    for batch in batches:
        batch.starts, batch.ends = list(map(renamed, batch.starts)), list(map(renamed, batch.ends))
        batch.marks = [mark._replace(name=renamed(mark.name)) for mark in batch.marks]
        batch.partial = [mark._replace(name=renamed(mark.name)) for mark in batch.partial]
        batch.measurements = [
            m._replace(start=renamed(m.start), end=renamed(m.end), backsight=renamed(m.backsight))
            for m in batch.measurements
        ]
        batch.benchmarks = [(renamed(name), height) for name, height in batch.benchmarks]
        batch.descriptions = [(renamed(name), text) for name, text in batch.descriptions]
        if batch.published:
            marks = [mark._replace(name=renamed(mark.name)) for mark in batch.published.marks]
            batch.published = batch.published._replace(marks=marks)
        batch.links = [
            link._replace(first=renamed(link.first), second=renamed(str(link.second)))
            if isinstance(link.first, str)
            else link
            for link in batch.links
        ]


def _names(batch: Batch) -> Iterator[str]:
    yield from batch.observed
    yield from (mark.name for mark in batch.partial)
    yield from (mark.name for mark in batch.every_mark)
    yield from (name for name, _ in (*batch.benchmarks, *batch.descriptions))


def _split(entry: str, names: list[str]) -> tuple[str, str] | None:
    """Split at the last colon that leaves a station's name before it."""
    for colon in reversed([k for k, letter in enumerate(entry) if letter == ":"]):
        old, new = clean_name(entry[:colon]), clean_name(entry[colon + 1 :])
        alike = [old] if old in names else [name for name in names if name.casefold() == old.casefold()]
        if new and len(alike) == 1:
            return alike[0], new
    return None
