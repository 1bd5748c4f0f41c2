"""A table's columns as evidence: what their headings say, and what their cells look like."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.readers.tabular.cells import MISSING, as_numbers, without_unit
from shedline.readers.tabular.names import unit_in
from shedline.readers.tabular.tables import RawTable
from shedline.readers.vocabulary.words import Words, words_in

HEAD_ROWS, TAIL_ROWS = 20_000, 2_000
_TOP_CELLS = 200
_NUMBER = re.compile(
    r"""['"(\s$£€¥]*[-+−]?(\d+([.,'’\s]\d{3})*([.,]\d+)?|[.,]\d+)([eE][+-]?\d+)?[-)\s$£€¥".]*"""
)
_NEARLY_A_NUMBER = re.compile(r"\W*\d(?!\d*\.\d+\.\d\b|-\d+:)")  # but no OBIS code
_WITH_UNIT = re.compile(r"(?i)[-\d.,\s]+([kM]?Wh?)\s*")
_MISSING = re.compile(MISSING)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a sample. Nothing is worked out until it is asked for, as tables can be wide.

    Attributes:
        table: The sample.
        name: Its heading.
        first: Its first cell, which may be blank.
    """

    table: RawTable
    name: str
    first: object

    @cached_property
    def words(self) -> Words:
        """What its heading says, with any unit in the row below or beside its first number."""
        below = (self.table.units or {}).get(self.name, "")
        words = words_in(f"{self.name.partition('#')[0]} {below}" if below else self.name)
        beside = _WITH_UNIT.fullmatch(self.first) if isinstance(self.first, str) else None
        return replace(words, unit=unit_in(beside[1])) if beside and not words.unit else words

    @cached_property
    def cells(self) -> pl.Series:
        return self.table.cells.get_column(self.name)

    @cached_property
    def top(self) -> list[str]:
        """Its first cells that hold anything."""
        if self.cells.dtype.is_nested() or self.cells.dtype in (pl.Object, pl.Binary):
            return []
        texts = (str(cell).strip() for cell in self.cells.drop_nulls().head(_TOP_CELLS))
        return [text for text in texts if not _MISSING.match(text)]

    @cached_property
    def distinct(self) -> list[str]:
        """Its different cells as text, without padding."""
        if not self.top and self.cells.dtype != pl.String:
            return []
        texts = self.cells.cast(pl.String).drop_nulls().str.strip_chars()
        return [text for text in texts.unique(maintain_order=True).to_list() if text]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, or nothing. A few cells of text are left for the reader."""
        if isinstance(self.first, str) and _NUMBER.fullmatch(self.first):
            return True
        if self.cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
            return self.cells.dtype.is_numeric() or self.cells.dtype == pl.Null
        if self.words.unit or self.words.has("import", "use", "export"):
            # Readings that cannot be read must stop the run, and not pass for remarks.
            return 2 * sum(bool(_NEARLY_A_NUMBER.match(t)) for t in self.top) >= len(self.top)
        return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in self.top) >= len(self.top)

    @cached_property
    def numbers(self) -> Floats:
        """Its values, with NaN for whatever is not a number."""
        try:
            numbers = as_numbers(self.table, without_unit(self.cells, self.words.unit))
        except InputError:
            text = self.cells.cast(pl.String).str.strip_chars().str.replace(",", ".")
            numbers = text.cast(pl.Float64, strict=False)
        values = numbers.fill_null(np.nan).to_numpy()
        return np.where(np.abs(values) < 1e30, values, np.nan)

    @property
    def is_whole(self) -> bool:
        """Whether it has numbers, and none with a fraction."""
        if not self.is_numeric or not self.top:
            return False
        return not np.nansum(self.numbers % 1)


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of a sample, and the role that each has been given so far, in words."""

    table: RawTable
    roles: dict[str, str] = field(default_factory=dict)

    @cached_property
    def by_name(self) -> dict[str, Column]:
        cells = zip(self.table.cells.columns, self.table.cells.row(0), strict=True)
        return {name: Column(self.table, name, first) for name, first in cells}

    def __getitem__(self, name: str) -> Column:
        return self.by_name[name]

    def __iter__(self) -> Iterator[Column]:
        """The columns that have no role yet."""
        return (column for name, column in self.by_name.items() if name not in self.roles)

    def give(self, role: str, *names: str | None) -> None:
        """Give these columns a role."""
        self.roles.update((name, role) for name in names if name)


def sample_of(table: RawTable, stamp: str | None = None) -> RawTable:
    """The first rows and the last, with a log of their own: guessing leaves no notes by chance.

    Given the column of dates, it has only rows of data.
    """
    table = replace(table, document=replace(table.document, log=NoteLog()))
    table = table.data_only(stamp) if stamp else table
    if table.cells.height <= HEAD_ROWS + TAIL_ROWS:
        return table
    return replace(
        table,
        cells=pl.concat([table.cells.head(HEAD_ROWS), table.cells.tail(TAIL_ROWS)]),
        rows=pl.concat([table.rows.head(HEAD_ROWS), table.rows.tail(TAIL_ROWS)]),
    )
