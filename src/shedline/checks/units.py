"""Days whose readings are in another unit: the right shape, at the wrong size."""

from dataclasses import dataclass

import numpy as np

from shedline.checks.habits import Cells, quantile
from shedline.checks.sizes import Sizes
from shedline.domain.arrays import Floats, Ints

_TOTAL_FACTOR, _BASE_FACTOR, _LEAST_EXCESS_KWH = 4, 5, 30
_UNEVEN, _TOTAL_FACTOR_IF_EVEN = 1.5, 9.5
_DEFLATED = 200
_STEP, _STAYS_HIGH, _SPELL_FACTOR, _ALIKE = 3, 3, 6, 2.5
_DAYS_BEFORE, _FEWEST_SPELL_DAYS = 14, 3


@dataclass(frozen=True, eq=False)
class Units:
    """Judges days by three figures, which a change of unit scales alike: peak, total and base."""

    sizes: Sizes

    def inflated_days(self) -> Cells:
        """Days on which all three are several times the usual.

        Heat raises the total but hardly the peak, and a car leaves the base load as it was. A
        heater left on lifts the whole day evenly, so an even day must be a full ten times too high.
        """
        habits, factor = self.sizes.habits, self.sizes.lasting_factor
        meters, days = np.nonzero(habits.peak > factor * habits.typical_peak[:, None])
        high = habits.peak[meters, days] > factor * self.sizes.usual_peak(meters, days)
        meters, days = meters[high], days[high]
        peak, total, base = self._figures(meters, days)
        times = np.where(peak > _UNEVEN * base, _TOTAL_FACTOR, _TOTAL_FACTOR_IF_EVEN)
        found = total > _LEAST_EXCESS_KWH
        for row in np.flatnonzero(found):
            usual_total, usual_base = self._usual_day(meters[row], days[row])
            found[row] = (
                total[row] > max(times[row] * usual_total, usual_total + _LEAST_EXCESS_KWH)
                and base[row] > _BASE_FACTOR * usual_base > 0
            )
        return habits.whole_days(meters[found], days[found])

    def inflated_spells(self) -> Cells:
        """Days in a row after all three stepped up together, which would pass for a habit."""
        habits = self.sizes.habits
        peak, inflated = habits.peak, np.zeros(habits.peak.shape, dtype=bool)
        before, after = np.fmax(peak[:, :-4], peak[:, 1:-3]), np.fmax(peak[:, 2:-2], peak[:, 3:-1])
        stays = np.fmax(peak[:, 3:-1], peak[:, 4:]) > _STEP * before
        meters, days = np.nonzero(stays & (after > _STEP * before) & (before > 0))
        days += 2
        _, total, base = self._figures(meters, days + 1)
        steps = (base > _STEP * self._figures(meters, days - 2)[2]) & (total > _LEAST_EXCESS_KWH)
        for meter, day in zip(meters[steps], days[steps], strict=True):
            if not inflated[meter, day]:
                inflated[meter, day : day + self._spell_days(meter, day)] = True
        return habits.whole_days(*np.nonzero(inflated))

    def deflated_days(self) -> Cells:
        """Days of use whose peak is next to nothing beside those of the days on both sides."""
        peak, believable = self.sizes.habits.peak, self.sizes.believable_peak
        beside = np.fmin(np.roll(believable, 1, axis=1), np.roll(believable, -1, axis=1))
        return self.sizes.habits.whole_days(*np.nonzero((peak > 0) & (_DEFLATED * peak < beside)))

    def _spell_days(self, meter: int, first: int) -> int:
        """For how many days from `first` the home's days keep their shape at a far greater size."""
        days = np.arange(max(first - _DAYS_BEFORE, 0), self.sizes.habits.calendar.n_days)
        figures = self._figures(np.full(len(days), meter), days)
        usual = quantile(figures[:, days < first], 0.5)[:, None]
        if not (usual > 0).all():
            return 0
        ratios = figures[:, days >= first] / usual
        length = int(np.argmax(np.append(ratios[1] < _STAYS_HIGH, True)))
        if np.isfinite(ratios[1, :length]).sum() < _FEWEST_SPELL_DAYS:
            return 0
        typical = quantile(ratios[:, :length], 0.5)
        alike = typical.max() < _ALIKE * typical.min() and typical[1] > _SPELL_FACTOR
        return length if alike else 0

    def _usual_day(self, meter: int, day: int) -> tuple[float, float]:
        """A home's median daily total and base load, on its other believable days of use."""
        used = self.sizes.habits.ordinary[meter] & (self.sizes.believable_peak[meter] > 0)
        used[day] = False
        if not len(days := np.flatnonzero(used)):
            return np.inf, np.inf
        _, total, base = np.median(self._figures(np.full(len(days), meter), days), axis=1)
        return float(total), float(base)

    def _figures(self, meters: Ints, days: Ints) -> Floats:
        """``[3, days]``: the peak, and the total and lower quartile of the flow either way."""
        habits = self.sizes.habits
        kwh = np.abs(habits.kwh[meters[:, None], habits.calendar.interval_at[days]])
        peak = habits.peak[meters, days]
        total = np.where(np.isnan(peak), np.nan, np.nansum(kwh, axis=1))
        return np.array([peak, total, quantile(kwh, 0.25)])
