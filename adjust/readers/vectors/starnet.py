"""STAR*NET's GPS vector records, with the inline options that weight them."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from adjust.base.arrays import Array, from_correlations, symmetric
from adjust.base.messages import UNUSED, Message
from adjust.geodesy.coordinates import HIGHEST, on_earth, to_geodetic
from adjust.model.known import Mark
from adjust.readers.batch import DAMAGED, Batch, Vector

SIGNATURE = (
    r"(?im)^[ \t]*(?:\.GPS?[ \t]+(?:W|FA)"
    r"|G1[ \t]+\S+(?:[ \t,]+[-+]?[\d.]+){3}.*\s+G2(?:[ \t,]+[-+.\dE]+){3}[ \t]*(?:$|#))"
)
SMALLEST_SIGMA = 1e-4
"""Metres. No processor claims less, so smaller figures are variances."""
_OPTIONS = {
    ".DA": ".DATA", ".SE": ".SEPARATOR", ".GP": ".GPS",
    "W": "WEIGHT", "FA": "FACTOR", "I": "IGNORE", "A": "ADDHIHT",
}  # fmt: skip
"""Each by the fewest letters that tell it from STAR*NET's other options."""
_OFF = ("OF", "OFF")


@dataclass
class _Group:
    """The G records of one vector."""

    row: int
    pair: str
    joint: str
    title: str
    delta: Array
    as_covariance: bool | None
    factors: tuple[float, float]
    terms: dict[str, Array] = field(default_factory=dict)


def read(batch: Batch, text: str) -> None:
    reader = _Reader(batch)
    for row, line in enumerate(text.split("\n"), 1):
        reader.take(row, line)
    reader.finish()


def _spelled_out(words: list[str]) -> str:
    """An option, and the word after .GPS, may be cut to its first letters."""

    def whole(word: str) -> str:
        fits = (full for least, full in _OPTIONS.items() if word.startswith(least) and word[:4] in full)
        return next(fits, word)

    name = whole(words[0])
    return f"{name} {whole(words[1])}" if name == ".GPS" and len(words) > 1 else name


class _Reader:
    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.groups: list[_Group] = []
        self.stations: set[str] = set()
        self.ignored: Counter[str] = Counter()
        self.unwanted: set[str] = set()
        self.as_covariance: bool | None = None
        self.factors, self.joint, self.title, self.reading = (1.0, 1.0), "-", "", True
        self.disabled = 0

    def take(self, row: int, line: str) -> None:
        # A comment follows #, and a description follows a quote or, in Carlson's files, two dashes.
        fields = re.split(r"[#'\"]|\s--", line)[0].replace(",", " ").split()
        if not fields:
            return
        code = fields[0].upper()
        if code.startswith("."):
            self._option(row, [word.upper() for word in fields])
        elif not self.reading:
            self.disabled += code == "G1"
        elif code == "G0":
            self.title = line
        elif code == "G1":
            self._require_no_offset(row, fields[5:])
            delta = self.batch.numbers(fields[2:5], 3, row)
            group = _Group(row, fields[1], self.joint, self.title, delta, self.as_covariance, self.factors)
            self.groups.append(group)
            self.title = ""
        elif code in ("G2", "G3"):
            if not self.groups or code in self.groups[-1].terms:
                raise self.batch.refusal(row, DAMAGED)
            self.groups[-1].terms[code] = self.batch.numbers(fields[1:], 3, row)
        elif code == "G4":
            self._require_no_offset(row, fields[1:])
        elif code in ("C", "CH", "P", "PH") and len(fields) > 1:
            self._station(row, code, fields)
        else:
            self.ignored[code[:30]] += 1

    def _option(self, row: int, words: list[str]) -> None:
        name, first = _spelled_out(words), words[2] if len(words) > 2 else ""
        if name == ".DATA":
            switch = words[1] if len(words) > 1 else "ON"
            if switch not in ("ON", *_OFF):
                raise self.batch.refusal(row, DAMAGED)
            self.reading = switch == "ON"
        elif not self.reading:
            return
        elif name == ".SEPARATOR" and len(words) > 1:
            self.joint = words[1]
        elif name == ".GPS WEIGHT" and first.startswith(("C", "S")):
            self.as_covariance = first.startswith("C")
        elif name == ".GPS FACTOR":
            texts = [word for word in words[2:] if not word.startswith("V") and word not in _OFF] or ["1"]
            factors = self.batch.numbers(texts, min(len(texts), 2), row)
            if (factors <= 0).any():
                raise self.batch.refusal(row, DAMAGED)
            only_vertical = first.startswith("V")
            self.factors = (self.factors[0] if only_vertical else float(factors[0])), float(factors[-1])
        elif name == ".GPS IGNORE":
            self.unwanted |= {word.removeprefix("V") for word in words[2:]}
        elif name == ".GPS ADDHIHT":
            self._require_no_offset(row, words[2:] if words[2:] else ["ON"])
        else:
            self.ignored[" ".join(words[:2])[:30]] += 1

    def _require_no_offset(self, row: int, fields: list[str]) -> None:
        if any(text.strip("0./") not in ("", *_OFF) for text in fields):
            offset = Message(
                "This record adds antenna heights or an offset to a vector, which is not done here. "
                "Export mark-to-mark vectors."
            )
            raise self.batch.refusal(row, offset)

    def _station(self, row: int, code: str, fields: list[str]) -> None:
        """Only Carlson's geocentric `C` records can be placed: the file does not name its grid."""
        self.stations.add(fields[1])
        if code == "C" and len(fields) > 4 and all(re.fullmatch(r"-?\d{1,8}\.?\d*", f) for f in fields[2:5]):
            xyz = self.batch.numbers(fields[2:5], 3, row)
            if abs(xyz[2]) > HIGHEST and on_earth(to_geodetic(xyz)):
                self.batch.marks.append(Mark(fields[1], xyz, "approximate", row))

    def finish(self) -> None:
        batch = self.batch
        numbers = [match[1] if (match := re.search(r"'V(\d+)", g.title)) else "" for g in self.groups]
        groups = [g for g, number in zip(self.groups, numbers, strict=True) if number not in self.unwanted]
        self.ignored.update(f".GPS IGNORE {word[:20]}" for word in self.unwanted - set(numbers))
        placed = {mark.name for mark in batch.marks}
        if unplaced := sorted(self.stations - placed):
            on_a_grid = Message(
                "The coordinates of these stations were not used, as the file does not name their system: "
                "{names}. Give the control in a sheet.",
                names=unplaced,
            )
            batch.warn("ignored_records", on_a_grid, UNUSED)
        self.stations.update(
            name
            for group in groups
            if group.pair.count(group.joint) == 1
            for name in group.pair.split(group.joint)
        )
        by_default = self._default_weighting(groups)
        correlated = any("G3" in group.terms for group in groups)
        vectors = []
        for k, group in enumerate(groups):
            covariance = self._covariance(group, by_default, correlated)
            horizontal, vertical = group.factors
            if horizontal == vertical:
                covariance = covariance * horizontal**2
            else:
                batch.local_factors[k] = np.array([horizontal, horizontal, vertical])
            vectors.append(Vector(*self._ends(group), group.delta, covariance, group.row))
        batch.set_vectors(vectors)
        batch.report_unfixed(k for k, g in enumerate(groups) if re.search(r"(?i)\bfloat\b", g.title))
        batch.report_disabled(self.disabled + len(self.groups) - len(groups))
        batch.report_ignored(self.ignored)
        batch.notes.append(Message("STAR*NET, vectors: {count}", count=len(vectors)))

    def _default_weighting(self, groups: list[_Group]) -> bool:
        """With no option, STAR*NET means sigmas and Carlson means variances. The sizes tell which."""
        unstated = [g.terms for g in groups if g.as_covariance is None and "G2" in g.terms]
        if not unstated:
            return False
        largest_g3 = max(np.abs(terms.get("G3", 0)).max() for terms in unstated)
        diagonals = np.array([terms["G2"] for terms in unstated])
        if np.median(diagonals) >= SMALLEST_SIGMA and not 0 < largest_g3 <= diagonals.max():
            return False
        assumed = Message(
            "The file has no “.GPS WEIGHT” line. By their size, G2 and G3 were read as "
            "variances and covariances."
        )
        self.batch.warn("weights_assumed", assumed)
        return True

    def _covariance(self, group: _Group, by_default: bool, correlated: bool) -> Array:
        if not group.terms:
            return np.full((3, 3), np.nan)
        if "G2" not in group.terms or (correlated and "G3" not in group.terms) or group.terms["G2"].min() < 0:
            raise self.batch.refusal(group.row, DAMAGED)
        diagonal, off_diagonal = group.terms["G2"], group.terms.get("G3", np.zeros(3))
        if by_default if group.as_covariance is None else group.as_covariance:
            return symmetric(np.r_[diagonal, off_diagonal][[0, 3, 4, 1, 5, 2]])
        return from_correlations(diagonal, off_diagonal)

    def _ends(self, group: _Group) -> tuple[str, str]:
        """Where the names hold hyphens too, the split must leave a name that stands elsewhere in the file."""
        parts = group.pair[:200].split(group.joint)
        splits = [(group.joint.join(parts[:k]), group.joint.join(parts[k:])) for k in range(1, len(parts))]
        known = [sum(name in self.stations for name in split) for split in splits]
        if not splits or known.count(max(known)) > 1:
            unclear = Message(
                "“{text}” does not split into two names in only one way. Set another separator with "
                ".SEPARATOR.",
                text=group.pair,
            )
            raise self.batch.refusal(group.row, unclear)
        return splits[known.index(max(known))]
