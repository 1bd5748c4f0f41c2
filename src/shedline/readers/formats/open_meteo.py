"""Open-Meteo's CSV and JSON, in which each place keeps one UTC offset across clock changes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile

import polars as pl
from pydantic import BaseModel

from shedline.domain.errors import InputError
from shedline.files.toml_file import validated
from shedline.readers.formats.json_text import json_items
from shedline.readers.formats.observed import Observed, at_offset, from_fahrenheit, stated_offset
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.grids import Grid, Line
from shedline.readers.tabular.stamps import as_stamps
from shedline.readers.tabular.tables import RawTable, table_of

_TITLE = "Open-Meteo, at its one UTC offset"
# With several weather models, each one's name follows the variable's.
_AIR = re.compile(r"temperature2m(?!max|min|mean|spread|anomaly)")


class _Place(BaseModel):
    utc_offset_seconds: int
    location_id: int = 0
    hourly: dict[str, list[float | str | None]] = {}
    hourly_units: dict[str, str] = {}
    minutely_15: dict[str, list[float | str | None]] = {}
    minutely_15_units: dict[str, str] = {}


def from_csv(grid: Grid) -> Observed:
    """A table of places comes first, then one for each kind of data."""
    lines, name = list(grid.lines()), grid.document.name
    places = _block(grid, lines, re.compile("offsetseconds"))
    table = _block(grid, lines, _AIR)
    column = _only_temperature(table.cells.columns, name)
    offsets = places.cells[places.find(["utc_offset_seconds"]) or ""]
    shifts = pl.Series([stated_offset(text or "", 1, places) for text in offsets])
    stamps = as_stamps(table, table.cells[table.find(["time"]) or table.cells.columns[0]])
    station, shift = None, shifts[0]
    if (where := table.find(["location_id"])) and (ids := places.find(["location_id"])):
        station = table.cells[where]
        shift = station.replace_strict(places.cells[ids], shifts, default=None)
    degrees = as_numbers(table, table.cells[column])
    celsius = from_fahrenheit(degrees) if re.search(r"(?i)[^a-z]f\W*$", column) else degrees
    return Observed(table, _TITLE, at_offset(table, stamps, shift), celsius, station)


def from_json(grid: Grid) -> Observed:
    """One place, or a list of them."""
    document, items = grid.document, json_items(grid.document)
    parts = []
    for item in items:
        if not isinstance(item, dict) or "utc_offset_seconds" not in item:
            cure = "Give Open-Meteo's hourly temperature_2m, or a table of time and temperature_c"
            raise InputError("this JSON is not Open-Meteo's weather", document.name, cure)
        parts.append(_json_rows(validated(_Place, item, document.name), document.name))
    if not parts:
        raise _no_temperature(document.name)
    cells = pl.concat(parts).with_row_index("row", 1)
    table = RawTable(document, cells, cells["row"], place="value").require_rows()
    # JSON has a decimal point whatever --decimal says of other files.
    degrees = as_numbers(replace(table, document=replace(document, kind="typed")), cells["degrees"])
    celsius = from_fahrenheit(degrees).zip_with(cells["fahrenheit"], degrees)
    second = at_offset(table, as_stamps(table, cells["time"]), cells["offset"])
    return Observed(table, _TITLE, second, celsius, cells["station"] if items[1:] else None)


def _json_rows(place: _Place, name: str) -> pl.DataFrame:
    series, units = place.hourly, place.hourly_units
    if not any(_AIR.match(names.key(variable)) for variable in series):
        series, units = place.minutely_15, place.minutely_15_units
    variable = _only_temperature(series, name)
    unit = units.get(variable, "").upper()[-1:]
    if unit not in ("C", "F") or len(series.get("time", ())) != len(series[variable]):
        problem = f"{variable} lacks its unit, or a time for each value"
        raise InputError(problem, name, "Use the file as it was downloaded")
    text = {
        key: pl.Series([None if v is None else str(v) for v in series[own]], dtype=pl.String)
        for key, own in (("time", "time"), ("degrees", variable))
    }
    return pl.DataFrame(text).with_columns(
        fahrenheit=unit == "F",
        offset=pl.lit(place.utc_offset_seconds, pl.Int64),
        station=pl.lit(str(place.location_id)),
    )


def _only_temperature(variables: Iterable[str], name: str) -> str:
    found = [variable for variable in variables if _AIR.match(names.key(variable))]
    plain = [v for v in found if re.fullmatch("temperature2m[cf]?", names.key(v))]
    if not found:
        raise _no_temperature(name)
    if found[1:] and not plain:
        problem = f"there are several models' temperatures ({names.listed(found, 3)})"
        raise InputError(problem, name, "Download one model's")
    return (plain or found)[0]


def _no_temperature(name: str) -> InputError:
    cure = "Download the hourly variable temperature_2m"
    return InputError("there is no hourly temperature", name, cure)


def _block(grid: Grid, lines: Sequence[Line], heading: re.Pattern[str]) -> RawTable:
    """The longest of Open-Meteo's tables that has this column, as one is the current weather."""
    blocks = [
        (cells, list(takewhile(lambda line: not line[1][0][:1].isalpha(), lines[n + 1 :])))
        for n, (_, cells) in enumerate(lines)
        if any(cell[:1].isalpha() and heading.match(names.key(cell)) for cell in cells)
    ]
    if not blocks:
        raise _no_temperature(grid.document.name)
    header, rows = max(blocks, key=lambda block: len(block[1]))
    return table_of(grid.document, header, rows)
