"""RINEX uploads on disk: a folder for each, named by its token.

It holds `names.json` and the files as `0`, `1`, … All else in it is made from those, and can be made again.
Beside it, `token.result` names the job's result, and outlives the files.
"""

import json
import pickle
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from werkzeug.datastructures import FileStorage

from adjust.base.version import VERSION
from adjust.model.names import clean_name
from adjust.rinex.campaign import Campaign
from app.web.services import services

KEPT_SECONDS = 86_400
"""The raw files are large, so they stay only for a day."""


def _root() -> Path:
    return services().settings.data_dir / "rinex"


def sweep() -> int:
    """Remove the old uploads, and return the bytes that remain."""
    total = 0
    for path in _root().glob("*"):
        with suppress(OSError):  # another worker may be sweeping too
            if path.is_file():
                if not RinexJob(path.stem).result:
                    path.unlink()
            elif time.time() - min(entry.stat().st_mtime for entry in (path, *path.glob("0"))) > KEPT_SECONDS:
                shutil.rmtree(path)
            else:
                total += sum(file.stat().st_size for file in path.rglob("*"))
    return total


@dataclass(frozen=True)
class RinexJob:
    token: str

    @classmethod
    def new(cls) -> "RinexJob":
        job = cls(secrets.token_hex(16))
        job.folder.mkdir(mode=0o700, parents=True)
        job._write(job.folder / "names.json", b"[]")
        return job

    @property
    def folder(self) -> Path:
        return _root() / self.token

    @property
    def has_files(self) -> bool:
        return (self.folder / "names.json").is_file()

    @property
    def _names(self) -> list[str]:
        return json.loads((self.folder / "names.json").read_bytes())

    def add(self, files: list[FileStorage]) -> None:
        names = self._names
        for k, file in enumerate(files, len(names)):
            file.save(self.folder / str(k))
        names += [clean_name(file.filename or "")[-120:] for file in files]
        self._write(self.folder / "names.json", json.dumps(names).encode())

    def campaign(self) -> Campaign:
        """As the files give it. Each is parsed by the first request that needs it, and by no other."""
        tables, names = self.folder / "tables", self._names
        parsed, campaign = self.recall("campaign") or (0, None)
        if not campaign or campaign.folder != tables:
            parsed, campaign = 0, Campaign(tables)
        if parsed < len(names) or not names:
            tables.mkdir(exist_ok=True)
            campaign.add((names[k], (self.folder / str(k)).read_bytes()) for k in range(parsed, len(names)))
            self.keep("campaign", (len(names), campaign))
        return campaign

    def keep(self, name: str, value: object) -> None:
        self._write(self.folder / f"{name}-{VERSION}.pickle", pickle.dumps(value))

    def recall(self, name: str) -> Any:
        """What this release kept, or None. No upload can have such a name, so the pickle is our own."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads((self.folder / f"{name}-{VERSION}.pickle").read_bytes())
        return None

    @property
    def result(self) -> str | None:
        """The token of its result, while that is kept."""
        with suppress(OSError):
            token = (_root() / f"{self.token}.result").read_text()
            return token if services().store.expiry(token) else None
        return None

    def finish(self, result: str) -> None:
        self._write(_root() / f"{self.token}.result", result.encode())

    def delete(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        (_root() / f"{self.token}.result").unlink(missing_ok=True)

    def _write(self, path: Path, content: bytes) -> None:
        """Whole or not at all, since other workers read it."""
        (draft := self.folder / f"{secrets.token_hex(8)}.part").write_bytes(content)
        draft.replace(path)
