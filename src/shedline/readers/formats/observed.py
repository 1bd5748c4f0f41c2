"""What every weather format gives, and the steps that several of them share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.clock_hints import standard_offset
from shedline.readers.formats.date_orders import consecutive_stamps
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_strings
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import Stamps, as_stamps, as_times_of_day, on_days
from shedline.readers.tabular.tables import RawTable, open_table
from shedline.readers.weather_clock import WeatherClock
from shedline.readers.zone_places import place_of

HOTTEST_C = 60

_HOURS_AHEAD_OF_THE_SUN = (-1.0, 2.0)


@dataclass(frozen=True, eq=False)
class Observed:
    """One document's temperatures, a value for each row of `table`.

    Attributes:
        table: The rows, for messages.
        title: The format's name.
        second: UTC seconds since 1970.
        celsius: Null where it is missing.
        station: The station's id for each row or for all, if the file gives any.
        typical: Whether it is a typical year, pieced together from several real ones.
    """

    table: RawTable
    title: str
    second: pl.Series
    celsius: pl.Series
    station: pl.Series | str | None = None
    typical: bool = False


def from_fahrenheit(degrees: pl.Series) -> pl.Series:
    """°F as °C."""
    return ((degrees - 32) / 1.8).round(9)


def open_with(grid: Grid, *wanted: Sequence[str]) -> tuple[RawTable, list[str]]:
    """A table that has a column for each of these lists of names, the first of them its date."""
    known = names.keys(name for aliases in wanted for name in aliases)
    table = open_table(grid, lambda name: names.key(name) in known)
    columns = [table.find(aliases) or "" for aliases in wanted]
    if "" in columns:
        cure = "Download hourly data again, with every column"
        raise table.lacks(wanted[columns.index("")][0], cure)
    return table.data_only(columns[0]), columns


def dated(table: RawTable, column: str) -> Stamps:
    """A column of stamps that every row must have."""
    cells = table.cells[column]
    stamps = consecutive_stamps(table, cells, "month-first")
    table.refuse(stamps.wall.is_null(), cells, "the row has no date", "Delete the row")
    return stamps


def numbered_hours(table: RawTable) -> pl.Series:
    """Seconds from 1970 to the year, month, day and hour in a table's columns."""
    year, month, day, hour = (
        as_strings(table, table.cells[table.find([name]) or name])
        for name in ("year", "month", "day", "hour")
    )
    dates = year + "-" + month + "-" + day
    return on_days(as_stamps(table, dates), as_times_of_day(table, hour)).wall


def stated_offset(text: str, unit_seconds: int, table: RawTable) -> int:
    """A header's UTC offset in seconds."""
    if re.fullmatch(r"[+-]?\d{1,5}([.,]\d*)?", text):
        seconds = round(float(text.replace(",", ".")) * unit_seconds)
        if abs(seconds) <= 14 * 3600 and seconds % 900 == 0:
            return seconds
    problem = f"the header gives {text!r} where the UTC offset should be"
    raise InputError(problem, table.name, "Use the file as it was downloaded")


def at_offset(
    table: RawTable, stamps: Stamps | pl.Series, offset: pl.Series | int, *, standard: bool = False
) -> pl.Series:
    """UTC seconds in a format that fixes its clock, which ``--weather-tz`` overrules.

    For a format that keeps `standard` time all year, the flag names whose.
    """
    if isinstance(stamps, pl.Series):
        stamps = Stamps(stamps, pl.repeat(None, len(stamps), dtype=pl.Int32, eager=True))
    said = stamps.offset.cast(pl.Int64)
    own = stamps.wall - said.fill_null(offset)
    if (zone := table.options.get("weather_tz")) is None:
        return own
    if standard:
        overruled = stamps.wall - said.fill_null(standard_offset(zone, stamps.wall))
    else:
        filled = Stamps(stamps.wall.fill_null(0), stamps.offset)
        series = pl.DataFrame({"value": table.rows.cast(pl.Float64)})
        overruled = WeatherClock(table, filled, series).following(zone)
    if (overruled != own).any():
        text = f"--weather-tz {zone} overrules the clock that the file's format gives"
        table.log.say("weather_clock", text, table.name, warning=True)
    return overruled.set(stamps.wall.is_null(), None)


def in_standard_time(table: RawTable, stamps: Stamps, source: str) -> tuple[pl.Series, str]:
    """UTC seconds for stamps in a station's standard time, and the zone taken for the station's."""
    said = table.options.get("weather_tz")
    tz = said or table.options.get("tz") or "UTC"
    if tz == "UTC" and not said:
        problem = f"{source} is in the station's standard time, and does not say which that is"
        raise InputError(problem, table.name, "Pass --tz, or the station's zone as --weather-tz")
    offset = standard_offset(tz, stamps.wall)
    if not said and (column := table.find(("longitude", "longitude (x)"))):
        east = as_numbers(table, table.cells[column])
        ahead = (offset / 3600 - east / 15 + 12) % 24 - 12
        far = ~ahead.is_between(*_HOURS_AHEAD_OF_THE_SUN)
        if place := place_of(tz):
            far &= (east - place.longitude).abs() > 10
        problem = f"a station at longitude {{}} does not keep the standard time of {tz}"
        cure = "Pass the station's zone as --weather-tz"
        table.refuse(far.fill_null(False), table.cells[column], problem, cure)
    return stamps.wall - stamps.offset.cast(pl.Int64).fill_null(offset), tz
