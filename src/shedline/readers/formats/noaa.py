"""NOAA's hourly observations: GHCNh, ISD, ISD-Lite and LCD."""

import re

import polars as pl

from shedline.readers.formats.observed import (
    Observed,
    at_offset,
    dated,
    from_fahrenheit,
    in_standard_time,
    numbered_hours,
    open_with,
)
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_strings, as_text
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import DAY_SECONDS
from shedline.readers.tabular.tables import RawTable

_ISD_LINE = (
    r"^(?<year>\d{4})\s+(?<month>\d\d?)\s+(?<day>\d\d?)\s+(?<hour>\d\d?)\s+(?<tenths>-?\d+)\s"
)
ISD_RECORD = (
    r"\d{4}(?P<usaf>[0-9A-Z]\d{5})(?P<wban>\d{5})(?P<stamp>\d{12}).[+-]\d{5}[+-]\d{6}.{46}"
    r"(?P<tenths>[+-]\d{4})(?P<code>\w)"
)
_ROUTINE_REPORT = "FM-15"
_FAILED_CHECK = ["2", "3", "6", "7"]  # suspect and erroneous
_PRESSURES = ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure")
_MOST_INCHES_OF_MERCURY = 40


def isd_lite(grid: Grid) -> Observed:
    """UTC, and tenths of °C."""
    lines = grid.whole_lines()
    cells = lines["text"].str.replace_all("[,;]", " ").str.extract_groups(_ISD_LINE).struct.unnest()
    table = RawTable(grid.document, cells, lines["row"])
    table.refuse(
        cells["year"].is_null(), lines["text"], "{} is not an observation", "Download it again"
    )
    celsius = as_numbers(table, cells["tenths"]).replace(-9999, None) / 10
    # Files are named for the station and the year.
    station = re.sub(r"-(19|20)\d\d$", "", grid.document.stem)
    second = at_offset(table, numbered_hours(table), 0)
    return Observed(table, "NOAA ISD-Lite", second, celsius, station)


def isd_records(grid: Grid) -> Observed:
    """ISD in fixed columns: UTC, tenths of °C and a quality code."""
    lines = grid.whole_lines()
    cells = lines["text"].str.extract_groups(f"^{ISD_RECORD}").struct.unnest()
    table = RawTable(grid.document, cells, lines["row"])
    unread = cells["stamp"].is_null()
    table.refuse(unread, lines["text"], "{} is not an observation", "Download it again")
    celsius = cells["tenths"].cast(pl.Float64).replace(9999, None) / 10
    second, station = at_offset(table, dated(table, "stamp"), 0), cells["usaf"] + cells["wban"]
    return Observed(table, "NOAA ISD", second, _checked(table, celsius, cells["code"]), station)


def isd(grid: Grid) -> Observed:
    """ISD as CSV, in UTC. A cell such as ``+0215,1`` holds tenths of °C and a quality code."""
    table, (date, station, air) = open_with(grid, ["DATE"], ["STATION"], ["TMP"])
    cells = as_strings(table, table.cells[air])
    tenths, code = cells.str.extract_groups(r"^([+-]?\d{4}),(\w)$").struct.unnest()
    unread = tenths.is_null() & cells.is_not_null()
    table.refuse(unread, cells, "{} is not a temperature and its code", "Download it again")
    celsius = _checked(table, tenths.cast(pl.Float64).replace(9999, None) / 10, code)
    second = at_offset(table, dated(table, date), 0)
    return Observed(table, "NOAA ISD", second, celsius, as_text(table, table.cells[station]))


def ghcnh(grid: Grid) -> Observed:
    """UTC and °C. Older files have the date only in parts."""
    table, (date, station, air) = open_with(
        grid, ["DATE", "Year"], ["STATION", "Station_ID"], ["temperature"]
    )
    if names.key(date) == "year":
        table, (*_, minute) = open_with(grid, ["Year"], ["Month"], ["Day"], ["Hour"], ["Minute"])
        minutes = as_numbers(table, table.cells[minute]).cast(pl.Int64)
        second = at_offset(table, numbered_hours(table) + 60 * minutes, 0)
    else:
        second = at_offset(table, dated(table, date), 0)
    celsius = as_numbers(table, table.cells[air])
    if codes := table.find(["temperature_Quality_Code"]):
        celsius = _checked(table, celsius, as_text(table, table.cells[codes]))
    return Observed(table, "NOAA GHCNh", second, celsius, as_text(table, table.cells[station]))


def lcd(grid: Grid) -> Observed:
    """The station's standard time, in °F or °C under one heading."""
    dry_bulb = ["HourlyDryBulbTemperature", "HOURLYDRYBULBTEMPF"]
    table, (date, station, report, air) = open_with(
        grid, ["DATE"], ["STATION"], ["REPORT_TYPE", "REPORTTPYE"], dry_bulb
    )
    stations, stamps = as_text(table, table.cells[station]), dated(table, date)
    second, tz = in_standard_time(table, stamps, "NOAA LCD")
    degrees = _without_marks(table, air)
    fahrenheit = _in_fahrenheit(table, stations) | names.key(air).endswith("f")
    celsius = from_fahrenheit(degrees).zip_with(fahrenheit, degrees)
    kinds = as_text(table, table.cells[report])
    rows = pl.DataFrame({"station": stations, "day": stamps.wall // DAY_SECONDS})
    rows = rows.with_columns(routine=(kinds == _ROUTINE_REPORT).fill_null(False), celsius=celsius)
    routine, measured = pl.col("routine"), pl.col("celsius").is_not_null()
    alone = measured & ~(routine & measured).any().over("station", "day")
    kept = rows.select(routine | alone).to_series()
    mean = celsius.to_frame().mean().fill_null(float("nan")).item()
    text = (
        "LCD summaries and reports other than the routine hourly ones, left out "
        f"(the mean of all {celsius.count():,} temperatures is {mean:.4f} °C)"
    )
    table.log.count("other_reports", text, int((~kept).sum()), table.first(~kept))
    title = f"NOAA LCD, in {'°F' if fahrenheit.any() else '°C'} and the standard time of {tz}"
    second, celsius, stations = (each.filter(kept) for each in (second, celsius, stations))
    return Observed(table.keep(kept), title, second, celsius, stations)


def _checked(table: RawTable, celsius: pl.Series, codes: pl.Series) -> pl.Series:
    failed = codes.is_in(_FAILED_CHECK).fill_null(False) & celsius.is_not_null()
    text = "Temperatures that NOAA marks as suspect or erroneous, left out"
    table.log.count("suspect_temperatures", text, int(failed.sum()), table.first(failed))
    return celsius.set(failed, None)


def _without_marks(table: RawTable, column: str) -> pl.Series:
    """A trailing s marks a suspect value."""
    cells = as_strings(table, table.cells[column])
    return as_numbers(table, cells.str.strip_chars().str.strip_suffix("s"))


def _in_fahrenheit(table: RawTable, stations: pl.Series) -> pl.Series:
    """°F goes with pressure in inches. Without that, version 1's numeric ids imply it."""
    for column in filter(None, (table.find([name]) for name in _PRESSURES)):
        pressure = as_strings(table, table.cells[column]).cast(pl.Float64, strict=False)
        rows = pl.DataFrame({"station": stations, "pressure": pressure})
        inches = pl.col("pressure").median().over("station") < _MOST_INCHES_OF_MERCURY
        if not (found := rows.select(inches).to_series()).has_nulls():
            return found
    if unit := table.options.get("temperature_unit"):
        return pl.repeat(unit == "F", len(stations), eager=True)
    return stations.str.contains(r"^(WBAN:|[0-9A])\d+$").fill_null(False)
