"""Time `ajustgnss process` against the engine alone, and compare its result with known coordinates.

python -m benchmarks.rinex PUBLISHED.csv CONTROL_STATION FILE...
"""

import json
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from adjust.base.arrays import times
from adjust.geodesy.coordinates import local_rotations, to_geodetic
from adjust.readers.files import load_files
from adjust.rinex.campaign import gather
from adjust.rinex.engine import Engine, Run
from adjust.rinex.processing import process
from benchmarks.measure import call_seconds, command_cost

RUNS = 3


def _runs_of(files: list[str], folder: Path) -> list[Run]:
    """All that the engine is given while these files are processed."""
    with patch.object(Engine, "_track", autospec=True, side_effect=Engine._track) as tracked:
        list(process(gather(load_files(files), folder), []))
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
        ours = command_cost(
            [sys.executable, "-m", "app", "process", *files, str(control), *outputs], RUNS
        ).seconds
        result = json.loads((folder / "result.json").read_bytes())

        runs = _runs_of([*files, str(control)], folder)
        with Engine(folder) as engine:
            alone = call_seconds(lambda: engine.tracks(lambda run: run, runs), RUNS)
        print(
            f"{ours:.1f} s: {ours / alone:.2f} × the engine's {len(runs)} runs on every core ({alone:.1f} s)"
        )

    new = [station for station in result["adjustment"]["stations"] if station["name"] != held]
    true = np.array([known[station["name"]] for station in new])
    errors = 1e3 * times(
        local_rotations(to_geodetic(true)), np.array([station["xyz"] for station in new]) - true
    )
    squares = (errors**2).mean(axis=0)
    print(f"RMS {np.sqrt(squares[:2].sum()):.1f} mm in plan and {np.sqrt(squares[2]):.1f} mm in height")


if __name__ == "__main__":
    main(*sys.argv[1:])
