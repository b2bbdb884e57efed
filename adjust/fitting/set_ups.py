"""The set-ups of a network. A set-up is one mark in one session, and its baselines share its error."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Index, places_of
from adjust.fitting.selection import Selection
from adjust.model.baselines import label_codes


@dataclass(frozen=True)
class SetUps:
    """Only those of baselines with a session. Any other baseline has two of its own."""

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
        read, used = selection.network.baselines, selection.used
        if read.start_sessions:
            at_starts = [read.start_sessions.get(row, label) for row, label in enumerate(read.sessions)]
            labels, both = label_codes([*at_starts, *read.sessions], np.array([used, used + len(read)]))
        else:
            labels, at_ends = label_codes(read.sessions, used)
            both = np.array([at_ends, at_ends])
        rows, count = np.flatnonzero(both[1] >= 0), len(selection.names)
        ends = np.array([selection.start[rows], selection.end[rows]])
        keys, set_up = np.unique((both[:, rows] * count + ends).ravel(), return_inverse=True)
        return cls(labels, keys // count, keys % count, rows, set_up[: len(rows)], set_up[len(rows) :])

    def __len__(self) -> int:
        return len(self.station)

    @property
    def shared(self) -> Index:
        """The set-ups that more than one baseline uses."""
        return np.flatnonzero(np.bincount(np.r_[self.start, self.end], minlength=len(self)) > 1)

    def shared_at_ends(self, observations: int) -> tuple[Index, Index]:
        """For each observation's start and end: the place of its set-up among the `shared`, or -1."""
        place, ends = places_of(self.shared, len(self)), np.full((2, observations), -1)
        ends[:, self.rows] = place[self.start], place[self.end]
        return ends[0], ends[1]
