"""Give each base set-up a label of its own, and tell apart the places that were shot under one name."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from adjust.base.arrays import Array, diagonals
from adjust.base.runtime import require_time
from adjust.geodesy.coordinates import plan_distances
from adjust.model.bases import NEAR, SET_ON_IT
from adjust.model.names import unused_name
from adjust.readers.batch import Batch
from adjust.readers.rtk.shots import field_positions

ANOTHER_SPOT = 3.0
"""Metres in plan between two shots from one set-up. A wrong fix is less, and is left to the tests."""
NAMELESS = "BASE"


def names_in(batches: list[Batch]) -> set[str]:
    names = {name for batch in batches for name in batch.observed}
    return names | {mark.name for batch in batches for mark in batch.every_mark}


def name_shots(batches: list[Batch]) -> list[tuple[str, str]]:
    """Return each name that was used again for another place, with the new name of that place."""
    of_rtk = [batch for batch in batches if batch.shots]
    if not of_rtk:
        return []
    taken = names_in(batches)
    _label_set_ups(of_rtk, taken)
    reused = list(_split_reused_names(of_rtk, taken))
    for batch in of_rtk:
        assert batch.shots
        batch.descriptions += [
            pair for pair in zip(batch.ends, batch.shots.descriptions, strict=True) if pair[1]
        ]
    return reused


def _label_set_ups(batches: list[Batch], taken: set[str]) -> None:
    labels: set[str] = set()
    for batch in batches:
        assert batch.shots
        set_ups = batch.shots.set_ups
        for k, set_up in enumerate(set_ups):
            if not set_up.name:
                label = unused_name(NAMELESS, taken, "", 1)
            else:
                label = unused_name(set_up.name, taken) if set_up.name in labels else set_up.name
            labels.add(label)
            set_ups[k] = set_up._replace(label=label)
        batch.starts = [set_ups[k].name or set_ups[k].label for k in batch.shots.set_up.tolist()]


def _split_reused_names(batches: list[Batch], taken: set[str]) -> Iterator[tuple[str, str]]:
    """As one station they would be averaged, and their misfit would swell every sigma of the job."""
    counts = Counter(name for batch in batches for name in batch.ends)
    shots: dict[str, list[tuple[Batch, int, Array]]] = defaultdict(list)
    for batch in batches:
        assert batch.shots
        positions, in_turn = field_positions(batch), list(enumerate(batch.ends))
        for k, name in reversed(in_turn) if batch.shots.overwrites else in_turn:
            if counts[name] > 1:
                shots[name].append((batch, k, positions[k]))
    for name, own in shots.items():
        positions = np.array([position for _, _, position in own])
        bases = positions - [batch.vectors[k] for batch, k, _ in own]
        noise = np.sqrt([diagonals(batch.covariances[k]).sum() for batch, k, _ in own])
        left, new = np.arange(len(own)), name
        for number in count(2):
            require_time()
            first = left[0]
            # Two set-ups that found their own positions disagree by metres.
            is_same_base = plan_distances(bases[first], bases[left]) < SET_ON_IT
            reach = np.where(is_same_base, ANOTHER_SPOT, NEAR) + 3 * (noise[left] + noise[first])
            is_here = plan_distances(positions[first], positions[left]) <= reach
            for batch, k, _ in (own[member] for member in left[is_here]):
                batch.ends[k] = new
            if not len(left := left[~is_here]):
                break
            yield name, (new := unused_name(name, taken, start=number))
