"""Choose independent baselines, and solve them outward from the control."""

from collections import Counter
from collections.abc import Generator

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Notice, Sentences, distance
from adjust.geodesy.coordinates import on_earth, to_geodetic
from adjust.readers.batch import uncalibrated
from adjust.rinex.campaign import Campaign
from adjust.rinex.engine import Engine, Run
from adjust.rinex.navigation import SYSTEMS
from adjust.rinex.observations import clock
from adjust.rinex.setups import DOUBTS, SAME_MARK, SetUp, joined, overlap
from adjust.rinex.vectors import Baseline, solve

SHORTEST_OVERLAP = 60.0
"""Seconds."""
SAMPLED_EPOCHS = 20
WANDERS, MOVING_SHARE = 30.0, 0.25
"""A receiver moves if this share of its code positions lie so many metres from their middle, in plan."""
TRIES = 2
"""Partners with which a set-up may fail before it is given up."""
NEAR = 500.0
"""Metres under which a shorter baseline is no better."""


def process(campaign: Campaign, baselines: list[Baseline]) -> Generator[tuple[Message, float], None, None]:
    """Fill `baselines`. Yield what is about to be done, and the share that is behind."""
    for setup in campaign.setups:
        for doubt in setup.doubts:
            if doubt != "unknown_antenna":  # that matters only between unlike antennas
                campaign.warn(doubt, setup.file, DOUBTS[doubt])
    known = _control(campaign)
    with Engine(campaign.folder) as engine:
        yield Message("Checking the files"), 0.0
        waiting = _usable(campaign, engine, joined(campaign.setups))
        total, failures = len(waiting), Counter[SetUp]()
        for setup in waiting:
            if (
                setup.station in known
                and (apart := float(lengths(known[setup.station] - setup.rough))) > 2 * SAME_MARK
            ):
                elsewhere = Message(
                    "The receiver was {apart} from the control of that name.", apart=distance(apart)
                )
                campaign.warn("control_elsewhere", setup.file, elsewhere)
                del known[setup.station]
        while waiting:
            # One tree for each group of receivers that observed together, from a known station if it has one.
            root = max(
                waiting, key=lambda setup: (setup.station in known, -failures[setup], setup.end - setup.start)
            )
            waiting.remove(root)
            known.setdefault(root.station, root.rough)
            tree, first = [root], len(baselines)
            while pair := _next_pair(tree, waiting, baselines, failures):
                base, rover = pair
                yield (
                    Message("From {base} to {rover}", base=base.station, rover=rover.station),
                    1 - len(waiting) / total,
                )
                baselines.append(baseline := solve(campaign, engine, base, rover, known[base.station]))
                if baseline.windows:
                    known.setdefault(rover.station, baseline.origin + baseline.delta)
                    waiting.remove(rover)
                    tree.append(rover)
                else:
                    failures.update(pair)
            _name_sessions(tree, baselines[first:])
            if len(tree) == 1 and not failures[root]:
                alone = Message(
                    "No other receiver observed at the same time, from {start} to {end}, "
                    "so it gives no baseline.",
                    start=clock(root.start),
                    end=clock(root.end),
                )
                campaign.warn("no_overlap", root.file, alone)
    _report(campaign, baselines)


def _control(campaign: Campaign) -> dict[str, Array]:
    if not campaign.control:
        return {}
    known, observed = campaign.control.known, {setup.station for setup in campaign.setups}
    names = [campaign.control.names[station] for station in known.station]
    if names and not observed & set(names):
        unmatched = Message(
            "None of the control stations ({control}) is among the set-ups ({observed}). "
            "Correct the names of the set-ups.",
            control=names,
            observed=sorted(observed),
        )
        campaign.warn("unused_control", campaign.control_files[0][0], unmatched)
    return {
        name: xyz
        for name, xyz, role in zip(names, known.xyz, known.role, strict=True)
        if role != "approximate"
    }


def _usable(campaign: Campaign, engine: Engine, setups: list[SetUp]) -> list[SetUp]:
    """RTKLIB fails in silence, so each file is first tried alone. That also gives its rough position."""

    def alone(setup: SetUp) -> Run:
        systems = campaign.orbits.systems(setup.start, setup.end)
        settings = {"pos1-posmode": "single", "pos1-navsys": sum(SYSTEMS[system] for system in systems) or 1}
        sample = setup.between(setup.start, setup.end, SAMPLED_EPOCHS)
        return Run(settings, [sample, *campaign.orbits.files(setup.start, setup.end)])

    usable = []
    for setup, track in zip(setups, engine.tracks(alone, setups), strict=True):
        covered = [bool(campaign.orbits.systems(time, time)) for time in (setup.start, setup.end)]
        middle = np.median(track.xyz, axis=0) if len(track.xyz) else np.zeros(3)
        in_plan = lengths(np.cross(track.xyz - middle, middle / max(float(lengths(middle)), 1.0)))
        if not all(covered):
            day = clock(setup.end if covered[0] else setup.start)
            campaign.warn(
                "no_navigation",
                setup.file,
                Message("No navigation file covers {time}. Add that day's.", time=day),
            )
        if not on_earth(to_geodetic(middle)):
            if all(covered):
                useless = Message(
                    "The engine finds no position in it: it has too few satellites, or no code observations."
                )
                campaign.warn("no_position", setup.file, useless)
        elif (
            any(recording.moves for recording in setup.recordings)
            or (in_plan > WANDERS).mean() > MOVING_SHARE
        ):
            campaign.warn(
                "not_static",
                setup.file,
                Message("The receiver moves: the file is kinematic, and was left out."),
            )
        else:
            setup.rough = setup.rough if lengths(setup.rough - middle) < WANDERS else middle
            usable.append(setup)
    return usable


def _next_pair(
    tree: list[SetUp], waiting: list[SetUp], done: list[Baseline], failures: Counter[SetUp]
) -> tuple[SetUp, SetUp] | None:
    """Prim's shortest tree, in which a longer session counts as a shorter line."""
    tried = {frozenset((baseline.base, baseline.rover)) for baseline in done}
    costs = {}
    for base in tree:
        for rover in waiting:
            start, end = overlap(base, rover)
            hopeless = failures[rover] >= TRIES or frozenset((base, rover)) in tried
            if end - start >= SHORTEST_OVERLAP and base.station != rover.station and not hopeless:
                costs[base, rover] = (
                    failures[base] >= TRIES,
                    (lengths(base.rough - rover.rough) + NEAR) / np.sqrt(end - start),
                )
    return min(costs, key=costs.__getitem__) if costs else None


def _name_sessions(tree: list[SetUp], baselines: list[Baseline]) -> None:
    """One session, unless a mark was occupied twice under one base. Then each stretch of time is one."""
    reoccupied = len({setup.station for setup in tree}) < len(tree)
    begins, ends = min(setup.start for setup in tree), -np.inf
    for baseline in sorted(baselines, key=lambda baseline: overlap(baseline.base, baseline.rover)[1]):
        start, end = overlap(baseline.base, baseline.rover)
        if reoccupied and start >= ends:
            begins, ends = start, end
        baseline.session = clock(begins)[:16]


def _report(campaign: Campaign, baselines: list[Baseline]) -> None:
    for baseline in baselines:
        files = f"{baseline.base.file} → {baseline.rover.file}"
        if baseline.fix == "failed":
            campaign.warn(
                "baseline_failed", files, Sentences(Message("There is no solution."), baseline.reason)
            )
        elif baseline.fix == "float":
            floating = Message("The solution is float, and is marked and weighted so in the sheet.")
            campaign.warn("not_fixed", files, Sentences(floating, baseline.reason))
        elif len(baseline.windows) < baseline.tried:
            fewer = Message(
                "Windows that did not fix, or fixed falsely, were left out: {count} of {total}.",
                count=baseline.tried - len(baseline.windows),
                total=baseline.tried,
            )
            campaign.warn("windows_left_out", files, fewer)
    if doubtful := [
        f"{b.base.station} → {b.rover.station}" for b in baselines if b.windows and b.height_in_doubt
    ]:
        campaign.notices.append(Notice("no_antenna_model", uncalibrated(doubtful)))
