"""Make vectors of a rover's shots, whichever file they came in."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Mask, lengths, positive_definite, rotated, sigmas
from adjust.base.messages import SIGMAS_ASSUMED, UNUSED, Message, distance
from adjust.geodesy.coordinates import from_local_sigmas, local_rotations, plan_distances, to_geodetic
from adjust.model.bases import RTK
from adjust.model.options import field_of
from adjust.readers.batch import CODE_SIGMA, FLOAT_SIGMA, Batch, SetUp, Shots

USUAL_PLAN, USUAL_HEIGHT, USUAL_PPM = 0.015, 0.030, 1.0
"""Sigmas of a fixed shot whose file states none: a receiver's data sheet, and a pole held by hand."""
MOST_SET_UPS = 1000
"""In one file. A service makes a new base at each connection, and a long job has a few hundred."""
SAME_SPOT = 0.3
"""Metres in plan. No rover stands this close to its base's tripod."""
_SINGLE = re.compile(
    r"(?i)single(?!.?base)|simples|aut[oô]n|stand.?alone|\bnav|sbas|waas|^none$|no sol|sem sol"
)
_FROM_CODE = re.compile(r"(?i)\bcod|cód|dgps|dgnss|differential|diferencial")
_FLOAT = re.compile(r"(?i)float|flut|partial|parcial|(not|n[ãa]o) fix|unfix|^[25]$")
_FIXED = re.compile(r"(?i)fix|narrow.?int|\binteger|inteira")


class Shot(NamedTuple):
    name: str
    set_up: int
    """The position of its base among the file's set-ups."""
    vector: Array
    """From the position that the file gives for the base, to the rover's mark."""
    covariance: Array | None
    solution: str
    """In the file's own words."""
    row: int
    description: str = ""
    session: str = ""
    local_sigmas: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """East, north and up. They serve where there is no covariance."""


def is_fixed(solution: str) -> bool:
    return bool(_FIXED.search(solution)) and not _FLOAT.search(solution)


def set_shots(
    batch: Batch, set_ups: Sequence[SetUp], shots: Sequence[Shot], overwrites: bool = False
) -> None:
    """`overwrites` tells that the controller keeps only the last shot of a name."""
    shots = _of_use(batch, set_ups, shots)
    if not shots:
        raise batch.refusal(0, Message("The file holds no point that was measured by RTK from a base."))
    used, set_up_of = np.unique([shot.set_up for shot in shots], return_inverse=True)
    if len(used) > MOST_SET_UPS:
        restless = Message(
            "The base has {count} different positions in this file, and at most {limit} can be read. A base "
            "must stand still while its points are shot.",
            count=len(used),
            limit=MOST_SET_UPS,
        )
        raise batch.refusal(0, restless)
    batch.shots = Shots(
        [set_ups[k] for k in used], set_up_of, [shot.description for shot in shots], overwrites
    )
    batch.starts, batch.ends = [set_ups[shot.set_up].name for shot in shots], [shot.name for shot in shots]
    batch.rows, batch.sessions = [shot.row for shot in shots], [shot.session for shot in shots]
    batch.methods = [RTK] * len(shots)
    batch.vectors = np.array([shot.vector for shot in shots])
    axes = local_rotations(to_geodetic(field_positions(batch)))
    batch.covariances = _covariances(batch, shots, axes)
    _loosen_the_unfixed(batch, [shot.solution for shot in shots], axes)
    batch.notes.append(
        Message("RTK shots: {shots}, base set-ups: {bases}", shots=len(shots), bases=len(used))
    )


def field_positions(batch: Batch) -> Array:
    """Of the marks that were shot, as the rover had them."""
    assert batch.shots
    return np.array([set_up.position for set_up in batch.shots.set_ups])[batch.shots.set_up] + batch.vectors


def _of_use(batch: Batch, set_ups: Sequence[SetUp], shots: Sequence[Shot]) -> list[Shot]:
    single = {text for text in {shot.solution for shot in shots} if _SINGLE.search(text)}
    if single:
        alone = Message(
            "These points are single solutions, which owe nothing to the base and may be metres off. They "
            "were left out: {names}.",
            names=[shot.name for shot in shots if shot.solution in single],
        )
        batch.warn("not_fixed", alone, UNUSED)

    def is_the_base_itself(shot: Shot) -> bool:
        base = set_ups[shot.set_up]
        return bool(
            shot.name == base.name and plan_distances(base.position, base.position + shot.vector) < SAME_SPOT
        )

    kept = [shot for shot in shots if shot.solution not in single]
    others = [shot for shot in kept if not is_the_base_itself(shot)]
    if count := len(kept) - len(others):
        batch.notes.append(Message("readings of the base itself, left out: {count}", count=count))
    return others


def _covariances(batch: Batch, shots: Sequence[Shot], axes: Array) -> Array:
    nothing = np.zeros((3, 3))
    covariances = np.array([nothing if shot.covariance is None else shot.covariance for shot in shots])
    by_sigmas, local = ~positive_definite(covariances), np.array([shot.local_sigmas for shot in shots])
    unstated = by_sigmas & ~(local > 0).all(axis=1)
    growth = 1e-6 * USUAL_PPM * lengths(batch.vectors[unstated])
    local[unstated] = np.add.outer(growth, [USUAL_PLAN, USUAL_PLAN, USUAL_HEIGHT])
    covariances[by_sigmas] = from_local_sigmas(axes[by_sigmas], local[by_sigmas])
    if unstated.any():
        assumed = Message(
            "No precision is stated for {names}, so that of a usual fixed shot was assumed: {plan} in east "
            "and north and {height} in height, plus {ppm:g} ppm. Export the sigmas too, or choose your own "
            "in {field}.",
            names=_named(batch, unstated),
            plan=distance(USUAL_PLAN),
            height=distance(USUAL_HEIGHT),
            ppm=USUAL_PPM,
            field=field_of("weights"),
        )
        batch.warn("sigmas_assumed", assumed, SIGMAS_ASSUMED)
    return covariances


def _loosen_the_unfixed(batch: Batch, solutions: list[str], axes: Array) -> None:
    """A float solution often states a centimetre, and is decimetres off."""
    words = set(solutions)
    tells_the_fixed = any(map(is_fixed, words))

    def least_sigma(solution: str) -> float:
        if _FROM_CODE.search(solution):
            return CODE_SIGMA
        is_other = tells_the_fixed and solution and not is_fixed(solution)
        return FLOAT_SIGMA if is_other or _FLOAT.search(solution) else 0.0

    of_word = {word: least_sigma(word) for word in words}
    least = np.array([of_word[solution] for solution in solutions])
    if not (unfixed := least > 0).any():
        return
    stated = sigmas(rotated(axes[unfixed], batch.covariances[unfixed]))
    batch.covariances[unfixed] = from_local_sigmas(axes[unfixed], np.maximum(stated, least[unfixed, None]))
    batch.unfixed = np.flatnonzero(unfixed).tolist()
    loosened = Message(
        "These shots are not fixed ({solutions}), so they may be decimetres off, or more: {names}. Their "
        "sigmas were raised to at least {sigma}. Measure them again.",
        solutions=sorted(word for word in words if of_word[word]),
        names=_named(batch, unfixed),
        sigma=distance(float(least[unfixed].min())),
    )
    batch.warn("not_fixed", loosened)


def _named(batch: Batch, chosen: Mask) -> list[str]:
    return list(dict.fromkeys(batch.ends[k] for k in np.flatnonzero(chosen)))
