"""The table of formats. A text file that has none of these signatures is read as a sheet."""

import re
from collections.abc import Callable
from typing import NamedTuple

from adjust.readers.batch import Batch
from adjust.readers.vectors import dna, gfile, gvx, leica, rtklib, starnet, trimble

SIGNATURE_REACH = 100_000
"""Characters. Most formats show what they are in a header, but STAR*NET's vectors may follow other data."""


class Format(NamedTuple):
    name: str
    """As the site lists it."""
    signature: str
    """A regular expression that is found near the start of such a file, and of no other."""
    read: Callable[[Batch, str], None]


FORMATS = (
    Format("DynAdjust", dna.SIGNATURE, dna.read),
    Format("GVX", gvx.SIGNATURE, gvx.read),
    Format("Trimble", trimble.SIGNATURE, trimble.read),
    Format("Leica", leica.SIGNATURE, leica.read),
    Format("RTKLIB", rtklib.SIGNATURE, rtklib.read),
    Format("G-file", gfile.SIGNATURE, gfile.read),
    Format("STAR*NET", starnet.SIGNATURE, starnet.read),
)


def format_of(text: str) -> Format | None:
    return next((known for known in FORMATS if re.search(known.signature, text[:SIGNATURE_REACH])), None)
