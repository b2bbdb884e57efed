"""For a large network, do on another core the slow work that nothing else is waiting for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from adjust.base.meanwhile import meanwhile
from adjust.core.solution import Solution
from adjust.fitting.fit import Fit
from adjust.fitting.selection import Selection
from adjust.fitting.weighting import Scale
from adjust.model.options import Options
from adjust.quality.closures import Loops, loops_of
from adjust.quality.control import twin_of

WORTH_IT = range(50_000, 1_000_000)
"""Baselines. With fewer there is little to gain. With more, two factors at once need much memory."""


class HeadStart(NamedTuple):
    """Each gives its result, or None if it is still to be worked out."""

    loops: Callable[[], Loops | None]
    twin: Callable[[], Solution | None]


@contextmanager
def head_start(selection: Selection, options: Options) -> Iterator[HeadStart]:
    large = len(selection.used) in WORTH_IT and not selection.outline
    as_given = not options.snoop and not isinstance(
        options.scale, str
    )  # else the twin's weights are not known yet

    def twin() -> Solution | None:
        scale = Scale(float(options.scale), options.scale_vertical or float(options.scale))
        fit = twin_of(selection, options, scale)
        return fit.solution if fit else None

    with (
        meanwhile(twin, large and as_given) as solved,
        meanwhile(lambda: loops_of(selection), large) as loops,
    ):
        yield HeadStart(loops, solved)


@contextmanager
def estimating_condition(fit: Fit) -> Iterator[None]:
    with meanwhile(lambda: fit.solution.condition, len(fit.selection.used) in WORTH_IT) as estimate:
        yield
        if (found := estimate()) is not None:
            fit.solution.condition = found
