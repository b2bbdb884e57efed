"""Time `ajustgnss process` against the engine on every core, and compare its result with the truth.

python -m benchmarks.rinex PUBLISHED.csv CONTROL_STATION FILE...
"""

import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from adjust.base.arrays import times
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.readers.files import load_files
from adjust.rinex import unpacking
from adjust.rinex.campaign import Campaign, gather
from adjust.rinex.engine import MOST_AT_ONCE, Engine, Run
from adjust.rinex.models import ONE_BAND
from adjust.rinex.processing import process
from benchmarks.measure import call_seconds, command_cost

ROUNDS = 7


def _whole_runs(campaign: Campaign, files: tuple[str, ...], result: dict[str, Any]) -> list[Run]:
    """What a user of RTKLIB would run: each baseline once, forward, on the files as they are."""
    plain = {name: unpacking.plain(name, content) for name, content in load_files(files)}
    navigation = [content for content in plain.values() if content[20:21] == b"N"]
    setups, runs = {setup.station: setup for setup in campaign.setups}, []
    for line in result["baselines"]:
        rover, base = setups[line["to"]], setups[line["from"]]
        model = {"pos1-frequency": 1} if line["model"] == ONE_BAND else {"pos1-ionoopt": "est-stec"}
        antennas = campaign.calibrations.for_pair(rover.antenna, base.antenna)
        settings = {**model, "pos1-navsys": 1, "ant2-postype": "rinexhead"}
        runs.append(Run(settings, [plain[rover.file], plain[base.file], *navigation], [], antennas))
    return runs


def _runs_of(campaign: Campaign) -> list[list[Run]]:
    """All that the engine is given while the campaign is processed."""
    with patch.object(Engine, "tracks", autospec=True, side_effect=Engine.tracks) as tracked:
        list(process(campaign, []))
    return [call.args[1] for call in tracked.call_args_list]


def main(published: str, held: str, *files: str) -> None:
    header, *rows = Path(published).read_text().splitlines()
    known = {row.split(",")[0]: np.array(row.split(",")[1:4], float) for row in rows}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (control := folder / "control.csv").write_text(
            "\n".join([header, *(r for r in rows if r.startswith(f"{held},"))])
        )
        outputs = ["--out", str(folder / "out"), "--json", str(folder / "result.json")]
        command = [sys.executable, "-m", "app", "process", *files, str(control), *outputs]
        command_cost(command, 1)
        result = json.loads((folder / "result.json").read_bytes())

        campaign = gather(load_files([*files, str(control)]), folder)
        yardsticks = {
            "the whole files": [[run] for run in _whole_runs(campaign, files, result)],
            "its windows": _runs_of(campaign),
        }
        with Engine(folder) as engine, ThreadPoolExecutor(MOST_AT_ONCE) as pool:

            def run_all(groups: list[list[Run]]) -> None:
                assert all(len(track.xyz) for tracks in pool.map(engine.tracks, groups) for track in tracks)

            def one_round() -> list[float]:
                """In turn, since a shared machine's speed changes within a minute."""
                alone = [call_seconds(partial(run_all, groups), 1) for groups in yardsticks.values()]
                return [command_cost(command, 1).seconds, *alone]

            ours, *engines = np.array([one_round() for _ in range(ROUNDS)]).T

    print(f"The command takes {np.median(ours):.1f} s")
    for label, alone in zip(yardsticks, engines, strict=True):
        least, usual, most = np.quantile(ours / alone, [0, 0.5, 1])
        print(f"{usual:.2f} × ({least:.2f} to {most:.2f}) the engine on {label} ({np.median(alone):.1f} s)")

    new = [station for station in result["adjustment"]["stations"] if station["name"] != held]
    true = np.array([known[station["name"]] for station in new])
    errors = 1e3 * times(
        local_rotations(to_geodetic(true)), np.array([station["xyz"] for station in new]) - true
    )
    squares = (errors**2).mean(axis=0)
    print(f"RMS {np.sqrt(squares[:2].sum()):.1f} mm in plan and {np.sqrt(squares[2]):.1f} mm in height")


if __name__ == "__main__":
    main(*sys.argv[1:])
