"""The event lists of Great Britain's Demand Flexibility Service: a row for each half hour."""

import re
from dataclasses import replace

import polars as pl

from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_text
from shedline.readers.tabular.clocks import as_datetimes, candidates
from shedline.readers.tabular.stamps import DAY_SECONDS, as_stamps, as_times_of_day, on_days
from shedline.readers.tabular.tables import RawTable

_ZONE = "Europe/London"
_OWN_COLUMN = re.compile("dfs|servicerequirement|guaranteedacceptanceprice")
_DATES = ("delivery date", "date")


def recognises(table: RawTable) -> bool:
    """Whether it has a date, a window, and a column that only the service's lists have."""
    has_window = all(map(table.find, (_DATES, ["from"], ["to"])))
    return has_window and any(_OWN_COLUMN.match(names.key(c)) for c in table.cells.columns)


def as_events_table(table: RawTable) -> RawTable:
    """The windows, as a plain table of events in UTC."""
    text = "Read as a Demand Flexibility Service list, on Great Britain's clock"
    table.log.say("format", text, table.name)
    table = _accepted(table.data_only(table.find(_DATES)))
    for column in table.cells.columns:
        if names.key(column).endswith("permwh"):
            text = f"{column!r} is what providers are paid, and was not taken for the homes' rate"
            table.log.say("prices_unused", text, table.name)
    if procured := table.find(("dfs procured mw", "dfs procured")):
        none = (as_numbers(table, table.cells[procured]) == 0).fill_null(False)
        text = "Half hours in which nothing was procured, kept; delete them if no home was called"
        table.log.count("none_procured", text, int(none.sum()), table.first(none), warning=True)
    start = _start(table)
    opens, closes = (_times(table, _window(table, edge)[0]) for edge in ("from", "to"))
    times = [table.find(_DATES) or "", *_window(table, "from"), *_window(table, "to")]
    cells = table.cells.with_columns(
        start=as_datetimes(start), end=as_datetimes(start + (closes - opens) % DAY_SECONDS)
    )
    cells = cells.drop(times)
    if kind := table.find(["event type"]):
        cells = cells if table.find(["direction"]) else cells.rename({kind: "direction"})
    return replace(table, cells=cells, preamble=(), units=None)


def _accepted(table: RawTable) -> RawTable:
    """A report of bids has a row for each, and only an accepted one makes an event."""
    if (column := table.find(["status"])) is None:
        return table
    rejected = as_text(table, table.cells[column]).str.contains("(?i)^reject").fill_null(False)
    text = "Bids that were rejected, left out"
    table.log.count("rejected", text, int(rejected.sum()), table.first(rejected))
    return table.keep(~rejected).require_rows()


def _window(table: RawTable, edge: str) -> list[str]:
    """The columns for one edge of the window: that on the local clock first."""
    columns = [column for column in table.cells.columns if names.key(column) == edge]
    return sorted(columns, key=lambda column: names.clock_in(column) is not None)


def _times(table: RawTable, column: str) -> pl.Series:
    seconds = as_times_of_day(table, table.cells[column]).wall
    table.refuse(seconds.is_null(), table.cells[column], f"{column} has no value", "Fill it in")
    return seconds


def _start(table: RawTable) -> pl.Series:
    """UTC seconds. The delivery date is the local one."""
    column, *others = _window(table, "from")
    cells, dates = table.cells[column], table.cells[table.find(_DATES) or ""]
    days = as_stamps(table, dates, "day-first")
    table.refuse(days.wall.is_null(), dates, "the row has no date", "Fill it in")
    _times(table, column)
    wall = on_days(days, as_times_of_day(table, cells)).wall
    if names.clock_in(column):
        return wall
    old, new = map(pl.Series, candidates(wall.to_numpy(), _ZONE))
    if in_utc := next(filter(names.clock_in, others), None):
        second = wall - (wall - _times(table, in_utc)) % DAY_SECONDS
        problem = f"{{}} is not the same time in Great Britain as that in {in_utc!r}"
        table.refuse((second != old) & (second != new), cells, problem, "Correct one of them")
        return second
    if "local" not in column.casefold():
        problem = "the list does not say whether {} is GMT or British Summer Time"
        cure = "Rename the columns From_Local and To_Local, or From_UTC and To_UTC"
        table.refuse(old != wall, cells, problem, cure)
    table.refuse(old != new, cells, "the clocks skip or repeat {}", "Add a column From_UTC")
    return old
