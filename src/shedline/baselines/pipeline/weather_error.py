"""The part of a baseline's error that the weather foretells, from each home's rehearsals.

With x a day's cooling or heating degrees beyond those of the days before it, the error is
a + β x. Each slope is shrunk by max(0, 1 − 1 / 2t²), where t is the slope over its standard error,
so a method that already follows the weather, or a home that ignores it, keeps next to none.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.baselines.ratios import ratio
from shedline.domain.arrays import Floats, Ints

_PRIOR_SQUARE_DEGREES = 4.0
"""No slope is read from weather that hardly varied."""
_LEAST_DAYS = 8
_NEAREST_DAYS = 3
_LIKE_C, _DOUBLING_C = 3.0, 4.0
_RECENT_SHARE, _DAILY_DECAY = 0.5, 0.97


@dataclass(frozen=True, eq=False, kw_only=True)
class WeatherError:
    """Arrays of ``[meters, rehearsed days]`` and, for the event's own day, of ``[meters]``.

    Attributes:
        days: Each rehearsed day of the calendar.
        distance_c: Its weather's distance from the event's; NaN if unknown or not rehearsed.
        weight: How much it counts, for being recent or alike.
        rehearsed_kwh: β x on it.
        event_kwh: β x on the event's day.
        widening: The factor on the spread of errors. The variance has doubled when the nearest
            days are 4 °C away.
    """

    days: Ints
    distance_c: Floats
    weight: Floats
    rehearsed_kwh: Floats
    event_kwh: Floats
    widening: Floats

    @classmethod
    def of(cls, error_kwh: Floats, days: Ints, day: int, surprise: Floats, distance: Floats) -> Self:
        """From errors on `days`, and every calendar day's `surprise` and `distance`."""
        meters = np.arange(len(days))[:, None]
        x, on_day = surprise[meters, days], surprise[:, day]
        slope = _slopes(x, error_kwh) * np.isfinite(on_day)
        distance = np.where(np.isnan(error_kwh), np.nan, distance[meters, days])
        nearest = np.sort(distance, axis=1)[:, :_NEAREST_DAYS]
        beyond = ratio(np.nansum(nearest, axis=1), np.isfinite(nearest).sum(axis=1) * 1.0)
        like = np.nan_to_num(np.exp(-0.5 * (distance**2 - beyond[:, None] ** 2) / _LIKE_C**2))
        return cls(
            days=days,
            distance_c=distance,
            weight=_RECENT_SHARE * _DAILY_DECAY ** (day - days) + like.clip(max=1),
            rehearsed_kwh=(np.nan_to_num(x) * slope[:, None]).sum(axis=2),
            event_kwh=(np.nan_to_num(on_day) * slope).sum(axis=1),
            widening=np.sqrt(1 + (beyond / _DOUBLING_C) ** 2),
        )


def _slopes(x: Floats, error: Floats) -> Floats:
    """``[meters, 2]``: β by least squares, with White's errors, since hot days are noisier."""
    known = (np.isfinite(error) & np.isfinite(x).all(axis=2))[..., None]
    count = known.sum(axis=1, keepdims=True)

    def centred(values: Floats) -> Floats:
        values = np.where(known, values, 0)
        moved: Floats = known * (values - values.sum(axis=1, keepdims=True) / count.clip(min=1))
        return moved

    x, error = centred(x), centred(error[..., None])
    gram = (x[..., None] * x[:, :, None]).sum(axis=1) + _PRIOR_SQUARE_DEGREES * np.eye(2)
    influence = (x[:, :, None] * np.linalg.inv(gram)[:, None]).sum(axis=3)
    slope = (influence * error).sum(axis=1)
    leverage = (influence * x).sum(axis=2, keepdims=True)
    left = (error - (x * slope[:, None]).sum(axis=2, keepdims=True)) / (1 - leverage)
    variance = ((influence * left) ** 2).sum(axis=1)
    shrunk: Floats = slope * (1 - ratio(variance, 2 * slope**2)).clip(min=0)
    return np.where(count[:, 0] >= _LEAST_DAYS, shrunk, 0)
