"""Make one network of what several files hold."""

from dataclasses import replace
from datetime import timedelta
from itertools import chain

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Notice, distance
from adjust.core.graph import walk
from adjust.core.weights import stretched
from adjust.geodesy.coordinates import local_rotations, local_stretch, to_geodetic
from adjust.model.baselines import Baselines, copy_notices, no_such_baseline
from adjust.model.bases import RAPID_STATIC, STATIC
from adjust.model.known import SAME_COORDINATES, Mark
from adjust.model.measurements import Measurements
from adjust.model.names import StationNames, clean_name
from adjust.model.network import Network, Source, assemble, with_measurements
from adjust.model.options import Options
from adjust.readers.batch import Batch, Span, cross_of
from adjust.readers.control import ibge
from adjust.readers.control.choice import settle_published
from adjust.readers.renaming import rename
from adjust.readers.rtk.bases import place_bases
from adjust.readers.rtk.naming import name_shots
from adjust.readers.rtk.rw5_sights import report_untied

SHORTEST_RAPID, LONGEST_RAPID = timedelta(minutes=2), timedelta(minutes=20)
"""An occupation between the two is rapid static. Under the first, a file's times tell of no occupation."""


def merge(batches: list[Batch], sources: list[Source], options: Options) -> Network:
    """`sources` has the name and the checksum of each batch. The notes are added here."""
    ibge.join_files(batches)
    reused_names = name_shots(batches)
    rename_notices = rename(batches, options.rename)
    report_untied(batches)
    bases, base_notices = place_bases(batches, options)
    settle_published(batches, options)
    _require_control_beside_benchmarks(batches)
    sources = [
        source._replace(notes=tuple(batch.notes)) for source, batch in zip(sources, batches, strict=True)
    ]
    starts = list(chain.from_iterable(batch.starts for batch in batches))
    ends = list(chain.from_iterable(batch.ends for batch in batches))
    marks, mark_notices = _settled_marks(batches)
    partial = [mark for batch in batches for mark in batch.partial]
    sighted = list(chain.from_iterable(batch.sighted for batch in batches))
    names = StationNames(
        starts, ends, sighted + [mark.name for mark in marks] + [mark.name for mark in partial]
    )
    offsets = np.cumsum([0, *(len(batch.starts) for batch in batches)]).tolist()
    baselines = Baselines(
        start=names.stations(starts),
        end=names.stations(ends),
        vectors=np.concatenate([batch.vectors for batch in batches]),
        covariances=np.concatenate([batch.covariances for batch in batches]),
        sessions=_sessions(batches, offsets),
        groups=list(chain.from_iterable(map(_groups, batches))),
        from_sigmas=np.repeat([batch.from_sigmas for batch in batches], np.diff(offsets)),
        source=np.repeat(np.arange(len(batches)), np.diff(offsets)),
        row=np.array([row for batch in batches for row in batch.rows], np.intp),
        windows=[label for b in batches for label in b.windows or [""] * len(b.starts)]
        if any(b.windows for b in batches)
        else (),
        start_sessions={
            offset + k: label
            for batch, offset in zip(batches, offsets, strict=False)
            for k, label in batch.start_sessions.items()
        },
        methods=_methods(batches),
        unfixed=_in_network([batch.unfixed for batch in batches], offsets),
        uncalibrated=_in_network([batch.uncalibrated for batch in batches], offsets),
        weightless=_in_network([batch.weightless for batch in batches], offsets),
        reweighted=all(batch.reweighted for batch in batches if batch.starts),
        frames=tuple(sorted({frame for batch in batches for frame in batch.frames}, key=str)),
        unweighted={
            offset + k: fault
            for batch, offset in zip(batches, offsets, strict=False)
            for k, fault in batch.unweighted.items()
        },
    )
    variance = _variance(batches)
    network = assemble(names, baselines, marks, tuple(sources))
    measurements = Measurements.of([batch.measurements for batch in batches], names.stations)
    network = with_measurements(network, measurements, partial, names.station_of)
    descriptions, description_notices = _descriptions(batches, network)
    notices = (
        *(notice for batch in batches for notice in batch.notices),
        *rename_notices,
        *base_notices,
        *mark_notices,
        *names.notices,
        *copy_notices(baselines),
        *description_notices,
    )
    network = _linked(network, batches, offsets, names.station_of)
    network = _locally_scaled(network, batches, offsets)
    return replace(
        network,
        variance=variance,
        notices=notices,
        benchmarks=_benchmarks(batches),
        descriptions=descriptions,
        grids=tuple(batch.grid for batch in batches if batch.grid),
        bases=tuple(base._replace(mark=network.names[names.station_of[base.mark]]) for base in bases),
        reused_names=tuple(reused_names),
        from_ppp=tuple(mark.name for b in batches if b.published and b.published.is_ppp for mark in b.marks),
    )


def _methods(batches: list[Batch]) -> list[str]:
    """Empty if all are static."""
    methods = []
    for batch in batches:
        own = batch.methods or [STATIC] * len(batch.starts)
        for k, (began, ended) in batch.spans.items():
            if own[k] == STATIC and SHORTEST_RAPID <= ended - began < LONGEST_RAPID:
                own[k] = RAPID_STATIC
        methods += own
    return methods if set(methods) - {STATIC} else []


def _in_network(positions: list[list[int]], offsets: list[int]) -> tuple[int, ...]:
    """From the positions of baselines in each file."""
    return tuple(offset + k for own, offset in zip(positions, offsets, strict=False) for k in own)


def _require_control_beside_benchmarks(batches: list[Batch]) -> None:
    """Positions with heights above sea level, and no other control, were surely meant to be the control."""
    for batch in batches:
        if batch.needs_control and not _gives_control(batches):
            raise batch.needs_control


def _gives_control(batches: list[Batch]) -> bool:
    return any(mark.role == "control" for batch in batches for mark in batch.known)


def _benchmarks(batches: list[Batch]) -> tuple[tuple[str, float], ...]:
    heights: dict[str, float] = {}
    for batch in batches:
        for name, height in batch.benchmarks:
            if abs(heights.setdefault(clean_name(name), height) - height) > SAME_COORDINATES:
                raise batch.refusal(
                    0, Message("“{name}” is given two physical heights. Keep one.", name=name)
                )
    return tuple(heights.items())


def _descriptions(batches: list[Batch], network: Network) -> tuple[tuple[tuple[str, str], ...], list[Notice]]:
    """A mark that several lists describe gets what each says."""
    if not any(batch.descriptions for batch in batches):
        return (), []
    spelling = {name.casefold(): name for name in network.names} | {name: name for name in network.names}
    texts: dict[str, dict[str, None]] = {}
    strangers = []
    for typed, text in chain.from_iterable(batch.descriptions for batch in batches):
        name = clean_name(typed)
        if station := spelling.get(name) or spelling.get(name.casefold()):
            texts.setdefault(station, {})[clean_name(text)] = None
        else:
            strangers.append(name)
    unknown = Message("These marks are described, but are not in the network: {names}.", names=strangers)
    notices = [Notice("unused_descriptions", unknown)] if strangers else []
    return tuple((name, " · ".join(said)) for name, said in texts.items()), notices


def _settled_marks(batches: list[Batch]) -> tuple[list[Mark], list[Notice]]:
    """A processor's `reference` stations are control only when no file gives real control."""
    marks = [mark._replace(file=batch.file) for batch in batches for mark in batch.marks]
    references = list(dict.fromkeys(mark.name for mark in marks if mark.role == "reference"))
    role = "approximate" if _gives_control(batches) else "control"
    first: dict[str, Mark] = {}
    moved: dict[str, Message] = {}
    for k, mark in enumerate(marks):
        if mark.role == "reference":
            # A base that was set up twice has two navigated positions, metres apart.
            earlier = first.setdefault(mark.name, mark)
            marks[k] = mark._replace(role=role if earlier is mark else "approximate")
            if (apart := float(lengths(mark.xyz - earlier.xyz))) > 2 * SAME_COORDINATES:
                moved[mark.name] = Message(
                    "The reference “{name}” appears at positions {apart} apart. The first was held. Give its "
                    "true coordinates in a control sheet.",
                    name=mark.name,
                    apart=distance(apart),
                )
    if not references or role != "control":
        return marks, []
    taken = Message("The reference stations were taken as control: {names}.", names=references)
    return marks, [
        Notice("references_as_control", taken),
        *(Notice("reference_moved", m, UNUSED) for m in moved.values()),
    ]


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
                    raise batch.refusal(link.row, no_such_baseline([member + 1], count))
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
                "The horizontal and vertical factors need to know which way is up. Add the station file, or "
                "a sheet with the rough latitude, longitude and height of one station."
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


def _groups(batch: Batch) -> list[str]:
    if not any(batch.groups):
        return [batch.file] * len(batch.starts)
    return [clean_name(group) or batch.file for group in batch.groups]


def _variance(batches: list[Batch]) -> float:
    given = [batch for batch in batches if batch.variance is not None]
    if len({batch.variance for batch in given}) > 1:
        files = [batch.file for batch in given]
        raise InputError(
            Message("These files give different a priori variances: {files}. Keep one.", files=files)
        )
    return (given[0].variance if given else None) or 1.0
