"""What is missing or odd in each meter's readings."""

import polars as pl

from shedline.domain.faults import Fault
from shedline.readers.metering.merging import IMPLAUSIBLE_KW, MeterTable

STUCK_HOURS = 12
_LEAST_STUCK_READINGS = 4

ODDITIES = ("missing", "duplicates", "estimated", "zero", "negative", "stuck", "implausible")
"""The columns of `quality` that count readings worth a look."""


def quality(table: MeterTable, faults: pl.DataFrame) -> pl.DataFrame:
    """A row for each meter: its span, totals, gaps and oddities, and its `faults` counted."""
    kwh, length = pl.col("kwh"), pl.col("interval_minutes")
    energy = [name for name in table.readings.columns if name.endswith("kwh")]
    lengths = table.meters.select("meter_id", length)
    same_meter = pl.col("meter_id") == pl.col("meter_id").shift()
    # Rounding lets a day of 23 or 25 hours count as one step.
    steps = (pl.col("timestamp").diff().dt.total_minutes() / length).round().cast(pl.Int64)
    rows = table.readings.join(lengths, "meter_id", maintain_order="left")
    rows = rows.with_columns(skipped=pl.when(same_meter).then(steps - 1).otherwise(0))
    repeats = same_meter & (kwh == kwh.shift()) & (pl.col("skipped") == 0)
    run = pl.len().over((~repeats.fill_null(False)).cum_sum())
    stuck = (kwh != 0) & (run * length >= STUCK_HOURS * 60) & (run >= _LEAST_STUCK_READINGS)
    counts = (
        rows.with_columns(stuck=stuck, implausible=kwh.abs() * 60 > IMPLAUSIBLE_KW * length)
        .group_by("meter_id")
        .agg(
            missing=pl.col("skipped").sum(),
            gaps=(pl.col("skipped") > 0).sum(),
            longest_gap_hours=(pl.col("skipped") * length).max() / 60,
            zero=(kwh == 0).sum(),
            negative=(kwh < 0).sum(),
            stuck=pl.col("stuck").sum(),
            implausible=pl.col("implausible").sum(),
            **{name: pl.col(name).sum().round(6) for name in energy},
        )
    )
    bad = faults.filter(~pl.col("fault").is_in([Fault.ESTIMATED.label, Fault.SUBSTITUTED.label]))
    counts = counts.join(
        bad.group_by("meter_id").agg(
            bad_readings=pl.sum("readings"), faults=pl.col("fault").unique().sort().str.join(" ")
        ),
        "meter_id",
        "left",
    )
    return table.meters.join(counts, "meter_id", maintain_order="left").select(
        "meter_id",
        length,
        pl.col("first", "last").dt.convert_time_zone(table.tz),
        "readings",
        *energy,
        pl.col("gaps").cast(pl.Int64),
        "longest_gap_hours",
        pl.col(ODDITIES).cast(pl.Int64),
        pl.col("bad_readings").fill_null(0),
        "faults",
    )
