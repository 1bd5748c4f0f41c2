"""`ensemble` as a user meets it."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shedline
from shedline.baselines.learned.ensemble.features import Driver
from shedline.domain.errors import InputError
from shedline.generated import GeneratedSeason
from tests.support.homes import evenings, events, generated, readings
from tests.support.shared_data import SHARED, needs_shared

SMALL = {"homes": 12, "days": 98, "events": 4}
STAMP = pl.col("timestamp")


def run(inputs, method="ensemble", **changes):
    return shedline.baseline(**{**inputs, **changes}, method=method)


def table(inputs, method="ensemble", **changes):
    return run(inputs, method, **changes)["intervals"]


def remarks(result):
    return {n.name.removeprefix("ensemble_"): n.count for n in result.notes if "ensemble" in n.name}


def rmse_over_emas(ours, ema):
    errors = pl.DataFrame(
        [(t["baseline_kwh"] - t["actual_kwh"]).alias(n) for n, t in (("ours", ours), ("ema", ema))]
    )
    squares = errors.drop_nulls().select((pl.all() ** 2).sum()).row(0)
    return (squares[0] / squares[1]) ** 0.5


@cache
def small():
    return table(generated(**SMALL))


def one_home(kwh, *, days=60, minutes=60, when=("2024-02-27",)):
    meters = readings(kwh, "2024-01-01", days, minutes=minutes)
    return {"meters": meters, "events": evenings(*when), "tz": "UTC"}


def test_it_beats_the_moving_average_without_bias_and_covers_what_it_says():
    inputs = generated(homes=30, days=210, events=20, seed=3)
    result = run(inputs)
    ours = result["intervals"]
    assert rmse_over_emas(ours, table(inputs, "ema")) < 0.975
    assert ours["baseline_kwh"].sum() == pytest.approx(ours["actual_kwh"].sum(), rel=0.03)
    assert 0.93 < ours["actual_kwh"].is_between(ours["lower_kwh"], ours["upper_kwh"]).mean() < 0.97
    assert remarks(result) == {}


def test_it_follows_a_homes_heating_into_a_cold_snap():
    spells = np.random.default_rng(0).uniform(3, 15, 121)
    spells[118:] = 3
    outside = lambda time: spells[time.timetuple().tm_yday - 1]  # noqa: E731
    inputs = one_home(lambda t: 1 + 0.2 * (17 - outside(t)), days=121, when=["2024-04-28"])
    weather = readings(outside, "2024-01-01", 121).select(STAMP, temperature_c="kwh")
    ours = table(inputs, weather=weather)["baseline_kwh"]
    assert ours.to_list() == pytest.approx([1 + 0.2 * 14] * 3, rel=0.06)
    assert table(inputs, "ema")["baseline_kwh"].max() < 3


def test_it_learns_a_habit_of_one_weekday():
    inputs = one_home(lambda t: 3 if t.weekday() == 1 else 1, days=180, when=["2024-06-25"])
    assert table(inputs)["baseline_kwh"].to_list() == pytest.approx([3] * 3, rel=0.05)


def test_batches_threads_and_the_order_of_rows_change_nothing():
    inputs = generated(**SMALL)
    found = table(inputs, meters=inputs["meters"].reverse(), batch_size=5, threads=2)
    assert_frame_equal(found, small(), check_exact=True)


def test_nothing_from_the_events_day_on_moves_its_baseline():
    inputs = generated(**SMALL)
    second = inputs["events"].row(1, named=True)
    later = STAMP.dt.date() >= second["start"].date()
    meters = inputs["meters"].with_columns(kwh=pl.col("kwh") * pl.when(later).then(3).otherwise(1))
    so_far = pl.col("event_id") <= second["event_id"]
    found, before = (
        t.filter(so_far).drop("actual_kwh") for t in (table(inputs, meters=meters), small())
    )
    assert_frame_equal(found, before, check_exact=True)


def test_a_longer_calendar_and_later_events_at_other_hours_change_nothing():
    inputs = generated(**SMALL)
    first, last = inputs["events"].row(0, named=True), inputs["events"].row(-1, named=True)
    extra = [
        (name, event["start"] + shift, event["end"] + shift)
        for name, event, shift in (
            ("early", first, -timedelta(days=103)),
            ("late", last, timedelta(hours=38)),
        )
    ]
    more = inputs["events"].vstack(pl.DataFrame(extra, inputs["events"].schema, orient="row"))
    found = table(inputs, events=more).filter(pl.col("event_id").str.starts_with("E"))
    assert_frame_equal(found, small(), check_exact=True)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_settlement_has_the_same_baselines_and_drivers_that_add_up(minutes):
    night = events(
        ("2024-10-26 22:00", "2024-10-27 03:00"), ("2024-11-05 17:00", "2024-11-05 20:00")
    )
    inputs = {**generated(**{**SMALL, "homes": 3}, step_minutes=minutes), "events": night}
    settled = shedline.settle(**inputs, method="ensemble", rate=1)
    columns = ["baseline_kwh", "lower_kwh", "upper_kwh"]
    assert_frame_equal(settled["intervals"][columns], table(inputs)[columns], check_exact=True)
    assert settled["events"].height == 6
    for drivers, total in settled["events"].select("drivers", "baseline_kwh").iter_rows():
        parts = dict(part.split("=") for part in drivers.split(" | "))
        assert list(parts) == list(Driver)
        assert sum(map(float, parts.values())) == pytest.approx(total, abs=1e-4)


@pytest.mark.parametrize("kwh", [0.0, 0.7, -0.4, 1e6])
def test_a_constant_meter_gets_its_constant_among_ordinary_homes(kwh):
    inputs = generated(**SMALL)
    flat = pl.when(pl.col("meter_id") == "home-000").then(kwh).otherwise("kwh")
    found = table(inputs, meters=inputs["meters"].with_columns(kwh=flat), checks=False).head(12)
    for column in ("baseline_kwh", "lower_kwh", "upper_kwh"):
        assert found[column].to_list() == pytest.approx([kwh] * 12)


def test_a_huge_meter_sways_no_other_and_its_baseline_is_in_proportion():
    inputs, factor = (
        generated(**SMALL),
        pl.when(pl.col("meter_id") == "home-000").then(1e5).otherwise(1),
    )
    found = table(inputs, meters=inputs["meters"].with_columns(kwh=pl.col("kwh") * factor))
    restored = found.select(pl.col("baseline_kwh") / factor).to_series()
    np.testing.assert_allclose(restored, small()["baseline_kwh"], atol=1e-6)


def test_a_storage_heaters_nights_stay_out_of_its_evenings():
    random = np.random.default_rng(0)
    inputs = one_home(lambda t: random.uniform(2, 9) if not 6 <= t.hour < 22 else 0.05)
    assert table(inputs)["baseline_kwh"].to_list() == pytest.approx([0.05] * 3)


def test_five_minute_slots_keep_their_shape_within_the_hour():
    inputs = one_home(lambda t: t.minute / 100 - 0.1, days=12, minutes=5, when=["2024-01-11"])
    found = table(inputs)
    np.testing.assert_allclose(found["baseline_kwh"], found["actual_kwh"], atol=1e-9)


def test_only_a_home_that_has_exported_can_go_below_zero():
    season = GeneratedSeason.of(date(2024, 1, 1), 70)
    kwh = season.homes(12)
    kwh[0] -= 2
    kwh[1:, -24 * 20 :] = 0
    meters = season.readings(kwh, [f"{number:02d}" for number in range(12)])
    found = table(
        {"meters": meters, "events": season.events(2), "tz": "Europe/London"}, checks=False
    )
    assert found.head(6)["baseline_kwh"].max() < 0
    assert found.tail(-6)["baseline_kwh"].min() == found.tail(-6)["lower_kwh"].min() == 0


def test_one_meter_with_a_short_history_and_no_weather_is_served_and_told_so():
    inputs = one_home(lambda t: t.hour, days=9, when=["2024-01-03", "2024-01-08"])
    result = run(inputs)
    assert result["intervals"]["status"].to_list() == ["too_few_days"] * 3 + ["ok"] * 3
    assert result["intervals"]["baseline_kwh"].to_list() == [None] * 3 + [17, 18, 19]
    assert remarks(result) == {"few_homes": 1, "short_history": 1, "without_weather": 1}
    assert run(inputs, "ensemble:least_days=2").summary["status_ok"] == 2


def test_a_home_alone_does_about_as_well_as_the_moving_average_or_better():
    inputs = generated(homes=1, days=161, events=20)
    assert rmse_over_emas(table(inputs, weather=None), table(inputs, "ema")) < 1.02


def test_gaps_in_readings_and_weather_leave_every_baseline_standing():
    inputs = generated(**SMALL)
    day = inputs["events"]["start"][2].date()
    result = run(
        inputs,
        meters=inputs["meters"].sample(fraction=0.85, seed=0),
        weather=inputs["weather"].filter(STAMP.dt.date() != day),
    )
    found = result["intervals"]
    assert found["baseline_kwh"].null_count() == 0
    assert np.corrcoef(found["baseline_kwh"], small()["baseline_kwh"])[0, 1] > 0.95
    assert remarks(result) == {"without_weather": 12}


def test_each_home_follows_its_own_weather_station():
    inputs = generated(**{**SMALL, "homes": 2})
    near = inputs["weather"].with_columns(station=pl.lit("near"))
    far = near.with_columns(pl.col("temperature_c").reverse(), station=pl.lit("far"))
    stations = pl.DataFrame({"meter_id": ["home-000", "home-001"], "station": "near"})
    assert_frame_equal(table(inputs, weather=far.vstack(near), stations=stations), table(inputs))


def test_a_pool_of_no_homes_is_refused():
    with pytest.raises(InputError, match="pool_size cannot be '0'"):
        run(generated(**SMALL), "ensemble:pool_size=0")


@needs_shared
@pytest.mark.parametrize(
    ("city", "tz", "most"),
    [("london", "Europe/London", 0.94), ("sydney", "Australia/Sydney", 0.92)],
)
def test_on_real_homes(city, tz, most):
    folder = SHARED / "data" / city
    inputs = {
        "meters": folder / "meters.parquet",
        "events": folder / "placebo.csv",
        "weather": folder / "weather.csv",
        "tz": tz,
        "interval": "1h",
    }
    ours, ema = table(inputs), table(inputs, "ema")
    assert (ours["status"] == "ok").sum() >= (ema["status"] == "ok").sum()
    assert rmse_over_emas(ours, ema) <= most
    assert (
        0.93 <= ours["actual_kwh"].is_between(ours["lower_kwh"], ours["upper_kwh"]).mean() <= 0.97
    )
