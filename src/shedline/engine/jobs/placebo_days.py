"""Choosing the days of placebo events: random ones, peak days, or those like real events."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError
from shedline.domain.readings import Batch
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums
from shedline.domain.weather import GridWeather
from shedline.engine.fleet import Fleet
from shedline.evaluation.placebo import (
    ClockWindow,
    nearest_days,
    random_days,
    top_days,
    weather_load,
)

_USUAL_COUNT = 52
# Five weekend days and ten weekdays fit in five weeks, so most methods have a baseline by then.
_WARM_UP_DAYS = 35
_PEAK_SHARE, _FEWEST_DAYS, _MOST_PEAK_DAYS = 0.05, 12, 24
# The other type of day, or the opposite season, is as unlike as half a standard deviation is.
_DATE_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class PlaceboDays:
    """The days on which `window` can hold a placebo event, given the `real` events."""

    fleet: Fleet
    weather: GridWeather | None
    real: Schedule
    window: ClockWindow

    def choose(
        self, kind: str, asked: int | None, random: np.random.Generator, seasons: int = 1
    ) -> Ints:
        """Days of a kind that ``--days`` names: as many for each season as `asked`, or as usual."""
        calendar, eligible = self.fleet.calendar, self._eligible
        weeks = len(np.unique(eligible - calendar.weekday[eligible]))
        asked = asked and seasons * asked
        count = asked or min(_USUAL_COUNT, weeks)
        if kind == "all":
            days = eligible[-(asked or len(eligible)) :]
        elif kind == "random":
            days = random_days(calendar, eligible, count, random)
        elif kind == "like-events":
            count = asked or self._few(min(len(set(self.real.days)), _USUAL_COUNT), seasons)
            days = self._like_events(count)
        elif kind == "peak":
            usual = min(round(_PEAK_SHARE * len(eligible)), _MOST_PEAK_DAYS)
            days = top_days(eligible, self._peak_score, asked or self._few(usual, seasons))
        else:
            days = top_days(eligible, self._score(kind), count)
        if not len(days):
            cure = "Give more days of readings and weather, or the events themselves with --events"
            raise InputError("there is no day on which to draw a placebo event", "--window", cure)
        return days

    @property
    def can_match_events(self) -> bool:
        """Whether enough is known of some real event's day to find days like it."""
        return bool(len(self.real) and len(self._like_events(1)))

    def _few(self, usual: int, seasons: int) -> int:
        """Enough days to judge by, while leaving most days for the baselines."""
        return min(seasons * max(usual, _FEWEST_DAYS), -(-len(self._eligible) // 3))

    @cached_property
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
        if kind == "highest-load":
            return self._load[:, 0]
        if self._temperature is None:
            raise InputError(
                f"finding the {kind} days needs temperatures", "--days", "Give --weather"
            )
        return self._temperature[:, 0] * (1 if kind == "hottest" else -1)

    @property
    def _peak_score(self) -> Floats:
        load, temperature = self._load[:, 0], self._temperature
        if temperature is None:
            return load
        expected = weather_load(self._eligible, load, temperature[:, 0])
        return load if expected is None else expected

    def _like_events(self, count: int) -> Ints:
        """Days alike in temperature or, failing that, in the load of the hours with no event."""
        if not len(self.real):
            raise InputError("there are no real events to match", "--days", "Give --real-events")
        calendar, real = self.fleet.calendar, np.unique(self.real.days)
        signs = self._temperature
        if signs is None or np.isnan(signs[real]).any(axis=1).all():
            signs = self._load[:, 1:]
        known = signs[~np.isnan(signs).any(axis=1)]
        spread = known.std(axis=0).clip(min=1e-9) if len(known) else 1
        angle = 2 * np.pi * np.arange(calendar.n_days) / 365.25
        dates = np.column_stack([calendar.working, np.sin(angle) / 2, np.cos(angle) / 2])
        features = np.hstack([signs / spread, _DATE_WEIGHT * dates])
        return nearest_days(self._eligible, real, features, count)

    @cached_property
    def _temperature(self) -> Floats | None:
        """``[days, 2]``: the mean over the stations in the window, and in the whole day."""
        if self.weather is None:
            return None
        calendar = self.fleet.calendar
        by_day = calendar.by_day(self.weather.temperature_c)
        window = by_day[:, :, self.window.slots(calendar)].mean(axis=(0, 2))
        return np.column_stack([window, by_day.mean(axis=(0, 2))])

    @cached_property
    def _load(self) -> Floats:
        """``[days, 2]``: the mean home's use in the window, and in the rest of the day."""
        job = partial(_load_by_day, slots=self.window.slots(self.fleet.calendar))
        sums = sum(self.fleet.map(job, "Finding peak days"), Sums())
        return sums["kwh"] / np.where(sums["homes"] > 0, sums["homes"], np.nan)


def touched_days(schedule: Schedule) -> Ints:
    """Every day that holds a part of an event."""
    return np.unique(schedule.calendar.day[schedule.intervals])


def _load_by_day(batch: Batch, slots: Ints) -> Sums:
    at = batch.calendar.interval_at
    parts = (at[:, slots], np.delete(at, slots, axis=1))
    kwh = np.stack([batch.kwh[:, intervals].sum(axis=2) for intervals in parts], axis=2)
    return Sums.over_meters(kwh=kwh, homes=~np.isnan(kwh))
