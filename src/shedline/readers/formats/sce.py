"""Southern California Edison's report: a block of rows for each day and direction."""

import re

import polars as pl

from shedline.readers.metering.meter_rows import MeterRows, with_values
from shedline.readers.metering.meter_tables import unnamed_meter
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import as_stamps
from shedline.readers.tabular.tables import RawTable

_ZONE = "America/Los_Angeles"
_HEADER = re.compile(r"(?i)energy\s+(\w+\s+)?time\s+period")
_SCHEMA = {
    "row": pl.UInt32,
    "block": pl.Int64,
    "export": pl.Boolean,
    "start": pl.String,
    "text": pl.String,
    "quality": pl.Boolean,
}


def recognises(grid: Grid) -> bool:
    """Whether a day's title and header are near the top. Other utilities share the header."""
    firsts = [cells[0] for _, cells in grid.top]
    return any(map(_HEADER.match, firsts)) and any("for period" in cell for cell in firsts)


def read(grid: Grid) -> MeterRows:
    """Delivered is import and Received is export."""
    grid.document.log.say("format", "Read as an SCE download", grid.document.name)
    found, block, export = [], 0, False
    for row, cells in grid.lines():
        if _HEADER.match(cells[0]):
            block, export = row, "received" in cells[0].lower()
        elif block and cells[0][:1].isdigit():
            value, quality = [*cells, "", ""][1:3]
            start = re.split(r"\sto\s", cells[0])[0]
            found.append((row, block, export, start, value, "estimat" in quality.lower()))
    rows = pl.DataFrame(found, _SCHEMA, orient="row")
    table = RawTable(grid.document, rows, rows["row"]).require_rows()
    wall = as_stamps(table, rows["start"], "month-first").wall
    rows = rows.with_columns(
        meter_id=pl.lit(unnamed_meter(grid.document)),
        second=_seconds(rows["block"], wall),
        value=as_numbers(table, rows["text"]),
    )
    return MeterRows(with_values(table, rows), _ZONE)


def _seconds(block: pl.Series, wall: pl.Series) -> pl.Series:
    """The autumn day repeats the wrong hour's labels, so such a block is counted from its start."""
    by_label = pl.Series(candidates(wall.to_numpy(), _ZONE)[0])
    label = pl.col("wall")
    gone_back = (label <= label.cum_max().shift()).fill_null(False)
    counted = pl.col("by_label").first() + label - label.first() + 3600 * (gone_back.cum_sum() > 0)
    changes = (pl.col("by_label") - label).n_unique() > 1
    placed = pl.when(changes & gone_back.any()).then(counted).otherwise("by_label").over("block")
    return (
        pl.DataFrame({"block": block, "wall": wall, "by_label": by_label})
        .select(placed)
        .to_series()
    )
