"""Text and sheets as rows of cells, before anything is known of their meaning."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import polars as pl

from shedline.domain.errors import InputError
from shedline.files import limits
from shedline.sources.source import Document

Line: TypeAlias = tuple[int, list[str]]
"""The number of the line on which a row ends, and its cells without padding."""

_SEPARATORS = ("\t", ";", "|", ",")
_TOP_ROWS = 100
_SLOW_CHUNK_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A document's cells. A frame or Parquet file has none: its columns are already named."""

    document: Document

    @cached_property
    def separator(self) -> str:
        """The one that splits most lines alike."""
        lines = self._top_lines
        if lines and lines[0].strip('"\r\n').lower() in (f"sep={s}" for s in _SEPARATORS):
            return lines[0].strip('"')[4]
        best = max(_SEPARATORS, key=lambda separator: _agreement(lines, separator))
        return best if _agreement(lines, best) else ","

    @cached_property
    def top(self) -> list[Line]:
        """The first rows that hold anything."""
        if self.document.kind == "typed":
            return []
        top = list(islice(self.lines(), _TOP_ROWS))
        if not top:
            raise InputError("the file is empty", self.document.name, "Export or download it again")
        return top

    def lines(self) -> Iterator[Line]:
        """Every row that holds anything, one at a time."""
        if (sheet := self.document.sheet) is not None:
            rows = ([(cell or "").strip() for cell in row] for row in sheet.iter_rows())
            yield from (line for line in enumerate(rows, start=1) if any(line[1]))
            return
        with self.document.path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, delimiter=self.separator, skipinitialspace=True)
            ended = 0
            try:
                for row in reader:
                    if reader.line_num > ended + 1 and _swallows_rows(row, self.separator):
                        raise csv.Error("a quote is never closed")
                    ended = reader.line_num
                    if any(cells := list(map(str.strip, row))):
                        yield ended, cells
            except csv.Error as error:
                where = f"{self.document.name}, row {ended + 1}"
                raise InputError(f"the row is malformed ({error})", where, "Check it") from None

    def whole_lines(self) -> pl.DataFrame:
        """The ``row`` and ``text`` of every line that is not blank, for fields split by spaces."""
        if self.document.sheet is None:
            lines = pl.read_csv(
                self.document.path,
                has_header=False,
                separator="\0",
                quote_char=None,
                schema=_text_columns(1),
                truncate_ragged_lines=True,
                glob=False,
            )
        else:
            lines = self.document.sheet.select(
                pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
            )
        lines = lines.select(text=pl.first().str.strip_chars()).with_row_index("row", 1)
        return lines.filter(pl.col("text") != "")

    def below(self, line: int, width: int) -> tuple[pl.DataFrame, pl.Series]:
        """The rows after `line` as `width` columns of text, and each one's number."""
        if (sheet := self.document.sheet) is not None:
            cells = sheet[line:, :width]
        elif any(f'{self.separator} "' in text for text in self._top_lines):
            return self.below_ragged(line, width)
        else:
            try:
                # Polars takes the width from the first row it reads, so that must be the header.
                cells = self.parsed(self.document.path, width, max(line - 1, 0)).slice(min(line, 1))
            except pl.exceptions.PolarsError:
                return self.below_ragged(line, width)
        return numbered_after(line, cells)

    def parsed(self, text: Path | bytes, width: int, skip_lines: int = 0) -> pl.DataFrame:
        """The quick way, for well-formed rows."""
        return pl.read_csv(
            text,
            has_header=False,
            separator=self.separator,
            skip_lines=skip_lines,
            schema=_text_columns(width),
            glob=False,
        )

    def below_ragged(self, line: int, width: int) -> tuple[pl.DataFrame, pl.Series]:
        """The slow way, which takes loose quotes and spare separators and can name a bad row."""
        schema = pl.Schema({"row": pl.UInt32(), **_text_columns(width)})
        rows = (self._fitted(found, width) for found in self.lines() if found[0] > line)
        chunks = [pl.DataFrame(schema=schema)]
        while chunk := list(islice(rows, _SLOW_CHUNK_ROWS)):
            chunks.append(pl.DataFrame(chunk, schema=schema, orient="row"))
        whole = pl.concat(chunks)
        return whole.drop("row"), whole["row"]

    def _fitted(self, line: Line, width: int) -> list[int | str | None]:
        number, cells = line
        if any(cells[width:]):
            raise InputError(
                f"the row has {len(cells)} fields and the header has {width}",
                f"{self.document.name}, row {number}",
                f"Put quotes round any value that holds {self.separator!r}, as a decimal comma may",
            )
        return [number, *(cell or None for cell in cells[:width]), *[None] * (width - len(cells))]

    @cached_property
    def _top_lines(self) -> list[str]:
        with self.document.path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            lines = iter(lambda: file.readline(limits.LINE_BYTES), "")
            return [line[:10_000] for line in islice(lines, _TOP_ROWS)]


def numbered_after(line: int, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The rows that follow `line`, and each one's number."""
    return cells, pl.int_range(line + 1, line + 1 + cells.height, dtype=pl.UInt32, eager=True)


def _text_columns(width: int) -> dict[str, pl.DataType]:
    return {f"column_{position}": pl.String() for position in range(width)}


def _agreement(lines: Iterable[str], separator: str) -> int:
    """How many lines share the commonest number of separators outside quotes."""
    counts = Counter("".join(line.split('"')[::2]).count(separator) for line in lines)
    return max((n for found, n in counts.items() if found), default=0)


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether the last cell runs on over later rows, as it does after an unclosed quote."""
    return row[-1].endswith("\n") and separator in row[-1].partition("\n")[2]
