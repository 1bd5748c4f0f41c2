"""Readings of a size that the home cannot have used or exported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.checks.habits import Cells, Habits, quantile
from shedline.checks.limits import Checks
from shedline.domain.arrays import Bools, Floats, Ints

_LONE_FACTOR, _LASTING_FACTOR = 3, 1.5
# Error codes recur, so a reading this far above the typical peak never counts as a habit.
_ABSURD, _ABSURD_IF_LONE = 15, 8
_EXPORT_FACTOR = 2
_FULL_REGISTERS = (*(10**n - 1 for n in range(4, 9)), *(2**n - 1 for n in (15, 16, 24)))
_CODES = [round(code / 10 ** (len(str(code)) - 1), 7) for code in _FULL_REGISTERS]


@dataclass(frozen=True, eq=False)
class Sizes:
    """Judges readings against the home's *usual peak*: one that it reached on three days nearby."""

    habits: Habits
    checks: Checks

    def usual_peak(self, meters: Ints, days: Ints) -> Floats:
        """In kWh per interval, and never below the home's typical peak."""
        reached = self.habits.reached(self.believable_peak, meters, days)
        return np.maximum(reached, self.habits.typical_peak[meters])

    def usual_export(self, meters: Ints, days: Ints) -> Floats:
        """The same for export, as a positive figure."""
        return self.habits.reached(self._believable_export, meters, days)

    def spikes(self) -> Cells:
        """Readings above both a multiple of the usual peak, and that peak plus a new load.

        A car charges for hours, so one reading that stands alone is allowed less. In an event it
        may be the response. An error code is allowed least, however long it lasts.
        """
        meters, intervals = self._high
        usual = self.usual_peak(meters, self.habits.calendar.day[intervals])
        kwh, in_event = self.habits.kwh[self._high], self.habits.in_event[self._high]
        brief = np.where(in_event, self._new_load_kwh / 2, self._brief_load_kwh)
        allowance = np.where(self._lone, brief, self._new_load_kwh)
        factor = np.where(self._lone, self.checks.spike_factor, self.lasting_factor)
        found = (kwh > np.maximum(factor * usual, usual + allowance)) | _is_code(kwh)
        return meters[found], intervals[found]

    def deep_negatives(self) -> Cells:
        """Export beyond the home's usual flow in either direction, and beyond a new battery."""
        battery = self._new_load_kwh / 2
        least = np.minimum(battery, self._least_spike)
        meters, intervals = self._cells(self._export > least[:, None])
        deep = -self.habits.kwh[meters, intervals] > least[meters]
        meters, intervals = meters[deep], intervals[deep]
        export, days = -self.habits.kwh[meters, intervals], self.habits.calendar.day[intervals]
        usual = np.maximum(self.usual_peak(meters, days), self.usual_export(meters, days))
        found = export > np.maximum(_EXPORT_FACTOR * usual, usual + battery)
        found |= _is_code(export) & (export > self._least_spike[meters])
        return meters[found], intervals[found]

    @property
    def lasting_factor(self) -> float:
        """The multiple of the usual peak that a load must pass if it lasts."""
        return _LASTING_FACTOR * self.checks.spike_factor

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
    def _least_spike(self) -> Floats:
        typical = self.habits.typical_peak
        return np.maximum(self.checks.spike_factor * typical, typical + self._brief_load_kwh)

    @cached_property
    def _high(self) -> Cells:
        """The few readings that are high enough to look at."""
        least = self._least_spike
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
    def believable_peak(self) -> Floats:
        """``[meters, days]``: each day's peak, or NaN if it is too high ever to be a habit."""
        (meters, intervals), habits = self._high, self.habits
        factor = np.where(self._lone, _ABSURD_IF_LONE, _ABSURD)
        limit = np.maximum(factor * habits.typical_peak[meters], self._new_load_kwh)
        kwh = habits.kwh[meters, intervals]
        absurd = (kwh > limit) | _is_code(kwh)
        peak = habits.peak.copy()
        peak[meters[absurd], habits.calendar.day[intervals[absurd]]] = np.nan
        return peak

    @cached_property
    def _export(self) -> Floats:
        """``[meters, days]``: each day's greatest export. Most homes never have any."""
        kwh, export = self.habits.kwh, np.zeros(self.habits.peak.shape)
        exporters = (kwh < 0).any(axis=1)
        export[exporters] = -self.habits.daily(np.fmin, kwh[exporters])
        return export

    @cached_property
    def _believable_export(self) -> Floats:
        """A solar farm exports on most days. An error code is rare, and far beyond the rest."""
        flow = quantile(np.fmax(self.habits.peak, self._export), 0.5)[:, None]
        absurd = self._export > np.maximum(_ABSURD_IF_LONE * flow, self._new_load_kwh)
        return np.where(absurd, np.nan, self._export)

    def _cells(self, days: Bools) -> Cells:
        return self.habits.whole_days(*np.nonzero(days))


def _is_code(kwh: Floats) -> Bools:
    """Whether the digits are those of a full register, wherever the decimal point is."""
    digits = np.abs(kwh) / 10 ** np.floor(np.log10(np.abs(kwh)))
    return np.isin(digits.round(7), _CODES)
