"""The one reader of meter tables: long, a column per meter, or a row per day."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from shedline.readers.metering.meter_rows import (
    MeterRows,
    count_no_value,
    count_not_electricity,
    in_kilo,
    of_usual_length,
)
from shedline.readers.metering.table_shapes import Shape, is_meter_column
from shedline.readers.metering.table_times import clock_of, row_stamps, stated_minutes
from shedline.readers.metering.table_values import meanings, never_falls, qualities
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_strings, as_text
from shedline.readers.tabular.clocks import series_instants, warn_of_other_clock
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import DAY_SECONDS, Stamps
from shedline.readers.tabular.tables import RawTable, open_table
from shedline.sources.source import Document

_PART_OF_A_METER = r"(?i)(?<![a-z])((off|on)?peak|shoulder|night|solar|pv|generation)(?![a-z])"


def meter_table(grid: Grid) -> RawTable:
    """The table whose header is most like that of readings."""
    options = grid.document.options
    return open_table(grid, lambda name: is_meter_column(name, options)).require_rows()


def table_rows(table: RawTable, shape: Shape) -> MeterRows:
    """A table's readings, or those of any slice of its rows that keeps days whole."""
    table = table.data_only(shape.stamp)
    _describe(table, shape)
    stamps, ends = row_stamps(table, shape)
    long, rows = _stacked(table, shape, stamps)
    if len(shape.values) > 1:
        height = table.cells.height
        stamps = stamps.gather(
            pl.Series(np.tile(np.arange(height, dtype=np.uint32), len(shape.values)))
        )
        if shape.slots:
            starts = pl.Series(np.repeat(shape.slots, height))
            stamps = replace(stamps, wall=stamps.wall // DAY_SECONDS * DAY_SECONDS + starts)
    clock = clock_of(table, shape)
    if clock is None and stamps.offset.has_nulls():
        text = "Stamps have no offset and --tz was not given, so they were read as UTC"
        table.log.say("stamps_as_utc", text, table.name, warning=True)
    elif clock and not (shape.layout.signature or table.options.get("stamp_tz")):
        warn_of_other_clock(table, stamps, shape.when, clock)
    series = rows.select("meter_id", "wanted", "export", "circuit", "measure", "column", "value")
    second = series_instants(
        long,
        stamps,
        clock or "UTC",
        series.drop("column") if shape.slots else series,
        cure="Name their clock, as with --stamp-tz {}",
        ends=ends,
        pads_days=shape.layout.pads_days,
    )
    stated = stated_minutes(table, shape)
    if isinstance(stated, pl.Series):
        stated = pl.concat([stated] * len(shape.values))
    rows = rows.with_columns(second=second, row=long.rows, ends=ends, stated_minutes=stated)
    zone = shape.layout.zone or shape.layout.clock or stamps.zone
    return MeterRows(of_usual_length(long, _usable(long, shape, rows)), zone)


def unnamed_meter(document: Document) -> str:
    """The id of a document's one meter, where it names none."""
    if given := document.options.get("meter_id"):
        return given
    text = "Meters named after their files, which give no id; if they are one home, pass --meter-id"
    document.log.count("named_after_file", text, 1, document.name)
    return document.stem or "meter"


def _stacked(table: RawTable, shape: Shape, stamps: Stamps) -> tuple[RawTable, pl.DataFrame]:
    """The value columns one under another, with each value's meter and meaning."""
    height, n_columns = table.cells.height, len(shape.values)
    long = replace(table, rows=pl.concat([table.rows] * n_columns))
    columns = [table.cells[column] for column in shape.values]
    if len({column.dtype for column in columns}) > 1:
        columns = [as_strings(table, column) for column in columns]
    values = as_numbers(long, pl.concat(columns))
    meters = _meters(table, shape)
    rising = not shape.slots and never_falls(values.head(height), stamps.wall, meters[0])
    marks = qualities(table, shape)
    parts = []
    meaning = meanings(table, shape, shape.values[0], rising)
    for position, column in enumerate(shape.values):
        if position and not shape.slots:
            meaning = meanings(table, shape, column, rising)
        part = pl.DataFrame(
            {"meter_id": meters[position], "value": values.slice(position * height, height)}
        )
        spread = (pl.lit(c if len(c) == height else c[0], c.dtype).alias(c.name) for c in meaning)
        part = part.with_columns(*spread, column=pl.lit(position, pl.UInt32))
        parts.append(part if marks is None else part.with_columns(quality=marks))
    return long, pl.concat(parts, rechunk=n_columns > 3)


def _meters(table: RawTable, shape: Shape) -> list[pl.Series]:
    """The ids that go with each value column."""
    height = table.cells.height
    if shape.meters:
        headings = replace(table, rows=pl.repeat(table.rows[0] - 1, len(shape.meters), eager=True))
        ids = as_text(headings, pl.Series(shape.meters))
        return [pl.repeat(meter_id, height, dtype=pl.String, eager=True) for meter_id in ids]
    if shape.meter:
        cells = table.cells[shape.meter]
        ids = as_text(table, cells)
        table.refuse(ids.is_null(), cells, "the row has no meter id", "Fill it in on every row")
    else:
        stated = table.stated(shape.layout.meter)
        if stated is None or table.options.get("meter_id"):
            stated = unnamed_meter(table.document)
        ids = pl.repeat(stated.removeprefix("'"), height, eager=True)
    return [ids] * len(shape.values)


def _usable(long: RawTable, shape: Shape, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that are electricity and have a value, in kWh or kW."""
    other, blank = ~rows["wanted"], rows["value"].is_null()
    unsure = not shape.layout.signature  # in any table, "gas" might be how a home is heated
    count_not_electricity(long.log, int(other.sum()), long.first(other), unsure=unsure)
    spare = pl.repeat(False, rows.height, eager=True)
    if shape.exports and len(shape.values) > 1:
        height = rows.height // len(shape.values)
        no_import, no_export = blank.head(height), blank.slice(height, height)
        neither = no_import & no_export if shape.net else spare.head(height)
        # Empty export is counted later, where a meter turns out to have any.
        spare = pl.concat([neither, no_export, ~neither][: len(shape.values)])
    missing = blank & ~other & ~spare
    count_no_value(long.log, missing, long.first(missing))
    unusable = other | blank | spare | rows["second"].is_null()
    rows = rows.filter(~unusable) if unusable.any() else rows
    if (rows["power_of_ten"] != 0).any():
        rows = rows.with_columns(value=in_kilo(pl.col("value"), pl.col("power_of_ten")))
    return rows


def _describe(table: RawTable, shape: Shape) -> None:
    layout, log, options = shape.layout, table.log, table.options
    log.say("format", f"Read as {shape.description}", table.name)
    if layout.caveat:
        log.say("format_caveat", layout.caveat, table.name)
    if layout.signature and any(map(options.get, ("unit", "stamps", "stamp_tz", "cumulative"))):
        text = (
            "A utility's own layout settles its unit and stamps, so flags for those were not used"
        )
        log.say("flags_unused", text, table.name, warning=True)
    if layout.signature:
        return
    if parts := [meter for meter in shape.meters if re.search(_PART_OF_A_METER, meter)]:
        text = (
            f"Each column was read as a meter of its own, even {names.listed(parts)}; if they "
            "are parts of one home's use, add them up first"
        )
        log.say("columns_as_meters", text, table.name, warning=True)
    used = {shape.meter, shape.stamp, shape.time, shape.period, shape.until, *shape.values}
    meaningful = names.keys((*layout.labels, *layout.quality))
    unused = [
        column
        for column in table.cells.columns
        if column not in used and not column.startswith("#") and names.key(column) not in meaningful
    ]
    if unused:
        matters = any(
            names.unit_in(c) or re.search("(?i)multipl|generat|solar|export", c) for c in unused
        )
        matters |= not shape.meter  # they may be meters, or name them
        text = f"Columns that were not used: {names.listed(unused)}"
        log.say("columns_unused", text, table.name, warning=matters)
