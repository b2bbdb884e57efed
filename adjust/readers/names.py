"""Which typed names are the same station, and which only look alike."""

import re
import unicodedata
from collections import defaultdict

import numpy as np

from adjust.errors import Fault
from adjust.messages import Message, Notice
from adjust.network import Network
from adjust.readers.batch import Batch, Mark, clean_name


def spellings(typed: list[str], starts: list[str], ends: list[str], notices: list[Notice]) -> dict[str, str]:
    """Map each name as typed to its station. A spreadsheet may have turned 1 into 1.0 in one column."""
    spelling = {text: text if text.isascii() and text.isalnum() else clean_name(text) for text in typed}
    names = set(spelling.values())
    decimals = [match for name in names if (match := re.fullmatch(r"(-?\d+)[.,](\d+)", name))]
    if not decimals or not any(name.isdecimal() for name in names):
        return spelling
    numbered = {match[1] for match in decimals if match[2].strip("0")}  # 1.0 beside 1.1 is a name of its own
    whole = {match[0]: match[1] for match in decimals if match[1] not in numbered}
    for start, end in ((spelling[a], spelling[b]) for a, b in zip(starts, ends, strict=True)):
        if start != end and whole.get(start, start) == whole.get(end, end):
            whole.pop(start, None)
            whole.pop(end, None)
    if whole:
        pairs = [f"{text} → {name}" for text, name in sorted(whole.items())]
        respelt = Message("These station names were read as whole numbers: {names}.", names=pairs)
        notices.append(Notice("whole_number_names", respelt))
    return {text: whole.get(name, name) for text, name in spelling.items()}


def self_baseline(name: str) -> Message:
    return Message("The baseline goes from “{name}” to itself. Correct one of the two names.", name=name)


def naming_faults(network: Network, marks: list[tuple[Batch, Mark]]) -> list[Fault]:
    baselines, blank = network.baselines, network.index.get("", -1)
    nameless = Message("A station has no name. Give it one.")
    faults = [
        network.fault_at(k, nameless)
        for k in np.flatnonzero((baselines.start == blank) | (baselines.end == blank))[:30]
    ]
    faults += [
        Fault(nameless, batch.file, mark.row or None) for batch, mark in marks if not clean_name(mark.name)
    ]
    looped = np.flatnonzero((baselines.start == baselines.end) & (baselines.start != blank))[:30]
    return faults + [network.fault_at(k, self_baseline(network.names[baselines.start[k]])) for k in looped]


def similar_names(names: tuple[str, ...]) -> list[Notice]:
    groups = defaultdict(list)
    for name in names:
        bare = name
        if not name.isascii():
            bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        groups[bare.casefold().lstrip("0").removesuffix(".0")].append(name)
    similar = [" / ".join(group) for group in groups.values() if len(group) > 1]
    if not similar:
        return []
    alike = Message(
        "These names differ only in case, accents or zeros, and were taken as different stations: {names}.",
        names=similar,
    )
    return [Notice("similar_names", alike)]
