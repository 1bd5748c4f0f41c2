import numpy as np
import pytest

import shedline
from shedline.settlement.nettings.confident import ConfidentNetting
from shedline.settlement.terms import Terms
from shedline.settlement.uncertainty import accumulated_sd, error_correlation, events_to_reach
from tests.support.homes import generated
from tests.support.ledgers import ledger

# On a baseline of 10, a standard deviation of 1 reaches 5% in 4 events, and one of 1.5 in 9.
TWO_HOMES = ledger([[1, -2, 1, 1, -3, 1, 0, 0, 2, 2], [1] * 10], np.array([[1], [1.5]]), 10)


def fitted(**terms):
    return ConfidentNetting.fit([TWO_HOMES], Terms(netting="confident", **terms))


@pytest.mark.parametrize(
    ("terms", "periods", "paid"),
    [
        (
            {"confident_share": 0.5},
            [(4, "confident"), (8, "confident"), (10, "season_end")],
            [5, 10],
        ),
        ({"confident_share": 1.0}, [(9, "confident"), (10, "season_end")], [3, 10]),
        ({"confident_share": 1.0, "final": False}, [(9, "confident"), (10, "held")], [1, 9]),
        ({"deadline_events": 5}, [(5, "deadline"), (10, "deadline")], [5, 10]),
        ({"deadline_events": 5, "floor": False}, [(5, "deadline"), (10, "deadline")], [3, 10]),
    ],
)
def test_payouts_worked_by_hand(terms, periods, paid):
    netting = fitted(**terms)
    assert [(period.stop, period.outcome) for period in netting.periods] == periods
    assert netting.credit(TWO_HOMES).amount.tolist() == paid


def test_each_home_is_told_how_many_more_events_it_needs():
    columns = fitted(confident_share=0.5, final=False).credit(TWO_HOMES).columns
    assert columns["uncertainty_share"] == pytest.approx(np.array([0.1, 0.15]) / 2**0.5)
    assert columns["more_events_needed"].tolist() == [4 - 2, 9 - 2]
    assert columns["held_amount"].tolist() == [4, 2]


def test_correlated_errors_add_as_their_covariance_matrix_says():
    sd, rho = np.array([1.0, 2.0, 0.5]), 0.3
    covariance = np.outer(sd, sd) * (rho + (1 - rho) * np.eye(3))
    assert accumulated_sd(sd[None], rho)[0, -1] == pytest.approx(covariance.sum() ** 0.5)


def test_persistent_errors_need_more_events_or_never_settle():
    needed = [events_to_reach(0.05, np.array([0.2]), rho)[0] for rho in (0, 0.04, 0.07)]
    # 0.04 × 0.96 / (0.0025 − 0.0016) is 42.7.
    assert needed == pytest.approx([16, 43, np.nan], nan_ok=True)


def test_the_correlation_is_measured_on_ordinary_days():
    random = np.random.default_rng(0)
    errors = 0.2**0.5 * random.normal(size=(2000, 1)) + 0.8**0.5 * random.normal(size=(2000, 12))
    found = error_correlation([ledger(np.zeros(errors.shape), stand_in=errors)])
    assert found[-1] == pytest.approx(0.2, abs=0.02)


def test_a_programme_shows_uncertainty_and_error_falling(tmp_path):
    inputs = generated(homes=16, days=210, events=20) | {"method": "ema", "rate": 1}
    result = shedline.settle(**inputs, netting="confident", tolerance=0.13, out=tmp_path / "out")
    typical = result["uncertainty"].drop("meter_id").group_by("events").mean().sort("events")
    for column in ("uncertainty_share", "error_share"):
        assert typical[column][-1] < 0.5 * typical[column][0]
    assert result["payouts"]["outcome"][0] == "confident"
    assert result["payouts"]["amount"].sum() == pytest.approx(result.summary["total_payment"])
    page = shedline.statement(
        tmp_path / "out", "home-001", out=tmp_path / "s.html"
    ).path.read_text()
    assert "Your payouts" in page
    assert "A payout falls due" in (tmp_path / "out/report.html").read_text()
