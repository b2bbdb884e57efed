"""Uploads on disk: one ZIP file each, named by its token. All the workers share the folder.

An upload holds `manifest.json` and its files as `0`, `1`, … Its age is that of the file.
Options that are too long for an address lie beside it, as `token-digest.json`.
"""

import hashlib
import io
import json
import os
import re
import secrets
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

FORMAT = 1
ABANDONED_SECONDS = 3600
_TOKEN = re.compile(r"[0-9a-f]{32}")
_SAVED = re.compile(r"([0-9a-f]{32}|example-[a-z]+)-[0-9a-f]{32}\.json")

Files = list[tuple[str, bytes]]


@dataclass(frozen=True)
class Upload:
    task: str
    inputs: list[Files]
    """The files of each network."""
    notes: Mapping[str, list[str]] = field(default_factory=dict)
    """By language: what the edit that made it did to the options and the lists."""


class StoreFull(OSError):
    """The quota or the disk has no room. Earlier uploads are never removed to make some."""


class Store:
    def __init__(self, folder: Path, keep_seconds: float, quota_bytes: float) -> None:
        self.folder, self.keep_seconds, self.quota_bytes = folder, keep_seconds, quota_bytes

    def save(self, upload: Upload) -> str:
        token = secrets.token_hex(16)
        self._write(self.folder / f"{token}.zip", _packed(upload))
        return token

    def save_options(self, token: str, texts: dict[str, str]) -> str:
        """Return the key under which they are kept, for at least as long as their upload."""
        content = json.dumps(texts, sort_keys=True).encode()
        key = hashlib.sha256(content).hexdigest()[:32]
        if not (path := self.folder / f"{token}-{key}.json").exists():
            self._write(path, content)
        return key

    def load_options(self, token: str, key: str) -> dict[str, str] | None:
        if _SAVED.fullmatch(name := f"{token}-{key}.json"):
            with suppress(OSError, ValueError):
                return json.loads((self.folder / name).read_bytes())
        return None

    def _write(self, path: Path, packed: bytes) -> None:
        draft = self.folder / f"{secrets.token_hex(16)}.part"
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.sweep() + len(packed) > self.quota_bytes:
                raise StoreFull
            with draft.open("xb") as out:
                out.write(packed)
                out.flush()
                os.fsync(out.fileno())
            if self.sweep() > self.quota_bytes:  # another worker took the same room meanwhile
                raise StoreFull
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise StoreFull(error) from error

    def expiry(self, token: str) -> float | None:
        """When the upload will go, or None if it is not there."""
        if _TOKEN.fullmatch(token):
            with suppress(OSError):
                expires = (self.folder / f"{token}.zip").stat().st_mtime + self.keep_seconds
                if expires > time.time():
                    return expires
                self.delete(token)
        return None

    def load(self, token: str, contents: bool = True) -> Upload | None:
        if self.expiry(token) is None:
            return None
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(self.folder / f"{token}.zip") as archive:
            manifest = json.loads(archive.read("manifest.json"))
            inputs = [
                [(file["name"], archive.read(file["member"]) if contents else b"") for file in files]
                for files in manifest["inputs"]
            ]
            return Upload(manifest["task"], inputs, manifest.get("notes", {}))
        return None

    def delete(self, token: str) -> None:
        if _TOKEN.fullmatch(token):
            for path in (self.folder / f"{token}.zip", *self.folder.glob(f"{token}-*.json")):
                with suppress(OSError):
                    path.unlink()

    def sweep(self) -> int:
        """Remove what has expired or was left half written, and return the bytes that remain."""
        total = 0
        for path in self._own_files():
            with suppress(OSError):  # another worker may be sweeping too
                status = path.stat()
                if time.time() - status.st_mtime > (
                    ABANDONED_SECONDS if path.suffix == ".part" else self.keep_seconds
                ):
                    path.unlink()
                else:
                    total += status.st_size
        return total

    def _own_files(self) -> Iterator[Path]:
        return (
            path
            for path in self.folder.glob("*")
            if (path.suffix in (".zip", ".part") and _TOKEN.fullmatch(path.stem))
            or _SAVED.fullmatch(path.name)
        )


def _packed(upload: Upload) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        inputs: list[list[dict[str, str]]] = []
        for files in upload.inputs:
            inputs.append([])
            for name, content in files:
                member = str(len(archive.namelist()))
                archive.writestr(member, content)
                inputs[-1].append({"name": name, "member": member})
        manifest = {"format": FORMAT, "task": upload.task, "inputs": inputs, "notes": dict(upload.notes)}
        archive.writestr("manifest.json", json.dumps(manifest))
    return out.getvalue()
