"""Find the mark that each base stood on: as the user says, by its name, or by its position."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array
from adjust.base.errors import Fault
from adjust.base.messages import BASE_IN_DOUBT, Message, Sentences
from adjust.core.graph import walk
from adjust.geodesy.coordinates import plan_distances
from adjust.model.bases import ELSEWHERE, NEAR, SET_ON_IT
from adjust.model.lookup import suggestion
from adjust.model.names import clean_name, unused_name
from adjust.model.options import Options, field_of
from adjust.readers.batch import Batch, SetUp
from adjust.readers.rtk.naming import names_in
from adjust.readers.rtk.shots import field_positions

SAME_STATION = 0.5
"""Metres in plan within which a network's base is a real station, perhaps at another epoch."""
MOST_NEARBY = 6


@dataclass(eq=False)
class Placing:
    """A set-up, while its mark is being found."""

    batch: Batch
    shots: list[int]
    """Their positions among the file's vectors."""
    set_up: SetUp
    name: str
    """After any renaming."""
    shot_from_it: set[str]
    mark: str = ""
    is_chosen: bool = False
    """The user named its mark."""
    is_in_doubt: bool = False
    nearby: list[tuple[str, float]] = field(default_factory=list)

    def distance_to(self, position: Array) -> float:
        return float(plan_distances(self.set_up.position, position))

    def entry_for(self, mark: str) -> str:
        """What the option `base` takes to put it there."""
        return f"{self.set_up.label}:{mark}"

    def fault(self, message: Message) -> Fault:
        return Fault(message, self.batch.file)


class Places:
    """Where the files put the marks that a base could have stood on."""

    def __init__(self, batches: list[Batch], chosen_control: tuple[str, ...]) -> None:
        self._batches = batches
        marks = [mark for batch in batches for mark in batch.every_mark]
        self.control = {
            clean_name(m.name)
            for m in marks
            if m.role in ("control", "reference") or m.name in chosen_control
        }
        static = [batch for batch in batches if batch.starts and not batch.shots]
        starts = [clean_name(name) for batch in static for name in batch.starts]
        ends = [clean_name(name) for batch in static for name in batch.ends]
        self.static, self.static_pairs = {*starts, *ends}, list(zip(starts, ends, strict=True))
        self.known: dict[str, Array] = {}
        for mark in sorted(marks, key=lambda mark: mark.role == "approximate"):
            self.known.setdefault(clean_name(mark.name), mark.xyz)
        if static and self.known:
            index = {name: k for k, name in enumerate(dict.fromkeys([*self.known, *starts, *ends]))}
            positions = np.full((len(index), 3), np.nan)
            positions[: len(self.known)] = list(self.known.values())
            start, end = (np.array([index[name] for name in names]) for names in (starts, ends))
            walked = walk(positions, start, end, np.concatenate([batch.vectors for batch in static]))
            self.known = {
                name: xyz for name, xyz in zip(index, walked, strict=True) if np.isfinite(xyz).all()
            }

    @cached_property
    def shot(self) -> dict[str, Array]:
        of_rtk = [batch for batch in self._batches if batch.shots]
        return {name: xyz for b in of_rtk for name, xyz in zip(b.ends, field_positions(b), strict=True)}

    @cached_property
    def _every(self) -> tuple[list[str], Array]:
        every = self.shot | self.known
        return list(every), np.array(list(every.values()))

    def __contains__(self, name: str) -> bool:
        return name in self.known or name in self.static or name in self.shot

    def around(self, base: Placing) -> list[tuple[str, float]]:
        """Known marks and then shots, each nearest first. The rover was not on the base's own mark."""
        names, positions = self._every
        apart = plan_distances(base.set_up.position, positions)
        near = sorted(np.flatnonzero(apart < ELSEWHERE).tolist(), key=apart.__getitem__)
        around = [(names[k], float(apart[k])) for k in near if names[k] not in base.shot_from_it]
        shot = [pair for pair in around if pair[0] not in self.known and pair[1] < NEAR]
        return [pair for pair in around if pair[0] in self.known][:MOST_NEARBY] + shot[:MOST_NEARBY]

    def spelling(self, name: str) -> str:
        """As the other files have it, where that differs only in case."""
        names = self.known.keys() | self.static
        alike = [other for other in names if other.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else name


def match_bases(bases: list[Placing], places: Places, batches: list[Batch], options: Options) -> list[Fault]:
    """Set the `mark` of each. Return what must be asked."""
    taken = names_in(batches) | {base.set_up.label for base in bases}
    spare = _follow_entries(bases, places, options.base)
    for base in bases:
        base.nearby, label = places.around(base), base.set_up.label
        if base.mark:
            continue
        if not _is_where_its_name_is(base, bases, places):
            base.name = label if label != base.name else unused_name(label, taken, start=1)
        elif (name := places.spelling(base.name)) in places:
            base.mark = name
    faults = _give_out(spare, bases, places)
    by_name = {base.mark for base in bases if base.mark and not base.is_chosen}
    for base in bases:
        if not base.mark:
            faults += _by_position(base, places, _may_be_virtual(base, bases, options))
            if base.mark in by_name and base.set_up.has_chosen_name:
                _doubt_shared_mark(base)
    return faults


def _follow_entries(bases: list[Placing], places: Places, entries: tuple[str, ...]) -> list[str]:
    """Put the bases where BASE1:M01 says. Return the plain names that no base has."""
    spare = []
    for entry in map(clean_name, entries):
        if named := [base for base in bases if entry.startswith(base.entry_for(""))]:
            base = max(named, key=lambda base: len(base.set_up.label))
            mark = places.spelling(entry.removeprefix(base.entry_for("")).strip())
            base.mark, base.is_chosen = mark or base.set_up.label, True
        elif not any(entry.casefold() == base.name.casefold() for base in bases):
            spare.append(places.spelling(entry))
    return spare


def _doubt_shared_mark(base: Placing) -> None:
    shared = Message(
        "The base {base} was put on {mark}, which is near it, though another set-up has that name. If it "
        "stood elsewhere, say {example} in {field}.",
        base=base.set_up.label,
        mark=base.mark,
        example=base.entry_for(base.name),
        field=field_of("base"),
    )
    base.batch.warn("base_assumed", shared, BASE_IN_DOUBT)


def _is_where_its_name_is(base: Placing, bases: list[Placing], places: Places) -> bool:
    """Controllers call every base 0, and a service's virtual bases share a number."""
    name, namesakes = places.spelling(base.name), [other for other in bases if other.name == base.name]
    if name in places.known:
        is_taken = any(other.distance_to(places.known[name]) < NEAR for other in namesakes)
        apart = base.distance_to(places.known[name])
        return apart < NEAR or not (is_taken or base.set_up.is_network)
    if name in places.shot:
        return name not in base.shot_from_it and base.distance_to(places.shot[name]) < NEAR
    reach = SET_ON_IT if base.set_up.is_network else NEAR
    return base.distance_to(namesakes[0].set_up.position) < reach


def _give_out(names: list[str], bases: list[Placing], places: Places) -> list[Fault]:
    """Names that the user gave for bases which the files do not call so."""
    placed = {name: places.known[name] for name in names if name in places.known}
    for base in bases if placed else ():
        nearest = min(placed, key=lambda name: base.distance_to(placed[name]))
        if not base.mark and base.distance_to(placed[nearest]) < NEAR:
            base.mark, base.is_chosen = nearest, True
    names = [name for name in names if not any(base.mark == name for base in bases)]
    waiting = [base for base in bases if not base.mark]
    on_one_spot = all(base.distance_to(waiting[0].set_up.position) < NEAR for base in waiting)
    is_clear = len(names) == len(waiting) or (len(names) == 1 and on_one_spot)
    if waiting and is_clear and all(name in places or ":" not in name for name in names):
        for base, name in zip(waiting, cycle(names)):
            if name in places:
                base.mark, base.is_chosen = name, True
            else:  # only a name for it, so its control is still to be found
                base.name, base.set_up = name, base.set_up._replace(has_chosen_name=True)
        return []
    labels = [base.set_up.label for base in bases]
    return [
        Fault(
            Sentences(
                Message(
                    "Which of the bases ({labels}) stood on “{name}”? Say so in {field}, as in {example}.",
                    labels=labels,
                    name=name,
                    field=field_of("base"),
                    example=bases[0].entry_for(name.rpartition(":")[2]),
                ),
                suggestion(name, [base.name for base in bases]),
            )
        )
        for name in names
    ]


def _may_be_virtual(base: Placing, bases: list[Placing], options: Options) -> bool:
    """A height that can only be meant for a network's base says that it is a real one."""
    typed = options.base_height
    if isinstance(typed, tuple):
        return base.set_up.is_network and all(entry.base != base.set_up.label for entry in typed)
    return base.set_up.is_network and (typed is None or not all(other.set_up.is_network for other in bases))


def _by_position(base: Placing, places: Places, may_be_virtual: bool) -> list[Fault]:
    """A virtual base is made beside the rover, so a mark near it proves nothing."""
    reach = SAME_STATION if may_be_virtual else NEAR
    known = [(name, apart) for name, apart in base.nearby if name in places.known and apart < reach]
    set_on = [(name, apart) for name, apart in base.nearby if apart < SET_ON_IT and not may_be_virtual]
    candidates = set_on[:1] or known
    base.mark = candidates[0][0] if len(candidates) == 1 else base.name
    if len(candidates) > 1:
        base.is_in_doubt = True
        several = Message(
            "The base {base} is near several known marks: {marks}. Say which it stood on in {field}, as in "
            "{example}.",
            base=base.set_up.label,
            marks=[words.with_gap(name, apart) for name, apart in candidates],
            field=field_of("base"),
            example=base.entry_for(candidates[0][0]),
        )
        return [base.fault(several)]
    if may_be_virtual and not candidates and any(n in places.control and d < NEAR for n, d in base.nearby):
        passed_over = Message(
            "The base {base} came through a network, so it may be virtual, and was not put on the control "
            "near it. If it stood there, say so in {field}.",
            base=base.set_up.label,
            field=field_of("base"),
        )
        base.batch.warn("base_assumed", passed_over, BASE_IN_DOUBT)
    return []
