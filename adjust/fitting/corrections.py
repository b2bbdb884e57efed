"""Apply the user's corrections: baselines entered backwards, and mistyped station names."""

from dataclasses import replace

import numpy as np

from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.model.lookup import station_named
from adjust.model.network import Network
from adjust.model.options import Options


def corrected(network: Network, options: Options) -> Network:
    if not options.reverse and not options.relabel:
        return network
    ends = {"from": network.baselines.start.copy(), "to": network.baselines.end.copy()}
    for change in options.relabel:
        ends[change.side][change.number - 1] = station_named(network, change.name)
    start, end = ends["from"], ends["to"]
    if (start == end).any():
        number = int((start == end).argmax()) + 1
        raise InputError(
            Message("With that correction, baseline {number} ends where it starts.", number=number)
        )
    swapped = np.array(options.reverse, np.intp) - 1
    start[swapped], end[swapped] = end[swapped], start[swapped]
    return replace(network, baselines=replace(network.baselines, start=start, end=end))


def once_corrected(options: Options) -> Options:
    """For a selection's own network, which has the corrections in it already."""
    return replace(options, reverse=(), relabel=()) if options.reverse or options.relabel else options
