"""What to observe: the precision and reliability that a survey will have, before it is made."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adjust.analysis.strengthening import suggest_baselines
from adjust.base.arrays import sigmas
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice
from adjust.core.graph import walk
from adjust.fitting.alone import for_a_study
from adjust.fitting.scaling import fit_scaled
from adjust.fitting.selection import select
from adjust.fitting.weighting import require_local_frames, weighting_notices
from adjust.geodesy.register import ellipsoid_of
from adjust.model.network import Network
from adjust.model.options import Options, field_of
from adjust.quality.outliers import Outliers
from adjust.quality.sessions import session_notices


@dataclass(frozen=True)
class Sessions:
    receivers: int
    shared: int
    sessions: int
    """The fewest that occupy every station."""
    independent_baselines: int
    all_baselines: int
    sessions_for_plan: int
    """The fewest in which every planned baseline is an independent one."""

    @classmethod
    def of(cls, stations: int, baselines: int, receivers: int, shared: int) -> "Sessions":
        if shared >= receivers:
            raise InputError(
                Message("The stations shared between sessions must be fewer than the receivers.")
            )
        busy = min(receivers, stations)
        sessions = 1 if receivers >= stations else math.ceil((stations - shared) / (receivers - shared))
        for_plan = max(sessions, math.ceil(baselines / (busy - 1)))
        return cls(
            receivers, shared, sessions, sessions * (busy - 1), sessions * busy * (busy - 1) // 2, for_plan
        )


class Plan:
    def __init__(self, network: Network, options: Options) -> None:
        if isinstance(options.scale, str) or options.datum == "helmert":
            raise InputError(
                Message("A plan has no observations, so it allows no estimated scale and no Helmert datum.")
            )
        network = for_a_study(network)
        self.network, self.options = network, options
        self.notices = list(network.notices)
        chosen = replace(options, precision="prior")
        stated = options.sigma_mm is not None or options.sigma_ppm is not None
        if stated or np.isnan(network.baselines.covariances).all():
            chosen = replace(chosen, weights="length")
        network = _with_expected_vectors(network, options)
        selection = select(network, chosen)
        if (selection.role == "fixed").all() and not options.control:
            selection = select(network, chosen := replace(chosen, datum="minimal"))
            first = Message(
                "Every station is listed as control, so only {names} was held. "
                "Name the real control, or mark "
                "the others as approximate in a role column.",
                names=selection.named(selection.control),
            )
            self.notices.append(Notice("all_control", first))
        self.fit = fit = fit_scaled(selection, chosen)
        require_local_frames(fit.rotations)
        self.outliers = Outliers.of(fit)
        self.notices += [
            *selection.notices,
            *weighting_notices(selection, chosen),
            *session_notices(fit),
            *_height_notices(chosen),
        ]

        self.horizontal = fit.ellipses.major * fit.confidence_factor(2)
        self.vertical = sigmas(fit.local_covariances)[:, 2] * fit.confidence_factor(1)
        self.meets = (1e3 * self.horizontal <= (options.required_mm or math.inf)) & (
            1e3 * self.vertical <= (options.required_height_mm or math.inf)
        )
        self.requirement_met = (
            bool(self.meets.all()) if options.required_mm or options.required_height_mm else None
        )
        grade = self.outliers.controllability[: len(selection.used)]
        self.uncontrolled, self.poorly_controlled = (
            (selection.used[grade == g] + 1).tolist() for g in ("none", "poor")
        )
        worst = np.argsort(-self.horizontal, kind="stable")[:3]
        self.weakest = selection.named(worst[self.horizontal[worst] > 0])
        self.sessions = Sessions.of(
            len(selection.names), len(selection.used), options.receivers, options.shared
        )
        self.suggestions = suggest_baselines(fit, options.suggest)


def _height_notices(options: Options) -> list[Notice]:
    if (
        options.weights != "length"
        or options.scale_vertical is not None
        or options.height_mm > options.centring_mm
        or options.set_up_height_mm > options.set_up_mm
    ):
        return []
    flattering = Message(
        "This plan takes height to be as good as plan, and GNSS heights are about twice as bad. For that, "
        "set {field} to 4.",
        field=field_of("scale_vertical"),
    )
    return [Notice("height_as_plan", flattering)]


def _with_expected_vectors(network: Network, options: Options) -> Network:
    """Give each baseline that has no components the difference of its stations' positions."""
    baselines, known = network.baselines, network.known
    positions = np.full((len(network.names), 3), np.nan)
    positions[known.station] = known.xyz_on(ellipsoid_of(options.frame))
    given = np.isfinite(baselines.vectors[:, 0])
    positions = walk(positions, baselines.start[given], baselines.end[given], baselines.vectors[given])
    ends = np.unique(np.r_[baselines.start[~given], baselines.end[~given]])
    if len(lost := ends[np.isnan(positions[ends, 0])]):
        nowhere = Message(
            "A plan needs an approximate position for every station, and these have none: {names}.",
            names=[network.names[station] for station in lost],
        )
        raise InputError(network.whole_fault(nowhere))
    vectors = np.where(
        given[:, None], baselines.vectors, positions[baselines.end] - positions[baselines.start]
    )
    return replace(network, baselines=replace(baselines, vectors=vectors))
