"""Tables with a column for each day and a row for each time of day."""

import re
from dataclasses import replace
from itertools import pairwise

import polars as pl

from shedline.readers.tabular.date_spellings import looks_like_date
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import RawTable, table_below

_TIME = r"^\s*\d\d?:\d\d"


def day_columns(grid: Grid) -> RawTable | None:
    """Such a table as a long one, with ``date``, ``time`` and ``value``; None if it is not one."""
    for (line, header), (_, below) in pairwise(grid.top):
        if not re.match(_TIME, below[0]) or re.match(_TIME, header[0]):
            continue
        days = list(filter(looks_like_date, header[1:]))
        if len(days) < 2 or len(set(days)) < len(days) or any(map(looks_like_date, below)):
            return None
        table = table_below(grid, (line, header), lambda _: False)
        table = table.keep(table.cells.to_series().str.contains(_TIME).fill_null(False))
        times = table.cells.to_series()
        long = (table.cells.select(date=pl.lit(day), time=times, value=day) for day in days)
        return replace(
            table,
            cells=pl.concat(long),
            rows=pl.concat([table.rows] * len(days)),
            preamble=[*table.preamble, header[:1]],
        )
    return None
