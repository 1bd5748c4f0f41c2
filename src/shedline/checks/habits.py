"""What is usual for each home: the yardstick of every check.

It is measured on days without an event, so that responding never makes a home look faulty.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.domain.arrays import Bools, Floats, Ints
from shedline.domain.calendar import Calendar

Cells = tuple[Ints, Ints]
"""Meters and intervals, in pairs."""

# The days after a reading show whether it was the start of a habit, such as charging a new car.
_NEARBY = np.arange(-28, 15)
_DAYS_FOR_A_HABIT = 3
_FEWEST_ORDINARY_DAYS = 5
_DAYS_AT_AN_END = 7
_OTHER_UNIT = 40
_LEAST_HOME_PEAK_KW, _MOST_HOME_PEAK_KW = 0.2, 25


@dataclass(frozen=True, eq=False)
class Habits:
    """A batch's readings, and each home's days in figures.

    Attributes:
        kwh: ``[meters, intervals]`` as metered, NaN where missing or marked as bad.
        calendar: The meaning of the columns.
        in_event: ``[meters, intervals]``: whether the meter was in an event.
    """

    kwh: Floats
    calendar: Calendar
    in_event: Bools

    def daily(self, combine: np.ufunc, values: Floats | Bools) -> Floats:
        """``[meters, days]``, from values for each interval."""
        days: Floats = combine.reduceat(values, self.calendar.day_start[:-1], 1, np.float64)
        return days

    @cached_property
    def peak(self) -> Floats:
        """``[meters, days]``: each day's greatest reading."""
        return self.daily(np.fmax, self.kwh)

    @cached_property
    def ordinary(self) -> Bools:
        """``[meters, days]``: the days with readings and no event; all, if those are too few."""
        read = ~np.isnan(self.peak)
        free = read & ~self.calendar.days_with(self.in_event)
        return np.where(free.sum(axis=1, keepdims=True) < _FEWEST_ORDINARY_DAYS, read, free)

    @cached_property
    def typical_peak(self) -> Floats:
        """Each home's median daily peak over its days of use, or 0 if it has none."""
        used = self.ordinary & (self.peak > 0)
        # In a meter that is nearly always at zero, an error code would be the typical peak.
        count = used.sum(axis=1, keepdims=True)
        used &= (count >= _FEWEST_ORDINARY_DAYS) | (2 * count > self.ordinary.sum(axis=1)[:, None])
        nth = used.cumsum(axis=1, dtype=np.int32)
        ends = (nth <= _DAYS_AT_AN_END, nth > nth[:, -1:] - _DAYS_AT_AN_END)
        typical = np.nan_to_num(quantile(np.where(used, self.peak, np.nan), 0.5))
        # Readings that are in Wh for most of the record would otherwise be the typical ones.
        large = np.flatnonzero(typical > _MOST_HOME_PEAK_KW * self.calendar.step_hours)
        for end in ends:
            low = quantile(np.where(used[large] & end[large], self.peak[large], np.nan), 0.5)
            homely = low >= _LEAST_HOME_PEAK_KW * self.calendar.step_hours
            other_unit = homely & (typical[large] > _OTHER_UNIT * low)
            typical[large[other_unit]] = low[other_unit]
        return typical

    def whole_days(self, meters: Ints, days: Ints) -> Cells:
        """Every interval of each of these meters' days."""
        start = self.calendar.day_start
        return spread(meters, start[days], start[days + 1])

    def nearby(self, daily: Floats, meters: Ints, days: Ints) -> tuple[Floats, Ints]:
        """A daily figure on the ordinary days around each of these, NaN on others; and the days.

        Early in a home's record, later days make up for the earlier ones that it lacks.
        """
        centres = np.maximum(days, self._first_day[meters] - _NEARBY[0])
        # The calendar's first and last days have no readings, so clipping adds none.
        around = (centres[:, None] + _NEARBY).clip(0, self.calendar.n_days - 1)
        cells = meters[:, None], around
        others = self.ordinary[cells] & (around != days[:, None])
        return np.where(others, daily[cells], np.nan), around

    def reached(self, daily: Floats, meters: Ints, days: Ints) -> Floats:
        """The level that a daily figure reached on at least three of the days nearby, or 0."""
        values = np.nan_to_num(self.nearby(daily, meters, days)[0]).clip(min=0)
        return np.partition(values, -_DAYS_FOR_A_HABIT, axis=1)[:, -_DAYS_FOR_A_HABIT]

    @cached_property
    def _first_day(self) -> Ints:
        first: Ints = self.ordinary.argmax(axis=1)
        return first


def quantile(values: Floats, share: float) -> Floats:
    """Each row's lower quantile, ignoring NaN. NumPy's own loops over the rows in Python."""
    rank = ((~np.isnan(values)).sum(axis=1, keepdims=True) - 1).clip(min=0) * share
    return np.take_along_axis(np.sort(values, axis=1), rank.astype(np.int64), axis=1)[:, 0]


def spread(meters: Ints, first: Ints, stop: Ints) -> Cells:
    """Every interval of each meter from `first` up to `stop`."""
    length = stop - first
    along = np.arange(length.sum()) - np.repeat(length.cumsum() - length, length)
    return np.repeat(meters, length), np.repeat(first, length) + along
