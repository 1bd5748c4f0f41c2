"""Where a baseline goes wrong: by hour, weekday and temperature, and by the size of a group."""

from operator import itemgetter

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.arrays import Floats
from shedline.domain.sums import Sums
from shedline.domain.weather import GridWeather
from shedline.evaluation.accuracy import Errors

_BAND_C = 3
_VALUES = {
    "hour": np.arange(24),
    "weekday": np.arange(7),
    "temperature_c": np.arange(-48, 60, _BAND_C) + _BAND_C / 2,
}
_SHUFFLES = 12


def breakdown_sums(baselines: Baselines, errors: Errors, weather: GridWeather | None) -> Sums:
    """A batch's rows, use and errors in each hour, weekday and temperature band."""
    schedule, calendar = baselines.schedule, baselines.schedule.calendar
    intervals, shape = schedule.intervals, errors.rows.shape
    temperature = np.full(shape, np.nan)
    if weather is not None:
        temperature = weather.temperature_c[:, intervals][weather.station_of(baselines.meter_ids)]
    places = {
        "hour": calendar.slot[intervals] * calendar.step_minutes // 60,
        "weekday": calendar.weekday[calendar.day[intervals]],
        "temperature_c": np.round((temperature - _VALUES["temperature_c"][0]) / _BAND_C),
    }
    sums = Sums()
    for by, place in places.items():
        counts = (errors.rows > 0) & ~np.isnan(place)
        group = np.broadcast_to(place, shape)[counts].clip(0, len(_VALUES[by]) - 1)
        counted = errors.map(itemgetter(counts)).named(f"{by}_")
        sums += Sums.by_group(group.astype(np.int64), len(_VALUES[by]), **counted)
    return sums


def breakdown(sums: Sums) -> pl.DataFrame:
    """``by``, ``value``, ``rows``, ``rmse_kwh`` and ``bias_share``, wherever there are rows."""
    tables = []
    for by, values in _VALUES.items():
        errors = Errors.from_sums(sums, f"{by}_")
        table = pl.DataFrame({"by": by, "value": values, "rows": errors.rows, **errors.scores()})
        tables.append(table.cast({"value": pl.Float64, "rows": pl.Int64}).remove(rows=0))
    return pl.concat(tables).select("by", "value", "rows", "rmse_kwh", "bias_share")


def by_group_size(error: Floats, use: Floats, seed: int) -> pl.DataFrame:
    """The relative RMSE of random groups of 1, 2, 4, … homes, from ``[homes, columns]`` values."""
    random, homes = np.random.default_rng(seed), len(error)
    orders = [random.permutation(homes) for _ in range(_SHUFFLES)]
    rows = []
    for size in sorted({*(2**power for power in range(homes.bit_length())), homes} - {0}):
        groups = np.concatenate(
            [order[: homes // size * size].reshape(-1, size) for order in orders]
        )
        errors, uses = error[groups].sum(axis=1), use[groups].sum(axis=1)
        counted = np.count_nonzero((errors != 0) | (uses != 0))
        total = uses.sum() if uses.sum() > 0 else np.nan
        rows.append((size, np.sqrt((errors**2).sum() * counted) / total))
    return pl.DataFrame(rows, {"homes": pl.Int64, "relative_rmse": pl.Float64}, orient="row")
