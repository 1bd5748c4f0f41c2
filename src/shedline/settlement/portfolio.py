"""All homes together, event by event, from sums that batches add up."""

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger


def portfolio_sums(baselines: Baselines, ledger: Ledger) -> Sums:
    """A batch's share of every portfolio figure. Only settled meter-events count."""
    counts = ledger.settled[:, baselines.schedule.event_of]
    return Sums.over_meters(
        called=ledger.called,
        settled=ledger.settled,
        dark=ledger.settled & (ledger.actual_kwh == 0) & (ledger.baseline_kwh > 0),
        baseline_kwh=ledger.baseline_kwh,
        actual_kwh=ledger.actual_kwh,
        reduction_kwh=ledger.reduction_kwh,
        credited_kwh=ledger.credited_kwh,
        interval_baseline_kwh=np.where(counts, baselines.baseline_kwh, 0),
        interval_actual_kwh=np.where(counts, baselines.actual_kwh, 0),
    )


def portfolio_table(sums: Sums, schedule: Schedule) -> pl.DataFrame:
    """One row per event."""
    first, stop = np.array(schedule.spans).T
    energy = ("baseline_kwh", "actual_kwh", "reduction_kwh")
    return pl.DataFrame(
        {
            "event_id": pl.Series([event.id for event in schedule.events], dtype=pl.String),
            "start": schedule.calendar.timestamps(first),
            "end": schedule.calendar.timestamps(stop),
            "homes_called": sums["called"].astype(np.int64),
            "homes_settled": sums["settled"].astype(np.int64),
            **{name: np.where(sums["settled"] > 0, sums[name], np.nan) for name in energy},
        },
        nan_to_null=True,
    )


def daily_profile(sums: Sums, schedule: Schedule) -> pl.DataFrame:
    """The mean home's baseline and use in kW, at each clock time at which there were events."""
    calendar = schedule.calendar
    columns = pl.DataFrame(
        {
            "hour": calendar.slot[schedule.intervals] * calendar.step_hours,
            "home_hours": sums["settled"][schedule.event_of] * calendar.step_hours,
            "baseline_kw": sums["interval_baseline_kwh"],
            "actual_kw": sums["interval_actual_kwh"],
        }
    )
    totals = columns.group_by("hour").sum().filter(pl.col("home_hours") > 0).sort("hour")
    return totals.select("hour", pl.col("baseline_kw", "actual_kw") / pl.col("home_hours"))
