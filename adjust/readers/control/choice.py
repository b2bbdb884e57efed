"""Choose, of all the published positions, those that become the network's control."""

import difflib
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Sentences, Verbatim
from adjust.model.known import Mark
from adjust.model.lookup import MOST_COMPARED
from adjust.model.names import clean_name
from adjust.model.options import Options
from adjust.readers.batch import Batch, Link
from adjust.readers.control import sinex
from adjust.readers.control.common import file_stem
from adjust.readers.control.repeats import Result, combined, report_unused

MOST_CANDIDATES = 3
NEARBY = 100.0
"""Metres: a receiver's own position is closer than this."""


class UnmatchedControl(InputError):
    """No published station is in the network. `renamings` are the likeliest entries for `rename`."""

    renamings: tuple[str, ...] = ()


def settle_published(batches: list[Batch], options: Options) -> None:
    if not any(batch.starts or batch.measurements for batch in batches):
        for batch in batches:
            if batch.published and batch.published.joint is not None and len(batch.published.marks) > 1:
                sinex.as_session(batch)
    if not any(batch.published for batch in batches):
        return
    observed = Counter(clean_name(name) for batch in batches for name in batch.observed)
    _follow_guesses(batches, observed)
    typed = {
        clean_name(mark.name): Result(batch, mark)
        for batch in batches
        for mark in batch.marks
        if mark.role in ("control", "check")
    }
    results: dict[str, list[Result]] = {}
    for batch in batches:
        for mark in _of_use(batch, observed):
            results.setdefault(clean_name(mark.name), []).append(Result(batch, mark))
    for name, found in results.items():
        _take(sorted(found, key=lambda result: (result.variance, result.batch.file)), typed.get(name))
    for batch in batches:
        _finish(batch, bool(observed))
    partial = {clean_name(mark.name) for batch in batches for mark in batch.partial}
    if observed and options.datum != "free" and not observed.keys() & {*typed, *results, *partial}:
        raise _unmatched(batches, observed)


def _of_use(batch: Batch, observed: Counter[str]) -> list[Mark]:
    if not batch.published:
        return []
    marks = batch.published.marks
    met = [mark for mark in marks if not observed or clean_name(mark.name) in observed]
    kept = met if batch.published.is_list else marks
    if not met:
        idle = Message(
            "None of its stations is in the baselines: {names}. If one goes by another name, rename it.",
            names=[mark.name for mark in marks],
        )
        batch.warn("ignored_records", idle, UNUSED)
    replace(batch, marks=kept).require_possible_control()
    return kept


def _follow_guesses(batches: list[Batch], observed: Counter[str]) -> None:
    """Reports of one file with the same guess are on one station."""
    called: dict[tuple[str, str], str] = {}
    for batch in batches:
        if not (batch.published and batch.published.guess):
            continue
        (mark,), (given, guess) = batch.published.marks, batch.published.guess
        alike = [name for name in observed if name.upper() == guess]
        is_renamed = mark.name != given
        first = called.setdefault(
            (file_stem(batch), guess), alike[0] if alike and not is_renamed else mark.name
        )
        if not is_renamed:
            batch.published = batch.published._replace(marks=[mark._replace(name=first)])


def _take(results: list[Result], typed: Result | None) -> None:
    """What the user typed comes first. Otherwise the most precise takes in the others, if it can."""
    if not typed and len(results) > 1 and (mean := combined(results)):
        results[0].batch.marks.append(mean)
        return
    used = typed or results[0]
    for result in results:
        if result is used:
            result.batch.marks.append(result.mark)
        else:
            report_unused(result, used)


def _finish(batch: Batch, has_baselines: bool) -> None:
    if not batch.published:
        return
    marks, joint = batch.published.marks, batch.published.joint
    place = {mark.name: k for k, mark in enumerate(marks)}
    batch.marks.sort(key=lambda mark: place[mark.name])
    if joint is not None and has_baselines:
        pairs = combinations([place[mark.name] for mark in batch.marks], 2)
        blocks = ((a, b, joint[3 * a : 3 * a + 3, 3 * b : 3 * b + 3]) for a, b in pairs)
        batch.links = [Link(marks[a].name, marks[b].name, block) for a, b, block in blocks if block.any()]
    if batch.published.is_list:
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
