"""Which typed names are the same station, and which only look alike."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from itertools import count

import numpy as np

from adjust.base.arrays import Index
from adjust.base.messages import Message, Notice

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u2060\ufeff\ufffe\uffff\ud800-\udfff]")


def clean_name(text: str) -> str:
    """Drop what nobody can see, so that names which look the same are the same."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def natural(text: str) -> tuple[list[str], str]:
    """A key that puts P2 before P10, and Á beside A."""
    plain = text if text.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return [
        run.zfill(24) if k % 2 else run for k, run in enumerate(re.split(r"(\d+)", plain.casefold()))
    ], text


@lru_cache(maxsize=2)
def natural_order(names: tuple[str, ...]) -> Index:
    order = np.array(sorted(range(len(names)), key=lambda k: natural(names[k])), np.intp)
    order.flags.writeable = False  # several tables share it
    return order


def unused_name(stem: str, taken: set[str], joint: str = "/", start: int = 2) -> str:
    """The stem with a number after it. The name is added to `taken`."""
    name = next(name for k in count(start) if (name := f"{stem}{joint}{k}") not in taken)
    taken.add(name)
    return name


class StationNames:
    """Numbers the stations from 0, in the order in which the baselines and then the `others` name them."""

    def __init__(self, starts: list[str], ends: list[str], others: list[str]) -> None:
        in_turn = [""] * (2 * len(starts))
        in_turn[::2], in_turn[1::2] = starts, ends
        typed = dict.fromkeys(in_turn + others)
        self.notices: list[Notice] = []
        spelling = _spellings(list(typed), starts, ends, self.notices)
        place = {name: k for k, name in enumerate(dict.fromkeys(spelling.values()))}
        self.station_of = {text: place[name] for text, name in spelling.items()}
        self.names = tuple(place)
        self.notices += _similar_names(self.names)

    def stations(self, typed: list[str]) -> Index:
        return np.fromiter(map(self.station_of.__getitem__, typed), np.intp, len(typed))


def _spellings(typed: list[str], starts: list[str], ends: list[str], notices: list[Notice]) -> dict[str, str]:
    """Map each name as typed to its station. A spreadsheet may have turned 1 into 1.0 in one column."""
    spelling = {text: text if text.isascii() and text.isalnum() else clean_name(text) for text in typed}
    names = set(spelling.values())
    decimals = [
        match for name in names if not name.isalnum() and (match := re.fullmatch(r"(-?\d+)[.,](\d+)", name))
    ]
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


def _similar_names(names: tuple[str, ...]) -> list[Notice]:
    def unaccented(name: str) -> str:
        return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))

    keys = [
        (name if name.isascii() else unaccented(name)).casefold().lstrip("0").removesuffix(".0")
        for name in names
    ]
    if len(set(keys)) == len(keys):
        return []
    groups = defaultdict(list)
    for key, name in zip(keys, names, strict=True):
        groups[key].append(name)
    similar = [" / ".join(group) for group in groups.values() if len(group) > 1]
    alike = Message(
        "These names differ only in case, accents or zeros, and were taken as different stations: {names}.",
        names=similar,
    )
    return [Notice("similar_names", alike)]
