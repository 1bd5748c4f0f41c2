from datetime import date

import numpy as np
import pytest

from shedline.baselines.learned.drivers import TEMPERATURE, USUAL_USE
from shedline.baselines.learned.time_of_week import FEW_WEEKDAYS, TimeOfWeek
from tests.support.histories import ask, history_of, noisy


def test_it_matches_least_squares_with_a_column_for_each_hour_of_the_week():
    kwh, temperature = noisy(1, 70)
    kwh[0, [20, 58], 5] = np.nan
    days = [day for day in range(9, 65) if day not in (20, 58)]
    edges = np.linspace(temperature[days].min(), temperature[days].max(), 7)

    def row(day, hour):
        t = temperature[day, hour]
        zones = [min(max(t - edges[j], 0), edges[1] - edges[0]) for j in range(1, 5)]
        week = np.arange(168) == day % 7 * 24 + hour
        return [*week, min(t, edges[1]), *zones, max(t - edges[5], 0)]

    x = [row(day, hour) for day in days for hour in range(24)]
    penalty = np.sqrt(30) * np.eye(174)[168:]
    fit = np.linalg.lstsq(np.vstack([x, penalty]), np.append(kwh[0, days], np.zeros(6)))[0]
    estimate = ask(TimeOfWeek(paper=True), history_of(kwh, temperature), 65)
    assert estimate.kwh[0] == pytest.approx([row(65, hour) @ fit for hour in (17, 18, 19)])


def test_a_day_hotter_than_any_before_continues_the_last_slope():
    temperature = np.repeat(np.resize([20.0, 22, 24, 26, 28], (60, 1)), 24, axis=1)
    temperature[57] = 35
    history = history_of([0.1 * temperature], temperature)
    estimate = ask(TimeOfWeek(zones=2, penalty=1e-6, paper=True), history, 57, explain=True)
    assert estimate.kwh[0] == pytest.approx([3.5] * 3)
    usual = 0.3 * temperature[1:57:7, 0].mean()
    assert estimate.drivers[USUAL_USE] == pytest.approx(usual)
    assert estimate.drivers[TEMPERATURE] == pytest.approx(10.5 - usual)


def by_weekday(days=40):
    return np.broadcast_to((np.arange(days) % 7)[None, :, None], (1, days, 24))


def test_a_holiday_counts_as_a_sunday():
    history = history_of(by_weekday(), holidays=[date(2024, 1, 31)])
    assert ask(TimeOfWeek(), history, 30).kwh[0] == pytest.approx([6] * 3)
    assert ask(TimeOfWeek(), history, 37).kwh[0] == pytest.approx([2] * 3)


def test_like_days_stand_in_when_every_monday_had_an_event():
    history = history_of(by_weekday(), events=np.arange(40)[None] % 7 == 0)
    estimate = ask(TimeOfWeek(), history, 35)
    assert estimate.kwh[0] == pytest.approx([(1 + 2 + 3 + 4) / 4] * 3)
    assert estimate.remarks[FEW_WEEKDAYS].all()
