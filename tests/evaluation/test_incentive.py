import numpy as np
import pytest

from shedline.evaluation.incentive import Incentive
from shedline.settlement.payments import Payments
from shedline.settlement.terms import Terms
from tests.support.ledgers import ledger

RATE = 0.4


def measured(netting, error, cut, batches=1):
    def ledgers(kwh):
        parts = np.array_split(np.arange(len(kwh)), batches)
        return [ledger(kwh[rows], first=rows[0], rate=RATE) for rows in parts]

    payments = Payments(ledgers(error + cut), Terms(rate=RATE, netting=netting))
    return Incentive.of(payments, payments.earned(), ledgers(error), RATE * cut.sum(axis=1))


def test_worked_by_hand():
    # Cutting 2 kWh lifts the nets from -3, -1 and 1 to -1, 1 and 3: a gain of 0, 1 and 2 kWh.
    error, cut = np.array([[-3.0], [-1], [1], [5]]), np.array([[2.0], [2], [2], [0]])
    found = measured("season", error, cut)
    assert (*found, found.share) == pytest.approx((3 * RATE, 6 * RATE, 0.5))


@pytest.mark.parametrize("batches", [1, 3])
def test_a_pooled_netting_is_settled_again_for_each_home_that_stops(batches):
    error = np.random.default_rng(0).normal(0, 1, (10, 6))
    cut = np.zeros((10, 6))
    cut[:7] = 0.6

    def earned(kwh):
        return Payments([ledger(kwh, rate=RATE)], Terms(rate=RATE, netting="fair")).earned()

    gained = sum(
        earned(error + cut)[home] - earned(error + cut * (np.arange(10) != home)[:, None])[home]
        for home in range(7)
    )
    assert measured("fair", error, cut, batches) == pytest.approx((gained, RATE * 7 * 6 * 0.6))


def test_with_no_cut_there_is_no_share():
    assert np.isnan(measured("fair", np.ones((3, 2)), np.zeros((3, 2))).share)
