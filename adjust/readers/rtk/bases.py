"""Put each RTK base on its mark, so that its shots become baselines from there."""

from collections import Counter

import numpy as np

from adjust.base.errors import Fault, InputError
from adjust.base.messages import (
    BASE_KEPT,
    OF_HEIGHTS,
    UNRESOLVED,
    UNUSED,
    Message,
    Notice,
    Sentences,
    distance,
)
from adjust.core.graph import connected_parts
from adjust.geodesy.coordinates import up_at
from adjust.model.bases import NETWORK_RTK, RTK, Base
from adjust.model.known import Mark
from adjust.model.lookup import suggestion
from adjust.model.names import clean_name, unused_name
from adjust.model.options import Options, field_of
from adjust.readers.batch import Batch
from adjust.readers.renaming import call_by
from adjust.readers.rtk.matching import Places, Placing, match_bases


class UnsettledBases(InputError):
    """A base's mark or height must be asked. `bases` are all of them, as far as they are known."""

    bases: tuple[Base, ...] = ()


def place_bases(batches: list[Batch], options: Options) -> tuple[list[Base], list[Notice]]:
    placings = [placing for batch in batches if batch.shots for placing in _placings(batch)]
    if not placings:
        return [], _idle_options(batches, options)
    places = Places(batches)
    faults = match_bases(placings, places, batches, options)
    heights, of_heights = _heights(placings, places, options)
    adrift = _adrift(placings, places, batches)
    faults = faults or _unmatched_control(placings, adrift, places)
    if faults or of_heights:
        error = UnsettledBases(*faults, *of_heights)
        error.bases = tuple(_base(p, height, False) for p, height in zip(placings, heights, strict=True))
        raise error
    sessions: set[str] = set()
    for placing, height in zip(placings, heights, strict=True):
        _start_at_the_mark(placing, height or 0.0, sessions)
    _keep_the_surveyor_s_names(placings, places, batches)
    kept, notices = _keep_in_place(placings, heights, adrift, places)
    return [_base(p, height, p in kept) for p, height in zip(placings, heights, strict=True)], notices


def _placings(batch: Batch) -> list[Placing]:
    assert batch.shots
    placings = []
    for number, set_up in enumerate(batch.shots.set_ups):
        shots = np.flatnonzero(batch.shots.set_up == number).tolist()
        name = clean_name(batch.starts[shots[0]])
        placings.append(Placing(batch, shots, set_up, name, {batch.ends[k] for k in shots}))
    return placings


def _base(placing: Placing, height: float | None, is_kept: bool) -> Base:
    set_up, nearby = placing.set_up, tuple(sorted(placing.nearby, key=lambda pair: pair[1]))
    return Base(
        set_up.label, placing.mark, set_up.position, height, placing.batch.file, len(placing.shots),
        set_up.is_network, nearby, is_kept,
    )  # fmt: skip


def _idle_options(batches: list[Batch], options: Options) -> list[Notice]:
    """Beside baselines it is no error, as only one epoch of a comparison may be RTK."""
    if options.base:
        idle = Message(
            "No list holds the base {names} together with other points. Give the base a row among its shots, "
            "with the position that it had in the field.",
            names=options.base,
        )
        if not any(batch.starts for batch in batches):
            names = [mark.name for batch in batches for mark in batch.marks]
            raise InputError(
                Sentences(idle, None if options.base[0] in names else suggestion(options.base[0], names))
            )
        return [Notice("unused_option", idle, UNUSED)]
    if options.base_height is not None:
        idle = Message(
            "These files have no RTK base, so {field} was not used.", field=field_of("base_height")
        )
        return [Notice("unused_option", idle)]
    return []


def _heights(
    placings: list[Placing], places: Places, options: Options
) -> tuple[list[float | None], list[Fault]]:
    """One number is for the bases whose files give none or, if all do, for every base."""
    typed = options.base_height
    by_key = {entry.base: entry.height for entry in typed} if isinstance(typed, tuple) else {}
    labels = [placing.set_up.label for placing in placings]
    faults = [
        Fault(Message("There is no base “{name}”. There are: {names}.", name=key, names=labels))
        for key in by_key.keys() - {*labels, *(placing.mark for placing in placings)}
    ]
    uses = Counter(placing.mark for placing in placings)
    on_a_mark = [
        not p.set_up.is_network or p.mark != p.name or p.mark in places.known or uses[p.mark] > 1
        for p in placings
    ]
    is_any_lacking = any(
        p.set_up.height is None and real for p, real in zip(placings, on_a_mark, strict=True)
    )
    heights: list[float | None] = []
    for placing, is_real in zip(placings, on_a_mark, strict=True):
        set_up = placing.set_up
        given = by_key.get(set_up.label, by_key.get(placing.mark))
        if isinstance(typed, float) and is_real and (set_up.height is None or not is_any_lacking):
            given = typed
        heights.append(set_up.height if given is None else given)
        if heights[-1] is None and is_real:
            unknown = Message(
                "The file does not say how high the antenna of the base {base} stood. Give the height from its "
                "mark up to the position that the file has, in {field}. No test can find a forgotten tripod.",
                base=set_up.label,
                field=field_of("base_height"),
            )
            faults.append(placing.fault(unknown))
        elif given is None and set_up.is_received and placing.mark in places.known:
            doubtful = Message(
                "The controller only received the base {base}, so the {height:.3f} m that it notes for its "
                "antenna may be a default. Confirm it in {field}.",
                base=set_up.label,
                height=set_up.height,
                field=field_of("base_height"),
            )
            placing.batch.warn("base_height_assumed", doubtful, OF_HEIGHTS)
    return heights, faults


def _adrift(placings: list[Placing], places: Places, batches: list[Batch]) -> list[Placing]:
    """One base of each part of the network that reaches no control, and no service's base."""
    pairs = [(placing.mark, name) for placing in placings for name in placing.shot_from_it]
    for batch in batches:
        pairs += (
            []
            if batch.shots
            else zip(map(clean_name, batch.starts), map(clean_name, batch.ends), strict=True)
        )
    index = {name: k for k, name in enumerate(dict.fromkeys(name for pair in pairs for name in pair))}
    start, end = np.array([[index[a], index[b]] for a, b in pairs]).T
    part = connected_parts(len(index), start, end)
    held = places.control | {placing.mark for placing in _of_a_service(placings, places)}
    tied = {part[index[name]] for name in held & index.keys()}
    first: dict[int, Placing] = {}
    for placing in placings:
        first.setdefault(part[index[placing.mark]], placing)
    return [placing for number, placing in first.items() if number not in tied]


def _of_a_service(placings: list[Placing], places: Places) -> list[Placing]:
    """The network bases that no other file knows of, each once."""
    alone = [p for p in placings if p.set_up.is_network and p.mark not in places.known.keys() | places.static]
    return list({p.mark: p for p in reversed(alone) if p.mark not in places.shot}.values())[::-1]


def _unmatched_control(placings: list[Placing], adrift: list[Placing], places: Places) -> list[Fault]:
    """Control that was given, and ties nothing, was surely meant for one of the bases."""
    observed = places.static | places.shot.keys() | {placing.mark for placing in placings}
    if not places.control or places.control & observed or not adrift or any(p.is_chosen for p in adrift):
        return []
    base = adrift[0]
    nearest = min(places.control, key=lambda name: base.distance_to(places.known[name]))
    unmatched = Message(
        "No base has the name or the position of the control. The nearest to the base {base} is {name}, {apart} "
        "away. If it stood there, say {example} in {field}. If it is far, check the UTM zone.",
        base=base.set_up.label,
        name=nearest,
        apart=distance(base.distance_to(places.known[nearest])),
        example=f"{base.set_up.label}:{nearest}",
        field=field_of("base"),
    )
    if all(name != nearest for name, _ in base.nearby):
        base.nearby.append((nearest, base.distance_to(places.known[nearest])))
    return [base.fault(unmatched)]


def _start_at_the_mark(placing: Placing, height: float, sessions: set[str]) -> None:
    batch, set_up = placing.batch, placing.set_up
    session = f"{set_up.day} {placing.mark}".strip()
    session = unused_name(session, sessions) if session in sessions else session
    sessions.add(session)
    batch.vectors[placing.shots] += height * up_at(set_up.position)
    for k in placing.shots:
        batch.starts[k], batch.sessions[k] = placing.mark, batch.sessions[k] or session
        batch.methods[k] = NETWORK_RTK if set_up.is_network else RTK


def _keep_the_surveyor_s_names(placings: list[Placing], places: Places, batches: list[Batch]) -> None:
    """A service calls the base after its RINEX file, and the list after the mark, which may be a vertex."""
    reported = {m.name for b in batches if b.published and not b.published.is_list for m in b.published.marks}
    used = places.known.keys() | places.static | places.shot.keys() | {placing.mark for placing in placings}
    new_of = {
        p.mark: p.name
        for p in reversed(placings)
        if p.set_up.is_a_point
        and p.mark in reported - places.static - places.shot.keys()
        and p.name not in used
    }
    if len(set(new_of.values())) == len(new_of) > 0:
        call_by(batches, new_of)
        for placing in placings:
            if placing.mark in new_of:
                placing.batch.notes.append(
                    Message("{name} is the control's {other}", name=new_of[placing.mark], other=placing.mark)
                )
                placing.mark = new_of[placing.mark]


def _keep_in_place(
    placings: list[Placing], heights: list[float | None], adrift: list[Placing], places: Places
) -> tuple[list[Placing], list[Notice]]:
    """With no control at all the network is free, and only centred on its base."""
    of_service = _of_a_service(placings, places)
    is_free = not places.control and not of_service
    for placing in (*of_service, *adrift):
        set_up, height = placing.set_up, heights[placings.index(placing)] or 0.0
        xyz = set_up.position - height * up_at(set_up.position)
        role = "approximate" if is_free else "control"
        placing.batch.marks.append(Mark(placing.mark, xyz, role, set_up.row, frame=set_up.frame))
    notices = []
    if of_service:
        received = Message(
            "These bases came through a network and have no control, so they stay where the file has them: "
            "{names}. The points are then in the frame and at the epoch of that service. If a base was your own, "
            "on a position that it found for itself, they may be metres off.",
            names=[placing.mark for placing in of_service],
        )
        notices.append(Notice("base_kept" if places.control else "no_control", received, BASE_KEPT))
    if adrift:
        kept = Message(
            "These bases have no control, so they stay where the file has them: {names}. If one found its own "
            "position, all its points may be metres off. Add its control, such as its IBGE-PPP result.",
            names=[placing.mark for placing in adrift],
        )
        notices.append(Notice("base_kept", kept, BASE_KEPT if is_free else UNRESOLVED))
    return [*of_service, *adrift], notices
