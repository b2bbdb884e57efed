"""Find short independent loops in a graph."""

from itertools import islice

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index, first_of_each
from adjust.base.runtime import progress
from adjust.core.graph import breadth_first

HUB = 200
TRIANGLES_TRIED = 8


def short_loops(part: Index, start: Index, end: Index, length: Array) -> list[list[int]]:
    """Return a full set of independent loops, each as its stations in order. No pair may repeat.

    Baselines join the graph from its centre outwards. Each one that finds its ends already
    connected closes a loop over the fewest baselines so far, and is in no earlier loop.
    """
    count = len(part)
    busiest_first = np.argsort(-np.bincount(np.r_[start, end], minlength=count), kind="stable")
    order, _ = breadth_first(count, start, end, busiest_first[first_of_each(part[busiest_first])])
    rank = np.argsort(order)
    # Working in ranks keeps neighbours close in memory.
    early, late = np.minimum(rank[start], rank[end]), np.maximum(rank[start], rank[end])
    joining = np.lexsort((length, late))
    station = order.tolist()
    neighbours: list[dict[int, float]] = [{} for _ in range(count)]
    loops: list[list[int]] = []
    for old, new, span in zip(
        early[joining].tolist(), late[joining].tolist(), length[joining].tolist(), strict=True
    ):
        if len(loops) % 20_000 == 19_999:
            progress(words.CLOSING_LOOPS, new / count)
        at_old, at_new = neighbours[old], neighbours[new]
        if at_new:
            few, many = (at_new, at_old) if len(at_new) < len(at_old) else (at_old, at_new)
            if shared := list(islice(filter(many.__contains__, few), TRIANGLES_TRIED)):
                path = [old, min(shared, key=lambda third: at_old[third] + at_new[third]), new]
            else:
                path = _fewest_steps(neighbours, old, new)
            loops.append([station[k] for k in path])
        at_old[new] = at_new[old] = span
    return loops


def _fewest_steps(neighbours: list[dict[int, float]], source: int, target: int) -> list[int]:
    """Search from both ends, always widening the side that is cheaper, which keeps clear of hubs."""
    came_from: list[dict[int, int]] = [{source: -1}, {target: -1}]
    frontiers = [[source], [target]]
    costs = [len(neighbours[source]), len(neighbours[target])]
    while True:
        if min(costs) > HUB:  # hubs on both sides: a station that they share spares widening either
            near, far = (max(frontier, key=lambda k: len(neighbours[k])) for frontier in frontiers)
            few, many = sorted((neighbours[near], neighbours[far]), key=len)
            between = [] if far in neighbours[near] else next(([k] for k in few if k in many), None)
            if between is not None:
                return _back(came_from[0], near)[::-1] + between + _back(came_from[1], far)
        side = int(costs[1] < costs[0])
        own, other, reached, cost = came_from[side], came_from[1 - side], [], 0
        for here in frontiers[side]:
            for there in neighbours[here]:
                if there not in own:
                    own[there] = here
                    if there in other:
                        return _back(came_from[0], there)[::-1] + _back(came_from[1], there)[1:]
                    reached.append(there)
                    cost += len(neighbours[there])
        frontiers[side], costs[side] = reached, cost


def _back(came_from: dict[int, int], station: int) -> list[int]:
    path = []
    while station >= 0:
        path.append(station)
        station = came_from[station]
    return path
