"""`rnx2rtkp`'s command line over pyrtklib5: PACKAGES -k CONFIGURATION -o SOLUTION FILE...

It runs as a script in a process of its own, so that a crash of the C code ends only that.
"""

import os
import sys


def main() -> None:
    packages, _, configuration, _, solution, *files = sys.argv[1:]
    sys.path.append(packages)
    import pyrtklib5 as rtklib

    processing, output, paths = rtklib.prcopt_t(), rtklib.solopt_t(), rtklib.filopt_t()
    rtklib.resetsysopts()
    rtklib.loadopts(configuration, rtklib.sysopts[0])
    rtklib.getsysopts(processing, output, paths)
    whole = rtklib.gtime_t()
    whole.time, whole.sec = 0, 0.0
    rtklib.postpos(whole, whole, 0.0, 0.0, processing, output, paths, files, len(files), solution, "", "")
    os._exit(0)  # the binding can abort as it frees its memory


if __name__ == "__main__":
    main()
