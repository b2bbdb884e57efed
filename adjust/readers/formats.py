"""The table of formats. A text file that has none of these signatures is read as a sheet."""

import re
from collections.abc import Callable
from typing import NamedTuple

from adjust.readers.batch import Batch
from adjust.readers.control import ibge, services, sinex
from adjust.readers.rtk import rw5
from adjust.readers.vectors import dna, gfile, gvx, leica, rtklib, starnet, trimble

SIGNATURE_REACH = 100_000
"""Characters. Most formats show what they are in a header, but STAR*NET's vectors may follow other data."""
_OPENING = re.compile(
    rf"(?m)^(?:%=SNX|MARCO |MKR\b|LOCAL GEODETIC DATUM:|.{{0,80}}?(?:IBGE-PPP ver|{services.OPUS_SIGNATURE}))"
)
"""Of a report on control: a line that it has once, above all that is read of it."""


class Format(NamedTuple):
    name: str
    """As the site lists it."""
    signature: str
    """A regular expression that is found near the start of such a file, and of no other."""
    read: Callable[[Batch, str], None]


CONTROL_FORMATS = (
    Format("SINEX", sinex.SIGNATURE, sinex.read),
    Format("IBGE-PPP", ibge.SIGNATURE, ibge.read),
    Format("CSRS-PPP", services.CSRS_SIGNATURE, services.read_csrs),
    Format("OPUS", services.OPUS_SIGNATURE, services.read_opus),
    Format("SIRGAS CRD", services.LIST_SIGNATURE, services.read_list),
)
FORMATS = (
    Format("DynAdjust", dna.SIGNATURE, dna.read),
    Format("GVX", gvx.SIGNATURE, gvx.read),
    Format("Trimble", trimble.SIGNATURE, trimble.read),
    Format("Leica", leica.SIGNATURE, leica.read),
    Format("RTKLIB", rtklib.SIGNATURE, rtklib.read),
    Format("Carlson RW5", rw5.SIGNATURE, rw5.read),
    Format("G-file", gfile.SIGNATURE, gfile.read),
    Format("STAR*NET", starnet.SIGNATURE, starnet.read),
)


def format_of(text: str) -> Format | None:
    start = text[:SIGNATURE_REACH]
    # Control first: an extended OPUS report quotes its G-files.
    return next((known for known in CONTROL_FORMATS + FORMATS if re.search(known.signature, start)), None)


def reports_in(text: str) -> list[str]:
    """People paste several results into one file. Each is cut off at the line that opens the next."""
    starts = [match.start() for match in _OPENING.finditer(text)][1:]
    return [text[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]
