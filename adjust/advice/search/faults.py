"""What the weighed explanations settle: which faults there are, and where each may be."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adjust.advice.search import priors
from adjust.advice.search.evidence import Evidence
from adjust.advice.search.explanations import Explanation, Search
from adjust.base.arrays import Array, Index, Mask, lengths
from adjust.fitting.fit import Fit

LIKELY = 0.5
"""The chance of a fault from which it is reported."""
POSSIBLE = 0.15
"""The chance from which its baselines are still marked as suspect."""
SINGLED_OUT = 0.2
"""One place is named alone when all the others together are under this share of its chance."""
WORTH_LISTING = 0.02
"""Otherwise every place with this share is listed."""
DOUBTFUL = 0.45
"""The chance given to an error that is clear but small: enough to list it, and never to call it a fault."""
BORNE_OUT = 0.5, 1.6
"""True over stated sigmas at which the rest of a network, if it measures its noise, bears them out."""
PROVEN = 6.5
"""Sigmas. An error this well measured is a fault if it is decimetres, or if the sigmas are borne out."""


class Candidate(NamedTuple):
    """One place that a fault may be in."""

    kind: str
    subject: int
    rows: Index
    """The ties that it spoils."""
    signs: Array
    error: Array
    """Geocentric: given minus true. For a frame: the scale, the turn in radians, and zero."""
    local: Array
    """The same in east, north and up; NaN off the Earth."""
    sigma: float
    """Of that estimate, in its worst direction."""

    @property
    def is_in_baselines(self) -> bool:
        return self.kind in ("baseline", "antenna")

    def entering(self, fit: Fit) -> tuple[Index, Array]:
        """The observations of this fit that the error enters, and with which signs."""
        if self.is_in_baselines:
            return self.rows, self.signs
        start, end = fit.observations.start, fit.observations.end
        if self.kind == "frame":
            signs = np.zeros(len(start))
        elif fit.selection.role[self.subject] == "fixed":  # the error shows in the station's baselines
            signs = (start == self.subject).astype(float) - (end == self.subject)
        else:
            signs = ((start == len(fit.stations)) & (end == self.subject)).astype(float)
        return np.flatnonzero(signs), signs[signs != 0]

    @property
    def size(self) -> float:
        return float(lengths(self.error))


class Fault(NamedTuple):
    candidates: list[Candidate]
    """The likeliest first. If there is one, the data single it out."""
    chance: float

    @property
    def likeliest(self) -> Candidate:
        return self.candidates[0]


@dataclass
class Verdict:
    whole: bool = True
    """The network was judged in one piece, and not in patches."""
    faults: list[Fault] = field(default_factory=list)
    doubts: list[Fault] = field(default_factory=list)
    """Errors that may be faults, or as well bad luck."""
    broken: float | None = None
    """The scatter in plan, if with the faults set aside it is still beyond any GNSS noise."""
    unexamined: int = 0
    """In a large network: about how many more faults there are than were looked at."""
    unexamined_rows: Index = field(default_factory=lambda: np.empty(0, np.intp))
    """The baselines that those may be in."""


def errors_of(fit: Fit, faults: list[Fault]) -> Array:
    """The error in each observation of a fit, with each fault in its likeliest place."""
    errors = np.zeros((len(fit.observations), 3))
    for candidate in (fault.likeliest for fault in faults):
        rows, signs = candidate.entering(fit)
        errors[rows] += signs[:, None] * candidate.error
    return errors


def judge(evidence: Evidence) -> Verdict:
    search = Search(evidence)
    best = search.run()
    borne_out = best.dof >= priors.MEASURED_DOF and is_borne_out(best.noise[0] / evidence.typical_stated)
    verdict = Verdict()
    for member in best.members:
        fault = _fault(evidence, list(search.found.values()), best, member, borne_out)
        if fault and fault.chance >= POSSIBLE:
            (verdict.faults if fault.chance >= LIKELY else verdict.doubts).append(fault)
    verdict.broken = beyond_noise(float(best.noise[0]), evidence.typical_length, evidence.typical_stated)
    return verdict


def beyond_noise(scatter: float, length: float, stated: float) -> float | None:
    """A file may state poor sigmas and be right about them. Otherwise decimetres are not noise."""
    return scatter if scatter > max(priors.worst_noise(length), 2 * stated) else None


def _fault(
    evidence: Evidence, every: list[Explanation], best: Explanation, member: int, borne_out: bool
) -> Fault | None:
    """Share the weight out between this member, what would take its place, and no fault at all."""
    total = faulty = 0.0
    mass: dict[int, float] = defaultdict(float)
    heaviest: dict[int, Explanation] = {}
    for explanation in every:
        holds = member in explanation.members
        weight = np.exp(explanation.log_weight - best.log_weight)
        # The search looked further beyond the best than beyond its rivals, which must not count for it.
        if weight < 1e-4 or len(explanation.members) > len(best.members) + (0 if holds else 1):
            continue
        in_question = [member] if holds else [k for k in explanation.members if k not in best.members]
        chances = {k: _is_fault(evidence, explanation, k, borne_out) for k in in_question}
        total += weight
        faulty += weight * max(chances.values(), default=0.0)
        for k, chance in chances.items():
            mass[k] += weight * chance
            if k not in heaviest or explanation.log_weight > heaviest[k].log_weight:
                heaviest[k] = explanation
    if not mass[member]:
        return None
    # However much likelier one is beforehand, no data tell a station from the only baseline that reaches it.
    own = [member, *evidence.twins_of(member)]
    own_mass = sum(mass.get(k, 0.0) for k in own)
    rivals = sorted(mass.keys() - set(own), key=mass.__getitem__, reverse=True)
    if sum(mass[k] for k in rivals) < SINGLED_OUT * own_mass:
        rivals = []
    listed = [member, *rivals[:1], *(k for k in rivals[1:] if mass[k] > WORTH_LISTING * own_mass)]
    estimated_as = {where: k for k in reversed(listed) for where in (k, *evidence.twins_of(k))}
    in_order = dict.fromkeys([*own, *listed, *estimated_as])
    candidates = [
        c
        for where in in_order
        for c in _candidates(evidence, heaviest[estimated_as[where]], estimated_as[where], where)
    ]
    return Fault(candidates, faulty / total)


def _is_fault(evidence: Evidence, explanation: Explanation, member: int, borne_out: bool) -> float:
    hypothesis, k = evidence.hypotheses[member], explanation.members.index(member)
    size, length = lengths(explanation.errors[k]), np.array(hypothesis.length)
    if hypothesis.kind == "frame":
        return 1.0
    own_noise = explanation.noise[[0, 0, 1]] * np.sqrt(hypothesis.noise)
    in_sigmas = lengths(explanation.errors[k] / np.maximum(explanation.sigmas[k], own_noise))
    is_measured = explanation.dof >= priors.MEASURED_DOF
    # A baseline that is clear but small is left to the vector test, which a set-up or a station lacks.
    is_clear = is_measured and in_sigmas > priors.CLEAR and hypothesis.kind != "baseline"
    if hypothesis.kind == "control":
        chance = float(
            size > priors.SMALLEST_CONTROL_FAULT or (is_measured and in_sigmas > priors.FAULT_AT_ANY_SIZE)
        )
    elif is_proven(in_sigmas, size, length, is_measured, borne_out):
        chance = 1.0
    else:
        chance = float(explanation.is_fault[k]) if size > priors.smallest_fault(length) else 0.0
    return max(chance, DOUBTFUL) if is_clear else chance


def is_borne_out(true_over_stated: float) -> bool:
    return BORNE_OUT[0] < true_over_stated < BORNE_OUT[1]


def is_proven(in_sigmas: Array, size: Array, length: Array, is_measured: bool, borne_out: bool) -> Mask:
    """Whether errors are faults however heavy the tails."""
    large = size > (priors.smallest_proven_fault if borne_out else priors.largest_bad_luck)(length)
    return (large & (in_sigmas > PROVEN)) | (is_measured & (in_sigmas > priors.FAULT_AT_ANY_SIZE))


def _candidates(evidence: Evidence, explanation: Explanation, member: int, where: int) -> list[Candidate]:
    """The error of this member, in the places of the hypothesis `where`."""
    ties, k = evidence.ties, explanation.members.index(member)
    hypothesis, error = evidence.hypotheses[where], explanation.errors[k]
    if hypothesis.kind == "frame":
        known = evidence.rows[~evidence.is_baseline]
        return [Candidate("frame", 0, known, np.zeros(len(known)), error / priors.FRAME_ARM, error, 0.0)]
    sigma = float(explanation.sigmas[k, 2] if hypothesis.kind == "antenna" else explanation.sigmas[k].max())
    found = []
    for kind, subject, sign in hypothesis.places:
        rows, signs = ties.spoilt_by(kind, subject)
        local = sign * error
        geocentric = local @ evidence.axes[ties.part[ties.end[rows[0]]]]
        shown = local if evidence.located else np.full(3, np.nan)
        found.append(Candidate(kind, subject, rows, signs, geocentric, shown, sigma))
    return found
