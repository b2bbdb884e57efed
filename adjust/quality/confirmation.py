"""Which marks the network checks: those with no single set-up or baseline between them and the control."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Index, Mask, first_of_each, lengths, means_by, sigmas, times
from adjust.base.messages import Message, Notice
from adjust.core.graph import Tree, connected_parts, in_some_loop
from adjust.fitting.fit import Fit
from adjust.fitting.selection import Selection
from adjust.fitting.set_ups import SetUps
from adjust.quality.control import discordant_check_points
from adjust.quality.outliers import Outliers
from adjust.quality.unseen import lines_of_sight, moved_unseen


@dataclass(frozen=True)
class SetUpGraph:
    """Everything that can be wrong on its own is one edge: the used baselines, then the set-ups.

    The nodes are the marks, the ground, and then the set-ups. A baseline joins two set-ups, or two marks
    if it has no session. The marks whose coordinates are trusted all count as one node, the ground.
    """

    start: Index
    end: Index
    of_marks: Index
    """The node of each."""
    nodes: int

    @classmethod
    def of(cls, selection: Selection, set_ups: SetUps, trusted: Mask) -> "SetUpGraph":
        ground = len(selection.names)
        of_marks = np.where(trusted, ground, np.arange(ground))
        of_set_ups = ground + 1 + np.arange(len(set_ups))
        start, end = of_marks[selection.start], of_marks[selection.end]
        start[set_ups.rows], end[set_ups.rows] = of_set_ups[set_ups.start], of_set_ups[set_ups.end]
        nodes = ground + 1 + len(set_ups)
        return cls(np.r_[start, of_marks[set_ups.station]], np.r_[end, of_set_ups], of_marks, nodes)

    def joined(self, start: Index, end: Index) -> "SetUpGraph":
        """With one more edge between each of these pairs of marks, or of a mark and the ground (-1)."""
        node = np.append(self.of_marks, len(self.of_marks))
        return replace(self, start=np.r_[self.start, node[start]], end=np.r_[self.end, node[end]])

    def cut(self, edges: Index) -> "SetUpGraph":
        """The same, with these edges leading nowhere."""
        end = self.end.copy()
        end[edges] = self.start[edges]
        return replace(self, end=end)

    @cached_property
    def looped(self) -> Mask:
        """The edges whose error would show in some misclosure."""
        return in_some_loop(self.nodes, self.start, self.end)

    @cached_property
    def body(self) -> Index:
        """Of each node. Two nodes are in one body if no single edge stands between them."""
        return connected_parts(self.nodes, self.start[self.looped], self.end[self.looped])


class WeakLink(NamedTuple):
    """The one set-up, or else the one baseline, that the most marks hang on."""

    marks: int
    rows: Index
    """The used baselines that go through it. Any of them, repeated in another session, would check it."""
    station: int | None = None
    session: str | None = None


class Confirmation(NamedTuple):
    """What the loops of a network confirm, and what they leave open."""

    checked: Mask
    """Of each station."""
    baselines_checked: Mask
    occupied_once: Mask
    weak_link: WeakLink | None
    """None unless several marks hang on it."""


def confirmation(fit: Fit, outliers: Outliers, standing_out: Mask, doubted: Mask) -> Confirmation:
    """What disagrees with the result confirms nothing, be it a check point, a baseline `standing_out` or a
    `doubted` measurement."""
    selection = fit.selection
    trusted = (selection.role != "new") & ~selection.orthometric & selection.datum.needs_control
    trusted[discordant_check_points(fit, outliers.criteria.alpha0)] = False
    trusted[selection.control] = selection.datum.needs_control
    set_ups, dragged = SetUps.of(selection), _dragged(fit, outliers, np.flatnonzero(standing_out))
    graph = SetUpGraph.of(selection, set_ups, trusted)
    if not selection.outline:
        found = _by_loops(selection, set_ups, graph, standing_out, selection.datum.needs_control)
        return found._replace(checked=found.checked & ~dragged)
    plan, height = (
        _by_loops(
            selection,
            set_ups,
            graph.joined(*lines),
            standing_out,
            bool(trusted.any() or (lines[1] < 0).any()),
        )
        for lines in (lines_of_sight(selection, ~doubted, in_plan) for in_plan in (True, False))
    )
    checked = (np.c_[plan.checked, height.checked] | ~selection.determined).all(axis=1)
    checked &= ~dragged & ~moved_unseen(fit)
    return Confirmation(
        checked, plan.baselines_checked & height.baselines_checked, height.occupied_once, None
    )


def _by_loops(
    selection: Selection, set_ups: SetUps, graph: SetUpGraph, standing_out: Mask, is_tied: bool
) -> Confirmation:
    """Any edges of the graph after the set-ups are lines of sight."""
    count, used = len(selection.names), len(selection.used)
    baselines_checked, sights = graph.looped[:used], slice(used + len(set_ups), None)
    if standing_out.any():
        graph = graph.cut(np.flatnonzero(standing_out))
    body = graph.body[graph.of_marks]
    anchored = body == graph.body[count] if is_tied else _in_main_body(selection, body)

    # A known station is checked if an error in one of its own set-ups would show.
    alone = np.delete(np.arange(used), set_ups.rows)
    at_marks = np.r_[selection.start[alone], selection.end[alone], set_ups.station]
    seen = np.r_[graph.looped[alone], graph.looped[alone], graph.looped[used : sights.start]]
    by_sights = np.isin(
        graph.of_marks, np.r_[graph.start[sights], graph.end[sights]][np.tile(graph.looped[sights], 2)]
    )
    checked = anchored & ((np.bincount(at_marks[seen], minlength=count) > 0) | by_sights)
    once = (np.bincount(at_marks, minlength=count) == 1) & (
        np.bincount(set_ups.station, minlength=count) == 1
    )
    has_link = (~anchored).sum() > 1 and not selection.outline
    return Confirmation(
        checked,
        baselines_checked,
        once & ~checked,
        _weak_link(selection, set_ups, graph, anchored) if has_link else None,
    )


def _dragged(fit: Fit, outliers: Outliers, rows: Index) -> Mask:
    """The new marks that the errors of these baselines, if real, move out of their confidence region."""
    if not len(rows):
        return np.zeros(len(fit.stations), bool)
    errors = np.zeros((len(fit.observations), 3))
    errors[rows] = np.nan_to_num(outliers.blunder[rows])
    shift = times(fit.rotations, (fit.solution.mended(errors)[0] - fit.solution.xyz)[:-1])
    if fit.free:
        shift -= means_by(fit.selection.part, shift, fit.selection.parts)[fit.selection.part]
    in_plan = lengths(shift[:, :2]) > fit.confidence_factor(2) * fit.ellipses.major
    in_height = np.abs(shift[:, 2]) > fit.confidence_factor(1) * sigmas(fit.local_covariances)[:, 2]
    return (in_plan | in_height) & (fit.selection.role == "new")


def _in_main_body(selection: Selection, body: Index) -> Mask:
    """Each part's largest body. Names settle a tie, so that the order of the rows does not."""
    size = np.bincount(body)[body]
    largest_first = np.lexsort((np.array(selection.names), -size))
    main = body[largest_first[first_of_each(selection.part[largest_first])]]
    return body == main[selection.part]


def _weak_link(selection: Selection, set_ups: SetUps, graph: SetUpGraph, anchored: Mask) -> WeakLink | None:
    """Grow a tree from the checked marks, and count the new marks beyond each edge that lies on no loop."""
    tree = Tree.of(graph.nodes, graph.start, graph.end, np.unique(graph.of_marks[anchored]))
    loose = ~anchored & (selection.role == "new")
    beyond = np.bincount(graph.of_marks[loose], minlength=graph.nodes).tolist()
    previous = tree.previous.tolist()
    for node in reversed(tree.order.tolist()):
        if previous[node] != node:
            beyond[previous[node]] += beyond[node]
    hanging = np.zeros(len(graph.start), int)
    hanging[tree.via[tree.via >= 0]] = np.array(beyond)[tree.via >= 0]
    hanging[graph.looped] = 0
    if (marks := int(hanging.max())) < 2:
        return None
    used, edges = len(selection.used), np.flatnonzero(hanging == marks)
    if edges[-1] < used:
        return WeakLink(marks, edges[:1])
    # Of several in a row, the set-up of a new mark is the one that the surveyor made.
    set_up = min(
        edges[edges >= used] - used,
        key=lambda k: (anchored[set_ups.station[k]], selection.names[set_ups.station[k]]),
    )
    rows = set_ups.rows[(set_ups.start == set_up) | (set_ups.end == set_up)]
    return WeakLink(marks, rows, int(set_ups.station[set_up]), set_ups.labels[set_ups.session[set_up]])


def occupation_notices(selection: Selection, once: Mask) -> list[Notice]:
    unchecked = Message(
        "These marks were occupied only once, so a wrong antenna height or centring there would go straight "
        "into the coordinates, and no test can see it: {names}. Occupy them again in another session.",
        names=selection.named(once),
    )
    return [Notice("occupied_once", unchecked)] if once.any() else []
