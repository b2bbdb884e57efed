"""Unpack a ZIP of files, in memory and within limits."""

import io
import re
import zipfile
import zlib

from adjust.base.errors import Fault, InputError, TooLarge
from adjust.base.messages import Message
from adjust.model.names import clean_name
from adjust.readers import foreign

MOST_FILES = 1000
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.|~\$|Thumbs\.db$|desktop\.ini$)|(?i:(leia|read).?me[^/]*$)")
_DAMAGED = Message(
    "This is not an XLSX workbook or a ZIP file that can be opened. Save it again, with no password."
)


def kind_of(name: str, content: bytes) -> str | None:
    """`xlsx`, `ods`, `xls` or `zip`; None for a file that is not packed. Workbooks are ZIP files too."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with _opened(name, content) as archive:
        members = set(archive.namelist())
    if "word/document.xml" in members:
        raise foreign.WORD.refusal(name)
    if "[Content_Types].xml" in members:
        return "xlsx"
    return "ods" if {"mimetype", "content.xml"} <= members else "zip"


def unpacked(name: str, content: bytes, room: float) -> list[tuple[str, bytes]]:
    """The files in the order of their names, as a shell lists them. `room` is in bytes."""
    with _opened(name, content) as archive:
        members = [
            member
            for member in sorted(archive.infolist(), key=lambda member: member.filename)
            if not member.is_dir() and not _CLUTTER.search(re.sub(r"^(\.{1,2}/)+", "", member.filename))
        ]
        if len(members) > MOST_FILES or sum(member.file_size for member in members) > room:
            oversized = Message(
                "A ZIP file may hold {count} files, and unpack to {size:.0f} MB. Leave out what is not "
                "baselines or control.",
                count=MOST_FILES,
                size=room / 1e6,
            )
            raise TooLarge(Fault(oversized, name))
        if not members:
            raise InputError(Fault(Message("The ZIP file is empty."), name))
        return [(clean_name(member.filename)[-120:], _read(name, archive, member)) for member in members]


def _opened(name: str, content: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(Fault(_DAMAGED, name)) from None


def _read(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others ignore a limit
        unusual = Message("The ZIP file is packed in an unusual way. Pack it again with the usual Deflate.")
        raise InputError(Fault(unusual, name))
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)  # a false size then fails the checksum
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError):
        raise InputError(Fault(_DAMAGED, name)) from None
