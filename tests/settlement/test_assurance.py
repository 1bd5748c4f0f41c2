from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest

import shedline
from shedline.generated import GeneratedSeason
from tests.support.homes import by_day_of_month, evenings, readings


@cache
def settled(cut):
    """Forty homes, of which the first half cut and then rebound; and the kWh cut in each event."""
    season = GeneratedSeason.of(date(2024, 1, 8), 330, seed=1)
    events, use = season.events(36), season.homes(40)
    after = season.responding(use, events, np.repeat([cut, 0], 20))
    starts = [int(season.calendar.position(start)) for start in events["start"]]
    truth = np.array([(use - after)[:, first : first + 3].sum() for first in starts])
    meters = season.readings(after, [f"{number:02d}" for number in range(40)])
    options = {"tz": "Europe/London", "method": "high5of10", "rate": 1, "intervals": True}
    return shedline.settle(meters, events=events, **options), truth


@pytest.mark.parametrize("cut", [0, 0.5])
def test_the_portfolios_interval_holds_the_truth_even_under_a_biased_baseline(cut):
    result, truth = settled(cut)
    lower, upper = (
        result["portfolio"][f"response_{end}_kwh"].to_numpy() for end in ("lower", "upper")
    )
    assert ((lower <= truth) & (truth <= upper)).mean() >= 0.88
    assert result.summary["response_lower_kwh"] < truth.sum() < result.summary["response_upper_kwh"]
    assert result.summary["reduction_kwh"] > result.summary["response_upper_kwh"]


def test_the_homes_that_responded_are_the_clear_ones():
    clear = settled(0.5)[0]["payments"]["clearly_responded"]
    assert clear[:20].all()
    assert clear[20:].sum() <= 2


def test_the_phantom_payment_is_what_is_paid_when_nobody_responds():
    expected = settled(0)[0].summary["total_payment"]
    assert settled(0.5)[0].summary["phantom_payment"] == pytest.approx(expected, rel=0.2)


def test_rebound_and_turn_up_are_reported_apart(tmp_path):
    def load(time):
        return {17: 1, 18: 1, 19: 1, 20: 3}.get(time.hour, 2) if time.day in (24, 25) else 2

    events = evenings("2024-06-24", "2024-06-25", direction=["down", "up"])
    options = {"tz": "UTC", "method": "high3of3", "rate": 1, "intervals": True}
    result = shedline.settle(
        readings(load, "2024-06-01", 30), events=events, **options, out=tmp_path / "o"
    )
    assert (result.summary["response_kwh"], result.summary["turn_up_response_kwh"]) == (3, -3)
    assert "+25.0%" in (tmp_path / "o/report.html").read_text()


def test_with_no_ordinary_day_to_judge_by_no_home_is_called_clear():
    meters = readings(by_day_of_month({4: 0.5}), "2024-06-03", 3)
    options = {"tz": "UTC", "method": "high1of1", "rate": 1, "intervals": True}
    result = shedline.settle(meters, events=evenings("2024-06-04"), **options)
    assert not result["payments"].select(pl.col("clearly_responded").any()).item()
