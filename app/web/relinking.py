"""A sheet names the baselines of a cross-covariance by number, so an edit must rewrite those cells."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message
from adjust.model.options import Options
from adjust.readers.batch import Batch, Link
from adjust.readers.files import read_batches
from adjust.readers.job import Files
from adjust.readers.sheets.headings import BASELINE_LINK, CROSS_TERMS, recognise
from app.web import editor
from app.web.following import Line, carried_over, lines_of, new_places


class _Typed(NamedTuple):
    batch: Batch
    link: Link
    offset: int
    """Where its numbers start counting, among all the baselines."""

    @property
    def cells(self) -> Hashable:
        return self.link.first, self.link.second, self.link.block.tobytes()


def relinked(old: Files, new: Files, options: Options, planning: bool) -> tuple[Files, list[Message]]:
    """The new files, in which each covariance that the user left alone still joins the same baselines."""
    after = read_batches(new, options, planning)[0]
    if not (typed := list(_typed_links(after))):
        return new, []
    before: list[Batch] = []
    with suppress(InputError):  # if those never read, the user counted the rows that are here now
        before = read_batches(old, options, planning)[0]
    earlier = {found.cells: found for found in _typed_links(before)}
    carried = carried_over(set(earlier), {found.cells for found in typed})
    places = new_places(_all_lines(before), _all_lines(after)) if carried else {}
    changes: dict[str, dict[int, list[int] | None]] = {}
    for found in (found for found in typed if found.cells in carried):
        members = [int(found.link.first), int(found.link.second)]
        now = [places.get(earlier[found.cells].offset + member, -1) - found.offset for member in members]
        if now != members:
            changes.setdefault(found.batch.file, {})[found.link.row] = now if min(now) >= 0 else None
    if not changes:
        return new, []
    followed = Message("The numbers in the cross-covariances followed their baselines.")
    return _rewritten(new, changes, options), [followed]


def _typed_links(batches: list[Batch]) -> Iterator[_Typed]:
    offset = 0
    for batch in batches:
        for link in batch.links if batch.is_sheet else ():
            if not isinstance(link.first, str):
                yield _Typed(batch, link, offset if batch.starts else 0)
        offset += len(batch.starts)


def _all_lines(batches: list[Batch]) -> list[Line]:
    return [line for b in batches for line in lines_of(b.starts, b.ends, b.vectors, b.sessions)]


def _rewritten(files: Files, changes: dict[str, dict[int, list[int] | None]], options: Options) -> Files:
    rewritten, waiting = [], set(changes)
    for file in files:
        form = {}
        for part in editor.parts_of("file", *file, options.encoding):
            for name in [name for name in waiting if part.holds(Fault(_TOO_LARGE, name))]:
                if text := _with_numbers(part, changes[name]):
                    form[part.key] = text
                    waiting.remove(name)
        rewritten.append(editor.edited("file", file, form, options.encoding, "en"))
    if waiting:
        raise InputError(*(Fault(_TOO_LARGE, name) for name in sorted(waiting)))
    return rewritten


_TOO_LARGE = Message(
    "The edit renumbers baselines that this file's cross-covariances name, and it cannot be rewritten here. "
    "Correct their numbers in it, and add it again."
)


def _with_numbers(part: editor.Part, changes: dict[int, list[int] | None]) -> str | None:
    """A covariance that has lost one of its baselines is cleared."""
    rows = [list(row) for row in part.rows or []]
    headers = ({recognise(cell).field: k for k, cell in enumerate(row)} for row in rows)
    if not (
        columns := next((found for found in headers if {*BASELINE_LINK, *CROSS_TERMS} <= found.keys()), None)
    ):
        return None
    for number, members in changes.items():
        texts = [str(member + 1) for member in members] if members else [""] * (2 + len(CROSS_TERMS))
        for name, text in zip((*BASELINE_LINK, *CROSS_TERMS), texts, strict=False):
            rows[number - 1][columns[name]] = text
    return editor.as_text(rows)
