"""Find a file's occupations: split it at events, gaps and moves, and leave out what did not stand still."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, lengths
from adjust.base.messages import Message, Notice, Verbatim, about
from adjust.geodesy.coordinates import plan_distances
from adjust.rinex.headers import ANTENNA, NAME, OFFSET, Header, clock
from adjust.rinex.navigation import Orbits
from adjust.rinex.observations import FEWEST_EPOCHS, Event, Recording
from adjust.rinex.satellites import elements
from adjust.rinex.screening import code_positions, median, motion_of, steps_of
from adjust.rinex.signals import Part, Signals, read_signals, thinned

GAP = 300.0
"""Seconds without an epoch, in which a receiver can be taken to another mark."""
STRAY = 300.0
"""Seconds. A shorter piece beside a longer one was logged while setting up or packing, and would not fix."""
SHORTEST = 60.0
"""Seconds that can give a baseline."""
STEP, ROUGH_EPOCHS = 10.0, 40
"""Seconds between the epochs that are screened, and how many of them give the rough position."""
LEAST_MOVE = 0.12
"""Metres that one receiver alone can show. Smaller moves are looked for in each baseline."""
ELSEWHERE, WANDERS, COMPARED = 10.0, 30.0, 20
"""Metres in plan between the code positions of two marks: the least, and what even poor code does not
reach. On either side of a loss of lock, so many epochs are compared."""


class Occupation(NamedTuple):
    part: Part
    header: Header
    """As the events have left it."""
    rough: Array
    """NaN if the code gives no position."""
    has_moved: bool = False
    """The antenna was seen to move since the one before, and no event says so."""
    fault: Notice | None = None
    """Why it cannot be processed."""

    @property
    def duration(self) -> float:
        return _duration(self.part)


def _duration(part: Part) -> float:
    return float(np.ptp(part.times)) if len(part.epochs) else 0.0


def occupations_in(recording: Recording, orbits: Orbits) -> tuple[list[Occupation], list[Notice]]:
    """With the warnings. A file in which nothing stands still is one occupation with a fault."""
    stated, notices = _with_corrected_heights(_stated(recording), orbits)
    found: list[Occupation] = []
    for part, event in stated:
        pieces = [
            piece
            for stretch in _split(part, np.flatnonzero(_gaps(part.times)))
            for piece in _standing(stretch, event.header, orbits)
        ]
        enough = min(STRAY, max((piece.duration for piece in pieces), default=0))
        kept = [piece for piece in pieces if piece.duration >= enough]
        found += [piece._replace(has_moved=piece.has_moved and k > 0) for k, piece in enumerate(kept)]
    if not found:
        moves = Notice("not_static", Message("The receiver moves: the file is kinematic, and was left out."))
        whole = Part(recording, np.arange(len(recording.times)))
        return [Occupation(whole, recording.events[0].header, np.full(3, np.nan), fault=moves)], []
    notices += _left_out(recording, found)
    return found, [Notice(notice.code, about(recording.file, notice.message)) for notice in notices]


def _split(part: Part, after: Index) -> list[Part]:
    return [Part(part.recording, epochs) for epochs in np.split(part.epochs, after + 1)]


def _gaps(times: Array) -> np.ndarray:
    steps = np.diff(times)
    return steps > max(GAP, 3 * np.median(steps) if len(steps) else 0)


def _set_up_in(header: Header) -> tuple[object, ...]:
    return header.field(NAME).strip(), header.field(ANTENNA)[20:40].split(), header.triple(OFFSET).tolist()


def _stated(recording: Recording) -> list[tuple[Part, Event]]:
    """The occupations as the events give them. Most events change nothing: they carry a comment."""
    opening, events = [0], recording.events
    for k, (before, event) in enumerate(pairwise(events), 1):
        changed = event.is_moving != before.is_moving or _set_up_in(event.header) != _set_up_in(before.header)
        opening.append(k if changed or event.begins_occupation else opening[-1])
    opened_by = np.array(opening)[recording.event_of]
    runs = [(Part(recording, np.flatnonzero(opened_by == k)), events[k]) for k in dict.fromkeys(opening)]
    static = [(part, event) for part, event in runs if not event.is_moving]
    if not any(len(part.epochs) >= FEWEST_EPOCHS for part, _ in static):
        return runs  # some converters call everything kinematic, so the phase decides
    (first, header), *later = static
    if header is events[0] and any(len(part.epochs) >= FEWEST_EPOCHS for part, _ in later):
        # What comes before the first event is setting up, unless it is long or has a name of its own.
        is_named = _set_up_in(header.header)[0] not in ("", _set_up_in(later[0][1].header)[0])
        return static if _duration(first) >= (SHORTEST if is_named else STRAY) else later
    return static


def _with_corrected_heights(
    stated: list[tuple[Part, Event]], orbits: Orbits
) -> tuple[list[tuple[Part, Event]], list[Notice]]:
    """A new height for an antenna that did not move corrects the one before."""
    runs, notices = stated[:1], []
    for part, event in stated[1:]:
        before, earlier = runs[-1]
        old, new = earlier.header.triple(OFFSET)[0], event.header.triple(OFFSET)[0]
        is_same_mark = _set_up_in(earlier.header)[0] == _set_up_in(event.header)[0]
        never_began = event.begins_occupation and not len(part.epochs)
        if never_began or not (
            is_same_mark and old != new and _did_not_rise(before, part, abs(new - old), orbits)
        ):
            runs.append((part, event))
            continue
        runs[-1] = Part(part.recording, np.r_[before.epochs, part.epochs]), event
        corrected = Message(
            "An event changes the antenna height from {old:.3f} to {new:.3f} m, but the antenna did not "
            "move. The later height was taken for the whole occupation.",
            old=old,
            new=new,
        )
        notices += [Notice("height_corrected", corrected)] if len(before.epochs) else []
    return [run for run in runs if len(run[0].epochs) >= FEWEST_EPOCHS], notices


def _did_not_rise(before: Part, after: Part, change: float, orbits: Orbits) -> bool:
    if not len(before.epochs) or not len(after.epochs):
        return True
    both = Part(before.recording, np.r_[before.epochs, after.epochs])
    if change < 2 * LEAST_MOVE or _gaps(both.times)[len(before.epochs) - 1]:
        return False
    near = Part(both.recording, both.epochs[np.abs(both.times - after.times[0]) <= STRAY])
    signals, _, rough = _screened(near, orbits)
    return bool(np.isfinite(rough).all() and _motion(signals, rough, orbits)[1].all())


def _screened(part: Part, orbits: Orbits) -> tuple[Signals, Index, Array]:
    """The signals, the epochs that they are of, and the rough position."""
    chosen = thinned(part.times, STEP)
    (signals,) = read_signals(orbits, ([part], chosen))
    few = signals.during(slice(None, None, max(len(chosen) // ROUGH_EPOCHS, 1)))
    return signals, chosen, median(code_positions(few, orbits), 0)


def _motion(signals: Signals, rough: Array, orbits: Orbits) -> tuple[Array, np.ndarray]:
    orbit = elements(orbits, signals.satellites, signals.times[1:])
    motion = motion_of(steps_of(signals, rough, orbit), LEAST_MOVE)
    return motion.moved, motion.still


def _standing(part: Part, header: Header, orbits: Orbits) -> list[Occupation]:
    """The pieces in which the antenna stays in one place."""
    if len(part.epochs) < FEWEST_EPOCHS:
        return []
    signals, chosen, rough = _screened(part, orbits)
    fault = _fault(signals, rough, orbits)
    if fault or len(chosen) < FEWEST_EPOCHS:
        return [Occupation(part, header, rough, fault=fault)]
    moved, still = _motion(signals, rough, orbits)
    # Away from the rough position the steps mean little, so the long journeys are cut out first.
    far = (moved > ELSEWHERE / 2) | _carried_off(signals, ~still, orbits)
    cuts = np.flatnonzero(far if far.any() else moved)
    if not len(cuts):
        return [Occupation(part, header, rough)]
    firsts, lasts = np.r_[0, chosen[cuts + 1]], np.r_[chosen[cuts], len(part.epochs) - 1]
    pieces = [Part(part.recording, part.epochs[a : b + 1]) for a, b in zip(firsts, lasts, strict=True)]
    enough = min(STRAY, _duration(part) / 2)
    return [
        found._replace(has_moved=True)
        for piece in pieces
        if _duration(piece) >= enough
        for found in _standing(piece, header, orbits)
    ]


def _carried_off(signals: Signals, unlocked: np.ndarray, orbits: Orbits) -> np.ndarray:
    """Where the phase lost its lock, the code must show whether the antenna went elsewhere."""
    far = np.zeros(len(unlocked), bool)
    track = code_positions(signals, orbits) if unlocked.any() else np.zeros((0, 3))
    for step in np.flatnonzero(unlocked).tolist():
        sides = track[max(step + 1 - COMPARED, 0) : step + 1], track[step + 1 : step + 1 + COMPARED]
        before, after = middles = [median(side, 0) for side in sides]
        if np.isfinite(middles).all():
            scatter = max(
                median(lengths(side - middle), 0) for side, middle in zip(sides, middles, strict=True)
            )
            far[step] = plan_distances(before, after) > np.clip(3 * scatter, ELSEWHERE, WANDERS)
    return far


def no_navigation(time: float) -> Notice:
    return Notice(
        "no_navigation", Message("No navigation file covers {time}. Add that day's.", time=clock(time))
    )


def _fault(signals: Signals, rough: Array, orbits: Orbits) -> Notice | None:
    """RTKLIB fails in silence, so the reason has to be found here."""
    start, end = signals.times[[0, -1]]
    if np.isnan(signals.code[..., 0]).all():
        reason = Message("It has no code observations on L1, and the engine cannot start without them.")
    elif np.isnan(signals.phase[..., 0]).all():
        reason = Message("It has no carrier phase on L1. Set the receiver or the converter to keep it.")
    elif np.isfinite(rough).all():
        return None
    elif not orbits.cover(start, end):
        return no_navigation(start)
    elif np.median(np.isfinite(signals.code[..., 0]).sum(axis=1)) < 4:
        reason = Message("It has fewer than four satellites of GPS, GLONASS, Galileo, BeiDou or QZSS.")
    elif (
        np.median(
            np.isfinite(elements(orbits, signals.satellites, signals.times)[0] + signals.code[..., 0]).sum(
                axis=1
            )
        )
        < 5
    ):
        reason = Message(
            "The navigation files have orbits for too few of its satellites. Add the day's mixed broadcast "
            "file. GLONASS alone is not enough."
        )
    else:
        reason = Message("Its code observations give no position: they are damaged, or its dates are wrong.")
    return Notice("no_position", reason)


def _left_out(recording: Recording, found: list[Occupation]) -> list[Notice]:
    """The epochs that the file itself calls kinematic are no news, and nor is a single one."""
    unused = ~np.array([event.is_moving for event in recording.events])[recording.event_of]
    unused[np.concatenate([occupation.part.epochs for occupation in found])] = False
    edges = np.flatnonzero(np.diff(np.r_[False, unused, False])).reshape(-1, 2)
    spans = [span_of(*recording.times[[first, last - 1]]) for first, last in edges if last - first > 1]
    trimmed = Message(
        "These times were left out, since the antenna was moving or stayed too briefly: {spans}.", spans=spans
    )
    return [Notice("epochs_left_out", trimmed)] if spans else []


def span_of(start: float, end: float) -> Message:
    return Verbatim(f"{clock(start)[11:]}–{clock(end)[11:]}")
