"""Estimate what the baselines' errors are really like, as options that weight them so.

A baseline's covariance is taken to have three parts:
- what its processor states, times a factor for its group and another for height;
- a floor that is the same for all, since much of the difference between stated sigmas is chance;
- the errors of its two set-ups, which it shares with the other baselines that use them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, lengths, rotated, times
from adjust.core.weights import set_up_error
from adjust.fitting import components
from adjust.fitting.components import Belief, Effect, Logs
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.weighting import Scale
from adjust.model.option_values import GroupScale

# A spread is the standard deviation of the log of a variance: 1.4 means a sigma within a factor of two.
HEIGHT_RATIO, HEIGHT_SPREAD = 2.5, 0.7
"""True height sigma over true plan sigma."""
FLOOR_RATIO, FLOOR_SPREAD = 0.6, 1.2
"""The floor's variance over that of the stated part, in a typical baseline."""
SET_UP_RATIO, SET_UP_SPREAD = 1.0, 1.2
"""The same for its two set-ups."""
SAME_DATA_RATIO, SAME_DATA_SPREAD = 4.0, 1.8
"""And where every pair of a session was processed, so that the baselines come from the same data."""
SHAPE_SPREAD = 0.7
"""How far the floor and the set-ups may differ from the stated part in their ratio of height to plan."""
LEVEL_SPREAD = 1.2
"""Of a group's true variance, about what is usual for its length and its stated sigmas."""
LEAST_OPTIMISM = 1.5
"""Even the sigmas of an RTK receiver, which are the most honest, are about this many times too small."""
LARGE_DOF, FIRST_SHARE = 3000, 0.05
"""A network this large can show that a part is absent, and a variance grows in fewer passes than it dies.
So there each part starts at this share of what is expected."""
LARGEST_MM = 1e4
"""Within what the options accept, however wild the residuals."""


@dataclass(frozen=True)
class NoiseModel:
    """Which parts are to be estimated, on top of the weights of `fit`."""

    fit: Fit
    groups: list[str]
    """Those that have a factor of their own."""
    group: Index
    """Each used baseline's position among them. The rest come after the last."""
    level: bool
    vertical: bool
    floor: bool
    set_ups: bool
    same_data: bool = False

    @cached_property
    def _kinds(self) -> list[int]:
        return np.unique(self.group).tolist()

    def estimate(self, usual_noise: Callable[[float], float]) -> Fit:
        """`usual_noise` gives the true sigma in plan that is usual for a length."""
        plan, height = local_variances(self.fit)
        stated = {k: float(np.log(plan[self.group == k]).mean()) for k in self._kinds}
        start, beliefs = self._levels(stated, usual_noise)
        best = min(stated, key=lambda k: stated[k] + start.get(f"level {k}", 0.0))
        usual_ratio, stated_ratio = 2 * math.log(HEIGHT_RATIO), float(np.log(height / plan).mean())
        if self.vertical:
            start["vertical"] = 0.0
            beliefs.append(Belief({"vertical": 1}, usual_ratio - stated_ratio, HEIGHT_SPREAD))
        parts = {"floor": (FLOOR_RATIO, FLOOR_SPREAD)} if self.floor else {}
        if self.set_ups:
            parts["set-up"] = (
                (SAME_DATA_RATIO, SAME_DATA_SPREAD) if self.same_data else (SET_UP_RATIO, SET_UP_SPREAD)
            )
        at_first = FIRST_SHARE if self.fit.dof > LARGE_DOF else 1.0
        share = -math.log(1 + at_first * sum(ratio for ratio, _ in parts.values()))
        start |= {name: value + share for name, value in start.items() if name.startswith("level")}
        for part, (ratio, spread) in parts.items():
            at_one_end = stated[best] + math.log(ratio / 2)
            start[part] = at_one_end + math.log(at_first) + start.get(f"level {best}", 0.0)
            beliefs.append(Belief({part: 1, f"level {best}": -1}, at_one_end, spread))
            if self.fit.is_located:
                shape = stated_ratio if self.vertical else usual_ratio
                start[f"{part} up"] = start[part] + shape
                beliefs.append(Belief({f"{part} up": 1, part: -1, "vertical": -1}, shape, SHAPE_SPREAD))
        return self._fitted(
            components.most_probable(start, beliefs, self._fitted, lambda fit, _: self._effects(fit))
        )

    def _levels(
        self, stated: dict[int, float], usual_noise: Callable[[float], float]
    ) -> tuple[Logs, list[Belief]]:
        """One group is measured by all the residuals. One of several may have few of its own, or none."""
        fit = self.fit
        if not self.level:
            return {}, []
        if len(stated) == 1:
            return {f"level {k}": math.log(fit.variance_factor) for k in stated}, []
        length = lengths(fit.observations.vectors[: len(self.group)])
        start, beliefs = {}, []
        others = math.log(1 + FLOOR_RATIO * self.floor + SET_UP_RATIO * self.set_ups)
        for k, variance in stated.items():
            usual = 2 * math.log(usual_noise(float(np.median(length[self.group == k]))))
            start[f"level {k}"] = max(usual - variance, 2 * math.log(LEAST_OPTIMISM))
            beliefs.append(Belief({f"level {k}": 1}, start[f"level {k}"] - others / 2, LEVEL_SPREAD))
        return start, beliefs

    def _fitted(self, logs: Logs) -> Fit:
        options, scale = self.fit.options, self.fit.scale
        levels = {k: math.exp(logs.get(f"level {k}", 0.0)) for k in self._kinds}
        common = levels.get(len(self.groups), min(levels.values()))  # so that the best group reads 1
        if self.groups:
            factors = tuple(GroupScale(name, levels[k] / common) for k, name in enumerate(self.groups))
            options = replace(options, group_scale=factors)
        millimetres = {name: min(1e3 * math.exp(value / 2), LARGEST_MM) for name, value in logs.items()}
        if self.floor:
            options = replace(options, centring_mm=millimetres["floor"], height_mm=millimetres["floor up"])
        if self.set_ups:
            plan = millimetres["set-up"]
            options = replace(options, set_up_mm=plan, set_up_height_mm=millimetres.get("set-up up", plan))
        vertical = math.exp(logs.get("vertical", 0.0))
        return fit_network(
            self.fit.selection, options, Scale(common * scale.horizontal, common * vertical * scale.vertical)
        )

    def _effects(self, fit: Fit) -> dict[str, Effect]:
        options, shared, used = fit.options, fit.observations.shared, len(self.group)
        axes = (
            self.fit.rotations
            if self.fit.is_located
            else np.broadcast_to(np.eye(3), (len(fit.stations), 3, 3))
        )
        everywhere = np.ones((2, used), bool)
        unshared = np.array([shared.start[:used], shared.end[:used]]) < 0 if shared else everywhere
        sizes = {
            "floor": (options.centring_mm, 0.0, everywhere),
            "floor up": (0.0, options.height_mm, everywhere),
            "set-up": (options.set_up_mm, 0.0 if self.fit.is_located else options.set_up_mm, unshared),
            "set-up up": (0.0, options.set_up_height_mm if self.fit.is_located else 0.0, unshared),
        }
        effects, added = {}, np.zeros((len(fit.observations), 3, 3))
        for name, (plan, height, at_ends) in sizes.items():
            if plan or height:
                at_stations, blocks = set_up_error(axes, plan, height), np.zeros(added.shape)
                for stations, counts in zip((fit.selection.start, fit.selection.end), at_ends, strict=True):
                    blocks[:used] += counts[:, None, None] * at_stations[stations]
                added += blocks
                effects[name] = components.in_each_observation(fit, blocks)
                if name.startswith("set-up"):
                    effects[name] = effects[name].plus(components.in_shared_set_ups(fit, at_stations))
        return effects | self._effects_of_stated(fit, effects, added, axes[fit.selection.start, 2])

    def _effects_of_stated(
        self, fit: Fit, others: dict[str, Effect], added: Array, up: Array
    ) -> dict[str, Effect]:
        """The stated part explains what the `others` leave. They `added` this to each own covariance."""
        used, reliability = len(self.group), fit.reliability
        explained = fit.solution.residuals - sum(effect.explained for effect in others.values())
        redundancy = (reliability.own_share - added @ reliability.sensitivity)[:used]
        rows = np.r_[self.group, np.full(len(explained) - used, -1)]
        effects = {
            f"level {k}": Effect(
                explained * (rows == k)[:, None], float(diagonals(redundancy[self.group == k]).sum())
            )
            for k in self._kinds
        }
        upward = np.zeros(explained.shape)
        upward[:used] = up * (up * explained[:used]).sum(axis=1, keepdims=True)
        return effects | {"vertical": Effect(upward, float((times(redundancy, up) * up).sum()))}


def local_variances(fit: Fit) -> tuple[Array, Array]:
    """Of each used baseline as it is weighted, in plan (each axis) and in height. Off the Earth, the mean."""
    used = slice(len(fit.selection.used))
    covariances = fit.observations.whole_covariances[used]
    if not fit.is_located:
        return (diagonals(covariances).mean(axis=1),) * 2
    local = diagonals(rotated(fit.observation_rotations[used], covariances))
    return local[:, :2].mean(axis=1), local[:, 2]
