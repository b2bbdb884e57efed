"""The baselines of a mixed network as a network of their own, for all that knows only baselines."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjust.base.errors import InputError, unless_refused
from adjust.base.messages import UNUSED, Message, Notice
from adjust.fitting.fit import Fit, fit_network
from adjust.fitting.selection import Selection, select
from adjust.model.network import Network
from adjust.model.options import Options


class Alone(NamedTuple):
    network: Network
    options: Options
    selection: Selection


def baselines_alone(network: Network, whole: Selection, options: Options) -> Alone | None:
    """None if there are none. They are free if only the measurements lead to the control."""
    if not (whole.outline and len(whole.used)):
        return None
    stations = np.unique(np.r_[whole.start, whole.end])
    known = network.known.with_rough(np.flatnonzero(whole.place >= 0)[stations], whole.outline.xyz[stations])
    network = replace(network, known=known, baselines_only=True)
    options = replace(options, exclude=tuple((whole.unused + 1).tolist()))
    for tried in (options, replace(options, datum="free")):
        if selection := unless_refused(select, network, tried):
            return Alone(network, tried, selection)
    return None


def fit_of_baselines(network: Network, fit: Fit) -> Fit | None:
    """The fit itself, if it has nothing but baselines."""
    if not fit.selection.outline:
        return fit
    alone = baselines_alone(network, fit.selection, fit.options)
    return (
        replace(
            fit_network(alone.selection, alone.options, fit.scale), weights_estimated=fit.weights_estimated
        )
        if alone
        else None
    )


def for_a_study(network: Network) -> Network:
    """The studies reckon with baselines, and with control that is known in all three axes."""
    if not network.is_mixed:
        return network
    unused = Message(
        "This study uses only the baselines, and the control that is known in all three axes. It left out "
        "the total-station and level measurements ({measurements}) and the partial control ({partial}).",
        measurements=len(network.measurements),
        partial=len(network.partial),
    )
    if not len(network.baselines):
        raise InputError(unused)
    return replace(
        network,
        baselines_only=True,
        notices=(*network.notices, Notice("measurements_unused", unused, UNUSED)),
    )
