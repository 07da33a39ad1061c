"""Pieces of HTML. Every piece of text passes through `escape`, so users' names stay text."""

from __future__ import annotations

from base64 import b64encode
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

from modlang_runtime.base.sheets import Sheet, cell_text, counted, printable
from modlang_runtime.results.report.figures import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def element(tag: str, text: str, css_class: str = "") -> str:
    attribute = f' class="{css_class}"' if css_class else ""
    shown = "\n".join(map(printable, text.splitlines()))
    return f"<{tag}{attribute}>{escape(shown)}</{tag}>"


def table(sheet: Sheet, most: int) -> str:
    classes = ["number" if numeric else "" for numeric in sheet.numeric_columns()]
    lines = [
        "".join(element(tag, cell_text(cell), css_class) for cell, css_class in zip(row, classes, strict=True))
        for tag, rows in (("th", [sheet.header]), ("td", sheet.rows[:most]))
        for row in rows
    ]
    header, *body = (f"<tr>{line}</tr>" for line in lines)
    left_out = len(sheet.rows) - len(body)
    rest = element("p", f"... and {counted(left_out, 'more row')}") if left_out else ""
    title = element("caption", sheet.title) if sheet.title else ""
    return f'<div class="sheet"><table>{title}<thead>{header}</thead><tbody>{"".join(body)}</tbody></table></div>{rest}'


def folded(title: str, content: str) -> str:
    return f"<details>{element('summary', title)}{content}</details>"


def picture(figure: Figure, description: str) -> str:
    drawing = BytesIO()
    render(figure, drawing, "svg")
    source = f"data:image/svg+xml;base64,{b64encode(drawing.getvalue()).decode()}"
    return f'<img alt="{escape(printable(description))}" src="{source}">'
