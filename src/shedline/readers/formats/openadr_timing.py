"""An OpenADR 3 event, and when each of its payloads holds (user guide 3.1, section 7.3)."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from pydantic import BaseModel, ConfigDict, field_validator
from pydantic.alias_generators import to_camel

from shedline.domain.errors import InputError
from shedline.files import limits

_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,2})W)?(?:(\d{1,3})D)?"
    r"(?:T(?:(\d{1,4})H)?(?:(\d{1,6})M)?(?:(\d{1,7}(?:\.\d+)?)S)?)?"
)
# Payloads whose values follow one another in time. Others, such as curves, are one value.
_PACKED = re.compile("SIMPLE|PRICE|GHG|SETPOINT|LIMIT|CAPACITY|LEVEL_OFFSET")
_MOST_LOOPED_PAYLOADS = 100_000


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)


class _Period(_Model):
    start: str | None = None
    duration: str | None = None
    randomize_start: str | None = None


class _Payload(_Model):
    type: str
    values: list[object] = []

    @field_validator("type")
    @classmethod
    def _as_listed(cls, name: str) -> str:
        """A misspelt SIMPLE would pass for a private type, whose level 0 is paid."""
        return unicodedata.normalize("NFKC", name).upper().strip(" \t.")


class _Interval(_Model):
    interval_period: _Period | None = None
    payloads: list[_Payload] = []


class OpenAdrEvent(_Model):
    """The fields that bear on who is asked to do what, and when."""

    id: str | None = None
    event_name: str | None = None
    programID: str | None = None  # noqa: N815
    modification_date_time: str | None = None
    priority: int | None = None
    targets: list[object] | None = None
    duration: str | None = None
    interval_period: _Period | None = None
    intervals: list[_Interval] | None = None

    @property
    def types(self) -> frozenset[str]:
        """The types of its payloads."""
        return frozenset(p.type for interval in self.intervals or () for p in interval.payloads)

    @property
    def is_cancelled(self) -> bool:
        """Whether its time has been set to nothing, which is how it is called off (7.9)."""
        default = self.interval_period or _Period()
        own = [(each.interval_period or default).duration for each in self.intervals or ()]
        instant = bool(own) and all(is_zero(text or default.duration) for text in own)
        return instant or (_is_origin(default.start) and is_zero(default.duration))

    @property
    def is_randomised(self) -> bool:
        """Whether each home may shift its start."""
        periods = [self.interval_period, *(each.interval_period for each in self.intervals or ())]
        return any(p and p.randomize_start and not is_zero(p.randomize_start) for p in periods)


@dataclass(frozen=True, slots=True)
class TimedPayload:
    """One payload value and the time for which it holds, in UTC."""

    start: datetime
    end: datetime
    type: str
    value: object


def is_zero(duration: str | None) -> bool:
    """Whether a duration is given, and is none at all."""
    return bool(duration and re.fullmatch(r"-?P[0.TYMWDHS]+", duration))


def timed_payloads(event: OpenAdrEvent, where: str) -> list[TimedPayload]:
    """Its intervals' payloads, cut short or repeated to fill the event's own duration."""
    intervals = list(_intervals(event, where))
    once = [timed for start, end, interval in intervals for timed in _shared(start, end, interval)]
    if not once or not event.duration:
        return once
    opens = min(start for start, _, _ in intervals)
    cycle = max(end for _, end, _ in intervals) - opens
    closes = opens + _duration(event.duration, where)
    loops = -((opens - closes) // cycle)
    if loops * len(once) > _MOST_LOOPED_PAYLOADS:
        problem = f"the duration {event.duration!r} repeats the intervals {loops:,} times"
        raise InputError(problem, where, "Put in how long it lasted, like PT2H")
    return [
        replace(timed, start=timed.start + cycle * n, end=min(timed.end + cycle * n, closes))
        for n in range(loops)
        for timed in once
        if timed.start + cycle * n < closes
    ]


def _intervals(event: OpenAdrEvent, where: str) -> Iterator[tuple[datetime, datetime, _Interval]]:
    """The event's period gives the first start and each interval's duration, unless overridden."""
    default = event.interval_period or _Period()
    end = None
    for interval in event.intervals or ():
        own = interval.interval_period or _Period()
        if is_zero(own.duration or default.duration):
            continue
        if own.start and not _is_origin(own.start):
            start = _start(own.start, where)
        else:
            start = end or _start(default.start or own.start, where)
        end = start + _duration(own.duration or default.duration, where)
        yield start, end, interval


def _shared(start: datetime, end: datetime, interval: _Interval) -> Iterator[TimedPayload]:
    for payload in interval.payloads:
        packed = _PACKED.search(payload.type) and payload.values
        values = payload.values if packed else [payload.values]
        for n, value in enumerate(values):
            first, last = (start + (end - start) * k / len(values) for k in (n, n + 1))
            yield TimedPayload(first, last, payload.type, value)


def _is_origin(start: str | None) -> bool:
    """Version 3.0 writes the beginning of time with zeros, and 3.1 as 0001-01-01."""
    return start is not None and (start == "0" or start.startswith(("0001", "0000")))


def _start(text: str | None, where: str) -> datetime:
    try:
        start = datetime.fromisoformat((text or "").upper())
    except ValueError:
        start = datetime.min
    if start.tzinfo is None or start.year not in limits.YEARS:
        problem = f"the start {text!r} is no definite time (0001-01-01 means whenever it was sent)"
        raise InputError(problem, where, "Put in when it began, like 2024-01-31T17:00:00Z")
    return start.astimezone(UTC)


def _duration(text: str | None, where: str) -> timedelta:
    found = _DURATION.fullmatch(text or "")
    weeks, days, hours, minutes, seconds = map(float, found.groups("0")) if found else [0.0] * 5
    if length := timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds):
        return length
    problem = f"the duration {text!r} is no definite length (P9999Y means for ever)"
    raise InputError(problem, where, "Put in how long it lasted, like PT2H")
