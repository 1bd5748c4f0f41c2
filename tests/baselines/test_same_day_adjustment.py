import polars as pl
import pytest

import shedline
from shedline.baselines.adjustment import Window
from shedline.domain.schedule import Span
from tests.support.homes import events, readings

EVENING = ("2024-06-24 17:00", "2024-06-24 20:00")


def rows(on_the_day, spans=(EVENING,), usual=2.0, **options):
    """A home that uses `usual` in every hour, except those of 24 June in `on_the_day`."""

    def load(time):
        return on_the_day.get(time.hour, usual) if time.day == 24 else usual

    meters = readings(load, "2024-06-01", 30)
    options = {"events": events(*spans), "tz": "UTC", "method": "high5of5", "rate": 1, **options}
    return shedline.settle(meters, checks=False, **options)["events"].rows(named=True)


HIGH, LOW = {13: 2, 14: 3, 15: 4, 16: 50}, {13: 1, 14: 1, 15: 1}


@pytest.mark.parametrize(
    ("day", "options", "adjustment", "kwh_per_hour"),
    [
        (HIGH, {"adjust": "additive"}, 1, 3),
        (HIGH, {"adjust": "ratio"}, 1.5, 3),
        (HIGH, {"adjust": "ratio", "adjust_cap": 0.2}, 1.2, 2.4),
        (HIGH, {"adjust": "additive", "adjust_cap": 0.2}, 0.4, 2.4),
        (HIGH, {"adjust": "ratio", "adjust_direction": "down"}, 1, 2),
        (HIGH, {"adjust": "additive", "adjust_hours": 1}, 2, 4),
        (HIGH, {"adjust": "additive", "adjust_hours": 2, "adjust_gap_hours": 0}, 25, 27),
        (HIGH, {"adjust": "additive", "adjust_hours": 0.25, "adjust_gap_hours": 0}, 48, 50),
        (LOW, {"adjust": "ratio"}, 0.5, 1),
        (LOW, {"adjust": "ratio", "adjust_cap": 0.4, "adjust_cap_down": 0.1}, 0.9, 1.8),
        (LOW, {"adjust": "additive", "adjust_direction": "up"}, 0, 2),
        (LOW, {"method": "high5of5+additive"}, -1, 1),
    ],
)
def test_worked_by_hand(day, options, adjustment, kwh_per_hour):
    (found,) = rows(day, **options)
    assert found["adjustment"] == pytest.approx(adjustment)
    assert found["baseline_kwh"] == pytest.approx(3 * kwh_per_hour)


@pytest.mark.parametrize(("usual", "window"), [(0.0, 1.0), (-1.0, -2.0), (1.0, -2.0)])
def test_a_meaningless_ratio_leaves_the_baseline_and_says_so(usual, window):
    (found,) = rows(dict.fromkeys(range(13, 16), window), usual=usual, adjust="ratio")
    assert (found["baseline_kwh"], found["remarks"]) == (3 * usual, "unadjusted_no_ratio")


def test_a_window_does_not_run_past_a_gap():
    (found,) = rows({12: 90, 14: None, 15: 5}, adjust="additive")
    assert (found["baseline_kwh"], found["remarks"]) == (6, "unadjusted_no_window")


def test_a_days_second_event_reuses_the_first_adjustment():
    noon = ("2024-06-24 12:00", "2024-06-24 15:00")
    day = {8: 3, 9: 3, 10: 3, 12: 0, 13: 0, 14: 0}
    first, second = rows(day, [noon, EVENING], adjust="additive")
    assert first["adjustment"] == second["adjustment"] == 1
    assert second["remarks"] == "adjustment_reused"


def test_a_window_reaches_into_the_day_before_and_leaves_out_its_event():
    earlier, early = (
        ("2024-06-24 22:00", "2024-06-24 23:00"),
        ("2024-06-25 01:00", "2024-06-25 02:00"),
    )
    found = rows({21: 4, 22: 0, 23: 6}, [earlier, early], adjust="additive")
    assert found[1]["adjustment"] == (2 + 4) / 2


@pytest.mark.parametrize(("window", "adjustment"), [(1.0, 0.4), (-5.0, -0.4), (-1.9, 0.1)])
def test_an_exporting_homes_additive_cap_is_a_share_of_its_size(window, adjustment):
    day = dict.fromkeys(range(13, 16), window)
    (found,) = rows(day, usual=-2.0, adjust="additive", adjust_cap=0.2)
    assert found["adjustment"] == pytest.approx(adjustment)
    assert found["baseline_kwh"] == pytest.approx(3 * (adjustment - 2))


def test_a_home_that_was_not_in_the_days_first_event_gets_its_own_adjustment():
    def load(time):
        return {8: 3, 9: 3, 10: 3, 13: 5, 14: 5, 15: 5}.get(time.hour, 2) if time.day == 24 else 2

    meters = pl.concat(readings(load, "2024-06-01", 30, meter=meter) for meter in "ab")
    noon = ("2024-06-24 12:00", "2024-06-24 13:00")
    called = events(noon, EVENING, EVENING, meter_id=["a", "a", "b"])
    result = shedline.settle(meters, events=called, tz="UTC", method="high5of5+additive", rate=2)
    assert result["events"].select("meter_id", "adjustment", "remarks").rows() == [
        ("a", 1, None),
        ("a", 1, "adjustment_reused"),
        ("b", 3, None),
    ]


@pytest.mark.parametrize(
    ("hours", "intervals"), [((-3.4, -0.4), [7, 8]), ((-3.6, -1.6), [7]), ((-1.4, -1.2), [8])]
)
def test_a_window_takes_the_intervals_inside_it_or_else_those_it_touches(hours, intervals):
    window = Window(from_hours=hours[0], to_hours=hours[1])
    assert window.intervals(Span(10, 13), 1.0).tolist() == intervals
