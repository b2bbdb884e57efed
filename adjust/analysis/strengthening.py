"""The extra baselines that would help a planned network most."""

from dataclasses import dataclass, replace

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, inverted, lengths, means_by, split
from adjust.base.messages import Message
from adjust.base.runtime import progress
from adjust.core.solution import relative_blocks, unit_columns
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import select
from adjust.fitting.weighting import observations_of
from adjust.model.network import Network
from adjust.quality.outliers import UNCONTROLLED

EVERY_PAIR_UP_TO = 60
WEAK_STATIONS, PARTNERS = 6, 5


@dataclass(frozen=True)
class Suggestion:
    start: str
    end: str
    length: float
    checks: list[int]
    """The uncontrolled baselines that it brings into a loop."""
    worst_horizontal: float
    """With this and the earlier suggestions, at the confidence level."""
    mean_precision: float


def suggest_baselines(fit: Fit, count: int) -> list[Suggestion]:
    """Greedily: first what checks the most uncontrolled baselines, then what cuts the total variance most."""
    suggestions: list[Suggestion] = []
    taken: list[Index] = []
    while len(suggestions) < count:
        progress(Message("Trying extra baselines"), len(suggestions) / count)
        unchecked = np.flatnonzero(
            diagonals(fit.reliability.redundancy[: len(fit.selection.used)]).mean(axis=1) < UNCONTROLLED
        )
        pairs = _candidates(fit, unchecked)
        for earlier in taken:  # variety is worth more in the field than one line observed again and again
            pairs = pairs[(pairs != earlier).any(axis=1)]
        if not len(pairs):
            break
        gain, checked = _merits(fit, pairs, unchecked)
        best = np.lexsort((gain, checked.sum(axis=0)))[-1]
        start, end = pairs[best]
        taken.append(pairs[best])
        numbers = [fit.number(row) for row in unchecked[checked[:, best]]]
        fit = fit_network(select(_extended(fit, pairs[best : best + 1]), fit.options), fit.options, fit.scale)
        suggestions.append(
            Suggestion(
                start=fit.selection.names[start],
                end=fit.selection.names[end],
                length=float(lengths(fit.xyz[end] - fit.xyz[start])),
                checks=numbers,
                worst_horizontal=float(fit.ellipses.major.max() * fit.confidence_factor(2)),
                mean_precision=fit.mean_precision,
            )
        )
    return suggestions


def _candidates(fit: Fit, unchecked: Index) -> Index:
    selection, count = fit.selection, len(fit.stations)
    if count <= EVERY_PAIR_UP_TO:
        pairs = np.column_stack(np.triu_indices(count, 1))
    else:
        variance = diagonals(fit.station_covariances).sum(axis=1)
        loose = np.isin(fit.stations, np.r_[selection.start[unchecked], selection.end[unchecked]])
        found = []
        for station in np.lexsort((variance, loose))[-WEAK_STATIONS:]:
            nearest = np.argsort(lengths(fit.xyz - fit.xyz[station]))[1:]
            partners = np.r_[nearest[:PARTNERS], nearest[np.isin(nearest, selection.control)][:2]]
            found.append(np.c_[np.full(len(partners), station), partners])
        pairs = np.unique(np.sort(np.concatenate(found), axis=1), axis=0)
    useful = (selection.role[pairs] != "fixed").any(axis=1) & (
        lengths(fit.xyz[pairs[:, 0]] - fit.xyz[pairs[:, 1]]) > 0
    )
    return pairs[useful & ((selection.part[pairs[:, 0]] == selection.part[pairs[:, 1]]) | (not fit.free))]


def _merits(fit: Fit, pairs: Index, unchecked: Index) -> tuple[Array, Array]:
    """Return each pair's cut in the total variance, and (unchecked, pairs) whether it checks each."""
    stations, place = np.unique(pairs, return_inverse=True)
    start, end = place.reshape(-1, 2).T
    columns = fit.solution.cofactors_times(unit_columns(len(fit.stations) + 1, stations))[:-1]
    if fit.free:
        columns -= means_by(fit.selection.part, columns, fit.selection.part.max() + 1)[fit.selection.part]
    flat = columns.reshape(-1, columns.shape[2])
    among, squared = split(columns[stations].reshape(flat.shape[1], -1)), split(flat.T @ flat)
    extended = select(_extended(fit, pairs), fit.options)
    noise = observations_of(extended, fit.options, fit.scale, fit.xyz).covariances[
        len(fit.selection.used) : len(extended.used)
    ]
    across = among[end] - among[start]  # taken on both sides, so that the datum drops out
    known = across[np.arange(len(pairs)), end] - across[np.arange(len(pairs)), start]
    gain = np.einsum(
        "kij,kji->k", inverted(noise + known), relative_blocks(lambda a, b: squared[a, b], start, end)
    )

    carried = (columns[fit.selection.end[unchecked]] - columns[fit.selection.start[unchecked]]).reshape(
        -1, 3, len(stations), 3
    )
    carried = (
        np.einsum("uisi->us", carried)
        / diagonals(fit.observations.whole_covariances[unchecked]).sum(axis=1)[:, None]
    )
    return gain, np.abs(
        carried[:, end] - carried[:, start]
    ) > 0.5  # a bridge carries all of a new loop, or none


def _extended(fit: Fit, pairs: Index) -> Network:
    """Add baselines. Each takes the covariance of the planned one nearest to it in length."""
    selection = fit.selection
    network, planned = selection.network, selection.network.baselines
    vectors = fit.xyz[pairs[:, 1]] - fit.xyz[pairs[:, 0]]
    spans = lengths(planned.vectors[selection.used])
    like = selection.used[[np.abs(spans - length).argmin() for length in lengths(vectors)]]
    original = np.flatnonzero(selection.place >= 0)
    every = replace(
        planned,
        start=np.r_[planned.start, original[pairs[:, 0]]],
        end=np.r_[planned.end, original[pairs[:, 1]]],
        vectors=np.r_[planned.vectors, vectors],
        covariances=np.r_[planned.covariances, planned.covariances[like]],
        sessions=[*planned.sessions, *[""] * len(pairs)],
        windows=[*planned.windows, *[""] * len(pairs)] if planned.windows else (),
        methods=[*planned.methods, *(planned.methods[k] for k in like)] if planned.methods else (),
        groups=[*planned.groups, *(planned.groups[k] for k in like)],
        from_sigmas=np.r_[planned.from_sigmas, planned.from_sigmas[like]],
        source=np.r_[planned.source, planned.source[like]],
        row=np.r_[planned.row, 0 * like],
    )
    return replace(network, baselines=every)
