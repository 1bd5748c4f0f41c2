"""Export that a home cannot have made, as when its two registers are swapped."""

from dataclasses import dataclass

import numpy as np

from shedline.checks.habits import Cells
from shedline.checks.runs import Durations, Runs
from shedline.domain.arrays import Bools

_DAYS_OF_AN_EXPORTER = 3
_NIGHT_HOURS, _FIRST_DAYS, _MIRRORED = 5, 7, 1 / 3


@dataclass(frozen=True, eq=False)
class Signs:
    """Judges when a home exports. `export_days` is ``[meters, days]``."""

    durations: Durations
    export_days: Bools

    def stray_export(self) -> Cells:
        """Export by a home that has no habit of it, unless it may be answering an event."""
        habits, limit = self.durations.habits, 2 * self.durations.checks.no_supply_hours
        days = (self.export_days & habits.ordinary).sum(axis=1)
        meters = np.flatnonzero(self.export_days.any(axis=1) & (days < _DAYS_OF_AN_EXPORTER))
        runs = Runs.where(habits.kwh[meters] < 0)
        runs = runs._replace(meter=meters[runs.meter])
        outside = self.durations.hours_outside_events(runs)
        return runs.only((outside == self.durations.hours(runs)) | (outside > limit)).cells

    def reversed_days(self) -> Cells:
        """Days that begin or end with a night of export, about as great as the usual night's use.

        The sun cannot explain that however often it recurs, unless the home did so from the start.
        """
        habits = self.durations.habits
        calendar, meters = habits.calendar, np.flatnonzero(self.export_days.any(axis=1))
        slots = calendar.interval_at[:, : round(_NIGHT_HOURS / calendar.step_hours)]
        nights = habits.kwh[meters[:, None, None], slots]
        totals = nights.sum(axis=2)
        first = ~np.isnan(totals) & (np.isfinite(totals).cumsum(axis=1) <= _FIRST_DAYS)
        least = np.where(first, totals, np.inf).min(axis=1, keepdims=True)
        flipped = (nights < 0).all(axis=2) & (least > 0) & (-totals > _MIRRORED * least)
        # The swap came at some time on the day before.
        eve = np.roll(flipped, -1, axis=1) & ~flipped
        evening = habits.kwh[meters[:, None], calendar.interval_at[:, -1]] < 0
        rows, days = np.nonzero(flipped | (eve & evening))
        return habits.whole_days(meters[rows], days)
