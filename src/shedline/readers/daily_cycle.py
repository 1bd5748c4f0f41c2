"""The time of day at which temperatures peak, which shows the clock that they were stamped by."""

from dataclasses import dataclass

import numpy as np

from shedline.domain.arrays import Floats, Ints

SOLAR_PEAK_HOUR = 14.9
"""When the daily wave of air temperature peaks, by the sun.

Its median is between 14.4 and 15.6 in London, Sydney, Seattle, Chicago and Québec.
"""

_HOUR, _DAY = 3600, 86_400
_LEAST_AMPLITUDE_C = 0.5
_LEAST_AGREEMENT = 0.6
_LEAST_SHARE_EXPLAINED = 0.2
_LONGEST_GAP_HOURS = 4
_MOST_DAYS = 1500
_FIRM_DAYS = 14


@dataclass(frozen=True)
class DailyCycle:
    """The wave of one day's period in a series of temperatures.

    Attributes:
        peak_hour: When it peaks, on the stamps' own clock.
        firm: Whether weeks of changing weather stand behind it, so that it is good to an hour.
    """

    peak_hour: float
    firm: bool

    def lag(self, offset_hours: float, longitude: float) -> float:
        """How many hours late the peak is, if the stamps are that far ahead of UTC."""
        solar = self.peak_hour - offset_hours + longitude / 15
        return (solar - SOLAR_PEAK_HOUR + 12) % 24 - 12


def daily_cycle(wall: Ints, celsius: Floats) -> DailyCycle | None:
    """None unless the days agree on a wave that is plain beside the rest of the variation."""
    wall, first = np.unique(wall, return_index=True)
    if len(wall) < 12:
        return None
    hours = np.arange(wall[0], min(wall[-1] + 1, wall[0] + _MOST_DAYS * _DAY), _HOUR)
    after = np.searchsorted(wall, hours)
    in_gap = (wall[after] > hours) & (wall[after] - wall[after - 1] > _LONGEST_GAP_HOURS * _HOUR)
    hourly = np.where(in_gap, np.nan, np.interp(hours, wall, celsius[first]))
    whole = len(hours) // 24 * 24
    days, turns = hourly[:whole].reshape(-1, 24), hours[:24] % _DAY / _DAY
    if len(days) < 2:
        return None
    # Each day less the drift towards the next, which would otherwise pass for a wave.
    means = days.mean(axis=1)
    known = ~np.isnan(means)
    if known.sum() < 2:
        return None
    drift = np.nan_to_num(np.gradient(means))[:, None] * (np.arange(24) - 11.5) / 24
    anomalies = (days - means[:, None] - drift)[known]
    waves = 2 * (anomalies * np.exp(2j * np.pi * turns)).mean(axis=1)
    amplitude = abs(waves.mean())
    if (
        amplitude < max(_LEAST_AMPLITUDE_C, _LEAST_AGREEMENT * np.abs(waves).mean())
        or amplitude**2 / 2 < _LEAST_SHARE_EXPLAINED * anomalies.var()
    ):
        return None
    firm = len(waves) >= _FIRM_DAYS and np.abs(waves).std() > 0.2 * amplitude
    return DailyCycle(float(np.angle(waves.mean()) / (2 * np.pi) * 24 % 24), bool(firm))
