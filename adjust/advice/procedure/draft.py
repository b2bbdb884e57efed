"""The steps that the procedure has taken, and the options that they add up to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from adjust.advice.examination import Examination, examine
from adjust.advice.findings import Changes, Finding, changed
from adjust.base.errors import InputError, TooLarge
from adjust.base.messages import Message, Sentences
from adjust.fitting.fit import Fit
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.quality.control import twins_of


class Step(NamedTuple):
    message: Message
    changes: Changes
    """Empty for a step that only looked."""


def applied(options: Options, changes: Changes) -> Options:
    return replace(options, **changed(options, changes))  # type: ignore[arg-type]


@dataclass
class Procedure:
    network: Network
    given: Options
    """The user's own options, with `auto` off."""
    steps: list[Step] = field(default_factory=list)
    unsettled: list[Finding] = field(default_factory=list)
    """The faults that it found and could not mend. They stay listed, whatever its later steps hide."""
    doubts: list[Finding] = field(default_factory=list)
    """And what stood out without being proven."""

    @property
    def options(self) -> Options:
        """The explicit options that give the same result."""
        return self.without(None)

    def without(self, undone: int | None) -> Options:
        """The same with one step undone."""
        total: Changes = {}
        for step in (step for k, step in enumerate(self.steps) if k != undone):
            for name, value in step.changes.items():
                total[name] = (*total.get(name, ()), *value) if isinstance(value, tuple) else value
        return applied(self.given, total)

    def texts(self) -> list[dict[str, str]]:
        """For each step, the options to set on top of those before it."""
        options, texts = self.given, []
        for step in self.steps:
            texts.append(changed(options, step.changes))
            options = applied(options, step.changes)
        return texts

    def note(self, message: Message) -> None:
        self.steps.append(Step(message, {}))

    def stop(self, reasons: list[Message]) -> None:
        stopped = Message("Stopped, since this is for you to settle:")
        more = Message("There are {count} more such cases.", count=len(reasons) - 1)
        self.note(Sentences(stopped, reasons[0], more if len(reasons) > 1 else None))

    def retreat(self) -> None:
        """Take back the last steps until the network can be adjusted again."""
        while self.steps and not _succeeds(self.fit):
            self.steps.pop()

    def allows(self, changes: Changes) -> bool:
        """Whether the network would still hold together, and to its datum."""
        return _succeeds(lambda: select(self.network, applied(self.options, changes)))

    def fit(self) -> Fit:
        options = self.options
        return fit_scaled(select(self.network, options), options)

    def examine(self) -> Examination:
        fit = self.fit()
        return examine(fit, twins_of(fit), thorough=True)


def _succeeds(work: Callable[[], object]) -> bool:
    try:
        work()
    except TooLarge:
        raise
    except InputError:
        return False
    return True
