"""The one reader of meter tables. It does what a complete layout says, and guesses nothing."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from shedline.domain.faults import Fault
from shedline.readers.layouts.layout import Layout, Reading
from shedline.readers.metering.meter_rows import (
    REQUIRED,
    MeterRows,
    count_no_value,
    count_not_electricity,
    in_kilo,
    of_usual_length,
)
from shedline.readers.metering.table_times import (
    clock_of,
    row_stamps,
    slot_starts,
    stated_minutes,
    with_dates_filled,
    without_subtotals,
)
from shedline.readers.metering.table_values import meanings, qualities
from shedline.readers.tabular.cells import as_numbers, as_strings, as_text, without_unit
from shedline.readers.tabular.clocks import series_instants
from shedline.readers.tabular.stamps import DAY_SECONDS
from shedline.readers.tabular.tables import RawTable
from shedline.readers.vocabulary.words import words_in
from shedline.sources.source import Document

_UNIT_SUFFIX = re.compile(r"(?i)[\s_]+[(\[]?([kM]?Wh?)[)\]]?$")
_OF_ONE_HOME = ("import", "use", "export", "generation", "energy", "electricity")


def table_rows(table: RawTable, layout: Layout, stated_id: str | None = None) -> MeterRows:
    """A table's readings, or those of any slice of its rows that keeps days whole.

    `stated_id` is the meter that is named above the table.
    """
    if layout.skip or not layout.used:
        text = "Tables of gas or water, or that repeat others or are to be skipped, passed over"
        table.log.count("other_tables", text, 1, table.name)
        return MeterRows(pl.DataFrame(schema=REQUIRED))
    table = with_dates_filled(with_decimal(table, layout), layout).data_only(layout.stamp)
    table, layout = without_subtotals(table, layout), _with_sums(layout)
    stamps, ends = row_stamps(table, layout)
    rows, height = _stacked(table, layout, stated_id), table.cells.height
    copies = rows.height // height
    each_row = (
        pl.Series(np.tile(np.arange(height, dtype=np.uint32), copies)) if copies > 1 else None
    )
    long = table if each_row is None else replace(table, rows=table.rows.gather(each_row))
    stamps = stamps if each_row is None else stamps.gather(each_row)
    if layout.shape == "row-per-day":
        starts = [
            s
            for r in layout.used
            for s in slot_starts(table, r.columns, ends=layout.stamps == "end")
        ]
        midnights = stamps.wall // DAY_SECONDS * DAY_SECONDS
        stamps = replace(stamps, wall=midnights + pl.Series(np.repeat(starts, height)))
    clock = clock_of(table, layout)
    if clock is None and stamps.offset.has_nulls():
        text = "Stamps have no offset and --tz was not given, so they were read as UTC"
        table.log.say("stamps_as_utc", text, table.name, warning=True)
    second = series_instants(
        long,
        stamps,
        clock or "UTC",
        rows.select("meter_id", "wanted", "export", "circuit", "measure", "reading", "value"),
        cure="Name their clock, as with --stamp-tz {}",
        ends=ends,
        pads_days=bool(layout.pads_days),
    )
    stated = stated_minutes(table, layout)
    if isinstance(stated, pl.Series) and each_row is not None:
        stated = stated.gather(each_row)
    rows = rows.with_columns(second=second, row=long.rows, ends=ends, stated_minutes=stated)
    zone = layout.zone or (layout.clock if layout.signature else None) or stamps.zone
    return MeterRows(of_usual_length(long, _usable(long, layout, rows)), zone)


def with_decimal(table: RawTable, layout: Layout) -> RawTable:
    """The table, with the layout's decimal mark in place of ``--decimal``."""
    if not layout.decimal:
        return table
    options = table.options | {"decimal": layout.decimal}
    return replace(table, document=replace(table.document, options=options))


def unnamed_meter(document: Document) -> str:
    """The id of a document's one meter, where it names none."""
    if given := document.options.get("meter_id"):
        return given
    text = "Meters named after their files, which give no id; if they are one home, pass --meter-id"
    document.log.count("named_after_file", text, 1, document.name)
    title = words_in(document.title)
    is_side = title.has(*_OF_ONE_HOME) and title.only(*_OF_ONE_HOME)
    return (document.book if is_side else document.stem) or "meter"


def meter_headed(heading: str) -> str:
    """The meter of a column: its heading, less any unit."""
    return _UNIT_SUFFIX.sub("", heading)


def _stacked(table: RawTable, layout: Layout, stated_id: str | None) -> pl.DataFrame:
    """Every series one under another, with each value's meter, meaning and quality."""
    height, readings = table.cells.height, _with_parts(layout)
    values = _numbers(table, layout)
    marks, at, parts = qualities(table, layout), 0, []
    shared = None
    if layout.shape != "column-per-meter" and not all(reading.meter_id for reading in readings):
        shared = _row_meters(table, layout, stated_id)
    for number, reading in enumerate(readings):
        own = values.slice(at, height * len(reading.columns))
        at += len(own)
        if layout.shape == "long" and len(reading.columns) > 1:
            own = _added(own, height)
        ids = _headed_meters(table, reading) if shared is None or reading.meter_id else shared
        known = [ids, *meanings(table, layout, reading), *([] if marks is None else [marks])]
        spread = (_spread(column, len(own)) for column in known)
        parts.append(own.to_frame("value").with_columns(*spread, reading=pl.lit(number, pl.UInt32)))
    return pl.concat(parts)


def _with_sums(layout: Layout) -> Layout:
    """The layout with readings that differ only in their columns as one, as blanks then agree."""
    if layout.shape != "long":
        return layout
    sums: dict[Reading, tuple[str, ...]] = {}
    for reading in layout.readings:
        alike = reading if reading.cumulative else reading.saying(columns=())
        sums[alike] = (*sums.get(alike, ()), *reading.columns)
    return layout.saying(readings=tuple(alike.saying(columns=own) for alike, own in sums.items()))


def _with_parts(layout: Layout) -> list[Reading]:
    """The readings, those of one meter and flow marked as parts that add up."""
    kinds = Counter((reading.meter_id, reading.flow) for reading in layout.used)
    return [
        reading.or_else(part=str(number))
        if kinds[reading.meter_id, reading.flow] > 1 and layout.shape != "column-per-meter"
        else reading
        for number, reading in enumerate(layout.used)
    ]


def _numbers(table: RawTable, layout: Layout) -> pl.Series:
    """The readings' columns one under another, so that all of them decide the decimal mark."""
    columns = [[table.cells.get_column(name) for name in r.columns] for r in layout.used]
    if len({column.dtype for own in columns for column in own}) > 1:
        columns = [[as_strings(table, column) for column in own] for own in columns]
    cells = pl.concat(
        without_unit(pl.concat(own, rechunk=len(own) > 1), reading.unit or layout.unit)
        for reading, own in zip(layout.used, columns, strict=True)
    )
    if (copies := len(cells) // len(table.rows)) > 1:
        table = replace(table, rows=pl.Series(np.tile(table.rows.to_numpy(), copies)))
    return as_numbers(table, cells)


def _added(values: pl.Series, height: int) -> pl.Series:
    """Columns added up. A blank is nothing where they take turns, and otherwise spoils the sum."""
    parts = values.fill_null(np.nan).to_numpy().reshape(-1, height)
    parts = parts[~np.isnan(parts).all(axis=1)] if values.count() else parts
    blank = np.isnan(parts)
    take_turns = blank.any(axis=0).mean() > 0.5
    missing = blank.all(axis=0) if take_turns else blank.any(axis=0)
    return pl.Series(np.where(missing, np.nan, np.nansum(parts, axis=0).round(9)), nan_to_null=True)


def _spread(column: pl.Series, length: int) -> pl.Series | pl.Expr:
    """One value, or one for each of the table's rows, for every copy of those rows."""
    if len(column) == 1:
        return pl.lit(column[0], column.dtype).alias(column.name)
    if len(column) == length:
        return column
    return column.gather(np.tile(np.arange(len(column), dtype=np.uint32), length // len(column)))


def _headed_meters(table: RawTable, reading: Reading) -> pl.Series:
    if reading.meter_id:
        return pl.Series("meter_id", [reading.meter_id])
    headings = pl.Series("meter_id", list(map(meter_headed, reading.columns)))
    header = replace(table, rows=pl.repeat(table.rows[0] - 1, len(headings), eager=True))
    each = np.repeat(np.arange(len(headings), dtype=np.uint32), table.cells.height)
    return as_text(header, headings).gather(each)


def _row_meters(table: RawTable, layout: Layout, stated_id: str | None) -> pl.Series:
    if layout.meter:
        cells = table.cells[layout.meter]
        ids = as_text(table, cells)
        table.refuse(ids.is_null(), cells, "the row has no meter id", "Fill it in on every row")
        return ids.alias("meter_id")
    if stated_id is None or table.options.get("meter_id"):
        stated_id = layout.meter_id or unnamed_meter(table.document)
    return pl.Series("meter_id", [layout.meter_id or stated_id.removeprefix("'")])


def _usable(long: RawTable, layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that are electricity and have a value, in kWh or kW."""
    other, blank = ~rows["wanted"], rows["value"].is_null()
    unsure = not layout.signature  # in any table, "gas" might be how a home is heated
    count_not_electricity(long.log, int(other.sum()), long.first(other), unsure=unsure)
    spare = _spare(layout, blank)
    missing = blank & ~other & ~spare
    count_no_value(long.log, missing, long.first(missing))
    unusable = other | blank | spare | rows["second"].is_null()
    if "quality" in rows and layout.quality != ("quality",):
        void = ((rows["quality"] == Fault.INVALID) & (rows["value"] == 0) & ~unusable).fill_null(
            False
        )
        text = "Zeros that are marked as invalid, treated as missing"
        long.log.count("invalid_zeros", text, int(void.sum()), long.first(void), warning=True)
        unusable |= void
    rows = rows.filter(~unusable) if unusable.any() else rows
    if (rows["power_of_ten"] != 0).any():
        rows = rows.with_columns(value=in_kilo(pl.col("value"), pl.col("power_of_ten")))
    if (rows["factor"] != 1).any():
        rows = rows.with_columns(value=(pl.col("value") * pl.col("factor")).round(12) + 0.0)
    return rows


def _spare(layout: Layout, blank: pl.Series) -> pl.Series:
    """Values that are not missed: net beside import or export, and those where net stands in.

    Blank export is counted later, where a meter turns out to have any.
    """
    readings = layout.used
    if layout.shape != "long" or len(readings) == 1:
        return pl.repeat(False, len(blank), eager=True)
    blanks = blank.to_numpy().reshape(len(readings), -1)
    spare = np.zeros_like(blanks)
    for meter in {reading.meter_id for reading in readings}:
        flows = np.array([r.flow if r.meter_id == meter else "" for r in readings])
        neither = blanks[np.isin(flows, ("import", "export"))].all(axis=0)
        spare[flows == "export"] = blanks[flows == "export"]
        if "net" in flows:
            spare[flows == "import"], spare[flows == "net"] = neither, ~neither
    return pl.Series(spare.ravel())
