"""The checks of a settlement, run on meters that have not been put on one grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from shedline.checks.limits import Checks
from shedline.checks.readings import CheckedReadings
from shedline.domain.calendar import Calendar
from shedline.domain.events import Event
from shedline.domain.faults import Fault
from shedline.domain.readings import Batch
from shedline.domain.schedule import during, membership
from shedline.readers.metering.merging import MeterTable

_METERS_AT_ONCE = 200
_WILD = (Fault.SPIKE, Fault.NEGATIVE, Fault.WRONG_UNIT)


def find_faults(table: MeterTable, checks: Checks, events: Sequence[Event]) -> pl.DataFrame:
    """`CheckedReadings.table` for the meters that are read hourly or more often."""
    stamp = pl.Datetime("us", table.tz)
    kinds = (str, stamp, stamp, str, int, float)
    names = ("meter_id", "start", "end", "fault", "readings", "kwh")
    found = [pl.DataFrame(schema=dict(zip(names, kinds, strict=True)))]
    for batch in _batches(table):
        called = membership(batch.meter_ids, [event.meters for event in events])
        in_event = during(batch.calendar, events, called)
        found.append(CheckedReadings.of(batch, checks, in_event, np.zeros_like(in_event)).table())
    return pl.concat(found).sort("meter_id", "start")


def without_wild_readings(table: MeterTable, faults: pl.DataFrame) -> MeterTable:
    """The table less readings of an impossible size, one of which would swamp any statistic."""
    wild = faults.filter(pl.col("fault").is_in([fault.label for fault in _WILD]))
    if wild.is_empty():
        return table
    stamp = table.readings.schema["timestamp"]
    runs = wild.select("meter_id", pl.col("start", "end").cast(stamp))
    latest = table.readings.select("meter_id", "timestamp").join_asof(
        runs, left_on="timestamp", right_on="start", by="meter_id", check_sortedness=False
    )
    inside = (latest["timestamp"] < latest["end"]).fill_null(False)
    return replace(table, readings=table.readings.filter(~inside))


def _batches(table: MeterTable) -> Iterator[Batch]:
    """Meters whose intervals have the same length and boundaries, on a grid of their own."""
    step = pl.col("interval_minutes")
    grids = table.meters.filter(step <= 60).group_by(step, phase=pl.col("first").dt.minute() % step)
    for (minutes, _), alike in grids:
        for meters in alike.iter_slices(_METERS_AT_ONCE):
            ids = meters["meter_id"]
            first, last = meters.select(pl.min("first"), pl.max("last")).row(0)
            calendar = Calendar.covering(first, last, tz=table.tz, step_minutes=minutes)
            rows = table.readings.filter(pl.col("meter_id").is_in(ids.implode()))
            cells = (
                rows["meter_id"].cast(pl.Enum(ids)).to_physical().to_numpy(),
                ((rows["timestamp"] - calendar.start).dt.total_minutes() // minutes).to_numpy(),
            )
            kwh = np.full((len(ids), calendar.n_intervals), np.nan)
            quality = np.zeros(kwh.shape, dtype=np.uint8)
            kwh[cells] = rows["kwh"].to_numpy()
            if "quality" in rows:
                quality[cells] = rows["quality"].to_numpy()
            yield Batch(tuple(ids), calendar, kwh, quality)
