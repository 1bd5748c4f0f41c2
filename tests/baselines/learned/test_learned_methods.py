"""What `ridge`, `towt`, `gbm` and `gp` have in common."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from shedline.baselines.learned import recent_days
from shedline.baselines.learned.recent_days import NO_TEMPERATURE, NO_WEATHER
from shedline.baselines.method_names import choose_scheme
from shedline.baselines.status import Status
from tests.support.histories import MONDAY, ask, history_of, noisy


@pytest.fixture(params=["ridge", "towt", "gbm", "gp"])
def method(request):
    return choose_scheme(request.param).method


@pytest.fixture(params=["towt", "gbm", "gp"])
def weather_method(request):
    return choose_scheme(request.param).method


def test_neither_other_meters_nor_other_questions_change_a_bit(method, monkeypatch):
    kwh, temperature = noisy(4, 120)
    kwh[0, :20] = kwh[2, 30, 4] = np.nan
    alone = ask(method, history_of(kwh[2:3], temperature), 40)
    monkeypatch.setattr(recent_days, "_READINGS_PER_BLOCK", 2 * 56 * 24)
    history = history_of(kwh, temperature)
    for day in (40, 119, 41, 3):
        ask(method, history, day)
    assert (ask(method, history, 40, range(24)).kwh[2, 17:20] == alone.kwh[0]).all()


def test_where_the_calendar_starts_changes_nothing(method):
    kwh, temperature = noisy(2, 60)
    kwh[:, :10] = np.nan
    temperature[30:33] = np.nan
    later = history_of(kwh[:, 10:], temperature[10:], first=MONDAY + timedelta(10))
    expected = ask(method, history_of(kwh, temperature), 45).kwh
    assert ask(method, later, 35).kwh == pytest.approx(expected, abs=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("slots", [24, 96, 288])
def test_odd_meters(method, slots):
    kwh, temperature = noisy(1, 40, slots)
    home = kwh[0]
    late = np.where(np.arange(40)[:, None] < 35, np.nan, home)
    meters = [home, 1e6 * home, home - 5, 0 * home, 0 * home + 0.7, late, np.nan * home]
    estimate = ask(method, history_of(meters, temperature), 37, explain=True)
    assert estimate.status.tolist() == [Status.OK] * 5 + [Status.TOO_FEW_DAYS] * 2
    usual = estimate.kwh[0]
    expected = np.array([1e6 * usual, usual - 5, [0] * 3, [0.7] * 3, *[[np.nan] * 3] * 2])
    assert estimate.kwh[1:] == pytest.approx(expected, rel=1e-6, nan_ok=True)
    total = sum(estimate.drivers.values())
    assert total == pytest.approx(estimate.kwh.sum(axis=1), nan_ok=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("day", [0, 1])
def test_no_history_is_a_status(method, day):
    estimate = ask(method, history_of(*noisy(2, 9), first=MONDAY + timedelta(3)), day)
    assert (estimate.status == Status.TOO_FEW_DAYS).all()
    assert np.isnan(estimate.kwh).all()


def test_without_weather_it_works_and_says_so(weather_method):
    kwh, temperature = noisy(2, 40)
    absent = ask(weather_method, history_of(kwh), 37)
    temperature[:37] = np.nan
    too_late = ask(weather_method, history_of(kwh, temperature), 37)
    assert absent.remarks[NO_WEATHER].all()
    assert too_late.remarks[NO_TEMPERATURE].all()
    assert too_late.kwh == pytest.approx(absent.kwh)


def test_a_missing_temperature_is_taken_as_usual_at_that_station_only(weather_method):
    kwh, temperature = noisy(1, 40)
    gap = temperature.copy()
    gap[35, 18], temperature[35, 18] = np.nan, temperature[:35, 18].mean()
    stations = {"temperature_c": np.stack([gap, temperature]), "station": np.arange(2)}
    estimate = ask(weather_method, replace(history_of([kwh[0], kwh[0]]), **stations), 35)
    assert estimate.remarks[NO_TEMPERATURE].tolist() == [True, False]
    assert estimate.kwh[0] == pytest.approx(estimate.kwh[1])
