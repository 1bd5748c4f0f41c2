"""From what a local clock showed to UTC, through the repeated hour and the skipped one."""

from bisect import bisect_left
from datetime import UTC, datetime
from functools import cache

import numpy as np
import polars as pl

from shedline.domain.arrays import Ints
from shedline.domain.errors import InputError
from shedline.domain.zones import time_zone
from shedline.readers.tabular.stamps import DAY_SECONDS, Stamps, offset_seconds
from shedline.readers.tabular.tables import RawTable

_YEAR_SECONDS = 365 * DAY_SECONDS
_NIGHT_SECONDS = 3 * 3600
_SLICE_ROWS = 2**16  # keeps intermediate arrays in the cache


def candidates(wall: Ints, tz: str, *, ends: bool = False) -> tuple[Ints, Ints]:
    """Each stamp in UTC seconds by the offset before a nearby clock change, and by that after.

    They are equal on ordinary days. The first is less in a repeated hour and greater in a
    skipped one. A stamp that `ends` an interval may also be the repeated hour's last moment.
    """
    if not wall.size:
        return wall, wall
    first, last = (
        (wall.min() - DAY_SECONDS) // _YEAR_SECONDS,
        (wall.max() + DAY_SECONDS) // _YEAR_SECONDS,
    )
    changes = np.array(
        [at for year in range(first, last + 1) for at in _changes(tz, year)], np.int64
    )
    offsets = np.array([_offset(tz, at) for at in (first * _YEAR_SECONDS, *changes)])
    before, after = offsets[:-1], offsets[1:]
    old_until = changes + np.maximum(before, after) + (ends & (before > after))
    new_from = changes + np.minimum(before, after)
    old, new = np.empty_like(wall), np.empty_like(wall)
    for start in range(0, wall.size, _SLICE_ROWS):
        part = slice(start, start + _SLICE_ROWS)
        old[part] = wall[part] - offsets[np.searchsorted(old_until, wall[part], "right")]
        new[part] = wall[part] - offsets[np.searchsorted(new_from, wall[part], "right")]
    return old, new


def as_datetimes(seconds: pl.Series) -> pl.Series:
    """UTC seconds as the type that every ``timestamp`` has."""
    return (seconds.cast(pl.Int64) * 1_000_000).cast(pl.Datetime("us", "UTC"))


def lone_instants(table: RawTable, stamps: Stamps, cells: pl.Series, tz: str) -> pl.Series:
    """Stamps that stand alone, as events' do, so that nothing can settle a doubtful one."""
    old, new = candidates(stamps.wall.fill_null(0).to_numpy(), tz)
    local = stamps.offset.is_null()
    cure = "Add its UTC offset, as in 2024-10-27T01:30+01:00"
    table.refuse(local & pl.Series(old < new), cells, f"{{}} comes twice in {tz}", cure)
    table.refuse(local & pl.Series(old > new), cells, f"the clocks in {tz} skip {{}}", cure)
    offsets = stamps.offset.cast(pl.Int64).fill_null(stamps.wall - pl.Series(old))
    return as_datetimes(stamps.wall - offsets)


def series_instants(
    table: RawTable,
    stamps: Stamps,
    tz: str,
    series: pl.DataFrame,
    *,
    cure: str,
    ends: bool = False,
    pads_days: bool = False,
) -> pl.Series:
    """UTC seconds for readings in file order; null for mere padding in a skipped hour.

    Args:
        table: Where the rows are.
        stamps: Each row's stamp, none of them null.
        tz: The clock of those that have no offset.
        series: Each row's ``value``, and columns that tell its series from the others.
        cure: What to do if the stamps turn out not to follow that clock.
        ends: Whether stamps end their intervals.
        pads_days: Whether the format fills a skipped hour, so that any value there is padding.
    """
    if not stamps.offset.has_nulls():
        return stamps.wall - stamps.offset
    wall = stamps.wall.to_numpy()
    old, new = candidates(wall, tz, ends=ends)
    if stamps.offset.count():
        said = stamps.offset.is_not_null().to_numpy()
        old[said] = new[said] = (stamps.wall - stamps.offset).drop_nulls().to_numpy()
    doubtful = np.unique(wall[old != new] // _NIGHT_SECONDS)
    instants = pl.Series(old)
    if not doubtful.size:
        return instants
    nights = pl.Series((doubtful[:, None] + [-1, 0, 1]).ravel())
    near = (
        (stamps.wall // _NIGHT_SECONDS)
        .is_in(nights.implode())
        .arg_true()
        .to_numpy()
        .astype(np.int64)
    )
    night = series[near].with_columns(
        at=pl.Series(near),
        wall=pl.Series(wall[near]),
        old=pl.Series(old[near]),
        new=pl.Series(new[near]),
    )
    # No two clock changes are within a week of each other.
    starts = doubtful[np.diff(doubtful, prepend=doubtful[0] - 100) > 50] - 1
    night = night.with_columns(
        night=pl.Series(starts.searchsorted(wall[near] // _NIGHT_SECONDS, "right"))
    )
    keys = [*series.drop("value").columns, "night"]
    later = _second_passes(table, night, keys, tz if ends else None)
    padding = _padding(table, night, keys, tz, cure, pads_days)
    return instants.scatter(later, new[later.to_numpy()]).scatter(padding, None)


def _second_passes(
    table: RawTable, night: pl.DataFrame, keys: list[str], ends_in: str | None
) -> pl.Series:
    """The rows of a repeated hour that belong to its second pass, going by their order."""
    wall, value = pl.col("wall"), pl.col("value")
    newest_first = (wall.diff().sign().sum() < 0).over(keys)
    rows = night.sort(pl.when(newest_first).then(-pl.col("at")).otherwise("at"))
    rows = rows.filter(pl.col("old") < pl.col("new"))
    if rows.is_empty():
        return rows["at"]
    stamp = [*keys, "wall"]
    differs = value.ne_missing(value.first())
    again = pl.when(differs.any()).then(differs).otherwise(pl.int_range(pl.len()) > 0).over(stamp)
    gone_back = (wall < wall.cum_max()).over(keys)
    if ends_in:
        # The hour's closing stamp, if there is only one, is the ordinary one.
        gone_back |= pl.lit(pl.Series(np.equal(*candidates(rows["wall"].to_numpy(), ends_in))))
    twice = pl.len().over(stamp) > 1
    rows = rows.with_columns(twice=twice, later=pl.when(twice).then(again).otherwise(gone_back))
    _count(
        table,
        "repeated_hour",
        "Stamps in a repeated hour, placed by their order",
        rows.filter("twice"),
    )
    once = rows.filter(~pl.col("twice").any().over(keys), ~pl.col("later"))
    _count(
        table,
        "repeated_hour_once",
        "Stamps in a repeated hour given once, taken as its first pass",
        once,
    )
    return rows.filter("later")["at"].sort()


def _padding(
    table: RawTable, night: pl.DataFrame, keys: list[str], tz: str, cure: str, pads_days: bool
) -> pl.Series:
    """Rows in a skipped hour are the hour after it, unless that has rows of its own."""
    skipped = pl.col("old") > pl.col("new")
    night = night.filter(pl.col("value").is_not_null())
    rows = night.with_columns(taken=(~skipped).any().over(*keys, "old")).filter(skipped)
    if pads_days:
        rows = rows.with_columns(taken=True)
    elif len(clash := rows.filter("taken", pl.col("value") != 0)):
        shown = datetime.fromtimestamp(clash["wall"][0], UTC)
        problem = (
            f"the clocks in {tz} skip {shown:%Y-%m-%d %H:%M}, yet it has a value, as does the "
            "hour after; the stamps seem to keep one offset all year"
        )
        standard = _offset(tz, clash["new"][0]) // 3600
        fixed = f"Etc/GMT{-standard:+d}" if standard else "UTC"
        raise InputError(problem, table.where(clash["at"][0]), cure.format(fixed))
    padding, moved = rows.filter("taken"), rows.filter(~pl.col("taken"))
    _count(table, "skipped_hour_padding", "Padding in the hour that clocks skip, left out", padding)
    _count(table, "skipped_hour", "Stamps in the hour that clocks skip, read an hour later", moved)
    return padding["at"].sort()


def _count(table: RawTable, name: str, text: str, rows: pl.DataFrame) -> None:
    if rows.height:
        table.log.count(name, text, rows.height, table.where(rows["at"][0]))


def _offset(tz: str, seconds: int) -> int:
    return offset_seconds(datetime.fromtimestamp(int(seconds), time_zone(tz)))


@cache
def _changes(tz: str, year: int) -> tuple[int, ...]:
    """When the offset changes in the `year`th 365 days from 1970, in UTC seconds."""
    days = range(year * _YEAR_SECONDS, (year + 1) * _YEAR_SECONDS, DAY_SECONDS)
    return tuple(
        _change_after(tz, day) for day in days if _offset(tz, day) != _offset(tz, day + DAY_SECONDS)
    )


def _change_after(tz: str, start: int) -> int:
    before = _offset(tz, start)
    moments = range(start, start + DAY_SECONDS + 1)
    return start + bisect_left(moments, True, key=lambda at: _offset(tz, at) != before)
