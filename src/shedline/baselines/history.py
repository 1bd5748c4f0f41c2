"""What a method may see: earlier days, with event days masked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from enum import IntFlag
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shedline.domain.arrays import Bools, Codes, Floats, Ints
from shedline.domain.calendar import Calendar


class DayFlag(IntFlag):
    """What is unusual about one meter's day."""

    EVENT = 1
    SKIPPED_EVENT = 2
    OUTAGE = 4
    MISSING_READING = 8
    CLOCK_CHANGE = 16
    BAD_READING = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """A batch's readings by local day, up to the day before the one to estimate.

    The arrays are read-only. Day 0 is the calendar's first day, which depends on the inputs, so a
    method that refits from time to time should count its periods from `calendar.dates`.

    Attributes:
        meter_ids: One id per row.
        calendar: Dates, day types and slots. It runs on past the history.
        kwh: ``[meters, days, slots]``, NaN where missing and on event and outage days.
        day_kwh: ``[meters, days]``: the sum of each day of `kwh`.
        flags: ``[meters, days]``: each day's `DayFlag` bits.
        first_day: Each meter's first day with a reading.
        temperature_c: ``[stations, days, slots]`` for the whole calendar, or None if not given.
        station: Each meter's row of `temperature_c`.
        unmasked_kwh: `kwh` with event and outage days left in, for rules that fall back on them.
            It is None unless the method's ``needs_event_days`` is true.
        memo: Where a method may keep work between calls for the same batch. What it keeps must
            not make a result depend on which other days were asked for.
    """

    meter_ids: tuple[str, ...]
    calendar: Calendar
    kwh: Floats
    day_kwh: Floats
    flags: Codes
    first_day: Ints
    temperature_c: Floats | None
    station: Ints
    unmasked_kwh: Floats | None = None
    memo: dict[object, Any] = field(default_factory=dict, repr=False)

    @staticmethod
    def from_arrays(
        kwh: ArrayLike,
        *,
        start: datetime | date | str,
        step_minutes: int | None = None,
        tz: str | None = None,
        meter_ids: Iterable[object] | None = None,
        holidays: str | Iterable[date | str] | None = None,
        event_days: Sequence[date | str] | ArrayLike | None = None,
        temperature_c: ArrayLike | None = None,
    ) -> "History":
        """A history of plain arrays, for `shedline.estimate`.

        As in any run, day 0 is an empty day before the readings, so `start` is on day 1.

        Args:
            kwh: Energy in each interval, NaN where missing. Either consecutive readings, as
                ``[intervals]`` for one meter or ``[meters, intervals]``, or whole local days by
                the clock, as ``[meters, days, slots]``. It is copied.
            start: When the first interval starts: a time, a date or ISO text. It is local time
                unless it has an offset.
            step_minutes: The length of an interval. Whole days need none.
            tz: The IANA zone of the local days; by default that of `start`, or else UTC.
            meter_ids: One id per meter; by default "0", "1" and so on.
            holidays: Dates that count as non-working, or a calendar such as ``GB-ENG``.
            event_days: The days that no baseline may use: dates, or booleans as ``[days]`` or
                ``[meters, days]``.
            temperature_c: Laid out like `kwh`, with one row for all meters or a row for each. It
                may run on past the readings, to cover the day to estimate.
        """
        from shedline.baselines.from_arrays import history_of

        return history_of(
            kwh, start, step_minutes, tz, meter_ids, holidays, event_days, temperature_c
        )

    @property
    def n_meters(self) -> int:
        return len(self.meter_ids)

    @property
    def n_days(self) -> int:
        return int(self.kwh.shape[1])

    def usable(self, days: slice | Ints | int = slice(None)) -> Bools:
        """``[meters, days]``: complete days with no event, outage or clock change."""
        usable: Bools = self.flags[:, days] | DayFlag.SKIPPED_EVENT == DayFlag.SKIPPED_EVENT
        return usable

    def before(self, day: int) -> Self:
        """The same history, ending on the day before `day`. Nothing is copied."""
        return replace(
            self,
            kwh=self.kwh[:, :day],
            day_kwh=self.day_kwh[:, :day],
            flags=self.flags[:, :day],
            first_day=np.minimum(self.first_day, day),
            unmasked_kwh=None if self.unmasked_kwh is None else self.unmasked_kwh[:, :day],
        )
