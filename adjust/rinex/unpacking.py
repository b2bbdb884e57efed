"""Open compressed and Hatanaka files in Python. RTKLIB would hand their names to a shell."""

import bz2
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

from adjust.base.errors import Fault, InputError, TooLarge
from adjust.base.messages import Message
from adjust.readers import archive
from adjust.rinex.engine import NO_EXTRA

LARGEST_FILE = 1e9
"""Bytes, unpacked. A day at one second is about 600 MB."""
HATANAKA_GROWTH = 6
"""A compact file grows by up to this much."""


def unpacked(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """The files in a ZIP, or the one file that this is, still packed each in its own way."""
    if archive.kind_of(name, content) == "zip":
        yield from archive.unpacked(name, content, LARGEST_FILE)
    else:
        yield name, content


def plain(name: str, content: bytes) -> bytes:
    try:
        content = _inflated(name, content).removeprefix(b"\xef\xbb\xbf")
        if "RINEX VERS".encode("utf-16-le") in content[:200]:  # as PowerShell's > writes it
            content = content.decode("utf-16", "replace").encode()
        if b"COMPACT RINEX" in content[:80]:
            _require_size(name, HATANAKA_GROWTH * len(content))
            import hatanaka

            with warnings.catch_warnings(action="ignore"):
                content = hatanaka.crx2rnx(content)
    except InputError:
        raise
    except ImportError:
        raise InputError(Fault(NO_EXTRA, name)) from None
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error):
        cut = Message("The compressed file is cut short or damaged. Copy it from the receiver again.")
        raise InputError(Fault(cut, name)) from None
    return content


def _inflated(name: str, content: bytes) -> bytes:
    if content.startswith((b"\x1f\x8b", b"BZh")):
        opener = gzip.open if content[0] == 0x1F else bz2.open
        with opener(io.BytesIO(content)) as stream, _Limited(name) as out:
            while piece := stream.read(2**22):
                out.write(piece)
            return out.getvalue()
    if content.startswith(b"\x1f\x9d"):
        import ncompress

        with _Limited(name) as out:
            ncompress.decompress(io.BytesIO(content), out)
            return out.getvalue()
    return content


class _Limited(io.BytesIO):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._file = name

    def write(self, piece: Any) -> int:
        _require_size(self._file, self.tell() + len(piece))
        return super().write(piece)


def _require_size(name: str, size: float) -> None:
    if size > LARGEST_FILE:
        oversized = Message(
            "The file unpacks to more than {size:.0f} MB. Convert it again with a longer interval.",
            size=LARGEST_FILE / 1e6,
        )
        raise TooLarge(Fault(oversized, name))
