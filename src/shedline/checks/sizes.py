"""Readings of a size that the home cannot have used or exported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.checks.habits import Habits, quantile
from shedline.checks.limits import Checks
from shedline.domain.arrays import Bools, Floats, Ints

Cells = tuple[Ints, Ints]
"""Meters and intervals, in pairs."""

_LONE_FACTOR, _LASTING_FACTOR = 3, 1.5
# Error codes recur, so a reading this far above the typical peak never counts as a habit.
_ABSURD, _ABSURD_IF_LONE = 100, 8
_UNIT_TOTAL_FACTOR, _UNIT_BASE_FACTOR, _UNIT_LEAST_EXCESS_KWH = 4, 5, 30
_UNEVEN, _UNIT_TOTAL_FACTOR_IF_EVEN = 1.5, 9.5
_EXPORT_FACTOR, _DEFLATED = 2, 200


@dataclass(frozen=True, eq=False)
class Sizes:
    """Judges readings against the home's *usual peak*: one that it reached on three days nearby."""

    habits: Habits
    checks: Checks

    def usual_peak(self, meters: Ints, days: Ints) -> Floats:
        """In kWh per interval, and never below the home's typical peak."""
        reached = self.habits.reached(self._believable_peak, meters, days)
        return np.maximum(reached, self.habits.typical_peak[meters])

    def usual_export(self, meters: Ints, days: Ints) -> Floats:
        """The same for export, as a positive figure."""
        return self.habits.reached(self._believable_export, meters, days)

    def spikes(self) -> Cells:
        """Readings above both a multiple of the usual peak, and that peak plus a new load.

        A car charges for hours, so one reading that stands alone is allowed less.
        """
        meters, intervals = self._high
        usual = self.usual_peak(meters, self.habits.calendar.day[intervals])
        allowance = np.where(self._lone, self._brief_load_kwh, self._new_load_kwh)
        factor = self.checks.spike_factor * np.where(self._lone, 1, _LASTING_FACTOR)
        limit = np.maximum(factor * usual, usual + allowance)
        found = self.habits.kwh[meters, intervals] > limit
        return meters[found], intervals[found]

    def inflated_days(self) -> Cells:
        """Days on which the peak, the total and the base load are all several times the usual.

        Heat raises the total but hardly the peak, and a car leaves the base load as it was. A
        heater left on lifts the whole day evenly, so an even day must be a full ten times too high.
        """
        habits, factor = self.habits, _LASTING_FACTOR * self.checks.spike_factor
        meters, days = np.nonzero(habits.peak > factor * habits.typical_peak[:, None])
        high = habits.peak[meters, days] > factor * self.usual_peak(meters, days)
        meters, days = meters[high], days[high]
        intervals = habits.calendar.interval_at[days]
        kwh = habits.kwh[meters[:, None], intervals]
        total = np.nansum(kwh, axis=1)
        found = total > _UNIT_LEAST_EXCESS_KWH
        for row in np.flatnonzero(found):
            usual_total, usual_base = self._usual_day(meters[row], days[row])
            base, peak = np.nanquantile(kwh[row], [0.25, 1])
            times = _UNIT_TOTAL_FACTOR if peak > _UNEVEN * base else _UNIT_TOTAL_FACTOR_IF_EVEN
            found[row] = (
                total[row] > max(times * usual_total, usual_total + _UNIT_LEAST_EXCESS_KWH)
                and base > _UNIT_BASE_FACTOR * usual_base > 0
            )
        return np.repeat(meters[found], intervals.shape[1]), intervals[found].ravel()

    def deflated_days(self) -> Cells:
        """Days of use whose peak is next to nothing beside those of the days on both sides."""
        peak = self.habits.peak
        beside = np.minimum(
            np.roll(self._believable_peak, 1, axis=1), np.roll(self._believable_peak, -1, axis=1)
        )
        return self._cells((peak > 0) & (_DEFLATED * peak < beside))

    def deep_negatives(self) -> Cells:
        """Export beyond the home's usual flow in either direction, and beyond a new battery."""
        meters, intervals = self._cells(self._export > self._new_load_kwh)
        export, days = -self.habits.kwh[meters, intervals], self.habits.calendar.day[intervals]
        usual = np.maximum(self.usual_peak(meters, days), self.usual_export(meters, days))
        found = export > np.maximum(_EXPORT_FACTOR * usual, usual + self._new_load_kwh)
        return meters[found], intervals[found]

    @cached_property
    def export_days(self) -> Bools:
        """``[meters, days]``: whether any reading is below zero."""
        return self._export > 0

    @property
    def _new_load_kwh(self) -> float:
        return self.checks.new_load_kw * self.habits.calendar.step_hours

    @property
    def _brief_load_kwh(self) -> float:
        """An eighth of a new load for an hour, and more for less time: twice that for a quarter."""
        return float(self._new_load_kwh / 8 / np.sqrt(self.habits.calendar.step_hours))

    @cached_property
    def _high(self) -> Cells:
        """The few readings that are high enough to look at."""
        typical = self.habits.typical_peak
        least = np.maximum(self.checks.spike_factor * typical, typical + self._brief_load_kwh)
        meters, intervals = self._cells(self.habits.peak > least[:, None])
        high = self.habits.kwh[meters, intervals] > least[meters]
        return meters[high], intervals[high]

    @cached_property
    def _lone(self) -> Bools:
        """Whether each of those stands far above the readings on both sides."""
        (meters, intervals), kwh = self._high, self.habits.kwh
        before, after = (kwh[meters, (intervals + n) % kwh.shape[1]] for n in (-1, 1))
        beside: Floats = np.nan_to_num(np.fmax(before, after))
        return kwh[meters, intervals] > _LONE_FACTOR * beside

    @cached_property
    def _believable_peak(self) -> Floats:
        (meters, intervals), habits = self._high, self.habits
        factor = np.where(self._lone, _ABSURD_IF_LONE, _ABSURD)
        limit = np.maximum(factor * habits.typical_peak[meters], self._new_load_kwh)
        absurd = habits.kwh[meters, intervals] > limit
        peak = habits.peak.copy()
        peak[meters[absurd], habits.calendar.day[intervals[absurd]]] = np.nan
        return peak

    @cached_property
    def _export(self) -> Floats:
        """``[meters, days]``: each day's greatest export. Most homes never have any."""
        kwh, export = self.habits.kwh, np.zeros(self.habits.peak.shape)
        exporters = np.fmin.reduce(kwh, axis=1) < 0
        export[exporters] = -self.habits.daily(np.fmin, kwh[exporters])
        return export

    @cached_property
    def _believable_export(self) -> Floats:
        """A solar farm exports on most days. An error code is rare, and far beyond the rest."""
        flow = quantile(np.fmax(self.habits.peak, self._export), 0.5)[:, None]
        absurd = self._export > np.maximum(_ABSURD_IF_LONE * flow, self._new_load_kwh)
        return np.where(absurd, np.nan, self._export)

    def _usual_day(self, meter: int, day: int) -> tuple[float, float]:
        """A home's median daily total and base load, on its believable days of use."""
        habits = self.habits
        days = habits.ordinary[meter] & (self._believable_peak[meter] > 0)
        days[day] = False
        kwh = habits.kwh[meter, habits.calendar.interval_at[days]].clip(min=0)
        if not len(kwh):
            return np.inf, np.inf
        return float(np.median(np.nansum(kwh, axis=1))), float(np.nanmedian(quantile(kwh, 0.25)))

    def _cells(self, days: Bools) -> Cells:
        """Every interval of the ``[meters, days]`` that are marked."""
        meters, day = np.nonzero(days)
        start = self.habits.calendar.day_start
        return spread(meters, start[day], start[day + 1])


def spread(meters: Ints, first: Ints, stop: Ints) -> Cells:
    """Every interval of each meter from `first` up to `stop`."""
    length = stop - first
    along = np.arange(length.sum()) - np.repeat(length.cumsum() - length, length)
    return np.repeat(meters, length), np.repeat(first, length) + along
