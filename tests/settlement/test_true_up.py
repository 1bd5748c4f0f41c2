import numpy as np
import polars as pl
import pytest

import shedline
from tests.support.homes import evenings, events, generated, readings


def settle(folder, at_five, *, previous=None, meter="a", dates=("2024-06-24",), usual=2, **options):
    """A home that uses `at_five` from 17:00 to 18:00 on 24 June, against a baseline of `usual`."""
    meters = readings(
        lambda t: at_five if (t.day, t.hour) == (24, 17) else usual, "2024-06-01", 30, meter=meter
    )
    options = {"events": evenings(*dates), "tz": "UTC", "method": "high3of3", "rate": 1, **options}
    result = shedline.settle(meters, previous=previous, out=folder, **options)
    return result["payments"].row(0, named=True)


def money(row):
    return [row[name] for name in ("payment", "true_up", "carried_forward", "forgiven")]


LONGER = events(("2024-06-24 18:00", "2024-06-24 21:00"))


@pytest.mark.parametrize(
    ("first", "options", "reason"),
    [
        (None, {}, "late_readings"),
        (1, {}, "corrected_readings"),
        (0.5, {"usual": 3}, "corrected_readings baseline_changed"),
        (0.5, {"rate": 2}, "settings_changed rate_changed"),
        (0.5, {"payment_cap": 1}, "settings_changed"),
        (0.5, {"events": LONGER}, "new_events events_removed"),
        (0.5, {"meter": "b"}, "meter_removed"),
        (0.5, {"events": evenings("2024-06-24", direction="up")}, "direction_changed"),
        (0.5, {}, None),
    ],
)
def test_each_difference_has_its_reason(tmp_path, first, options, reason):
    paid = settle(tmp_path / "1", first)["payment"]
    row = settle(tmp_path / "2", 0.5, previous=tmp_path / "1", **options)
    assert row["reason"] == reason
    assert row["difference"] == row["true_up"] == row["payment"] - paid


@pytest.mark.parametrize(
    ("clawback", "second", "third"),
    [
        ("charge", [0.5, -1, 0, 0], [1.75, 1.25, 0, 0]),
        ("carry", [0.5, 0, 1, 0], [1.75, 0.25, 0, 0]),
        ("forgive", [0.5, 0, 0, 1], [1.75, 0.25, 0, 0]),
    ],
)
def test_an_overpayment_is_charged_carried_or_forgiven(tmp_path, clawback, second, third):
    settle(tmp_path / "1", 0.5)
    assert money(settle(tmp_path / "2", 1.5, previous=tmp_path / "1", clawback=clawback)) == second
    assert money(settle(tmp_path / "3", 0.25, previous=tmp_path / "2", clawback=clawback)) == third


@pytest.mark.parametrize(
    ("clawback", "later"), [("carry", [0.5, -1, 0, 0]), ("forgive", [0.5, 0, 0, 1])]
)
def test_what_was_carried_can_be_charged_later_and_what_was_forgiven_cannot(
    tmp_path, clawback, later
):
    settle(tmp_path / "1", 0.5)
    settle(tmp_path / "2", 1.5, previous=tmp_path / "1", clawback=clawback, format="parquet")
    assert money(settle(tmp_path / "3", 1.5, previous=tmp_path / "2", clawback="charge")) == later


@pytest.mark.parametrize("netting", ["interval", "season", "portfolio"])
def test_partial_data_plus_its_true_up_equals_the_full_data_to_the_cent(tmp_path, netting):
    inputs = generated() | {"method": "high5of10/high2of3", "rate": 0.37, "netting": netting}
    meters = inputs["meters"]
    arrived = pl.Series(np.random.default_rng(1).random(meters.height) > 0.01)
    partial = meters.filter(
        arrived, pl.col("meter_id") != "home-003", pl.col("timestamp").dt.month() < 12
    )
    first = shedline.settle(**inputs | {"meters": partial}, out=tmp_path / "first")["payments"]
    second = shedline.settle(**inputs, previous=tmp_path / "first", out=tmp_path / "second")
    paid = pl.concat(
        [
            first.select("meter_id", "payment"),
            second["payments"].select("meter_id", payment="true_up"),
        ]
    )
    total = paid.group_by("meter_id").sum().sort("meter_id")["payment"].round(2)
    assert total.to_list() == shedline.settle(**inputs)["payments"]["payment"].to_list()
    assert second.summary["true_up_due"] != 0
    assert "True-up" in (tmp_path / "second/report.html").read_text()


def test_a_changed_pledge_is_not_put_down_to_other_homes(tmp_path):
    small, large = (pl.DataFrame({"meter_id": "a", "pledged_kw": [kw]}) for kw in (0.1, 0.2))
    settle(tmp_path / "1", 0.5, capacity_rate=10, pledges=small)
    row = settle(tmp_path / "2", 0.5, previous=tmp_path / "1", capacity_rate=10, pledges=large)
    assert (row["true_up"], row["reason"]) == (1, "other_inputs")


@pytest.mark.parametrize(
    ("first", "message"),
    [({"currency": "£"}, "paid in £"), ({"rounding_step": 0.001}, "3 decimals")],
)
def test_payments_in_other_money_are_not_trued_up(tmp_path, first, message):
    settle(tmp_path / "1", 0.5, **first)
    with pytest.raises(shedline.InputError, match=message):
        settle(tmp_path / "2", 0.5, previous=tmp_path / "1", currency="$")


@pytest.mark.parametrize(("old", "new"), [("007,1.50", "007,"), ("007,", "7,")])
def test_edited_payments_are_never_paid_from(tmp_path, old, new):
    settle(tmp_path / "1", 0.5, meter="007")
    payments = tmp_path / "1/payments.csv"
    payments.write_text(payments.read_text().replace(old, new))
    with pytest.raises(shedline.InputError, match="was edited"):
        settle(tmp_path / "2", 0.5, meter="007", previous=tmp_path / "1")
    with pytest.raises(shedline.InputError, match="was edited"):
        shedline.statement(tmp_path / "1", "007", out=tmp_path / "page.html")
