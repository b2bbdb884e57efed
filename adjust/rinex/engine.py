"""Run RTKLIB: a configuration and RINEX files in, positions out."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message

NO_EXTRA = Message(
    'This needs the RINEX extra: pip install "ajustgnss[rinex]". Where that has no build, put RTKLIB\'s '
    "rnx2rtkp on the PATH, and install hatanaka for compact files."
)
SECONDS_A_RUN = 300.0
MOST_AT_ONCE = 4
SETTINGS = {
    "pos1-posmode": "static", "pos1-frequency": 2, "pos1-soltype": "forward", "pos1-elmask": 15,
    "pos1-dynamics": "off", "pos1-tropopt": "saas", "pos1-ionoopt": "brdc", "pos1-sateph": "brdc",
    "pos1-posopt2": "on", "pos1-tidecorr": 1, "pos2-arthres": 3, "pos2-armode": "continuous",
    "pos2-gloarmode": "off", "pos2-bdsarmode": "on", "out-solformat": "xyz", "out-timeform": "tow",
}  # fmt: skip


class Run(NamedTuple):
    settings: Mapping[str, object]
    files: list[bytes]
    """The rover's observations, the base's if any, and the navigation."""
    interval: float = 0.0
    antennas: bytes | None = None


class Track(NamedTuple):
    xyz: Array
    quality: Array
    """1 is fixed, 2 float and 5 from code alone."""
    timed_out: bool = False


def engine_command() -> list[str] | None:
    if importlib.util.find_spec("pyrtklib5"):
        return [sys.executable, "-P", str(Path(__file__).with_name("driver.py"))]
    return [found] if (found := shutil.which("rnx2rtkp")) else None


class Engine:
    """Leaving its `with` block ends every process that it started."""

    def __init__(self, folder: Path) -> None:
        if not (command := engine_command()):
            raise InputError(NO_EXTRA)
        self._command, self._folder = command, folder
        self._pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_AT_ONCE))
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

    def tracks(self, prepare: Callable[[Any], Run], items: Iterable[Any]) -> list[Track]:
        return list(self._pool.map(lambda item: self._track(prepare(item)), items))

    def _track(self, run: Run) -> Track:
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            folder, settings = Path(name), {**SETTINGS, **run.settings}
            inputs = [f"{k}.rnx" for k in range(len(run.files))]
            for file, content in zip(inputs, run.files, strict=True):
                (folder / file).write_bytes(content)
            if run.antennas:
                (folder / "pair.atx").write_bytes(run.antennas)
                settings |= {"file-rcvantfile": "pair.atx", "ant1-anttype": "ROVER", "ant2-anttype": "BASE"}
            (folder / "run.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
            finished = self._call(
                ["-k", "run.conf", "-ti", str(run.interval), "-o", "run.pos", *inputs], folder
            )
            rows = []
            with suppress(OSError, ValueError):
                lines = (folder / "run.pos").read_text("latin-1").splitlines() if finished else []
                rows = [list(map(float, line.split()[2:6])) for line in lines if line[:1].isdigit()]
        table = np.array([row for row in rows if len(row) == 4 and np.isfinite(row).all()]).reshape(-1, 4)
        return Track(table[:, :3], table[:, 3], timed_out=finished is None)

    def _call(self, arguments: list[str], folder: Path) -> bool | None:
        """Whether it ended well. None if it ran out of time."""
        quiet = subprocess.DEVNULL
        with self._lock:
            if self._stopped:
                return False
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
        return None if time.monotonic() - began >= 0.99 * SECONDS_A_RUN else status == 0
