"""After an edit, the numbers in the options and in the cross-covariances follow their observations."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import lengths
from adjust.base.messages import Message, about
from adjust.model.network import Network
from adjust.model.options import CHOICES, Options, as_texts

NUMBERED = ("exclude", "reverse", "relabel", "exclude_old", "exclude_new", "exclude_measurements")


class Line(NamedTuple):
    """What a baseline is, wherever it stands."""

    start: str
    end: str
    vector: tuple[float, ...]
    session: str

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.start, self.end))

    def __str__(self) -> str:
        return f"{self.start} → {self.end}"


def lines_of(starts: Sequence[str], ends: Sequence[str], vectors: Any, sessions: Sequence[str]) -> list[Line]:
    return list(map(Line, starts, ends, map(tuple, np.nan_to_num(vectors).tolist()), sessions))


def new_places(old: list[Line], new: list[Line]) -> dict[int, int]:
    """From each old position to the new one. Surer likenesses are tried first, and none is guessed."""
    places: dict[int, int] = {}
    likenesses: list[tuple[Callable[[Line], Hashable], bool]] = [
        (lambda line: line, True),
        (lambda line: line[:3], True),
        (lambda line: (line.ends, tuple(map(abs, line.vector))), True),  # turned round
        (lambda line: line.vector, False),  # renamed
        (lambda line: (line.ends, line.session), False),  # retyped, or processed again
        (lambda line: line.ends, False),
    ]
    for key, are_alike in likenesses:
        groups: dict[Hashable, tuple[list[int], list[int]]] = {}
        for side, (lines, taken) in enumerate(((old, places.keys()), (new, set(places.values())))):
            for k in (k for k in range(len(lines)) if k not in taken):
                groups.setdefault(key(lines[k]), ([], []))[side].append(k)
        for before, after in groups.values():
            if are_alike or len(before) == len(after) == 1:
                places.update(zip(before, after, strict=False))
            elif len(before) == len(after):
                places.update(_nearest([old[k] for k in before], [new[k] for k in after], before, after))
    return places


def _nearest(
    old: list[Line], new: list[Line], before: list[int], after: list[int]
) -> Iterator[tuple[int, int]]:
    """Of the repeats of one line, those that are plainly each other's nearest."""
    if len(old) > 100:
        return
    sizes = [np.abs([line.vector for line in lines]) for lines in (old, new)]
    apart = lengths(sizes[0][:, None] - sizes[1])
    for i, j in enumerate(apart.argmin(axis=1).tolist()):
        if 2 * apart[i, j] < np.r_[np.delete(apart[i], j), np.delete(apart[:, j], i)].min():
            yield before[i], after[j]


def carried_over(before: set[Any], now: set[Any]) -> set[Any]:
    """The entries that the user left as they were. A list that both gained and lost some was typed anew."""
    return before & now if before <= now or now <= before else set()


def follow_options(
    before: Options, now: Options, old: list[Network], new: list[Network]
) -> tuple[dict[str, str], list[Message]]:
    """`before` are the options that the editor offered. What was typed since counts the rows as they are."""
    changes: dict[str, Any] = {}
    said = []
    for name in (name for name in NUMBERED if getattr(now, name)):
        which = -1 if name == "exclude_new" else 0
        entries, lines = getattr(now, name), _sights if name == "exclude_measurements" else _lines
        carried = carried_over(set(getattr(before, name)), set(entries))
        changes[name], account = _follow(name, entries, carried, lines(old[which]), lines(new[which]))
        said += [about(CHOICES[name].label, message) for message in account]
    return as_texts(replace(now, **changes)), said


def _follow(
    option: str, entries: tuple[Any, ...], carried: set[Any], old: list[Line], new: list[Line]
) -> tuple[tuple[Any, ...], list[Message]]:
    places = new_places(old, new)
    kept, moved, lost = [], [], []
    for entry in entries:
        number = entry.number if option == "relabel" else entry
        place = places.get(number - 1)
        if entry not in carried or number > len(old):
            kept.append(entry)
        elif place is None or _is_mended(option, old[number - 1], new[place]):
            lost.append(f"{number} ({old[number - 1]})")
        else:
            kept.append(entry._replace(number=place + 1) if option == "relabel" else place + 1)
            if place + 1 != number:
                moved.append(Message("no. {old} is now no. {new}", old=number, new=place + 1))
    followed = Message("the numbers followed their baselines ({changes}).", changes=moved)
    dropped = Message("these were dropped, as the baselines were removed or changed: {names}.", names=lost)
    if option == "exclude_measurements":
        followed = Message("the numbers followed their measurements ({changes}).", changes=moved)
        dropped = Message(
            "these were dropped, as the measurements were removed or changed: {names}.", names=lost
        )
    return tuple(kept), [followed] * bool(moved) + [dropped] * bool(lost)


def _is_mended(option: str, before: Line, now: Line) -> bool:
    """A correction that the edit has made in the file must not be made twice."""
    if option == "exclude_measurements":
        return before != now
    if option == "reverse":
        return (before.start == now.end) != bool(np.dot(before.vector, now.vector) < 0)
    return option == "relabel" and before[:2] != now[:2]


def _lines(network: Network) -> list[Line]:
    baselines = network.baselines
    starts, ends = ([network.names[k] for k in side.tolist()] for side in (baselines.start, baselines.end))
    return lines_of(starts, ends, baselines.vectors, baselines.sessions)


def _sights(network: Network) -> list[Line]:
    """A measurement's value and heights stand for a vector, and its kind and backsight for a session."""
    read, names = network.measurements, np.array(network.names, object)
    labels = [f"{kind} {backsight}" for kind, backsight in zip(read.kind, names[read.backsight], strict=True)]
    values = np.c_[read.value, read.instrument_height, read.target_height]
    return lines_of(names[read.start].tolist(), names[read.end].tolist(), values, labels)


def lost_with_the_rows(old: Network, new: Network) -> list[Message]:
    """Control and cross-covariances share rows with the baselines, so they can be deleted by accident."""

    def control(network: Network) -> set[str]:
        stations = network.known.station[network.known.role == "control"]
        partial = {mark.name for mark in network.partial if mark.role == "control"}
        return (
            {network.names[station] for station in stations.tolist()}
            | partial
            | dict(network.benchmarks).keys()
        )

    said = []
    if gone := sorted(control(old) - control(new)):
        said.append(Message("These are no longer control or benchmarks: {names}.", names=gone))
    if (fewer := len(old.baselines.cross.first) - len(new.baselines.cross.first)) > 0:
        said.append(Message("Cross-covariances that are gone: {count}.", count=fewer))
    return said


def offered(form: Mapping[str, str], texts: Mapping[str, str]) -> dict[str, str]:
    """The numbered options as the editor first showed them. Only its own form says, and that has `apply`."""
    if "apply" not in form:
        return {name: texts.get(name, "") for name in NUMBERED}
    return {name: form.get(f"offered-{name}", "") for name in NUMBERED}
