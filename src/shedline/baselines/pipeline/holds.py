"""Which meter-events must wait for a person or for better readings, and why."""

from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.panel import Panel
from shedline.baselines.status import Status
from shedline.domain.arrays import Bools, Codes, Floats
from shedline.domain.faults import LAST_ESTIMATE, Fault

# A baseline's mean over an event, as a multiple of the home's usual peak.
_UNSTABLE_ABOVE, _OUT_OF_PROPORTION_ABOVE = 1.5, 5
# In a home that uses next to nothing, any multiple is reached by switching on a lamp.
_LEAST_EXCESS_KW = 0.5


class Holds(NamedTuple):
    """``[meters, events]``: the `Fault` that holds each, and the `Status` it would have without."""

    reason: Codes
    status: Codes

    @classmethod
    def of(
        cls, panel: Panel, status: Codes, baseline_kwh: Floats, ratio: Floats | None, called: Bools
    ) -> Self:
        """Judge each event's readings and then its baseline. `ratio` is its adjustment, if one."""
        schedule, checks = panel.conditions.schedule, panel.conditions.checks
        faults = np.take(panel.checked.faults, schedule.intervals, axis=1)
        reason = np.maximum.reduceat(faults, schedule.lengths.cumsum() - schedule.lengths, axis=1)
        # A dead meter may have no baseline either, and is still worth a look.
        reason[(status != Status.OK) & (reason <= LAST_ESTIMATE)] = Fault.NONE
        reason[~called | (status == Status.MISSING_READING)] = Fault.NONE
        if checks.checks:
            mean = schedule.totals(baseline_kwh) / schedule.lengths
            peaks = _in_peaks(panel, mean, called & (status == Status.OK) & (reason == 0))
            if checks.finds(Fault.OUT_OF_PROPORTION):
                reason[peaks > _OUT_OF_PROPORTION_ABOVE] = Fault.OUT_OF_PROPORTION
            if checks.finds(Fault.UNSTABLE_RATIO) and ratio is not None:
                # In a heat wave, the home may really have used that much earlier in the day.
                day_peak = panel.checked.sizes.habits.peak[:, schedule.days]
                shown = np.abs(mean) <= _UNSTABLE_ABOVE * day_peak
                unstable = (ratio > checks.ratio_limit) & (peaks > _UNSTABLE_ABOVE) & ~shown
                reason[unstable] = Fault.UNSTABLE_RATIO
        return cls(reason, status)


def _in_peaks(panel: Panel, mean_kwh: Floats, judged: Bools) -> Floats:
    """The size of baselines in usual peaks of use or of export; 0 for those that are ordinary."""
    sizes, schedule = panel.checked.sizes, panel.conditions.schedule
    size, least = np.abs(mean_kwh), _LEAST_EXCESS_KW * schedule.calendar.step_hours
    meters, events = np.nonzero(judged & (size > sizes.habits.typical_peak[:, None] + least))
    days = schedule.days[events]
    usual = np.maximum(sizes.usual_peak(meters, days), sizes.usual_export(meters, days))
    peaks = np.zeros(size.shape)
    peaks[meters, events] = size[meters, events] / np.maximum(usual, least)
    return peaks
