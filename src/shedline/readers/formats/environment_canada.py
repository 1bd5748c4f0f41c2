"""Environment and Climate Change Canada's hourly data, in English or French."""

from shedline.readers.formats.observed import Observed, at_offset, in_standard_time, open_with
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers, as_text
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.stamps import as_stamps

_TITLE = "Environment Canada's hourly data"
_STAMPS = (
    *("UTC_DATE", "LOCAL_DATE", "Date/Time (LST)", "Date/Time"),
    *("Date/Heure (HNL)", "Date/Heure"),
)
_OWN_NAMES = names.keys(
    ("Climate ID", "Climate Identifier", "ID climatologique", "Identification Climat")
)
_STATIONS = ("Station Name", "Nom de la Station")


def recognises(headings: frozenset[str]) -> bool:
    """Whether the keys of a file's first cells include the service's own."""
    flagged = {"tempc", "tempflag", "year"} <= headings
    return bool((flagged or _OWN_NAMES & headings) and names.keys(_STAMPS) & headings)


def read(grid: Grid) -> Observed:
    """Stamps are in the station's standard time all year, unless their heading says UTC."""
    table, (date, air) = open_with(grid, _STAMPS, ["Temp (°C)", "Temp (Â°C)", "TEMP"])
    # Both of these have the key "date", but for their clock.
    date = next((c for c in table.cells.columns if c.upper() == "UTC_DATE"), date)
    cells = table.cells[date]
    stamps = as_stamps(table, cells)
    table.refuse(stamps.wall.is_null(), cells, "the row has no date", "Delete the row")
    if names.clock_in(date):
        second, clock = at_offset(table, stamps, 0), "UTC"
    else:
        second, tz = in_standard_time(table, stamps, _TITLE)
        clock = f"the standard time of {tz}"
    celsius = as_numbers(table, table.cells[air])
    station = as_text(table, table.cells[ids]) if (ids := table.find(_STATIONS)) else None
    return Observed(table, f"{_TITLE}, in {clock}", second, celsius, station)
