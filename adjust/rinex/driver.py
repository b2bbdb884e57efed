"""`rnx2rtkp`'s command line over pyrtklib5: PACKAGES, then -k CONFIGURATION -o SOLUTION FILE... for each run.

It runs as a script in a process of its own, so that a crash of the C code ends only that.
"""

import os
import sys


def main() -> None:
    packages, *arguments = sys.argv[1:]
    sys.path.append(packages)
    import pyrtklib5 as rtklib

    whole = rtklib.gtime_t()
    whole.time, whole.sec = 0, 0.0
    starts = [k for k, argument in enumerate(arguments) if argument == "-k"]
    kept = []  # the binding can abort as it frees its memory
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        _, configuration, _, solution, *files = arguments[start:stop]
        kept.append(options := (rtklib.prcopt_t(), rtklib.solopt_t(), rtklib.filopt_t()))
        rtklib.resetsysopts()
        rtklib.loadopts(configuration, rtklib.sysopts[0])
        rtklib.getsysopts(*options)
        rtklib.postpos(whole, whole, 0.0, 0.0, *options, files, len(files), solution, "", "")
    os._exit(0)


if __name__ == "__main__":
    main()
