"""Turn a file's bytes into text with plain line ends."""

import codecs

from adjust.base.messages import Message
from adjust.readers.batch import Batch

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"%PDF": "PDF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"\x1f\x8b": "gzip",
    b"Rar!": "RAR",
    b"{\\rtf": "RTF",
}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ajustgnss-windows", _as_windows)


def decode(batch: Batch, content: bytes, encoding: str | None) -> str:
    _refuse_other_kinds(batch, content)
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:400]
    if not marked and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    name = marked or encoding or "utf-8"
    try:
        text = content.decode(name)
    except (LookupError, ValueError):
        if name != "utf-8":
            wrong = Message(
                "The file is not text in the encoding “{name}”. Save it again as CSV UTF-8.", name=name
            )
            raise batch.refusal(0, wrong) from None
        # Byte by byte, as a file edited on two systems holds both.
        name, text = "windows-1252", content.decode("utf-8", "ajustgnss-windows")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise batch.refusal(
            0, Message("The file is empty. Start from the example sheet or the blank template.")
        )
    sample = text[:2000]
    if sum(letter < " " and letter not in "\n\t" for letter in sample) > max(8, len(sample) / 25):
        raise batch.refusal(0, Message("The file is not text. Save the baselines as CSV or XLSX."))
    batch.notes.append(Message("encoding {name}", name=name.upper()))
    return text.replace("\0", "")


def _refuse_other_kinds(batch: Batch, content: bytes) -> None:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        old = Message(
            "This is an old or password-protected Office file. Save it as XLSX or CSV, with no password."
        )
        raise batch.refusal(0, old)
    if b"RINEX VERSION / TYPE" in content[:200] or b"CRINEX VERS" in content[:200]:
        raw = Message("This is a RINEX file. Process it into baselines first, with RTKLIB for example.")
        raise batch.refusal(0, raw)
    for start, kind in _FOREIGN.items():
        if content.startswith(start):
            raise batch.refusal(
                0, Message("This is a {kind} file. Save the baselines as CSV or XLSX.", kind=kind)
            )
