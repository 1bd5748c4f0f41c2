"""Small fleets whose every reading a test chooses, and generated ones."""

from datetime import UTC, date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from shedline.api.steps.settings import resolve
from shedline.api.steps.study import open_study
from shedline.generated import GeneratedSeason
from shedline.options.baseline import BASELINE, BaselineOptions
from shedline.storage.draft import drafting


def readings(kwh, first, days, *, meter="a", tz="UTC", minutes=60):
    """`days` local days from `first`. `kwh(local time)` gives each reading, or None for a gap."""
    zone, opening = ZoneInfo(tz), datetime.fromisoformat(first)
    moment = opening.replace(tzinfo=zone).astimezone(UTC)
    end = (opening + timedelta(days=days)).replace(tzinfo=zone)
    rows = []
    while moment < end:
        if (value := kwh(moment.astimezone(zone))) is not None:
            rows.append((meter, moment, float(value)))
        moment += timedelta(minutes=minutes)
    return pl.DataFrame(rows, ["meter_id", "timestamp", "kwh"], orient="row")


def by_day_of_month(values, other=1.0):
    """A load that is flat all day: `values[day of the month]`, or `other`."""
    return lambda time: values.get(time.day, other)


def events(*spans, **columns):
    """An events table from (start, end) pairs of local times."""
    starts, ends = zip(*spans, strict=True)
    return pl.DataFrame({"start": starts, "end": ends, **columns})


def evenings(*dates, **columns):
    """Events from 17:00 to 20:00 on these dates."""
    return events(*((f"{day} 17:00", f"{day} 20:00") for day in dates), **columns)


@cache
def generated(homes=12, days=140, events=8, seed=0, step_minutes=60):
    """Keyword arguments for a command: homes that do not respond, across a clock change."""
    season = GeneratedSeason.of(date(2024, 8, 5), days, seed=seed, step_minutes=step_minutes)
    ids = [f"home-{number:03d}" for number in range(homes)]
    return {
        "meters": season.readings(season.homes(homes), ids),
        "events": season.events(events),
        "weather": season.weather(),
        "tz": "Europe/London",
    }


def scaled_in_events(meters, events, factor):
    """Readings multiplied by `factor`, a number or an expression, during every event."""
    spans = events.select("start", "end").iter_rows()
    stamp = pl.col("timestamp")
    during = pl.any_horizontal(stamp.is_between(start, end, closed="left") for start, end in spans)
    return meters.with_columns(kwh=pl.col("kwh") * pl.when(during).then(factor).otherwise(1.0))


def one_batch(**options):
    """All the meters as one batch, and the conditions around them."""
    settings = resolve(BaselineOptions, {"method": "ema", **options})
    with drafting(BASELINE, settings) as draft:
        study = open_study(settings, draft)
        rows = np.arange(len(study.fleet))
        return study.fleet.on_sample(lambda batch: batch, rows, "Loading"), study.conditions
