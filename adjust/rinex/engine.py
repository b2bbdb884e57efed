"""Run RTKLIB: a configuration and RINEX files in, positions out."""

import importlib.util
import math
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Mask
from adjust.base.errors import InputError
from adjust.base.messages import Message

NO_EXTRA = Message(
    'This needs the RINEX extra: pip install "ajustgnss[rinex]". Where that has no build, put RTKLIB\'s '
    "rnx2rtkp on the PATH, and install hatanaka for compact files."
)
DRIVER = Path(__file__).with_name("driver.py")
SECONDS_A_RUN = 300.0
MOST_AT_ONCE = 4
KILLED = (9, 15, 24)
"""The signals KILL, TERM and XCPU."""
MASK = 15
"""Degrees of elevation."""
SETTINGS = {
    "pos1-posmode": "static", "pos1-frequency": 2, "pos1-soltype": "forward", "pos1-elmask": MASK,
    "pos1-dynamics": "off", "pos1-tropopt": "saas", "pos1-ionoopt": "brdc", "pos1-sateph": "brdc",
    "pos1-navsys": 61, "pos1-posopt2": "on", "pos1-tidecorr": 1, "pos2-arthres": 3,
    "pos2-armode": "continuous", "pos2-gloarmode": "off", "pos2-bdsarmode": "on", "pos2-slipthres": 100,
    "pos2-maxage": 31, "ant2-postype": "xyz", "out-solformat": "xyz", "out-timeform": "tow",
}  # fmt: skip
"""Every system is on, as the files hold only what is to be used. RTKLIB's test for slips between the bands
is off, as it takes a restless ionosphere for them: the files come with their slips flagged."""
FIXED, FLOAT = 1, 2


class Run(NamedTuple):
    settings: Mapping[str, object]
    files: list[bytes]
    """The rover's observations, the base's, and the navigation."""
    precise: list[bytes]
    """SP3 files."""
    antennas: bytes | None


class Track(NamedTuple):
    """The solution as it stood after each epoch with carrier phase, in the order of the run."""

    xyz: Array
    fixed: Mask
    covariances: Array
    ratios: Array
    """How much worse the next best integers fit."""
    failure: Message | None = None
    """If the engine did not reach the end."""


def engine_command() -> list[str] | None:
    if (binding := importlib.util.find_spec("pyrtklib5")) and binding.origin:
        # Without `site`, Python starts in half the time.
        return [sys.executable, "-P", "-S", str(DRIVER), str(Path(binding.origin).parents[1])]
    return [found] if (found := shutil.which("rnx2rtkp")) else None


class Engine:
    """Leaving its `with` block ends every process that it started."""

    def __init__(self, folder: Path) -> None:
        if not (command := engine_command()):
            raise InputError(NO_EXTRA)
        self._command, self._folder = command, folder
        self._cores = min(os.cpu_count() or 1, MOST_AT_ONCE)
        self._pool = ThreadPoolExecutor(self._cores)
        self._running: set[subprocess.Popen] = set()
        self._lock, self._stopped = threading.Lock(), False

    def __enter__(self) -> "Engine":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                process.kill()
        self._pool.shutdown(cancel_futures=True)

    def tracks(self, runs: list[Run]) -> list[Track]:
        """Our driver takes a core's share at once, since starting it takes as long as an hour's window."""
        size = math.ceil(len(runs) / self._cores) if str(DRIVER) in self._command else 1
        shares = [runs[k : k + size] for k in range(0, len(runs), size)]
        return [track for tracks in self._pool.map(self._run, shares) for track in tracks]

    def _run(self, runs: list[Run]) -> list[Track]:
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            folder = Path(name)
            arguments = [argument for k, run in enumerate(runs) for argument in _written(run, folder, k)]
            failure = self._call(arguments, folder)
            solutions = [folder / f"{k}.pos" for k in range(len(runs))]
            return [
                _read_track(s.read_bytes() if s.exists() and not failure else b"", failure) for s in solutions
            ]

    def _call(self, arguments: list[str], folder: Path) -> Message | None:
        """Why it did not end well, if it did not."""
        quiet = subprocess.DEVNULL
        with self._lock:
            if self._stopped:
                raise CancelledError
            process = subprocess.Popen(
                [*self._command, *arguments], cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet
            )
            self._running.add(process)
        # Waiting with a timeout would poll, and lose a tenth of each short run.
        (alarm := threading.Timer(SECONDS_A_RUN, process.kill)).start()
        began, status = time.monotonic(), process.wait()
        alarm.cancel()
        with self._lock:
            self._running.discard(process)
        if not status:
            return None
        if time.monotonic() - began >= 0.99 * SECONDS_A_RUN:
            return Message("The engine ran out of time.")
        if -status in KILLED:
            return Message(
                "The engine was killed from outside, as a host does when memory or processor time runs out. "
                "The files may be fine."
            )
        return Message("The engine crashed, with status {status}.", status=status)


def _written(run: Run, folder: Path, number: int) -> list[str]:
    """Write a run's files, under names of our own, and return its arguments."""
    settings = {**SETTINGS, **run.settings}
    inputs = {f"{number}-{k}.rnx": content for k, content in enumerate(run.files)}
    inputs |= {f"{number}-{k}.sp3": content for k, content in enumerate(run.precise)}
    for file, content in inputs.items():
        (folder / file).write_bytes(content)
    if run.precise:
        settings["pos1-sateph"] = "precise"
    if run.antennas:
        (folder / f"{number}.atx").write_bytes(run.antennas)
        settings |= {"file-rcvantfile": f"{number}.atx", "ant1-anttype": "ROVER", "ant2-anttype": "BASE"}
    (folder / f"{number}.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    return ["-k", f"{number}.conf", "-o", f"{number}.pos", *inputs]


def _read_track(solution: bytes, failure: Message | None) -> Track:
    rows = []
    for line in solution.splitlines():
        with suppress(ValueError):  # the header
            rows.append([float(number) for number in line.split()[2:15]])
    table = np.array([row for row in rows if len(row) == 13]).reshape(-1, 13)
    table = table[np.isfinite(table).all(axis=1) & np.isin(table[:, 3], (FIXED, FLOAT))]
    terms = table[:, 5:11] * np.abs(table[:, 5:11])  # it gives signed roots of xx, yy, zz, xy, yz and zx
    covariances = terms[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    return Track(table[:, :3], table[:, 3] == FIXED, covariances, table[:, 12], failure)
