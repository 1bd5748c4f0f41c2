"""Elexon's BL01, section by section, on half-hourly readings."""

from datetime import date

import polars as pl
import pytest

import shedline
from shedline.domain.holidays import holiday_dates
from tests.support.ages import WEDNESDAY, by_age, mean_age, settled
from tests.support.homes import events, readings
from tests.support.shared_data import SHARED, needs_shared

EXAMPLES = SHARED / "rules/examples"
CHANGES = {"long": ("2024-10-05", "2024-10-27"), "short": ("2024-03-09", "2024-03-31")}


def settle(load, first, days, *spans, **options):
    meters = readings(load, first, days, tz="Europe/London", minutes=30)
    given = {"events": events(*spans), "tz": "Europe/London", "rate": 1, **options}
    return shedline.settle(meters, method="elexon-bl01", **given)


def period(time):
    return 2 * time.hour + time.minute // 30 + 1


def history_periods(kind, start="00:00", end="23:30"):
    first, day = CHANGES[kind]
    result = settle(period, first, 24, (f"{day} {start}", f"{day} {end}"), adjust="none")
    return result["intervals"]["baseline_kwh"].to_list()


def test_clock_change_days_map_as_in_section_3_4_2():
    assert history_periods("long") == [1, 2, 1, 2, *range(3, 48)]
    assert history_periods("short") == [1, 2, *range(5, 48)]


def test_each_pass_through_the_repeated_hour_is_mapped_on_its_own():
    assert history_periods("long", "01:00+01:00", "01:00+00:00") == [1, 2]
    assert history_periods("long", "01:00+00:00", "02:00+00:00") == [3, 4]
    assert history_periods("long", "01:30+01:00", "01:00+00:00") == [2]


@pytest.mark.parametrize(("oldest", "status"), [(60, "ok"), (61, "insufficient_data")])
def test_the_look_back_ends_at_sixty_days(oldest, status):
    def load(age, hour):
        return 1 if age in (0, 3, 4, 5, 6, oldest) else None

    row = settled("elexon-bl01", load, day=date(2024, 8, 12))
    assert row["status"] == status


def test_too_few_days_give_metered_use_and_no_reduction():
    row = settled("elexon-bl01", history=6)
    assert (row["status"], row["remarks"]) == ("insufficient_data", "baseline_as_metered")
    assert row["baseline_kwh"] == row["actual_kwh"] == 300
    assert mean_age(settled("elexon-bl01+none", by_age, day=WEDNESDAY, history=7)) == pytest.approx(
        (1 + 2 + 5 + 6 + 7) / 5
    )


def usual_but(changes):
    """Weekends use 3 and working days 1, but for the changes to (day of July, hour)."""
    return lambda time: changes.get((time.day, time.hour), 3 if time.weekday() > 4 else 1)


def test_every_dispatch_of_a_day_takes_the_first_ones_adjustment():
    load = usual_but({(30, 8): 2, (30, 9): 3, (30, 10): 4, (30, 11): 50, (30, 14): 50})
    spans = [(f"2024-07-30 {hour}:00", f"2024-07-30 {hour}:30") for hour in (12, 17, 21)]
    rows = settle(load, "2024-07-08", 24, *spans)["events"]
    assert rows["baseline_kwh"].to_list() == [3, 3, 3]
    assert rows["remarks"].to_list() == [None, "adjustment_reused", "adjustment_reused"]


def test_an_early_window_uses_the_day_befores_own_baseline():
    load = usual_but({(28, 22): 6, (28, 23): 6, (29, 0): 1})
    row = settle(load, "2024-07-08", 24, ("2024-07-29 02:00", "2024-07-29 02:30"))["events"]
    assert row["adjustment"][0] == (3 + 3 + 0) / 3


def test_the_adjustment_is_zero_if_the_day_before_has_no_baseline():
    load = usual_but({(29, 0): 7})
    row = settle(load, "2024-07-22", 9, ("2024-07-29 02:00", "2024-07-29 02:30"))["events"]
    assert row.select("baseline_kwh", "adjustment").row(0) == (1, 0)
    assert "unadjusted_no_window" in row["remarks"][0]


def test_midnight_starts_a_new_adjustment_from_all_six_periods():
    load = usual_but({(29, 18): 7, (29, 22): -2, (30, 14): 50})
    night, later = (
        ("2024-07-29 22:00", "2024-07-30 01:00"),
        ("2024-07-30 17:00", "2024-07-30 17:30"),
    )
    result = settle(load, "2024-07-08", 24, night, later, intervals=True)
    # 18:00-21:00 gives +2. Then 20:00-23:00 gives -1, although its last hour is in the event.
    assert result["intervals"]["baseline_kwh"].to_list() == [3, 3, 3, 3, 0, 0, 0]
    assert result["events"]["adjustment"].to_list() == [(4 * 2 - 2 * 1) / 6, -1]
    assert result["events"]["remarks"].to_list() == ["adjusted_each_day", "adjustment_reused"]


def test_each_meter_has_its_own_first_dispatch():
    load = usual_but({(30, 8): 4, (30, 14): 7})
    meters = pl.concat(readings(load, "2024-07-08", 24, meter=meter) for meter in "ab")
    spans = [(f"2024-07-30 {hour}:00", f"2024-07-30 {hour + 1}:00") for hour in (12, 17)]
    when = events(*spans, meter_id=["a", None])
    terms = {"tz": "UTC", "method": "elexon-bl01", "rate": 1, "checks": False}
    rows = shedline.settle(meters, events=when, **terms)["events"]
    assert rows.select("meter_id", "adjustment").rows() == [("a", 1), ("a", 1), ("b", 2)]


@needs_shared
@pytest.mark.parametrize("kind", CHANGES)
def test_the_clock_change_example(kind):
    first, day = CHANGES[kind]
    whole = (f"{day} 00:00", f"{date.fromordinal(date.fromisoformat(day).toordinal() + 1)} 00:00")
    found = settle(period, first, 24, whole, adjust="none")["intervals"]["baseline_kwh"]
    expected = pl.read_csv(EXAMPLES / "bl01-clock-change.csv").filter(day_kind=kind)
    assert found.to_list() == expected["expected_history_period"].to_list()


@needs_shared
def test_the_non_working_day_example():
    days = {day: kwh for day, *kwh in pl.read_csv(EXAMPLES / "bl01-non-working.csv").iter_rows()}

    def load(time):
        at_five, imported, exported = days.get(str(time.date()), (1, 1, 0))
        return at_five if period(time) == 35 else imported - exported

    span = ("2024-01-21 17:00", "2024-01-21 17:30")
    row = settle(load, "2024-01-02", 21, span, adjust="none")["events"]
    assert row.select("baseline_kwh", "days_used").row(0) == (1.5, "2024-01-14 2024-01-13")


@needs_shared
def test_the_nerc_holidays_example():
    for _, year, expected in pl.read_csv(EXAMPLES / "nerc-holidays.csv").iter_rows():
        assert date.fromisoformat(expected) in holiday_dates("NERC", [year])
