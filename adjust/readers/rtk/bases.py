"""Put each RTK base on its mark, so that its shots become baselines from there."""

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
    is_a_question: bool = False
    """Nothing is wrong: only heights are lacking."""


def place_bases(batches: list[Batch], options: Options) -> tuple[list[Base], list[Notice]]:
    placings = [placing for batch in batches if batch.shots for placing in _placings(batch)]
    if not placings:
        return [], _idle_options(batches, options)
    places = Places(batches, options.control)
    faults = match_bases(placings, places, batches, options)
    of_service = _of_a_service(placings, places)
    virtual = {placing.mark for placing in of_service}
    faults += _unknown_bases(placings, options)
    typed = _typed_heights(placings, virtual, options)
    heights = {placing: typed.get(placing, placing.set_up.height) for placing in placings}
    adrift = _adrift(placings, places.control | virtual, places)
    faults = faults or _unmatched_control(placings, adrift, places)
    lacking = [_lacks_height(p) for p in placings if heights[p] is None and p.mark not in virtual]
    if faults or lacking:
        error = UnsettledBases(*faults, *lacking)
        error.bases = tuple(_base(p, heights[p], p.mark in virtual, False) for p in placings)
        error.is_a_question = not faults
        raise error

    sessions: set[str] = set()
    for placing in placings:
        _start_at_the_mark(placing, heights[placing] or 0.0, sessions)
        if placing.set_up.is_received and placing.mark in places.known and placing not in typed:
            _doubt_height(placing)
    _keep_the_surveyor_s_names(placings, places, batches)
    notices = _keep_in_place(of_service, adrift, heights, has_control=bool(places.control))
    kept = {placing for placing in placings if placing in adrift or placing.mark in virtual}
    return [_base(p, heights[p], p.mark in virtual, p in kept) for p in placings], notices


def _placings(batch: Batch) -> list[Placing]:
    assert batch.shots
    placings = []
    for number, set_up in enumerate(batch.shots.set_ups):
        shots = np.flatnonzero(batch.shots.set_up == number).tolist()
        name = clean_name(batch.starts[shots[0]])
        placings.append(Placing(batch, shots, set_up, name, {batch.ends[k] for k in shots}))
    return placings


def _base(placing: Placing, height: float | None, is_virtual: bool, is_kept: bool) -> Base:
    return Base(
        label=placing.set_up.label,
        mark="" if placing.is_in_doubt else placing.mark,
        own_name=placing.name,
        position=placing.set_up.position,
        height=height,
        file=placing.batch.file,
        shots=len(placing.shots),
        is_network=placing.set_up.is_network,
        is_virtual=is_virtual,
        nearby=tuple(sorted(placing.nearby, key=lambda pair: pair[1])),
        is_kept=is_kept,
    )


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


def _unknown_bases(placings: list[Placing], options: Options) -> list[Fault]:
    labels = [placing.set_up.label for placing in placings]
    keys = {entry.base for entry in options.base_height} if isinstance(options.base_height, tuple) else set()
    return [
        Fault(Message("There is no base “{name}”. There are: {names}.", name=key, names=labels))
        for key in sorted(keys - {*labels, *(placing.mark for placing in placings)})
    ]


def _typed_heights(placings: list[Placing], virtual: set[str], options: Options) -> dict[Placing, float]:
    """One number is for the bases whose files give none or, if all do, for every base."""
    if isinstance(typed := options.base_height, tuple):
        given = dict(typed)
        return {p: given[key] for p in placings for key in (p.mark, p.set_up.label) if key in given}
    real = [placing for placing in placings if placing.mark not in virtual] or placings
    lacking = [placing for placing in real if placing.set_up.height is None]
    return {} if typed is None else dict.fromkeys(lacking or real, typed)


def _lacks_height(placing: Placing) -> Fault:
    unknown = Message(
        "The file does not say how high the antenna of the base {base} stood. Give the height from its mark "
        "up to the position that the file has, in {field}. No test can find a forgotten tripod.",
        base=placing.set_up.label,
        field=field_of("base_height"),
    )
    return placing.fault(unknown)


def _doubt_height(placing: Placing) -> None:
    doubtful = Message(
        "The controller only received the base {base}, so the {height:.3f} m that it notes for its antenna "
        "may be a default. Confirm it in {field}.",
        base=placing.set_up.label,
        height=placing.set_up.height,
        field=field_of("base_height"),
    )
    placing.batch.warn("base_height_assumed", doubtful, OF_HEIGHTS)


def _adrift(placings: list[Placing], held: set[str], places: Places) -> list[Placing]:
    """One base of each part of the network that reaches none of the `held` stations."""
    pairs = [(placing.mark, name) for placing in placings for name in placing.shot_from_it]
    pairs += places.static_pairs
    index = {name: k for k, name in enumerate(dict.fromkeys(name for pair in pairs for name in pair))}
    start, end = np.array([[index[a], index[b]] for a, b in pairs]).T
    part = connected_parts(len(index), start, end)
    tied = {part[index[name]] for name in held & index.keys()}
    first: dict[int, Placing] = {}
    for placing in placings:
        first.setdefault(part[index[placing.mark]], placing)
    return [placing for number, placing in first.items() if number not in tied]


def _of_a_service(placings: list[Placing], places: Places) -> list[Placing]:
    """The network bases that no other file knows of, each once."""
    first: dict[str, Placing] = {}
    for placing in placings:
        if placing.set_up.is_network and placing.mark not in places:
            first.setdefault(placing.mark, placing)
    return list(first.values())


def _unmatched_control(placings: list[Placing], adrift: list[Placing], places: Places) -> list[Fault]:
    """Control that was given, and ties nothing, was surely meant for one of the bases."""
    observed = places.static | places.shot.keys() | {placing.mark for placing in placings}
    if not places.control or places.control & observed or not adrift or any(p.is_chosen for p in adrift):
        return []
    base = adrift[0]
    nearest = min(places.control, key=lambda name: base.distance_to(places.known[name]))
    unmatched = Message(
        "No base has the name or the position of the control. The nearest to the base {base} is {name}, "
        "{apart} away. If it stood there, say {example} in {field}. If it is far, check the UTM zone.",
        base=base.set_up.label,
        name=nearest,
        apart=distance(base.distance_to(places.known[nearest])),
        example=base.entry_for(nearest),
        field=field_of("base"),
    )
    base.is_in_doubt = True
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
        if p.set_up.has_chosen_name
        and p.mark in reported - places.static - places.shot.keys()
        and p.name not in used
    }
    if len(set(new_of.values())) == len(new_of) > 0:
        call_by(batches, new_of)
        for placing in placings:
            placing.nearby = [(new_of.get(name, name), apart) for name, apart in placing.nearby]
            if placing.mark in new_of:
                placing.batch.notes.append(
                    Message("{name} is the control's {other}", name=new_of[placing.mark], other=placing.mark)
                )
                placing.mark = new_of[placing.mark]


def _keep_in_place(
    of_service: list[Placing], adrift: list[Placing], heights: dict[Placing, float | None], has_control: bool
) -> list[Notice]:
    """With no control at all the network is free, and only centred on its base."""
    is_free = not has_control and not of_service
    for placing in (*of_service, *adrift):
        set_up, height = placing.set_up, heights[placing] or 0.0
        xyz = set_up.position - height * up_at(set_up.position)
        role = "approximate" if is_free else "control"
        placing.batch.marks.append(Mark(placing.mark, xyz, role, set_up.row, frame=set_up.frame))
    notices = []
    if of_service:
        received = Message(
            "These bases came through a network and have no control, so they stay where the file has them: "
            "{names}. The points are then in the frame and at the epoch of that service. If a base was your "
            "own, on a position that it found for itself, they may be metres off.",
            names=[placing.mark for placing in of_service],
        )
        notices.append(Notice("base_kept" if has_control else "no_control", received, BASE_KEPT))
    if adrift:
        kept = Message(
            "These bases have no control, so they stay where the file has them: {names}. If one found its "
            "own position, all its points may be metres off. Add its control, such as its IBGE-PPP result.",
            names=[placing.mark for placing in adrift],
        )
        notices.append(Notice("base_kept", kept, BASE_KEPT if is_free else UNRESOLVED))
    return notices
