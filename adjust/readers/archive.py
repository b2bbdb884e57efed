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
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.|~\$|Thumbs\.db$|desktop\.ini$)")
_DAMAGED = Message(
    "This is not an XLSX workbook or a ZIP file that can be opened. Save it again, with no password."
)


def kind_of(name: str, content: bytes) -> str | None:
    """`xlsx`, `ods`, `xls` or `zip`; None for a file that is not packed. Workbooks are ZIP files too."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    inside = member_names(name, content)
    if "word/document.xml" in inside:
        raise foreign.WORD.refusal(name)
    if "[Content_Types].xml" in inside:
        return "xlsx"
    return "ods" if {"mimetype", "content.xml"} <= inside else "zip"


def is_read_me(path: str) -> bool:
    return bool(re.search(r"(?i)(leia|read).?me[^/]*$", path))


def member_names(name: str, content: bytes) -> set[str]:
    with _opened(name, content) as archive:
        return set(archive.namelist())


def members(name: str, content: bytes, room: float) -> dict[str, bytes]:
    """Every file, in the order of their names, as a shell lists them. `room` is in bytes."""
    with _opened(name, content) as archive:
        files = [member for member in archive.infolist() if not member.is_dir()]
        if len(files) > MOST_FILES or sum(member.file_size for member in files) > room:
            oversized = Message(
                "A ZIP file may hold {count} files, and unpack to {size:.0f} MB. Leave out what is not "
                "baselines or control.",
                count=MOST_FILES,
                size=room / 1e6,
            )
            raise TooLarge(Fault(oversized, name))
        if len({member.filename for member in files}) < len(files):
            raise InputError(Fault(_DAMAGED, name))
        files.sort(key=lambda member: member.filename)
        return {member.filename: _read(name, archive, member) for member in files}


def unpacked(name: str, content: bytes, room: float) -> list[tuple[str, bytes]]:
    """The user's own files, without what a system or a service adds."""
    files = [
        (clean_name(path)[-120:], packed)
        for path, packed in members(name, content, room).items()
        if not _CLUTTER.search(re.sub(r"^(\.{1,2}/)+", "", path)) and not is_read_me(path)
    ]
    if not files:
        raise InputError(Fault(Message("The ZIP file is empty."), name))
    return files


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
