"""The weather files of building simulation, EPW and TMY3, whose hours end in standard time."""

import re

import polars as pl

from shedline.readers.formats.observed import (
    Observed,
    at_offset,
    numbered_hours,
    open_with,
    stated_offset,
)
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import DAY_SECONDS, as_stamps, as_times_of_day, on_days
from shedline.readers.tabular.tables import table_of

_EPW_COLUMNS = ("year", "month", "day", "hour", "minute", "flags", "dry bulb")
_EPW_MISSING_FROM = 99.9
_TYPICAL_SOURCES = re.compile(r"TMY|IWEC|CWEC|SWERA|CSWD|ISHRAE|IGDG|CTZ|\b(RMY|TRY|DSY|SWEC)")


def epw(grid: Grid) -> Observed:
    """With several records an hour, the minute is that at which each ends."""
    location, lines = grid.top[0][1], list(grid.lines())
    header = [cells for _, cells in lines if not cells[0].isdigit()]
    table = table_of(grid.document, _EPW_COLUMNS, [line for line in lines if line[1][0].isdigit()])
    wall = numbered_hours(table)
    periods = next(cells for cells in header if names.key(cells[0]) == "dataperiods")
    if "".join(periods[2:3]) not in ("", "1"):
        wall += 60 * (as_numbers(table, table.cells["minute"]).replace(0, 60).cast(pl.Int64) - 60)
    second = at_offset(table, wall, stated_offset(location[8], 3600, table), standard=True)
    celsius = as_numbers(table, table.cells["dry bulb"])
    celsius = celsius.set((celsius >= _EPW_MISSING_FROM).fill_null(False), None)
    actual = re.search("AMY|(?i:actual)", " ".join(cell for cells in header for cell in cells))
    named_typical = bool(_TYPICAL_SOURCES.search(location[4])) and not actual
    jumps = ~second.diff().is_between(0, 32 * DAY_SECONDS)
    station = location[5] if location[5].isdigit() else None
    return Observed(table, "EPW", second, celsius, station, named_typical or jumps.any())


def tmy3(grid: Grid) -> Observed:
    """A line about the station, with its UTC offset, comes before the header."""
    table, (date, time, dry_bulb) = open_with(
        grid, ["Date (MM/DD/YYYY)"], ["Time (HH:MM)"], ["Dry-bulb (C)"]
    )
    about = next((row for row in table.preamble if len(row) > 3 and row[0].isdigit()), [""] * 4)
    days = as_stamps(table, table.cells[date], "month-first")
    wall = on_days(days, as_times_of_day(table, table.cells[time])).wall
    celsius = as_numbers(table, table.cells[dry_bulb]).replace(-9900, None)
    second = at_offset(table, wall, stated_offset(about[3], 3600, table), standard=True)
    return Observed(table, "TMY3", second, celsius, about[0], True)
