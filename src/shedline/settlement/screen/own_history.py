"""How far a home's use at tempting times lies above its own use on like days nearby.

Arrays here have meters on their last axis, so that a day's values lie side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shedline.baselines.pipeline.panel import Panel
from shedline.domain.arrays import Bools, Floats, Ints

NEAR_DAYS = 21
_FEWEST_LIKE_DAYS = 4
_DAY_TO_DAY_CORRELATION = 0.3
_HABIT = 0.02  # a weekly routine that happens to fall on event days does not average out
_LEAST_SQUARES = 1e-3
_METERS_IN_CACHE = 32

Reals: TypeAlias = NDArray[np.floating[Any]]
"""Daily values are in single precision, which halves the screen's time."""


class Occasion(NamedTuple):
    """An event as the screen sees it.

    Attributes:
        day: The day on which it starts.
        intervals: The grid intervals to look at.
        meters: Who is in it, and in no earlier event that day.
        upward: Whether it asks for more use, so that a lower baseline is what pays.
    """

    day: int
    intervals: Ints
    meters: Bools
    upward: bool


class Departures(NamedTuple):
    """Each meter's sums over events, of departures from the mean of like days.

    y is the use in the hours looked at and x that in the hour before, both on a logarithmic scale.
    The products, and their degrees of `freedom`, come from the like days alone. `noise` is the
    variance of the sum y, in units of one day's.
    """

    events: Reals
    y: Reals
    x: Reals
    yy: Reals
    xy: Reals
    xx: Reals
    freedom: Reals
    noise: Reals
    extra_kwh: Reals
    usual_kwh: Reals


@dataclass(frozen=True, eq=False)
class Hours:
    """Use in the hours and day type that some occasions share, on the days near them.

    Attributes:
        occasions: The occasions.
        days: The days.
        kwh: ``[days, meters]``: use in those hours, NaN on event days. So is `before_kwh`.
        before_kwh: Use in the hour before them.
    """

    occasions: Sequence[Occasion]
    days: Ints
    kwh: Reals
    before_kwh: Reals

    @classmethod
    def of(cls, panel: Panel, occasions: Sequence[Occasion]) -> list[Self]:
        """Group occasions, so that the history is read once for all that are alike."""
        calendar, slots = panel.history.calendar, panel.history.calendar.slots_per_day
        groups: dict[tuple[bool, tuple[int, ...]], list[Occasion]] = {}
        for occasion in occasions:
            days_on = calendar.day[occasion.intervals] - occasion.day
            clock = tuple(days_on * slots + calendar.slot[occasion.intervals])
            groups.setdefault((calendar.working[occasion.day], clock), []).append(occasion)
        readings = panel.history.kwh.reshape(panel.history.n_meters, -1)
        inner = np.arange(1, calendar.n_days - 1)
        found = []
        for (working, clock), alike in groups.items():
            near = np.abs(inner[:, None] - [o.day for o in alike]).min(axis=1) <= NEAR_DAYS
            days = inner[near & (calendar.working[inner] == working)]
            cells = days[:, None] * slots + np.array(clock)
            use = use_and_hour_before(readings, cells, calendar.step_hours)
            found.append(cls(alike, days, *use))
        return found

    def compare(self, kwh: Reals, before_kwh: Reals, ordinary: Bools | bool = True) -> Departures:
        """Set ``[suspect days, occasions, meters]`` against the `ordinary` days near each."""
        like = ~np.isnan(self.kwh + self.before_kwh) & ordinary
        like_kwh, like_before = (_only(like, use) for use in (self.kwh, self.before_kwh))
        like_days = like.sum(axis=0)
        y_scale, x_scale = (_typical(use, like_days) for use in (like_kwh, like_before))
        y, x = _compressed(like_kwh, y_scale), _compressed(like_before, x_scale)
        n, usual, sum_y, sum_x, yy, xy, xx = self._nearby(like, like_kwh, y, x)
        seen = ~np.isnan(kwh + before_kwh)
        days = seen.sum(axis=0, dtype=np.float32)
        judged = np.array([o.meters for o in self.occasions]) & (days > 0)
        judged &= n >= _FEWEST_LIKE_DAYS
        n, days = np.maximum(n, 1), np.maximum(days, 1)
        upward = np.array([[occasion.upward] for occasion in self.occasions])

        def above(suspect: Reals, like_sum: Reals) -> Reals:
            excess: Reals = _added(_only(seen, suspect)) / days - like_sum / n
            return np.where(upward, -excess, excess)

        by_event = Departures(
            events=np.ones_like(n),
            y=above(_compressed(kwh, y_scale), sum_y),
            x=above(_compressed(before_kwh, x_scale), sum_x),
            yy=yy - sum_y * sum_y / n,
            xy=xy - sum_x * sum_y / n,
            xx=xx - sum_x * sum_x / n,
            freedom=n - 1,
            noise=(1 + (days - 1) * _DAY_TO_DAY_CORRELATION) / days + self._sharing(judged) / n,
            extra_kwh=above(kwh, usual),
            usual_kwh=usual / n,
        )
        return Departures(*(_added(judged * values) for values in by_event))

    def _nearby(self, like: Bools, kwh: Reals, y: Reals, x: Reals) -> Reals:
        """``[7, occasions, meters]``: these four, yy, xy and xx, summed over the days near each."""
        days = np.array([occasion.day for occasion in self.occasions])
        first, stop = np.searchsorted(self.days, [days - NEAR_DAYS, days + NEAR_DAYS + 1])
        running = np.empty((len(like) + 1, 7, like.shape[1]), dtype=np.float32)
        running[0] = 0
        for term, values in enumerate((like, kwh, y, x)):
            running[1:, term] = values
        for term, factors in enumerate(((y, y), (x, y), (x, x)), 4):
            np.multiply(*factors, out=running[1:, term])
        for earlier, later in pairwise(running):  # several times as fast as cumsum on this axis
            later += earlier
        sums: Reals = running[stop] - running[first]
        return sums.swapaxes(0, 1)

    def _sharing(self, judged: Bools) -> Reals:
        """How many events lean on each one's like days, whose noise does not average out."""
        days, span = np.array([occasion.day for occasion in self.occasions]), 2 * NEAR_DAYS + 1
        overlap = np.maximum(span - np.abs(days[:, None] - days), 0).astype(np.float32)
        shared: Reals = overlap @ judged / span  # whole numbers add exactly in any order
        return shared


def rise(sums: Departures, *, given_the_hour_before: bool) -> tuple[Reals, Reals]:
    """Each home's mean of y − β x over its events, and the standard error of that mean.

    β is the home's own slope on like days, so an occupied home or a hot day explains itself.
    """
    slope = (sums.xy / np.maximum(sums.xx, _LEAST_SQUARES)).clip(0, 1) * given_the_hour_before
    variance = (sums.yy - 2 * slope * sums.xy + slope**2 * sums.xx) / sums.freedom
    chance = np.sqrt(np.maximum(variance, 0) * sums.noise) / sums.events
    return (sums.y - slope * sums.x) / sums.events, np.hypot(chance, _HABIT)


def use_and_hour_before(readings: Floats, cells: Ints, step_hours: float) -> Reals:
    """``[2, rows, meters]``: use in each row of `cells`, and in the hour that leads up to it."""
    hour = max(round(1 / step_hours), 1)
    cells = np.hstack([cells[:, :1] - np.arange(hour, 0, -1), cells])
    kwh = np.empty((2, len(cells), len(readings)), dtype=np.float32)
    for first in range(0, len(readings), _METERS_IN_CACHE):
        some = slice(first, first + _METERS_IN_CACHE)
        parts = np.take(readings[some], cells.T, axis=1, mode="clip")
        kwh[0, :, some] = parts[:, hour:].sum(axis=1).T
        kwh[1, :, some] = parts[:, :hour].sum(axis=1).T
    kwh[:, ((cells < 0) | (cells >= readings.shape[1])).any(axis=1)] = np.nan
    return kwh


def _added(rows: Reals) -> Reals:
    """A sum over the first axis, in order. Left alone, NumPy would add a lone meter's in pairs."""
    lone = rows.shape[-1] == 1 and len(rows) > 0
    summed: Reals = rows.cumsum(axis=0)[-1] if lone else rows.sum(axis=0)
    return summed


def _only(kept: Bools, values: Reals) -> Reals:
    """`values` where `kept` and zero elsewhere, by clearing bits: a fifth of `np.where`'s time."""
    return (values.view(np.int32) * kept).view(np.float32)


def _typical(kwh: Reals, days: Ints) -> Reals:
    mean = _added(np.abs(kwh)) / np.maximum(days, 1)
    return np.where(mean > 0, mean, 1).astype(np.float32)


def _compressed(kwh: Reals, scale: Reals) -> Reals:
    """A logarithm that tames appliance spikes, yet takes zero and export."""
    size = np.abs(kwh)
    size *= 2 / scale
    size += 1
    return np.copysign(np.log(size, out=size), kwh, out=size)
