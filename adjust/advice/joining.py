"""Join findings that tell one story."""

from collections import defaultdict

import numpy as np

from adjust.advice.baseline_faults import excluding, is_vertical
from adjust.advice.findings import Finding
from adjust.advice.search.faults import Fault
from adjust.base import words
from adjust.base.messages import Message, distance
from adjust.fitting.fit import Fit
from adjust.fitting.set_ups import SetUps

ALIKE_HEIGHTS = 1.6
"""The ratio within which two vertical errors at one station may be the same error."""


def by_station(fit: Fit, set_ups: SetUps, described: list[tuple[Fault, Finding]]) -> list[Finding]:
    """Without sessions, a wrong antenna height shows as like vertical blunders at one station. Join those."""
    sharing = defaultdict(list)
    for k, (fault, finding) in enumerate(described):
        row = fault.likeliest.subject
        if finding.cause == "blunder" and len(fault.candidates) == 1 and row not in set_ups.rows:
            rise = float(fault.likeliest.local[2])
            if is_vertical(fault.likeliest):
                sharing[fit.selection.end[row], rise > 0].append((k, row, abs(rise)))
                sharing[fit.selection.start[row], rise < 0].append((k, row, abs(rise)))
    findings: dict[int, Finding] = {k: finding for k, (_, finding) in enumerate(described)}
    for (station, too_high), members in sorted(sharing.items(), key=lambda item: -len(item[1])):
        places, rows, sizes = zip(*members, strict=True)
        is_open = all(k in findings and findings[k].cause == "blunder" for k in places)
        if len(rows) > 1 and is_open and max(sizes) < ALIKE_HEIGHTS * min(sizes):
            name, size = fit.selection.names[station], float(np.mean(sizes))
            message = Message(
                "An antenna height at {name} looks wrong: baselines {numbers} all put it about {size} "
                "{direction}, against its other baselines. Check the field notes of that occupation.",
                name=name,
                numbers=sorted(fit.number(row) for row in rows),
                size=distance(size),
                direction=words.TOO_HIGH if too_high else words.TOO_LOW,
            )
            for k in places[1:]:
                del findings[k]
            findings[places[0]] = excluding(fit, "antenna_height", message, sorted(rows), size, [name])
    return list(findings.values())


def by_overlap(findings: list[Finding]) -> list[Finding]:
    """Faults that cannot be placed, and may be in the same baselines, make one knot."""
    joined: list[Finding] = []
    unclear: list[int] = []
    for finding in findings:
        knots = (k for k in unclear if {*joined[k].baselines} & {*finding.baselines})
        if finding.cause != "unclear" or (k := next(knots, None)) is None:
            unclear += [len(joined)] * (finding.cause == "unclear")
            joined.append(finding)
            continue
        numbers = sorted({*joined[k].baselines, *finding.baselines})
        size = max(joined[k].size or 0.0, finding.size or 0.0)
        message = Message(
            "The cause is unclear. Several of these baselines have errors of up to {size}, and the data "
            "cannot tell which: {numbers}. Check the set-ups that they share, or observe there again.",
            size=distance(size),
            numbers=numbers,
        )
        stations = list(dict.fromkeys([*joined[k].stations, *finding.stations]))
        joined[k] = Finding("unclear", message, [], numbers, stations, size)
    return joined
