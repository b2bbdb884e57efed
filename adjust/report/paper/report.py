"""The report: a client reads its first pages, and a reviewer its annexes."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from string import ascii_uppercase

from adjust.advice.findings import HARMLESS
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Day, Message, Sentences, Verbatim
from adjust.base.version import VERSION
from adjust.model.options import CHOICES, as_labels
from adjust.report import delivery
from adjust.report.paper import supplied
from adjust.report.paper.blocks import (
    BLANK,
    RESPONSIBLE,
    Block,
    Chapter,
    Facts,
    Heading,
    Items,
    Paper,
    Signature,
    SmallPlots,
    Text,
)
from adjust.report.paper.dates import observed_on
from adjust.report.paper.method import method
from adjust.report.paper.studies import Study, groundwork
from adjust.report.parts import Fact, Report, Section, Table

_LOOKS = {"pass": "sound", "high": "unresolved", "low": "unchecked", "untestable": "unchecked"}
_OF_THE_FRAME = ("epoch_reduced", "epoch_kept", "mixed_frames", "frame_overridden", "frame_assumed")
"""The warnings that the chapter on the frame has, in place of the last annex."""
_IDENTIFICATION, _CONCLUSION = Message("Identification"), Message("Conclusion")


def report_paper(report: Report, subject: Analysis | Study) -> Paper:
    if isinstance(subject, Analysis):
        analysis, title = subject, Message("GNSS network adjustment report")
        chapters, annexes = _of_adjustment(report, subject)
    else:
        analysis, title = None, report.title
        chapters, annexes = _of_study(report, subject), []
    annexes.append(("files", Message("Files and options"), _files(report, analysis)))

    def body() -> Iterator[Block]:
        yield Heading(title, 0)
        for number, (key, heading, blocks) in enumerate(chapters, 1):
            yield Heading(Sentences(Verbatim(f"{number}."), heading), key=key)
            yield from blocks
        yield Signature.of(report.options)

    def annexed() -> Iterator[Block]:
        for letter, (key, heading, blocks) in zip(ascii_uppercase, annexes, strict=False):
            yield Heading(Message("Annex {letter}. {title}", letter=letter, title=heading), key=key)
            yield from blocks

    return Paper(Verbatim(report.options.title) if report.options.title else title, [body(), annexed()])


def _of_adjustment(report: Report, analysis: Analysis) -> tuple[list[Chapter], list[Chapter]]:
    sections = {section.key: section for section in report.sections}
    chapters: list[Chapter] = [
        ("identification", _IDENTIFICATION, _identification(report)),
        ("conclusion", _CONCLUSION, _conclusion(report, analysis)),
        ("frame", Message("Frame, heights and control"), _frame_and_control(analysis)),
        ("method", words.METHOD, [*method(analysis), *_subsection(sections.get("bases"))]),
        ("coordinates", Message("Map and coordinates"), _map_and_coordinates(sections, analysis)),
    ]
    if parcel := sections.get("perimeter"):
        chapters.append((parcel.key, parcel.title, _content(parcel)))
    tests = [*_content(sections["test"]), *_subsection(sections.get("control"))]
    annexes: list[Chapter] = [
        *(
            (key, part.title, _content(part))
            for key in ("baselines", "measurements")
            if (part := sections.get(key))
        ),
        ("test", Message("Tests"), tests),
    ]
    annexes += [
        (key, part.title, _content(part))
        for key in ("closures", "mvc", "precision")
        if (part := sections.get(key))
    ]
    if further := [table for table in sections["coordinates"].tables if table.folded]:
        annexes.append(("further", Message("Other coordinates, and distances"), further))
    return chapters, annexes


def _of_study(report: Report, study: Study) -> list[Chapter]:
    conclusion: list[Block] = [
        Text(report.headline, _LOOKS[report.tone]),
        Text(report.meaning),
        Facts(report.facts, 3),
    ]
    conclusion += _listed(words.DIAGNOSIS, [finding.message for finding in report.findings])
    conclusion += _listed(words.WARNINGS, [notice.message for notice in report.notices])
    chapters: list[Chapter] = [
        ("identification", _IDENTIFICATION, _identification(report)),
        ("conclusion", _CONCLUSION, conclusion),
        *groundwork(study),
    ]
    return chapters + [(part.key, part.title, _content(part)) for part in report.sections]


def _content(section: Section) -> Iterator[Block]:
    if section.text:
        yield Text(section.text)
    if section.facts:
        yield Facts(section.facts, 3)
    if small := [plot for plot in section.plots if plot.is_small]:
        yield SmallPlots(small)
    yield from (plot for plot in section.plots if not plot.is_small)
    yield from _tables(section)


def _tables(section: Section) -> Iterator[Table]:
    """One that is named like its section needs no title."""
    for table in section.tables:
        yield replace(table, title=BLANK) if table.title is section.title else table


def _subsection(section: Section | None) -> list[Block]:
    return [Heading(section.title, 2, section.key), *_content(section)] if section else []


def _listed(title: Message, texts: list[Message]) -> list[Block]:
    return [Heading(title, 2), Items(texts)] if texts else []


def _identification(report: Report) -> list[Block]:
    def typed(name: str, label: Message | None = None) -> Fact:
        text = getattr(report.options, name)
        return Fact(label or CHOICES[name].label, Verbatim(text) if text else BLANK)

    days = observed_on(label for network in report.networks for label in network.baselines.sessions)
    facts = [
        typed("title", Message("Job")),
        typed("client"),
        typed("place"),
        *([] if report.title is words.WHAT_TO_OBSERVE else [Fact(words.OBSERVED_ON, days)]),
        Fact(Message("Date of the report"), Day(date.today())),
        typed("author", RESPONSIBLE),
        typed("registration"),
    ]
    return [Facts(facts)]


def _conclusion(report: Report, analysis: Analysis) -> Iterator[Block]:
    standing = analysis.standing
    yield Text(standing.verdict, standing.look)
    if accuracy := standing.stated_accuracy:
        of_new = Message("Accuracy of the new marks: {accuracy}, or better.", accuracy=accuracy)
        of_others = Message("Accuracy of the adjusted marks: {accuracy}, or better.", accuracy=accuracy)
        yield Text(of_new if (analysis.selection.role == "new").any() else of_others)
    yield Text(standing.reason)
    yield Text(Sentences(Message("{headline}.", headline=report.headline), report.meaning))
    if report.parcel:
        yield Text(report.parcel)
    if report.requirement:
        yield Text(report.requirement)
    if note := delivery.source_note(report.options, with_closures=bool(analysis.checks.count)):
        yield Text(note, "note")
    yield from _listed(words.RESERVATIONS, [found.message for found in standing.reservations])
    yield from _listed(words.DIAGNOSIS, [f.message for f in report.findings if f.cause not in HARMLESS])


def _frame_and_control(analysis: Analysis) -> Iterator[Block]:
    frame, found = analysis.selection.frame, analysis.heights
    of_frame = [notice.message for notice in analysis.notices if notice.code in _OF_THE_FRAME]
    undated = Message("No epoch is stated for them.") if frame.epoch is None else None
    yield Text(Sentences(delivery.frame_sentence(frame), undated, *of_frame))
    only_ellipsoidal = Message("The heights are ellipsoidal. Heights above sea level were not determined.")
    both = Message("The heights are given both above the ellipsoid and above sea level.")
    yield Text(Sentences(both, delivery.height_source(analysis)) if found else only_ellipsoidal)
    yield from (tables := supplied.control_tables(analysis) + supplied.partial_tables(analysis))
    if not tables:
        yield Text(Message("No control was supplied."))


def _map_and_coordinates(sections: dict[str, Section], analysis: Analysis) -> Iterator[Block]:
    yield from sections["network"].plots
    switch = sections["coordinates"].switch
    assert switch
    of_frame = delivery.frame_note(analysis.selection.frame)
    for table in sorted((table for _, table in switch.forms), key=lambda table: table.key != switch.first):
        own_note = table.note if table.key == "utm" else None
        yield replace(table, note=Sentences(of_frame, own_note)) if table.key in switch.in_frame else table
    if heights := sections.get("heights"):
        yield Heading(heights.title, 2, heights.key)
        yield from _tables(heights)
        if heights.facts:
            yield Text(Message("The surface that was fitted to the benchmarks:"))
            yield Facts(heights.facts, 4)
    if requirement := sections.get("requirement"):
        yield from requirement.tables


def _files(report: Report, analysis: Analysis | None) -> Iterator[Block]:
    if analysis:
        yield from _listed(words.DIAGNOSIS, [f.message for f in report.findings if f.cause in HARMLESS])
        yield from _listed(words.WARNINGS, [n.message for n in report.notices if n.code not in _OF_THE_FRAME])
    yield Heading(words.HOW_THE_FILES_WERE_READ, 2)
    sources = [source for network in report.networks for source in network.sources]
    read = (
        Sentences(*(Message("{note};", note=note) for note in s.notes), Verbatim(f"SHA-256 {s.sha256}"))
        for s in sources
    )
    yield Facts([Fact(Verbatim(source.name), said) for source, said in zip(sources, read, strict=True)])
    yield Heading(words.OPTIONS, 2)
    chosen = [Fact(*pair) for pair in as_labels(report.options)]
    rest = (
        Message("All other options were left at their defaults.")
        if chosen
        else Message("Every option was left at its default.")
    )
    yield from [Facts(chosen)] if chosen else []
    yield Text(
        Sentences(
            rest,
            Message(
                "The same files and options give the same result in ajustgnss {version}.", version=VERSION
            ),
        )
    )
