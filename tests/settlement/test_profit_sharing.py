from dataclasses import fields, replace

import numpy as np
import pytest

from shedline import InputError
from shedline.settlement.ledger import Ledger
from shedline.settlement.profit_sharing import ProfitSharing
from shedline.settlement.supply_cost import SupplyCost
from shedline.settlement.terms import Terms

SQUARE = SupplyCost(1)


def ledger(baseline, actual):
    baseline, actual = np.array(baseline, dtype=float), np.array(actual, dtype=float)
    zeros = np.zeros_like(baseline)
    return replace(
        Ledger(**{field.name: zeros for field in fields(Ledger)}),
        meter_ids=tuple("abc"[: len(baseline)]),
        event_ids=tuple("xy"[: baseline.shape[1]]),
        event=np.indices(baseline.shape)[1],
        settled=baseline != 0,
        baseline_kwh=baseline,
        actual_kwh=actual,
        reduction_kwh=baseline - actual,
        credited_kwh=(baseline - actual).clip(min=0),
    )


def fitted(ledgers, share, cost, **terms):
    return ProfitSharing.fit(ledgers, Terms(profit_share=share, cost=cost, **terms))


def test_homes_in_different_batches_share_one_saving():
    # B = 10 and L = 8, so a home earns 0.5 (10 b − 8 l) if it used less than its baseline.
    first, second = ledger([[5], [3]], [[2], [2]]), ledger([[2]], [[4]])
    sharing = fitted([first, second], 0.5, SQUARE)
    assert sharing.credit(first).amount.tolist() == [17, 7]
    assert sharing.credit(first).kwh.tolist() == [3, 1]
    assert sharing.credit(second).amount.tolist() == [0]


def test_a_negative_incentive_is_not_charged_or_netted():
    # First event: 4 × 5 − 3 × 9 = −7. Second: 4 × 5 − 2 × 3 = 14.
    homes = ledger([[4, 4], [1, 1]], [[3, 2], [6, 1]])
    assert fitted([homes], 1, SQUARE).credit(homes).amount.tolist() == [14, 0]


def test_with_no_load_the_fixed_cost_is_not_paid_out_as_a_saving():
    homes = ledger([[3], [1]], [[0], [0]])
    assert fitted([homes], 1, SupplyCost(1, 0, 50)).credit(homes).amount.tolist() == [12, 4]


def test_an_event_with_nothing_settled_pays_nothing_and_needs_no_cost():
    homes = ledger([[0, 4]], [[0, 2]])
    cost = SupplyCost(function=lambda load: load**3 / load)
    assert fitted([homes], 1, cost).credit(homes).amount.tolist() == [12]


def test_a_reduction_under_the_minimum_earns_nothing():
    homes = ledger([[4], [4]], [[2], [3]])
    credit = fitted([homes], 1, SQUARE, minimum_kwh=2).credit(homes)
    assert (credit.amount.tolist(), credit.kwh.tolist()) == ([22, 0], [2, 0])


def test_without_a_minimum_a_small_reduction_counts():
    homes = ledger([[4]], [[3.5]])
    credit = fitted([homes], 0.5, SQUARE).credit(homes)
    assert credit.tables["shares"].rows() == [("a", "x", 4, 3.5, (16 - 12.25) / 2)]
    assert credit.kwh.tolist() == [0.5]


def test_turn_up_events_and_a_falling_cost_are_refused():
    homes = ledger([[4]], [[2]])
    with pytest.raises(InputError, match="rewards using more"):
        fitted([replace(homes, reduction_kwh=-homes.reduction_kwh)], 1, SQUARE)
    with pytest.raises(InputError, match="not increasing"):
        fitted([homes], 1, SupplyCost(1, -10, 100))
