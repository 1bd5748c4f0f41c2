"""When each row of a meter table was read."""

from dataclasses import replace

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.metering.table_shapes import SLOTS_A_DAY, Shape
from shedline.readers.tabular.cells import as_numbers, as_strings
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.stamps import DAY_SECONDS, Stamps, as_stamps, as_times_of_day, on_days
from shedline.readers.tabular.tables import RawTable

_HOUR_SECONDS = 3600
_SAMPLE_ROWS = 200


def clock_of(table: RawTable, shape: Shape) -> str | None:
    """The zone that stamps without an offset follow, if anything says."""
    options, layout = table.options, shape.layout
    if layout.signature:
        return layout.clock or options.get("tz") or layout.zone
    return options.get("stamp_tz") or shape.headed_clock or options.get("tz")


def row_stamps(table: RawTable, shape: Shape) -> tuple[Stamps, bool]:
    """Each row's stamp, and whether it ends its interval."""
    cells = table.cells[shape.stamp]
    stamps = as_stamps(table, cells, shape.layout.date_order)
    table.refuse(
        stamps.wall.is_null(), cells, "the row has no date", "Fill it in, or delete the row"
    )
    # A 25th hour shows that hours are counted through the day, and not read off the clock.
    if shape.period or (shape.time and "25" in as_strings(table, table.cells[shape.time])):
        return _periods(table, shape, stamps), False
    if shape.slots:
        return stamps, False
    if shape.time:
        clock = table.cells[shape.time]
        times = as_times_of_day(table, clock)
        table.refuse(times.wall.is_null(), clock, "the row has no time", "Fill it in")
        may_close = shape.ends is not False
        if shape.layout.closes_at_0000 or (may_close and _midnight_closes_day(stamps, times)):
            times = replace(times, wall=times.wall.replace(0, DAY_SECONDS), has_2400=True)
        stamps = on_days(stamps, times)
    ends = _looks_ended(table, stamps) if shape.ends is None else shape.ends
    if ends and (stamps.wall.head(_SAMPLE_ROWS) % 300 == 240).all():
        stamps = replace(stamps, wall=stamps.wall + 60)  # 00:14 is the last minute of a quarter
    return stamps, ends


def stated_minutes(table: RawTable, shape: Shape) -> pl.Series | int:
    """The interval that the table's own words give for each row or for all; 0 if none."""
    if shape.slots:
        return 1440 // len(shape.slots) if len(shape.slots) in SLOTS_A_DAY else 0
    if column := table.find(("duration", "interval minutes", "interval length", "minutes")):
        lengths = as_strings(table, table.cells[column]).cast(pl.Float64, strict=False)
        if lengths.is_between(1, 60).fill_null(False).all():
            return lengths.cast(pl.Int32)
    if not shape.until:
        return 0
    start, end = (_minute_of_day(table, c) for c in (shape.time or shape.stamp, shape.until))
    lengths = (end - start) % 1440
    lengths += (lengths % 5 == 4).cast(pl.Int32)  # 00:14 is the last minute of a quarter
    return 0 if lengths.has_nulls() else lengths % 1440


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


def _midnight_closes_day(days: Stamps, times: Stamps) -> bool:
    """Whether 00:00 comes after its date's other times, rather than before them."""
    rises, falls = ((times.wall.diff() * way > 0).sum() for way in (1, -1))
    rows = pl.DataFrame({"day": days.wall, "time": times.wall})
    time = pl.col("time")
    dates = (rows if rises >= falls else rows.reverse()).group_by("day")
    edges = dates.agg(opens=time.first() == 0, closes=time.last() == 0, has=(time == 0).any())
    closing = (edges["closes"] & ~edges["opens"]).sum()
    return bool(closing * 2 > edges["has"].sum())


def _looks_ended(table: RawTable, stamps: Stamps) -> bool:
    """Stamps start their intervals, unless days run from just after midnight to 24:00."""
    first, last = pl.select(first=stamps.wall.min(), last=stamps.wall.max()).row(0)
    after_midnight = 0 < first % DAY_SECONDS <= _HOUR_SECONDS
    if stamps.has_2400 and first % DAY_SECONDS:
        text = "Days run to 24:00, so stamps were read as interval ends; --stamps says otherwise"
        table.log.say("stamps_end", text, table.name, warning=not after_midnight)
        return True
    if after_midnight and last % DAY_SECONDS == 0 and not stamps.offset.count():
        text = (
            "Stamps were read as interval starts, but they run from just after midnight to "
            "midnight; if they are ends, pass --stamps end"
        )
        table.log.say("stamps_may_end", text, table.name, warning=True)
    return False


def _periods(table: RawTable, shape: Shape, days: Stamps) -> Stamps:
    """Numbered periods run on from local midnight, so a day has two more or fewer in a change."""
    cells = table.cells[shape.period or shape.time or ""]
    period = as_numbers(table, cells)
    bad = (period.is_null() | (period < 1) | (period != period.round())).fill_null(True)
    table.refuse(bad, cells, "{} is not a period's number", "Number each day's periods from 1")
    most = int(period.to_numpy().max())
    a_day = next((n for n in SLOTS_A_DAY if abs(most - n) <= n // 24), None)
    if a_day is None:
        problem = f"periods go up to {most}, which does not tell their length"
        raise InputError(problem, table.name, "Give whole days, or a column of times")
    wall = days.wall // DAY_SECONDS * DAY_SECONDS
    midnight, _ = candidates(wall.to_numpy(), clock_of(table, shape) or "UTC")
    elapsed = (period.cast(pl.Int64) - 1) * (DAY_SECONDS // a_day)
    return Stamps(wall + elapsed, (wall - pl.Series(midnight)).cast(pl.Int32))
