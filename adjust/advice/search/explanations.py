"""Weigh explanations of the misclosures. An explanation is a set of hypotheses that hold together.

Its weight is the marginal likelihood: the sizes of its errors, the noise level and the pattern of the
noise are all unknown, and are averaged over their priors. So a fault must earn its place, and several
faults cannot hide each other by making the network look noisy.
"""

from typing import NamedTuple

import numpy as np

from adjust.advice.search import priors
from adjust.advice.search.evidence import Evidence
from adjust.base.arrays import Array, Index, Mask, diagonals, times, transposed
from adjust.base.messages import Message
from adjust.base.runtime import progress

MOST_ERRORS = 12
BEAM = 4
"""How many of the best explanations of each size are extended by one more hypothesis."""
TRIED = {"baseline": 5, "antenna": 2, "control": 2, "frame": 1}
"""How many hypotheses of each kind are tried as that one."""
HOPELESS = 3.0
"""In the log of the weight. The search ends when one more error makes the best this much less likely."""
SUSPICIOUS_NOISE = 2.0
"""Times the usual. While the best explanation leaves more, the search goes on regardless."""
ROUNDING = 1e-4
"""Metres: vectors are written to about this, so no loop is known to close better."""
STEPS = np.linspace(-3.2, 3.2, 9)
"""Where the noise level is sampled, in standard deviations of its logarithm."""
TINY = 1e-300


class Explanation(NamedTuple):
    members: tuple[int, ...]
    """Positions among the evidence's hypotheses."""
    log_weight: float
    model: int
    """Its likeliest noise model. The figures below are in that one."""
    errors: Array
    """(members, 3) in east, north and up."""
    sigmas: Array
    """(members, 3), of those estimates."""
    is_fault: Array
    """(members,) the chance that each error is a fault, and not bad luck."""
    noise: Array
    """The sigma of a typical baseline, in plan and in height."""
    dof: int


class _Solved(NamedTuple):
    """Plan or height, by least squares. The first two axes are explanations and noise models."""

    errors: Array
    cofactors: Array
    log_noise: Array
    """The levels sampled, along a third axis."""
    log_likelihood: Array
    dof: Index

    def in_model(self, model: Index) -> "_Solved":
        """Keep one noise model for each explanation."""
        at = np.arange(len(model)), model
        return _Solved(
            self.errors[at], self.cofactors[at], self.log_noise[at], self.log_likelihood[at], self.dof
        )


class Search:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.found = evidence, dict[tuple[int, ...], Explanation]()
        self._kinds = np.array([hypothesis.kind for hypothesis in evidence.hypotheses])
        self._in_plan, self._in_height = self._kinds != "antenna", self._kinds != "frame"

        # Divided by the root of their covariance, the misclosures are independent and alike.
        roots = np.linalg.cholesky(np.array([model.covariance for model in evidence.models]))
        columns = np.ascontiguousarray(np.c_[evidence.plan, evidence.height, evidence.patterns]).view(float)
        white = (np.linalg.inv(roots) @ columns).view(complex)
        self._plan, self._height = white[:, :, 0], white[:, :, 1].real
        self._patterns = np.ascontiguousarray(transposed(white[:, :, 2:]))
        self._log_models = np.log([model.chance for model in evidence.models])
        self._log_models -= 3 * np.log(diagonals(roots)).sum(axis=1)

    def run(self) -> Explanation:
        """Try ever larger explanations, and return the best. `found` keeps them all."""
        level = self.weigh([()])
        best = level[0]
        for size in range(1, MOST_ERRORS + 1):
            progress(Message("Diagnosing"), size / MOST_ERRORS)
            fruitless = size > len(best.members) + 2
            extended = level[: 1 if fruitless else BEAM]
            level = self.weigh([larger for smaller in extended for larger in self._extensions(smaller)])
            if not level:
                break
            best = max(best, level[0], key=_by_weight)
            hopeless = size > 1 and level[0].log_weight < best.log_weight - HOPELESS
            if (hopeless or size > len(best.members) + 1) and not self._may_be_masked(best):
                break
        for _ in range(MOST_ERRORS):
            self._try_rivals(best)
            best, before = max(self.found.values(), key=_by_weight), best
            if best is before:
                break
        return best

    def _may_be_masked(self, best: Explanation) -> bool:
        """Several faults can each be too small to count beside the noise that the others seem to make."""
        usual = self.evidence.noise_beliefs[0].median * np.array([1, self.evidence.height_ratio.median])
        return bool((best.noise > SUSPICIOUS_NOISE * usual).any())

    def _try_rivals(self, best: Explanation) -> None:
        """Weigh the best explanation without each of its members, and with another in that place."""
        without = self.weigh([tuple(k for k in best.members if k != left) for left in best.members])
        self.weigh([larger for smaller in without for larger in self._extensions(smaller)])

    def _extensions(self, smaller: Explanation) -> list[tuple[int, ...]]:
        """Add each of the hypotheses that would take most out of the misclosures that are left."""
        patterns, members = self._patterns[smaller.model], np.array(smaller.members, np.intp)
        gain, possible = np.zeros(len(patterns)), np.ones(len(patterns), bool)
        problems = ((self._plan, self._in_plan, 2), (self._height, self._in_height, 1))
        for misclosures, involved, dimensions in problems:
            basis = np.linalg.qr(patterns[members[involved[members]]].T)[0]
            left = misclosures[smaller.model] - basis @ (basis.conj().T @ misclosures[smaller.model])
            whole = _squares(patterns)
            room = whole - _squares(patterns @ basis.conj())
            possible &= ~involved | (room > 1e-9 * whole)
            drop = involved * np.abs(patterns.conj() @ left) ** 2 / np.maximum(room, 1e-9 * whole)
            floor = priors.NOISE**2
            gain -= dimensions * np.log(np.maximum(_squares(left) - drop, 0) + floor)
        return [
            tuple(sorted((*smaller.members, int(k))))
            for kind, count in TRIED.items()
            for k in _largest(gain, possible & (self._kinds == kind), count)
        ]

    def weigh(self, sets: list[tuple[int, ...]]) -> list[Explanation]:
        """Weigh explanations of one size, and return them with the best first."""
        sets = list(dict.fromkeys(sets))
        if new := [members for members in sets if members not in self.found]:
            self.found |= {explanation.members: explanation for explanation in self._weighed(new)}
        return sorted((self.found[members] for members in sets), key=_by_weight, reverse=True)

    def _weighed(self, sets: list[tuple[int, ...]]) -> list[Explanation]:
        members, evidence = np.array(sets, np.intp), self.evidence
        patterns = self._patterns[:, members].swapaxes(0, 1)
        usual = evidence.noise_beliefs[0].median
        ratio = evidence.height_ratio
        plan = _solve(patterns, self._plan, self._in_plan[members], usual)
        height = _solve(patterns.real, self._height, self._in_height[members], usual * ratio.median)

        # Along the axes: explanation, noise model, level in plan, level in height.
        in_plan = plan.log_likelihood + self._log_prior_of_level(plan.log_noise) + self._log_models[:, None]
        log_ratios = height.log_noise[:, :, None, :] - plan.log_noise[..., None]
        joint = in_plan[..., None] + height.log_likelihood[:, :, None, :]
        joint += np.log(ratio.density(log_ratios) + priors.RARE * 1e-2)
        top = joint.max(axis=(1, 2, 3))
        joint = np.exp(joint - top[:, None, None, None])
        by_model = joint.sum(axis=(2, 3))
        log_weights = top + np.log(by_model.sum(axis=1))

        model = by_model.argmax(axis=1)
        likeliest = np.arange(len(sets)), model
        levels = joint[likeliest] / by_model[likeliest][:, None, None]
        plan, height = plan.in_model(model), height.in_model(model)
        densities, is_fault = self._error_densities(members, plan, height, levels)
        log_weights += np.log(densities).sum(axis=1)
        noise = np.exp(np.c_[(levels.sum(axis=2) * plan.log_noise).sum(axis=1),
                             (levels.sum(axis=1) * height.log_noise).sum(axis=1)])  # fmt: skip
        errors = np.stack([plan.errors.real, plan.errors.imag, height.errors], axis=-1)
        cofactors = np.stack([plan.cofactors, plan.cofactors, height.cofactors], axis=-1)
        sigmas = np.sqrt(cofactors) * noise[:, None, [0, 0, 1]]
        dof = (plan.dof + height.dof).tolist()
        return list(
            map(Explanation, sets, log_weights.tolist(), model.tolist(), errors, sigmas, is_fault, noise, dof)
        )

    def _log_prior_of_level(self, log_noise: Array) -> Array:
        """Of the baselines' noise in plan, and of the control's that it implies in each model."""
        evidence = self.evidence
        density = sum(belief.density(log_noise) for belief in evidence.noise_beliefs)
        # Noise that is measured on short lines must not excuse decimetres on long ones.
        ceilings = np.log([model.ceiling for model in evidence.models])[:, None]
        density = density * priors.chance_of_exceeding(log_noise - ceilings)
        density = density / priors.chance_of_exceeding(log_noise - ceilings.max())
        if evidence.control_beliefs:
            log_ratios = np.log(evidence.control_ratios)
            own = log_ratios[[model.control_step for model in evidence.models]][:, None]
            step, chance = np.diff(log_ratios).mean(), np.zeros(log_noise.shape)
            for belief in evidence.control_beliefs:
                # The first and the last step stand for all that lies beyond them.
                wanted = np.clip(np.log(belief.median) - log_noise, log_ratios[0], log_ratios[-1])
                chance += step * belief._replace(median=1.0).density(own - wanted)
            density = density * chance
        return np.log(density + TINY)

    def _error_densities(
        self, members: Index, plan: _Solved, height: _Solved, levels: Array
    ) -> tuple[Array, Array]:
        """Return how probable each estimated error was beforehand, and the share of that which is a fault."""
        densities, is_fault = np.zeros((2, *members.shape))
        hypotheses = self.evidence.hypotheses
        for kind in set(self._kinds[members].ravel().tolist()):
            chosen = np.nonzero(self._kinds[members] == kind)
            each = [hypotheses[k] for k in members[chosen].tolist()]
            errors = each[0].errors
            count, noise, length = np.array([(len(h.places), h.noise, h.length) for h in each]).T[:, :, None]
            growth = errors.growth(length)
            factors = []
            for solved, sigmas, involved, dimensions in (
                (plan, errors.plan, self._in_plan, 2),
                (height, errors.height, self._in_height, 1),
            ):
                # Along the axes: member, row of its errors, noise level.
                relative = solved.cofactors[chosen][:, None] + errors.times_noise**2 * noise
                variances = relative[..., None] * np.exp(2 * solved.log_noise[chosen[0]])[:, None]
                variances += ((sigmas * growth) ** 2)[..., None]
                squared = np.abs(solved.errors[chosen])[:, None, None] ** 2
                normal = np.exp(-squared / variances / 2) / (2 * np.pi * variances) ** (dimensions / 2)
                factors.append(normal if involved[members[chosen][0]] else np.ones(normal.shape))
            by_row = count * errors.chance * (factors[0] @ levels[chosen[0]] * factors[1]).sum(axis=2)
            densities[chosen] = by_row.sum(axis=1) + TINY
            is_fault[chosen] = (by_row @ errors.is_fault + TINY) / densities[chosen]
        return densities, is_fault


def _solve(patterns: Array, misclosures: Array, involved: Mask, usual: float) -> _Solved:
    """Fit the errors to the misclosures, and find how likely what is left is at each noise level."""
    dimensions = 2 if np.iscomplexobj(misclosures) else 1
    patterns = patterns * involved[:, None, :, None]
    normal = patterns.conj() @ transposed(patterns)
    normal += (~involved)[:, None, :, None] * np.eye(involved.shape[1])  # keeps the others' errors at zero
    inverse = np.linalg.inv(normal)
    errors = times(inverse, times(patterns.conj(), misclosures))
    dof = dimensions * (misclosures.shape[1] - involved.sum(axis=1))
    left = dof[:, None]
    squares = _squares(misclosures - times(transposed(patterns), errors)) * (left > 0) + left * ROUNDING**2

    # Sample the level about where the residuals and the prior together put it.
    measured = np.log(squares / np.maximum(left, 1) + TINY) / 2
    precision = 2 * left + 1 / priors.NOISE_SPREAD**2 / 2
    centre = np.log(usual) + 2 * left * (measured - np.log(usual)) / precision
    width = precision**-0.5
    log_noise = np.maximum(centre, measured - width)[..., None] + width[..., None] * STEPS
    log_likelihood = -left[..., None] * (log_noise + np.log(2 * np.pi) / 2)
    log_likelihood -= squares[..., None] * np.exp(-2 * log_noise) / 2
    log_likelihood += (np.log(width) - dimensions / 2 * np.linalg.slogdet(normal)[1])[..., None]
    return _Solved(errors, np.abs(diagonals(inverse)), log_noise, log_likelihood, dof)


def _squares(values: Array) -> Array:
    return (values.real**2 + values.imag**2).sum(axis=-1)


def _largest(scores: Array, among: Mask, count: int) -> Index:
    candidates = np.flatnonzero(among)
    return candidates[np.argsort(-scores[candidates], kind="stable")[:count]]


def _by_weight(explanation: Explanation) -> float:
    return explanation.log_weight
