"""Decide which lists of points are RTK shots, and which are control. No list can tell that alone."""

from adjust.base.messages import UNUSED, Message
from adjust.model.names import clean_name
from adjust.model.options import Options, field_of
from adjust.readers.batch import Batch, Evidence, PointList


def lists_of_shots(batches: list[Batch], options: Options) -> list[Batch]:
    """Of the batches that wait to be read as one or the other."""
    lists = [(batch, batch.undecided) for batch in batches if batch.undecided]
    if not lists:
        return []
    static = {clean_name(name) for b in batches if not b.shots for name in (*b.starts, *b.ends)}
    is_asked = bool(options.base) or options.base_height is not None
    shots = []
    for batch, listed in lists:
        is_of_use = bool(static & listed.names)
        if listed.evidence == Evidence.CERTAIN or (
            listed.evidence == Evidence.PLAIN and (is_asked or not is_of_use)
        ):
            shots.append(batch)
        elif listed.evidence == Evidence.PLAIN:
            as_control = Message(
                "It tells of an RTK base, and was used as control just as it stands. To shift its points "
                "with their base, name that in {field}.",
                field=field_of("base"),
            )
            batch.warn("list_as_control", as_control)
    others = [(batch, listed) for batch, listed in lists if listed.evidence <= Evidence.FAINT]
    if named := _holding_a_named_base(others, _bases_told_of(batches, shots), batches, options):
        return shots + named
    if shots or any(batch.starts for batch in batches):
        return shots
    return _but_for_the_control([pair for pair in others if pair[1].evidence == Evidence.FAINT], batches)


def _bases_told_of(batches: list[Batch], shots: list[Batch]) -> set[str]:
    """The names of the bases in the files that are surely RTK. A base with none has an empty one."""
    told = {set_up.name for batch in batches if batch.shots for set_up in batch.shots.set_ups}
    return told.union(*(batch.undecided.bases for batch in shots if batch.undecided))


def _holding_a_named_base(
    lists: list[tuple[Batch, PointList]], told_of: set[str], batches: list[Batch], options: Options
) -> list[Batch]:
    """Beside a file that is surely RTK, a list that holds its base is rather the base's control."""
    asked = {clean_name(name).casefold() for name in options.base}
    is_explained = "" in told_of or asked <= {name.casefold() for name in told_of}
    found = []
    for batch, listed in lists:
        names = {name.casefold() for name in listed.names}
        is_unlikely = listed.evidence == Evidence.NONE and (listed.has_roles or is_explained)
        if names & asked and names - asked and not is_unlikely:
            found.append((batch, listed))
    if not found:
        return []
    likeliest = max(listed.evidence for _, listed in found)
    return _but_for_the_control([pair for pair in found if pair[1].evidence == likeliest], batches)


def _but_for_the_control(lists: list[tuple[Batch, PointList]], batches: list[Batch]) -> list[Batch]:
    """Of several lists that look alike, the shortest is the control, unless another file gives some."""
    rivals = [batch for batch, _ in lists]
    has_control = any(
        batch.published or batch.marks or batch.undecided
        for batch in batches
        if not any(batch is rival for rival in rivals)
    )
    if len(lists) < 2 or has_control or all(listed.evidence for _, listed in lists):
        return rivals
    control = min(reversed(lists), key=lambda pair: len(pair[1].names))[0]
    guessed = Message(
        "Several lists hold the base, and this shortest one was taken as its control. If it holds shots too, "
        "add a column Solution with the word Base in the base's row."
    )
    control.warn("base_assumed", guessed, UNUSED)
    return [batch for batch in rivals if batch is not control]
