"""What each released accuracy column means, worked by hand on half-hourly readings.

Two homes use 1 kWh every half hour, so every baseline is 1 kWh. In each event, of one hour, home
a uses 0.5 and 1.25 kWh and home b 0.25 and 1 kWh. The errors are 0.5, −0.25, 0.75 and 0 kWh: they
sum to 1, their sizes to 1.5 and their squares to 0.875, against a use of 3 kWh.
"""

import polars as pl
import pytest

import shedline
from tests.support.homes import events, readings

# The two seasons of `advise` are far apart, so that neither is in the baselines of the other.
DAYS = (2, 3, 18, 19)
IN_EVENTS = {"a": (0.5, 1.25), "b": (0.25, 1.0)}


def inputs(days):
    def home(meter):
        def kwh(time):
            in_event = time.month == 7 and time.day in days and time.hour == 17
            return IN_EVENTS[meter][time.minute // 30] if in_event else 1

        return readings(kwh, "2024-06-01", 55, meter=meter, minutes=30)

    return {
        "meters": pl.concat(map(home, IN_EVENTS)),
        "events": events(*((f"2024-07-{day} 17:00", f"2024-07-{day} 18:00") for day in days)),
        "tz": "UTC",
        "methods": "high3of3",
    }


def assert_holds(table, expected):
    assert table.height
    for row in table.rows(named=True):
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_compare_scores_each_home_and_interval():
    result = shedline.compare(**inputs(DAYS[:1]))
    shown = {"rows": 4, "rmse_kwh": (0.875 / 4) ** 0.5, "bias_share": 1 / 3}
    assert_holds(result["breakdown"], shown)
    assert_holds(
        result["scores"],
        {
            **shown,
            "mae_kwh": 1.5 / 4,
            "bias_kwh": 1 / 4,
            "relative_rmse": (0.875 / 4) ** 0.5 / 0.75,
            "cv_rmse": (0.875 / 3) ** 0.5 / 0.75,
            "nmbe": 1 / 3 / 0.75,
            "median_home_relative_rmse": ((0.3125 / 2) ** 0.5 / 0.875 + 0.75 / 2**0.5 / 0.625) / 2,
        },
    )


def test_compare_scores_the_portfolio_in_each_interval():
    # Together the homes err by 1.25 and −0.25 kWh, and use 1.5 kWh in the mean interval.
    assert_holds(
        shedline.compare(**inputs(DAYS[:1]))["scores"],
        {
            "portfolio_mae_kwh": 1.5 / 2,
            "portfolio_rmse_kwh": (1.625 / 2) ** 0.5,
            "portfolio_bias_kwh": 1 / 2,
            "portfolio_bias_share": 1 / 3,
            "portfolio_relative_rmse": (1.625 / 2) ** 0.5 / 1.5,
            "portfolio_cv_rmse": 1.625**0.5 / 1.5,
            "portfolio_nmbe": 1 / 1.5,
        },
    )


def test_advise_scores_each_home_and_interval():
    designs = shedline.advise(**inputs(DAYS), rate=1, current="high3of3", adjust="none")["designs"]
    expected = {"mae_kwh": 1.5 / 4, "rmse_kwh": (0.875 / 4) ** 0.5, "bias_share": 1 / 3}
    assert_holds(designs.filter(method="high3of3"), expected)


def test_simulate_scores_each_home_and_hour():
    result = shedline.simulate(**inputs(DAYS[:1]), customers="naive", gamma=0.2, alpha=0.1)
    for name in ("accuracy", "rebates"):
        assert_holds(result[name], {"mae_kwh": 1.5 / 2, "bias_kwh": 1 / 2, "bias_share": 1 / 3})
