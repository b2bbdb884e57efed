"""The `ajustgnss` command. It stays small, so that Ctrl-C is clean even while the libraries load."""

import gc
import sys

INTERRUPTED = 130


def main() -> None:
    try:
        gc.disable()  # loading makes no garbage, and looking for some is a tenth of a small job's time
        from app.cli import run

        gc.freeze()
        gc.enable()
        run()
    except KeyboardInterrupt:
        print(file=sys.stderr)
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
