"""A home whose use tells each day's age, so that a baseline shows which days went into it."""

from datetime import date, timedelta

import polars as pl

import shedline
from tests.support.homes import evenings, readings

WEDNESDAY, SATURDAY, SUNDAY = date(2024, 7, 31), date(2024, 7, 27), date(2024, 7, 28)
"""Weekdays before the Wednesday are aged 1, 2, 5-9, 12-16, 19-23, 26-30, 33-37 and so on."""
BASE_KWH = 100


def by_age(age, hour):
    return BASE_KWH + age


def before(day, *ages):
    """The dates of these ages."""
    return [day - timedelta(days=age) for age in ages]


def highs(day, by_age, usual=20.0):
    """Hourly weather for 100 days, with each afternoon at `by_age[age]`; None leaves a day out."""

    def temperature(time):
        high = by_age.get((day - time.date()).days, usual)
        return high if high is None or 12 <= time.hour <= 16 else 10

    table = readings(temperature, str(*before(day, 100)), 103)
    return table.select("timestamp", temperature_c="kwh")


def settled(method, load=by_age, *, day=WEDNESDAY, history=70, earlier=(), minutes=60, **options):
    """The row of an event on `day` from 17:00 to 20:00, after others at the `earlier` ages.

    `load(age, hour)` gives each reading, from `history` days before. The loads are made to be
    worked by hand, and no home would have them, so they are not checked.
    """
    meters = readings(
        lambda time: load((day - time.date()).days, time.hour + time.minute / 60),
        str(*before(day, history)),
        history + 2,
        minutes=minutes,
    )
    given = {"events": evenings(*before(day, *earlier, 0)), "tz": "UTC", "rate": 1, **options}
    return shedline.settle(meters, method=method, checks=False, **given)["events"].row(
        -1, named=True
    )


def mean_age(row):
    """The mean age of the days behind a baseline of `by_age`, or None if there is none."""
    return None if row["baseline_kwh"] is None else row["baseline_kwh"] / 3 - BASE_KWH


def passed_over(row, day=WEDNESDAY):
    """Why each day of the event's own type was passed over, by its age."""
    entries = (entry.split(":") for entry in (row["days_passed_over"] or "").split())
    reasons = {(day - date.fromisoformat(passed)).days: reason for passed, reason in entries}
    return {age: reason for age, reason in reasons.items() if reason != "other_day_type"}


def dates(*days):
    """A table of holidays."""
    return pl.DataFrame({"date": [str(day) for day in days]})
