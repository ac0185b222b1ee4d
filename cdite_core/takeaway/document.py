"""A document as a list of plain-text blocks, and that list as one HTML file that opens offline."""

import html
from dataclasses import dataclass
from typing import Literal

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cdite_core.plots.style import CONFIG, TREATED
from cdite_core.sentences.printed_tables import Printed
from cdite_core.wording import one_line

WIDTH = 670  # pixels: that of an A4 page's text, since Plotly does not redraw for a printer
_STYLE = f"""
@page {{ size: A4; margin: 15mm 16mm;
  @bottom-center {{ content: counter(page); font: 8pt sans-serif }} }}
body {{ font: 15px/1.45 Helvetica, Arial, sans-serif; max-width: {WIDTH}px; margin: 2rem auto;
  padding: 0 1rem; color: #222; background: #fff; overflow-wrap: anywhere }}
h1 {{ font-size: 1.6em; line-height: 1.2; margin: 0 0 .2em }}
h2 {{ font-size: 1.25em; margin: 1.2em 0 .3em }}
h3 {{ font-size: 1em; margin: 1em 0 .2em }}
h1, h2, h3, caption {{ break-after: avoid }}
p {{ margin: .5em 0 }}
.appendix {{ break-before: page }}
.answer {{ font-size: 1.1em }}
.warning {{ border-left: 4px solid {TREATED}; padding-left: .7em }}
.subtitle, .note, figcaption {{ color: #555 }}
.note, figcaption {{ font-size: .86em }}
figure {{ margin: .7em 0; break-inside: avoid }}
figure, .printed {{ overflow-x: auto }}
.printed {{ margin: .7em 0 }}
.printed table {{ border-collapse: collapse; width: 100%; font-size: .92em; line-height: 1.25;
  font-variant-numeric: tabular-nums; border-bottom: 1px solid #222 }}
.printed caption {{ text-align: left; font-weight: 600; padding-bottom: .3em }}
.printed thead {{ border-block: 1px solid #222 }}
.printed tr {{ break-inside: avoid }}
.printed :is(th, td) {{ padding: .12em 0 .12em .9em; text-align: right; vertical-align: top;
  overflow-wrap: break-word }}
.printed :is(th, td):first-child, .printed.words td {{ text-align: left }}
.printed thead th {{ vertical-align: bottom }}
.printed .figure {{ white-space: nowrap }}
.printed th:first-child {{ padding-left: 0 }}
.printed tbody th {{ font-weight: inherit }}
.printed .heading {{ font-style: italic; break-after: avoid }}
.printed .heading th {{ padding-top: .5em }}
.printed .lead {{ font-weight: 600 }}
.printed .level th:first-child {{ padding-left: 1em }}
.printed.words th {{ width: 27% }}
.printed.words td {{ overflow-wrap: anywhere }}
@media print {{
  body {{ font-size: 9.5pt; line-height: 1.35; margin: 0; padding: 0; max-width: none }}
  figure, .printed {{ overflow: visible }}
  .printed.whole {{ break-inside: avoid }}
  .modebar {{ display: none }}
}}
"""
KEPT_WHOLE = 20  # rows, up to which a table stays on one page
_UNBROKEN = 34  # characters, up to which a cell stays on one line


@dataclass(frozen=True)
class Heading:
    """The title's `level` is 1. The appendix starts a page."""

    text: str
    level: int = 2
    is_appendix: bool = False


@dataclass(frozen=True)
class Paragraph:
    """`lead` opens it, in bold."""

    text: str
    kind: Literal["text", "answer", "subtitle", "warning", "note"] = "text"
    lead: str = ""


@dataclass(frozen=True)
class Figure:
    """One that is `in_word` is drawn there too, as a picture."""

    figure: go.Figure
    caption: str
    in_word: bool = True


Block = Heading | Paragraph | Figure | Printed


def escape(text: object) -> str:
    return html.escape(one_line(text))


def as_html(blocks: list[Block]) -> str:
    """The first block is the title."""
    title = blocks[0]
    assert isinstance(title, Heading)
    body = "\n".join(map(_of_block, blocks))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title.text)}</title><style>{_STYLE}</style>"
        f"<script>{get_plotlyjs()}</script></head>\n<body>{body}\n</body></html>\n"
    )


def _of_block(block: Block) -> str:
    match block:
        case Heading(text, level, is_appendix):
            kind = ' class="appendix"' if is_appendix else ""
            return f"<h{level}{kind}>{escape(text)}</h{level}>"
        case Paragraph(text, kind, lead):
            bold = f"<b>{escape(lead)}</b> " if lead else ""
            return f'<p class="{kind}">{bold}{escape(text)}</p>'
        case Figure(figure, caption):
            figure.update_layout(template="plotly_white", width=WIDTH, font_size=11)
            drawn = figure.to_html(dict(CONFIG), include_plotlyjs=False, full_html=False)
            return f"<figure>{drawn}<figcaption>{escape(caption)}</figcaption></figure>"
    return table_html(block)


def table_html(table: Printed) -> str:
    """One with no header holds words, and not figures."""
    rows = []
    for (label, *cells), kind in table.rows:
        span = f' colspan="{len(table.header)}"' if kind == "heading" else ""
        looks = ("figure" if table.header and len(cell) <= _UNBROKEN else "text" for cell in cells)
        figures = "".join(map('<td class="{}">{}</td>'.format, looks, map(escape, cells)))
        rows.append(f'<tr class="{kind}"><th scope="row"{span}>{escape(label)}</th>{figures}</tr>')
    header = "".join(f'<th scope="col">{escape(name)}</th>' for name in table.header)
    kinds = "printed" + ((" whole" if len(rows) <= KEPT_WHOLE else "") if header else " words")
    return (
        f'<div class="{kinds}"><table>'
        + (f"<caption>{escape(table.title)}</caption>" if table.title else "")
        + (f"<thead><tr>{header}</tr></thead>" if header else "")
        + f"<tbody>{''.join(rows)}</tbody></table>"
        + (f'<p class="note">{escape(" ".join(table.notes))}</p>' if table.notes else "")
        + "</div>"
    )
