"""Large tables a slice at a time, so that memory never holds the whole."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.options.reading import ReadOptions
from shedline.readers.files.documents import Document
from shedline.readers.metering.meter_rows import MeterRows
from shedline.readers.metering.meter_tables import table_rows
from shedline.readers.metering.table_shapes import Shape, is_meter_column, recognise
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import Table, damaged_parquet, open_table

SLICE_CELLS = 6_000_000
_BYTES_A_CELL = 12
_TOP_ROWS = 1000
_TIME_OF_DAY = r"[T ]\d\d?:\d\d.*$"


def is_large(document: Document) -> bool:
    """Whether it is a file of more than about one slice."""
    bytes_a_cell = _BYTES_A_CELL if document.kind == "text" else 1
    return document.frame is None and document.path.stat().st_size > SLICE_CELLS * bytes_a_cell


def typed_slice(
    document: Document, numbered: pl.LazyFrame, options: ReadOptions, log: NoteLog
) -> MeterRows | None:
    """The readings among some rows of a Parquet file, each with its ``row``, if there are any."""
    cells = _collected(numbered, document)
    if cells.is_empty():
        return None
    table = Table(document, cells.drop("row"), cells["row"], options, log)
    return table_rows(table, recognise(table))


def sliced_rows(grid: Grid, options: ReadOptions, log: NoteLog) -> Iterator[MeterRows]:
    """The readings of a table in a file.

    Each slice ends with a day, so that both passes through a repeated hour are read together.
    """
    own = NoteLog()
    for rows in _slices(grid, options, own):
        said = " ".join(note.text for note in own.notes if note.name == "date_order")
        if "are day-first" in said and "are month-first" in said:
            problem = "some of its dates were read day-first and others month-first"
            cure = "Check --date-order, and write all dates the same way"
            raise InputError(problem, grid.document.name, cure)
        yield rows
    log.extend(own)


def _slices(grid: Grid, options: ReadOptions, log: NoteLog) -> Iterator[MeterRows]:
    top = _top(grid.document, options, log)
    shape, held = recognise(top), None
    from_folders = [name for name in top.cells.columns if name in grid.document.partitions]
    for cells, rows in (
        _parquet_slices(top) if top.document.kind == "typed" else _text_slices(grid, top)
    ):
        cells.columns = top.cells.columns[: cells.width]
        cells = cells.with_columns(
            pl.lit(top.cells[n][0]).alias(n) for n in from_folders if n not in cells
        )
        if held is not None:
            cells, rows = pl.concat([held.cells, cells]), pl.concat([held.rows, rows])
        whole = _whole_days(cells, shape)
        held = replace(top, cells=cells[whole:], rows=rows[whole:])
        if whole:
            yield table_rows(replace(top, cells=cells[:whole], rows=rows[:whole]), shape)
    if held is not None:
        yield table_rows(held, shape)


def _top(document: Document, options: ReadOptions, log: NoteLog) -> Table:
    """The header and the first rows."""
    with TemporaryDirectory(prefix="shedline-") as scratch:
        if document.kind == "typed":
            opening = replace(document, frame=_collected(_scan(document).head(_TOP_ROWS), document))
        else:
            opening = replace(document, path=Path(scratch, "top"))
            with document.path.open("rb") as lines:
                opening.path.write_bytes(b"".join(islice(lines, _TOP_ROWS)))
        table = open_table(Grid(opening), partial(is_meter_column, options=options), options, log)
    table.require_rows()
    return replace(table, document=document)


def _parquet_slices(top: Table) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
    size, rows = SLICE_CELLS // top.cells.width + 1, _scan(top.document).with_row_index("#row", 1)
    for offset in count(0, size):
        cells = _collected(rows.slice(offset, size), top.document)
        if cells.is_empty():
            return
        yield cells.drop("#row"), cells["#row"]


def _text_slices(grid: Grid, top: Table) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
    line = top.rows[0] - 1
    width = len(next(cells for number, cells in grid.top if number >= line))
    with grid.document.path.open("rb") as file:
        header = b"".join(islice(file, max(line - 1, 0), line))
        while block := file.read(SLICE_CELLS * _BYTES_A_CELL) + file.readline():
            while (
                block.count(b'"') % 2
                and len(block) < 2 * SLICE_CELLS * _BYTES_A_CELL
                and (more := file.readline())
            ):
                block += more  # a quoted cell runs on to the next line
            try:
                cells = grid.parsed(header + block, width).slice(bool(header))
            except pl.exceptions.PolarsError:
                yield grid.below_ragged(line, width)
                return
            yield (
                cells,
                pl.int_range(line + 1, line + 1 + cells.height, dtype=pl.UInt32, eager=True),
            )
            line += cells.height


def _scan(document: Document) -> pl.LazyFrame:
    return pl.scan_parquet(document.path, glob=False, hive_partitioning=False)


def _collected(rows: pl.LazyFrame, document: Document) -> pl.DataFrame:
    try:
        return rows.collect()
    except pl.exceptions.PolarsError as error:
        raise damaged_parquet(document, error) from None


def _whole_days(cells: pl.DataFrame, shape: Shape) -> int:
    """How many rows come before the last day's, going by the last row that has a date."""
    stamps = cells[shape.stamp]
    if isinstance(stamps.dtype, pl.Datetime):
        days = stamps.dt.date()
    else:
        days = stamps.cast(pl.String).str.replace(_TIME_OF_DAY, "")
        days = days.set(~days.str.contains(r"\d\d").fill_null(False), None)
    days = days.forward_fill()
    earlier = (days != pl.repeat(days[-1], len(days), dtype=days.dtype, eager=True)).arg_true()
    return int(earlier[-1]) + 1 if len(earlier) else 0
