"""Turn a file's bytes into text with plain line ends."""

import codecs

from adjust.base.errors import Fault, TooLarge
from adjust.base.messages import Message
from adjust.base.runtime import budget
from adjust.readers import foreign
from adjust.readers.batch import Batch, NoData

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BYTES_A_LINE, BYTES_A_CELL = 150, 60
"""What Python needs to hold them."""
SHARE_OF_MEMORY = 0.4
"""Of the solver's allowance: by default, room for a 20 MB sheet of baselines."""


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ajustgnss-windows", _as_windows)


def as_utf8_or_windows(content: bytes) -> str:
    """Byte by byte, as a file edited on two systems holds both."""
    return content.decode("utf-8", "ajustgnss-windows")


def decode(batch: Batch, content: bytes, encoding: str | None) -> str:
    foreign.refuse_foreign(batch.file, content[: foreign.REACH].decode("latin-1"), foreign.BINARY)
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:400]
    if not marked and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    name = marked or encoding or "utf-8"
    try:
        if not marked and codecs.lookup(name) and _is_utf8(content):
            name = "utf-8"
        text = content.decode(name)
    except (LookupError, ValueError):
        if name != "utf-8":
            wrong = Message(
                "The file is not text in the encoding “{name}”. Save it again as CSV UTF-8.", name=name
            )
            raise batch.refusal(0, wrong) from None
        name, text = "windows-1252", as_utf8_or_windows(content)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        empty = Message("The file is empty. Start from the example sheet or the blank template.")
        raise NoData(Fault(empty, batch.file))
    if text.endswith("\n\n"):
        text = text.rstrip("\n") + "\n"
    foreign.refuse_foreign(batch.file, text, foreign.TEXT)
    _require_room(batch, text)
    sample = text[:2000]
    if sum(letter < " " and letter not in "\n\t" for letter in sample) > max(8, len(sample) / 25):
        raise batch.refusal(0, Message("The file is not text. Save the baselines as CSV or XLSX."))
    batch.notes.append(Message("encoding {name}", name=name.upper()))
    return text.replace("\0", "")


def _is_utf8(content: bytes) -> bool:
    """Text in another encoding is hardly ever valid UTF-8, so a stated encoding is for the other files."""
    try:
        content.decode("utf-8")
    except ValueError:
        return False
    return b"\0" not in content


def _require_room(batch: Batch, text: str) -> None:
    """A small file of very short lines, or of separators alone, takes a hundred times its size."""
    allowed = SHARE_OF_MEMORY * budget().memory
    if BYTES_A_LINE * len(text) > allowed:
        lines, cells = text.count("\n"), max(map(text.count, ",;\t|"))
        if BYTES_A_LINE * lines + BYTES_A_CELL * cells > allowed:
            crowded = Message(
                "The file has too many rows or cells to read here (rows: {count}). Remove the empty ones, or "
                "run it with the ajustgnss command on your own computer.",
                count=lines,
            )
            raise TooLarge(Fault(crowded, batch.file))
