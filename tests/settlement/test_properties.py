"""What must hold of any settlement, whatever the terms."""

from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shedline
from tests.support.homes import generated, scaled_in_events

TERMS = {
    "interval": {"netting": "interval", "adjust": "additive", "adjust_cap": 0.3},
    "event": {"netting": "event", "adjust": "ratio", "minimum_kwh": 0.2},
    "season": {"netting": "season", "direction": "up", "floor": False},
    "portfolio": {"netting": "portfolio"},
    "confident": {"netting": "confident", "deadline_events": 2, "rounding_step": 1e-6},
    "fair": {"netting": "fair"},
}


@cache
def settled(terms, *, rates=1, halved=False):
    inputs = generated(homes=8, days=70, events=4)
    cut = pl.when(pl.col("meter_id") < "home-005").then(0.7).otherwise(1.0)
    meters = scaled_in_events(inputs["meters"], inputs["events"], cut)
    if halved:
        half = meters.with_columns(pl.col("kwh") / 2)
        meters = pl.concat([half, half.with_columns(pl.col("timestamp").dt.offset_by("30m"))])
    result = shedline.settle(
        meters,
        events=inputs["events"].with_columns(rate=pl.Series([None, 0.9, None, 3.1]) * rates),
        tz=inputs["tz"],
        method="high3of4",
        rate=0.35 * rates,
        capacity_rate=2.5 * rates,
        pledged_kw=0.6,
        checks=False,  # a lone high reading is no longer alone once it is halved
        **TERMS[terms],
    )
    return result["payments"]


@pytest.mark.parametrize("terms", TERMS)
def test_doubling_every_rate_doubles_every_unrounded_payment(terms):
    once, twice = settled(terms), settled(terms, rates=2)
    money = pl.selectors.ends_with("_amount")
    assert once["energy_amount"].abs().sum() > 1
    assert_frame_equal(twice.select(money), once.select(money * 2), abs_tol=1e-5)
    energy = pl.selectors.ends_with("_kwh")
    assert_frame_equal(twice.select(energy), once.select(energy), abs_tol=1e-5)


@pytest.mark.parametrize("terms", TERMS)
def test_halving_the_interval_changes_no_energy_or_money(terms):
    assert_frame_equal(settled(terms, halved=True), settled(terms), abs_tol=1e-5)
