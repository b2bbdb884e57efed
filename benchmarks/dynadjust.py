"""Time DynAdjust on a survey, if its programs are on the PATH."""

import shutil
import subprocess
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from adjust.base.arrays import Array, symmetric
from adjust.geodesy.angles import sexagesimal
from benchmarks.measure import Cost, command_cost
from benchmarks.networks import Survey
from benchmarks.traverses import Site

BLOCK_SIZES = (50, 100, 200)
_HEADER = "!#=DNA 3.01 {}    01.01.2020       GDA2020    01.01.2020{:>10}\n"


def available() -> bool:
    return all(shutil.which(program) for program in ("dnaimport", "dnasegment", "dnaadjust"))


def _write(folder: Path, stations: list[str], measurements: list[str]) -> None:
    for kind, records in (("STN", stations), ("MSR", measurements)):
        (folder / f"net.{kind.lower()}").write_text(_HEADER.format(kind, len(records)) + "".join(records))


def _station(name: str, xyz: Array, is_held: bool) -> str:
    return (
        f"{name:<20}{'CCC' if is_held else 'FFF'} XYZ" + "".join(f"{value:20.4f}" for value in xyz) + "    \n"
    )


def _baseline(start: str, end: str, vector: Array, covariance: Array) -> str:
    head = f"G {start:<20}{end:<40}" + f"{1:10.2f}" * 4 + f"{'GDA2020':>20}{'01.01.2020':>20}\n"
    return head + "".join(
        f"{vector[k]:82.4f}" + "".join(f"{term:20.13e}" for term in covariance[k, : k + 1]) + "\n"
        for k in range(3)
    )


def _angle(degrees: float) -> str:
    return f"{' '.join(sexagesimal(degrees, 4, 'en')):>28}"


def write_survey(survey: Survey, folder: Path) -> None:
    held = set(survey.control.tolist())
    stations = [_station(f"S{k}", xyz, k in held) for k, xyz in enumerate(survey.xyz)]
    lines = zip(survey.names(), survey.vectors, survey.covariances, strict=True)
    _write(folder, stations, [_baseline(*names, vector, covariance) for names, vector, covariance in lines])


def write_site(site: Site, folder: Path) -> None:
    """Of baselines, and sets of directions with zeniths and slope distances. DynAdjust needs starting
    positions, and is given the true ones."""
    held = {row["station"] for row in site.control}
    records = []
    for row in site.baselines:
        terms = np.array([value for name, value in row.items() if name not in ("from", "to")])
        records.append(_baseline(row["from"], row["to"], terms[:3], symmetric(terms[3:])))
    for (station, _), rows in groupby(site.book, itemgetter("from", "set")):
        first, *others = sights = list(rows)
        ends = [
            f"{station:<20}{first['to']:<20}{len(others):<20}",
            *(f"{'':40}{row['to']:<20}" for row in others),
        ]
        records.append(
            "".join(
                f"D {own}{_angle(row['direction'])}{row['s_direction']:9.3f}\n"
                for own, row in zip(ends, sights, strict=True)
            )
        )
        for row in sights:
            line, heights = (
                f"{station:<20}{row['to']:<40}",
                f"{row['instrument_height']:7.3f}{row['target_height']:7.3f}\n",
            )
            records.append(f"V {line}{_angle(row['zenith'])}{row['s_zenith']:9.3f}{heights}")
            records.append(f"S {line}{row['slope_distance']:14.4f}{row['s_slope_distance']:23.4f}{heights}")
    _write(folder, [_station(name, site.xyz(name), name in held) for name in site.marks], records)


def best_cost(folder: Path) -> Cost:
    """`dnaadjust` alone, phased, at its best block size. Importing and segmenting are not counted."""
    subprocess.run(
        ["dnaimport", "-n", "net", "net.stn", "net.msr"], cwd=folder, check=True, capture_output=True
    )
    costs = []
    for size in map(str, BLOCK_SIZES):
        segment = ["dnasegment", "net", "--min-inner-stns", size, "--max-block-stns", size]
        subprocess.run(segment, cwd=folder, check=True, capture_output=True)
        costs.append(command_cost(["dnaadjust", "net", "--phased", "--stn-coord-types", "XYZ"], 1, folder))
    return min(costs)


def adjusted(folder: Path) -> dict[str, Array]:
    """The coordinates of its last run there."""
    rows = (line.split() for line in (folder / "net.phased.xyz").read_text().splitlines())
    return {row[0]: np.array(row[2:5], float) for row in rows if row[1:2] in (["FFF"], ["CCC"])}
