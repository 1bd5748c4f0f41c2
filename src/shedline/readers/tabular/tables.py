"""The table inside a document: its header found, and everything that is not data set aside."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose
from typing import Self

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.options.reading import ReadOptions
from shedline.readers.tabular import names
from shedline.readers.tabular.date_spellings import looks_like_date
from shedline.readers.tabular.grids import Grid, Line
from shedline.sources.frames import distinct_names
from shedline.sources.source import Document

_SUM = (
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|average|mean"
    r"|totaal|totale|totalt|summa|i alt|yhteensä)"
)
_TOTAL_ROW = rf"(?i)(^|\x1f){_SUM}\b"
_BARE_TOTAL_ROW = rf"(?i)(^|\x1f){_SUM}:?(\x1f|$)"
_FOOTER = r"^(\W[^\x1f]*|[^\x1f]*\pL [^\x1f]*|(?i:end))$"


_FOOT_ROWS = 10


class MissingColumnError(InputError):
    """A table is not of the kind that was looked for."""


@dataclass(frozen=True, eq=False)
class RawTable:
    """Named columns of raw cells, with what is needed to type them and to say where a fault is.

    Attributes:
        document: Where it came from.
        cells: Text, or a frame's own types.
        rows: Each row's number in its file, from 1.
        preamble: The rows above the header.
        units: What a row under the header says of each column, if there is such a row.
        place: What `rows` counts, for messages.
    """

    document: Document
    cells: pl.DataFrame
    rows: pl.Series
    preamble: Sequence[Sequence[str]] = ()
    units: dict[str, str] | None = None
    place: str = "row"

    @property
    def name(self) -> str:
        return self.document.name

    @property
    def options(self) -> ReadOptions:
        return self.document.options

    @property
    def log(self) -> NoteLog:
        return self.document.log

    def where(self, index: int) -> str:
        """The file and row of the cell at this position."""
        return f"{self.name}, {self.place} {self.rows[index]}"

    def first(self, among: pl.Series) -> str | None:
        """The file and row of the first true cell, if any."""
        return self.where(among.arg_true()[0]) if among.any() else None

    def refuse(self, bad: pl.Series, cells: pl.Series, problem: str, cure: str) -> None:
        """Stop at the first `bad` cell, whose value takes the place of ``{}`` in `problem`."""
        if bad.any():
            index = bad.arg_true()[0]
            shown = repr(str(cells.slice(index, 1).cast(pl.String)[0] or "")[:60])
            raise InputError(problem.replace("{}", shown, 1), self.where(index), cure)

    def find(self, aliases: Iterable[str]) -> str | None:
        """The column that has the earliest of these names."""
        return next((self._by_key[k] for k in map(names.key, aliases) if k in self._by_key), None)

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {names.key(column): column for column in reversed(self.cells.columns)}

    def first_dated_column(self) -> str | None:
        """The first column that holds dates, whatever it is called."""
        for column in self.cells.head(5):
            if any(looks_like_date(str(cell).strip()) for cell in column):
                return column.name
        return None

    def require_rows(self) -> Self:
        """The table, unless it is only a header."""
        if self.cells.is_empty():
            problem = "the table has a header but no rows"
            raise MissingColumnError(problem, self.name, "Export it again")
        return self

    def check_single(self, column: str) -> None:
        """Refuse a column whose name another has too, unless they agree."""
        twin = self.cells.get_column(f"{column}#2", default=None)
        if twin is not None and not twin.equals(self.cells[column]):
            raise InputError(f"two columns are called {column!r}", self.name, "Rename one")

    def lacks(self, wanted: str, cure: str) -> InputError:
        """The error for a column that is not there."""
        if all(re.fullmatch(r"#\d+", column) for column in self.cells.columns):
            cure = "Add a first row that names the columns"
            return MissingColumnError("the table has no header", self.name, cure)
        problem = f"there is no column for {wanted} among {names.listed(self.cells.columns)}"
        return MissingColumnError(problem, self.name, cure)

    def keep(self, wanted: pl.Series) -> "RawTable":
        """These rows only."""
        return replace(self, cells=self.cells.filter(wanted), rows=self.rows.filter(wanted))

    def data_only(self, stamp_column: str | None, *, has_digits: bool = True) -> "RawTable":
        """Without empty rows, repeated headers, a row of units, totals and footers.

        Rows with a digit in `stamp_column` are data, and there must be some data. Unless the table
        `has_digits` in every row, its first row is never taken for units.
        """
        suspect = self._undated(stamp_column)
        if not suspect.any():
            return self.require_rows()
        at = suspect.arg_true()
        plain = self.cells[at].select(~(pl.selectors.nested() | pl.selectors.object()))
        cell = pl.all().cast(pl.String, strict=False).str.strip_chars().replace("", None)
        text = plain.select(pl.concat_str(cell, separator="\x1f", ignore_nulls=True)).to_series()
        data = ~suspect if stamp_column else (text != "") & ~text.str.starts_with("```")
        at_foot = at >= int(data.arg_true().to_numpy().max(initial=0))
        header = "\x1f".join(c for c in self.cells.columns if not names.is_repeat(c))
        units = (at == 0) & text.str.contains(r"^\D*(\x1f|[(\[°]|Wh?$|^[-–CF]$)\D*$")
        units &= has_digits and self.document.kind != "typed"
        totals = (
            text.str.contains(_TOTAL_ROW)
            if stamp_column
            else at_foot & text.str.contains(_BARE_TOTAL_ROW)
        )
        footers = at_foot & text.str.contains(_FOOTER if has_digits and plain.width > 1 else "^```")
        if stamp_column:
            totals |= self._are_sums(at, text, ~suspect)
        other = totals | footers | units | (text == header)
        self.pass_over(at.filter(other), unsure=bool((footers & ~totals).any()))
        kept = self.keep((~suspect).scatter(at.filter(~other & (text != "")), True))
        kept.require_rows()
        first = {name: value or "" for name, value in self.cells.row(0, named=True).items()}
        return replace(kept, units=first) if units.any() else kept

    def pass_over(self, positions: pl.Series, *, unsure: bool = False) -> None:
        """Count the rows at these positions as no data."""
        what = "Rows of totals, units, headings or footnotes, passed over"
        first = self.where(positions[0]) if len(positions) else None
        self.log.count("other_rows", what, len(positions), first, warning=unsure)

    def _are_sums(self, at: pl.Series, text: pl.Series, data: pl.Series) -> pl.Series:
        """Which of these undated rows have no label, but figures that are their columns' sums."""
        found = pl.repeat(False, len(at), eager=True)
        figures = text.str.contains(r"^[^\pL]*\d[^\pL]*$").arg_true()
        if figures.is_empty() or len(figures) > _FOOT_ROWS or int(data.sum()) < 3:
            return found
        cells = self.cells.select(pl.selectors.string() | pl.selectors.numeric())
        number = pl.all().cast(pl.String).str.strip_chars().str.replace(",", ".", literal=True)
        numbers = cells.select(number.cast(pl.Float64, strict=False))
        sums, rows = numbers.filter(data).sum().row(0), numbers[at.gather(figures)].rows()
        adds_up = [
            any(
                cell and isclose(cell, total, rel_tol=0.005)
                for cell, total in zip(row, sums, strict=True)
            )
            for row in rows
        ]
        return found.scatter(figures, adds_up)

    def _undated(self, stamp_column: str | None) -> pl.Series:
        """The rows that may not be data."""
        if stamp_column is None:
            return pl.repeat(True, self.cells.height, eager=True)
        stamps = self.cells[stamp_column]
        if stamps.dtype != pl.String:
            return stamps.is_null()
        undated = ~stamps.str.contains("[0-9]").fill_null(False)
        foot = stamps.tail(_FOOT_ROWS)
        remark = foot.str.contains(rf"{_TOTAL_ROW}|^[^\d]+: |^\pL{{3,}} \pL{{2}}").fill_null(False)
        remark &= ~pl.Series([looks_like_date(cell or "") for cell in foot], dtype=pl.Boolean)
        return (
            undated.scatter(remark.arg_true() + (len(stamps) - len(foot)), True)
            if remark.any()
            else undated
        )


def open_table(grid: Grid, is_known: Callable[[str], bool]) -> RawTable:
    """The table whose header is the row with most names that `is_known`."""
    document = grid.document
    if document.kind == "typed":
        cells, rows = document.slice()
        cells.columns = distinct_names(cells.columns)
        return RawTable(document, with_partitions(cells, document, is_known), rows)
    line, header = grid.top[_header_position(grid.top, is_known)]
    if any(map(looks_like_date, header)):
        line, header = line - 1, [""] * len(header)
    return table_below(grid, (line, header), is_known)


def table_below(grid: Grid, header: Line, is_known: Callable[[str], bool]) -> RawTable:
    """The table under this header. Blank headings on the line above the data stand for none."""
    document, (line, headings) = grid.document, header
    cells, rows = grid.below(line, len(headings))
    cells.columns = distinct_names(headings)
    preamble = [row for number, row in grid.top if number < line + (not any(headings))]
    document.log.count("title_rows", "Rows above the header", len(preamble), document.name)
    cells = with_partitions(cells, document, is_known)
    return RawTable(document, cells, rows, preamble)


def table_of(document: Document, header: Sequence[str], lines: Sequence[Line]) -> RawTable:
    """A table of rows that a format has picked out itself, cut or padded to the header's width."""
    width = len(header)
    rows = [[*cells[:width], *[None] * (width - len(cells))] for _, cells in lines]
    cells = pl.DataFrame(rows, dict.fromkeys(distinct_names(header), pl.String), orient="row")
    return RawTable(document, cells, pl.Series([number for number, _ in lines])).require_rows()


def _header_position(top: Sequence[Line], is_known: Callable[[str], bool]) -> int:
    dated = [any(map(looks_like_date, cells[:12])) for _, cells in top]

    def merit(position: int) -> tuple[int, int, bool]:
        cells = top[position][1]
        known = 0 if dated[position] else sum(map(is_known, filter(None, cells[:300])))
        above_data = not dated[position] and any(dated[position + 1 : position + 2])
        return known, sum(map(bool, cells)) + above_data, above_data

    widths = sorted(sum(map(bool, cells)) for _, cells in top)
    # A label and its value above the table are no header, however familiar the label.
    least = min(widths[len(widths) // 2], 3)
    wide = [p for p, (_, cells) in enumerate(top) if len(cells) >= least]
    return max(wide, key=merit)


def with_partitions(
    cells: pl.DataFrame, document: Document, is_known: Callable[[str], bool]
) -> pl.DataFrame:
    """The cells with the known columns that only their folders' names give."""
    present = names.keys(cells.columns)
    return cells.with_columns(
        pl.lit(value).alias(name)
        for name, value in document.partitions.items()
        if is_known(name) and names.key(name) not in present
    )
