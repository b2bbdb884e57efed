"""The misclosures of a small network's loops, and the ways in which noise and faults could make them.

Every baseline is taken to have the same shape of error: round in plan, and taller in height. Plan and
height are then two separate problems with one number a loop. Plan is written as east + i·north, so
that a turn and a scale are one complex factor.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from adjust.advice.search import priors
from adjust.advice.search.ties import Ties
from adjust.base.arrays import Array, Index, lengths, times
from adjust.core.graph import Tree

CONTROL_RATIOS = np.array([0.3, 0.9, 2.2, 5.5, 14.0, 40.0])
"""The control's sigma over the baselines': steps close enough to stand for every value between."""
CONTROL_UNIT = 0.008
"""Metres. Stated sigmas of control that are well under this do not tell one station from another."""
ALIKE = 0.4
"""Two patterns of noise whose variances are within this of each other, in the logarithm, count as one."""


class Place(NamedTuple):
    """Where an error may be."""

    kind: str
    """`baseline`, `antenna`, `control` or `frame`."""
    subject: int
    """The used baseline, the set-up or the station."""
    sign: float = 1.0


@dataclass
class Hypothesis:
    """Places of one kind whose errors would spoil the loops in just the same way."""

    places: list[Place]
    errors: priors.Errors
    noise: float = 0.0
    """The variance of its poorest baseline, by length or as stated, over that of a typical one."""
    length: float = 0.0

    @property
    def kind(self) -> str:
        return self.places[0].kind


class NoiseModel(NamedTuple):
    covariance: Array
    """Between the loops, for a typical baseline of unit variance."""
    chance: float
    control_step: int
    ceiling: float
    """The sigma of a typical baseline at which the poorest one would be as poor as its length allows."""


class Evidence:
    def __init__(self, ties: Ties, rows: Index, measured: Array | None = None) -> None:
        """Take the loops among these ties. There must be one.

        `measured` are the sigmas in plan and in height of a very short baseline, if they are known.
        """
        nodes, ends = np.unique(np.r_[ties.start[rows], ties.end[rows]], return_inverse=True)
        tree = Tree.of(len(nodes), ends[: len(rows)], ends[len(rows) :])
        loops = tree.loops(tree.chords)
        looped = np.flatnonzero(loops.getnnz(axis=0))
        self.ties, self.rows, self.loops = ties, rows[looped], loops[:, looped].toarray()
        self.is_baseline = self.rows < ties.baselines

        part = ties.part[ties.end[self.rows]]
        found = {p: ties.axes_at(ties.end[self.rows[part == p]]) for p in np.unique(part).tolist()}
        self.located = all(axes is not None for axes in found.values())
        self.axes = {p: np.eye(3) if axes is None else axes for p, axes in found.items()}
        local = times(np.array([self.axes[p] for p in part.tolist()]), ties.vectors[self.rows])
        self.positions = local[:, 0] + 1j * local[:, 1]
        self.plan, self.height = self.loops @ self.positions, self.loops @ local[:, 2]

        baselines, known = self.rows[self.is_baseline], self.rows[~self.is_baseline]
        self.typical_length = float(np.median(ties.length[baselines]))
        self.typical_stated = float(np.median(ties.stated[baselines]))
        self.noise_beliefs = priors.noise_beliefs(self.typical_length, self.typical_stated)
        self.height_ratio = priors.HEIGHT_RATIO if self.located else priors.NO_VERTICAL
        if measured is not None:
            typical = measured * np.sqrt(np.median(ties.growth(baselines)))
            self.noise_beliefs, self.height_ratio = priors.beliefs_in_a_patch(typical, self.noise_beliefs)
        self.control_ratios, self.control_beliefs = np.zeros(1), []
        if len(known):
            stated = float(np.median(ties.stated[known]))
            spacing = float(np.median(lengths(ties.vectors[known] - np.median(ties.vectors[known], axis=0))))
            self.control_ratios = CONTROL_RATIOS * np.hypot(stated, CONTROL_UNIT) / CONTROL_UNIT
            self.control_beliefs = priors.control_beliefs(stated, spacing)
        self._set_ups, self._at_set_ups = self._set_up_signs()
        self.models = self._noise_models()
        self.hypotheses, self.patterns = self._hypotheses()

    def __len__(self) -> int:
        return len(self.loops)

    def twins_of(self, member: int) -> list[int]:
        """The known stations that spoil the loops just as this baseline does, or the other way round."""
        same = np.flatnonzero((self.patterns == self.patterns[:, [member]]).all(axis=0)).tolist()
        kind = self.hypotheses[member].kind
        return [k for k in same if {self.hypotheses[k].kind, kind} == {"baseline", "control"}]

    def _set_up_signs(self) -> tuple[Index, csr_matrix]:
        """Return the set-ups here, and (ties, set-ups): +1 at the one where a tie ends, −1 at its start."""
        set_ups = self.ties.set_ups
        labelled = np.flatnonzero(np.isin(self.rows, set_ups.rows))
        among = np.searchsorted(set_ups.rows, self.rows[labelled])
        present, column = np.unique(np.r_[set_ups.start[among], set_ups.end[among]], return_inverse=True)
        signs = np.repeat([-1.0, 1.0], len(labelled))
        return present, csr_matrix((signs, (np.tile(labelled, 2), column)), (len(self.rows), len(present)))

    def _relative(self, values: Array) -> Array:
        """Over the value of a typical baseline; zero at the known stations."""
        return np.where(self.is_baseline, values / np.median(values[self.is_baseline]), 0)

    def _noise_patterns(self) -> list[tuple[Array, float]]:
        """Return (each tie's variance, chance): by length, nearly alike for all, or as stated."""
        growth, stated = self.ties.growth(self.rows), self.ties.stated[self.rows] ** 2
        patterns: list[tuple[Array, float]] = []
        for variances in map(self._relative, (growth, growth**0.4, stated)):
            for k, (other, chance) in enumerate(patterns):
                if np.abs(np.log(variances[self.is_baseline] / other[self.is_baseline])).max() < ALIKE:
                    patterns[k] = other, chance + 1 / 3
                    break
            else:
                patterns.append((variances, 1 / 3))
        group = self.ties.group[self.rows]
        present = np.unique(group[group >= 0])
        if len(present) and len(np.unique(group[self.is_baseline])) > 1:
            worse = list(product(present, priors.WORSE_GROUP_RATIOS))
            patterns += [
                (patterns[0][0] * np.where(group == code, ratio**2, 1), priors.WORSE_GROUP_SHARE / len(worse))
                for code, ratio in worse
            ]
        return patterns

    def _noise_models(self) -> list[NoiseModel]:
        loops, touching = self.loops, abs(self._at_set_ups)
        through_set_ups = loops @ self._at_set_ups
        labelled = touching.getnnz(axis=1) > 0
        dependent = np.isin(self.rows, self.ties.surplus).any()
        shares = priors.SHARED_IF_DEPENDENT if dependent else (priors.SHARED_BY_SET_UPS,)
        of_known = np.where(self.is_baseline, 0, self.ties.stated[self.rows] ** 2 + CONTROL_UNIT**2)
        if of_known.any():
            of_known /= np.median(of_known[~self.is_baseline])
        of_control = loops * of_known @ loops.T
        baselines = self.rows[self.is_baseline]
        poorest = np.maximum(
            priors.poorest_noise(self.ties.length[baselines]), 2 * self.ties.stated[baselines]
        )
        models = []
        for (variances, chance), share in product(self._noise_patterns(), shares):
            of_set_ups = share / 2 * (touching.T @ variances) / touching.getnnz(axis=0)
            own = variances * (1 - share * labelled)
            covariance = loops * own @ loops.T + through_set_ups * of_set_ups @ through_set_ups.T
            ceiling = float((poorest / np.sqrt(variances[self.is_baseline])).min())
            models += [
                NoiseModel(covariance + ratio**2 * of_control, chance / len(shares), step, ceiling)
                for step, ratio in enumerate(self.control_ratios)
            ]
        return models

    def _hypotheses(self) -> tuple[list[Hypothesis], Array]:
        """Return them, and (loops, hypotheses): what an error of 1 m in each adds to the misclosures."""
        ties, rows = self.ties, self.rows.tolist()
        as_stated = self._relative(ties.stated[self.rows] ** 2) ** priors.STATED_COUNTS
        noise = np.maximum(self._relative(ties.growth(self.rows)), as_stated)
        columns = [
            (Place("baseline", row) if row < ties.baselines else Place("control", int(ties.end[row])), [k])
            for k, row in enumerate(rows)
        ]
        patterns = list(self.loops.T)
        if self.located:
            by_set_up = self._at_set_ups.tocsc()
            for k, pattern in enumerate((self.loops @ self._at_set_ups).T):
                members = by_set_up.indices[by_set_up.indptr[k] : by_set_up.indptr[k + 1]].tolist()
                # With one baseline, a wrong antenna height is simply a blunder in that one.
                if len(members) > 1 and pattern.any():
                    columns.append((Place("antenna", int(self._set_ups[k])), members))
                    patterns.append(pattern)

        errors = {"baseline": priors.OF_BASELINE, "antenna": priors.OF_SET_UP, "control": priors.OF_CONTROL}
        alike: dict[tuple[str, bytes], tuple[Hypothesis, Array]] = {}
        for (place, members), pattern in zip(columns, patterns, strict=True):
            sign = float(np.sign(pattern[np.flatnonzero(pattern)[0]]))
            key = place.kind, (sign * pattern).astype(np.int8).tobytes()
            poorest = max(members, key=noise.__getitem__)
            new = Hypothesis([], errors[place.kind], noise[poorest], ties.length[rows[poorest]])
            same = alike.setdefault(key, (new, sign * pattern))[0]
            same.places.append(place._replace(sign=sign))
            same.noise, same.length = max(same.noise, new.noise), max(same.length, new.length)
        found = list(alike.values())
        known_in_parts = np.bincount(ties.part[ties.end[self.rows[~self.is_baseline]]], minlength=1)
        if self.located and known_in_parts.max() >= 3:  # a turn and a scale would fit any two
            arms = np.where(self.is_baseline, 0, self.positions) / priors.FRAME_ARM
            found.append((Hypothesis([Place("frame", 0)], priors.OF_FRAME), self.loops @ arms))
        return [hypothesis for hypothesis, _ in found], np.array([p for _, p in found], complex).T
