"""The last pass of a mixed network's iteration, with its matrices laid out in full."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from adjust.base.arrays import Array, first_of_each
from adjust.core.datum import ARCSECONDS
from adjust.core.terrestrial import KINDS
from adjust.fitting.fit import Fit

DECIMALS = 2
"""Of a metre, in the positions that the pass starts from, so that it has corrections to show."""
_SYMBOLS = dict(zip(KINDS, ("Hz", "α", "Z", "S", "D", "Δh"), strict=True))


class Linearised(NamedTuple):
    """The vectors come first, and then the rows. Angles are in seconds, and lengths in metres."""

    design: Array
    row_weights: Array
    misclosures: Array
    """Observed minus computed."""
    start: Array
    unknowns: list[str]
    rows: list[str]
    """The labels of the rows alone."""


def linearised(fit: Fit) -> Linearised:
    equations, solution, selection = fit.equations, fit.solution, fit.selection
    assert equations
    is_held = equations.held_axes | solution.held[:-1, None]
    xyz = np.where(is_held.any(axis=1, keepdims=True), solution.xyz[:-1], solution.xyz[:-1].round(DECIMALS))
    further = (ARCSECONDS * solution.further).round() / ARCSECONDS
    rows, measured = equations.rows_at(xyz, further), selection.measured

    # Each block of unknowns keeps the directions in which it may move.
    bases, labels, start = list[Array](), list[str](), list[float]()
    for k, name in enumerate(selection.names):
        is_free = not is_held[k].any()
        bases.append(np.eye(3) if is_free else fit.rotations[k][~is_held[k]].T)
        labels += [f"{axis} {name}" for axis in np.array(list("XYZ" if is_free else "ENU"))[~is_held[k]]]
        start += xyz[k].tolist() if is_free else [0.0] * bases[-1].shape[1]
    bases.append(np.zeros((3, 0)))  # the geocentre
    sets = [int(np.flatnonzero(measured.set_up == set_up)[0]) for set_up in equations.sets]
    sites = selection.named(measured.start[first_of_each(equations.site)][: equations.sites])
    bases += [np.eye(3)[:, :1] / ARCSECONDS] * len(sets) + [np.eye(3)[:, :2] / ARCSECONDS] * len(sites)
    of_sites = [f"{symbol} {name}" for name in sites for symbol in "ηξ"]
    labels += [
        f"ω {selection.names[measured.start[k]]} ({selection.used_measurements[k] + 1})" for k in sets
    ] + of_sites
    start += (ARCSECONDS * np.r_[further[: len(sets), 0], further[len(sets) :, :2].ravel()]).tolist()

    nodes, incidence = len(bases), fit.observations.incidence(len(bases))
    unit = np.r_[
        measured.in_typed_units(np.ones(len(measured))),
        np.ones(len(equations.record)),
        [ARCSECONDS] * len(of_sites),
    ]
    of_rows = unit[:, None] * rows.design(np.r_[np.arange(nodes), -1], nodes).toarray()
    computed = incidence[:, : len(xyz)] @ xyz
    partial = selection.partial
    return Linearised(
        design=np.r_[np.kron(incidence.toarray(), np.eye(3)), of_rows] @ block_diag(*bases) + 0.0,
        row_weights=rows.weights / unit**2,
        misclosures=np.r_[(fit.observations.vectors - computed).ravel(), -unit * rows.misclosures],
        start=np.array(start),
        unknowns=labels,
        rows=[
            *(
                f"{_SYMBOLS[KINDS[kind]]} {k + 1}"
                for kind, k in zip(measured.kind, selection.used_measurements, strict=True)
            ),
            *(
                f"{'ENU'[axis]} {selection.names[partial.station[k]]}"
                for k, axis in zip(equations.record, equations.axis, strict=True)
            ),
            *of_sites,
        ],
    )
