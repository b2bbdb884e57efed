"""What the caller allows a computation to cost, and who hears of its progress."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from adjust.base.errors import TooLarge
from adjust.base.messages import Message

if sys.platform != "win32":
    import resource

ASSUMED_MEMORY = 8e9
"""Bytes, where the system does not say: an ordinary laptop's."""


def default_grids() -> Path:
    return Path(os.path.expanduser(os.environ.get("AJUSTGNSS_GRIDS_DIR") or "~/.ajustgnss/grids"))


@dataclass(frozen=True)
class Budget:
    stations: float = math.inf
    memory: float = math.inf
    """Bytes that the solver may take, if less than the machine has free."""
    operations: float = math.inf
    seconds: float = math.inf
    unpacked: float = 1e9
    """Bytes that the ZIP files of one network may unpack to."""
    grids: Path = field(default_factory=default_grids)
    """The folder of installed grids."""
    opens_paths: bool = True
    """Whether an option may name any file on this computer. A site's visitor may not."""
    may_fork: bool = False
    """Only the command does: a server or another program may have threads, which a fork would break."""
    listener: Callable[[Message, float], None] | None = None
    started: float = field(default_factory=time.monotonic)


_budget: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget() -> Budget:
    return _budget.get() or Budget()


@contextmanager
def within(limits: Budget) -> Iterator[None]:
    token = _budget.set(limits)
    try:
        yield
    finally:
        _budget.reset(token)


def progress(stage: Message, fraction: float = 0.0) -> None:
    """Report how far a stage has come, and stop overdue work."""
    require_time()
    if listener := budget().listener:
        listener(stage, fraction)


def require_time() -> None:
    limits = _budget.get()
    if limits and time.monotonic() - limits.started > limits.seconds:
        raise TooLarge(
            Message(
                "This work takes more than the {seconds} s allowed here. "
                "Run it with the ajustgnss command on your own computer.",
                seconds=limits.seconds,
            )
        )


def require_stations(count: int) -> None:
    if count > budget().stations:
        raise TooLarge(
            Message(
                "The network has {count} stations, and the limit here is {limit}. "
                "Run it with the ajustgnss command on your own computer.",
                count=count,
                limit=int(budget().stations),
            )
        )


def require_resources(memory: float, operations: float) -> None:
    """Refuse work whose predicted cost is past the budget or the machine's free memory."""
    allowed = min(budget().memory, _free_memory()) if memory > 1e6 else budget().memory
    if memory > allowed:
        raise TooLarge(
            Message(
                "The network is too densely tied to solve here: it needs {needed:.0f} MB of memory or more, "
                "and {allowed:.0f} MB are at hand. Use a larger computer, or split the network.",
                needed=memory / 1e6,
                allowed=allowed / 1e6,
            )
        )
    if operations > budget().operations:
        raise TooLarge(
            Message(
                "The network is too densely tied to solve here: it needs {needed:.0f} billion operations "
                "or more, and the limit is {allowed:.0f}. Run it with the ajustgnss command on your own "
                "computer.",
                needed=operations / 1e9,
                allowed=budget().operations / 1e9,
            )
        )


def _free_memory() -> float:
    """The least of what the system, the container and the process limit allow."""
    known = []
    with suppress(AttributeError, OSError, ValueError):
        known.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        known.append(int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) * 1024)
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            known.append(int(Path(limit).read_text()))
    if sys.platform != "win32":
        known.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((size for size in known if size > 0), default=ASSUMED_MEMORY)
