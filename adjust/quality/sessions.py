"""Observing sessions: which baselines were observed together, and whether they are independent."""

import numpy as np

from adjust.base.arrays import Index
from adjust.base.messages import Message, Notice
from adjust.core.graph import connected_parts
from adjust.fitting.selection import Selection


def session_codes(selection: Selection) -> tuple[list[str], Index]:
    """Return the sessions' labels, and each used baseline's position among them, or -1."""
    given = selection.network.baselines.sessions
    labels = [label for label in dict.fromkeys(given) if label]
    if not labels:
        return labels, np.full(len(selection.used), -1)
    code = {"": -1} | {label: k for k, label in enumerate(labels)}
    return labels, np.array([code[label] for label in given])[selection.used]


def session_notices(selection: Selection) -> list[Notice]:
    """r receivers give only r − 1 independent baselines, so a session's baselines may close no loop."""
    labels, session = session_codes(selection)
    labelled = session >= 0
    if not labelled.any():
        return []
    count, session = len(selection.names), session[labelled]
    ends = np.r_[selection.start[labelled], selection.end[labelled]]
    occupations, node = np.unique(np.tile(session, 2) * count + ends, return_inverse=True)
    part = connected_parts(len(occupations), node[: len(session)], node[len(session) :])
    of_node, of_part = occupations // count, (occupations // count)[np.unique(part, return_index=True)[1]]
    baselines, nodes, parts = (
        np.bincount(codes, minlength=len(labels)) for codes in (session, of_node, of_part)
    )
    surplus = baselines - nodes + parts
    if not surplus.any():
        return []
    dependent = Message(
        "The baselines of these observing sessions are not independent: {sessions}. With r receivers only "
        "r − 1 are. The surplus ({count} in all) makes the precision look better than it is.",
        sessions=[labels[k] for k in np.flatnonzero(surplus)],
        count=int(surplus.sum()),
    )
    return [Notice("dependent_baselines", dependent)]
