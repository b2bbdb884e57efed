"""Which control to hold, and how: the same network under each choice."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from adjust.analysis.pipeline import analyse
from adjust.base.arrays import Array, lengths, times
from adjust.base.errors import InputError, TooLarge
from adjust.base.messages import Message, Notice, about
from adjust.base.runtime import progress, require_time
from adjust.fitting.alone import for_a_study
from adjust.fitting.fit import Fit
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import DATUMS, Options, field_of
from adjust.quality.global_test import global_test

EVERY_SUBSET_UP_TO = 5
ASSUMED_CONTROL_SIGMA = 0.01
METHODS = ("fixed", "minimal", "weighted", "reproducing", "free", "helmert")
_SCALE_ESTIMATED = Message(
    "The scale of the sigmas was estimated on the free network, and kept for every choice. So with one "
    "control station, or none, the global test passes by construction and proves nothing."
)


@dataclass(frozen=True)
class Outcome:
    dof: int
    variance_factor: float
    verdict: str
    mean_precision: float

    @classmethod
    def of(cls, fit: Fit) -> "Outcome":
        return cls(
            fit.dof,
            fit.variance_factor,
            global_test(fit.chi2, fit.dof, fit.options.alpha).verdict,
            fit.mean_precision,
        )


@dataclass(frozen=True)
class Choice:
    control: list[str]
    left_out: list[str]
    outcome: Outcome
    discrepancy_enu: Array
    accuracy: float
    """The root mean square of the 3-D discrepancies at the stations left out."""


@dataclass(frozen=True)
class Method:
    datum: str
    outcome: Outcome
    difference: Array
    """(stations, 3) geocentric, from the fixed adjustment."""
    spread: Array | None
    """(stations, 3) geocentric: what displacing the control station does."""


class ControlStudy:
    def __init__(self, network: Network, options: Options) -> None:
        network = for_a_study(network)
        self.network, self.options = network, options
        self.notices: list[Notice] = []
        free = select(network, replace(options, datum="free"))
        known = [*free.named(free.control), *free.named(free.role == "check")]
        if len(known) < 2:
            raise InputError(
                Message("A study of the control needs at least two known stations in the network.")
            )
        scale = fit_scaled(free, options).scale  # estimated free, so that no choice of control can hide in it
        datum = options.datum if options.datum in ("fixed", "weighted", "reproducing") else "given"
        base = replace(
            options, datum=datum, control=tuple(known), check=(), snoop=False, crs=None, auto=False
        )
        self._base = replace(base, scale=scale.horizontal, scale_vertical=scale.vertical)
        self.analysis = analyse(network, self._base)
        self.names, self.rotations = self.analysis.selection.names, self.analysis.fit.rotations
        self.notices += [notice for notice in self.analysis.notices if notice.code != "closure_tolerance"]
        if isinstance(options.scale, str):
            self.notices.append(Notice("scale_estimated", _SCALE_ESTIMATED))

        sizes = range(len(known), 0 if len(known) <= EVERY_SUBSET_UP_TO else len(known) - 2, -1)
        subsets = [subset for size in sizes for subset in list(combinations(known, size))[::-1]]
        self.choices: list[Choice] = []
        for done, subset in enumerate(subsets):
            progress(Message("Comparing choices of control"), done / len(subsets))
            left_out = [name for name in known if name not in subset]
            label = Message("Without {names}", names=left_out)
            if fit := self._attempt(
                network, replace(self._base, control=subset, check=tuple(left_out)), label
            ):
                self.choices.append(_choice(fit, list(subset), left_out))
        self.methods = self._methods()

    def _attempt(self, network: Network, options: Options, label: Message) -> Fit | None:
        try:
            return fit_scaled(select(network, options), options)
        except TooLarge:
            raise
        except InputError as error:
            require_time()
            why = about(label, error.faults[0].message)
            self.notices.append(Notice("not_possible", why))
            return None

    def _methods(self) -> list[Method]:
        options, selection = self._base, self.analysis.selection
        lacking = np.isnan(self.network.known.covariances[selection.known_row[selection.control], 0, 0])
        if options.control_sigma is None and lacking.any():
            options = replace(options, control_sigma=ASSUMED_CONTROL_SIGMA)
            assumed = Message(
                "For the weighted methods, control with no sigmas was given {sigma:.0f} mm. Change that "
                "in {field}.",
                field=field_of("control_sigma"),
                sigma=1e3 * ASSUMED_CONTROL_SIGMA,
            )
            self.notices.append(Notice("assumed_control_sigma", assumed))
        displaced = self._displaced()
        methods, reference = [], None
        for datum in METHODS:
            chosen = replace(options, datum=datum)
            if fit := self._attempt(self.network, chosen, DATUMS[datum]):
                reference = fit.xyz if reference is None else reference
                moved = displaced and self._attempt(displaced, chosen, DATUMS[datum])
                methods.append(
                    Method(
                        datum, Outcome.of(fit), fit.xyz - reference, moved.xyz - fit.xyz if moved else None
                    )
                )
        return methods

    def _displaced(self) -> Network | None:
        if not self.options.displace:
            return None
        name, *local = self.options.displace
        selection, known = self.analysis.selection, self.analysis.selection.network.known
        station = selection.stations_named([name])[0]
        if station not in selection.control or not np.isfinite(self.rotations[station]).all():
            raise InputError(Message("“{name}” is not a control station on the Earth's surface.", name=name))
        xyz, geodetic, row = known.xyz.copy(), known.geodetic.copy(), selection.known_row[station]
        xyz[row], geodetic[row] = (
            selection.known_xyz[station] + np.array(local) @ self.rotations[station],
            np.nan,
        )
        return replace(self.network, known=replace(known, xyz=xyz, geodetic=geodetic))

    def local(self, vectors: Array) -> Array:
        return times(self.rotations, vectors)


def _choice(fit: Fit, control: list[str], left_out: list[str]) -> Choice:
    if not left_out:
        return Choice(control, left_out, Outcome.of(fit), np.empty((0, 3)), np.nan)
    xyz, enu = fit.discrepancies(fit.selection.stations_named(left_out))
    return Choice(control, left_out, Outcome.of(fit), enu, float(np.sqrt((lengths(xyz) ** 2).mean())))
