"""Plain tables of temperatures."""

import re

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.formats.weather_services import Observed, from_fahrenheit
from shedline.readers.metering.layouts import ANY_TABLE, Layout
from shedline.readers.metering.table_shapes import time_columns
from shedline.readers.metering.table_times import row_stamps
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_text
from shedline.readers.tabular.clocks import series_instants, warn_of_other_clock
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import RawTable, open_table

STATION_NAMES = ("station", "station id", "weather station", "station name", "location", "site")
HOTTEST_C = 60

_LAYOUT = Layout(stamp=(*ANY_TABLE.stamp, "valid", "observation time", "observed at"))
_TEMPERATURE = re.compile(
    r"(?:outdoor|outside|ambient)?(?:air)?(?:temp(?:eratur(?:e|a)?)?|tmp|drybulb(?:temp(?:erature)?)?|t2m|oat)"
    r"(?:air)?(?:2m)?(?P<unit>.*)"
)
_UNIT = re.compile(r"(?:in)?(?:deg(?:rees?)?)?(?:(c)(?:elsius)?|(f)(?:ahrenheit)?|)")
_SURELY_CELSIUS_UP_TO = 45


def read_table(grid: Grid) -> Observed:
    """A stamp and a temperature on each row, and perhaps a station."""
    times = (*_LAYOUT.stamp, *_LAYOUT.date, *_LAYOUT.start, *_LAYOUT.end)
    known = names.keys((*times, *STATION_NAMES))
    table = open_table(grid, lambda n: names.key(n) in known or _unit(n) is not None).require_rows()
    columns = [column for column in table.cells.columns if _unit(column) is not None]
    if not columns:
        raise table.lacks("the temperature", "Name it 'temperature_c' or 'temperature_f'")
    column = max(columns, key=lambda name: bool(_unit(name)))
    table.check_single(column)
    shape = time_columns(table, _LAYOUT)
    table = table.data_only(shape.stamp)
    stamps, _ = row_stamps(table, shape)
    degrees = as_numbers(table, table.cells[column])
    station = (
        None if (ids := table.find(STATION_NAMES)) is None else as_text(table, table.cells[ids])
    )
    series = pl.DataFrame({"value": degrees}).with_columns(station=station)
    tz = shape.headed_clock or table.options.get("tz") or "UTC"
    warn_of_other_clock(table, stamps, shape.when, tz)
    cure = "Give the stamps their offset, or put them in UTC under the heading 'timestamp_utc'"
    second = series_instants(table, stamps, tz, series, cure=cure)
    unit = _settled_unit(table, column, degrees)
    celsius = from_fahrenheit(degrees) if unit == "F" else degrees
    return Observed(table, f"a table, with °{unit} in {column!r}", second, celsius, station)


def _unit(name: str) -> str | None:
    """``C`` or ``F``; empty for a temperature with no unit, and None for any other column."""
    temperature = _TEMPERATURE.fullmatch(names.key(name))
    unit = _UNIT.fullmatch(temperature["unit"]) if temperature else None
    return (unit[1] or unit[2] or "").upper() if unit else None


def _settled_unit(table: RawTable, column: str, degrees: pl.Series) -> str:
    below = _unit(f"temperature {(table.units or {}).get(column, '')}")
    if unit := _unit(column) or below or table.options.get("temperature_unit"):
        return unit
    highest = degrees.filter((degrees < 140) & (degrees != 99.9)).to_numpy().max(initial=0)
    if _SURELY_CELSIUS_UP_TO < highest <= HOTTEST_C:
        problem = f"column {column!r} does not say whether it is in °C or °F"
        raise InputError(problem, table.name, "Pass --temperature-unit C or F")
    unit = "F" if highest > HOTTEST_C else "C"
    text = f"Temperatures have no unit and look like °{unit}; --temperature-unit settles it"
    table.log.say("temperature_unit", text, table.name, warning=True)
    return unit
