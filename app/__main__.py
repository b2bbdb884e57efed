"""The `ajustgnss` command. It stays small, so that Ctrl-C is clean even while the libraries load."""

import sys

INTERRUPTED = 130


def main() -> None:
    try:
        from app.cli import run

        run(sys.argv[1:])
    except KeyboardInterrupt:
        print(file=sys.stderr)
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
