"""The real homes beside the checkout, against figures from an independent implementation."""

import re
from functools import cache

import polars as pl
import pytest

import shedline
from tests.support.homes import evenings
from tests.support.shared_data import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"
ZONES = {"london": "Europe/London", "sydney": "Australia/Sydney"}


@cache
def reference(city):
    section = (DATA / "README.md").read_text().split(f"### {city.title()}")[1].split("###")[0]
    rows = re.findall(r"^\| `(.+?)` \|(.+)\|$", section, re.MULTILINE)
    return {name: [float(c.strip(" %")) for c in cells.split("|")] for name, cells in rows}


@pytest.mark.parametrize("row", range(8))
@pytest.mark.parametrize("city", ZONES)
def test_reference_figures(city, row):
    method, expected = list(reference(city).items())[row]
    inputs = {"events": DATA / city / "placebo.csv", "tz": ZONES[city], "interval": "1h"}
    meters = DATA / city / "meters.parquet"
    result = shedline.settle(meters, method=method, rate=1, checks=False, **inputs)
    error = pl.col("baseline_kwh") - pl.col("actual_kwh")
    rows = result["intervals"].filter(status="ok").with_columns(error=error)
    use, errors = rows["actual_kwh"].sum(), rows["error"]
    paid = [
        errors.clip(0).sum(),
        result["payments"]["credited_kwh"].sum(),
        result["payments"]["reduction_kwh"].clip(0).sum(),
    ]
    assert rows.height == expected[0]
    assert [errors.abs().mean(), (errors**2).mean() ** 0.5] == pytest.approx(
        expected[1:3], abs=1.5e-4
    )
    assert [100 * kwh / use for kwh in (errors.sum(), *paid)] == pytest.approx(
        expected[3:], abs=0.15
    )


def assert_every_row_is_accounted_for(result, meter_events):
    rows, summary = result["events"], result.summary
    assert rows.height == summary["meter_events"] == meter_events
    assert sum(n for name, n in summary.items() if name.startswith("status_")) == meter_events
    assert (rows["amount"].is_null() == (rows["status"] != "ok")).all()
    assert summary["status_ok"] > 0.9 * meter_events


def test_the_dynamic_tariff_mean_settles_against_its_real_events():
    london = DATA / "london"
    inputs = {"events": london / "price-events.csv", "tz": "Europe/London", "rate": 0.35}
    result = shedline.settle(
        london / "dynamic-tariff-mean.parquet", method="mid4of6+ratio", **inputs
    )
    assert_every_row_is_accounted_for(result, 161)


def test_zurich_settles():
    inputs = {"events": evenings("2018-11-28", "2018-12-08"), "tz": "Europe/Zurich", "rate": 0.35}
    result = shedline.settle(
        DATA / "zurich/meters.parquet", method="high5of10/high2of3+ratio", **inputs
    )
    assert_every_row_is_accounted_for(result, 537 * 2)


def test_sydney_net_of_solar_settles():
    use, solar = (pl.read_parquet(DATA / f"sydney/{name}.parquet") for name in ("meters", "solar"))
    net = use.join(solar, on=["meter_id", "timestamp"])
    net = net.select("meter_id", "timestamp", kwh=pl.col("kwh") - pl.col("kwh_right"))
    inputs = {"events": DATA / "sydney/placebo.csv", "tz": "Australia/Sydney", "rate": 0.35}
    assert_every_row_is_accounted_for(shedline.settle(net, method="ema+ratio", **inputs), 53 * 52)
