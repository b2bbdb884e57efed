"""Build the weighted observations of a selection, as the options ask."""

from typing import NamedTuple

import numpy as np

from adjust.arrays import Array, diagonals, positive_definite
from adjust.core import weights
from adjust.core.observations import Cross, Observations
from adjust.errors import InputError
from adjust.geodesy import local_stretch
from adjust.messages import Message, Notice
from adjust.options import Options
from adjust.selection import Selection

SMALLEST_VARIANCE = 1e-30


class Scale(NamedTuple):
    """Factors on the baselines' covariances."""

    horizontal: float = 1.0
    vertical: float = 1.0


def observations_of(selection: Selection, options: Options, scale: Scale, rotations: Array) -> Observations:
    """The used baselines, then the weighted control as vectors from one more station, the geocentre."""
    covariances, cross = _baseline_covariances(selection, options)
    if scale.horizontal != scale.vertical:
        require_local_frames(rotations)
        factors = np.sqrt([scale.horizontal, scale.horizontal, scale.vertical])
        covariances, cross = weights.stretched(
            covariances, cross, local_stretch(rotations[selection.start], *factors)
        )
    elif scale.horizontal != 1:
        covariances = covariances * scale.horizontal
        cross = Cross(cross.first, cross.second, cross.blocks * scale.horizontal)
    if options.centring_mm or options.height_mm:
        require_local_frames(rotations)
        set_up = weights.set_up_error(rotations, options.centring_mm, options.height_mm)
        covariances = covariances + set_up[selection.start] + set_up[selection.end]

    known = selection.network.known
    stations = selection.control[selection.role[selection.control] == "weighted"]
    rows = selection.known_row[stations]
    assumed = (options.control_sigma or 0.0) ** 2 * np.eye(3)
    return Observations(
        start=np.r_[selection.start, np.full(len(stations), len(selection.names))],
        end=np.r_[selection.end, stations],
        vectors=np.r_[selection.network.baselines.vectors[selection.used], selection.known_xyz[stations]],
        covariances=np.r_[
            covariances, np.where(np.isnan(known.covariances[rows]), assumed, known.covariances[rows])
        ],
        cross=cross + known.cross.among(rows, len(known)).shifted(len(selection.used)),
    )


def require_local_frames(rotations: Array) -> None:
    if not np.isfinite(rotations).all():
        raise InputError(
            Message(
                "These options tell horizontal from vertical, which needs the network's place on Earth. "
                "Give one station geocentric coordinates."
            )
        )


def _baseline_covariances(selection: Selection, options: Options) -> tuple[Array, Cross]:
    baselines, used = selection.network.baselines, selection.used
    if options.weights == "length":
        if not options.sigma_mm and not options.sigma_ppm:
            raise InputError(
                Message(
                    "Weights by length need a constant sigma in mm (sigma_mm), "
                    "one in ppm (sigma_ppm), or both."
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
    idle = {
        "sigma_mm": options.sigma_mm is not None and options.weights != "length",
        "sigma_ppm": options.sigma_ppm is not None and options.weights != "length",
        "sigma_unit": options.sigma_unit != "m" and options.weights == "length",
        "control_sigma": options.control_sigma is not None and not (selection.role == "weighted").any(),
        "scale_vertical": options.scale_vertical is not None and isinstance(options.scale, str),
        "epoch": options.epoch is not None and not options.crs and not options.frame,
    }
    names = [name for name, unused in idle.items() if unused]
    unused = Message("These options have no effect with the others chosen: {names}.", names=names)
    return [Notice("unused_option", unused)] if names else []
