"""The Iowa Environmental Mesonet's ASOS download, whose clock is chosen when it is asked for."""

import re
from collections.abc import Sequence

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.zones import time_zone
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.clocks import as_datetimes, candidates
from shedline.readers.tabular.tables import RawTable
from shedline.readers.weather_clock import WeatherClock

_STATED = re.compile(r"#DEBUG: Time Zone\s*->\s*(\S+)")
_LEAST_SHARE_MATCHED = 0.9


def recognises(table: RawTable) -> bool:
    """Whether it has the download's own columns."""
    return all(map(table.find, (["station"], ["valid"], ["tmpf", "tmpc"])))


def seconds(clock: WeatherClock, columns: Sequence[str]) -> pl.Series:
    """UTC seconds, by the zone in the file's header or that which its METAR reports show."""
    table = clock.table
    zone = None if table.options.get("weather_tz") else _stated(table) or _by_reports(clock)
    if zone is None:
        return clock.seconds(columns, usually_utc=True)
    table.log.say("weather_clock", f"The weather's stamps are in {zone}, as it shows", table.name)
    return clock.following(zone)


def _stated(table: RawTable) -> str | None:
    for found in filter(None, (_STATED.match(" ".join(row)) for row in table.preamble)):
        try:
            return time_zone(found[1]).key
        except InputError:
            return None
    return None


def _by_reports(clock: WeatherClock) -> str | None:
    """A METAR opens with its day, hour and minute in UTC."""
    table, wall = clock.table, clock.stamps.wall
    if (column := table.find(["metar"])) is None or not clock.stamps.offset.has_nulls():
        return None
    reported = as_strings(table, table.cells[column]).str.extract(r"\b(\d{6})Z\b")
    if not reported.count():
        return None
    for zone in ("UTC", clock.tz):
        utc = as_datetimes(pl.Series(candidates(wall.to_numpy(), zone)[0]))
        matched = (utc.dt.strftime("%d%H%M") == reported).sum()
        if matched >= _LEAST_SHARE_MATCHED * reported.count():
            return zone
    problem = f"the METAR reports show that the stamps are neither in UTC nor in {clock.tz}"
    raise InputError(problem, table.name, "Pass --weather-tz with the zone of the download")
