"""A document's blocks of readings: each under its own header, with the details written above it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, zip_longest

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.tabular.date_spellings import looks_like_date
from shedline.readers.tabular.day_columns import day_columns
from shedline.readers.tabular.grids import Grid, Line
from shedline.readers.tabular.tables import RawTable, open_table, table_below
from shedline.readers.vocabulary.words import words_in
from shedline.sources.frames import distinct_names

_DATA_RUN, _LOOKED_AT = 4, 40
_DATE = r"^\W*(\pL{2,9}\.?,? )?(\d+[-/. ]+\w+[-/., ]+\d|\pL{3,9}\.? \d\d?,? \d{4})"
_NUMBER = re.compile(r"\W*\d[\d.,]*\W*")
_DETAIL = re.compile(r"\W*([^\d:=]{2,40})[:=]\s*(\S.*)")
_OF_A_SERIES = ("import", "use", "export", "generation", "part", "phase", "gas", "reactive")


@dataclass(frozen=True, eq=False)
class Block:
    """Rows under one header.

    Attributes:
        table: The rows, with those above the header as its preamble.
        number: Its place in the document, from 1.
        header_row: The row of the document's first header, or 0 if it has none.
        details: Each label above it with its value, its own before the document's.
        titles: Whatever else stands above it.
        footnotes: The sentences below the document's last row.
    """

    table: RawTable
    number: int
    header_row: int | None
    details: Sequence[tuple[str, str]]
    titles: Sequence[str]
    footnotes: Sequence[str] = ()


def is_heading(name: str) -> bool:
    """Whether a name is one that a meter table's header may have."""
    words = words_in(name)
    return bool(words.meanings - {"filler"} or words.unit)


def blocks_of(grid: Grid, header_row: int | None = None) -> list[Block]:
    """The blocks of a document whose first header is in `header_row`, or wherever it is found."""
    if grid.document.kind == "typed":
        return [Block(open_table(grid, is_heading).require_rows(), 1, None, (), ())]
    if by_days := day_columns(grid):
        return [Block(by_days, 1, None, *_details(by_days.preamble))]
    line = _header_above_data(grid.top) if header_row is None else _line(grid, header_row)
    line = line and _widened(grid.top, _with_row_above(grid.top, line))
    whole = open_table(grid, is_heading) if line is None else table_below(grid, line, is_heading)
    header_row = max(whole.require_rows().rows[0] - 1, 0) if line is None else line[0]
    if header_row and all(name.startswith("#") for name in whole.cells.columns):
        header_row = None  # there is none, though the data start further down
    blocks: list[Block] = []
    for number, table in enumerate(_split(whole), start=1):
        details, titles = _details(table.preamble)
        if blocks:
            details += blocks[0].details
            same = not table.preamble and table.cells.columns == blocks[-1].table.cells.columns
            if same:
                details, titles = list(blocks[-1].details), list(blocks[-1].titles)
        blocks.append(Block(table, number, header_row, details, titles, _footnotes(whole)))
    return blocks


def _footnotes(table: RawTable) -> list[str]:
    rows = (" ".join(filter(None, row)) for row in table.cells.tail(_DATA_RUN * 2).iter_rows())
    return [text for text in rows if re.match(r"\W*[^\W\d]", text) and not re.search(r"\d", text)]


def _line(grid: Grid, number: int) -> Line:
    if not number:
        return 0, [""] * len(grid.top[0][1])
    line = next((line for line in grid.lines() if line[0] >= number), None)
    if line is None or line[0] != number:
        problem = f"the layout's header_row is {number}, and that row is empty"
        raise InputError(problem, grid.document.name, "Correct it, or leave it out")
    return line


def _header_above_data(top: Sequence[Line]) -> Line | None:
    """The best header between the first long run of dated rows and any dated row above it."""
    dated = [any(map(looks_like_date, cells[:_LOOKED_AT])) for _, cells in top]
    runs = [list(run) for is_dated, run in groupby(range(len(top)), dated.__getitem__) if is_dated]
    long_runs = (run for run in runs if len(run) >= _DATA_RUN and run[0])
    if not runs:
        return None
    if dated[0] and len(runs[0]) >= 2 * _DATA_RUN:
        return top[0][0] - 1, [""] * len(top[0][1])  # no header
    run = next(long_runs, None) or max(reversed(runs), key=len)
    width = _filled(top[run[len(run) // 2]][1])
    start = max((other[-1] + 1 for other in runs if other[-1] < run[0]), default=0)
    above = [line for line in top[start : run[0]] if _filled(line[1]) >= min(width - 1, 3)]

    def merit(line: Line) -> tuple[bool, int, int, int]:
        cells = [cell for cell in line[1][:_LOOKED_AT] if cell]
        worded = sum(bool(words_in(cell).meanings - {"filler"}) for cell in cells)
        fills = _filled(line[1]) >= width - 1 and len(line[1]) >= width
        return fills, min(worded, 2), min(_filled(line[1]), width), line[0] - _is_units(cells) * 2

    best = max(above, key=merit, default=None)
    return best if best and (len(run) >= _DATA_RUN or merit(best)[1]) else None


def _with_row_above(top: Sequence[Line], header: Line) -> Line:
    """A header whose headings repeat, each with the word above it that tells them apart."""
    number, headings = header
    above = next((cells for line, cells in top if line == number - 1), [])
    if len(set(filter(None, headings))) == _filled(headings) or not 1 < len(above) <= len(headings):
        return header
    joined, group = [], ""
    for own, over in zip_longest(headings, above):
        group = over or group  # a merged cell has its text at the left
        joined.append(f"{group} {own}".strip())
    tells_apart = len(set(joined)) == len(joined) and _filled(above) > 1
    return (number, joined) if tells_apart else header


def _widened(top: Sequence[Line], header: Line) -> Line:
    """A header with room for the columns of a wider block below it."""
    number, headings = header
    wider = (cells for line, cells in top if line > number and len(cells) > len(headings))
    width = max((len(cells) for cells in wider if _is_header(cells, headings)), default=0)
    return number, [*headings, *[""] * (width - len(headings))]


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _is_units(cells: Sequence[str]) -> bool:
    """Whether a row has a bare unit, as the one below a header may."""
    return any(words_in(cell).unit and words_in(cell).only() for cell in cells)


def _split(table: RawTable) -> Iterator[RawTable]:
    """The table, cut wherever a header or the title of another series comes between its rows."""
    start, header, preamble = 0, table.cells.columns, list(table.preamble)
    for first, last, rows in _interruptions(table):
        headed = [n for n, (_, cells) in enumerate(rows) if _is_header(cells, header)]
        if headed and first:
            at, cells = rows[headed[-1]]
            own = [cells for _, cells in rows[: headed[-1]]]
            named = distinct_names(cells) if any(cells[: len(header)]) else header
            last = at
        elif all(_names_a_series(cells) for _, cells in rows):
            own, named = [cells for _, cells in rows], header
        else:
            continue
        if first > start:
            yield _part(table, start, first, header, preamble)
            preamble = []
        start, header, preamble = last + 1, named, [*preamble, *own]
    yield _part(table, start, table.cells.height, header, preamble)


def _part(
    table: RawTable, start: int, stop: int, header: list[str], preamble: list[Sequence[str]]
) -> RawTable:
    cells = table.cells[start:stop]
    cells.columns = header
    return replace(table, cells=cells, rows=table.rows[start:stop], preamble=preamble)


def _interruptions(table: RawTable) -> Iterator[tuple[int, int, list[Line]]]:
    """Each run of undated rows that has data after it: its first, its last, and those with text."""
    column = table.first_dated_column()
    if column is None or table.document.partitions:
        return
    stamps = table.cells[column]
    at = (~stamps.str.contains(r"^\W*\d").fill_null(False)).arg_true()
    text = stamps.gather(at)
    at = at.filter(~text.str.contains(_DATE).fill_null(False))
    if at.is_empty():
        return
    rows = table.cells[at].select(pl.all().str.strip_chars().fill_null("")).iter_rows()
    numbered = enumerate(zip(at, map(list, rows), strict=True))
    for _, found in groupby(numbered, lambda item: item[1][0] - item[0]):
        run = [line for _, line in found]
        if run[-1][0] + 1 < len(stamps) and (texts := [line for line in run if any(line[1])]):
            yield run[0][0], run[-1][0], texts


def _is_header(cells: Sequence[str], header: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if distinct_names(cells) == list(header):
        return True
    times = any(words_in(cell).has("date", "time", "start", "end") for cell in filled)
    return times and len(filled) > 1 and not any(map(_is_value, filled))


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or looks_like_date(cell)


def _names_a_series(cells: Sequence[str]) -> bool:
    """Whether a row gives a meter's id or a kind of reading, and no figure."""
    details, _ = _details([cells])
    if any(words_in(label).has("point", "meter") for label, _ in details):
        return True
    return bool(cells[0]) and _filled(cells) == 1 and words_in(cells[0]).has(*_OF_A_SERIES)


def _details(rows: Sequence[Sequence[str]]) -> tuple[list[tuple[str, str]], list[str]]:
    """Labels and values (side by side, in one cell, or in a row each), and all other text."""
    details: list[tuple[str, str]] = []
    titles: list[str] = []
    paired = set[int]()
    for n, (labels, values) in enumerate(pairwise(rows)):
        named = [label for label in labels if label]
        if n in paired or len(named) <= 2 or any(map(_is_value, named)):
            continue
        if sum(map(is_heading, named)) * 2 >= len(named) and _filled(values) > 1:
            details += [pair for pair in zip(labels, values, strict=False) if all(pair)]
            paired |= {n, n + 1}
    for cells in (list(filter(None, row)) for n, row in enumerate(rows) if n not in paired):
        if found := _DETAIL.fullmatch(", ".join(cells)) if ": " in "".join(cells[:1]) else None:
            details.append((found[1].strip(), found[2]))
        elif len(cells) > 1:
            details.append((cells[0], cells[1]))
        else:
            titles += cells
    return details, titles
