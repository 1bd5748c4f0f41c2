"""The built-in methods on plain arrays, through public names alone."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest

import shedline
from shedline import History, InputError, Status, Target, XofY

# Ninety days of hours in London, through the clocks going back on 27 October.
START, HOURS, METERS = datetime(2024, 9, 1, 23, tzinfo=UTC), 90 * 24 + 1, 16
RANDOM = np.random.default_rng(0)
CELSIUS = 10 + 5 * np.sin(np.arange(HOURS) / 70)
# The weather reader carries its first temperature back an hour, so its table starts an hour late.
CELSIUS[0] = CELSIUS[1]
KWH = (RANDOM.gamma(4, 0.1, (METERS, HOURS)) + (20 - CELSIUS) / 30).round(3)
KWH[1, -200:-190] = KWH[2, :-130] = np.nan
IDS = [f"m{row:02d}" for row in range(METERS)]
CALLED, EVENT_DAYS = IDS[:4], [date(2024, 11, 20), date(2024, 11, 27)]
WEEK = np.arange(7.0)[None, :, None] * np.ones((1, 7, 24))


@pytest.fixture(scope="module")
def history():
    in_event = np.zeros((METERS, 90), dtype=bool)
    in_event[:4, [(day - date(2024, 9, 2)).days for day in EVENT_DAYS]] = True
    return History.from_arrays(
        KWH,
        start="2024-09-02",
        step_minutes=60,
        tz="Europe/London",
        meter_ids=IDS,
        holidays=["2024-11-25"],
        event_days=in_event,
        temperature_c=CELSIUS,
    )


@pytest.fixture(scope="module")
def study():
    stamps = pl.Series([START + timedelta(hours=hour) for hour in range(HOURS)])
    meters = pl.concat(
        pl.DataFrame({"meter_id": name, "timestamp": stamps, "kwh": row}, nan_to_null=True)
        for name, row in zip(IDS, KWH, strict=True)
    )
    events = [
        {"event_id": str(day), "start": f"{day} 17:00", "end": f"{day} 20:00", "meter_id": name}
        for day in EVENT_DAYS
        for name in CALLED
    ]
    middles = stamps + timedelta(minutes=30)
    return {
        "meters": meters.drop_nulls(),
        "events": pl.DataFrame(events),
        "weather": pl.DataFrame({"timestamp": middles, "temperature_c": CELSIUS})[1:],
        "holidays": pl.DataFrame({"date": ["2024-11-25"]}),
        "tz": "Europe/London",
    }


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("high5of10", XofY(5, 10)),
        ("mid4of6/low2of3", XofY(4, 6, keep="mid", non_working=XofY(2, 3, keep="low"))),
        ("low4of5:rank_on=event", XofY(4, 5, keep="low", rank_on="event")),
        ("ema:decay=0.8", shedline.MovingAverage(decay=0.8)),
        ("ridge", shedline.Ridge()),
        ("towt", shedline.TimeOfWeek()),
        ("gbm", shedline.BoostedTrees()),
        ("gp", shedline.GaussianProcess()),
        ("control", shedline.ControlGroup()),
        ("ensemble", shedline.Ensemble()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_arrays_give_the_baselines_of_the_command(name, method, history, study):
    table = shedline.baseline(**study, method=name)["intervals"].filter(event_id="2024-11-27")
    expected = table.sort("meter_id", "timestamp")["baseline_kwh"].to_numpy().reshape(4, 3)
    found = shedline.estimate(method, history, Target.on(history, "2024-11-27", "17:00-20:00"))
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found.kwh[:4], expected, atol=1e-8)
    assert ((found.status == Status.OK) == np.isfinite(found.kwh[:, 0])).all()


def test_an_object_settles_as_its_name_does(study):
    method = XofY(4, 5, keep="low", rank_on="event", non_working=XofY(2, 3, rank_on="event"))
    by_object, by_name = (shedline.settle(**study, method=m, rate=1) for m in (method, method.name))
    assert by_object.summary == by_name.summary
    assert by_object["events"].equals(by_name["events"])


def test_whole_days_and_a_target_after_them():
    # Monday to Sunday use 0 to 6 kWh an hour. Without Friday, the best two of three are 2 and 3.
    history = History.from_arrays(WEEK, start=date(2024, 1, 1), event_days=["2024-01-05"])
    target = Target.on(history, date(2024, 1, 10), "17:00-19:00", explain=True)
    found = shedline.estimate(XofY(2, 3), history, target)
    assert found.kwh.tolist() == [[2.5, 2.5]]
    assert shedline.DayUse.EVENT in found.days.use[0]
    assert history.flags[0, 5] == shedline.DayFlag.EVENT
    assert shedline.estimate(XofY(5, 10), history, target).status[0] == Status.TOO_FEW_DAYS


def test_one_meter_may_start_within_a_day():
    history = History.from_arrays([1, 2, 3], start="2024-01-01 12:00", step_minutes=720)
    np.testing.assert_array_equal(history.kwh, [[[np.nan, np.nan], [np.nan, 1], [2, 3]]])


def test_a_repeated_hour_is_estimated_twice(history):
    assert Target.on(history, "2024-10-27", "00:00-03:00").slots.tolist() == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kwh": np.ones((1, 1, 1, 1))}, r"kwh: its shape is \(1, 1, 1, 1\)"),
        ({"kwh": [[1, 2], [3]]}, "kwh: this is not an array of numbers"),
        ({"kwh": np.ones((2, 3, 7))}, "kwh: 7 slots do not make a day"),
        ({"kwh": [np.inf]}, "infinite"),
        ({"kwh": [1, 2]}, "step_minutes: None is not"),
        ({"step_minutes": 30}, "24 slots of 30 minutes"),
        ({"start": "soon"}, "start: 'soon' is not a date"),
        ({"start": "2024-01-01 06:00"}, "Start at midnight"),
        ({"start": datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1)))}, "Give `tz`"),
        ({"tz": "London"}, "^tz: unknown time zone"),
        ({"meter_ids": ["a", "b"]}, "meter_ids: .* for 1 meters"),
        ({"event_days": [True, False]}, r"booleans of shape \(7,\) or \(1, 7\)"),
        ({"temperature_c": np.ones((6, 24))}, r"temperature_c: its shape is \(6, 24\)"),
    ],
)
def test_wrong_arrays_are_named(given, message):
    with pytest.raises(InputError, match=message):
        History.from_arrays(**{"kwh": WEEK, "start": "2024-01-01", **given})


def test_wrong_targets_and_methods_are_named():
    history = History.from_arrays(WEEK, start="2024-01-01")
    target = Target.on(history, "2024-01-08")
    for call, message in [
        (lambda: Target.on(history, "2023-12-01"), "Give a day from 2024-01-01"),
        (lambda: Target.on(history, "2024-01-08", "22:00-02:00"), "crosses midnight"),
        (lambda: Target.on(history, "2024-01-08", "17:30-19:00"), "cuts an interval"),
        (lambda: Target.on(history, "2024-01-08", level=95), "level: 95"),
        (lambda: XofY(5, 3), "cannot keep 5 days out of 3"),
        (lambda: shedline.estimate("ema", history, target), "Pass an object"),
        (lambda: shedline.estimate(shedline.MovingAverage(decay=2), history, target), "decay"),
        (lambda: shedline.estimate(shedline.ControlGroup(), history, target), "event_days"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_target_belongs_to_its_history():
    one, other = (
        shedline.History.from_arrays(np.ones((1, 30, 24)), start=day)
        for day in ("2025-03-03", "2025-03-10")
    )
    target = shedline.Target.on(one, "2025-03-28", "17:00-20:00")
    with pytest.raises(shedline.InputError, match="days and intervals of this history"):
        shedline.estimate(shedline.XofY(2, 3), other, target)
    with pytest.raises(shedline.InputError, match="not a History"):
        shedline.estimate(shedline.XofY(2, 3), np.ones((1, 720)), target)
