"""The covariances of the sheet's rows, and between them.

A row's error has three parts: its window's noise; what lasts through the session, which no number of windows
averages out; and that of antennas with no calibration. The sizes are held to `benchmarks/rinex_cuts.py`.
"""

import math
from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, inverted, lengths, rotated, times, transposed
from adjust.core.graph import connected_parts
from adjust.geodesy.coordinates import from_local_sigmas
from adjust.rinex.baselines import Baseline, Window
from adjust.rinex.models import STEEP, TROPICAL_VAPOUR, VAPOUR, Model

LASTING, LASTING_A_ROOT_KM, MOST_LASTING = 0.003, 0.0016, 0.015
"""Metres in east or north: multipath and centring, and an atmosphere that goes as the length's root."""
LINGERS = 1800.0
"""Seconds before and after a session in which that error is much the same."""
NOISE = 0.35
"""Of a fixed window, as a share of that."""
UP_OVER_PLAN, TROPICAL_UP_OVER_PLAN = 2.0, 3.0
USUAL_WEIGHT = 3
"""The usual noise counts for so many windows beside the scatter that is measured."""
ANTENNA_SIGMAS = np.array([0.005, 0.005, 0.1])
"""East, north and up. Between unlike antennas with no calibration, heights were up to 175 mm off."""
OWN_SITE = 20e3
"""Metres of line whose atmosphere is as large as one receiver's own errors."""
USUAL_MISFIT, MISFIT_PPM = 0.008, 0.02
"""Metres of a phase's misfit under an open sky, and what orbits and troposphere add on a long line."""
IONOSPHERE_SHOWN, DRIFT_SHOWN = 0.3, 0.2
"""The shares of one band's ionosphere, and of a drifting phase, that show in the misfit. A float solution
takes the rest for a shift."""
SHARED = 0.9
"""The most that two baselines have in common: each has its own satellites, slips and fixes."""


def _usual(baseline: Baseline) -> Array:
    """Sigmas in east, north and up."""
    line = baseline.line
    plan = min(LASTING + LASTING_A_ROOT_KM * math.sqrt(line.length / 1e3), MOST_LASTING)
    return plan * np.array([1, 1, TROPICAL_UP_OVER_PLAN if line.is_tropical else UP_OVER_PLAN])


def _ionosphere(baseline: Baseline, model: Model) -> float:
    """Metres of it that the model leaves in the vector."""
    return 1e-6 * model.ppm * baseline.line.length


def lasting_error(baseline: Baseline, window: Window) -> Array:
    line = baseline.line
    vapour = np.array([0, 0, TROPICAL_VAPOUR if line.is_tropical else VAPOUR]) * min(line.rise, STEEP)
    ionosphere = _ionosphere(baseline, window.model)
    return from_local_sigmas(baseline.axes, np.sqrt(_usual(baseline) ** 2 + vapour**2 + ionosphere**2))


def usual_noise(baseline: Baseline, window: Window) -> Array:
    return from_local_sigmas(baseline.axes, NOISE * _usual(baseline)) + window.covariance


def excess_of(baseline: Baseline, model: Model, misfit: float) -> float:
    """What multiplies a float solution's sigmas, for this misfit of its phase."""
    on_two_bands = USUAL_MISFIT + 1e-6 * MISFIT_PPM * baseline.line.length
    usual = math.hypot(on_two_bands, IONOSPHERE_SHOWN * _ionosphere(baseline, model))
    return math.sqrt(1 + max((misfit / usual) ** 2 - 1, 0) / DRIFT_SHOWN**2)


def sigmas_apart(baseline: Baseline, windows: list[Window]) -> Array:
    """How far each two solutions of one baseline disagree. Over hours, some of what lasts changes too."""
    own = np.array([usual_noise(baseline, w) + lasting_error(baseline, w) / 4 for w in windows])
    deltas = np.array([window.delta for window in windows])
    apart = deltas[:, None] - deltas
    return np.sqrt((apart * times(inverted(own[:, None] + own), apart)).sum(axis=2))


def _noise(baseline: Baseline) -> Array:
    """Of each window. Their scatter can show it to be larger than usual, and never smaller."""
    usual = np.array([usual_noise(baseline, window) for window in baseline.windows])
    errors = (np.array([window.delta for window in baseline.windows]) - baseline.delta) @ baseline.axes.T
    squares = (errors**2 / diagonals(rotated(baseline.axes, usual))).sum(axis=0)
    factors = np.maximum((squares + USUAL_WEIGHT) / (len(errors) - 1 + USUAL_WEIGHT), 1)
    return rotated(baseline.axes.T @ np.diag(np.sqrt(factors)) @ baseline.axes, usual)


def linked_groups(baselines: list[Baseline], control: Collection[str]) -> Iterator[list[int]]:
    """The baselines whose correlations matter: those that are averaged, as they reach the same new marks."""
    ends = [[s.station for s in (b.base, b.rover) if s.station not in control] for b in baselines]
    node = {name: k for k, name in enumerate(dict.fromkeys(chain.from_iterable(ends)), len(baselines))}
    edges = np.array([(k, node[name]) for k, names in enumerate(ends) for name in names], np.intp).reshape(
        -1, 2
    )
    part = connected_parts(len(baselines) + len(node), edges[:, 0], edges[:, 1])
    for k in np.unique(part[: len(baselines)]):
        members, marks = (
            np.flatnonzero(part[: len(baselines)] == k).tolist(),
            (part[len(baselines) :] == k).sum(),
        )
        is_tied = any(len(ends[member]) < 2 for member in members)
        yield from [members] if len(members) > marks - (not is_tied) else [[member] for member in members]


def covariances(baselines: list[Baseline]) -> Array:
    """(rows, rows, 3, 3), with a row for each window of these."""
    rows = [(baseline, window) for baseline in baselines for window in baseline.windows]
    owner: Index = np.repeat(np.arange(len(baselines)), [len(baseline.windows) for baseline in baselines])
    sessions = np.array([(baseline.windows[0].start, baseline.windows[-1].end) for baseline in baselines])
    alike, of_rows = _alike_in_place(baselines), np.ix_(owner, owner)

    noise = np.concatenate([_noise(baseline) for baseline in baselines])
    total = _correlated(noise, alike[of_rows] * _alike_in_time(np.array([window[:2] for _, window in rows])))
    lasting = np.array([lasting_error(*row) for row in rows])
    total += _correlated(lasting, (alike * _alike_in_time(sessions + np.array([-LINGERS, LINGERS])))[of_rows])
    if any(baseline.height_in_doubt for baseline in baselines):
        of_antennas = from_local_sigmas(np.array([baseline.axes for baseline, _ in rows]), ANTENNA_SIGMAS)
        total += _correlated(of_antennas, _alike_in_antennas(baselines)[of_rows])
    return total


def _correlated(own: Array, correlations: Array) -> Array:
    """A rough solution shares with a fine one no more than the fine one's error."""
    variances, axes = np.linalg.eigh(own)
    roots, sizes = (axes * np.sqrt(variances)[:, None]) @ transposed(axes), np.sqrt(variances.sum(axis=1))
    share = correlations * np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes)
    return share[..., None, None] * (roots[:, None] @ roots)


def _alike_in_place(baselines: list[Baseline]) -> Array:
    """The variance between two receivers grows with their distance, which gives two vectors' correlation."""

    def variance(first: str, second: str) -> Array:
        ends = [[getattr(baseline, end) for baseline in baselines] for end in (first, second)]
        here, there = (np.array([setup.rough for setup in setups]) for setups in ends)
        differ = np.array([[a.station != b.station for b in ends[1]] for a in ends[0]])
        return lengths(here[:, None] - there) + OWN_SITE * differ

    across = variance("base", "rover")
    between = (across + across.T - variance("base", "base") - variance("rover", "rover")) / 2
    own = np.sqrt(np.diag(between))
    return SHARED * between / np.outer(own, own) + (1 - SHARED) * np.eye(len(own))


def _alike_in_time(spans: Array) -> Array:
    start, end = spans.T
    common = np.maximum(np.minimum.outer(end, end) - np.maximum.outer(start, start), 0)
    return common / np.sqrt(np.outer(end - start, end - start))


def _alike_in_antennas(baselines: list[Baseline]) -> Array:
    """Each type has its error. One with no name is taken to be its station's own."""
    ends = np.array([[s.antenna or f"at {s.station}" for s in (b.base, b.rover)] for b in baselines])
    signs = 1.0 * (ends[:, 1:] == np.unique(ends)) - (ends[:, :1] == np.unique(ends))
    signs *= np.array([baseline.height_in_doubt for baseline in baselines])[:, None]
    return signs @ signs.T / 2
