"""A hypothesis in the user's terms: the numbers and names that stay the same from one fit to the next."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.advice.findings import Changes
from adjust.advice.measurements.hypotheses import AXES_OF, OF_EVERY_DISTANCE
from adjust.advice.measurements.search import Tested
from adjust.base.arrays import Array, lengths
from adjust.core.terrestrial import SHORTEST_SIGHT, is_angular
from adjust.fitting.fit import Fit
from adjust.model.measurements import Measurements
from adjust.model.network import Network


class Slip(NamedTuple):
    kind: str
    """One of the hypotheses' kinds, or `level_sign`."""
    measurements: list[int]
    baselines: list[int]
    station: str
    """The mark that it is at, if any."""
    error: float
    """In the unit of its measurement, in metres, or as a share of every distance. See `Tested`."""
    metres: float
    """What it amounts to on the ground."""
    other_mark: str = ""
    """The one that a sight would fit instead."""

    @property
    def leaving_out(self) -> Changes:
        """The options that take it out of the adjustment."""
        if self.kind == "control":
            return {"check": (self.station,)}
        if self.baselines:
            return {"exclude": tuple(self.baselines)}
        return {"exclude_measurements": tuple(self.measurements)}


class Suspicion(NamedTuple):
    slips: list[Slip]
    """The likeliest first. If there is one, the data single it out."""
    chance: float
    in_sigmas: float


def slip_of(fit: Fit, tested: Tested) -> Slip:
    selection, (kind, subject, rows, _) = fit.selection, tested.hypothesis
    first_row, measured = 3 * len(fit.observations), selection.measured
    own = rows[rows >= first_row] - first_row
    measurements = (selection.used_measurements[own] + 1).tolist()
    baselines = (selection.used[np.unique(rows[rows < first_row] // 3)] + 1).tolist()
    error = float(tested.error[0] if len(tested.error) == 1 else lengths(tested.error))
    if kind == "control":
        return Slip(kind, [], [], selection.names[subject], error, abs(error))
    if kind == "measurement":
        (metres,) = in_metres(fit, measured.subset(own), tested.error)
        return Slip("level_sign" if tested.is_sign else kind, measurements, [], "", error, float(metres))
    station = "" if kind in ("baseline", "leg", *OF_EVERY_DISTANCE) else selection.names[subject]
    reach = float(measured.value[own].max()) if kind == "scale" else 1.0
    return Slip(kind, measurements, baselines, station, error, abs(error) * reach)


def is_needed(fit: Fit, control: Slip) -> bool:
    """Whether it is one of the two known positions that orient measurements with no baseline."""
    selection = fit.selection
    station = selection.place[selection.network.index[control.station]]
    if station < 0:  # only a corrected name brought it in
        return False
    is_own = selection.part == selection.part[station]
    placing = selection.tied_axes[:, 0] & is_own
    return bool(placing[station] and placing.sum() <= 2 and not is_own[selection.start].any())


def without_slip(fit: Fit, tested: Tested) -> Network:
    """The fit's own network, corrected for a height, the control, or an error in every distance."""
    selection, network = fit.selection, fit.selection.network
    (kind, subject, rows, pattern), error = tested.hypothesis, tested.error
    if kind == "antenna":
        vectors = network.baselines.vectors.copy()
        vectors[selection.used[rows[::3] // 3]] -= (pattern @ error).reshape(-1, 3)
        return replace(network, baselines=replace(network.baselines, vectors=vectors))
    if kind == "control":
        row = selection.known_row[subject]
        xyz, geodetic = network.known.xyz.copy(), network.known.geodetic.copy()
        xyz[row] = selection.known_xyz[subject] - fit.rotations[subject][AXES_OF[len(error)]].T @ error
        geodetic[row] = np.nan
        return replace(network, known=replace(network.known, xyz=xyz, geodetic=geodetic))
    column, change = ("value", -pattern @ error) if kind in OF_EVERY_DISTANCE else (kind, error)
    values = getattr(network.measurements, column).copy()
    values[selection.used_measurements[rows - 3 * len(fit.observations)]] += change
    return replace(network, measurements=replace(network.measurements, **{column: values}))


def in_metres(fit: Fit, measured: Measurements, errors: Array) -> Array:
    """The sizes of errors in these measurements. That of an angle is how far it moves its target."""
    reach = lengths(fit.xyz[measured.end] - fit.xyz[measured.start])
    return np.abs(errors) * np.where(is_angular(measured.kind), np.maximum(reach, SHORTEST_SIGHT), 1)
