"""The fit through the days gives the same forecasts however it is cut up."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np

from shedline.baselines.learned.ensemble.method import Ensemble
from shedline.baselines.method import Target
from shedline.baselines.pipeline.panel import Conditions, Panel
from shedline.domain.readings import Batch
from shedline.domain.schedule import Schedule
from shedline.domain.weather import GridWeather
from shedline.generated import GeneratedSeason

SLOTS = np.arange(24)


def history_of(season, kwh):
    schedule = Schedule.place([], season.calendar)
    weather = GridWeather(("here",), season.temperature_c[None], {})
    batch = Batch(tuple(map(str, range(len(kwh)))), season.calendar, kwh)
    return Panel.of(batch, Conditions(schedule=schedule, masked=schedule, weather=weather)).history


def forecasts(method, history, days):
    history = replace(history, memo={})
    targets = [Target(day=d, slots=SLOTS, in_event=SLOTS >= 0, event_slots=SLOTS) for d in days]
    return {t.day: method.estimate(history.before(t.day), t).kwh for t in targets}


def test_a_day_is_the_same_whether_or_not_later_days_were_asked_for_first():
    # Over a year, so that last year's features take part.
    season = GeneratedSeason.of(date(2023, 1, 4), 385)
    kwh = season.homes(2)
    kwh[np.random.default_rng(0).random(kwh.shape) < 0.02] = np.nan
    history, days = history_of(season, kwh), range(360, 385)
    learned = Ensemble().learn(history, [])
    backwards = forecasts(pickle.loads(pickle.dumps(learned)), history, days[::-1])
    np.testing.assert_equal(forecasts(learned, history, days), backwards)
    assert np.isfinite(backwards[384]).all()


def test_the_pool_teaches_a_day_nothing_from_that_day_on():
    season = GeneratedSeason.of(date(2024, 1, 1), 40)
    history = history_of(season, season.homes(4))
    whole = Ensemble().learn(history, [])
    for day in (29, 31):  # a Monday, when weights are refitted, and a Wednesday
        so_far = Ensemble().learn(history.before(day), [])
        np.testing.assert_equal(forecasts(so_far, history, [day]), forecasts(whole, history, [day]))
