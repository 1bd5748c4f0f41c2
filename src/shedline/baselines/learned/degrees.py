"""How hard the weather drives heating and cooling, allowing for what builds up over days."""

import numpy as np
from numba import njit

from shedline.domain.arrays import Floats

CURVES = 4
"""Two for cold and then two for heat: a straight line, and one that steepens."""
LEAD_DAYS = 4
"""After this many days, the temperatures before them hardly count."""

_HEATING_BELOW_C, _COOLING_ABOVE_C = 17.0, 19.0
# More and more heaters or coolers come on over this many degrees. After that, all are running.
_COLD_BEND_C, _HOT_BEND_C = 14.0, 10.0
_BEND_UNIT_C = 5.0


@njit(cache=True, nogil=True)
def felt_temperatures(temperature_c: Floats) -> Floats:
    """What heating and what cooling follow, as ``[2, rows, days, hours]``. NaN stays NaN.

    Heating follows the mean of two moving averages, with half-lives of 2 and 12 hours. Cooling
    follows the last hour or so (30%), the latest peak (30%) and the last few days (40%).
    """
    rows, days, hours = temperature_c.shape
    felt = np.full((2, rows, days, hours), np.nan)
    kept = 0.5 ** (24 / hours / np.array([1.0, 2.0, 12.0, 24.0]))
    for row in range(rows):
        mean, weight, peak = np.zeros(4), np.zeros(4), -np.inf
        for day in range(days):
            for hour in range(hours):
                now = temperature_c[row, day, hour]
                if np.isnan(now):
                    continue
                for lag in range(4):
                    weight[lag] = kept[lag] * weight[lag] + 1
                    mean[lag] += (now - mean[lag]) / weight[lag]
                peak = now + kept[2] * max(peak - now, 0)
                felt[0, row, day, hour] = (mean[1] + mean[2]) / 2
                felt[1, row, day, hour] = 0.3 * mean[0] + 0.3 * peak + 0.4 * mean[3]
    return felt


@njit(cache=True, nogil=True)
def degrees(felt_c: Floats) -> Floats:
    """``[CURVES, rows, days, hours]`` in °C, from `felt_temperatures`."""
    felt = felt_c.reshape(2, -1)
    curves = np.empty((CURVES, felt.shape[1]))
    for at in range(felt.shape[1]):
        curves[0, at], curves[1, at] = _cold(felt[0, at])
        curves[2, at], curves[3, at] = _hot(felt[1, at])
    return curves.reshape((CURVES, *felt_c.shape[1:]))


@njit(cache=True, nogil=True)
def along_slopes(felt_c: Floats, slopes: Floats) -> Floats:
    """The sum of `degrees` times ``[rows, hours, CURVES]`` slopes, and 0 where they are NaN."""
    _, rows, days, hours = felt_c.shape
    kwh = np.zeros((rows, days, hours))
    for row in range(rows):
        for day in range(days):
            for hour in range(hours):
                if not np.isnan(felt_c[0, row, day, hour]):
                    curves = _cold(felt_c[0, row, day, hour]) + _hot(felt_c[1, row, day, hour])
                    for curve in range(CURVES):
                        kwh[row, day, hour] += slopes[row, hour, curve] * curves[curve]
    return kwh


@njit(cache=True, nogil=True)
def _cold(felt_c: float) -> tuple[float, float]:
    return _curves(_HEATING_BELOW_C - felt_c, _COLD_BEND_C)


@njit(cache=True, nogil=True)
def _hot(felt_c: float) -> tuple[float, float]:
    return _curves(felt_c - _COOLING_ABOVE_C, _HOT_BEND_C)


@njit(cache=True, nogil=True)
def _curves(past: float, bend: float) -> tuple[float, float]:
    """The degrees past a threshold; and their square, which goes on straight after the bend."""
    if past < 0:
        return 0.0, 0.0
    bent = min(past, bend)
    return past, bent * (2 * past - bent) / _BEND_UNIT_C
