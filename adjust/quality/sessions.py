"""Observing sessions: which baselines are independent."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Index, Mask, first_of_each
from adjust.base.messages import Message, Notice
from adjust.core.graph import Tree, pair_keys
from adjust.fitting.fit import Fit
from adjust.fitting.set_ups import SetUps


class Surplus(NamedTuple):
    """Baselines that are sums of others in their session: r receivers give only r − 1 independent ones."""

    sessions: list[str]
    rows: Index
    """One for each loop that closes within a session. A repeat of a pair is other data, and is not one."""

    @classmethod
    def of(cls, set_ups: SetUps, among: Mask | None = None) -> "Surplus":
        """`among` picks some of the baselines that have a session."""
        chosen = np.arange(len(set_ups.rows)) if among is None else np.flatnonzero(among)
        if not len(chosen):
            return cls([], chosen)
        chosen = chosen[first_of_each(pair_keys(len(set_ups), set_ups.start[chosen], set_ups.end[chosen]))]
        closing = chosen[Tree.of(len(set_ups), set_ups.start[chosen], set_ups.end[chosen]).chords]
        sessions = np.unique(set_ups.session[set_ups.start[closing]])
        return cls([set_ups.labels[session] for session in sessions], set_ups.rows[closing])


def unmodelled_surplus(fit: Fit, set_ups: SetUps) -> Surplus:
    """The surplus that the weights take for independent. Set-up errors or cross-covariances allow for it."""
    cross = fit.observations.cross
    modelled = np.isin(set_ups.rows, np.r_[cross.first, cross.second]) | fit.options.has_set_ups
    return Surplus.of(set_ups, ~modelled)


def session_notices(fit: Fit) -> list[Notice]:
    surplus = unmodelled_surplus(fit, SetUps.of(fit.selection))
    dependent = Message(
        "The baselines of these observing sessions are not independent: {sessions}. With r receivers only "
        "r − 1 are. The surplus ({count} in all) makes the precision look better than it is.",
        sessions=surplus.sessions,
        count=len(surplus.rows),
    )
    return [Notice("dependent_baselines", dependent)] if len(surplus.rows) else []
