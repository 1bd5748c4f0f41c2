"""How much of a home's errors the weather explains, and how far a day is from those seen."""

import numpy as np

from shedline.baselines.ratios import ratio
from shedline.domain.arrays import Floats

THERMOSTAT_C = 24.0
"""A line must carry on to the hottest days, so it starts where cooling is well under way."""
_LEAST_DAYS, _NEAREST_DAYS = 8, 3
_DOUBLING_C = 4.0


def beyond_c(distance_c: Floats) -> Floats:
    """``[meters]``: the mean of the three least ``[meters, days]`` distances, or else 0."""
    nearest = np.sort(distance_c, axis=1)[:, :_NEAREST_DAYS]
    return ratio(np.nansum(nearest, axis=1), np.isfinite(nearest).sum(axis=1) * 1.0)


def widening(beyond: Floats) -> Floats:
    """The factor on the spread of errors. Their variance has doubled at 4 °C beyond days seen."""
    return np.sqrt(1 + (beyond / _DOUBLING_C) ** 2)


def shrunk_slopes(x: Floats, error: Floats, prior_square_degrees: float = 4.0) -> Floats:
    """``[meters, 2]``: β in error = a + β x, from ``[meters, days, 2]`` x. NaN is left out.

    Each slope is shrunk by max(0, 1 − 1 / 2t²), where t is the slope over its standard error, so
    a home whose errors do not follow the weather keeps little of it. The standard errors are
    White's, since hot days are noisier. The prior keeps a slope from being read from weather that
    hardly varied.
    """
    known = (np.isfinite(error) & np.isfinite(x).all(axis=2))[..., None]
    count = known.sum(axis=1, keepdims=True)

    def centred(values: Floats) -> Floats:
        values = np.where(known, values, 0)
        moved: Floats = known * (values - values.sum(axis=1, keepdims=True) / count.clip(min=1))
        return moved

    x, error = centred(x), centred(error[..., None])
    gram = (x[..., None] * x[:, :, None]).sum(axis=1) + prior_square_degrees * np.eye(2)
    influence = (x[:, :, None] * np.linalg.inv(gram)[:, None]).sum(axis=3)
    slope = (influence * error).sum(axis=1)
    leverage = (influence * x).sum(axis=2, keepdims=True)
    left = (error - (x * slope[:, None]).sum(axis=2, keepdims=True)) / (1 - leverage)
    variance = ((influence * left) ** 2).sum(axis=1)
    shrunk: Floats = slope * (1 - ratio(variance, 2 * slope**2)).clip(min=0)
    return np.where(count[:, 0] >= _LEAST_DAYS, shrunk, 0)
