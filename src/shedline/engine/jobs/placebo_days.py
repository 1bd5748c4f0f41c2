"""Choosing the days of placebo events: random ones, or a fleet's peak days."""

from functools import partial
from typing import NamedTuple

import numpy as np

from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError
from shedline.domain.readings import Batch
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums
from shedline.domain.weather import GridWeather
from shedline.engine.fleet import Fleet
from shedline.evaluation.placebo import ClockWindow, random_days, top_days

_USUAL_COUNT = 52
# Five weekend days and ten weekdays fit in five weeks, so most methods have a baseline by then.
_WARM_UP_DAYS = 35


class PlaceboDays(NamedTuple):
    """The days on which `window` can hold a placebo event, given the `real` events."""

    fleet: Fleet
    weather: GridWeather | None
    real: Schedule
    window: ClockWindow

    def choose(self, kind: str, asked: int | None, random: np.random.Generator) -> Ints:
        """Days of a kind that ``--days`` names: as many as `asked`, or else one for each week."""
        calendar, eligible = self.fleet.calendar, self._eligible()
        weeks = len(np.unique(eligible - calendar.weekday[eligible]))
        count = asked or min(_USUAL_COUNT, weeks)
        if kind == "all":
            days = eligible[-(asked or len(eligible)) :]
        elif kind == "random":
            days = random_days(calendar, eligible, count, random)
        else:
            days = top_days(eligible, self._score(kind), count)
        if not len(days):
            cure = "Give more days of readings and weather, or the events themselves with --events"
            raise InputError("there is no day on which to draw a placebo event", "--window", cure)
        return days

    def _eligible(self) -> Ints:
        """Days in most meters' span, after a warm-up, clear of real events and clock changes."""
        calendar, meters = self.fleet.calendar, self.fleet.source.meters
        first, last = (
            calendar.day[int(calendar.position(meters[end].sort()[meters.height // 2]))]
            for end in ("first", "last")
        )
        days = np.arange(first + min(_WARM_UP_DAYS, (last - first) // 2), last)
        spoilt = np.union1d(touched_days(self.real), np.flatnonzero(calendar.clock_change))
        if sum(self.window) > 24 * 60:
            spoilt = np.union1d(spoilt, spoilt - 1)
        return np.setdiff1d(days, spoilt)

    def _score(self, kind: str) -> Floats:
        """Each day's mean load, or mean temperature over the stations, in the window."""
        fleet, weather = self.fleet, self.weather
        slots = self.window.slots(fleet.calendar)
        if kind == "highest-load":
            job = partial(_load_by_day, slots=slots)
            sums = sum(fleet.map(job, "Finding peak days"), Sums())
            return sums["kwh"] / np.where(sums["homes"] > 0, sums["homes"], np.nan)
        if weather is None:
            raise InputError(
                f"finding the {kind} days needs temperatures", "--days", "Give --weather"
            )
        mean: Floats = fleet.calendar.by_day(weather.temperature_c)[:, :, slots].mean(axis=(0, 2))
        return mean if kind == "hottest" else -mean


def touched_days(schedule: Schedule) -> Ints:
    """Every day that holds a part of an event."""
    return np.unique(schedule.calendar.day[schedule.intervals])


def _load_by_day(batch: Batch, slots: Ints) -> Sums:
    kwh = batch.kwh[:, batch.calendar.interval_at[:, slots]].sum(axis=2)
    return Sums.over_meters(kwh=kwh, homes=~np.isnan(kwh))
