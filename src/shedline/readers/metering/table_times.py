"""When each row of a meter table was read, as its layout says."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.clock_hints import offsets_by
from shedline.readers.layouts.layout import Layout
from shedline.readers.tabular.cells import as_numbers, as_strings
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.date_spellings import read_time
from shedline.readers.tabular.stamps import DAY_SECONDS, Stamps, as_stamps, as_times_of_day, on_days
from shedline.readers.tabular.tables import RawTable

SLOTS_A_DAY = (24, 48, 96, 144, 288)
SPAN = r"^(.*?\d:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)(?: +(?:-|to|bis|tot|à|a) +| *– *)\d.*\d:\d\d.*$"
"""A start and an end in one cell."""

_SHORT_SPAN = r"^(.*\d:\d\d(?: ?[AaPp][Mm])?)(?: +(?:-|to|bis|tot|à|a) +| *– *)\d\d?:\d\d.*$"
_HOUR_SPAN = r"^\s*(\d\d?)(:\d\d)?h? ?[-–] ?\d\d?(:\d\d)?h?\s*$"
_CLOCK_TIME = re.compile(r"(?i)(?<![\d:])\d\d?(:\d\d(:\d\d)?( ?[ap]m\b)?| ?[ap]m\b)")
_SAMPLE_ROWS = 200


def clock_of(table: RawTable, layout: Layout) -> str | None:
    """The zone that stamps without an offset follow, if anything says."""
    return layout.clock or layout.headed_clock or table.options.get("tz") or layout.zone


def with_dates_filled(table: RawTable, layout: Layout) -> RawTable:
    """The table with a date on every row that has a time, if each day's is written only once."""
    if not (layout.dates_carry_down and layout.when[1:]):
        return table
    dates = table.cells[layout.stamp]
    filled = dates.forward_fill().zip_with(table.cells[layout.when[-1]].is_not_null(), dates)
    return replace(table, cells=table.cells.with_columns(filled))


def without_subtotals(table: RawTable, layout: Layout) -> RawTable:
    """The table less any row that has a date, no time, and the sum of that date's other rows."""
    if not layout.time or table.cells[layout.time[0]].dtype != pl.String:
        return table
    timed = table.cells[layout.time[0]].str.contains(r"\d").fill_null(False)
    if timed.all():
        return table
    number = pl.selectors.string().str.replace(",", ".").cast(pl.Float64, strict=False)
    figures = table.cells.select(number).select(pl.all().name.prefix("#")).with_columns(timed=timed)
    day = table.cells.select(pl.struct(*filter(None, (layout.meter, *layout.date)))).to_series()
    figure = pl.exclude("timed", "day")
    sums = (figure * pl.col("timed")).sum().over("day")
    adds_up = (figure != 0) & ((figure - sums).abs() <= 0.005 * sums.abs() + 0.01)
    found = figures.with_columns(day=day).select(pl.any_horizontal(adds_up).fill_null(False))
    totals = found.to_series() & ~timed
    table.pass_over(totals.arg_true())
    return table.keep(~totals)


def is_span(cell: str) -> bool:
    """Whether a cell holds both ends of an interval."""
    return any(re.match(pattern, cell) for pattern in (SPAN, _SHORT_SPAN, _HOUR_SPAN))


def row_stamps(table: RawTable, layout: Layout) -> tuple[Stamps, bool]:
    """Each row's stamp, and whether it ends its interval."""
    cells = _joined(table, layout.date, "-")
    stamps = as_stamps(table, cells, layout.date_order)
    table.refuse(
        stamps.wall.is_null(), cells, "the row has no date", "Fill it in, or delete the row"
    )
    if layout.shape == "row-per-day":
        return stamps, False
    if layout.period:
        return _periods(table, layout, table.cells[layout.period], stamps), False
    if layout.time:
        clock = _joined(table, layout.time, ":")
        if _counts_hours(table, layout, clock, stamps):
            return _periods(table, layout, clock, stamps), False
        times = as_times_of_day(table, clock)
        table.refuse(times.wall.is_null(), clock, "the row has no time", "Fill it in")
        stamps = on_days(stamps, times)
    if layout.midnight_closes_day and not stamps.has_2400:
        closes = (stamps.wall % DAY_SECONDS == 0).cast(pl.Int64)
        stamps = replace(stamps, wall=stamps.wall + closes * DAY_SECONDS)
    if layout.zones:
        stamps = _in_zones(table, table.cells[layout.zones], stamps)
    ends = layout.stamps == "end"
    if ends and (stamps.wall.head(_SAMPLE_ROWS) % 300).is_in([240, 299]).all():
        # 00:14 is the last minute of a quarter, and 00:14:59 its last second.
        stamps = replace(stamps, wall=stamps.wall // 300 * 300 + 300)
    return stamps, ends


def stated_minutes(table: RawTable, layout: Layout) -> pl.Series | int:
    """The interval that the table's own words give for each row or for all; 0 if none."""
    if layout.shape == "row-per-day":
        slots = len(layout.used[0].columns)
        return 1440 // slots if slots in SLOTS_A_DAY else 0
    if layout.duration:
        lengths = as_strings(table, table.cells[layout.duration]).cast(pl.Float64, strict=False)
        if lengths.is_between(1, 60).fill_null(False).all():
            return lengths.cast(pl.Int32)
    if not layout.end or layout.stamps == "end":
        return 0
    start, end = (_minute_of_day(table, c) for c in ((layout.time or layout.date)[0], layout.end))
    lengths = (end - start) % 1440
    lengths += (lengths % 5 == 4).cast(pl.Int32)  # 00:14 is the last minute of a quarter
    return 0 if lengths.has_nulls() else lengths % 1440


def heading_seconds(heading: str) -> int | None:
    """The time of day in a column's heading; of a span such as 0:00-0:30, its start."""
    found = _CLOCK_TIME.search(heading.replace("_", " "))
    time = read_time(found[0], {}) if found else None
    return time[0] if time else None


def closes_day(seconds: Sequence[int]) -> bool:
    """Whether a day's headings run from one interval past midnight to midnight."""
    in_order = seconds if seconds[2] > seconds[1] else seconds[::-1]
    return in_order[0] == _step(seconds) and in_order[-1] in (0, DAY_SECONDS)


def slot_starts(table: RawTable, headings: Sequence[str], *, ends: bool) -> list[int]:
    """Each column's start in a row per day: by the time in its heading, or else by its place."""
    seconds = [found for found in map(heading_seconds, headings) if found is not None]
    if len(seconds) < max(len(headings), 3):
        if DAY_SECONDS % len(headings):
            problem = f"{len(headings)} columns of readings do not divide a day evenly"
            raise InputError(problem, table.name, "Head each with its time, such as 17:30")
        return [n * DAY_SECONDS // len(headings) for n in range(len(headings))]
    if len(set(seconds)) < len(seconds):
        twice = next(h for n, h in enumerate(headings) if seconds[n] in seconds[:n])
        problem = f"two columns are headed {twice.partition('#')[0]!r}"
        raise InputError(problem, table.name, "Give the stamps in rows instead")
    closes, step = closes_day(seconds), _step(seconds)
    return [((s or DAY_SECONDS) if closes else s) - step * ends for s in seconds]


def _in_zones(table: RawTable, cells: pl.Series, stamps: Stamps) -> Stamps:
    """Stamps with the offsets that a column of zones gives them."""
    zones = as_strings(table, cells).str.strip_chars().str.replace(r"^(\d)", "+$1")
    offsets = stamps.offset.cast(pl.Int64)
    for zone in zones.unique().drop_nulls():
        own, rows = offsets_by(zone, stamps.wall, table.options.get("tz") or "UTC"), zones == zone
        if own is None:
            table.refuse(rows, cells, "{} is not a known zone", "Write it as an offset: +01:00")
        else:
            offsets = own.zip_with(rows.fill_null(False) & offsets.is_null(), offsets)
    return replace(stamps, offset=offsets)


def _step(seconds: Sequence[int]) -> int:
    return min((b - a for a, b in pairwise(sorted(set(seconds)))), default=DAY_SECONDS)


def _joined(table: RawTable, columns: Sequence[str], separator: str) -> pl.Series:
    """One column, with only the start of any span; or several, such as year, month and day."""
    if len(columns) > 1:
        parts = (as_strings(table, table.cells[column]).str.strip_chars() for column in columns)
        padded = [part.str.strip_suffix(".0").str.zfill(2) for part in parts]
        return pl.select(pl.concat_str(padded, separator=separator)).to_series()
    cells = table.cells[columns[0]]
    if cells.dtype != pl.String or not is_span((cells[0] or "").strip()):
        return cells
    starts = cells.str.strip_chars().str.replace(SPAN, "$1").str.replace(_SHORT_SPAN, "$1")
    return starts.str.replace(_HOUR_SPAN, "$1$2")


def _minute_of_day(table: RawTable, column: str) -> pl.Series:
    cells = table.cells[column]
    distinct = cells.unique()
    pattern = r"(?i)(\d\d?):(\d\d)[\d:.]* ?([ap]m)?"
    hours, minutes, half = as_strings(table, distinct).str.extract_groups(pattern).struct.unnest()
    hour = hours.cast(pl.Int32, strict=False)
    after_noon = half.str.to_lowercase().eq("pm").cast(pl.Int32)
    minute = (hour % 12 + 12 * after_noon).fill_null(hour) * 60 + minutes.cast(
        pl.Int32, strict=False
    )
    return cells.replace_strict(distinct, minute, return_dtype=pl.Int32)


def _counts_hours(table: RawTable, layout: Layout, hours: pl.Series, days: Stamps) -> bool:
    """Whether hours are counted through the day, as a 25th shows, or a 23rd that ends a day."""
    if hours.dtype.is_temporal() or not re.fullmatch(r"\d\d?(\.0)?", str(hours[0]).strip()):
        return False
    numbers = as_strings(table, hours).str.strip_chars().cast(pl.Float64, strict=False)
    numbers = numbers.cast(pl.Int64, strict=False)
    if 25 in numbers:
        return True
    if 0 in numbers or 24 not in numbers:
        return False
    wall = (days.wall // DAY_SECONDS * DAY_SECONDS).to_numpy()
    clock = clock_of(table, layout) or "UTC"
    length = candidates(wall + DAY_SECONDS, clock)[0] - candidates(wall, clock)[0]
    on_short_days = numbers.filter(length < DAY_SECONDS)
    return on_short_days.n_unique() == 23 and 24 not in on_short_days


def _periods(table: RawTable, layout: Layout, cells: pl.Series, days: Stamps) -> Stamps:
    """Numbered periods run on from local midnight, so a day has two more or fewer in a change."""
    period = as_numbers(table, cells)
    bad = (period.is_null() | (period < 1) | (period != period.round())).fill_null(True)
    table.refuse(bad, cells, "{} is not a period's number", "Number each day's periods from 1")
    most = int(period.to_numpy().max())
    a_day = next((n for n in SLOTS_A_DAY if abs(most - n) <= n // 24), None)
    if a_day is None:
        problem = f"periods go up to {most}, which does not tell their length"
        raise InputError(problem, table.name, "Give whole days, or a column of times")
    wall = days.wall // DAY_SECONDS * DAY_SECONDS
    midnight, _ = candidates(wall.to_numpy(), clock_of(table, layout) or "UTC")
    elapsed = (period.cast(pl.Int64) - 1) * (DAY_SECONDS // a_day)
    return Stamps(wall + elapsed, (wall - pl.Series(midnight)).cast(pl.Int32))
