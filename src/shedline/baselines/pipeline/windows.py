"""Laying an adjustment's windows over a panel: once for an event, or once for each of its days."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.baselines.adjustment import EACH_DAY, REUSED, Adjustment, Measured
from shedline.baselines.method import Remark
from shedline.baselines.pipeline.panel import Panel
from shedline.domain.arrays import Bools, Floats, Ints
from shedline.domain.calendar import Calendar
from shedline.domain.schedule import Span


def window_intervals(adjustment: Adjustment, calendar: Calendar, span: Span) -> Ints:
    """The grid intervals of an event's windows."""
    # The calendar ends in days with no readings, so a window cut off there counts as missing.
    return adjustment.intervals(span, calendar.step_hours).clip(0, calendar.n_intervals - 1)


def measure_window(
    adjustment: Adjustment, panel: Panel, span: Span, intervals: Ints, baseline: Floats
) -> Measured:
    """An event's adjustment, from a baseline over ordered `intervals` that hold its windows."""
    window = window_intervals(adjustment, panel.history.calendar, span)
    actual = panel.readings(window)
    counts = panel.outside_events(window) if adjustment.skip_events else np.ones_like(actual, bool)
    return adjustment.measure(actual, baseline[:, np.searchsorted(intervals, window)], counts)


def reusing(measured: Measured, earlier: Floats) -> Measured:
    """The `earlier` adjustment wherever it is not NaN."""
    reused = ~np.isnan(earlier)
    remarks = {remark: meters & ~reused for remark, meters in measured.remarks.items()}
    return Measured(np.where(reused, earlier, measured.value), {**remarks, REUSED: reused})


@dataclass(frozen=True, eq=False)
class DayWindows:
    """The windows of an adjustment that belongs to the day, as in BL01's section 3.4.3.

    Attributes:
        adjustment: The adjustment.
        panel: The batch.
        span: The event.
        openings: ``[meters, the event's days]``: the first interval that day in any event.
    """

    adjustment: Adjustment
    panel: Panel
    span: Span
    openings: Ints

    @classmethod
    def of(cls, adjustment: Adjustment, panel: Panel, span: Span) -> Self:
        """Find where each meter's windows lie."""
        calendar = panel.history.calendar
        midnights = calendar.day_start[calendar.day[span.first] : calendar.day[span.stop - 1] + 1]
        openings = np.tile(midnights, (panel.history.n_meters, 1))
        free = panel.outside_events(np.arange(midnights[0], span.first))
        openings[:, 0] += np.logical_and.accumulate(free, axis=1).sum(axis=1)
        return cls(adjustment, panel, span, openings)

    @property
    def intervals(self) -> Ints:
        """The intervals of every window."""
        calendar, firsts = self.panel.history.calendar, np.unique(self.openings)
        spans = [Span(first, self.span.stop) for first in firsts]
        return np.concatenate([window_intervals(self.adjustment, calendar, s) for s in spans])

    def day_of(self, intervals: Ints) -> Ints:
        """Which of the event's days each interval is on or, if on none, nearest to."""
        day = self.panel.history.calendar.day
        first, last = int(day[self.span.first]), int(day[self.span.stop - 1])
        nearest: Ints = day[intervals].clip(first, last) - first
        return nearest

    def measure(self, intervals: Ints, baseline: Floats) -> Measured:
        """The adjustment as ``[meters, the event's days]``."""
        value = np.empty(self.openings.shape)
        remarks: dict[Remark, Bools] = defaultdict(lambda: np.zeros(len(value), dtype=bool))
        for first in np.unique(self.openings):
            span, here = Span(first, self.span.stop), self.openings == first
            measured = measure_window(self.adjustment, self.panel, span, intervals, baseline)
            value = np.where(here, measured.value[:, None], value)
            for remark, meters in measured.remarks.items():
                remarks[remark] |= meters & here.any(axis=1)
        remarks[REUSED] = self.openings[:, 0] < self.span.first
        remarks[EACH_DAY] = np.full(len(value), self.openings.shape[1] > 1)
        return Measured(value, dict(remarks))
