from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from shedline import InputError
from shedline.incentives.economics.customers import Adaptive
from shedline.incentives.economics.population import choose_populations
from shedline.incentives.economics.season import simulate_season
from shedline.settlement.supply_cost import SupplyCost

IDS = [f"home-{number}" for number in range(10)]


@dataclass(frozen=True)
class Own:
    answer: Any
    name: str = "own"

    def cut(self, signal):
        return self.answer(signal)


def play(choice, gamma=0.5, alpha=1, spread=0.0, ids=IDS, seed=0):
    """Four events in which every home is underestimated."""
    (population,) = choose_populations([choice], Adaptive(learning_events=1), spread)
    true, customers = np.full((10, 4), 2.0), population.assigned_to(ids, seed)
    return simulate_season(true, 0.9 * true, customers, gamma=gamma, alpha=alpha, cost=SupplyCost())


def gammas_seen(**options):
    seen = []
    play(Own(lambda signal: seen.append(signal.gamma[0]) or 0), **options)
    return seen[0]


@pytest.mark.parametrize(
    ("mix", "naive_share"),
    [
        ("naive:30+rational:70", 0.3),
        ("Naive + Rational", 0.5),
        ({"naive": 4, "rational": 1}, 0.8),
        ({Own(lambda signal: 0.5): 0.1, "rational": 0.9}, 0.1),
    ],
)
def test_a_mix_has_exactly_its_shares(mix, naive_share):
    assert play(mix).participation == pytest.approx(naive_share)


def test_each_model_of_a_mix_keeps_its_own_memory():
    assert play("adaptive+adaptive").mean_cut == pytest.approx(play("adaptive").mean_cut)
    assert play("adaptive").mean_cut[-1] < 0.5


def test_a_mix_is_named_as_typed_or_by_its_shares():
    chosen = choose_populations(["naive+rational", {"naive": 1, "adaptive": 3}], Adaptive())
    assert [p.name for p in chosen] == ["naive+rational", "naive:0.25+adaptive:0.75"]


@pytest.mark.parametrize(("gamma", "reach"), [(0.5, 0.2), (0.1, 0.1), (0.95, 0.05), (0, 0)])
def test_a_spread_keeps_its_mean_and_stays_within_bounds(gamma, reach):
    evenly = gamma + reach * np.linspace(-0.9, 0.9, 10)
    assert np.sort(gammas_seen(gamma=gamma, spread=0.2)) == pytest.approx(evenly)


def test_a_homes_gamma_follows_its_id_and_the_seed():
    usual = gammas_seen(spread=0.2).tolist()
    assert gammas_seen(spread=0.2, ids=IDS[::-1]).tolist() == usual[::-1]
    assert gammas_seen(spread=0.2, seed=1).tolist() != usual


def test_a_model_that_heeds_alpha_is_played_at_each():
    keen_if_paid = Own(lambda signal: signal.gamma * signal.alpha)
    assert play(keen_if_paid, alpha=[0.2, 1]).reduction_kwh == pytest.approx([8, 40])
    assert play({keen_if_paid: 1, "naive": 1}, alpha=0.2).reduction_kwh == pytest.approx(24)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("niave", "unknown customer model 'niave'. Did you mean 'naive'"),
        ("naive:lots+rational", "weights that are numbers above 0"),
        ("naive:0+rational:1", "weights that are numbers above 0"),
        ({}, "weights that are numbers above 0"),
        (7, "7 is not a customer model"),
        (Adaptive, "is not a customer model"),
        (Own(lambda signal: [0.1, 0.2]), "customers 'own': its cut has the wrong form"),
        (Own(lambda signal: 1.5), "out of range"),
        (Own(lambda signal: None), "not a number"),
    ],
)
def test_a_wrong_model_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        play(choice)


def test_namesakes_and_wrong_parameters_are_refused():
    with pytest.raises(InputError, match="two models are named 'adaptive'"):
        choose_populations(["adaptive", Adaptive(learning_events=2)], Adaptive())
    with pytest.raises(InputError, match="out of range"):
        Adaptive(learning_decay=2)
