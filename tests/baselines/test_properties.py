"""What must hold of day matching on any readings, and agreement with a plain implementation."""

from collections import defaultdict
from datetime import date
from statistics import fmean

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shedline
from shedline.generated import GeneratedSeason

quick = settings(max_examples=8, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10_000)
x_of_y = st.integers(1, 8).flatmap(lambda y: st.tuples(st.integers(1, y), st.just(y)))


def untidy(seed, homes=4):
    """Homes with gaps, solar export, many ties and a late joiner, across a clock change."""
    random, season = (
        np.random.default_rng(seed),
        GeneratedSeason.of(date(2024, 9, 9), 77, seed=seed),
    )
    kwh = (season.homes(homes) - 0.3).round(0)
    kwh[random.random(kwh.shape) < 0.004] = np.nan
    kwh[0, : random.integers(1200)] = np.nan
    meters = season.readings(kwh, [f"{number:02d}" for number in range(homes)])
    shift = pl.Series([f"-{days}d" for days in random.integers(0, 4, 5)])
    events = (
        season.events(5).with_columns(pl.col("start", "end").dt.offset_by(shift)).unique("start")
    )
    return {
        "meters": meters,
        "events": events.sort("start"),
        "tz": "Europe/London",
        "checks": False,
    }


def plain_baselines(meters, events, average):
    days = defaultdict(lambda: defaultdict(list))
    for meter, stamp, kwh in meters.iter_rows():
        days[meter][stamp.date()].append(kwh)
    event_days = [start.date() for start in events["start"]]
    found = []
    for meter in sorted(days):
        for event_day in event_days:
            like = [
                kwh
                for day, kwh in sorted(days[meter].items())
                if day < event_day
                and day not in (*event_days, date(2024, 10, 27))
                and (day.weekday() > 4) == (event_day.weekday() > 4)
                and len(kwh) == 24
            ]
            found += [average(like, hour) for hour in (17, 18, 19)]
    return found


def baselines(inputs, method, **options):
    return shedline.baseline(**inputs, method=method, **options)["intervals"]


@quick
@given(seeds, x_of_y, st.sampled_from(["high", "low", "mid"]))
def test_x_of_y_equals_a_plain_implementation(seed, sizes, keep):
    (x, y), inputs = sizes, untidy(seed)

    def average(like, hour):
        if len(like) < y:
            return None
        rising = sorted(like[-y:], key=sum)
        first = {"low": 0, "mid": (y - x) // 2, "high": y - x}[keep]
        return fmean(day[hour] for day in rising[first : first + x])

    expected = plain_baselines(inputs["meters"], inputs["events"], average)
    found = baselines(inputs, f"{keep}{x}of{y}")["baseline_kwh"].to_list()
    assert found == pytest.approx(expected, abs=1e-8)


@quick
@given(seeds)
def test_the_moving_average_equals_a_plain_implementation(seed):
    def average(like, hour):
        if len(like) < 5:
            return None
        level = fmean(day[hour] for day in like[:5])
        for day in like[5:]:
            level = 0.9 * level + 0.1 * day[hour]
        return level

    inputs = untidy(seed)
    expected = plain_baselines(inputs["meters"], inputs["events"], average)
    assert baselines(inputs, "ema")["baseline_kwh"].to_list() == pytest.approx(expected, abs=1e-8)


@quick
@given(seeds, st.sampled_from(["high5of10/high2of3", "mid4of6", "ema", "weighted"]))
def test_readings_from_the_events_day_on_move_no_baseline(seed, method):
    inputs = untidy(seed)
    event = inputs["events"].row(2, named=True)
    later = pl.col("timestamp").dt.date() >= event["start"].date()
    changed = inputs["meters"].with_columns(kwh=pl.when(later).then(99.0).otherwise("kwh"))
    before, after = (
        baselines(given, method, intervals=True)
        .filter(event_id=event["event_id"])
        .drop("actual_kwh")
        for given in (inputs, inputs | {"meters": changed})
    )
    assert before.equals(after)


@quick
@given(seeds, st.integers(1, 3), st.sampled_from(["high3of5+ratio", "ema+additive"]))
def test_meter_order_and_batch_size_change_nothing(seed, batch_size, method):
    inputs = untidy(seed) | {"method": method, "rate": 0.35, "intervals": True}
    shuffled = inputs["meters"].sample(fraction=1, shuffle=True, seed=seed)
    whole = shedline.settle(**inputs)
    split = shedline.settle(**inputs | {"meters": shuffled}, batch_size=batch_size)
    assert whole.summary == split.summary
    assert all(whole[table].equals(split[table]) for table in whole.tables)


@quick
@given(seeds, x_of_y)
def test_high_is_at_least_mid_is_at_least_low_in_day_totals(seed, sizes):
    inputs = untidy(seed)
    midnight = pl.col("start").dt.truncate("1d")
    whole_days = inputs["events"].with_columns(start=midnight, end=midnight.dt.offset_by("1d"))
    inputs["events"] = whole_days.filter(pl.col("start").dt.date() != date(2024, 10, 27))
    high, mid, low = (
        baselines(inputs, "{}{}of{}".format(keep, *sizes))
        .group_by("meter_id", "event_id", maintain_order=True)
        .agg(pl.col("baseline_kwh").sum())["baseline_kwh"]
        for keep in ("high", "mid", "low")
    )
    assert (high >= mid - 1e-6).all()
    assert (mid >= low - 1e-6).all()


@quick
@given(seeds)
def test_payments_never_grow_as_netting_widens(seed):
    inputs = untidy(seed) | {"method": "high3of5"}
    rates = np.random.default_rng(seed).uniform(0, 3, inputs["events"].height)
    inputs["events"] = inputs["events"].with_columns(rate=rates)
    interval, event, season, charged = (
        shedline.settle(**inputs, **terms)["payments"]["payment"]
        for terms in ({"netting": "interval"}, {}, {"netting": "season"}, {"floor": False})
    )
    assert ((interval >= event) & (event >= season) & (season >= charged) & (season >= 0)).all()
