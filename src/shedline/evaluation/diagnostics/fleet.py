"""Every check and diagnostic on any set of meters, in a form that adds up over batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats, Ints
from shedline.domain.note_log import NoteLog
from shedline.domain.weather import Weather
from shedline.evaluation.diagnostics import signals as diagnostics
from shedline.evaluation.diagnostics.faults import without_wild_readings
from shedline.evaluation.diagnostics.quality import quality
from shedline.evaluation.diagnostics.signals import HOURS_A_DAY
from shedline.readers.metering.coarsening import coarsened
from shedline.readers.metering.merging import MeterTable
from shedline.readers.metering.spacing import DAY_MINUTES

LONGEST_LAG_HOURS = 168
TESTED_DAYS, LEAST_TESTED_DAYS = 60, 20
SIGNIFICANCE = 0.05
FEATURED_METERS = 4
_LEAST_DAYS = 3
_EXAMPLE_HOURS = 7 * HOURS_A_DAY
_LAGS = {"autocorrelation_hour": 1, "autocorrelation_day": 24, "autocorrelation_week": 168}
_COLUMNS = (
    *("randomness_index", "filled_share", "trend_share", "seasonal_share", "residual_share"),
    *("dagostino_pass_share", "jarque_bera_pass_share", *_LAGS),
    *diagnostics.TemperatureResponse._fields,
)


@dataclass(frozen=True, eq=False)
class Findings:
    """What `inspect` learns of some meters. Only the first three tables grow with their number.

    Attributes:
        meters: Each meter's span, totals, gaps and oddities.
        diagnostics: Each meter's load diagnostics, null where it has too few readings.
        faults: Each run of readings that a settlement would doubt.
        days: For each ``date``, how many ``meters`` have it whole, and the sums of their ``kwh``
            and ``temperature_c``, the latter over ``with_temperature`` of them.
        featured_days: The ``kwh`` on each whole ``date`` of the meters with most amiss.
        lags: For each ``lag_hours``, the sum of ``autocorrelation`` over so many ``meters``.
        example: One meter's last week, with each part of both decompositions.
    """

    meters: pl.DataFrame
    diagnostics: pl.DataFrame
    faults: pl.DataFrame
    days: pl.DataFrame
    featured_days: pl.DataFrame
    lags: pl.DataFrame
    example: pl.DataFrame | None


def examine(
    table: MeterTable, faults: pl.DataFrame, weather: Weather | None, cut_hours: float
) -> Findings:
    """Diagnose these meters, given their faults."""
    meters, table = quality(table, faults), without_wild_readings(table, faults)
    days = _whole_days(table, weather)
    results: dict[str, dict[str, float]] = {meter_id: {} for meter_id in meters["meter_id"]}
    by_lag = np.full((meters.height, LONGEST_LAG_HOURS + 1), np.nan)
    example = None
    for position, (meter_id, hours) in enumerate(_hourly(table)):
        results[meter_id], parts = _diagnose(hours, cut_hours)
        by_lag[position] = diagnostics.autocorrelation(hours.kwh, LONGEST_LAG_HOURS)
        results[meter_id] |= {name: by_lag[position, lag] for name, lag in _LAGS.items()}
        if example is None and np.nanmax(np.abs(hours.kwh)):
            example = _example(meter_id, hours, parts)
    for own in days.drop_nulls().partition_by("meter_id"):
        fit = diagnostics.temperature_response(
            own["kwh"].to_numpy(), own["temperature_c"].to_numpy()
        )
        results[own["meter_id"][0]] |= fit._asdict()
    figures = pl.DataFrame(
        {c: [float(r.get(c, np.nan)) for r in results.values()] for c in _COLUMNS}
    )
    lags = {
        "lag_hours": np.arange(LONGEST_LAG_HOURS + 1),
        "autocorrelation": np.nansum(by_lag, axis=0),
        "meters": (~np.isnan(by_lag)).sum(axis=0),
    }
    return Findings(
        meters=meters,
        diagnostics=meters.select("meter_id").hstack(
            figures.fill_nan(None).select(pl.all().round(6))
        ),
        faults=faults,
        days=days.group_by("date").agg(
            pl.col("kwh", "temperature_c").sum(),
            meters=pl.len(),
            with_temperature=pl.col("temperature_c").count(),
        ),
        featured_days=days.join(featured(meters).select("meter_id"), "meter_id", how="semi"),
        lags=pl.DataFrame(lags),
        example=example,
    )


def combined(batches: Sequence[Findings]) -> Findings:
    """The findings on all the batches' meters."""
    meters = pl.concat([batch.meters for batch in batches], how="diagonal")
    days = pl.concat([batch.featured_days for batch in batches])
    return Findings(
        meters=meters,
        diagnostics=pl.concat([batch.diagnostics for batch in batches]),
        faults=pl.concat([batch.faults for batch in batches]),
        days=pl.concat([batch.days for batch in batches]).group_by("date").sum().sort("date"),
        featured_days=days.join(featured(meters), "meter_id", how="semi").sort("meter_id", "date"),
        lags=pl.concat([b.lags for b in batches]).group_by("lag_hours").sum().sort("lag_hours"),
        example=next((batch.example for batch in batches if batch.example is not None), None),
    )


def most_amiss_first(meters: pl.DataFrame) -> pl.DataFrame:
    """Meters by their bad readings, and then by their share of missing and odd ones."""
    amiss = pl.sum_horizontal("missing", "zero", "stuck", "implausible")
    return meters.sort(
        "bad_readings",
        amiss / (pl.col("readings") + pl.col("missing")),
        "meter_id",
        descending=[True, True, False],
    )


def featured(meters: pl.DataFrame) -> pl.DataFrame:
    """The meters that get a calendar of their own."""
    return most_amiss_first(meters).head(FEATURED_METERS)


@dataclass(frozen=True, eq=False)
class _Hours:
    """One meter's hours without a break, in whole days' worth, with NaN where one is missing."""

    kwh: Floats
    clock: Ints  # hours since 1970 on the local clock


def _whole_days(table: MeterTable, weather: Weather | None) -> pl.DataFrame:
    date = pl.col("timestamp").dt.convert_time_zone(table.tz).dt.date()
    days = coarsened(table, DAY_MINUTES, NoteLog()).readings.select("meter_id", "kwh", date=date)
    if weather is None:
        return days.with_columns(temperature_c=pl.lit(None, pl.Float64))
    means = weather.observations.group_by("station", date=date).agg(pl.col("temperature_c").mean())
    stations = means["station"].unique()
    station = pl.lit(stations[0])
    if len(stations) > 1:
        station = pl.col("meter_id").replace_strict(
            weather.meter_stations, default=None, return_dtype=pl.String
        )
    matched = days.with_columns(station=station)
    return matched.join(means, ["station", "date"], how="left", maintain_order="left").drop(
        "station"
    )


def _hourly(table: MeterTable) -> Iterator[tuple[str, _Hours]]:
    """The meters that have hourly readings for a few days or more."""
    fine = table.meters.filter(60 % pl.col("interval_minutes") == 0)
    readings = table.readings.select("meter_id", "timestamp", "kwh")
    hourly = coarsened(replace(table, meters=fine, readings=readings), 60, NoteLog())
    for own in hourly.readings.partition_by("meter_id"):
        if own.height < _LEAST_DAYS * HOURS_A_DAY:
            continue
        stamps = own["timestamp"]
        grid = pl.datetime_range(stamps[0], stamps[-1], "1h", eager=True)
        kwh = np.full(len(grid), np.nan)
        kwh[(stamps - stamps[0]).dt.total_hours().to_numpy()] = own["kwh"].to_numpy()
        clock = grid.dt.convert_time_zone(table.tz).dt.replace_time_zone(None).dt.epoch("s") // 3600
        # Whole days put the 24-hour cycle on one line of the spectrum.
        spare = len(grid) % HOURS_A_DAY
        yield own["meter_id"][0], _Hours(kwh[spare:], clock.to_numpy()[spare:])


def _diagnose(hours: _Hours, cut_hours: float) -> tuple[dict[str, float], dict[str, Floats]]:
    hour_of_day, missing = hours.clock % HOURS_A_DAY, np.isnan(hours.kwh)
    usual = np.nan_to_num(
        diagnostics.hourly_means(hours.kwh, hour_of_day), nan=float(np.nanmean(hours.kwh))
    )
    split = diagnostics.fourier_split(np.where(missing, usual[hour_of_day], hours.kwh), cut_hours)
    parts = diagnostics.decompose(hours.kwh, hour_of_day)
    results = {
        "randomness_index": diagnostics.randomness_index(split),
        "filled_share": missing.mean(),
    }
    known = ~np.isnan(parts.residual)
    if known.any() and np.ptp(hours.kwh[known]):
        variances = np.array([part[known].var() for part in parts])
        results |= {
            f"{n}_share": v for n, v in zip(parts._fields, variances / variances.sum(), strict=True)
        }
        results |= _pass_shares(parts.residual, hours.clock)
    return results, {"load": hours.kwh, **split._asdict(), **parts._asdict()}


def _pass_shares(residual: Floats, clock: Ints) -> dict[str, float]:
    """Test each clock hour's residuals over the last two months of whole days."""
    day, hour = np.divmod(clock, HOURS_A_DAY)
    by_day = np.full((day[-1] - day[0] + 1, HOURS_A_DAY), np.nan)
    by_day[day - day[0], hour] = residual
    whole = by_day[~np.isnan(by_day).any(axis=1)][-TESTED_DAYS:]
    if len(whole) < LEAST_TESTED_DAYS:
        return {}
    dagostino, jarque_bera = (np.mean(p > SIGNIFICANCE) for p in diagnostics.normality(whole))
    return {"dagostino_pass_share": float(dagostino), "jarque_bera_pass_share": float(jarque_bera)}


def _example(meter_id: str, hours: _Hours, parts: dict[str, Floats]) -> pl.DataFrame:
    time = pl.Series(hours.clock * 3_600_000).cast(pl.Datetime("ms"))
    week = pl.DataFrame({"time": time, **parts}).head(-HOURS_A_DAY // 2).tail(_EXAMPLE_HOURS)
    return week.with_columns(meter_id=pl.lit(meter_id))
