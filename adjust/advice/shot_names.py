"""The names of shots, by RTK or a total station: a mark under two names, and one name for two places."""

import re
from collections import defaultdict

import numpy as np

from adjust.advice.baseline_faults import renamed_ends
from adjust.advice.findings import Changes, Finding, Remedy
from adjust.advice.twins import NEAREST_MARKS, close_pairs, only_shot
from adjust.base import words
from adjust.base.arrays import Mask, lengths
from adjust.base.messages import Message, Sentences, distance
from adjust.fitting.fit import Fit
from adjust.geodesy.coordinates import plan_distances
from adjust.model.names import unused_name

FARTHEST_REPEAT = 1.0
"""Metres in plan between two names that are alike. A repeat that disagrees is the one most worth testing."""
MOST_ALIKE = 30
"""More names than this with one stem are a series, and no repeats."""
_SUFFIX = re.compile(
    r"[ _.-]\d\d?$| ?\(\d\d?\)$|(?:(?<=\d)|[ _.-])(?:[a-z]|(?:r|rep|bis|ch[ec]*k|ver)\d?)$|['*]$"
)


def reused_names(fit: Fit) -> list[Finding]:
    """The reader has called the second place by a new name. That stays a fault until the user has chosen."""
    selection, network = fit.selection, fit.selection.network
    station = {name: k for k, name in enumerate(selection.names)} if network.reused_names else {}
    pairs = [pair for pair in network.reused_names if set(pair) <= station.keys()]
    if not pairs:
        return []
    first, second = (np.array([station[name] for name in names]) for names in zip(*pairs, strict=True))
    apart = lengths(fit.xyz[first] - fit.xyz[second])
    places = [
        Message("{name} and {other}, {apart} apart", name=name, other=other, apart=distance(gap))
        for (name, other), gap in zip(pairs, apart.tolist(), strict=True)
    ]
    message = Message(
        "One name was used for two places: {pairs}. They were kept apart. Check which is the true one, and "
        "rename or exclude the other.",
        pairs=places,
    )
    taken = set(network.names)
    entries = tuple(f"{other}:{unused_name(name, taken, '-')}" for name, other in pairs)
    remedies = [Remedy.making(Message("Keep them as different marks"), fit.options, {"rename": entries})]
    numbers = selection.used[np.isin(selection.end, np.r_[first, second])] + 1
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    return [Finding("name_reused", message, remedies, sorted(numbers.tolist()), names, float(apart.max()))]


def repeats_under_other_names(fit: Fit) -> list[Finding]:
    """They are only offered: each name has good coordinates as it is, and close marks do exist."""
    is_shot = only_shot(fit.selection)
    if not is_shot.any() or not fit.is_located:
        return []
    alike = _alike_on_one_spot(fit)
    together = {(a, b) for a, b in np.sort(close_pairs(fit.xyz, NEAREST_MARKS)[0], axis=1).tolist()}
    # A mark that was only levelled has no place of its own, and is put on another.
    placeless = set(np.flatnonzero(~fit.selection.determined[:, 0]).tolist())
    alike, together = ({pair for pair in pairs if placeless.isdisjoint(pair)} for pairs in (alike, together))
    leads = (
        (alike, Message("These names are alike, and lie on one spot:")),
        (together - alike, Message("These points have different names, and lie on one spot:")),
    )
    found = ((lead, _groups(fit, pairs, is_shot)) for pairs, lead in leads)
    return [_offer(fit, lead, groups) for lead, groups in found if groups]


def _alike_on_one_spot(fit: Fit) -> set[tuple[int, int]]:
    families = defaultdict(list)
    for station, name in enumerate(map(str.casefold, fit.selection.names)):
        for form in {name, _SUFFIX.sub("", name)}:
            # M-1 and M-2 are two marks, while M1_1 and M1_2 are one.
            families[re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", form)].append((station, form == name))
    pairs = [
        (first, second)
        for stem, members in families.items()
        if 1 < len(members) <= MOST_ALIKE
        for first, is_whole in members
        for second, other_is_whole in members
        if first < second and (is_whole or other_is_whole or re.search(r"\d", stem))
    ]
    first, second = np.array(pairs, np.intp).reshape(-1, 2).T
    near = plan_distances(fit.xyz[first], fit.xyz[second]) < FARTHEST_REPEAT
    return {pair for pair, is_near in zip(pairs, near, strict=True) if is_near}


def _groups(fit: Fit, pairs: set[tuple[int, int]], is_shot: Mask) -> list[list[int]]:
    """The name to keep comes first. No group has two known stations, or two that an observation joins."""
    selection = fit.selection
    joined = set(zip(*(ends.tolist() for ends in selection.links), strict=True)) if pairs else set()
    group_of: dict[int, list[int]] = {}
    for pair in sorted(pairs):
        first, second = (group_of.get(station, [station]) for station in pair)
        is_tied = any((a, b) in joined or (b, a) in joined for a in first for b in second)
        if first is not second and not is_tied and (~is_shot[first + second]).sum() < 2:
            group_of |= dict.fromkeys(whole := first + second, whole)
    groups = {id(group): group for group in group_of.values()}.values()
    return [sorted(group, key=lambda k: (is_shot[k], len(selection.names[k]), k)) for group in groups]


def _offer(fit: Fit, lead: Message, groups: list[list[int]]) -> Finding:
    selection = fit.selection
    kept = {station: selection.names[group[0]] for group in groups for station in group[1:]}
    changes: Changes = {"relabel": tuple(renamed_ends(fit, kept))}
    if np.isin(list(kept), selection.measured.stations).any():  # that option reaches only baselines
        changes = {"rename": tuple(f"{selection.names[station]}:{name}" for station, name in kept.items())}
    spreads = [float(lengths(fit.xyz[group] - fit.xyz[group[0]]).max()) for group in groups]
    message = Message(
        "{groups}. If each is one mark, merge its names, so that its shots test one another.",
        groups=[
            words.with_gap(" = ".join(selection.named(np.array(group))), spread)
            for group, spread in zip(groups, spreads, strict=True)
        ],
    )
    remedy = Remedy.making(Message("Merge these names"), fit.options, changes)
    names = [selection.names[station] for group in groups for station in group]
    return Finding("same_spot", Sentences(lead, message), [remedy], [], names, max(spreads))
