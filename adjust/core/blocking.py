"""Split the unknowns into a tree of Helmert blocks, and predict what solving them will cost.

Tree nodes are numbered as in a heap: the root is 1, and the halves of node k are 2k and 2k + 1.
"""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, distinct
from adjust.base.runtime import require_resources
from adjust.geodesy.coordinates import principal_axes

LEAF_STATIONS = 32


@dataclass(frozen=True)
class Blocking:
    """The blocks, children before parents. Stations are known by their rank in that order.

    A block's front is its own stations followed by its boundary: the stations of its ancestors
    that it is tied to, directly or through its descendants.
    """

    rank: Index
    """(stations,) each station's place in the order of elimination."""
    own_starts: Index
    """(blocks + 1,) the ranks at which each block's own stations begin."""
    parent: Index
    """(blocks,) -1 for a root."""
    front_starts: Index
    """(blocks + 1,) where each front begins in `front_keys`."""
    front_keys: Index
    """block · stations + rank for every member of every front, ascending."""

    def block_of(self, ranks: Index) -> Index:
        return np.repeat(np.arange(len(self.parent)), np.diff(self.own_starts))[ranks]

    def place_in_front(self, blocks: Index, ranks: Index) -> Index:
        return np.searchsorted(self.front_keys, blocks * len(self.rank) + ranks) - self.front_starts[blocks]


def plan_blocks(positions: Array, first: Index, second: Index) -> Blocking:
    """Dissect stations at `positions`, tied in the pairs (`first`, `second`)."""
    count = len(positions)
    nodes, node_of = np.unique(_dissect(positions, first, second), return_inverse=True)
    depth = np.frexp(nodes)[1].astype(np.intp) - 1
    order = np.lexsort((-depth, (nodes + 1) << (depth.max() - depth)))
    block_of_node = np.argsort(order)
    block = block_of_node[node_of]
    rank = np.empty(count, np.intp)
    rank[np.argsort(block, kind="stable")] = np.arange(count)
    own = np.bincount(block)
    _require_affordable(own, 0 * own)  # finding the boundaries of a hopeless network is slow too

    above = _nearest_ancestors(nodes)[order]
    parent = np.where(above < 0, -1, block_of_node[above])
    own_keys = np.sort(block) * count + np.arange(count)
    ties = np.minimum(rank[first], rank[second]), np.maximum(rank[first], rank[second])
    boundary_keys = _boundaries(own_keys // count, parent, depth[order], *ties)
    boundary = np.bincount(boundary_keys // count, minlength=len(own))
    _require_affordable(own, boundary)
    return Blocking(
        rank=rank,
        own_starts=np.r_[0, np.cumsum(own)],
        parent=np.where(boundary > 0, parent, -1),
        front_starts=np.r_[0, np.cumsum(own + boundary)],
        front_keys=np.sort(np.r_[own_keys, boundary_keys]),
    )


def _dissect(positions: Array, first: Index, second: Index) -> Index:
    """Return each station's tree node. All the nodes of one depth are split at once."""
    count = len(positions)
    node = np.ones(count, np.intp)
    along = (positions - positions.mean(axis=0)) @ principal_axes(positions).T
    ranks = np.empty((count, 3), np.intp)
    np.put_along_axis(ranks, np.argsort(along, axis=0), np.arange(count)[:, None], axis=0)
    degree = np.bincount(np.r_[first, second], minlength=count)
    active = np.arange(count)  # always sorted by node
    while len(active):
        starts = np.flatnonzero(np.r_[True, np.diff(node[active]) != 0])
        sizes = np.diff(np.r_[starts, len(active)])
        points = along[active]
        longest = (np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)).argmax(axis=1)
        active = active[np.argsort(node[active] * count + ranks[active, np.repeat(longest, sizes)])]
        upper_half = np.arange(len(active)) >= np.repeat(starts + sizes // 2, sizes)
        side = np.full(count, -1, np.int8)
        side[active] = np.where(np.repeat(sizes > LEAF_STATIONS, sizes), upper_half, -1)

        live = (side[first] >= 0) & (side[second] >= 0)
        first, second = first[live], second[live]
        cut = side[first] != side[second]
        side[_separator(first[cut], second[cut], degree)] = -1
        active = active[side[active] >= 0]
        node[active] = 2 * node[active] + side[active]
    return node


def _separator(first: Index, second: Index, degree: Index) -> Index:
    """Choose few stations that touch every cut tie: the busier end of each."""
    cuts = np.bincount(np.r_[first, second], minlength=len(degree))

    def busier(a: Index, b: Index) -> Index:
        return np.where((cuts[a] > cuts[b]) | ((cuts[a] == cuts[b]) & (degree[a] >= degree[b])), a, b)

    # A station that is some tie's only sensible cover is taken first; that settles many others.
    pendant = (cuts[first] == 1) | (cuts[second] == 1)
    taken = np.zeros(len(degree), bool)
    taken[busier(first[pendant], second[pendant])] = True
    open_ties = ~(taken[first] | taken[second])
    first, second = first[open_ties], second[open_ties]
    cuts = np.bincount(np.r_[first, second], minlength=len(degree))
    taken[busier(first, second)] = True
    return np.flatnonzero(taken)


def _nearest_ancestors(nodes: Index) -> Index:
    """For each of the sorted `nodes`, the position of its nearest ancestor among them, or -1."""
    found = np.full(len(nodes), -1)
    ancestor = nodes >> 1
    while ancestor.any():
        place = np.searchsorted(nodes, ancestor)
        present = nodes[place] == ancestor
        found[present] = place[present]
        ancestor = np.where(present, 0, ancestor >> 1)
    return found


def _boundaries(block_of: Index, parent: Index, depth: Index, early: Index, late: Index) -> Index:
    """Return block · stations + rank for each boundary station, passing them up the tree."""
    count = len(block_of)
    blocks, stations = block_of[early], late
    found = [np.empty(0, np.intp)]
    for level in range(depth.max(), 0, -1):
        outside = block_of[stations] != blocks
        blocks, stations = blocks[outside], stations[outside]
        here = depth[blocks] == level
        keys = distinct(blocks[here] * count + stations[here])
        found.append(keys)
        blocks, stations = np.r_[blocks[~here], parent[keys // count]], np.r_[stations[~here], keys % count]
    return np.concatenate(found)


def _require_affordable(own_stations: Index, boundary_stations: Index) -> None:
    own, boundary = 3.0 * own_stations, 3.0 * boundary_stations
    front = own + boundary
    numbers = (own * front).sum() + 5 * front.max() ** 2  # the factor, and working copies of a front
    require_resources(8 * numbers, (own**3 + 4 * own**2 * boundary + 3 * own * boundary**2).sum())
