"""Running a method on a caller's own history, showing it what a settlement would."""

from dataclasses import replace

import numpy as np

from shedline.baselines.history import DayFlag, History
from shedline.baselines.method import Estimate, Method, PooledMethod, Target
from shedline.baselines.method_names import check_parameters
from shedline.baselines.status import Status
from shedline.domain.errors import InputError
from shedline.domain.sampling import hash_uniform


def estimate(method: Method | PooledMethod, history: History, target: Target) -> Estimate:
    """One method's baselines for one target, without files, adjustments or rounding.

    The method sees only the days before the target's, so the history may run past it. A method
    that learns across meters first learns from those of the history.

    Args:
        method: Such as ``XofY(5, 10)``, ``MovingAverage()`` or one of your own.
        history: From `History.from_arrays`.
        target: From `Target.on`.

    Returns:
        The estimate, whose `kwh` is ``[meters, slots]`` and whose `status` says why any is NaN.
    """
    if isinstance(method, type) or not isinstance(method, Method | PooledMethod):
        cure = "Pass an object such as XofY(5, 10) or MovingAverage()"
        raise InputError(f"{method!r} is not a baseline method", "method", cure)
    check_parameters(method)
    if not isinstance(history, History):
        raise InputError("this is not a History", "history", "Make one with History.from_arrays")
    if not isinstance(target, Target) or target._grid not in (None, history.calendar.grid):
        problem = "this is not a Target on the days and intervals of this history"
        raise InputError(problem, "target", "Make one with Target.on(history, ...)")
    if getattr(method, "needs_weather", False) and history.temperature_c is None:
        raise InputError(f"{method.name} needs temperatures", "history", "Give it `temperature_c`")
    unmasked = history.unmasked_kwh if getattr(method, "needs_event_days", False) else None
    history = _through(replace(history, unmasked_kwh=unmasked, memo={}), target.day)
    if method.name == "control" and not (history.flags[:, -1] & DayFlag.EVENT).any():
        cure = "Mark the meters that were called in `event_days`, so that the rest are the controls"
        raise InputError("no meter is in an event on the target's day", "history", cure)
    if isinstance(method, PooledMethod):
        method = method.learn(_pool(history, method.pool_size), [target])
    found = method.estimate(history.before(target.day), target)
    gap = ~np.isfinite(found.kwh).all(axis=1)
    given = Status.OK if found.status is None else found.status
    status = np.where(gap & (given == Status.OK), Status.NO_BASELINE, given).astype(np.uint8)
    kwh = np.where((status == Status.OK)[:, None], found.kwh, np.nan)
    return replace(found, kwh=kwh, status=status)


def _through(history: History, day: int) -> History:
    """The history to the end of `day`, with any days that it lacks as missing."""
    if day < history.n_days:
        return history.before(day + 1)
    days = [(0, 0), (0, day + 1 - history.n_days)]
    unmasked = history.unmasked_kwh
    if unmasked is not None:
        unmasked = np.pad(unmasked, [*days, (0, 0)], constant_values=np.nan)
    return replace(
        history,
        kwh=np.pad(history.kwh, [*days, (0, 0)], constant_values=np.nan),
        day_kwh=np.pad(history.day_kwh, days, constant_values=np.nan),
        flags=np.pad(history.flags, days, constant_values=DayFlag.MISSING_READING),
        unmasked_kwh=unmasked,
    )


def _pool(history: History, size: int) -> History:
    """At most `size` meters, those with the fewest event days first."""
    events = (history.flags & DayFlag.EVENT > 0).sum(axis=1)
    rows = np.sort(np.lexsort([hash_uniform(history.meter_ids), events])[:size])
    return replace(
        history,
        meter_ids=tuple(history.meter_ids[row] for row in rows),
        kwh=history.kwh[rows],
        day_kwh=history.day_kwh[rows],
        flags=history.flags[rows],
        first_day=history.first_day[rows],
        station=history.station[rows],
        unmasked_kwh=None if history.unmasked_kwh is None else history.unmasked_kwh[rows],
        memo={},
    )
