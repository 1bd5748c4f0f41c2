"""Summing checked readings to a coarser interval."""

import re
from dataclasses import replace

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.readers.metering.intervals import summed
from shedline.readers.metering.merging import MeterTable
from shedline.readers.metering.spacing import DAY_MINUTES
from shedline.readers.tabular.clocks import as_datetimes

_MINUTES_IN = {"": 1, "m": 1, "min": 1, "h": 60, "d": DAY_MINUTES}


def length_minutes(length: str) -> int:
    """The minutes in a length such as ``30m``, ``1h`` or ``1d``."""
    if match := re.fullmatch(r"(\d{1,5}) ?(h|m|min|d|)", length.strip().lower()):
        return int(match[1]) * _MINUTES_IN[match[2]]
    raise InputError(f"{length!r} is not a length", "--interval", "Write it as 30m or 1h")


def coarsened(table: MeterTable, minutes: int, log: NoteLog) -> MeterTable:
    """Readings summed on the local clock's boundaries. One missing part loses the whole."""
    _check_fits(table.meters, minutes)
    first, length = pl.col("first"), pl.col("interval_minutes")
    past_boundary = first.dt.convert_time_zone(table.tz).dt.minute().cast(pl.Int64) % minutes
    # Readings that straddle the local boundaries, as UTC hours do in India, keep their own.
    phase = first.dt.epoch("s") // 60 - pl.when(past_boundary % length == 0).then(
        past_boundary
    ).otherwise(0)
    grids = table.meters.select("meter_id", length=length, target=minutes, phase=phase)
    rows = table.readings.join(grids, "meter_id", maintain_order="left")
    rows = rows.with_columns(minute=pl.col("timestamp").dt.epoch("s") // 60).drop("timestamp")
    sums, dropped = summed(rows, ["meter_id"], table.tz)
    text = "Readings that fill only part of an --interval, left out"
    log.count("partial_intervals", text, dropped, warning=True)
    readings = sums.with_columns(timestamp=as_datetimes(sums["minute"] * 60)).select(
        table.readings.columns
    )
    stamp = pl.col("timestamp")
    spans = readings.group_by("meter_id").agg(
        first=stamp.min(), last=stamp.max(), readings=pl.len().cast(pl.Int64)
    )
    meters = table.meters.drop("first", "last", "readings").join(
        spans, "meter_id", maintain_order="left"
    )
    meters = meters.with_columns(interval_minutes=pl.lit(minutes, pl.Int64)).select(
        table.meters.columns
    )
    return replace(table, readings=readings, meters=meters)


def _check_fits(meters: pl.DataFrame, minutes: int) -> None:
    if minutes != DAY_MINUTES and (not minutes or 60 % minutes):
        cure = "Give a part of an hour such as 15m or 30m, or 1h, or 1d"
        raise InputError(f"readings cannot be summed to {minutes} minutes", "--interval", cure)
    misfits = meters.filter(minutes % pl.col("interval_minutes") != 0)
    for meter_id, own in misfits.select("meter_id", "interval_minutes").iter_rows():
        problem = (
            f"meter {meter_id!r} has a reading every {own} minutes, which do not sum to {minutes}"
        )
        raise InputError(problem, "--interval", f"Give a multiple of {own} minutes")
