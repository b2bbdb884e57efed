"""Files that we can name but not read, and what to export instead."""

import re
from typing import NamedTuple

from adjust.base.errors import Fault, InputError
from adjust.base.messages import Message, Sentences
from adjust.readers.batch import NoData

REACH = 4000
"""Bytes, or characters, in which such a file shows what it is."""
EXPORT_VECTORS = Message(
    "Export the geocentric vectors (ΔX, ΔY, ΔZ) with their sigmas: as an NGS G-file, GVX, STAR*NET, or a "
    "CSV or XLSX table."
)
_PROCESS = Message(
    "Process the observations into baselines first, on the RINEX page or with ajustgnss process."
)
_ORBITS = Message("Orbits serve only to process RINEX files. Give them together with the observations.")
_AS_SHEET = Message("Copy the stations' coordinates into a control sheet.")
_UNPACK = Message("Unpack it, or make a ZIP file of it.")


class Foreign(NamedTuple):
    name: str
    signature: str
    remedy: Message = EXPORT_VECTORS
    is_document: bool = False
    """It holds no data that would be missed, so a ZIP file may carry it along."""

    def refusal(self, file: str) -> InputError:
        named = Message("{kind} files cannot be read here.", kind=self.name)
        return (NoData if self.is_document else InputError)(Fault(Sentences(named, self.remedy), file))


SP3 = Foreign("SP3", r"\A#[a-d][PV ]\d{4} ", _ORBITS)
BINARY = (
    Foreign("PDF", r"\A\s*%PDF", is_document=True),
    Foreign("PNG", r"\A\x89PNG", is_document=True),
    Foreign("JPEG", r"\A\xff\xd8\xff", is_document=True),
    Foreign("RTF", r"\A\{\\rtf", is_document=True),
    Foreign("gzip", r"\A\x1f\x8b", _UNPACK),
    Foreign("RAR", r"\ARar!", _UNPACK),
    Foreign("7-Zip", r"\A7z\xbc\xaf", _UNPACK),
)
TEXT = (
    Foreign("RINEX", r"\A.{0,100}(RINEX VERSION / TYPE|CRINEX VERS)", _PROCESS),
    Foreign("DynaML", r"<DnaXmlFormat\b", Message("Convert it to DNA files: dnaimport --export-dna-files.")),
    Foreign("GNU Gama", r"<gama-(local|xml)|<gnu-gama-data"),
    Foreign("LandXML", r"<LandXML\b"),
    Foreign("Trimble JobXML", r"<JOBFile\b"),
    Foreign("KML", r"<kml\b", is_document=True),
    Foreign("Excel XML 2003", r"urn:schemas-microsoft-com:office:spreadsheet", Message("Save it as XLSX.")),
    Foreign(
        "HTML", r"(?i)\A\s*(?=<)(?s:.*?)<(!doctype html|html\b|table\b)|\AMIME-Version:", is_document=True
    ),
    Foreign("Trimble DC", r"\A00NM(SC|TS)"),
    Foreign("Leica GSI", r"\A\*?(11|41)\d{4}[-+]\w{8}"),
    Foreign("NGS B-file", r"(?m)^[ \d]{6}\*(10|25|80)\*", _AS_SHEET),
    SP3,
    Foreign("NMEA", r"(?m)^\$G[A-Z](GGA|RMC),"),
    Foreign("DXF", r"\A\s*0\nSECTION\n", is_document=True),
    Foreign("JSON", r'\A\s*\[?\s*\{\s*["}]', is_document=True),
)
WORD = Foreign("Word", "", is_document=True)


def refuse_foreign(file: str, start: str, kinds: tuple[Foreign, ...]) -> None:
    for kind in kinds:
        if re.search(kind.signature, start[:REACH]):
            raise kind.refusal(file)
