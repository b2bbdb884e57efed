"""Build the weighted observations of a selection, as the options ask."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, Index, diagonals, positive_definite, sigmas
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice
from adjust.core import weights
from adjust.core.observations import Cross, Observations
from adjust.core.shared_errors import SharedErrors
from adjust.core.terrestrial import KINDS
from adjust.fitting.selection import Selection
from adjust.fitting.set_ups import SetUps
from adjust.geodesy.coordinates import local_rotations, local_stretch, to_geodetic
from adjust.model.options import Options, field_of

SMALLEST_VARIANCE = 1e-30
"""m². Under this a variance is a zero that was rounded, and its weight would overflow when squared."""
IMPLAUSIBLE_SIGMA = 0.5
"""Metres. No carrier-phase baseline is this poor."""
FLATTEST_SET_UP = 1e-4
"""A set-up's smaller sigma over its larger. One given as zero is taken as this, so that it has a weight."""


class Scale(NamedTuple):
    """Factors on the baselines' covariances."""

    horizontal: float = 1.0
    vertical: float = 1.0


def observations_of(selection: Selection, options: Options, scale: Scale, xyz: Array) -> Observations:
    """The used baselines, then the weighted control as vectors from one more station, the geocentre.

    `xyz` are rough positions of the stations, which tell horizontal from vertical.
    """
    covariances, cross = stated_covariances(selection, options)
    if options.group_scale:
        covariances, cross = weights.scaled(covariances, cross, _group_factors(selection, options))
    if scale.horizontal != scale.vertical:
        rotations = _local_frames(selection, xyz)
        factors = np.sqrt([scale.horizontal, scale.horizontal, scale.vertical])
        covariances, cross = weights.stretched(
            covariances, cross, local_stretch(rotations[selection.start], *factors)
        )
    elif scale.horizontal != 1:
        covariances = covariances * scale.horizontal
        cross = Cross(cross.first, cross.second, cross.blocks * scale.horizontal)
    if options.centring_mm or options.height_mm:
        set_up = weights.set_up_error(_local_frames(selection, xyz), options.centring_mm, options.height_mm)
        covariances = covariances + set_up[selection.start] + set_up[selection.end]

    known = selection.network.known
    stations = selection.control[selection.role[selection.control] == "weighted"]
    rows = selection.known_row[stations]
    observations = Observations(
        start=np.r_[selection.start, np.full(len(stations), len(selection.names))],
        end=np.r_[selection.end, stations],
        vectors=np.r_[selection.network.baselines.vectors[selection.used], selection.known_xyz[stations]],
        covariances=np.r_[covariances, control_covariances(selection, options, stations)],
        cross=cross + known.cross.among(rows, len(known)).shifted(len(selection.used)),
    )
    return _with_set_ups(observations, selection, options, xyz) if options.has_set_ups else observations


def _with_set_ups(
    observations: Observations, selection: Selection, options: Options, xyz: Array
) -> Observations:
    """The error of a set-up that only one baseline uses is simply part of that baseline's own."""
    plan, height = options.set_up_mm, options.set_up_height_mm
    least = FLATTEST_SET_UP * max(plan, height, 0.01)
    # A round error needs no vertical, so it suits a network whose place on Earth is unknown.
    axes = np.broadcast_to(np.eye(3), (len(xyz), 3, 3)) if plan == height else _local_frames(selection, xyz)
    at_stations = weights.set_up_error(axes, max(plan, least), max(height, least))
    set_ups, used = SetUps.of(selection), len(selection.used)
    start, end = set_ups.shared_at_ends(len(observations))
    covariances = observations.covariances.copy()
    for shared_there, stations in ((start, selection.start), (end, selection.end)):
        covariances[:used] += (shared_there[:used] < 0)[:, None, None] * at_stations[stations]
    stations = set_ups.station[set_ups.shared]
    shared = SharedErrors(start, end, stations, at_stations[stations]) if len(stations) else None
    return replace(observations, covariances=covariances, shared=shared)


def _local_frames(selection: Selection, xyz: Array) -> Array:
    rotations = local_rotations(to_geodetic(xyz, selection.ellipsoid))
    require_local_frames(rotations)
    return rotations


def require_local_frames(rotations: Array) -> None:
    if not np.isfinite(rotations).all():
        raise InputError(
            Message(
                "These options tell horizontal from vertical, which needs the network's place on Earth. "
                "Give one station geocentric coordinates."
            )
        )


def _group_factors(selection: Selection, options: Options) -> Array:
    groups, factors = selection.network.baselines.groups, dict(options.group_scale)
    named = [group for group in dict.fromkeys(groups) if group]
    named += [KINDS[kind] for kind in np.unique(selection.network.measurements.kind)]
    if strangers := [group for group in factors if group not in named]:
        raise InputError(
            Message(
                "There is no group {names}. The groups are: {groups}.", names=strangers, groups=named or "–"
            )
        )
    return np.array([factors.get(group, 1.0) for group in groups])[selection.used]


def control_covariances(selection: Selection, options: Options, stations: Index) -> Array:
    """Of known stations: their own covariances, or else the control sigma's; zero with neither."""
    own = selection.network.known.covariances[selection.known_row[stations]]
    stated = np.where(np.isnan(own), (options.control_sigma or 0.0) ** 2 * np.eye(3), own)
    weighted = stated[:, :1, :1] > 0
    extra = (options.control_error_mm / 1e3) ** 2 * np.eye(3)
    if options.control_height_error_mm:
        rotations = _local_frames(selection, selection.known_xyz[stations])
        extra = extra + weights.set_up_error(rotations, 0.0, options.control_height_error_mm)
    return stated + weighted * extra


def stated_covariances(selection: Selection, options: Options) -> tuple[Array, Cross]:
    """Of the used baselines, before any factor or set-up error."""
    baselines, used = selection.network.baselines, selection.used
    if options.weights == "length":
        if not options.sigma_mm and not options.sigma_ppm:
            raise InputError(
                Message(
                    "Weights by length need {constant}, {proportional}, or both.",
                    constant=field_of("sigma_mm"),
                    proportional=field_of("sigma_ppm"),
                )
            )
        covariances = weights.by_length(
            baselines.vectors[used], options.sigma_mm or 0, options.sigma_ppm or 0
        )
        _require_usable(selection, covariances)
        return covariances, Cross()
    covariances, cross = baselines.covariances[used], baselines.cross.among(used, len(baselines))
    if options.weights == "diagonal":
        covariances, cross = covariances * np.eye(3), Cross()
    _require_usable(selection, covariances)
    if options.sigma_unit == "mm":
        return covariances / 1e6, Cross(cross.first, cross.second, cross.blocks / 1e6)
    if options.sigma_unit == "variance":
        return weights.stretched(covariances, cross, weights.variances_as_sigmas(covariances))
    if options.sigma_unit == "sigma":
        return weights.stretched(covariances, cross, weights.sigmas_as_variances(covariances))
    return covariances, cross


def _require_usable(selection: Selection, covariances: Array) -> None:
    network = selection.network
    usable = positive_definite(covariances) & (diagonals(covariances) > SMALLEST_VARIANCE).all(axis=1)
    if usable.all():
        return
    if np.isnan(covariances).all() and not network.baselines.unweighted:
        none = Message(
            "The baselines have no sigmas. Fill in sx, sy and sz, or choose weights by length "
            "and give their mm and ppm."
        )
        raise InputError(network.whole_fault(none))
    raise InputError(
        *(
            network.baselines.unweighted.get(baseline)
            or network.fault_at(
                baseline,
                Message(
                    "Baseline {number} has no usable covariance. Mend it, "
                    "exclude it, or choose other weights.",
                    number=baseline + 1,
                ),
            )
            for baseline in selection.used[~usable][:100].tolist()
        )
    )


def weighting_notices(selection: Selection, options: Options) -> list[Notice]:
    """Say which of the given options have no effect, so that nobody believes that they had."""
    has_weighted = selection.has_weighted_control
    idle = {
        "undo": bool(options.undo),  # the procedure clears it, so it is here only without one
        "sigma_mm": options.sigma_mm is not None and options.weights != "length",
        "sigma_ppm": options.sigma_ppm is not None and options.weights != "length",
        "sigma_unit": options.sigma_unit != "m" and options.weights == "length",
        "control_sigma": options.control_sigma is not None and not has_weighted,
        "control_error_mm": options.control_error_mm > 0 and not (has_weighted or options.datum == "helmert"),
        "control_height_error_mm": options.control_height_error_mm > 0 and not has_weighted,
        "scale_vertical": options.scale_vertical is not None and isinstance(options.scale, str),
    }
    names = [field_of(name) for name, unused in idle.items() if unused]
    unused = Message("These options have no effect with the others chosen: {names}.", names=names)
    return [Notice("unused_option", unused)] if names else []


def prior_variance_notices(variance: float) -> list[Notice]:
    no_effect = Message(
        "The a priori variance is {variance}. It only sets the unit of weight, and changes no "
        "coordinate, sigma or verdict. To rescale the sigmas, use {field}.",
        field=field_of("scale"),
        variance=variance,
    )
    return [Notice("variance_prior", no_effect)] if variance != 1 else []


def large_sigma_notices(observations: Observations, dof: int) -> list[Notice]:
    """With redundancy, the diagnosis judges the sigmas by the residuals instead."""
    if dof or not len(observations) or np.median(sigmas(observations.whole_covariances)) <= IMPLAUSIBLE_SIGMA:
        return []
    large = Message("The sigmas are over half a metre. Check that they are not in millimetres.")
    return [Notice("large_sigmas", large)]
