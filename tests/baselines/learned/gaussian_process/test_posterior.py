"""The fast solve against eqs. 1 and 2, written out with dense matrices."""

from datetime import date

import numpy as np
import pytest

from shedline.baselines.learned.gaussian_process import kronecker
from shedline.baselines.learned.gaussian_process.kernels import (
    USUAL_KERNELS,
    WithinDayType,
    temperature_zones,
)
from shedline.baselines.learned.gaussian_process.noise import standardised
from shedline.baselines.learned.gaussian_process.posterior import PROFILE_VARIANCE, condition
from shedline.baselines.learned.gaussian_process.selection import Selection
from shedline.baselines.learned.recent_days import RecentDays
from tests.support.histories import history_of, interpreted, noisy

WEIGHTS, NOISE = [0.2, 0.07, 0.2, 0.03, 0.04, 0.05, 0.03, 0.04], 0.35
SELECTION = Selection(np.array([USUAL_KERNELS]), np.array([WEIGHTS]), np.array([NOISE]))


def problem(days, slots):
    kwh, temperature = noisy(1, days + 1, slots)
    kwh[0, [2, days - 2], 1] = np.nan
    history = history_of(kwh, temperature, holidays=[date(2024, 1, 4)])
    (recent,) = RecentDays.in_blocks(history.before(days), days)
    return recent, standardised(recent).load, temperature_zones(recent.temperature_c())


def dense(recent, load, zones, slope_sd, *, wrapped):
    slots = load.shape[2]
    days = [*np.flatnonzero(recent.usable[0]), recent.days]
    day, slot = np.repeat(days, slots), np.tile(np.arange(slots), len(days))
    apart, turn = np.subtract.outer(day, day), np.subtract.outer(slot, slot) / slots
    like = np.equal.outer(recent.working[day], recent.working[day])
    covariance = NOISE * np.eye(len(day)) + PROFILE_VARIANCE * (turn == 0)
    for weight, kernel in zip(WEIGHTS, USUAL_KERNELS, strict=True):
        near = np.abs(turn)
        ways = [(near, 1 - near), (-near, 1 - near), (near - 1, near), (1 - near, near)]
        ways = ways if wrapped else [(turn, 2)]
        block = sum(share / 2 * kernel(24 * np.abs(apart + way)) for way, share in ways)
        covariance += weight * block * (like if isinstance(kernel, WithinDayType) else 1)
    x = zones[0][:, days] - zones[0][:, days[:-1]].mean(axis=1, keepdims=True)
    covariance += slope_sd**2 * x.reshape(6, -1).T @ x.reshape(6, -1)
    seen, unseen = slice(None, -slots), slice(-slots, None)
    gain = np.linalg.solve(covariance[seen, seen], covariance[seen, unseen]).T
    left = covariance[unseen, unseen] - gain @ covariance[seen, unseen]
    return gain @ load[0, days[:-1]].ravel(), left


@pytest.mark.parametrize(
    ("compiled", "slots", "slope_sd"), [(True, 24, 0.1), (True, 48, 0.03), (False, 24, 0.0)]
)
def test_it_equals_a_dense_solve(monkeypatch, compiled, slots, slope_sd):
    if not compiled:
        interpreted(monkeypatch, kronecker)
        monkeypatch.setattr(f"{condition.__module__}.innovate", kronecker.innovate)
    inputs = problem(14, slots)
    posterior, _ = condition(*inputs, SELECTION, (slope_sd,))
    mean, covariance = dense(*inputs, slope_sd, wrapped=True)
    assert posterior.mean[0] == pytest.approx(mean, abs=1e-10)
    assert np.abs(posterior.covariance(np.arange(slots))[0] - covariance).max() < 1e-10


def test_wrapping_kernels_round_the_clock_changes_little():
    inputs, evening = problem(28, 24), np.arange(17, 20)
    posterior, _ = condition(*inputs, SELECTION, (0.03,))
    mean, covariance = dense(*inputs, 0.03, wrapped=False)
    assert posterior.mean[0, evening] == pytest.approx(mean[evening], abs=0.15)
    total = covariance[17:20, 17:20].sum()
    assert posterior.covariance(evening).sum() == pytest.approx(total, rel=0.05)


def test_cross_validation_keeps_temperature_for_the_homes_that_follow_it():
    _, temperature = noisy(1, 57)
    kwh = np.random.default_rng(1).standard_normal((40, 57, 24))
    kwh[:20] += 0.2 * np.abs(temperature - 15.5)
    (recent,) = RecentDays.in_blocks(history_of(kwh, temperature).before(56), 56)
    selection = Selection(*(np.repeat(part, 40, axis=0) for part in SELECTION))
    zones = temperature_zones(recent.temperature_c())
    kept = condition(recent, standardised(recent).load, zones, selection)[0].slope_sd > 0
    assert kept[:20].all()
    assert kept[20:].mean() < 0.5
