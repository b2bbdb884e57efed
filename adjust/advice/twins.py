"""Find one mark under two names. A misspelt name makes a new station, and fails no test."""

import numpy as np

from adjust.advice.baseline_faults import renamed_ends, renaming
from adjust.advice.findings import Finding
from adjust.base.arrays import Array, Index, Mask, diagonals, lengths
from adjust.base.messages import Message, distance
from adjust.core.graph import pair_keys
from adjust.fitting.fit import Fit
from adjust.fitting.selection import Selection

NEAREST_MARKS, FARTHEST_TWINS = 0.05, 0.3
"""Metres. Under the first, two stations are one mark whatever their sigmas; over the second, never."""
MOST_TWINS = 3


def close_pairs(points: Array, reach: float) -> tuple[Index, Array]:
    """The pairs of points within `reach` of each other, and their distances."""
    along = points @ (np.array([3.0, 4.0, 12.0]) / 13)
    order = np.argsort(along)
    pairs = np.concatenate(
        [
            np.c_[order[:-gap], order[gap:]][along[order[gap:]] - along[order[:-gap]] < reach]
            for gap in range(1, 9)
        ]
    )
    apart = lengths(points[pairs[:, 0]] - points[pairs[:, 1]])
    return pairs[apart < reach], apart[apart < reach]


def only_shot(selection: Selection) -> Mask:
    """The new marks that no static baseline has measured."""
    other = ~selection.network.baselines.by_rtk[selection.used]
    measured = np.bincount(
        np.r_[selection.start[other], selection.end[other]], minlength=len(selection.names)
    )
    return (measured == 0) & (selection.role == "new")


def find_twins(fit: Fit, xyz: Array, noise: float, misplaced: Mask) -> list[Finding]:
    """`xyz` are the stations with known faults taken out, and `noise` is the variance factor then.

    Those that a fault may have `misplaced` are passed over.
    """
    selection, known = fit.selection, fit.selection.network.known
    count = len(selection.names)
    idle = (selection.place[known.station] < 0) & (known.role == "control")
    names = selection.names + [selection.network.names[station] for station in known.station[idle]]
    points = np.r_[xyz, known.xyz[idle]]
    degree = np.bincount(np.r_[selection.start, selection.end], minlength=len(points))
    given = np.r_[selection.role != "new", np.ones(idle.sum(), bool)]

    pairs, apart = close_pairs(points, FARTHEST_TWINS)
    of_shots = np.r_[only_shot(selection), np.zeros(idle.sum(), bool)]  # whose names are judged apart
    is_judged = ~of_shots[pairs].any(axis=1) | (pairs >= count).any(axis=1)
    pairs, apart = pairs[is_judged], apart[is_judged]
    if not len(pairs):
        return []
    tied = set(pair_keys(count, selection.start, selection.end).tolist())
    variance = diagonals(fit.cofactors(fit.stations, fit.stations)).sum(axis=1) * max(noise, 1.0)
    findings = []
    for pair, gap in zip(pairs.tolist(), apart.tolist(), strict=True):
        typed, meant = sorted(pair, key=lambda k: (given[k], degree[k], -k))
        if given[typed] or misplaced[typed]:
            continue
        if meant < count and (
            min(pair) * count + max(pair) in tied
            or (fit.free and selection.part[typed] != selection.part[meant])
            or gap > max(NEAREST_MARKS, 4 * np.sqrt(variance[pair].sum()))
        ):
            continue
        findings.append(_finding(fit, typed, names[meant], gap))
        if len(findings) == MOST_TWINS:
            break
    return findings


def _finding(fit: Fit, station: int, meant: str, gap: float) -> Finding:
    typed = fit.selection.names[station]
    changes = renamed_ends(fit, {station: meant})
    numbers = sorted(change.number for change in changes)
    message = Message(
        "Station {typed} lands {gap} from {meant}, so it is probably the same mark with a mistyped name. "
        "Baselines that use it: {numbers}.",
        typed=typed,
        meant=meant,
        gap=distance(gap),
        numbers=numbers,
    )
    remedy = renaming(fit, typed, meant, changes)
    certain = {"relabel": tuple(changes)} if gap < NEAREST_MARKS else {}
    return Finding("station_name", message, [remedy], numbers, [typed, meant], gap, certain)
