"""Each publisher's weather to its reader, recognised by content."""

import re
from collections.abc import Callable, Sequence

from shedline.readers.formats import (
    building_weather,
    environment_canada,
    noaa,
    open_meteo,
    unsupported,
)
from shedline.readers.formats.json_text import is_json
from shedline.readers.formats.observed import Observed
from shedline.readers.tabular import names
from shedline.readers.tabular.grids import Grid

_ISD_LITE_TOP = re.compile(r"\d{4}( +\d\d?){3}( +-?\d+){8}")
_ISD_CELL = re.compile(r"[+-]\d{4},\w")
_GHCNH_COLUMN = re.compile("temperature(quality|measurement|source)code|temperaturereporttype")
_HEADER_ROWS = 20


def read_service(grid: Grid) -> Observed | None:
    """The document's temperatures, if it is in one of these formats."""
    cure = "Give a table of time and temperature_c, or NOAA's or Open-Meteo's hourly data"
    unsupported.refuse_unsupported(grid.document, unsupported.WEATHER, cure)
    if is_json(grid.document):
        return open_meteo.from_json(grid)
    if grid.document.starts_with(noaa.ISD_RECORD.encode()):
        return noaa.isd_records(grid)
    top = [cells for _, cells in grid.top[:_HEADER_ROWS]]
    top = top or [grid.document.table.collect_schema().names()]
    first, last = top[0], top[-1]
    headings = names.keys(cell for cells in top for cell in cells[:200])
    readers: Sequence[tuple[object, Callable[[Grid], Observed]]] = (
        (_ISD_LITE_TOP.fullmatch(" ".join(first)), noaa.isd_lite),
        (
            first[0].upper() == "LOCATION" and len(first) >= 9 and _has_data_periods(top),
            building_weather.epw,
        ),
        ({"datemmddyyyy", "drybulbc"} <= headings, building_weather.tmy3),
        (
            {"station", "date"} <= headings
            and {"hourlydrybulbtemperature", "hourlydrybulbtempf"} & headings,
            noaa.lcd,
        ),
        ({"station", "date", "tmp"} <= headings and any(map(_ISD_CELL.fullmatch, last)), noaa.isd),
        (
            "temperature" in headings
            and {"station", "stationid"} & headings
            and any(map(_GHCNH_COLUMN.match, headings)),
            noaa.ghcnh,
        ),
        (environment_canada.recognises(headings), environment_canada.read),
        (grid.top and {"latitude", "offsetseconds"} <= headings, open_meteo.from_csv),
    )
    return next((read(grid) for matches, read in readers if matches), None)


def _has_data_periods(top: Sequence[Sequence[str]]) -> bool:
    return any(names.key(cells[0]) == "dataperiods" for cells in top)
