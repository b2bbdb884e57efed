"""Decide which lists of points are RTK shots, and which are control. No list can tell that alone."""

from collections.abc import Iterable

from adjust.base.messages import BASE_IN_DOUBT, Message
from adjust.model.names import clean_name
from adjust.model.options import Options, field_of
from adjust.readers.batch import Batch, Evidence, PointList


def lists_of_shots(batches: list[Batch], options: Options, as_control: bool) -> list[Batch]:
    """Of the batches that wait to be read as one or the other. With `as_control`, as few as can be."""
    lists = [(batch, batch.undecided) for batch in batches if batch.undecided]
    if as_control or not lists:
        return [batch for batch, listed in lists if listed.evidence == Evidence.CERTAIN]
    static = _in_baselines(batches)
    is_asked = bool(options.base) or options.base_height is not None
    shots = []
    for batch, listed in lists:
        is_of_use = bool(static & listed.names)
        if listed.evidence == Evidence.CERTAIN or (
            listed.evidence == Evidence.PLAIN and (is_asked or not is_of_use)
        ):
            shots.append(batch)
        elif listed.evidence == Evidence.PLAIN:
            unshifted = Message(
                "It tells of an RTK base, and was used as control just as it stands. To shift its points "
                "with their base, name that in {field}.",
                field=field_of("base"),
            )
            batch.warn("list_as_control", unshifted)
    others = {batch: listed for batch, listed in lists if listed.evidence <= Evidence.FAINT}
    if named := _holding_a_named_base(others, _bases_told_of(batches, shots), batches, options):
        return shots + named
    if shots or any(batch.starts for batch in batches):
        return shots
    return _but_for_the_control({b: listed for b, listed in others.items() if listed.evidence}, batches)


def _in_baselines(batches: list[Batch]) -> set[str]:
    return {clean_name(name) for batch in batches if not batch.shots for name in batch.observed}


def _bases_told_of(batches: list[Batch], shots: list[Batch]) -> set[str]:
    """The names of the bases in the files that are surely RTK. A base with none has an empty one."""
    told = {set_up.name for batch in batches if batch.shots for set_up in batch.shots.set_ups}
    return _folded(told.union(*(batch.undecided.bases for batch in shots if batch.undecided)))


def _folded(names: Iterable[str]) -> set[str]:
    return {clean_name(name).casefold() for name in names}


def _holding_a_named_base(
    lists: dict[Batch, PointList], told_of: set[str], batches: list[Batch], options: Options
) -> list[Batch]:
    asked = _folded(options.base)
    found = {
        b: listed for b, listed in lists.items() if (names := _folded(listed.names)) & asked and names - asked
    }
    elsewhere = {name for batch in batches if batch not in found for name in _folded(_positions_in(batch))}
    # Beside a file that is surely RTK, a plain list that holds the base is its control, unless another is.
    is_control = bool(told_of) and (asked <= told_of or not asked <= elsewhere)
    found = {
        b: listed for b, listed in found.items() if listed.evidence or not (listed.has_roles or is_control)
    }
    likeliest = max((listed.evidence for listed in found.values()), default=Evidence.NONE)
    return _but_for_the_control(
        {b: listed for b, listed in found.items() if listed.evidence == likeliest}, batches
    )


def _positions_in(batch: Batch) -> set[str]:
    return {mark.name for mark in batch.every_mark} | (batch.undecided.names if batch.undecided else set())


def _but_for_the_control(lists: dict[Batch, PointList], batches: list[Batch]) -> list[Batch]:
    """Unless another file gives control, it is the list with the fewest points that no baseline reaches."""
    has_control = any(_positions_in(batch) for batch in batches if batch not in lists)
    if len(lists) < 2 or has_control or all(listed.evidence for listed in lists.values()):
        return list(lists)
    static = _in_baselines(batches)
    control = min(reversed(lists), key=lambda batch: len(lists[batch].names - static))
    guessed = Message(
        "Several lists hold the base, and this shortest one was taken as its control. If it holds shots too, "
        "add a column Solution with the word Base in the base's row."
    )
    control.warn("base_assumed", guessed, BASE_IN_DOUBT)
    return [batch for batch in lists if batch is not control]
