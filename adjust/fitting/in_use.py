"""Which of the observations in the files the options leave in use."""

import numpy as np

from adjust.base.arrays import Index, Mask
from adjust.base.errors import InputError
from adjust.base.messages import UNUSED, Message, Notice, Sentences
from adjust.core.terrestrial import ANGLE
from adjust.model.baselines import require_baselines
from adjust.model.network import Network
from adjust.model.options import Options, field_of


def measurements_in_use(network: Network, options: Options) -> Index:
    read, count = network.measurements, len(network.measurements)
    if strangers := [number for number in options.exclude_measurements if not 1 <= number <= count]:
        raise InputError(
            Message(
                "There is no measurement {numbers}: the files hold {count}.", numbers=strangers, count=count
            )
        )
    used = np.delete(np.arange(count), np.array(options.exclude_measurements, np.intp) - 1)
    # Once two names are merged, an angle may end on its own backsight, and that says nothing of any mark.
    used = used[((read.kind != ANGLE) | (read.backsight != read.end))[used]]
    return used[:0] if network.baselines_only else used


def baselines_in_use(network: Network, options: Options, removed: tuple[int, ...]) -> Index:
    count = len(network.baselines)
    has_measurements = len(measurements_in_use(network, options)) > 0
    if not count and not has_measurements:
        none = Message("There are no baselines. Add the file that holds them, or fill them in.")
        of_rtk = Message(
            "If the points of a list were measured by RTK, name their base in {field}.",
            field=field_of("base"),
        )
        raise InputError(network.whole_fault(Sentences(none, of_rtk if len(network.known) > 1 else None)))
    relabelled = (change.number for change in options.relabel)
    require_baselines((*options.exclude, *options.reverse, *relabelled), count)
    used = np.delete(np.arange(count), np.array((*options.exclude, *removed), np.intp) - 1)
    if not len(used) and not has_measurements:
        raise InputError(Message("Every baseline is excluded. Put some back."))
    return used


def weightless_baselines(network: Network, options: Options) -> Index:
    """The vectors that their processor gave no variance, when the weights need one."""
    return np.array(network.baselines.weightless if options.weights != "length" else (), np.intp)


def weightless_notices(network: Network, rows: Index) -> list[Notice]:
    if not len(rows):
        return []
    names, start, end = network.names, network.baselines.start, network.baselines.end
    left_out = Message(
        "These baselines have no variance in their file, so they were left out: {baselines}. Weights by "
        "length would use them.",
        baselines=[f"{row + 1} ({names[start[row]]} → {names[end[row]]})" for row in rows.tolist()],
    )
    return [Notice("no_variance", left_out, UNUSED)]


def at_ends_of(network: Network, baselines: Index) -> Mask:
    """Which of the network's stations are at an end of these baselines."""
    observed = np.zeros(len(network.names), bool)
    observed[network.baselines.start[baselines]] = observed[network.baselines.end[baselines]] = True
    return observed
