"""The signs of a slip in a true-up, word for word, from tables written by hand."""

from datetime import UTC, datetime

import polars as pl
import pytest

from shedline import InputError
from shedline.settlement.money import Money
from shedline.settlement.true_up import true_up
from shedline.settlement.true_up_warnings import check_shared_event, true_up_warnings
from tests.support.ledgers import schedule_of

MONEY = Money(currency="£")


def test_each_warning_names_its_first_case_and_its_money():
    payments = pl.DataFrame(
        [
            ("09", "meter_removed", 2.5, -2.5),
            ("08", "meter_removed", 1.25, -1.25),
            ("never paid", "meter_removed", 0.0, 0.0),
            ("9", "ok", 0.0, 2.75),
            ("8", "ok", 0.0, 0.5),
            ("a", "ok", 6.0, -0.75),
            ("b", "ok", 3.0, 0.25),
        ],
        ["meter_id", "status", "previously_paid", "true_up"],
        orient="row",
    )
    lost = pl.DataFrame(
        [
            ("a", None, 3, "third", 0.5),
            ("b", None, 2, "second", -4.0),
            ("09", None, 1, "first", 2.5),
            ("b", "held", 1, "first", None),
        ],
        ["meter_id", "status", "key", "event_before", "amount_before"],
        orient="row",
    )
    found = list(true_up_warnings(payments, lost, MONEY))
    assert [(note.name, note.count, note.warning) for note in found] == [
        ("ids_respelt", 2, True),
        ("homes_withdrawn", 2, True),
        ("events_withdrawn", 2, True),
        ("events_unsettled", 1, True),
    ]
    assert [note.text for note in found] == [
        "Ids seem to have changed spelling for 2 homes, such as '08', which is now '8'. They are "
        "paid £3.25 again as new homes. Spell them as before.",
        "No readings were given this time for 2 homes that had been paid £3.75, such as '09'. "
        "This run charges those homes £3.75.",
        "Meter-events that were settled and are no longer among the events: 2 (first: event "
        "'second'), worth £0.50. This run charges those homes £0.75.",
        "Meter-events that were settled and are now held, refused or unsettled: 1 (first: event "
        "'first'). This run charges those homes £0.00.",
    ]


@pytest.mark.parametrize("hours", [(16, 17), (18, 19)])
def test_events_that_only_touch_are_not_shared(hours):
    start, end = (datetime(2024, 6, 3, hour, tzinfo=UTC) for hour in hours)
    with pytest.raises(InputError, match=r"^week-1: it shares no event.*Give every event"):
        check_shared_event(
            schedule_of(["2024-06-03"]), pl.DataFrame({"start": start, "end": end}), "week-1"
        )


def test_a_home_that_joins_or_leaves_has_every_figure():
    found = true_up(
        pl.DataFrame({"meter_id": "new", "payment": 2.5, "status": "ok"}).with_columns(
            events=1, events_settled=1
        ),
        pl.DataFrame({"meter_id": "old", "payment": 1.5, "status": "ok"}),
        pl.DataFrame(schema={"meter_id": str, "reason": str}),
        clawback="forgive",
        settings_changed=False,
        pooled=False,
        money=MONEY,
    )
    figures = ("true_up", "carried_forward", "forgiven", "forgiven_in_all")
    assert found.select("meter_id", *figures).rows() == [
        ("new", 2.5, 0, 0, 0),
        ("old", 0, 0, 1.5, 1.5),
    ]
