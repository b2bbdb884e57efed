"""The site's limits. Each is set by the environment variable AJUSTGNSS_<NAME>."""

import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.base.runtime import Budget, default_grids


@dataclass(frozen=True)
class Settings:
    data_dir: Path = field(default_factory=lambda: Path.home() / ".ajustgnss" / "uploads")
    max_upload_mb: float = 20
    max_stations: float = 25_000
    max_memory_mb: float = 1000
    max_gigaflop: float = 500
    max_seconds: float = 120
    keep_days: float = 7
    quota_mb: float = 200
    rate_per_minute: float = 300
    proxies: float = 0
    max_unpacked_mb: float = 80
    rinex: float = 0
    max_rinex_mb: float = 1000
    grids_dir: Path = field(default_factory=default_grids)

    @classmethod
    def from_environment(cls) -> "Settings":
        given: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"AJUSTGNSS_{setting.name.upper()}"
            if text := os.environ.get(variable, "").strip():
                given[setting.name] = (
                    Path(text).expanduser().resolve() if setting.type is Path else _number(variable, text)
                )
        return cls(**given)

    def budget(self) -> Budget:
        return Budget(
            stations=self.max_stations,
            memory=1e6 * self.max_memory_mb,
            operations=1e9 * self.max_gigaflop,
            seconds=self.max_seconds,
            unpacked=1e6 * self.max_unpacked_mb,
            grids=self.grids_dir,
            opens_paths=False,
        )


def _number(variable: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e9:
        raise InputError(
            Message("The variable {name} must be a number, not “{value}”.", name=variable, value=text)
        )
    return value
