"""Wall time and peak memory, as the best of a few runs. Linux and macOS only."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# A child inherits its parent's peak memory, so a small process must stand between.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, status)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def call_seconds(work: Callable[[], object], runs: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(runs))


def command_cost(command: list[str], runs: int, folder: Path | None = None, expected_status: int = 0) -> Cost:
    def once() -> Cost:
        seconds, peak, status = subprocess.check_output(
            [sys.executable, "-c", _METER, *command], cwd=folder
        ).split()
        if int(status) != expected_status:
            raise RuntimeError(f"{command} exited with {int(status)}")
        return Cost(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6)

    return min(once() for _ in range(runs))
