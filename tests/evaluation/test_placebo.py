from datetime import date

import numpy as np
import polars as pl
import pytest

from shedline import InputError
from shedline.api.steps.placebo import Placebos
from shedline.api.steps.settings import resolve
from shedline.evaluation.placebo import ClockWindow
from shedline.options.compare import COMPARE, CompareOptions
from shedline.storage.draft import drafting
from tests.support.homes import evenings, readings

PEAKS = {date(2024, 7, 20): 9, date(2024, 8, 2): 7, date(2024, 8, 3): 8}
METERS = readings(lambda t: PEAKS.get(t.date(), 1) if t.hour == 18 else 1, "2024-06-01", 92)
WEATHER = METERS.select("timestamp", temperature_c=10 + pl.col("kwh"))


def drawn(repeat=0, **options):
    settings = resolve(CompareOptions, {"meters": METERS, "tz": "UTC", **options})
    with drafting(COMPARE, settings) as draft:
        return Placebos.open(settings, draft).draw(repeat)


def dates(**options):
    return [event.start.date() for event in drawn(**options).conditions.schedule.events]


@pytest.mark.parametrize(
    ("text", "window"),
    [
        ("17:00-20:00", (1020, 180)),
        ("7-9:30", (420, 150)),
        ("23:00-02:00", (1380, 180)),
        ("0-24", (0, 1440)),
    ],
)
def test_windows(text, window):
    assert ClockWindow.parse(text) == window


def test_random_days_are_one_a_week_and_follow_the_seed():
    days = dates()
    assert len({day.isocalendar().week for day in days}) == len(days) == 9
    assert days == dates() != dates(seed=1) != dates(repeat=1)


def test_more_events_than_weeks_share_weeks():
    assert len(set(dates(event_count=20))) == 20


@pytest.mark.parametrize("days", ["hottest", "highest-load"])
def test_peak_days_avoid_real_events(days):
    options = {"days": days, "event_count": 2, "weather": WEATHER}
    assert dates(**options) == [date(2024, 7, 20), date(2024, 8, 3)]
    assert dates(**options, events=evenings("2024-07-20")) == [date(2024, 8, 2), date(2024, 8, 3)]


def backtest_days(**options):
    settings = resolve(CompareOptions, {"meters": METERS, "tz": "UTC", **options})
    with drafting(COMPARE, settings) as draft:
        studies = Placebos.open(settings, draft).for_backtest()
    return {days: study.conditions.schedule.events for days, study in studies.items()}


@pytest.mark.parametrize("sign", [1, -1])
def test_peak_days_are_the_extremes_that_load_follows_and_not_its_chance_highs(sign):
    chance = pl.col("timestamp").dt.date() == date(2024, 8, 15)
    found = backtest_days(
        meters=METERS.with_columns(kwh=pl.when(chance).then(5).otherwise("kwh")),
        weather=WEATHER.with_columns(pl.col("temperature_c") * sign),
        event_count=3,
    )
    assert list(found) == ["peak", "ordinary"]
    assert {event.start.date() for event in found["peak"]} == set(PEAKS)


def test_days_like_real_events_have_their_weather_and_their_hours():
    real = pl.DataFrame({"start": ["2024-07-20 18:00"], "end": ["2024-07-20 19:00"]})
    found = backtest_days(real_events=real, weather=WEATHER, event_count=2)
    assert list(found) == ["like-events", "ordinary", "peak"]
    spans = [(f"{e.start:%m-%d %H}", e.end.hour) for e in found["like-events"]]
    assert spans == [("08-02 18", 19), ("08-03 18", 19)]


def test_without_weather_like_days_go_by_the_load_outside_the_events():
    busy = {date(2024, 7, 17), date(2024, 8, 14)}
    meters = readings(lambda t: 2 if t.date() in busy and t.hour < 12 else 1, "2024-06-01", 92)
    found = backtest_days(meters=meters, real_events=evenings("2024-07-17"), event_count=1)
    assert found["like-events"][0].start.date() == date(2024, 8, 14)


def test_events_that_are_still_to_come_leave_peak_days_to_rank_on():
    assert next(iter(backtest_days(real_events=evenings("2024-09-20")))) == "peak"


def test_with_a_placebo_on_all_days_only_real_events_are_masked():
    conditions = drawn(days="all", real_events=evenings("2024-07-20")).conditions
    assert set(np.diff(conditions.schedule.days)) == {1, 2}
    assert len(conditions.masked) == 1


def test_a_placebo_on_a_real_event_is_warned_of():
    study = drawn(events=evenings("2024-07-20"), real_events=evenings("2024-07-20"))
    assert "placebo_on_real_event" in [note.name for note in study.notes]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "evening"}, "Write it as 17:00-20:00"),
        ({"window": "25-26"}, "not a span of hours"),
        ({"window": "17:30-20:00"}, "not on a boundary"),
        ({"days": "like-events"}, "Give --real-events"),
        ({"days": "coldest"}, "Give --weather"),
        ({"meters": METERS[:24]}, "no day on which to draw"),
        (
            {
                "days": "all",
                "events": evenings("2024-07-20"),
                "real_events": evenings("2024-07-21"),
            },
            "both given",
        ),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        drawn(**options)
