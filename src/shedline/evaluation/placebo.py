"""Drawing placebo events."""

import re
from collections import Counter
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls

from shedline.domain.arrays import Floats, Ints
from shedline.domain.calendar import MINUTES_PER_DAY, Calendar
from shedline.domain.errors import InputError
from shedline.domain.events import Event
from shedline.domain.schedule import Schedule
from shedline.domain.zones import time_zone

_CLOCK = r"\s*(\d{1,2})(?::([0-5]\d))?\s*"
# The quantiles of temperature below which heating may set in, and above which cooling may.
_HEATING_KNOTS, _COOLING_KNOTS = (0.25, 0.5, 0.75), (0.25, 0.5, 0.75, 0.9)

DAYS_IN_WORDS = {
    "like-events": "days like the real events",
    "peak": "peak days",
    "ordinary": "ordinary days",
    "hottest": "the hottest days",
    "coldest": "the coldest days",
    "highest-load": "the days of highest load",
    "all": "all days",
    "given": "the events given",
}
"""Each set of days that a backtest can be run on. Ordinary days are the random ones."""


class ClockWindow(NamedTuple):
    """The same local hours on any day. They may run past midnight."""

    start_minute: int
    minutes: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``17:00-20:00`` or ``17-20``."""
        if match := re.fullmatch(f"{_CLOCK}[-–]{_CLOCK}", text):
            start, end = (int(match[n]) * 60 + int(match[n + 1] or 0) for n in (1, 3))
            if start < MINUTES_PER_DAY and end <= MINUTES_PER_DAY and start != end:
                return cls(start, (end - start) % MINUTES_PER_DAY or MINUTES_PER_DAY)
        raise InputError(f"{text!r} is not a span of hours", "--window", "Write it as 17:00-20:00")

    @classmethod
    def commonest(cls, schedule: Schedule) -> Self | None:
        """The hours that most of these events have, among those of a day or less."""
        step, slot = schedule.calendar.step_minutes, schedule.calendar.slot
        windows = Counter(
            cls(int(slot[first]) * step, (stop - first) * step)
            for first, stop in schedule.spans
            if (stop - first) * step <= MINUTES_PER_DAY
        )
        return max(windows, key=windows.__getitem__, default=None)

    def slots(self, calendar: Calendar) -> Ints:
        """The clock slots that it covers on its first day."""
        end = min(self.start_minute + self.minutes, MINUTES_PER_DAY)
        return np.arange(
            self.start_minute // calendar.step_minutes, -(-end // calendar.step_minutes)
        )

    def events(self, calendar: Calendar, days: Ints) -> tuple[Event, ...]:
        """An event on each of these days, named by its date."""
        zone, events = time_zone(calendar.tz), []
        for day in sorted(days):
            start = datetime.combine(calendar.date(day), time(), zone)
            start += timedelta(minutes=self.start_minute)
            end = start + timedelta(minutes=self.minutes)
            name = str(start.date())
            events.append(
                Event(
                    id=name, start=start.astimezone(UTC), end=end.astimezone(UTC), where="--window"
                )
            )
        return tuple(events)


def random_days(
    calendar: Calendar, eligible: Ints, count: int, random: np.random.Generator
) -> Ints:
    """One eligible day in each of the latest `count` weeks, and more where weeks are too few."""
    shuffled = random.permutation(eligible)
    week = shuffled - calendar.weekday[shuffled]
    order = np.argsort(week, kind="stable")
    turn = np.empty_like(week)
    turn[order] = np.arange(len(week)) - np.searchsorted(week[order], week[order])
    # A first day from each week, the latest weeks first, then second days in random order.
    return np.sort(shuffled[np.lexsort([np.where(turn == 0, -week, 0), turn])[:count]])


def top_days(eligible: Ints, score: Floats, count: int) -> Ints:
    """The `count` eligible days that score highest. A day with no score is never taken."""
    known = eligible[~np.isnan(score[eligible])]
    return np.sort(known[np.argsort(-score[known], kind="stable")[:count]])


def weather_load(eligible: Ints, load: Floats, temperature: Floats) -> Floats | None:
    """The load that each day's temperature adds, or None if the eligible days show none.

    Days picked by their load itself would be those on which use ran high by chance, and any
    baseline would look too low on them.
    """
    known = eligible[~np.isnan(load + temperature)[eligible]]
    if not len(known):
        return None
    cold, hot = (np.quantile(temperature[known], q) for q in (_HEATING_KNOTS, _COOLING_KNOTS))
    degrees = np.hstack([cold - temperature[:, None], temperature[:, None] - hot]).clip(min=0)
    seen = degrees[known]
    slopes = nnls(seen - seen.mean(axis=0), load[known] - load[known].mean())[0].round(9)
    return (degrees * slopes).sum(axis=1).round(6) if slopes.any() else None


def nearest_days(eligible: Ints, targets: Ints, features: Floats, count: int) -> Ints:
    """Each target day in turn takes the free day with the nearest ``[days, features]``."""
    known = np.isfinite(features.sum(axis=1))
    free, targets = eligible[known[eligible]], targets[known[targets]]
    if not len(targets):
        return np.empty(0, np.int64)
    if len(targets) > count:
        targets = targets[np.linspace(0, len(targets) - 1, count).round().astype(np.int64)]
    distance = ((features[targets, None] - features[free]) ** 2).sum(axis=2).round(9)
    taken = []
    for turn in range(min(count, len(free))):
        taken.append(distance[turn % len(targets)].argmin())
        distance[:, taken[-1]] = np.inf
    days: Ints = np.sort(free[taken])
    return days
