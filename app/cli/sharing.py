"""Share the making of a large network's exports between processor cores."""

import os
import signal
import sys
import warnings
from collections.abc import Generator, Mapping

from adjust.base.errors import InputError
from adjust.base.runtime import Budget, within
from adjust.report.exports.files import Writer

WORTH_SHARING = range(50, 200_000)
"""Baselines. With fewer it is quick anyway, and with more a second process would double the memory."""
Made = tuple[str, bytes | InputError]
_writers: dict[str, Writer] = {}
"""A forked process inherits these, with the result that they write."""


def cores() -> int:
    """Those that forked processes may use. Outside Linux a fork is not safe."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def made(writers: Mapping[str, Writer], lang: str, baselines: int) -> Generator[Made, None, None]:
    """Yield each export's name with its content, or with the reason why it has none."""
    if cores() < 2 or baselines not in WORTH_SHARING:
        yield from (_attempt(name, writer, lang) for name, writer in writers.items())
        return
    import multiprocessing

    _writers.update(writers)
    drawn = [
        name for name in writers if name == "report.html" or name.startswith("figures/")
    ]  # they share figures
    slow_first = sorted(writers.keys() - set(drawn), key=lambda name: not name.endswith((".dxf", ".xlsx")))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # BLAS's threads are idle
        pool = multiprocessing.get_context("fork").Pool(
            min(cores(), 3), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
    with pool:
        for results in pool.imap_unordered(
            _make, [(names, lang) for names in (drawn, *([n] for n in slow_first))]
        ):
            yield from results


def _make(work: tuple[list[str], str]) -> list[Made]:
    with within(Budget()):  # only the first process shows progress
        return [_attempt(name, _writers[name], work[1]) for name in work[0]]


def _attempt(name: str, writer: Writer, lang: str) -> Made:
    try:
        return name, writer(lang)
    except InputError as error:
        return name, error
