"""Held meter-events: kept out of others' money, decided by a person, or released by readings."""

import polars as pl
import pytest

import shedline
from tests.support.faulty_homes import EVENT, EVENT_DAY, lively, settle, table
from tests.support.homes import evenings


def fleet():
    """Home "a" earns 6.00. The meter of "b" shows nothing from noon, with 12.00 at stake."""
    dark = lively()
    dark[EVENT_DAY, 24:] = 0
    return pl.concat([table(lively()), table(dark, "b")])


def decide(decision, **columns):
    return pl.DataFrame({"meter_id": "b", "event_id": "E", "decision": decision, **columns})


def notes(result):
    return {note.name: note.text for note in result.notes if note.warning}


@pytest.mark.parametrize(
    "terms",
    [
        {"netting": "portfolio"},
        {"netting": "fair"},
        {"netting": "confident"},
        {"rate": None, "profit_share": 0.5, "supply_cost": 0.3},
        {"capacity_rate": 4, "pledged_kw": 2},
    ],
)
def test_a_held_event_changes_nobodys_money(terms):
    heavy = lively(seed=1)
    heavy[EVENT_DAY, 36] = 5000
    both = settle(pl.concat([fleet(), table(heavy, "c")]), **terms)["payments"]["payment"]
    alone = settle(lively(), **terms).summary["total_payment"]
    assert both.to_list() == [alone, 0, 0]
    assert alone > 0


def test_a_pooled_method_does_not_learn_from_bad_readings():
    controls = [lively(seed=seed) for seed in range(1, 13)]
    controls[0][EVENT_DAY, 36] = 5000
    homes = [table(lively()), *(table(kwh, f"c{n}") for n, kwh in enumerate(controls))]
    outside = pl.DataFrame({"meter_id": [f"c{n}" for n in range(12)]})
    result = settle(pl.concat(homes), method="control", control_meters=outside)
    assert result["events"]["baseline_kwh"][0] == pytest.approx(2.4)


def test_the_summary_report_and_statement_say_what_is_held(tmp_path):
    result = settle(fleet(), currency="£", out=tmp_path / "out")
    assert (result.summary["status_held"], result.summary["payment_at_stake"]) == (1, 12)
    assert "£12.00 at stake" in notes(result)["held"]
    assert "Held for review" in result.report().html
    page = shedline.statement(result, "b", out=tmp_path / "b.html").report().html
    assert "was held because the meter showed no use at all" in page
    assert "treat them as missing" in page


@pytest.mark.parametrize(
    ("decision", "status", "paid"), [("Pay", "ok", 12), ("refuse", "refused", 0)]
)
def test_a_filled_in_copy_of_the_review_decides(tmp_path, decision, status, paid):
    first = settle(fleet(), out=tmp_path / "1")
    copy = pl.read_csv(tmp_path / "1/review.csv", infer_schema=False)
    copy.with_columns(decision=pl.lit(decision), why=pl.lit("=rang them")).write_csv(
        tmp_path / "d.csv"
    )
    second = settle(fleet(), decisions=tmp_path / "d.csv", previous=first, out=tmp_path / "2")
    assert second["events"]["status"].to_list() == ["ok", status]
    assert second["payments"]["true_up"].to_list() == [0, paid]
    assert second["review"].select("decision", "why").row(0) == (decision.lower(), "=rang them")
    assert "held" not in notes(second)
    third = settle(fleet(), previous=second)
    assert third["payments"].select("payment", "true_up").row(1) == (paid, 0)


def test_better_readings_release_it():
    mended = pl.concat(table(lively(), meter) for meter in "ab")
    result = settle(mended, previous=settle(fleet()), decisions=decide("refuse"))
    assert result["payments"].select("true_up", "reason").row(1) == (6, "released")
    assert "'b' in event 'E'" in notes(result)["decisions_unused"]


def test_what_was_paid_and_is_now_held_is_named():
    result = settle(fleet(), previous=settle(fleet(), checks=False))
    assert result["payments"].select("true_up", "reason").row(1) == (
        -12,
        "settings_changed now_held",
    )
    assert "charges those homes 12.00" in notes(result)["events_unsettled"]


@pytest.mark.parametrize(("seen_kwh", "paid"), [(4.3, 18), (4.2, 6)])
def test_a_decision_to_pay_does_not_cover_a_much_larger_stake(seen_kwh, paid):
    result = settle(fleet(), decisions=decide("pay", kwh_at_stake=seen_kwh))
    assert result.summary["total_payment"] == paid
    assert ("decisions_outdated" in notes(result)) == (paid == 6)


def test_a_standing_decision_does_not_pay_a_later_error_code():
    worse = lively()
    worse[EVENT_DAY, EVENT] = -9999
    later = pl.concat([table(lively()), table(worse, "b")])
    result = settle(fleet(), decisions=decide("pay"))
    assert "worth 12.00" in notes(result)["paid_on_decision"]
    for _ in range(2):
        result = settle(later, decisions=decide("pay"), previous=result)
        assert result["events"]["status"].to_list() == ["ok", "held"]
        assert "decisions_outdated" in notes(result)


def test_a_decision_outlasts_a_change_of_event_ids():
    renamed = evenings("2024-07-03", event_id=["X"])
    result = settle(fleet(), events=renamed, previous=settle(fleet(), decisions=decide("pay")))
    assert result["payments"].select("payment", "true_up").row(1) == (12, 0)


def test_many_homes_that_use_nothing_are_named_as_a_likely_power_cut():
    kwh = lively()
    kwh[EVENT_DAY, EVENT] = 0
    street = [table(kwh, f"home-{number}") for number in range(5)]
    assert "5 of 5 settled homes" in notes(settle(pl.concat(street)))["dark_event"]
    assert "dark_event" not in notes(settle(pl.concat(street[:4])))


def test_a_true_up_refuses_a_manifest_that_was_edited(tmp_path):
    settle(fleet(), out=tmp_path / "1")
    manifest = tmp_path / "1/manifest.json"
    manifest.write_text(manifest.read_text().replace('"clawback": "charge"', '"clawback": "carry"'))
    with pytest.raises(shedline.InputError, match="manifest is damaged, or was edited"):
        settle(fleet(), previous=tmp_path / "1")


def test_a_refused_event_delivers_none_of_a_pledge():
    kwh = lively()
    kwh[EVENT_DAY, 24:], kwh[EVENT_DAY + 2, EVENT] = 0, 0
    both = pl.DataFrame({"event_id": ["E", "F"], "start": ["2024-07-03 17:00", "2024-07-05 17:00"]})
    both = both.with_columns(end=pl.col("start").str.replace("17:00", "20:00"))
    terms = {"events": both, "rate": None, "capacity_rate": 7, "pledged_kw": 1}
    assert settle(table(kwh, "b"), **terms).summary["total_payment"] == 7
    assert (
        settle(table(kwh, "b"), **terms, decisions=decide("refuse")).summary["total_payment"] == 3.5
    )


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        (decide("maybe"), "row 1: unknown decision 'maybe'"),
        (decide(["pay", "refuse"]), "row 2: an earlier row decides this the other way"),
        (decide("pay").drop("decision"), "there is no decision column"),
        (decide("pay").with_columns(event_id=pl.lit(None, pl.String)), "names no event"),
    ],
)
def test_decisions_that_are_unclear_are_refused(decisions, message):
    with pytest.raises(shedline.InputError, match=message):
        settle(fleet(), decisions=decisions)
