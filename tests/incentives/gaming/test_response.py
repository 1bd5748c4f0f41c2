import numpy as np
import pytest

from shedline.incentives.gaming import sweep
from shedline.incentives.gaming.response import PlayedSeason, best_policy
from shedline.incentives.gaming.scenario import Scenario
from shedline.incentives.gaming.states import TooManyStatesError
from tests.support.gaming import PAPER_ACTIONS, actions, enumerated, random_keys, season

RANKED = ["high1of1", "high1of2", "high2of4", "low2of3", "mid1of3", "mid1of4", "high3of3"]


def figures(outcome):
    return list(outcome.totals.values())


@pytest.mark.parametrize(
    ("number", "reference"),
    [
        (1, [6.000, 6.000, 18.000, 6.060, 11.940, 3.000]),
        (2, [6.000, 8.997, 26.992, 7.574, 19.419, 4.499]),
        (3, [6.000, 10.118, 30.355, 8.560, 21.795, 5.059]),
        (4, [6.000, 8.992, 26.976, 9.041, 17.935, 4.496]),
    ],
)
def test_the_first_four_scenarios_match_an_independent_solver(number, reference):
    outcome = best_policy(Scenario.shipped(f"scenario-{number}").season()).play()
    assert figures(outcome) == pytest.approx(reference, abs=0.001)


@pytest.mark.parametrize("negative_payments", [False, True])
@pytest.mark.parametrize("baseline", [*RANKED, "weighted:days=3"])
def test_it_equals_enumeration_under_its_own_and_other_probabilities(baseline, negative_payments):
    for seed in range(6):
        given = random_keys([seed, *baseline.encode()], baseline, negative_payments)
        policy, other = best_policy(season(**given)), np.array([0.9, 0, 0.4, 1])
        assert figures(policy.play())[:4] == pytest.approx(enumerated(given), abs=1e-8)
        assert figures(policy.play(other))[:4] == pytest.approx(enumerated(given, other), abs=1e-8)


@pytest.mark.parametrize("baseline", ["ema", "ema:decay=0.5", "ema:decay=0", "ema:decay=1"])
def test_the_moving_average_equals_enumeration(baseline):
    for seed in range(4):
        given = random_keys(seed, baseline, negative_payments=True)
        outcome = best_policy(season(**given)).play()
        assert figures(outcome)[:4] == pytest.approx(enumerated(given), abs=1e-8)


def test_the_compiled_passes_are_plain_python_too(monkeypatch):
    for name in ("step_back", "step_forward"):
        monkeypatch.setattr(sweep, name, getattr(sweep, name).py_func)
    given = random_keys(1, "high1of2", negative_payments=False)
    assert figures(best_policy(season(**given)).play())[:4] == pytest.approx(enumerated(given))


@pytest.mark.parametrize("baseline", ["high5of5", "weighted:days=4"])
def test_induction_over_every_state_equals_the_closed_form(baseline):
    flat = season(baseline=baseline, days=40, event_probability={"repeat": [0.02, 0.02, 0.3]})
    closed, tabled = best_policy(flat), best_policy(flat, all_states=True)
    assert (closed.states, tabled.states) == (None, 5**flat.rule.days)
    assert figures(tabled.play()) == pytest.approx(figures(closed.play()))
    assert tabled.play().quiet_kwh == pytest.approx(closed.play().quiet_kwh)


def test_dropping_states_changes_no_expectation():
    small = season(baseline="high3of6", days=40)
    pruned, whole = best_policy(small), best_policy(small, all_states=True)
    assert (pruned.states, whole.states) == (2**6, 5**6)
    assert figures(pruned.play()) == pytest.approx(figures(whole.play()))


def test_the_policy_is_averaged_over_states_and_weighted_by_their_chances():
    # A sure event follows two days. The higher counts, so one rise is enough, and it comes last.
    two_days = season(
        baseline="high1of2", days=1, event_probability=1, actions=actions((0, 0), (1, 0.1), (-1, 1))
    )
    policy = best_policy(two_days, all_states=True).play().policy
    assert policy["day"].to_list() == [-1, 0, 1]
    assert policy["expected_non_event_inflation_kwh"].to_list() == [0, 1, 0]
    assert policy["non_event_inflation_kwh"].to_list() == pytest.approx([0, 2 / 3, 0])
    assert policy["expected_event_reduction_kwh"].to_list() == [None, None, 1]
    # In one state of nine both days were low, and a cut of 1 kWh would be paid nothing.
    assert policy["event_reduction_kwh"][2] == pytest.approx(8 / 9)
    assert policy["expected_baseline_kwh"].to_list() == [10, 10, 11]


@pytest.mark.parametrize("baseline", ["high1of2", "high2of2"])
def test_a_tie_goes_to_the_smallest_change_whatever_the_order(baseline):
    tied = actions((1, 3), (-1, 3), (0, 0))
    outcome = best_policy(
        season(baseline=baseline, days=1, event_probability=1, actions=tied)
    ).play()
    assert outcome.totals == dict.fromkeys(outcome.totals, 0) | {"payment_per_true_kwh": None}


def test_gain_and_inflation_are_measured_against_a_customer_who_only_responds():
    response = PlayedSeason.of(season())
    assert figures(response.honest) == pytest.approx([6, 6, 18, 6.06, 11.94, 3])
    assert response.gain == pytest.approx(19.419 - 11.940, abs=0.001)
    assert response.inflation_kwh == pytest.approx(2.997 / 3, abs=0.001)
    assert response.extra_kwh == pytest.approx((7.574 - 6.060) / 0.02, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"baseline": "high15of30"}, r"2\^30 = 1,073,741,824 states.*10,000,000.*at most 23 days"),
        ({"baseline": "high500of1000", "rate": 30}, r"2\^1000 states"),
        (
            {"baseline": "high5of5", "default_load": np.linspace(5, 6.4, 150)},
            "25 distinct loads.*or allow negative_payments",
        ),
        ({"baseline": "high10of20", "days": 3000, "event_probability": 0.01}, "limit is 662,251"),
        ({"baseline": "ema", "default_load": {"repeat": [7, 13]}}, "never forgets"),
        (
            {"actions": None, "action_range": {"most_cut_kwh": 1, "most_raise_kwh": 1}},
            "List the actions",
        ),
    ],
)
def test_too_many_states_are_refused_with_the_count_and_what_to_reduce(changes, words):
    with pytest.raises(TooManyStatesError, match=words):
        best_policy(season(**changes))


def test_a_long_rule_is_no_trouble_if_the_load_cannot_rise():
    honest = season(baseline="high30of60", actions=actions(*PAPER_ACTIONS[:3]))
    assert best_policy(honest).play().net_benefit == pytest.approx(11.94)
