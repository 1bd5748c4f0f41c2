"""Generated homes with air conditioning, whose hottest days are the events."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl

from shedline.generated import GeneratedSeason


@dataclass(frozen=True)
class HeatWave:
    season: GeneratedSeason
    kwh: np.ndarray
    first: np.ndarray
    hours: int

    @property
    def ids(self):
        return [f"{number:02d}" for number in range(len(self.kwh))]

    @property
    def load_kwh(self):
        """``[homes, events]``: use when nobody responds."""
        return np.stack([self.kwh[:, at : at + self.hours].sum(axis=1) for at in self.first], 1)

    def changed(self, factor):
        """Every reading, with those in events multiplied by each home's factor."""
        kwh = self.kwh.copy()
        for at in self.first:
            kwh[:, at : at + self.hours] *= np.reshape(factor, (-1, 1))
        return kwh

    def options(self, kwh=None, **more):
        stamps = self.season.calendar.timestamps
        events = pl.DataFrame({"start": stamps(self.first), "end": stamps(self.first + self.hours)})
        return {
            "meters": self.season.readings(self.kwh if kwh is None else kwh, self.ids),
            "events": events,
            "weather": self.season.weather(),
            "tz": "Europe/London",
            "method": "ema",
            "rate": 0.4,
            **more,
        }


@cache
def heat_wave(start_hour=16, hours=3, homes=24, days=240, events=8):
    """Each home adds 0.1 to 0.3 kW for each degree above 24 °C."""
    mild = GeneratedSeason.of(date(2024, 1, 8), days, seed=3)
    season = replace(mild, temperature_c=mild.temperature_c + 6)
    slope = np.random.default_rng(0).uniform(0.1, 0.3, (homes, 1))
    kwh = mild.homes(homes) + slope * (season.temperature_c - 24).clip(min=0)
    afternoons = season.temperature_c[season.calendar.interval_at[:-4, 16]]
    hottest = np.sort(np.argsort(-afternoons)[:events])
    return HeatWave(season, kwh.round(3), season.calendar.interval_at[hottest, start_hour], hours)
