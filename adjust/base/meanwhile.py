"""Do a piece of work on a second core, where the caller allows it."""

import os
import pickle
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeVar

from adjust.base.runtime import Budget, budget, within

T = TypeVar("T")


@contextmanager
def meanwhile(work: Callable[[], T], worthwhile: bool) -> Iterator[Callable[[], T | None]]:
    """Yield a function that returns the result, or None if there was no second process or it failed."""
    if not (worthwhile and budget().may_fork):
        yield lambda: None
        return
    receiving, sending = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # BLAS's threads are idle
        child = os.fork()
    if not child:
        try:
            os.close(receiving)
            with within(Budget()), open(sending, "wb") as pipe:
                pipe.write(pickle.dumps(work(), pickle.HIGHEST_PROTOCOL))
        finally:
            os._exit(0)
    os.close(sending)
    try:
        with open(receiving, "rb") as answer:
            yield lambda: _received(answer)
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def _received(answer: BinaryIO) -> Any:
    try:
        return pickle.load(answer)
    except (EOFError, pickle.UnpicklingError):
        return None
