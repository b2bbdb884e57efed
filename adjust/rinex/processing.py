"""From the set-ups to the baselines: the method, step by step."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack

from adjust.base.arrays import Array, lengths
from adjust.base.messages import UNRESOLVED, UNUSED, Message, Notice, Sentences, distance
from adjust.readers.batch import uncalibrated
from adjust.rinex.baselines import Baseline
from adjust.rinex.campaign import Campaign
from adjust.rinex.engine import MOST_AT_ONCE, Engine
from adjust.rinex.headers import clock
from adjust.rinex.occupations import no_navigation
from adjust.rinex.setups import DOUBTS, SAME_MARK, SetUp, joined
from adjust.rinex.ties import Planner, name_sessions, together
from adjust.rinex.vectors import solve

MOST_WINDOWS, MOST_ROWS = 24, 240
"""Of one baseline, and of the sheet: the covariances between its rows grow as their square."""
Progress = Generator[tuple[Message, float], None, None]


def process(campaign: Campaign, baselines: list[Baseline]) -> Progress:
    """Fill `baselines`. Yield how far the work is, in words and as a share."""
    warn_of_lacks(campaign)
    _warn_of_doubts(campaign)
    occupations = joined([setup for setup in campaign.setups if not setup.fault])
    control = _control(campaign, occupations)
    planner = Planner(occupations, control)
    yield from _solve_outward(campaign, planner, control, baselines)
    name_sessions(baselines, control)
    _warn_of_lone_set_ups(campaign, planner)
    _warn_of_baselines(campaign, baselines)


def warn_of_lacks(campaign: Campaign) -> None:
    """What another file would mend, and so is worth knowing before the work begins."""
    for setup in campaign.setups:
        uncovered = [time for time in (setup.start, setup.end) if not campaign.orbits.cover(time, time)]
        if lack := setup.fault or (no_navigation(uncovered[0]) if uncovered else None):
            campaign.warn(lack.code, setup.label, lack.message, UNUSED)
    names, observed = list(campaign.known(to_hold=True)), sorted({setup.station for setup in campaign.setups})
    if not names:
        none = Message(
            "There is no control. The network will have its shape, but its position will be metres off. Add "
            "a file with the coordinates of a station that was observed."
        )
        campaign.notices.append(Notice("no_control", none))
    elif not set(names) & set(observed):
        unmatched = Message(
            "None of the control stations ({control}) is among the set-ups ({observed}). "
            "Correct the names of the set-ups.",
            control=names,
            observed=observed,
        )
        campaign.warn("unused_control", campaign.control_files[0][0], unmatched)


def _warn_of_doubts(campaign: Campaign) -> None:
    for setup in campaign.setups:
        for doubt in setup.doubts:
            if doubt != "unknown_antenna":  # that matters only between unlike antennas
                is_open = doubt in ("moved", "antenna_height_odd") and not setup.is_confirmed
                campaign.warn(doubt, setup.label, DOUBTS[doubt], UNRESOLVED if is_open else None)


def _control(campaign: Campaign, occupations: list[SetUp]) -> dict[str, Array]:
    """The known stations that can serve as bases."""
    known = campaign.known()
    for setup in occupations:
        if (
            setup.station in known
            and (apart := float(lengths(known[setup.station] - setup.rough))) > 2 * SAME_MARK
        ):
            elsewhere = Message(
                "The receiver was {apart} from the control of that name.", apart=distance(apart)
            )
            campaign.warn("control_elsewhere", setup.label, elsewhere)
            del known[setup.station]
    return {name: xyz for name, xyz in campaign.known(to_hold=True).items() if name in known}


def _solve_outward(
    campaign: Campaign, planner: Planner, control: dict[str, Array], baselines: list[Baseline]
) -> Progress:
    """In rounds, since a base's position must be known first: 10 m of error would bend a vector by 1 cm."""
    placed = dict(control)
    with ExitStack() as stack:
        pool = ThreadPoolExecutor(MOST_AT_ONCE)
        stack.callback(pool.shutdown, cancel_futures=True)  # so that Ctrl-C does not wait for the queue
        engine = stack.enter_context(Engine(campaign.folder))
        while True:
            tried = {frozenset((baseline.base, baseline.rover)) for baseline in baselines}
            if not (waiting := [tie for tie in planner.ties(baselines) if frozenset(tie) not in tried]):
                return
            if not any(base.station in placed for base, _ in waiting):
                placed[waiting[0][0].station] = waiting[0][0].rough
            total = len(baselines) + len(waiting)
            windows = max(min(MOST_WINDOWS, MOST_ROWS // total), 1)
            ready = [
                Baseline(base, rover, placed[base.station])
                for base, rover in waiting
                if base.station in placed
            ]
            yield _progress(len(baselines), total)
            solving = [pool.submit(solve, campaign, engine, baseline, windows) for baseline in ready]
            for count, solved in enumerate(as_completed(solving), len(baselines) + 1):
                solved.result()
                yield _progress(count, total)
            baselines += ready
            for baseline in sorted(
                (b for b in ready if b.windows), key=lambda b: (b.fix != "fixed", b.length)
            ):
                placed.setdefault(baseline.rover.station, baseline.origin + baseline.delta)


def _progress(done: int, total: int) -> tuple[Message, float]:
    return Message("Baselines solved: {done} of {total}", done=done, total=total), done / total


def _warn_of_lone_set_ups(campaign: Campaign, planner: Planner) -> None:
    """A base's hours without a rover are no loss."""
    busy = {setup.station for setup, partners in planner.partners.items() if partners}
    for setup, partners in planner.partners.items():
        if partners or any(other.fault and together(setup, other) for other in campaign.setups):
            continue
        alone = Message(
            "No other receiver observed at the same time, from {start} to {end}, so it gives no baseline.",
            start=clock(setup.start),
            end=clock(setup.end),
        )
        campaign.warn("no_overlap", setup.label, alone, None if setup.station in busy else UNUSED)


def _warn_of_baselines(campaign: Campaign, baselines: list[Baseline]) -> None:
    for baseline in baselines:
        files = f"{baseline.base.label} → {baseline.rover.label}"
        if baseline.fix == "failed":
            failed = Sentences(Message("There is no solution."), baseline.reason)
            campaign.warn("baseline_failed", files, failed, UNUSED)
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
        for notice in baseline.notices:
            campaign.warn(notice.code, files, notice.message, notice.reservation)
    if doubtful := [baseline.name for baseline in baselines if baseline.windows and baseline.height_in_doubt]:
        campaign.notices.append(Notice("no_antenna_model", uncalibrated(list(dict.fromkeys(doubtful)))))
