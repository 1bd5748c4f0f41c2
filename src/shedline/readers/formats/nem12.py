"""AEMO's NEM12: a 200 record names a channel, and each 300 record below it holds one day."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.faults import Fault
from shedline.domain.note_log import NoteLog
from shedline.files import limits
from shedline.readers.metering.meter_rows import (
    REQUIRED,
    MeterRows,
    count_not_electricity,
    in_kilo,
    with_values,
)
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.date_spellings import read_date
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import RawTable

_MARKET_OFFSET_SECONDS = 10 * 3600
_POWERS_OF_TEN = {"wh": -3, "kwh": 0, "mwh": 3}
_LENGTHS = {1440 // minutes: minutes for minutes in (1, 5, 10, 15, 30, 60)}
_FAULTS = {"S": Fault.SUBSTITUTED, "F": Fault.SUBSTITUTED, "N": Fault.NONE}
_QUALITY = re.compile(r"[AEFNSV](\d\d)?")


@dataclass(frozen=True, slots=True)
class _Channel:
    nmi: str
    suffix: str
    power_of_ten: int | None  # None if it is not active energy
    minutes: int


@dataclass(slots=True)
class _Day:
    channel: _Channel
    row: int
    start_second: int
    size: int
    values: str  # joined, since a Python string for each costs more than reading it
    qualities: list[tuple[int, int, str]] = field(default_factory=list)  # from, until, flag


def recognises(grid: Grid) -> bool:
    """Whether there is a NEM header, or else a 200 record with a 300 record after it."""
    kinds = [cells[0] for _, cells in grid.top]
    headed = any(c[0] == "100" and "".join(c[1:2]).upper().startswith("NEM") for _, c in grid.top)
    return headed or any(
        kinds[n : n + 2] == ["200", "300"] and len(grid.top[n + 1][1]) > 24
        for n in range(len(kinds))
    )


def read(grid: Grid) -> MeterRows:
    """Suffix E is import and B is export. The clock is UTC+10 all year."""
    name, log = grid.document.name, grid.document.log
    log.say("format", "Read as AEMO NEM12, whose clock is UTC+10 all year", name)
    days = list(_days(grid, log))
    if not days:
        return MeterRows(pl.DataFrame(schema=REQUIRED))
    sizes = np.array([day.size for day in days], np.int64)
    firsts = np.cumsum(sizes) - sizes
    about = pl.DataFrame(
        [
            (d.channel.nmi, d.channel.suffix, d.channel.power_of_ten, d.row, d.start_second)
            for d in days
        ],
        {
            "meter_id": pl.String,
            "circuit": pl.String,
            "power": pl.Int8,
            "row": pl.UInt32,
            "start": pl.Int64,
        },
        orient="row",
    ).with_columns(
        export=pl.col("circuit").str.starts_with("B"), stated_minutes=pl.Series(1440 // sizes)
    )
    rows = about[np.repeat(np.arange(len(days)), sizes)]
    table = RawTable(grid.document, rows, rows["row"])
    cells = pl.Series([day.values for day in days], dtype=pl.String).str.split("\x1f").explode()
    quality, null = np.zeros(rows.height, np.uint8), np.zeros(rows.height, np.bool_)
    for day, first in zip(days, firsts, strict=True):
        for start, stop, flag in day.qualities:
            null[first + start : first + stop] = flag == "N"
            quality[first + start : first + stop] = _FAULTS.get(flag, Fault.ESTIMATED)
    slot = pl.Series(np.arange(rows.height) - np.repeat(firsts, sizes))
    rows = rows.with_columns(
        second=pl.col("start") + slot * pl.col("stated_minutes") * 60,
        value=in_kilo(pl.lit(as_numbers(table, cells).set(pl.Series(null), None)), pl.col("power")),
        quality=pl.Series(quality),
    )
    return MeterRows(with_values(table, rows), "Australia/Brisbane")


def _days(grid: Grid, log: NoteLog) -> Iterator[_Day]:
    channel = day = None
    closed = False
    for row, cells in grid.lines():
        where = f"{grid.document.name}, row {row}"
        closed = cells[0] == "900"
        if cells[0] == "100" and "".join(cells[1:2]).upper() == "NEM13":
            cure = "Ask for interval data, which comes as NEM12"
            raise InputError("NEM13 holds readings that are months apart", where, cure)
        if cells[0] == "200":
            channel, day = _channel(cells, where), None
        elif cells[0] == "300" and channel:
            day = _day(channel, cells, row, where, log)
            if channel.power_of_ten is not None:
                yield day
            else:
                count_not_electricity(log, day.size, where)
        elif cells[0] == "400" and day:
            day.qualities += _quality_range(cells, day.size, where)
        elif cells[0].isdigit() and cells[0] not in ("100", "500", "900"):
            problem = f"a record of kind {cells[0]} cannot come here"
            raise InputError(problem, where, "Download the file again")
        elif not cells[0].isdigit():
            log.count("other_rows", "Rows that are no NEM12 record, passed over", 1, where)
    if not closed:
        text = "No closing 900 record: portals omit it, but the file may also be cut short"
        log.say("no_trailer", text, grid.document.name)


def _channel(cells: list[str], where: str) -> _Channel:
    if len(cells) < 9 or not cells[8].isdigit() or not cells[1]:
        problem = "the 200 record lacks its NMI, unit or interval length"
        raise InputError(problem, where, "Download the file again")
    suffix, unit = cells[4].upper(), cells[7].lower()
    if suffix.startswith(("E", "B")) and unit not in _POWERS_OF_TEN:
        problem = f"channel {suffix} is in {cells[7]!r}, which is no unit of energy"
        raise InputError(problem, where, "Correct it to Wh, kWh or MWh")
    power = _POWERS_OF_TEN[unit] if suffix.startswith(("E", "B")) else None
    return _Channel(cells[1], suffix, power, int(cells[8]))


def _day(channel: _Channel, cells: list[str], row: int, where: str, log: NoteLog) -> _Day:
    size, flag = _size_and_flag(cells, channel)
    if size not in _LENGTHS or (not flag and _LENGTHS[size] != channel.minutes):
        problem = f"the day has {size} values, but its 200 record says {channel.minutes} minutes"
        raise InputError(problem, where, "Download the file again: it may be cut short")
    if _LENGTHS[size] != channel.minutes:
        text = (
            "Days whose number of values disagrees with the stated interval, read by their values"
        )
        log.count("interval_misstated", text, 1, where, warning=True)
    if (start := _midnight(cells[1])) is None:
        raise InputError(f"{cells[1]!r} is not a reading's date", where, "Write it as YYYYMMDD")
    qualities = [(0, size, flag)] if flag not in ("", "A", "V") else []
    return _Day(channel, row, start, size, "\x1f".join(cells[2 : size + 2]), qualities)


@lru_cache(maxsize=4096)
def _midnight(text: str) -> int | None:
    """When a market day starts, in UTC seconds."""
    day, by_month = read_date(text)
    if day is None or day != by_month or day.year not in limits.YEARS:
        return None
    return (day - date(1970, 1, 1)).days * 86_400 - _MARKET_OFFSET_SECONDS


def _size_and_flag(cells: list[str], channel: _Channel) -> tuple[int, str]:
    """How many values the day has, and the quality flag that follows them, if any."""
    stated = 1440 // max(channel.minutes, 1)
    for size in (stated, *range(len(cells) - 2)):
        if _QUALITY.fullmatch("".join(cells[size + 2 : size + 3])):
            return size, cells[size + 2][0]
    return max((n for n, cell in enumerate(cells[2:], start=1) if cell), default=0), ""


def _quality_range(cells: list[str], size: int, where: str) -> list[tuple[int, int, str]]:
    first, last, flag = [*cells, "", "", ""][1:4]
    if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= size):
        problem = f"the 400 record's intervals are not within 1 to {size}"
        raise InputError(problem, where, "Download the file again")
    return [] if flag[:1] in ("", "A") else [(int(first) - 1, int(last), flag[0])]
