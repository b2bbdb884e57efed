"""The `ajustgnss` command. It stays small, so that Ctrl-C is clean even while the libraries load."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130


@contextmanager
def _quiet_on_ctrl_c() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(file=sys.stderr)
        sys.exit(INTERRUPTED)


with _quiet_on_ctrl_c():
    gc.disable()  # loading makes no garbage, and looking for some is a tenth of a small job's time
    # These load a little faster from here than from deep within a chain of our own imports.
    import numpy  # noqa: F401
    import scipy.sparse.csgraph
    import scipy.special  # noqa: F401

    from app.cli.commands import run

    gc.freeze()
    gc.enable()


def main() -> None:
    with _quiet_on_ctrl_c():
        run()
    gc.freeze()  # nor is there any point in looking for garbage on the way out


if __name__ == "__main__":
    main()
