"""Time `ajustgnss process` against the engine alone, and compare its result with known coordinates.

python -m benchmarks.rinex PUBLISHED.csv CONTROL_STATION FILE...
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from adjust.base.arrays import times
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.readers.files import load_files
from adjust.rinex.campaign import gather
from adjust.rinex.engine import Engine, Run
from adjust.rinex.vectors import IONOSPHERE, PLAIN
from benchmarks.measure import command_cost


def main(published: str, held: str, *files: str) -> None:
    header, *rows = Path(published).read_text().splitlines()
    known = {row.split(",")[0]: np.array(row.split(",")[1:4], float) for row in rows}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (control := folder / "control.csv").write_text(
            "\n".join([header, *(r for r in rows if r.startswith(f"{held},"))])
        )
        outputs = ["--out", str(folder / "out"), "--json", str(folder / "result.json")]
        ours = command_cost(
            [sys.executable, "-m", "app", "process", *files, str(control), *outputs], 1
        ).seconds
        result = json.loads((folder / "result.json").read_bytes())

        campaign = gather(load_files(files), folder)
        setups, runs = {setup.station: setup for setup in campaign.setups}, []
        for line in result["baselines"]:
            rover, base = setups[line["to"]], setups[line["from"]]
            model = PLAIN if line["model"] == PLAIN.name else IONOSPHERE
            content = [setup.between(setup.start, setup.end) for setup in (rover, base)]
            settings = {**model.settings, "pos1-navsys": 1, "ant2-postype": "rinexhead"}
            antennas = campaign.calibrations.for_pair(rover.antenna, base.antenna)
            runs.append(Run(settings, content + campaign.orbits.files(rover.start, rover.end), 0, antennas))
        with Engine(folder) as engine:
            for label, groups in (("one after another", [[run] for run in runs]), ("on every core", [runs])):
                began = time.perf_counter()
                assert all(
                    len(track.xyz) for group in groups for track in engine.tracks(lambda run: run, group)
                )
                alone = time.perf_counter() - began
                print(f"{ours:.1f} s: {ours / alone:.2f} × the engine alone, {label} ({alone:.1f} s)")

    new = [station for station in result["adjustment"]["stations"] if station["name"] != held]
    true = np.array([known[station["name"]] for station in new])
    errors = 1e3 * times(
        local_rotations(to_geodetic(true)), np.array([station["xyz"] for station in new]) - true
    )
    squares = (errors**2).mean(axis=0)
    print(f"RMS {np.sqrt(squares[:2].sum()):.1f} mm in plan and {np.sqrt(squares[2]):.1f} mm in height")


if __name__ == "__main__":
    main(*sys.argv[1:])
