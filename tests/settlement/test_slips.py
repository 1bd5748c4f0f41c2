"""Slips that would move money are refused, or named at the top."""

import polars as pl
import pytest

import shedline
from tests.support.homes import evenings, events, readings

WEEKS = ("2024-06-12", "2024-06-19", "2024-06-26")


def settle(dates=WEEKS[:2], ids=("007", "b"), use=0.5, **options):
    """Each home earns 2.5 × 6 × (1 − use) in each event."""

    def load(time):
        return use if time.weekday() == 2 and time.day > 10 and 17 <= time.hour < 20 else 1

    meters = pl.concat(readings(load, "2024-06-01", 30, meter=m, minutes=30) for m in ids)
    terms = {"events": evenings(*dates), "tz": "UTC", "method": "high3of3", "rate": 2.5}
    return shedline.settle(meters, **terms | {"holidays": "NERC"} | options)


def warnings(result):
    notes = [note for note in result.notes if note.name != "no_weather"]
    return {note.name: note.text for note in notes if note.warning}


def test_only_this_weeks_events_are_refused():
    with pytest.raises(shedline.InputError, match="shares no event"):
        settle(WEEKS[2:], previous=settle())


def test_an_ordinary_true_up_has_no_warning_even_if_events_are_renamed():
    result = settle(events=evenings(*WEEKS, event_id=["x", "y", "z"]), previous=settle())
    assert result["payments"].select("true_up", "reason").rows() == [(7.5, "new_events")] * 2
    assert warnings(result) == {}


def test_withdrawn_events_come_first_with_their_money():
    result = settle(WEEKS[1:2], previous=settle())
    assert result.notes[0].name == "events_withdrawn"
    assert "2 (first: event '2024-06-12T17:00'), worth 15.00" in result.notes[0].text
    assert "charges those homes 15.00" in result.notes[0].text


def test_withdrawn_homes_are_named_with_their_money():
    found = warnings(settle(ids=["b"], previous=settle()))
    assert list(found) == ["homes_withdrawn"]
    assert "1 home that had been paid 15.00, such as '007'" in found["homes_withdrawn"]


@pytest.mark.parametrize("ids", [("7", "b"), ("7.0", "b"), ("007", "B"), ("007", "b-")])
def test_ids_that_changed_spelling_are_named(ids):
    result = settle(ids=ids, previous=settle(), clawback="carry")
    assert "paid 15.00 again" in warnings(result)["ids_respelt"]


def test_a_previous_that_was_already_trued_up_is_named(tmp_path):
    first = settle(out=tmp_path / "first")
    settle(WEEKS, previous=first, out=tmp_path / "second")
    assert (
        "'second', which made 15.00 due"
        in warnings(settle(WEEKS, previous=first))["already_trued_up"]
    )
    assert warnings(settle(WEEKS, previous=tmp_path / "second")) == {}


def test_the_currency_holds_down_the_chain(tmp_path):
    settle(currency="£", out=tmp_path / "1")
    second = settle(previous=tmp_path / "1", out=tmp_path / "2")
    assert "£30.00" in second.report().html
    # Release 0.1.0 handed no currency down, so the chain itself is searched.
    settle(previous=tmp_path / "1", as_release="0.1.0", out=tmp_path / "old")
    for previous in ("2", "old"):
        with pytest.raises(shedline.InputError, match=r"paid in £, not \$"):
            settle(previous=tmp_path / previous, currency="$")


@pytest.mark.parametrize(
    ("clawback", "column"), [("carry", "carried_forward"), ("forgive", "forgiven")]
)
def test_clawback_terms_carry_down_the_chain(clawback, column):
    result = settle(clawback=clawback)
    for use, overpaid in ((0.75, 7.5), (0.9, 12)):
        result = settle(use=use, previous=result)
        assert result["payments"].select("true_up", column).row(0) == (0, overpaid)


def test_what_was_forgiven_stays_forgiven_when_the_payment_rises_and_falls_again():
    result = settle(use=0.75, previous=settle(), clawback="forgive")
    for use, due in ((0.6, 0), (0.75, 0), (0.8, -1.5)):
        result = settle(use=use, previous=result, clawback="charge")
        assert result["payments"].select("true_up", "forgiven_in_all").row(0) == (due, 7.5)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"tolerance": 0.05}, "--tolerance has no effect under event netting."),
        (
            {"deadline_events": 3, "netting": "season"},
            "--deadline-events has no effect under season netting.",
        ),
        ({"supply_cost": 0.1}, "--supply-cost has no effect without --profit-share."),
        ({"profit_share": 0.1}, "--rate has no effect beside --profit-share."),
        ({"capacity_period": "season"}, "--capacity-period has no effect without --capacity-rate."),
        ({"level": 90}, "--level has no effect without --intervals."),
        ({"checks": False, "estimates": "use"}, "--estimates has no effect with --no-checks."),
        (
            {"events": evenings(*WEEKS, rate=3)},
            "--rate has no effect where every event has its own rate.",
        ),
    ],
)
def test_an_option_with_no_effect_is_named(options, text):
    assert warnings(settle(**options)) == {"option_unused": text}


@pytest.mark.parametrize(
    "options",
    [
        {"capacity_rate": 2, "pledged_kw": 1, "pledges": pl.DataFrame({"meter_id": "7", "kw": 1})},
        {"outages": events(("2024-06-03 10:00", "2024-06-03 11:00"), meter_id="7")},
        {
            "netting": "portfolio",
            "portfolios": pl.DataFrame({"meter_id": ["007", "b", "7"], "portfolio": "x"}),
        },
    ],
)
def test_an_unknown_id_in_a_side_table_is_named(options):
    assert "1 meter with no readings, such as '7'" in warnings(settle(**options))["unknown_meters"]


def test_a_rate_in_another_unit_is_named():
    called = evenings(*WEEKS, event_id=["x", "y", "z"], rate=[3, 300, None])
    assert "'y' has a rate of 300, and others 2.75" in warnings(settle(events=called))["odd_rate"]
