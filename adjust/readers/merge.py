"""Make one network of what several files hold."""

from dataclasses import replace
from itertools import chain

import numpy as np

from adjust.arrays import Array, Index
from adjust.core.graph import walk
from adjust.core.weights import stretched
from adjust.errors import InputError
from adjust.geodesy import local_rotations, local_stretch, to_geodetic
from adjust.messages import Message, Notice
from adjust.network import Baselines, Network, Source
from adjust.readers.batch import Batch, Span, cross_of
from adjust.readers.marks import best_marks, settled_marks
from adjust.readers.names import naming_faults, similar_names, spellings


def merge(batches: list[Batch], sources: list[Source]) -> Network:
    notices = [notice for batch in batches for notice in batch.notices]
    starts = list(chain.from_iterable(batch.starts for batch in batches))
    ends = list(chain.from_iterable(batch.ends for batch in batches))
    marks = settled_marks(batches, notices)
    typed = dict.fromkeys(
        chain(chain.from_iterable(zip(starts, ends, strict=True)), (m.name for _, m in marks))
    )
    spelling = spellings(list(typed), starts, ends, notices)
    place = {name: k for k, name in enumerate(dict.fromkeys(spelling.values()))}
    station_of = {text: place[name] for text, name in spelling.items()}
    names = tuple(place)

    offsets = np.cumsum([0, *(len(batch.starts) for batch in batches)]).tolist()
    known, faults = best_marks(marks, station_of)
    network = Network(
        names=names,
        baselines=Baselines(
            start=np.array([station_of[name] for name in starts], np.intp),
            end=np.array([station_of[name] for name in ends], np.intp),
            vectors=np.concatenate([batch.vectors for batch in batches]),
            covariances=np.concatenate([batch.covariances for batch in batches]),
            sessions=_sessions(batches, offsets),
            source=np.repeat(np.arange(len(batches)), np.diff(offsets)),
            row=np.array([row for batch in batches for row in batch.rows], np.intp),
            unweighted={
                offset + k: fault
                for batch, offset in zip(batches, offsets, strict=False)
                for k, fault in batch.unweighted.items()
            },
        ),
        known=known,
        variance=_variance(batches),
        sources=tuple(sources),
    )
    faults = naming_faults(network, marks) + faults
    if faults:
        raise InputError(*faults)
    notices += similar_names(names) + _frames(batches) + _copies(network)
    network = _locally_scaled(_linked(network, batches, offsets, station_of), batches, offsets)
    return replace(network, notices=tuple(notices))


def _linked(
    network: Network, batches: list[Batch], offsets: list[int], station_of: dict[str, int]
) -> Network:
    """Add the cross-covariances. A file with no baselines of its own numbers those of the whole network."""
    known = network.known
    weighted = {
        station: row for row, station in enumerate(known.station.tolist()) if known.covariances[row, 0, 0] > 0
    }
    found: dict[bool, dict[frozenset[int], tuple[int, int, Array]]] = {True: {}, False: {}}
    for batch, offset in zip(batches, offsets, strict=False):
        first_number, count = (offset, len(batch.starts)) if batch.starts else (0, len(network.baselines))
        for link in batch.links:
            pair = []
            for member in (link.first, link.second):
                if isinstance(member, str):
                    if station_of.get(member) not in weighted:
                        plain = Message(
                            "“{name}” is not a control station with sigmas of its own.", name=member
                        )
                        raise batch.refusal(link.row, plain)
                    pair.append(weighted[station_of[member]])
                elif 0 <= member < count:
                    pair.append(first_number + member)
                else:
                    stranger = Message(
                        "There is no baseline {numbers}: they run from 1 to {count}.",
                        numbers=member + 1,
                        count=count,
                    )
                    raise batch.refusal(link.row, stranger)
            pairs = found[isinstance(link.first, str)]
            if pair[0] == pair[1] or frozenset(pair) in pairs:
                raise batch.refusal(
                    link.row, Message("A cross-covariance joins two different members, once.")
                )
            pairs[frozenset(pair)] = pair[0], pair[1], link.block
    return replace(
        network,
        baselines=replace(network.baselines, cross=cross_of(list(found[False].values()))),
        known=replace(known, cross=cross_of(list(found[True].values()))),
    )


def _locally_scaled(network: Network, batches: list[Batch], offsets: list[int]) -> Network:
    """Apply the east, north and up factors, now that some file has said where the stations are."""
    factors = {o + k: f for b, o in zip(batches, offsets, strict=False) for k, f in b.local_factors.items()}
    if not factors:
        return network
    baselines = network.baselines
    positions = np.full((len(network.names), 3), np.nan)
    positions[network.known.station] = network.known.xyz
    rotations = local_rotations(
        to_geodetic(walk(positions, baselines.start, baselines.end, baselines.vectors))
    )
    stretch = np.tile(np.eye(3), (len(baselines), 1, 1))
    for baseline, local in factors.items():
        stretch[baseline] = local_stretch(rotations[baselines.start[baseline]], *local)
        if not np.isfinite(stretch[baseline]).all():
            nowhere = Message(
                "The north, east and up scalars need the station's position. Add the station file."
            )
            raise InputError(network.fault_at(baseline, nowhere))
    covariances, cross = stretched(baselines.covariances, baselines.cross, stretch)
    return replace(network, baselines=replace(baselines, covariances=covariances, cross=cross))


def _sessions(batches: list[Batch], offsets: list[int]) -> list[str]:
    """Keep the labels given. Baselines that were all being observed at one instant share a new one."""
    labels = [label for batch in batches for label in batch.sessions]
    spans: dict[int, Span] = {
        offset + k: span
        for batch, offset in zip(batches, offsets, strict=False)
        for k, span in batch.spans.items()
    }
    current: Span | None = None
    for baseline, span in sorted(spans.items(), key=lambda item: item[1][1]):
        if current is None or (span[0] >= current[1] and span != current):
            current = span
        labels[baseline] = current[0].isoformat(" ", "seconds").removesuffix(":00")
    return labels


def _variance(batches: list[Batch]) -> float:
    given = [batch for batch in batches if batch.variance is not None]
    if len({batch.variance for batch in given}) > 1:
        files = [batch.file for batch in given]
        raise InputError(
            Message("These files give different a priori variances: {files}. Keep one.", files=files)
        )
    return (given[0].variance if given else None) or 1.0


def _frames(batches: list[Batch]) -> list[Notice]:
    of_control = sorted({frame for batch in batches for frame in batch.control_frames if frame})
    if len(of_control) > 1:
        raise InputError(
            Message(
                "The control is in more than one frame: {frames}. Transform it to one first.",
                frames=of_control,
            )
        )
    frames = sorted({frame for batch in batches for frame in batch.frames if frame} | set(of_control))
    if len(frames) < 2:
        return []
    mixed = Message(
        "The records are in more than one frame: {frames}. They were used as they stand, with no "
        "transformation, so the result is in the frame of the control.",
        frames=frames,
    )
    return [Notice("mixed_frames", mixed)]


def _copies(network: Network) -> list[Notice]:
    """A row pasted twice looks like redundancy, and agrees with itself too well."""
    baselines = network.baselines
    order: Index = np.argsort(baselines.vectors @ [1.0, 1.1, 1.3] + baselines.start, kind="stable")
    earlier, later = order[:-1], order[1:]
    same = (baselines.vectors[earlier] == baselines.vectors[later]).all(axis=1)
    same &= (baselines.start[earlier] == baselines.start[later]) & (
        baselines.end[earlier] == baselines.end[later]
    )
    if not same.any():
        return []
    copies = Message(
        "These baselines repeat an earlier one to the last digit: {numbers}. They count as separate "
        "observations, so exclude them if they are copies.",
        numbers=(np.sort(later[same]) + 1).tolist(),
    )
    return [Notice("identical_baselines", copies)]
