"""What moved between two epochs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adjust.advice.findings import NO_ACCUSATION
from adjust.analysis.outcome import Analysis
from adjust.analysis.pipeline import analyse
from adjust.base import words
from adjust.base.arrays import Array, Index, lengths, rotated, times
from adjust.base.errors import InputError, TooLarge
from adjust.base.messages import Message, Notice, about
from adjust.core import distributions
from adjust.core.congruence import find_moved, in_datum
from adjust.core.precision import standard_ellipses
from adjust.fitting.alone import for_a_study
from adjust.model.network import Network
from adjust.model.options import Options, field_of

FEWEST_COMMON, MOST_COMMON = 3, 1000
SHARE_OF_ALPHA = 0.2
"""What the tests of single stations may add to the false alarms of the global one."""
ROUNDING = 1e-7
"""A weight that is this small a share of a station's largest is lost in inverting the matrix."""
_BESIDE_THE_POINT = ("closure_tolerance", "unused_control", "off_surface")


@dataclass(frozen=True)
class VarianceTest:
    ratio: float
    """New over old."""
    lower: float
    upper: float
    agree: bool | None


class Comparison:
    def __init__(self, old: Network, new: Network, options: Options) -> None:
        if options.exclude or options.reverse or options.relabel:
            raise InputError(
                Message(
                    "Baseline numbers differ between epochs. Use {old} and {new}.",
                    old=field_of("exclude_old"),
                    new=field_of("exclude_new"),
                )
            )
        old, new = for_a_study(old), for_a_study(new)
        self.options, self.networks = options, [old, new]
        self.epochs = [
            _adjusted_free(old, new, options, options.exclude_old),
            _adjusted_free(new, old, options, options.exclude_new),
        ]
        before, after = (epoch.selection.names for epoch in self.epochs)
        shared = set(before) & set(after)
        self.names = [name for name in before if name in shared]
        self.only_old, self.only_new = (
            [name for name in names if name not in shared] for names in (before, after)
        )
        _require_common(self.names)
        self.common = [epoch.selection.stations_named(self.names) for epoch in self.epochs]
        self.notices = self._epoch_notices()
        self.variance_test, factors, self.dof = self._variance_factors()

        fits = [epoch.fit for epoch in self.epochs]
        for fit, stations in zip(fits, self.common, strict=True):
            if np.ptp(fit.selection.part[stations]):
                raise InputError(
                    Message(
                        "The common stations are not all connected in both epochs. "
                        "Compare each part on its own."
                    )
                )
        old_cofactors, new_cofactors = (fits[k].cofactor_matrix(self.common[k]) for k in (0, 1))
        covariance = factors[0] * old_cofactors + factors[1] * new_cofactors
        shift = fits[1].xyz[self.common[1]] - fits[0].xyz[self.common[0]]
        count = len(self.names)
        self._station_level = SHARE_OF_ALPHA * options.alpha / count
        self.station_critical = self._critical(self._station_level, 3)
        found = find_moved(shift, covariance, self.station_critical)
        self.rank = 3 * (count - 1)
        self.statistic, self.critical = (
            found.misfit / self.rank,
            self._critical(options.alpha, self.rank) / self.rank,
        )
        self.congruent = bool(self.statistic <= self.critical and not found.moved.any())
        self.majority = bool(2 * found.moved.sum() < count)
        self.moved, self.stable = found.moved & self.majority, ~found.moved & self.majority
        self.station_statistic = found.statistic if self.majority else np.full(count, np.nan)

        located = 0 if np.isfinite(fits[0].rotations[self.common[0]]).all() else 1
        self.positions, rotations = (
            fits[located].xyz[self.common[located]],
            fits[located].rotations[self.common[located]],
        )
        self.xyz, blocks = in_datum(shift, covariance, self.stable | (not self.majority))
        self.enu, self.local_covariances = times(rotations, self.xyz), rotated(rotations, blocks)
        self.horizontal = lengths(self.enu[:, :2])
        self.direction = np.degrees(np.arctan2(self.enu[:, 0], self.enu[:, 1])) % 360
        self.ellipses = standard_ellipses(self.local_covariances)
        self.detectable = self._detectable(found.weight, rotations)
        self.notices += self._notices(rotations)

    def _critical(self, alpha: float, rank: int) -> float:
        return distributions.critical_form(alpha, rank, self.dof)

    def confidence_factor(self, dimensions: int) -> float:
        return distributions.confidence_factor(self.options.confidence, dimensions, self.dof)

    def _variance_factors(self) -> tuple[VarianceTest, tuple[float, float], float]:
        """Pool the two factors if they agree. Return the test, the factors to use, and their dof."""
        old, new = (epoch.fit for epoch in self.epochs)
        measured = [fit for fit in (old, new) if fit.dof and not fit.exact]
        test = VarianceTest(math.nan, math.nan, math.nan, None)
        if len(measured) == 2:
            ratio, tail = new.variance_factor / old.variance_factor, self.options.alpha / 2
            lower, upper = (distributions.f_critical(level, new.dof, old.dof) for level in (1 - tail, tail))
            test = VarianceTest(ratio, lower, upper, lower <= ratio <= upper)
        if not measured or self.options.precision == "prior":
            return test, (1.0, 1.0), math.inf
        least = 1.0 if self.options.precision == "larger" else 0.0
        if test.agree is False:
            return (
                test,
                (max(old.variance_factor, least), max(new.variance_factor, least)),
                min(old.dof, new.dof),
            )
        dof = sum(fit.dof for fit in measured)
        pooled = max(sum(fit.chi2 for fit in measured) / dof, least)
        return test, (pooled, pooled), dof

    def _detectable(self, weight: Array, rotations: Array) -> Array:
        """(stations, 3): what is caught with the chosen power in any direction, in plan and in height."""
        needed = distributions.detectable_form(self._station_level, 3, self.dof, self.options.power)
        if not self.majority:
            return np.full((len(weight), 3), np.nan)
        local = rotated(rotations, weight)
        weakest = np.c_[np.linalg.eigvalsh(weight)[:, 0], standard_ellipses(local).minor ** 2, local[:, 2, 2]]
        resolved = weakest > ROUNDING * np.abs(weight).max(axis=(1, 2))[:, None]
        return np.sqrt(needed / np.where(resolved, weakest, np.nan))

    def _epoch_notices(self) -> list[Notice]:
        notices = []
        for epoch, label in zip(self.epochs, words.EPOCHS, strict=True):
            found = [notice for notice in epoch.notices if notice.code not in _BESIDE_THE_POINT]
            found += [
                Notice("epoch_fault", f.message)
                for f in epoch.findings
                if f.cause not in (*NO_ACCUSATION, "dependent_baselines")
            ]
            if epoch.removed:
                found.append(
                    Notice(
                        "epoch_snooped",
                        Message("Snooping removed these baselines: {numbers}.", numbers=epoch.removed),
                    )
                )
            notices += [Notice(n.code, about(label, n.message)) for n in found]
        return notices

    def _notices(self, rotations: Array) -> list[Notice]:
        found = {}
        if not self.majority:
            found["no_stable_majority"] = Message(
                "No stable majority: fewer than half of the stations kept their places among themselves, so "
                "nobody can say which ones moved. The displacements are from "
                "the centroid of all. Add stations "
                "on stable ground."
            )
        if self.variance_test.agree is False:
            found["variances_differ"] = Message(
                "The variance factors of the epochs disagree (new over old: {ratio:.3g}), so they were not "
                "pooled. Look for a blunder in the worse epoch, which could pass for a movement.",
                ratio=self.variance_test.ratio,
            )
        if not np.isfinite(rotations).all():
            found["off_surface"] = Message(
                "Neither epoch has a known position, so there is no east, north or up."
            )
        if self.only_old:
            found["only_old"] = Message("Only in the old epoch: {names}.", names=self.only_old)
        if self.only_new:
            found["only_new"] = Message("Only in the new epoch: {names}.", names=self.only_new)
        return [Notice(code, message) for code, message in found.items()]

    def named(self, chosen: Index) -> list[str]:
        return [self.names[k] for k in np.flatnonzero(chosen)]


def _adjusted_free(network: Network, other: Network, options: Options, excluded: tuple[int, ...]) -> Analysis:
    known = replace(network.known, role=np.full(len(network.known), "approximate"))
    only_there = set(other.baselines.groups) - set(network.baselines.groups)
    scales = tuple(scale for scale in options.group_scale if scale.group not in only_there)
    free = replace(
        options,
        datum="free",
        control=(),
        check=(),
        control_sigma=None,
        crs=None,
        geoid=None,
        skip_benchmarks=(),
        mvc=(),
        exclude=excluded,
        auto=False,
        group_scale=scales,
    )
    return analyse(replace(network, known=known, benchmarks=(), grids=()), free)


def _require_common(names: list[str]) -> None:
    if len(names) < FEWEST_COMMON:
        raise InputError(
            Message(
                "The epochs have too few stations in common ({count}), and at least three are needed. "
                "Check that the names are spelt alike in both.",
                count=len(names),
            )
        )
    if len(names) > MOST_COMMON:
        raise TooLarge(
            Message(
                "The epochs have {count} stations in common, and at most {limit} can be compared.",
                count=len(names),
                limit=MOST_COMMON,
            )
        )
