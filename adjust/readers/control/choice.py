"""Choose, of all the published positions, those that become the network's control."""

import difflib
from collections import Counter
from itertools import combinations

import numpy as np

from adjust.base.arrays import lengths
from adjust.base.errors import InputError
from adjust.base.messages import Message, Sentences, Verbatim, distance
from adjust.model.known import Mark
from adjust.model.lookup import MOST_COMPARED
from adjust.model.names import clean_name
from adjust.model.options import Options
from adjust.readers.batch import Batch, Link
from adjust.readers.control import sinex

MOST_CANDIDATES = 3
NEARBY = 100.0
"""Metres: a receiver's own position is closer than this."""


class UnmatchedControl(InputError):
    """No published station is in the network. `renamings` are the likeliest entries for `rename`."""

    renamings: tuple[str, ...] = ()


def settle_published(batches: list[Batch], options: Options) -> None:
    if not any(batch.starts for batch in batches):
        for batch in batches:
            if batch.published and batch.published.joint is not None and len(batch.published.marks) > 1:
                sinex.as_session(batch)
    if not any(batch.published for batch in batches):
        return
    observed = Counter(clean_name(name) for batch in batches for name in (*batch.starts, *batch.ends))
    # What the user typed comes first, then a result for that one station, then a list.
    taken = {
        clean_name(mark.name): (batch, mark)
        for batch in batches
        for mark in batch.marks
        if mark.role in ("control", "check")
    }
    for batch in sorted(batches, key=lambda batch: bool(batch.published and batch.published.is_list)):
        if batch.published:
            _take(batch, observed, taken)
    if observed and options.datum != "free" and not observed.keys() & taken.keys():
        raise _unmatched(batches, observed)


def _take(batch: Batch, observed: Counter[str], taken: dict[str, tuple[Batch, Mark]]) -> None:
    assert batch.published
    marks, is_list, _, joint = batch.published
    kept = []
    for k, mark in enumerate(marks):
        name = clean_name(mark.name)
        if is_list and observed and name not in observed:
            continue
        other, first = taken.setdefault(name, (batch, mark))
        if first is mark:
            kept.append(k)
        else:
            twice = Message(
                "“{name}” is also in {file}, {apart} away as the two stand. That one was used.",
                name=name,
                file=other.file,
                apart=distance(float(lengths(mark.xyz - first.xyz))),
            )
            batch.warn("control_repeated", twice)
    batch.marks = [marks[k] for k in kept]
    batch.require_possible_control()
    if joint is not None and observed:
        blocks = ((a, b, joint[3 * a : 3 * a + 3, 3 * b : 3 * b + 3]) for a, b in combinations(kept, 2))
        batch.links = [Link(marks[a].name, marks[b].name, block) for a, b, block in blocks if block.any()]
    if is_list:
        batch.notes.append(Message("used: {names}", names=[mark.name for mark in batch.marks] or "–"))


def _unmatched(batches: list[Batch], observed: Counter[str]) -> UnmatchedControl:
    published = [mark for batch in batches if batch.published for mark in batch.published.marks]
    placed = {mark.name: mark.xyz for batch in batches if not batch.published for mark in batch.marks}
    busiest = [name for name, _ in observed.most_common(max(1, 10 * MOST_COMPARED // len(published)))]

    def likeness(pair: tuple[Mark, str]) -> tuple[bool, float, int]:
        mark, name = pair
        same_place = name in placed and bool(np.abs(placed[name] - mark.xyz).max() < NEARBY)
        spelling = difflib.SequenceMatcher(None, mark.name.casefold(), name[:40].casefold()).ratio()
        return same_place, spelling if spelling >= 0.5 else 0.0, observed[name]

    pairs = sorted(((mark, name) for mark in published for name in busiest), key=likeness, reverse=True)
    likely = [pair for pair in pairs[:MOST_CANDIDATES] if any(likeness(pair)[:2])] or pairs[:MOST_CANDIDATES]
    renamings = tuple(f"{mark.name}:{name}" for mark, name in likely)
    error = UnmatchedControl(
        Sentences(
            Message(
                "None of the control stations ({control}) is in the baselines ({observed}).",
                control=[mark.name for mark in published],
                observed=list(observed),
            ),
            Message(
                "If one goes by another name, rename it. The nearest candidates: {renamings}.",
                renamings=[Verbatim(f"--rename {entry}") for entry in renamings],
            ),
        )
    )
    error.renamings = renamings
    return error
