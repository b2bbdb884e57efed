"""Estimate how far off the control is beyond what it states, with height apart from plan."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Index
from adjust.core.weights import set_up_error
from adjust.fitting import components
from adjust.fitting.components import Belief, Effect, Logs
from adjust.fitting.corrections import once_corrected
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import select

UPWARD_RATIO, UPWARD_SPREAD = 1.2, 1.3
"""What height adds to the variance in each axis, over that variance; and the spread of its logarithm."""
LARGEST = 100.0
"""Metres, within what the options accept."""


class ControlError(NamedTuple):
    """Sigmas in metres. Height is never the smaller."""

    plan: float
    height: float

    @property
    def upward(self) -> float:
        return math.sqrt(max(self.height**2 - self.plan**2, 0.0))


def loosening(fit: Fit, stations: Index, error: ControlError) -> dict[str, Any]:
    """The options that add this error to these control stations."""
    options = fit.options
    own = np.isfinite(fit.selection.network.known.covariances[fit.selection.known_row[stations], 0, 0])
    changes = {}
    if options.control_sigma is None and not own.all():
        changes["control_sigma"] = max(error.plan, 1e-6)
    if options.control_sigma is not None or own.any():
        changes["control_error_mm"] = math.hypot(options.control_error_mm, 1e3 * error.plan)
    if error.upward:
        changes["control_height_error_mm"] = math.hypot(options.control_height_error_mm, 1e3 * error.upward)
    return changes


def estimate_control_error(tied: Fit, rough: float) -> ControlError:
    """The baselines must have their true weights. `rough` is a first guess of the sigma in each axis."""

    def error_of(logs: Logs) -> ControlError:
        each, upward = (min(math.exp(logs.get(name, -math.inf)), LARGEST**2) for name in ("each", "up"))
        return ControlError(math.sqrt(each), math.sqrt(each + upward))

    def fitted(logs: Logs) -> Fit:
        options = replace(
            once_corrected(tied.options), **loosening(tied, tied.selection.control, error_of(logs))
        )
        return fit_network(
            select(tied.selection.network, options, by_name=tied.selection.by_name), options, tied.scale
        )

    def effects(fit: Fit, logs: Logs) -> dict[str, Effect]:
        error = error_of(logs)
        is_control = (np.arange(len(fit.observations)) >= len(fit.selection.used))[:, None, None]
        blocks = {"each": error.plan**2 * np.eye(3)}
        if tied.is_located:
            blocks["up"] = set_up_error(fit.observation_rotations, 0.0, 1e3 * error.upward)
        return {name: components.in_each_observation(fit, is_control * b) for name, b in blocks.items()}

    start, beliefs = {"each": 2 * math.log(rough)}, []
    if tied.is_located:
        start["up"] = start["each"]
        beliefs.append(Belief({"up": 1, "each": -1}, math.log(UPWARD_RATIO), UPWARD_SPREAD))
    return error_of(components.most_probable(start, beliefs, fitted, effects))
