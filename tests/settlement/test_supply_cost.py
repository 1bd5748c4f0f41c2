import math

import numpy as np
import pytest

from shedline import InputError
from shedline.api.steps.settings import resolve
from shedline.options.supply import SupplyOptions
from shedline.settlement.supply_cost import supply_cost


def cost_of(given):
    return supply_cost(resolve(SupplyOptions, {"supply_cost": given}))


@pytest.mark.parametrize(
    ("given", "at_ten", "words"),
    [
        (None, 0.01, "0.0001·L²"),
        (2, 200, "2·L²"),
        ("2, 3", 230, "2·L² + 3·L"),
        ([2, -3, 4], 174, "2·L² − 3·L + 4"),
        (math.exp, 22026.465794806718, "a function written in Python"),
    ],
)
def test_a_cost_is_coefficients_or_any_function(given, at_ten, words):
    cost = cost_of(given)
    assert cost(np.array([10.0])) == pytest.approx([at_ten])
    assert str(cost) == words


@pytest.mark.parametrize("given", ["0,0.1", "1,-9,100", lambda load: max(load - 8, 0), math.exp])
def test_a_cost_need_only_be_convex_and_rise_over_the_load(given):
    cost = cost_of(given)
    cost.check(np.array([5.0, 20.0]))
    assert cost.saving(np.array(20.0), np.array(5.0)) > 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("cheap", "'cheap' is not a cost"),
        ("1,2,3,4", "is not a cost"),
        ("nan", "is not a cost"),
        (-1, "not convex"),
        ("0,0,5", "not increasing"),
        ("1,-20,200", "not increasing at 5 kWh.*5 to 20 kWh"),
        ("1,0,-100", "is negative at 5 kWh"),
        ("1e308", "no cost at"),
        (math.sqrt, "not convex at 5 kWh"),
        (lambda load: 7, "not increasing"),
        (lambda load: math.log(load - 10), "fails at 5 kWh"),
    ],
)
def test_any_other_cost_is_refused(given, message):
    with pytest.raises(InputError, match=f"--supply-cost: .*{message}"):
        cost_of(given).check(np.array([5.0, 20.0]))


def test_a_refusal_names_the_load_and_the_cure():
    with pytest.raises(InputError, match=r"no cost at 20 kWh\. Give a cost that is a finite"):
        cost_of(lambda load: load if load < 10 else math.inf)(np.array([5.0, 20.0]))
    with pytest.raises(InputError, match=r"events' loads, 0 to 0\.5 kWh\.$"):
        cost_of("1,-20,200").check(np.array([0, 0.5]))


@pytest.mark.parametrize("loads", [[], [5.0, 5.0]])
def test_a_cost_is_not_judged_on_one_load_or_none(loads):
    assert cost_of("1,-20,200").check(np.array(loads)) is None


def test_a_fleet_that_exports_is_told_why_the_usual_cost_fails():
    with pytest.raises(InputError, match="the homes export more than they use"):
        cost_of(None).check(np.array([-5.0, 20.0]))
