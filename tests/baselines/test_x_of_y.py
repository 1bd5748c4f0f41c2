"""June 2024 starts on a Saturday, so the 17th to the 21st are Monday to Friday."""

import polars as pl
import pytest

import shedline
from tests.support.homes import by_day_of_month, evenings, events, readings

WEEK = {17: 3, 18: 9, 19: 1, 20: 6, 21: 2}


def row(method, load, when=None, *, first="2024-06-01", days=30, tz="UTC", **options):
    meters = readings(load, first, days, tz=tz)
    when = evenings("2024-06-24") if when is None else when
    result = shedline.settle(meters, events=when, tz=tz, method=method, rate=1, **options)
    return result["events"].row(-1, named=True)


def baselines(method, meters, when, tz="UTC"):
    table = shedline.baseline(meters, events=when, tz=tz, method=method)["intervals"]
    return table["baseline_kwh"].to_list()


@pytest.mark.parametrize(
    ("method", "kwh_per_hour"),
    [
        ("high2of5", (9 + 6) / 2),
        ("low2of5", (1 + 2) / 2),
        ("mid3of5", (2 + 3 + 6) / 3),
        ("mid2of5", (2 + 3) / 2),
        ("high5of5", 21 / 5),
        ("high1of1", 2),
        ("weighted:days=3", (3 * 2 + 2 * 6 + 1 * 1) / 6),
    ],
)
def test_worked_by_hand(method, kwh_per_hour):
    assert row(method, by_day_of_month(WEEK))["baseline_kwh"] == pytest.approx(3 * kwh_per_hour)


def test_every_day_is_accounted_for():
    found = row("mid3of5", by_day_of_month(WEEK))
    assert found["days_used"] == "2024-06-21 2024-06-20 2024-06-17"
    assert found["days_used_kwh"] == "6.0 18.0 9.0"
    assert found["days_passed_over"] == (
        "2024-06-23:other_day_type 2024-06-22:other_day_type 2024-06-19:too_low 2024-06-18:too_high"
    )


def test_on_a_tie_the_later_day_ranks_higher():
    assert row("high1of3", lambda time: 0.1)["days_used"] == "2024-06-21"
    assert row("low1of3", lambda time: 0.1)["days_used"] == "2024-06-19"


def test_totals_that_differ_only_in_the_order_of_addition_tie():
    loads = {20: [0.1, 0.2, 0.3], 21: [0.3, 0.2, 0.1]}
    found = row(
        "high1of2",
        lambda t: loads[t.day][t.hour] if t.day in loads and t.hour < 3 else 0,
        checks=False,
    )
    assert found["days_used"] == "2024-06-21"


def test_ranking_on_event_hours():
    def load(time):
        return {(20, 18): 5, (21, 3): 9}.get((time.day, time.hour), 1)

    assert row("high1of2", load, checks=False)["baseline_kwh"] == 3
    assert row("high1of2", load, rank_on="event", checks=False)["baseline_kwh"] == 7


def test_weekends_have_their_own_rule():
    load = by_day_of_month({15: 4, 16: 8, 22: 2})
    assert row("high5of10/high2of3", load, evenings("2024-06-23"))["baseline_kwh"] == 3 * 6


def test_event_days_holidays_outages_and_gaps_are_passed_over():
    found = row(
        "high1of1",
        lambda time: None if (time.day, time.hour) == (18, 2) else time.day,
        evenings("2024-06-21", "2024-06-24"),
        holidays=pl.DataFrame({"date": ["2024-06-20"]}),
        outages=events(("2024-06-19 03:10", "2024-06-19 03:25")),
    )
    assert found["baseline_kwh"] == 3 * 17
    assert found["days_passed_over"].split()[2:] == [
        "2024-06-21:event",
        "2024-06-20:holiday",
        "2024-06-19:outage",
        "2024-06-18:missing_reading",
    ]


def test_there_is_no_look_back_limit_unless_one_is_given():
    def load(time):
        return 4 if time.month == 1 else 1 if (time.month, time.day) == (6, 24) else None

    span = {"first": "2024-01-01", "days": 180}
    assert row("high5of5", load, **span)["baseline_kwh"] == 12
    assert row("high5of5", load, lookback_days=60, **span)["status"] == "too_few_days"


def test_a_meter_that_joined_late_keeps_its_row_with_no_baseline():
    found = row("high5of10", lambda time: 1 if time.day >= 20 else None)
    assert (found["status"], found["baseline_kwh"], found["amount"]) == ("too_few_days", None, None)
    assert found["days_passed_over"].endswith("2024-06-20:too_few_others")


def test_a_baseline_is_known_before_the_event_has_readings():
    found = row("high2of5", by_day_of_month(WEEK), days=22)
    assert (found["baseline_kwh"], found["status"]) == (22.5, "missing_reading")


def test_an_event_across_midnight_takes_each_day_by_its_own_type():
    meters = readings(by_day_of_month({20: 5, 16: 7}), "2024-06-01", 30)
    friday_night = events(("2024-06-21 22:00", "2024-06-22 01:00"))
    assert baselines("high1of1", meters, friday_night) == [5, 5, 7]


@pytest.mark.parametrize(
    ("first", "day", "hours"),
    [("2024-03-10", "2024-03-31", [0, 2, 3]), ("2024-10-06", "2024-10-27", [0, 1, 1, 2, 3])],
)
def test_a_clock_change_day_takes_each_clock_hour(first, day, hours):
    meters = readings(lambda time: time.hour, first, 25, tz="Europe/London")
    night = events((f"{day} 00:00", f"{day} 04:00"))
    assert baselines("high2of2", meters, night, "Europe/London") == hours


def test_a_clock_change_day_is_no_candidate():
    span = {"first": "2024-03-20", "days": 20, "tz": "Europe/London"}
    found = row("high1of1", lambda time: 1, evenings("2024-04-06"), **span)
    assert found["days_used"] == "2024-03-30"
    assert "2024-03-31:clock_change" in found["days_passed_over"]


def test_another_meters_event_leaves_a_day_usable():
    meters = pl.concat(readings(lambda t: t.day, "2024-06-01", 30, meter=m) for m in "ab")
    when = evenings("2024-06-21", "2024-06-24", meter_id=["a", None])
    table = shedline.settle(meters, events=when, tz="UTC", method="high1of1", rate=1)["events"]
    assert table.select("meter_id", "days_used").rows() == [
        ("a", "2024-06-20"),
        ("a", "2024-06-20"),
        ("b", "2024-06-21"),
    ]


def test_moving_average_worked_by_hand():
    load = by_day_of_month({17: 2, 18: 4, 19: 5, 20: 8, 21: 2})
    found = row("ema:start_days=2:decay=0.5", load, first="2024-06-17", days=10)
    # The mean of 2 and 4 is 3, which moves half way to 5, 8 and 2 in turn: 4, 6, 4.
    assert found["baseline_kwh"] == 3 * 4
    assert found["day_weights"] == "0.5 0.25 0.125 0.0625 0.0625"


def test_moving_average_needs_its_first_five_days():
    assert row("ema", lambda time: 1, first="2024-06-18")["status"] == "too_few_days"
    assert row("ema", lambda time: 1, first="2024-06-17")["status"] == "ok"
