"""One self-erasing line of progress, on a terminal, for work that turns out to be long."""

import sys
import time

import click

from adjust.base.messages import Message

QUIET_SECONDS, REFRESH_SECONDS, BAR = 0.5, 0.1, 24


class ProgressLine:
    def __init__(self, lang: str) -> None:
        self._lang, self._width = lang, 0
        self._due = time.monotonic() + QUIET_SECONDS if sys.stderr.isatty() else float("inf")

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            click.echo("\r" + " " * self._width + "\r", err=True, nl=False)

    def show(self, stage: Message, fraction: float) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + REFRESH_SECONDS
        line = f"[{'#' * round(BAR * fraction):-<{BAR}}] {fraction:4.0%}  {stage.text(self._lang)}"
        self._width = max(self._width, len(line))
        click.echo("\r" + line.ljust(self._width), err=True, nl=False)
