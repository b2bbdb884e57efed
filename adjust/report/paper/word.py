"""A document as a Word file, to which surveyors add their letterhead, photographs and sketches."""

import io
from collections.abc import Callable
from typing import Any

from adjust.base.messages import Message, Verbatim
from adjust.base.runtime import require_time
from adjust.model.option_values import INVISIBLE
from adjust.report.paper import blocks
from adjust.report.paper.grids import grids
from adjust.report.paper.word_styles import WIDTH_MM, empty_document
from adjust.report.paper.word_tables import BARE, BOXED, LINED, Cell, grid_xml, table_xml
from adjust.report.parts import Plot, Table

MOST_STATIONS = 1000
"""The report of so many takes about 300 MB to write, and is too long for anyone to edit."""
LABEL_SHARE, SMALL_PLOTS_ACROSS, PLOT_SHARE = 0.27, 3, 0.82
SIGNATURE_RULE = "_" * 44


def to_word(paper: blocks.Paper, png: Callable[[Plot, str], bytes], lang: str) -> bytes:
    writer = _Writer(empty_document(paper.title.text(lang), paper.footer.text(lang), lang), png, lang)
    if paper.is_of_marks:  # its first heading is the name of the mark
        writer.document.styles["Heading 1"].font.size = writer.document.styles["Title"].font.size
    for number, part in enumerate(paper.parts):
        writer.starts_page = number > 0
        for block in part:
            require_time()
            writer.write(block)
    writer.document.save(out := io.BytesIO())
    writer.document.element.body.clear()  # or its memory would wait for the garbage collector
    return out.getvalue()


class _Writer:
    def __init__(self, document: Any, png: Callable[[Plot, str], bytes], lang: str) -> None:
        self.document, self.png, self.lang = document, png, lang
        self.starts_page = self.follows_table = self.follows_heading = False
        # python-docx would search the styles, and the whole body, again for every paragraph.
        self.style_ids = {style.name: style.style_id for style in document.styles}
        self.end = document.element.body.sectPr

    def write(self, block: blocks.Block) -> None:
        match block:
            case blocks.Heading(text, level):
                self.paragraph(text, f"Heading {level}" if level else "Title")
            case blocks.Text(text, look):
                self.text(text, look)
            case blocks.Items(texts, numbered):
                for text in texts:
                    self.paragraph(text, "List Number" if numbered else "List Bullet")
            case blocks.Facts():
                self.facts(block)
            case Table():
                self.table(block)
            case Plot():
                self.pictures([block], PLOT_SHARE * WIDTH_MM).paragraph_format.keep_with_next = True
                self.paragraph(block.caption, "Note")
            case blocks.SmallPlots(plots):
                self.pictures(plots, WIDTH_MM / SMALL_PLOTS_ACROSS - 2)
            case blocks.Room(labels, millimetres):
                frames = [Cell([("Label", label.text(self.lang)), ("Normal", "")]) for label in labels]
                self.add(table_xml([frames], [1 / len(labels)] * len(labels), BOXED, height_mm=millimetres))
            case blocks.Signature(lines):
                self.signature(lines)

    def text(self, text: Message, look: str) -> None:
        from docx.shared import Mm

        plain = {"": "Normal", "blank": "Normal", "note": "Note"}
        leads_in, follows_table = self.follows_heading, self.follows_table
        spacing = self.paragraph(text, plain.get(look, f"Verdict {look}")).paragraph_format
        if leads_in:
            spacing.keep_with_next = True
        if follows_table:  # a table leaves no space below itself
            spacing.space_before = Mm(2)

    def paragraph(self, text: Message | str, style: str) -> Any:
        from docx.oxml import OxmlElement
        from docx.text.paragraph import Paragraph

        self.end.addprevious(element := OxmlElement("w:p"))
        element.style = self.style_ids[style]  # type: ignore[attr-defined]
        paragraph = Paragraph(element, self.document)  # type: ignore[arg-type]
        paragraph.add_run(INVISIBLE.sub("", text if isinstance(text, str) else text.text(self.lang)))
        if self.starts_page:
            paragraph.paragraph_format.page_break_before = True
        self.starts_page = self.follows_table = False
        self.follows_heading = style.startswith("Heading")
        return paragraph

    def add(self, table: str) -> None:
        from docx.oxml import parse_xml

        if self.follows_table:  # Word would join the two
            self.paragraph("", "Table Text")
        self.end.addprevious(parse_xml(INVISIBLE.sub("", table)))
        self.follows_table, self.follows_heading = True, False

    def facts(self, block: blocks.Facts) -> None:
        said = [(fact.label.text(self.lang), fact.value.text(self.lang)) for fact in block.facts]
        if not said:
            return
        if block.across == 1:
            rows = [[Cell([("Value", label)], bold=True), Cell([("Value", value)])] for label, value in said]
            self.add(table_xml(rows, [LABEL_SHARE, 1 - LABEL_SHARE], LINED))
            return
        said += [("", "")] * (-len(said) % block.across)
        cells = [Cell([("Label", label), ("Value", value)]) for label, value in said]
        rows = [cells[k : k + block.across] for k in range(0, len(cells), block.across)]
        self.add(table_xml(rows, [1 / block.across] * block.across, BARE))

    def table(self, table: Table) -> None:
        for grid in grids(table, self.lang):
            if grid.title:
                self.paragraph(grid.title, "Caption")
            self.add(grid_xml(grid))
            if grid.note:
                self.paragraph(grid.note, "Note")

    def pictures(self, plots: list[Plot], millimetres: float) -> Any:
        from docx.enum.text import WD_ALIGN_PARAGRAPH
        from docx.shared import Mm

        paragraph = self.paragraph("", "Normal")
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        for plot in plots:
            picture = paragraph.add_run().add_picture(io.BytesIO(self.png(plot, self.lang)), Mm(millimetres))
            picture._inline.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice adds margins
            picture._inline.docPr.set("descr", plot.caption.text(self.lang))
        return paragraph

    def signature(self, lines: list[Message]) -> None:
        from docx.shared import Mm

        if self.follows_table:  # so that it is never alone on a page
            for cell in self.document.tables[-1].rows[-1].cells:
                cell.paragraphs[0].paragraph_format.keep_with_next = True
        written = [self.paragraph(line, "Signature") for line in (Verbatim(SIGNATURE_RULE), *lines)]
        written[0].paragraph_format.space_before = Mm(11)
        written[-1].paragraph_format.keep_with_next = False
