"""Time DynAdjust on a survey, if its programs are on the PATH."""

import shutil
import subprocess
from pathlib import Path

from benchmarks.measure import Cost, command_cost
from benchmarks.networks import Survey

BLOCK_SIZES = (50, 100, 200)
_HEADER = "!#=DNA 3.01 {}    01.01.2020       GDA2020    01.01.2020{:>10}\n"


def available() -> bool:
    return all(shutil.which(program) for program in ("dnaimport", "dnasegment", "dnaadjust"))


def write_dna(survey: Survey, folder: Path) -> None:
    held = set(survey.control.tolist())
    with (folder / "net.stn").open("w") as out:
        out.write(_HEADER.format("STN", len(survey.xyz)))
        for k, (x, y, z) in enumerate(survey.xyz):
            out.write(f"{f'S{k}':<20}{'CCC' if k in held else 'FFF'} XYZ{x:20.4f}{y:20.4f}{z:20.4f}    \n")
    with (folder / "net.msr").open("w") as out:
        out.write(_HEADER.format("MSR", len(survey.pairs)))
        for (start, end), vector, covariance in zip(
            survey.names(), survey.vectors, survey.covariances, strict=True
        ):
            out.write(f"G {start:<20}{end:<40}" + f"{1:10.2f}" * 4 + f"{'GDA2020':>20}{'01.01.2020':>20}\n")
            for k in range(3):
                out.write(
                    f"{vector[k]:82.4f}" + "".join(f"{term:20.13e}" for term in covariance[k, : k + 1]) + "\n"
                )


def best_cost(survey: Survey, folder: Path) -> Cost:
    """`dnaadjust` alone, phased, at its best block size. Importing and segmenting are not counted."""
    write_dna(survey, folder)
    subprocess.run(
        ["dnaimport", "-n", "net", "net.stn", "net.msr"], cwd=folder, check=True, capture_output=True
    )
    costs = []
    for size in map(str, BLOCK_SIZES):
        segment = ["dnasegment", "net", "--min-inner-stns", size, "--max-block-stns", size]
        subprocess.run(segment, cwd=folder, check=True, capture_output=True)
        costs.append(command_cost(["dnaadjust", "net", "--phased"], 1, folder))
    return min(costs)
