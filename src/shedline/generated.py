"""Generated homes, weather and events, for the demo, the tests and the benchmarks."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Bools, Floats
from shedline.domain.calendar import Calendar
from shedline.domain.zones import time_zone

_HEATING_BELOW_C, _COOLING_ABOVE_C = 14.0, 22.0
_EVENT_HOURS = (17, 20)


@dataclass(frozen=True, eq=False)
class GeneratedSeason:
    """A calendar of generated days with their temperatures, on which homes can be generated."""

    calendar: Calendar
    temperature_c: Floats
    seed: int

    @classmethod
    def of(
        cls,
        first: date,
        days: int,
        *,
        tz: str = "Europe/London",
        step_minutes: int = 60,
        seed: int = 0,
    ) -> Self:
        """A mild northern climate, with warm and cold spells that last for days."""
        start = datetime.combine(first, time(), time_zone(tz))
        calendar = Calendar.covering(
            start, start + timedelta(days - 1), tz=tz, step_minutes=step_minutes
        )
        random = np.random.default_rng([seed, 0])
        spell = 3 * _wandering(random, (1, calendar.n_days), memory=0.75)[0]
        day_of_year = (calendar.dates - calendar.dates.astype("datetime64[Y]")).astype(np.int64)
        daily = 12 - 7.5 * np.cos(2 * np.pi * (day_of_year - 18) / 365) + spell
        hour = calendar.slot * calendar.step_hours
        smooth = np.interp(calendar.day + hour / 24, np.arange(calendar.n_days) + 0.5, daily)
        return cls(calendar, smooth + 3 * np.cos(2 * np.pi * (hour - 15) / 24), seed)

    @property
    def metered(self) -> Bools:
        """The intervals of the days asked for, without the calendar's spare day at each end."""
        return (self.calendar.day > 0) & (self.calendar.day < self.calendar.n_days - 1)

    def homes(self, count: int, *, first: int = 0) -> Floats:
        """``[homes, intervals]`` in kWh: habits by day and week, heating, and appliance spikes."""
        calendar, random = self.calendar, np.random.default_rng([self.seed, 1, first])

        def trait(low: float, high: float) -> Floats:
            return random.uniform(low, high, (count, 1))

        hour = (calendar.slot + 0.5) * calendar.step_hours
        weekend = ~calendar.working[calendar.day]
        active = (
            trait(0.2, 0.7) * np.exp(-((hour - trait(6.5, 8) - 2 * weekend) ** 2) / 2.5)
            + (trait(0, 0.35) + 0.3 * weekend) * np.exp(-((hour - 13) ** 2) / 18)
            + trait(0.7, 1.3) * np.exp(-((hour - trait(18, 20)) ** 2) / 7)
        )
        habit = random.lognormal(0, 0.1, (count, 7))[:, calendar.weekday]
        mood = np.exp(0.18 * _wandering(random, (count, calendar.n_days), memory=0.6))
        away = _wandering(random, (count, calendar.n_days), memory=0.8) > 2.1
        active *= (habit * mood * ~away)[:, calendar.day]
        heating = trait(0, 0.3) ** 2 * (_HEATING_BELOW_C - self.temperature_c).clip(min=0)
        cooling = trait(0, 0.4) ** 2 * (self.temperature_c - _COOLING_ABOVE_C).clip(min=0)
        spikes = (random.random(active.shape) < 0.13 * active) * random.gamma(3, 0.35, active.shape)
        kw = trait(0.08, 0.2) + (0.55 + heating + cooling) * active + 0.25 * heating + spikes
        size = random.lognormal(0, 0.35, (count, 1))
        kwh: Floats = size * kw * random.lognormal(-0.02, 0.2, kw.shape) * calendar.step_hours
        return kwh.round(3)

    def readings(self, kwh: Floats, meter_ids: list[str]) -> pl.DataFrame:
        """Homes as a long table. A NaN becomes an absent row."""
        home, interval = np.nonzero(~np.isnan(kwh) & self.metered)
        return pl.DataFrame(
            {
                "meter_id": pl.Series(meter_ids).gather(home),
                "timestamp": self.calendar.timestamps(interval),
                "kwh": kwh[home, interval],
            }
        )

    def weather(self) -> pl.DataFrame:
        """Hourly temperatures."""
        on_the_hour = np.flatnonzero(self.calendar.slot * self.calendar.step_minutes % 60 == 0)
        temperature = self.temperature_c[on_the_hour].round(1)
        return pl.DataFrame(
            {"timestamp": self.calendar.timestamps(on_the_hour), "temperature_c": temperature}
        )

    def events(self, count: int) -> pl.DataFrame:
        """An evening event on a random working day in each of the last `count` whole weeks."""
        calendar, random = self.calendar, np.random.default_rng([self.seed, 2])
        weeks = calendar.n_days - 1 - 7 * np.arange(count, 0, -1)[:, None] + np.arange(7)
        days = np.array([random.choice(week[calendar.working[week]]) for week in weeks])
        start, end = (
            calendar.timestamps(calendar.interval_at[days, round(hour / calendar.step_hours)])
            for hour in _EVENT_HOURS
        )
        ids = [f"E{number:02d}" for number in range(1, count + 1)]
        return pl.DataFrame({"event_id": ids, "start": start, "end": end})

    def responding(self, kwh: Floats, events: pl.DataFrame, cut: Floats) -> Floats:
        """Use when each home cuts its share in every event, and makes a fifth of it up after."""
        kwh, hour = kwh.copy(), round(1 / self.calendar.step_hours)
        for start, end in events.select("start", "end").iter_rows():
            first, stop = (int(self.calendar.position(t)) for t in (start, end))
            saved = kwh[:, first:stop] * cut[:, None]
            kwh[:, first:stop] -= saved
            kwh[:, stop : stop + hour] += 0.2 * saved.sum(axis=1, keepdims=True) / hour
        return kwh.round(3)


def _wandering(random: np.random.Generator, shape: tuple[int, int], memory: float) -> Floats:
    """Standard normal noise in which each day keeps `memory` of the day before."""
    noise = random.standard_normal(shape)
    for day in range(1, shape[1]):
        noise[:, day] = memory * noise[:, day - 1] + np.sqrt(1 - memory**2) * noise[:, day]
    return noise
