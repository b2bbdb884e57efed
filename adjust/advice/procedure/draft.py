"""The steps that the procedure has taken, and the options that they add up to."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from adjust.advice.examination import Examination, examine
from adjust.advice.findings import HARMLESS, OF_WEIGHTS, Changes, Finding, applied, changed
from adjust.base.errors import InputError, TooLarge, unless_refused
from adjust.base.messages import Message, Sentences
from adjust.fitting.fit import Fit, without_errors
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options, field_of
from adjust.quality.control import twins_of


class Step(NamedTuple):
    message: Message
    changes: Changes
    """Empty for a step that only looked."""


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
    weighed_at: int = 0
    """Where the steps begin that give the weights and tie to the control."""
    undone: tuple[int, ...] = ()
    """The numbers, from 1, of the steps that the user has taken back."""
    _last_fit: Fit | None = None
    _last_look: Examination | None = None

    @property
    def options(self) -> Options:
        """The explicit options that give the same result."""
        total: Changes = {}
        for changes in self._changes_in_force():
            for name, value in changes.items():
                total[name] = (*total.get(name, ()), *value) if isinstance(value, tuple) else value
        return applied(self.given, total)

    def _changes_in_force(self) -> list[Changes]:
        return [{} if number in self.undone else step.changes for number, step in enumerate(self.steps, 1)]

    def undo(self, numbers: tuple[int, ...]) -> None:
        if idle := [n for n in numbers if not (0 < n <= len(self.steps) and self.steps[n - 1].changes)]:
            raise InputError(
                Message(
                    "{field} names steps that changed nothing, or were not taken: {numbers}.",
                    field=field_of("undo"),
                    numbers=idle,
                )
            )
        self.undone = numbers

    def listed(self) -> list[Message]:
        """What each step says, for a reader who cannot see that it is struck out."""
        return [
            Message("Undone, and so not applied: {step}", step=step.message)
            if number in self.undone
            else step.message
            for number, step in enumerate(self.steps, 1)
        ]

    def texts(self) -> list[dict[str, str]]:
        """For each step, the options to set on top of those before it."""
        options, texts = self.given, []
        for changes in self._changes_in_force():
            texts.append(changed(options, changes))
            options = applied(options, changes)
        return texts

    def note(self, message: Message) -> None:
        self.steps.append(Step(message, {}))

    def close(self, findings: list[Finding]) -> None:
        """End with what the result still has wrong, so that the last step and the diagnosis agree."""
        if faults := [found for found in findings if found.cause not in (*HARMLESS, *OF_WEIGHTS)]:
            more = Message("The diagnosis lists the rest.") if len(faults) > 1 else None
            self._stop(Sentences(faults[0].message, more))

    def _stop(self, reason: Message) -> None:
        self.note(Sentences(Message("Stopped, since this is for you to settle:"), reason))

    @contextmanager
    def retreating(self) -> Iterator[None]:
        """If the steps lead to options that cannot be adjusted, take back the last ones until they can."""
        try:
            yield
        except TooLarge:
            raise
        except InputError as error:  # as when a scale that the user wants estimated no longer can be
            while self.steps and not unless_refused(self.fit):
                self.steps.pop()
            self._stop(error.faults[0].message)

    def allows(self, changes: Changes) -> bool:
        """Whether the network would still hold together, and to its datum."""
        return bool(unless_refused(lambda: select(self.network, applied(self.options, changes))))

    def fit(self) -> Fit:
        """In the order of the names, so that the order of the rows can decide nothing."""
        options = self.options
        if not self._last_fit or self._last_fit.options != options:
            self._last_fit = fit_scaled(select(self.network, options, by_name=True), options)
        return self._last_fit

    def mended_fit(self, examination: Examination) -> Fit:
        """The same, without the errors that this look at the same baselines found in them."""
        if not examination.baseline_errors.any():
            return self.fit()
        selection = select(self.network, self.options, by_name=True)
        return fit_scaled(without_errors(selection, examination.baseline_errors), self.options)

    def examine(self) -> Examination:
        if not self._last_look or self._last_look.fit.options != self.options:
            fit = self.fit()
            if self.options.scale != self.given.scale:
                fit = replace(fit, weights_estimated=True)
            self._last_look = examine(fit, twins_of(fit), thorough=True)
        return self._last_look

    def dear_look(self) -> Examination | None:
        """The look at its result, if that is of a network so large that nobody should make it twice."""
        return self.examine() if self._last_look and not self._last_look.verdict.whole else None
