"""Share the making of a large network's exports between processor cores."""

import os
import signal
import sys
import warnings
from collections.abc import Collection, Generator, Mapping
from contextlib import closing
from typing import Any

from adjust.base.errors import InputError
from adjust.base.runtime import Budget, within
from adjust.report.exports.files import Writer

WORTH_SHARING = range(50, 200_000)
"""Baselines. With fewer it is quick anyway, and with more a second process would double the memory."""
MOST_WORKERS = 3
Made = tuple[str, bytes | InputError]


def cores() -> int:
    """Those that forked processes may use. Outside Linux a fork is not safe."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def made(writers: Mapping[str, Writer], lang: str, baselines: int) -> Generator[Made, None, None]:
    """Yield each export's name with its content, or with the reason why it has none."""
    waiting = dict(writers)
    if cores() > 1 and baselines in WORTH_SHARING:
        with closing(_made_by_workers(writers, lang)) as exports:
            for name, content in exports:
                del waiting[name]
                yield name, content
    # With workers, these are only what one that was killed, as for want of memory, left undone.
    yield from (_attempt(name, writer, lang) for name, writer in waiting.items())


def _shares(names: Collection[str]) -> list[list[str]]:
    """The slowest first. The report and the PNG files share their drawings, and the SVG files a library."""
    report = [name for name in names if name.startswith("report.") or name.endswith(".png")]
    vectors = [name for name in names if name.endswith(".svg")]
    others = sorted(
        {*names} - {*report, *vectors}, key=lambda name: not name.endswith((".dxf", ".xlsx", ".docx"))
    )
    return [report, vectors, *([name] for name in others)]


def _made_by_workers(writers: Mapping[str, Writer], lang: str) -> Generator[Made, None, None]:
    """Each worker has a pipe of its own, which ends when it does. A pool would wait for ever."""
    from multiprocessing.connection import wait

    shares = _shares(writers)
    workers: dict[Any, Any] = {}
    try:
        while shares or workers:
            while shares and len(workers) < min(cores(), MOST_WORKERS):
                pipe, worker = _started({name: writers[name] for name in shares.pop(0)}, lang)
                workers[pipe] = worker
            ready: list[Any] = wait(workers)
            for pipe in ready:
                try:
                    export = pipe.recv()
                except (EOFError, OSError):
                    workers.pop(pipe).join()
                else:
                    yield export
    finally:
        for worker in workers.values():
            worker.kill()
            worker.join()


def _started(writers: Mapping[str, Writer], lang: str) -> tuple[Any, Any]:
    import multiprocessing

    def work() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        receiving.close()
        with within(Budget()):  # only the first process shows progress
            for name, writer in writers.items():
                sending.send(_attempt(name, writer, lang))

    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # BLAS's threads are idle
        (worker := context.Process(target=work, daemon=True)).start()
    sending.close()
    return receiving, worker


def _attempt(name: str, writer: Writer, lang: str) -> Made:
    try:
        return name, writer(lang)
    except InputError as error:
        return name, error
