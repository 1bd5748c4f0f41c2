"""Weather as its publishers give it: NOAA's ISD-Lite and LCD, Open-Meteo, TMY3 and EPW."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.zones import time_zone
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_text
from shedline.readers.tabular.grids import Grid, Line
from shedline.readers.tabular.stamps import (
    DAY_SECONDS,
    as_stamps,
    as_times_of_day,
    offset_seconds,
    on_days,
)
from shedline.readers.tabular.tables import RawTable, open_table, table_of

_ISD_LINE = (
    r"^(?<year>\d{4})\s+(?<month>\d\d?)\s+(?<day>\d\d?)\s+(?<hour>\d\d?)\s+(?<tenths>-?\d+)\s"
)
_ISD_TOP = re.compile(r"\d{4}( +\d\d?){3}( +-?\d+){8}")
_EPW_COLUMNS = ("year", "month", "day", "hour", "minute", "flags", "dry bulb")
_ROUTINE_REPORT = "FM-15"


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


def read_service(grid: Grid) -> Observed | None:
    """The document's temperatures, if it is in one of these formats."""
    if not grid.top:
        return None
    first = grid.top[0][1]
    headings = names.keys(cell for _, cells in grid.top[:12] for cell in cells[:200])
    readers: Sequence[tuple[object, Callable[[Grid], Observed]]] = (
        (_ISD_TOP.fullmatch(" ".join(first)), _isd_lite),
        (first[0].upper() == "LOCATION" and len(first) >= 9 and "dataperiods" in headings, _epw),
        ({"datemmddyyyy", "drybulbc"} <= headings, _tmy3),
        ({"station", "date", "hourlydrybulbtemperature"} <= headings, _lcd),
        ({"latitude", names.key("utc_offset_seconds")} <= headings, _open_meteo),
    )
    return next((read(grid) for matches, read in readers if matches), None)


def _isd_lite(grid: Grid) -> Observed:
    lines = grid.whole_lines()
    cells = lines["text"].str.replace_all("[,;]", " ").str.extract_groups(_ISD_LINE).struct.unnest()
    table = RawTable(grid.document, cells, lines["row"])
    table.refuse(
        cells["year"].is_null(), lines["text"], "{} is not an observation", "Download it again"
    )
    celsius = as_numbers(table, cells["tenths"]).replace(-9999, None) / 10
    # Files are named for the station and the year.
    station = re.sub(r"-(19|20)\d\d$", "", grid.document.stem)
    return Observed(table, "NOAA ISD-Lite", _numbered_hours(table), celsius, station)


def _epw(grid: Grid) -> Observed:
    location = grid.top[0][1]
    lines = list(grid.lines())
    rows = [line for line in lines if line[1][0].isdigit()]
    table = table_of(grid.document, _EPW_COLUMNS, rows)
    second = _numbered_hours(table) - _offset(location[8], 3600, table)
    celsius = as_numbers(table, table.cells["dry bulb"]).replace(99.9, None)
    header = " ".join(cell for _, cells in lines[: len(lines) - len(rows)] for cell in cells)
    named_typical = re.search("TMY|IWEC|CWEC", location[4]) and not re.search(
        "AMY|(?i:actual)", header
    )
    jumps = ~second.diff().is_between(0, 32 * DAY_SECONDS)
    station = location[5] if location[5].isdigit() else None
    return Observed(table, "EPW", second, celsius, station, bool(named_typical) or jumps.any())


def _tmy3(grid: Grid) -> Observed:
    wanted = ("Date (MM/DD/YYYY)", "Time (HH:MM)", "Dry-bulb (C)")
    table, (date, time, dry_bulb) = _open(grid, wanted)
    about = next((row for row in table.preamble if len(row) > 3 and row[0].isdigit()), [""] * 4)
    days = as_stamps(table, table.cells[date], "month-first")
    wall = on_days(days, as_times_of_day(table, table.cells[time])).wall
    celsius = as_numbers(table, table.cells[dry_bulb]).replace(-9900, None)
    return Observed(table, "TMY3", wall - _offset(about[3], 3600, table), celsius, about[0], True)


def _lcd(grid: Grid) -> Observed:
    wanted = ("STATION", "DATE", "REPORT_TYPE", "HourlyDryBulbTemperature")
    table, (station, date, report, dry_bulb) = _open(grid, wanted)
    tz = table.options.get("tz") or "UTC"
    if tz == "UTC":
        problem = "NOAA LCD is in the station's standard time, and does not say which that is"
        raise InputError(problem, table.name, "Pass --tz")
    stations = as_text(table, table.cells[station])
    # A trailing s marks a suspect value.
    degrees = as_numbers(table, table.cells[dry_bulb].str.strip_chars().str.strip_suffix("s"))
    version_1 = stations.str.contains(r"^[0-9A]\d+$").fill_null(False)
    celsius = from_fahrenheit(degrees).zip_with(version_1, degrees)
    routine = (table.cells[report].str.strip_chars() == _ROUTINE_REPORT).fill_null(False)
    if routine.any():
        mean = celsius.to_frame().mean().fill_null(float("nan")).item()
        text = (
            "LCD summaries and reports other than the routine hourly ones, left out "
            f"(the mean of all {celsius.count():,} temperatures is {mean:.4f} °C)"
        )
        table.log.count("other_reports", text, int((~routine).sum()), table.first(~routine))
        table, celsius, stations = (
            table.keep(routine),
            celsius.filter(routine),
            stations.filter(routine),
        )
    wall = as_stamps(table, table.cells[date], "month-first").wall
    year = datetime.fromtimestamp(wall[0] or 0, time_zone(tz)).year
    standard = min(
        offset_seconds(datetime(year, month, 1, tzinfo=time_zone(tz))) for month in (1, 7)
    )
    unit = "°F" if version_1.any() else "°C"
    title = f"NOAA LCD, in {unit} and the standard time of {tz}"
    return Observed(table, title, wall - standard, celsius, stations)


def _open_meteo(grid: Grid) -> Observed:
    lines = list(grid.lines())
    places = _block(grid, lines, "utc_offset_seconds")
    table = _block(grid, lines, "temperature_2m")
    column = next(c for c in table.cells.columns if _is_heading(c, "temperature_2m"))
    offsets = places.cells[places.find(["utc_offset_seconds"]) or ""]
    shift = pl.Series([_offset(text or "", 1, places) for text in offsets])
    stamps = as_stamps(table, table.cells[table.find(["time"]) or table.cells.columns[0]])
    station = None
    if (where := table.find(["location_id"])) and (ids := places.find(["location_id"])):
        station = table.cells[where]
        shift = station.replace_strict(places.cells[ids], shift, default=None)
    degrees = as_numbers(table, table.cells[column])
    celsius = from_fahrenheit(degrees) if names.key(column).endswith("f") else degrees
    second = stamps.wall - stamps.offset.cast(pl.Int64).fill_null(shift if where else shift[0])
    return Observed(table, "Open-Meteo, at its one UTC offset", second, celsius, station)


def _block(grid: Grid, lines: Sequence[Line], heading: str) -> RawTable:
    """The longest of Open-Meteo's tables that has this column, as one is the current weather."""
    blocks = [
        (cells, list(takewhile(lambda line: not line[1][0][:1].isalpha(), lines[n + 1 :])))
        for n, (_, cells) in enumerate(lines)
        if any(_is_heading(cell, heading) for cell in cells)
    ]
    if not blocks:
        cure = "Download the hourly variable temperature_2m"
        raise InputError("there is no hourly temperature", grid.document.name, cure)
    header, rows = max(blocks, key=lambda block: len(block[1]))
    return table_of(grid.document, header, rows)


def _is_heading(cell: str, key: str) -> bool:
    return cell[:1].isalpha() and names.key(cell) in {
        names.key(key) + unit for unit in ("", "c", "f")
    }


def _open(grid: Grid, wanted: Sequence[str]) -> tuple[RawTable, list[str]]:
    table = open_table(grid, lambda name: names.key(name) in names.keys(wanted))
    columns = [table.find([name]) or "" for name in wanted]
    if "" in columns:
        raise table.lacks(wanted[columns.index("")], "Download the file again, with every column")
    return table.data_only(next(column for column in columns if "date" in column.lower())), columns


def _numbered_hours(table: RawTable) -> pl.Series:
    """Seconds from 1970 to the year, month, day and hour in a table's columns."""
    dates = table.cells.select(pl.concat_str("year", "month", "day", separator="-")).to_series()
    return on_days(as_stamps(table, dates), as_times_of_day(table, table.cells["hour"])).wall


def _offset(text: str, unit_seconds: int, table: RawTable) -> int:
    if re.fullmatch(r"[+-]?\d{1,5}([.,]\d*)?", text):
        seconds = round(float(text.replace(",", ".")) * unit_seconds)
        if abs(seconds) <= 14 * 3600 and seconds % 900 == 0:
            return seconds
    problem = f"the header gives {text!r} where the UTC offset should be"
    raise InputError(problem, table.name, "Use the file as it was downloaded")
