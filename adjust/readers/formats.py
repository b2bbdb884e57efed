"""The table of formats. A text file that has none of these signatures is read as a sheet."""

import re
from collections.abc import Callable
from typing import NamedTuple

from adjust.readers.batch import Batch
from adjust.readers.vectors import dna, gvx, leica, rtklib, trimble

SIGNATURE_REACH = 4000
"""Characters: every format shows what it is in its header."""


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
)


def format_of(text: str) -> Format | None:
    return next((known for known in FORMATS if re.search(known.signature, text[:SIGNATURE_REACH])), None)
