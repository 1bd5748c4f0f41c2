"""Plain tables of temperatures, and Iowa State's ASOS downloads, which are one."""

import polars as pl

from shedline.readers.formats import iowa_asos
from shedline.readers.formats.observed import Observed
from shedline.readers.guessing.times import time_columns
from shedline.readers.metering.table_times import row_stamps
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_text
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.headings import TIME_NAMES
from shedline.readers.tabular.tables import open_table
from shedline.readers.weather_clock import WeatherClock
from shedline.readers.weather_units import in_celsius, temperature_column, unit_in

STATION_NAMES = ("station", "station id", "weather station", "station name", "location", "site")

_GHCN_ID = r"^[A-Z]{2}[0-9A-Z]000[0-9A-Z]{5}$"
_STAMP_NAMES = ("valid", "observation time", "observed at")


def read_table(grid: Grid) -> Observed:
    """A stamp and a temperature on each row, and perhaps a station."""
    known = names.keys((*TIME_NAMES, *_STAMP_NAMES, *STATION_NAMES))
    table = open_table(grid, lambda n: names.key(n) in known or unit_in(n) is not None)
    if all(unit_in(column) is None for column in table.require_rows().cells.columns):
        raise table.lacks("the temperature", "Name it 'temperature_c' or 'temperature_f'")
    shape = time_columns(table, _STAMP_NAMES)
    table = table.data_only(shape.stamp)
    stamps, _ = row_stamps(table, shape)
    column = temperature_column(table)
    celsius, unit = in_celsius(table, column, stamps.wall)
    station = (
        None if (ids := table.find(STATION_NAMES)) is None else as_text(table, table.cells[ids])
    )
    series = pl.DataFrame({"value": celsius}).with_columns(station=station)
    clock = WeatherClock(table, stamps, series)
    if iowa_asos.recognises(table):
        title, second = "Iowa State's ASOS download", iowa_asos.seconds(clock, shape.when)
    else:
        # Columns picked from GHCNh are in UTC, but LCD has the same ids and is not.
        of_noaa = station is not None and station.str.contains(_GHCN_ID).any()
        usually_utc = of_noaa and (shape.stamp, column) == ("DATE", "temperature")
        title, second = "a table", clock.seconds(shape.when, usually_utc=usually_utc)
    return Observed(table, f"{title}, with {unit} in {column!r}", second, celsius, station)
