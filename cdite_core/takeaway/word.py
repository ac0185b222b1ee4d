"""A document's blocks as a Word file, with real tables."""

import io
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Length, Mm, Pt, RGBColor

from cdite_core.sentences.printed_tables import Printed, Row
from cdite_core.takeaway.document import KEPT_WHOLE, WIDTH, Block, Figure, Heading, Paragraph
from cdite_core.takeaway.still import as_png
from cdite_core.wording import one_line

_TEXT_WIDTH, _PICTURE_WIDTH, _GREY = Mm(176), Mm(160), RGBColor(0x55, 0x55, 0x55)
_PADDING, _LONGEST = 3, 42  # characters, in the reckoning of a column's width
# A style's size, and the space before and after it, in points.
_STYLES = {
    "Normal": (10, 0, 5),
    "Title": (17, 0, 3),
    "Heading 1": (13, 10, 3),
    "Heading 2": (10.5, 6, 2),
    "Caption": (9.5, 6, 2),
    "Note": (8.5, 2, 6),
    "Cell": (9, 0.5, 0.5),
}


def as_docx(blocks: list[Block]) -> bytes:
    document = _blank()
    for block in blocks:
        match block:
            case Heading(text, level, is_appendix):
                heading = document.add_heading(_text(text), level - 1)
                heading.paragraph_format.page_break_before = is_appendix
            case Paragraph(text, kind, lead):
                paragraph = document.add_paragraph(style="Note" if kind == "note" else None)
                paragraph.add_run(f"{_text(lead)} " if lead else "").bold = True
                paragraph.add_run(_text(text)).italic = kind == "subtitle"
            case Figure(figure, caption, True):
                paragraph = document.add_paragraph(style="Cell")
                paragraph.paragraph_format.keep_with_next = True
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
                paragraph.add_run().add_picture(io.BytesIO(as_png(figure, WIDTH)), _PICTURE_WIDTH)
                document.add_paragraph(_text(caption), "Note")
            case Printed():
                _add_table(document, block)
    document.core_properties.title = document.paragraphs[0].text[:255]
    document.save(out := io.BytesIO())
    return out.getvalue()


def _text(text: str) -> str:
    return one_line(text).translate({0xFFFE: " ", 0xFFFF: " "})  # which XML cannot hold


def _element(name: str, **values: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(each) for key, each in values.items()})


def _blank() -> Any:
    document = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.author, about.comments = "", "Made with cdite"
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(17)
    page.footer_distance = Mm(8)
    for name in ("Note", "Cell"):
        document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = document.styles[
            "Normal"
        ]
    for name, (size, before, after) in _STYLES.items():
        style = document.styles[name]
        style.font.name, style.font.size = "Calibri", Pt(size)
        style.font.color.rgb = _GREY if name == "Note" else RGBColor(0, 0, 0)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("fldSimple", instr="PAGE"))
    return document


def _add_table(document: Any, printed: Printed) -> None:
    if printed.title:
        document.add_paragraph(
            _text(printed.title), "Caption"
        ).paragraph_format.keep_with_next = True
    rows = ([Row(printed.header, "lead")] if printed.header else []) + printed.rows
    widths = _widths(printed)
    table, style = document.add_table(0, len(widths)), document.styles["Cell"].style_id
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    whole = bool(printed.header) and len(printed.rows) <= KEPT_WHOLE
    for at, (texts, kind) in enumerate(rows):
        row, is_header = table.add_row(), at == 0 and bool(printed.header)
        row._tr.get_or_add_trPr().extend(
            map(_element, ["cantSplit", *(["tblHeader"] if is_header else [])])
        )
        cells = row.cells
        cells = [cells[0].merge(cells[-1])] if kind == "heading" else cells
        edges = (["top"] if at == 0 else []) + (
            ["bottom"] if is_header or at == len(rows) - 1 else []
        )
        for place, (cell, text) in enumerate(zip(cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by its id: a name is searched for in every style
            run = paragraph.add_run(_text(text))
            run.bold, run.italic = kind == "lead" or None, kind == "heading" or None
            if whole or kind == "heading":
                paragraph.paragraph_format.keep_with_next = at < len(rows) - 1 or bool(
                    printed.notes
                )
            if place and printed.header:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif kind == "level":
                paragraph.paragraph_format.left_indent = Mm(4)
            if edges:
                borders = _element("tcBorders")
                borders.extend(_element(edge, val="single", sz=4) for edge in edges)
                cell._tc.get_or_add_tcPr().append(borders)
    document.add_paragraph(_text(" ".join(printed.notes)), "Note" if printed.notes else "Cell")


def _widths(printed: Printed) -> list[Length]:
    """By each column's longest cell. A header may wrap."""
    cells = [row.cells for row in printed.rows if row.kind != "heading"]
    if printed.header:
        cells.append(tuple(max(name.split() or [""], key=len) for name in printed.header))
    sizes = [_PADDING + min(max(map(len, each)), _LONGEST) for each in zip(*cells, strict=True)]
    sizes = sizes if printed.header else [1, 3]
    return [Length(_TEXT_WIDTH * size // sum(sizes)) for size in sizes]
