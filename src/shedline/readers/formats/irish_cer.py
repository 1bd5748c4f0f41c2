"""The Irish CER trial: a meter, a code for day and half hour, and kWh, with no header."""

import re
from datetime import date

import polars as pl

from shedline.readers.metering.meter_rows import MeterRows, with_values
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import DAY_SECONDS
from shedline.readers.tabular.tables import RawTable

_ZONE = "Europe/Dublin"
_DAY_ZERO = (date(2008, 12, 31) - date(1970, 1, 1)).days
_LINE = r"^\W*(?<meter_id>\d+)[ \t,;]+(?<day>\d{1,3})(?<slot>\d\d)[ \t,;]+(?<kwh>\S+)\s*$"
_TOP_LINE = re.compile(r"\d{4} +\d{5} +\S+")
_SLOT_SECONDS = 1800


def recognises(grid: Grid) -> bool:
    """Whether the first lines are all like ``1000 19503 0.25``."""
    return bool(grid.top) and all(_TOP_LINE.fullmatch(" ".join(cells)) for _, cells in grid.top[:5])


def read(grid: Grid) -> MeterRows:
    """Day 1 is 1 January 2009, and slot 1 starts at local midnight."""
    grid.document.log.say("format", "Read as the Irish CER trial's layout", grid.document.name)
    lines = grid.whole_lines()
    table = RawTable(grid.document, lines, lines["row"])
    rows = lines["text"].str.extract_groups(_LINE).struct.unnest()
    cure = "Each line is a meter, a five-digit code and kWh"
    table.refuse(rows["day"].is_null(), lines["text"], "{} is not a reading", cure)
    wall = (rows["day"].cast(pl.Int64) + _DAY_ZERO) * DAY_SECONDS
    midnight, following = (
        pl.Series(candidates(w.to_numpy(), _ZONE)[0]) for w in (wall, wall + DAY_SECONDS)
    )
    slots_that_day = (following - midnight) // _SLOT_SECONDS
    slot = rows["slot"].cast(pl.Int64)
    # The spring day lacks slots 2 and 3; the autumn day simply runs on to 50.
    skipped = (slots_that_day == 46) & slot.is_between(2, 3)
    position = slot - 1 - 2 * ((slots_that_day == 46) & (slot > 3)).cast(pl.Int64)
    stray = skipped | (position < 0) | (position >= slots_that_day)
    text = "Readings in a half hour that their day does not have, left out"
    table.log.count("no_such_slot", text, int(stray.sum()), table.first(stray), warning=True)
    rows = rows.with_columns(
        second=midnight + position * _SLOT_SECONDS,
        value=as_numbers(table, rows["kwh"]),
        row=table.rows,
        stated_minutes=30,
    )
    return MeterRows(with_values(table.keep(~stray), rows.filter(~stray)), _ZONE)
