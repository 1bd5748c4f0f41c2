"""From a caller's plain arrays and dates to a checked `History` and `Target`."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from shedline.baselines.history import DayFlag, History
from shedline.baselines.method import Target
from shedline.domain.arrays import Bools, Floats
from shedline.domain.calendar import MINUTES_PER_DAY, Calendar
from shedline.domain.errors import InputError
from shedline.domain.holidays import holiday_dates
from shedline.domain.zones import time_zone
from shedline.options.keywords import Keywords

DAYS_AHEAD = 31
"""How far past the readings a target may lie."""
_SHAPES = "[intervals], [meters, intervals] or [meters, days, slots]"
_HOURS = re.compile(r"(\d\d?):([0-5]\d) ?- ?(\d\d?):([0-5]\d)")


def history_of(
    kwh: object,
    start: object,
    step_minutes: int | None,
    tz: str | None,
    meter_ids: Iterable[object] | None,
    holidays: str | Iterable[date | str] | None,
    event_days: object,
    temperature_c: object,
) -> History:
    """See `History.from_arrays`."""
    values = _numbers(kwh, "kwh")
    with Keywords().in_errors():
        calendar, first, n_days = _calendar(values, start, _step(values, step_minutes), tz)
        if isinstance(holidays, str):
            calendar = calendar.with_holidays(holiday_dates(holidays, calendar.years))
        elif holidays is not None:
            calendar = calendar.with_holidays([_moment(d, "holidays").date() for d in holidays])
    unmasked = _by_day(values, calendar, first)[:, :n_days].copy()
    in_event = _event_days(event_days, calendar, len(values), n_days - 1)
    flags = in_event * np.uint8(DayFlag.EVENT)
    flags[np.isnan(unmasked).any(axis=2)] |= np.uint8(DayFlag.MISSING_READING)
    flags[:, calendar.clock_change[:n_days]] |= np.uint8(DayFlag.CLOCK_CHANGE)
    masked = np.where(in_event[:, :, None], np.nan, unmasked)
    day_kwh = masked @ np.ones(calendar.slots_per_day)
    read = np.isfinite(unmasked).sum(axis=2) > 0
    for array in (masked, unmasked, day_kwh, flags):
        array.flags.writeable = False
    weather = None
    if temperature_c is not None:
        weather = _by_day(_temperatures(temperature_c, values), calendar, first)
    return History(
        meter_ids=_ids(meter_ids, len(values)),
        calendar=calendar,
        kwh=masked,
        day_kwh=day_kwh,
        flags=flags,
        first_day=np.where(read.any(axis=1), read.argmax(axis=1), calendar.n_days),
        temperature_c=weather,
        station=np.arange(len(values)) % (1 if weather is None else len(weather)),
        unmasked_kwh=unmasked,
    )


def target_of(calendar: Calendar, day: object, hours: str, level: float, explain: bool) -> Target:
    """See `Target.on`."""
    wanted = _moment(day, "day").date()
    index = (wanted - calendar.date(0)).days
    if not 0 < index < calendar.n_days:
        cure = f"Give a day from {calendar.date(1)} to {calendar.date(-1)}"
        raise InputError(f"{wanted} is outside the history's reach", "day", cure)
    found = _HOURS.fullmatch(str(hours).strip())
    first, stop = (int(found[n]) * 60 + int(found[n + 1]) if found else 0 for n in (1, 3))
    if not first < stop <= MINUTES_PER_DAY:
        cure = "Write it as 17:00-20:00, and make two targets of an event that crosses midnight"
        raise InputError(f"{hours!r} is not a span of hours in one day", "hours", cure)
    step = calendar.step_minutes
    if first % step or stop % step:
        cure = f"Start and end on multiples of {step} minutes"
        raise InputError(f"{hours!r} cuts an interval in two", "hours", cure)
    if not 0 < level < 1:
        raise InputError(f"{level:g} is out of range", "level", "Give a share such as 0.95")
    slots = calendar.slot[calendar.day == index]
    slots = slots[(slots >= first // step) & (slots < stop // step)]
    if not len(slots):
        raise InputError(f"the clocks skip {hours} on {wanted}", "hours", "Choose other hours")
    inside = np.ones(len(slots), dtype=bool)
    return Target(
        day=index,
        slots=slots,
        in_event=inside,
        event_slots=slots,
        level=level,
        explain=explain,
        _grid=calendar.grid,
    )


def _numbers(given: Any, where: str) -> Floats:
    """An array with a row for each meter or station."""
    try:
        values = np.ma.filled(np.ma.asarray(given, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError("this is not an array of numbers", where, f"Give {_SHAPES}") from None
    if not 1 <= values.ndim <= 3 or not values.size:
        raise InputError(f"its shape is {values.shape}", where, f"Give {_SHAPES}")
    if np.isinf(values).any():
        raise InputError("it holds an infinite value", where, "Use NaN for what is missing")
    return np.atleast_2d(values)


def _step(values: Floats, given: int | None) -> int:
    if values.ndim == 3:
        step, rest = divmod(MINUTES_PER_DAY, values.shape[2])
        if rest or given not in (None, step):
            problem = f"{values.shape[2]} slots{f' of {given} minutes' if given else ''}"
            raise InputError(f"{problem} do not make a day", "kwh", "Give [meters, days, slots]")
        return int(step)
    if not isinstance(given, int | np.integer) or given <= 0 or MINUTES_PER_DAY % given:
        cure = "Give whole minutes that divide a day, such as 30"
        raise InputError(f"{given!r} is not an interval's length", "step_minutes", cure)
    return int(given)


def _calendar(
    values: Floats, start: object, step: int, tz: str | None
) -> tuple[Calendar, int, int]:
    """The calendar, the first reading's interval in it, and its days up to the last reading."""
    moment = _moment(start, "start")
    if tz is None and moment.utcoffset() and not hasattr(moment.tzinfo, "key"):
        raise InputError("an offset does not say when the clocks change", "start", "Give --tz")
    zone = time_zone(tz or getattr(moment.tzinfo, "key", "UTC"))
    local = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    since_midnight = local - datetime.combine(local.date(), time(), zone)
    if since_midnight % timedelta(minutes=MINUTES_PER_DAY if values.ndim == 3 else step):
        cure = "Start at midnight" if values.ndim == 3 else f"Start on a multiple of {step} minutes"
        raise InputError(f"{local:%H:%M:%S} is not the start of the first slot", "start", cure)
    origin, length = local.astimezone(UTC), timedelta(minutes=step)
    end = origin + values[0].size * length + timedelta(days=DAYS_AHEAD)
    calendar = Calendar.covering(origin, end, tz=zone.key, step_minutes=step)
    first = round(calendar.position(origin))
    whole_days = values.ndim == 3
    n_days = 1 + values.shape[1] if whole_days else calendar.day[first + values.shape[1] - 1] + 1
    return calendar, first, int(n_days)


def _by_day(values: Floats, calendar: Calendar, first: int) -> Floats:
    """``[rows, days, slots]`` for the whole calendar."""
    if values.ndim == 3:
        days = np.full((len(values), calendar.n_days, calendar.slots_per_day), np.nan)
        days[:, 1 : 1 + values.shape[1]] = values[:, : calendar.n_days - 1]
        return days
    grid = np.full((len(values), calendar.n_intervals), np.nan)
    grid[:, first : first + values.shape[1]] = values[:, : calendar.n_intervals - first]
    return calendar.by_day(grid)


def _temperatures(given: object, kwh: Floats) -> Floats:
    values = _numbers(given, "temperature_c")
    if kwh.ndim == 3 and values.ndim == 2:
        values = values[None]
    alike = values.ndim == kwh.ndim and values.shape[2:] == kwh.shape[2:]
    if not alike or len(values) not in (1, len(kwh)) or values.shape[1] < kwh.shape[1]:
        cure = f"Give {kwh.shape[1:]} for all meters or {kwh.shape} for each, or more days"
        raise InputError(f"its shape is {np.shape(np.asarray(given))}", "temperature_c", cure)
    return values


def _event_days(given: Any, calendar: Calendar, n_meters: int, n_days: int) -> Bools:
    """``[meters, 1 + n_days]``, for the empty day that opens a calendar and the days read."""
    days = np.atleast_1d(np.asarray([] if given is None else given))
    if days.ndim == 1 and days.dtype != bool:
        dates = np.array([_moment(day, "event_days").date() for day in days], "datetime64[D]")
        days = np.isin(calendar.dates[1 : 1 + n_days], dates)
    if days.dtype != bool or days.shape not in ((n_days,), (n_meters, n_days)):
        cure = f"Give dates, or booleans of shape {(n_days,)} or {(n_meters, n_days)}"
        raise InputError(f"it is {days.dtype} of shape {days.shape}", "event_days", cure)
    return np.pad(np.broadcast_to(days, (n_meters, n_days)), [(0, 0), (1, 0)])


def _ids(given: Iterable[object] | None, count: int) -> tuple[str, ...]:
    ids = tuple(map(str, range(count) if given is None else given))
    if len(ids) != count or len(set(ids)) != count:
        problem = f"there are {len(set(ids))} different ids in {len(ids)}, for {count} meters"
        raise InputError(problem, "meter_ids", "Give each row of kwh its own id")
    return ids


def _moment(given: object, where: str) -> datetime:
    if isinstance(given, datetime):
        return datetime.combine(given.date(), given.timetz())
    try:
        return datetime.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"{str(given)!r} is not a date", where, "Write it as 2025-01-14") from None
