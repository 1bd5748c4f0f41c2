import pytest

import shedline
from shedline.domain.errors import InputError
from shedline.incentives.auction import planning
from tests.support.bids import bids

GENERATED = {"target": 20, "retail_price": 0.15, "price_cap": 0.9, "mean_offer_kwh": 1.5}


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    monkeypatch.setattr(planning, "_MOST_TRIALS", 20)


def test_equation_1_on_like_agents_worked_by_hand():
    terms = {"recruitment_cost": 2, "event_count": 10, "price_cap": 1.0, "inflation_cost": 0}
    designs = shedline.auction_plan(bids([1], [0.6]), target=4, retail_price=0.2, **terms)[
        "designs"
    ]
    # Three pods and a header; five groups; one core, paid twice over; one core, paid its cost.
    assert designs.select("design", "agents", "payout_per_kwh", "cost_per_kwh").rows() == [
        ("pods", 16, 0.4, 1.2),
        ("flat", 20, 0.8, 1.8),
        ("gamed_history", 4, 1.6, 1.8),
        ("all_knowing", 4, 0.4, 0.6),
    ]


@pytest.mark.parametrize("recruitment_cost", [0, 0.5, 20])
def test_no_design_beats_the_lower_bound(recruitment_cost):
    result = shedline.auction_plan(**GENERATED, recruitment_cost=recruitment_cost)
    *others, bound = result["designs"]["cost_per_kwh"]
    assert bound < min(others)
    pods, bounds = result["recruiting"].partition_by("design")
    assert (pods["cost_per_kwh"] > bounds["cost_per_kwh"]).all()
    assert pods["payout_per_kwh"].is_sorted(descending=True)


def test_the_seed_fixes_the_plan():
    plans = [shedline.auction_plan(**GENERATED, seed=seed)["designs"] for seed in (1, 1, 2)]
    assert plans[0].equals(plans[1])
    assert not plans[0].equals(plans[2])


def test_rare_large_bids_are_waited_for():
    uneven = bids([0.01] * 30 + [5], [0.3] * 31)
    assert shedline.auction_plan(uneven, target=5, retail_price=0.15)["designs"]["agents"][0] > 40


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"mean_offer_kwh": None}, "one description of its recruits"),
        ({"price_cap": None}, "`price_cap` is missing"),
        ({"event_count": 150}, "leave no ordinary day"),
        ({"target": 1e7}, "plans go up to 2,000,000"),
    ],
)
def test_wrong_calls(change, problem):
    with pytest.raises(InputError, match=problem):
        shedline.auction_plan(**GENERATED | change)
