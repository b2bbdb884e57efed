"""Observing sessions: which baselines are independent, and which set-ups anything checks."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from adjust.base.arrays import Index, Mask, first_of_each, lengths
from adjust.base.messages import Message, Notice
from adjust.core.graph import connected_parts, in_some_loop, pair_keys
from adjust.fitting.selection import Selection
from adjust.model.baselines import label_codes


@dataclass(frozen=True)
class SetUps:
    """A set-up is one station in one session. Only baselines with a session have any."""

    labels: list[str]
    """Of the sessions."""
    session: Index
    station: Index
    rows: Index
    """The used baselines that have a session."""
    start: Index
    """The set-up at which each of those starts."""
    end: Index

    @classmethod
    def of(cls, selection: Selection) -> "SetUps":
        labels, session = label_codes(selection.network.baselines.sessions, selection.used)
        rows, count = np.flatnonzero(session >= 0), len(selection.names)
        ends = np.array([selection.start[rows], selection.end[rows]])
        keys, set_up = np.unique((session[rows] * count + ends).ravel(), return_inverse=True)
        return cls(labels, keys // count, keys % count, rows, set_up[: len(rows)], set_up[len(rows) :])

    def __len__(self) -> int:
        return len(self.station)


def dependent_baselines(selection: Selection, set_ups: SetUps) -> Index:
    """The used baselines that close a loop within their own session, once its shortest are kept.

    r receivers give only r − 1 independent baselines.
    """
    if not len(set_ups):
        return set_ups.rows
    vectors = selection.network.baselines.vectors[selection.used[set_ups.rows]]
    shortest_first = np.argsort(lengths(vectors), kind="stable")
    start, end = set_ups.start[shortest_first], set_ups.end[shortest_first]
    distinct = first_of_each(pair_keys(len(set_ups), start, end))
    ranks = csr_matrix((distinct + 1.0, (start[distinct], end[distinct])), shape=(len(set_ups),) * 2)
    kept = csgraph.minimum_spanning_tree(ranks).data.astype(np.intp) - 1
    if windows := selection.network.baselines.windows:  # a kept pair, in another window, is other data
        window = label_codes(windows, selection.used[set_ups.rows[shortest_first]])[1] + 1
        pairs = pair_keys(len(set_ups), start, end)
        each_once = first_of_each(pairs * (window.max() + 1) + window)
        kept = each_once[np.isin(pairs[each_once], pairs[kept])]
    return np.delete(set_ups.rows, shortest_first[kept])


def sessions_of(set_ups: SetUps, rows: Index) -> list[str]:
    sessions = set_ups.session[set_ups.start[np.isin(set_ups.rows, rows)]]
    return [set_ups.labels[session] for session in np.unique(sessions)]


def session_notices(selection: Selection) -> list[Notice]:
    set_ups = SetUps.of(selection)
    surplus = dependent_baselines(selection, set_ups)
    dependent = Message(
        "The baselines of these observing sessions are not independent: {sessions}. With r receivers only "
        "r − 1 are. The surplus ({count} in all) makes the precision look better than it is.",
        sessions=sessions_of(set_ups, surplus),
        count=len(surplus),
    )
    return [Notice("dependent_baselines", dependent)] if len(surplus) else []


def checked_stations(selection: Selection) -> Mask:
    """Where an error of centring or antenna height would show in some misclosure.

    All the baselines of a set-up share such an error, so a loop that enters and leaves a station in
    the same session does not see it. Each session therefore counts as one hub, tied once to each of
    its stations. The geocentre is one more, tied to the known stations.
    """
    count, set_ups = len(selection.names), SetUps.of(selection)
    hub = count + 1 + connected_parts(len(set_ups), set_ups.start, set_ups.end)
    alone = np.delete(np.arange(len(selection.used)), set_ups.rows)
    known = np.flatnonzero(selection.role != "new")
    start = np.r_[selection.start[alone], set_ups.station, known]
    end = np.r_[selection.end[alone], hub, np.full(len(known), count)]
    nodes = count + 1 + len(set_ups)
    looped = in_some_loop(nodes, start, end)
    return np.bincount(np.r_[start[looped], end[looped]], minlength=nodes)[:count] > 0


def occupation_notices(selection: Selection, checked: Mask) -> list[Notice]:
    count, set_ups = len(selection.names), SetUps.of(selection)
    once = ~checked & (np.bincount(set_ups.station, minlength=count) == 1)
    alone = np.delete(np.arange(len(selection.used)), set_ups.rows)
    once[selection.start[alone]] = once[selection.end[alone]] = False
    unchecked = Message(
        "These marks were occupied only once, so a wrong antenna height or centring there would go straight "
        "into the coordinates, and no test can see it: {names}. Occupy them again in another session.",
        names=selection.named(once),
    )
    return [Notice("occupied_once", unchecked)] if once.any() else []
