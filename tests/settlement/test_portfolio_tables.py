"""All homes together, worked by hand."""

import numpy as np
import polars as pl

from shedline.settlement.ledger import Ledger
from shedline.settlement.portfolio import daily_profile, portfolio_sums, portfolio_table
from shedline.settlement.terms import Terms
from tests.support.ledgers import baselines_of, schedule_of

SCHEDULE = schedule_of(["2024-06-24", "2024-06-25", "2024-06-26"])


def sums():
    """Both homes settle in the first event, one in the second and neither in the third."""
    actual = [[0.5, 0.25, 1.5, 1, np.nan, 1], [1, 0.5, np.nan, 9, 1, np.nan]]
    baselines = baselines_of(np.full((2, 6), 1.25), actual, SCHEDULE)
    return portfolio_sums(baselines, Ledger.of(baselines, Terms(rate=0.4)))


def test_each_event_counts_its_settled_homes_alone():
    table = portfolio_table(sums(), SCHEDULE).drop("start", "end")
    assert table.rows() == [
        ("e0", 2, 2, 5, 2.25, 2.75),
        ("e1", 2, 1, 2.5, 2.5, 0),
        ("e2", 2, 0, None, None, None),
    ]
    assert table.select(pl.col(pl.Int64)).columns == ["homes_called", "homes_settled"]


def test_unsettled_homes_add_nothing_to_an_interval():
    assert sums()["interval_baseline_kwh"].tolist() == [2.5, 2.5, 1.25, 1.25, 0, 0]
    assert sums()["interval_actual_kwh"].tolist() == [1.5, 0.75, 1.5, 1, 0, 0]


def test_the_profile_is_the_mean_homes_power():
    assert daily_profile(sums(), SCHEDULE).sort("hour").with_columns(pl.all().round(4)).rows() == [
        (17, 2.5, 2),
        (17.5, 2.5, 1.1667),
    ]
