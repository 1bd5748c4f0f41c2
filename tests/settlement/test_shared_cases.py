"""Inputs on which release 0.1.0 paid the wrong money. Each kind has tests of its own too."""

import pytest

import shedline
from tests.support.shared_data import SHARED, needs_shared

pytestmark = needs_shared
CAPACITY = {"capacity_rate": 10, "pledged_kw": 1}
CONFIDENT = {"netting": "confident", "tolerance": 0.01, "deadline_events": 4}


def settle(case, meters="m.csv", events="ev.csv", folder="money", **options):
    here = SHARED / "cases" / folder / case
    options = {"tz": "UTC", "holidays": "GB-ENG", "method": "high5of10", **options}
    for name in {"outages", "opt_ins"} & set(options):
        options[name] = here / options[name]
    return shedline.settle(here / meters, events=here / events, **options)


def paid(result, column="payment"):
    return dict(result["payments"].select("meter_id", column).rows())


def warned(result):
    return {note.name for note in result.notes if note.warning}


def test_absurd_readings():
    result = settle("absurd-reading", rate=3)
    assert max(paid(result).values()) < 2
    assert result["review"].select("meter_id", "reason").rows() == [("neg", "negative")]
    assert paid(settle("absurd-reading-under-100kw", rate=3)) == {"A": 0}
    assert settle("error-code", rate=3, method="high10of10").summary["total_payment"] == 1.8
    assert set(paid(settle("register-jump", rate=3)).values()) == {0}
    assert paid(settle("solar-ratio", rate=3, adjust="ratio")) == {"solar": 0}


def test_no_supply():
    events = settle("dead-meter-paid", rate=3, outages="outages.csv")["events"]
    assert events.filter(status="held").select("meter_id", "event_id").rows() == [
        *(("dead", f"E{n}") for n in range(1, 5)),
        ("outage", "E1"),
    ]


@pytest.mark.parametrize(
    ("case", "meters", "events", "folder"),
    [
        ("estimated-readings", "m.csv", "ev.csv", "money"),
        ("estimated-readings", "m.nem12.csv", "ev.csv", "money"),
        ("", "nem12_forward_estimate.csv", "nem12_event.csv", "standards"),
        ("", "nem12_outage_79.csv", "nem12_event.csv", "standards"),
    ],
)
def test_marked_readings_are_held(case, meters, events, folder):
    result = settle(case, meters, events, folder, rate=3, tz="Australia/Brisbane")
    assert (result.summary["status_held"], result.summary["total_payment"]) == (1, 0)


@pytest.mark.parametrize("events", ["same.csv", "ids.csv", "blank.csv", "stagger.csv"])
def test_a_portfolio_however_it_is_split(events):
    result = settle("portfolio-split", events=events, rate=1, netting="portfolio")
    assert result.summary["total_payment"] == 0


@pytest.mark.parametrize(
    "terms", [{"rate": 1, **CONFIDENT}, {"profit_share": 0.5, "supply_cost": 1}]
)
def test_groups_however_they_are_labelled(terms):
    shared, own = (
        paid(settle("confident-groups", events=name, method="high10of10", **terms))
        for name in ("shared.csv", "own.csv")
    )
    assert shared == own
    assert sum(own.values()) > 0


def test_capacity_and_caps():
    assert paid(settle("capacity-opt-out", opt_ins="oi.csv", **CAPACITY)) == {
        "joins": 10,
        "skips": 10,
    }
    with pytest.raises(shedline.InputError, match="'E3' has no rate"):
        settle("blank-rate-with-capacity", **CAPACITY)
    assert paid(settle("event-cap-rounding", rate=1, event_cap=2.5, rounding_step=1)) == {"A": 2}


def test_what_was_forgiven_is_not_charged():
    result = settle("forgiven-then-charged", "m10.csv", rate=10)
    assert paid(result) == {"A": 10}
    for meters, clawback in (("m6.csv", "forgive"), ("m8.csv", None), ("m6.csv", "charge")):
        result = settle(
            "forgiven-then-charged", meters, rate=10, previous=result, clawback=clawback
        )
        assert paid(result, "true_up") == {"A": 0}


def test_true_ups_of_the_wrong_thing(tmp_path):
    first = settle("forked-true-up", "m1.csv", rate=1, out=tmp_path / "1")
    settle("forked-true-up", "m2.csv", rate=1, previous=first, out=tmp_path / "2")
    assert "already_trued_up" in warned(settle("forked-true-up", "m3.csv", rate=1, previous=first))
    first = settle("wrong-previous", "m1.csv", rate=1)
    respelt = settle("wrong-previous", "m2.csv", rate=1, previous=first, clawback="carry")
    assert "ids_respelt" in warned(respelt)
    first = settle("wrong-previous", "m1.csv", "ev1.csv", rate=1)
    with pytest.raises(shedline.InputError, match="shares no event"):
        settle("wrong-previous", "m1.csv", "ev2.csv", rate=1, previous=first)
