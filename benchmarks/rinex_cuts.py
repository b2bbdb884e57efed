"""Process short cuts of permanent stations' files, and count the rovers inside their confidence regions.

python -m benchmarks.rinex_cuts PUBLISHED.csv FILE... [--cuts 400] [--minutes 20 60] [--l1] [--seed 0]

Every other cut has two bases. The published coordinates are taken as exact, so their errors count as ours.
"""

import argparse
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from adjust.analysis.pipeline import analyse
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.model.options import Options
from adjust.readers.files import load_files, read_files
from adjust.rinex import results, unpacking
from adjust.rinex.baselines import Baseline
from adjust.rinex.campaign import gather
from adjust.rinex.headers import seconds_of
from adjust.rinex.processing import process

_EPOCH = re.compile(rb"(?m)^>?( +\d+(?: [ \d]\d){4}[ \d]{3}\.\d{7})  0")
REGIONS = ("ellipsoid", "ellipse", "height bar")


class Station(NamedTuple):
    header: bytes
    times: np.ndarray
    epochs: list[bytes]

    @classmethod
    def of(cls, content: bytes) -> "Station":
        found = list(_EPOCH.finditer(content))
        starts = [epoch.start() for epoch in found]
        times = np.array([seconds_of(*map(float, epoch[1].split())) for epoch in found])
        header = re.sub(rb".*TIME OF LAST OBS.*\n", b"", content[: starts[0]])
        return cls(header, times, [content[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)])

    def cut(self, start: float, end: float, only_l1: bool = False) -> bytes:
        header = self.header
        if only_l1:  # the other phases are called Dopplers, which nothing reads
            header = re.sub(rb" L([2-8])(?=.*(TYPES OF OBSERV|OBS TYPES))", rb" D\1", header)
        kept = np.flatnonzero((self.times >= start) & (self.times <= end))
        return header + b"".join(self.epochs[k] for k in kept)


class Outcome(NamedTuple):
    kind: str
    standing: str
    error: np.ndarray
    """East, north and up."""
    reach: list[float]
    """The error as a share of each 95 % region."""


def processed(files: list[tuple[str, bytes]], rover: str, truth: np.ndarray) -> Outcome:
    baselines: list[Baseline] = []
    with tempfile.TemporaryDirectory() as folder:
        list(process(campaign := gather(files, Path(folder)), baselines))
    sheet = results.as_sheet(campaign, baselines)
    analysis = analyse(read_files([("baselines.csv", sheet)], Options()), Options())
    fit, station = analysis.fit, analysis.selection.names.index(rover)
    error, spread = (
        local_rotations(to_geodetic(truth)) @ (fit.xyz[station] - truth),
        fit.local_covariances[station],
    )
    sizes = [
        np.sqrt(error[k] @ np.linalg.solve(spread[k, k], error[k])) for k in (slice(3), slice(2), slice(2, 3))
    ]
    limits = [np.sqrt(chi2.ppf(0.95, 3)), fit.confidence_factor(2), fit.confidence_factor(1)]
    kind = "fixed" if any(baseline.fix == "fixed" for baseline in baselines) else "float"
    return Outcome(kind, analysis.standing.name, error, np.divide(sizes, limits).tolist())


def report(label: str, outcomes: list[Outcome]) -> None:
    reach, errors = np.array([o.reach for o in outcomes]), np.array([o.error for o in outcomes])
    inside = ", ".join(
        f"{name} {100 * share:.1f} %" for name, share in zip(REGIONS, (reach <= 1).mean(0), strict=True)
    )
    rms = ", ".join(f"{value:.0f}" for value in 1e3 * np.sqrt((errors**2).mean(axis=0)))
    print(f"{label}: {len(outcomes)} rovers. Inside: {inside}. Worst: {reach.max():.2f}. RMS {rms} mm.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("published", type=Path)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--cuts", type=int, default=400)
    parser.add_argument("--minutes", type=int, nargs=2, default=(20, 60))
    parser.add_argument("--l1", action="store_true", help="Leave the rover one frequency.")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    heading, *rows = given.published.read_text().splitlines()
    published = {row.split(",")[0]: row for row in rows}
    stations, others = {}, []
    for name, packed in load_files(given.files):
        content = unpacking.plain(name, packed)
        if marker := re.search(rb"(?m)^(\S+).*MARKER NAME", content):
            stations[marker[1].decode()] = Station.of(content)
        else:
            others.append((name, content))
    first, last = max(s.times[0] for s in stations.values()), min(s.times[-1] for s in stations.values())

    rng, outcomes = np.random.default_rng(given.seed), []
    for k in range(given.cuts):
        rover, *bases = rng.permutation(sorted(stations))[: 2 + k % 2].tolist()
        seconds = 60 * rng.integers(given.minutes[0], given.minutes[1] + 1)
        start = rng.uniform(first, last - seconds)
        files = [
            (name, stations[name].cut(start, start + seconds, given.l1 and name == rover))
            for name in (rover, *bases)
        ]
        control = "\n".join([heading, *(published[name] for name in bases)]).encode()
        truth = np.array(published[rover].split(",")[1:4], float)
        outcomes.append((len(bases), processed([*files, *others, ("control.csv", control)], rover, truth)))
    report("All", [outcome for _, outcome in outcomes])
    for count, kind in sorted({(count, outcome.kind) for count, outcome in outcomes}):
        report(f"Bases: {count}, {kind}", [o for own, o in outcomes if (own, o.kind) == (count, kind)])
    print("Standings:", dict(Counter(outcome.standing for _, outcome in outcomes)))


if __name__ == "__main__":
    main()
