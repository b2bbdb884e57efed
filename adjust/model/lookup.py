"""Find a station by the name that a user typed in an option."""

import difflib
import unicodedata
from collections.abc import Sequence

from adjust.base.errors import InputError
from adjust.base.messages import Message, Sentences
from adjust.model.network import Network

MOST_COMPARED = 5000
"""Names that are searched for a near miss: comparing spellings is slow."""


def station_named(network: Network, name: str) -> int:
    name = unicodedata.normalize("NFC", name)
    if name not in network.index:
        if len(alike := [other for other in network.names if other.casefold() == name.casefold()]) == 1:
            return network.index[alike[0]]
        unknown = Message("There is no station “{name}” in the files.", name=name)
        raise InputError(Sentences(unknown, suggestion(name, network.names)))
    return network.index[name]


def suggestion(name: str, names: Sequence[str]) -> Message | None:
    folded = {other.casefold(): other for other in names[:MOST_COMPARED]}
    close = difflib.get_close_matches(name.casefold()[:40], folded, n=1)
    return Message("Did you mean “{name}”?", name=folded[close[0]]) if close else None
