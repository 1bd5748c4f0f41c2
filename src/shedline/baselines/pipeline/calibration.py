"""Intervals for any method, from each home's own out-of-sample errors.

With b a baseline and a the reading, a rehearsal's errors are put on one footing as

    z = (a − c(b)) / s(c(b)),

where the centre c allows for the method's bias and overreach, and the scale s grows with c. The
bounds are c + s · Q(p) at the event's baseline. Q blends the home's own quantiles of z, which are
right but noisy, with those of a skewed curve, which are steady and reach past the errors seen.

With weather, each b is first cleared of the error that its weather foretells, days of like weather
count for more, and s grows with the event's distance from the nearest days.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from shedline.baselines.method import Interval
from shedline.baselines.pipeline.rehearsal import Rehearsal
from shedline.baselines.pipeline.weather_error import WeatherError
from shedline.baselines.ratios import ratio
from shedline.domain.arrays import Floats

_DAILY_DECAY = 0.97
_PRIOR_DAYS = 2.0
"""What is assumed of every home counts for this many days of its own errors."""
_PRIOR_SPREAD, _PRIOR_TOTAL_SPREAD, _SPREAD_PRIOR_DAYS = 0.65, 0.5, 7.0
_PRIOR_SLOPE, _SLOPE_PRIOR_DAYS = 0.8, 3.0
_SCALE_FROM_CENTRE = 0.8
_SKEW_PER_SPREAD, _MOST_SKEW, _LEAST_LOPSIDED = 0.85, 0.7, 0.3
_MOST_OWN_SHARE, _DAYS_FOR_HALF_OWN_SHARE = 0.7, 10.0
_LEAST_LEVEL_TO_HOLD_BASELINE = 0.9
_MOST_CLEARED = 0.75
_DRIFT = 1.08
"""Tomorrow's errors are this much wider than the latest weeks', since homes and seasons change."""


def calibrated_interval(baseline_kwh: Floats, rehearsal: Rehearsal, level: float) -> Interval:
    """The interval around a ``[meters, intervals]`` baseline. Each meter's rests on it alone."""
    runs = baseline_kwh[:, None], rehearsal.baseline_kwh, rehearsal.actual_kwh
    baseline_total, rehearsed_total, actual_total = (kwh.sum(axis=2, keepdims=True) for kwh in runs)
    weather = rehearsal.weather
    each = _Outlook.given(weather, *runs, _PRIOR_SPREAD)
    total = _Outlook.given(
        weather, baseline_total, rehearsed_total, actual_total, _PRIOR_TOTAL_SPREAD
    )
    evidence = np.where(each.days > 0, rehearsal.actual_kwh, baseline_kwh[:, None])
    floor = np.where((evidence < 0).any(axis=(1, 2), keepdims=True), -np.inf, 0)
    lower, upper = (np.maximum(bound, floor) for bound in each.bounds(level))
    total_lower, total_upper = (np.maximum(bound, floor) for bound in total.bounds(level))
    return Interval(
        lower_kwh=lower[:, 0],
        upper_kwh=upper[:, 0],
        total_lower_kwh=total_lower[:, 0, 0],
        total_upper_kwh=total_upper[:, 0, 0],
        total_sd_kwh=total.root_mean_square_error()[:, 0, 0],
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Outlook:
    """How use is distributed, given its baseline. Arrays broadcast as ``[meters, 1, intervals]``.

    Attributes:
        baseline: b on the event's day, with its `centre` c and `scale` s.
        ranked: ``[meters, 1, days × intervals]``: z in rising order, and then NaN.
        days: How many days were rehearsed.
        spread: The standard deviation of z.
        skew: σ of the log-normal curve that stands for its shape.
    """

    baseline: Floats
    centre: Floats
    scale: Floats
    ranked: Floats
    days: Floats
    spread: Floats
    skew: Floats

    @classmethod
    def given(
        cls,
        weather: WeatherError | None,
        baseline: Floats,
        rehearsed: Floats,
        actual: Floats,
        prior_spread: float,
    ) -> Self:
        if weather is None:
            recency = _DAILY_DECAY ** np.arange(actual.shape[1], dtype=np.float64)[:, None]
            return cls.of(baseline, rehearsed, actual, prior_spread, recency)

        def cleared(kwh: Floats, error: Floats) -> Floats:
            least = kwh - _MOST_CLEARED * np.abs(kwh)
            less: Floats = np.maximum(kwh - error[..., None] / kwh.shape[2], least)
            return less

        outlook = cls.of(
            cleared(baseline, weather.event_kwh[:, None]),
            cleared(rehearsed, weather.rehearsed_kwh),
            actual,
            prior_spread,
            weather.weight[..., None],
        )
        widened = outlook.scale * weather.widening[:, None, None]
        return replace(outlook, baseline=baseline, scale=widened)

    @classmethod
    def of(
        cls,
        baseline: Floats,
        rehearsed: Floats,
        actual: Floats,
        prior_spread: float,
        weight: Floats,
    ) -> Self:
        known = ~np.isnan(rehearsed + actual).any(axis=2, keepdims=True)
        rehearsed, actual = np.where(known, rehearsed, 0), np.where(known, actual, 0)
        days = known.sum(axis=1, keepdims=True, dtype=np.float64)
        weight = known * weight
        weight *= ratio(days, weight.sum(axis=1, keepdims=True))

        def mean(values: Floats, prior: Floats | float) -> Floats:
            total = (weight * values).sum(axis=1, keepdims=True) + _PRIOR_DAYS * prior
            return ratio(total, days + _PRIOR_DAYS)

        def pooled(values: Floats) -> Floats:
            total: Floats = (weight * values).sum(axis=1, keepdims=True).mean(axis=2, keepdims=True)
            return total

        # c(b) is a line fitted to the readings, with a slope that is drawn towards the prior's.
        baselines = np.concatenate([baseline, rehearsed], axis=1)
        usual, bias = mean(rehearsed, baseline), mean(actual - rehearsed, 0.0)
        moved, followed = rehearsed - usual, actual - bias - usual
        pull = _SLOPE_PRIOR_DAYS * ratio(pooled((followed - moved) ** 2), days)
        slope = ratio(pooled(moved * followed) + pull * _PRIOR_SLOPE, pooled(moved**2) + pull)
        centre = usual + bias + slope.clip(0, 1) * (baselines - usual)

        # Use is measured from the deepest export, since a net load near zero is no steadier.
        bottom = actual.min(axis=(1, 2), keepdims=True).clip(max=0)
        size = mean(actual - bottom, np.abs(baseline - bottom)).mean(axis=2, keepdims=True)
        scale = _SCALE_FROM_CENTRE * np.abs(centre - bottom) + (1 - _SCALE_FROM_CENTRE) * size
        z = ratio(actual - centre[:, 1:], scale[:, 1:])

        # A geometric mean with the prior leaves a very steady load its narrow interval.
        freedom = (days - 1).clip(min=0)
        own = 1 - (_SPREAD_PRIOR_DAYS / (freedom + _SPREAD_PRIOR_DAYS)) ** 2
        spread = ratio(pooled(z**2), freedom) ** (own / 2) * prior_spread ** (1 - own)
        # Sunshine lengthens the lower tail as appliances do the upper.
        lopsided = (1 + ratio(bottom, size)).clip(min=_LEAST_LOPSIDED)
        return cls(
            baseline=baseline,
            centre=centre[:, :1],
            scale=scale[:, :1],
            ranked=np.sort(np.where(known, z, np.nan).reshape(len(z), 1, -1)),
            days=days,
            spread=spread,
            skew=(_SKEW_PER_SPREAD * spread).clip(max=_MOST_SKEW) * lopsided,
        )

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        """Central bounds. A narrow pair may rightly leave out a biased baseline."""
        tail = (1 - level) / 2
        lower, upper = (self.centre + self.scale * self._quantile(p) for p in (tail, 1 - tail))
        if level < _LEAST_LEVEL_TO_HOLD_BASELINE:
            return lower, upper
        return np.minimum(lower, self.baseline), np.maximum(upper, self.baseline)

    def root_mean_square_error(self) -> Floats:
        """The baseline's expected error, bias included, allowing for a spread that is estimated."""
        variance = (_DRIFT * self.scale * self.spread) ** 2 * (1 + 3 / (self.days + _PRIOR_DAYS))
        return np.sqrt(variance + (self.centre - self.baseline) ** 2)

    def _quantile(self, p: float) -> Floats:
        """Q(p). A new error falls below the k-th of n with probability k / (n + 1)."""
        count = (self.days * self.baseline.shape[2]).clip(min=1)
        rank = (p * (count + 1)).clip(1, count)
        below, above = (
            np.take_along_axis(self.ranked, whole(rank).astype(np.int64) - 1, axis=2)
            for whole in (np.floor, np.ceil)
        )
        curve = self._curve(np.full_like(rank, p))
        past_the_errors = curve - self._curve(rank / (count + 1))
        own = below + rank % 1 * (above - below) + past_the_errors
        share = _MOST_OWN_SHARE * self.days / (self.days + _DAYS_FOR_HALF_OWN_SHARE)
        return np.where(self.days > 0, share * own + (1 - share) * curve, curve)

    def _curve(self, p: Floats) -> Floats:
        """Quantiles of a log-normal curve with mean 0 and z's spread, and Student's wider tails."""
        distinct, position = np.unique(p, return_inverse=True)
        normal = np.array([NormalDist().inv_cdf(value) for value in distinct])[position]
        days = self.days + _SPREAD_PRIOR_DAYS
        student = (normal + (normal**3 + normal) / (4 * days)) * np.sqrt(1 + 1 / days)
        lognormal = np.expm1(self.skew * student - self.skew**2 / 2)
        shape = ratio(lognormal, np.sqrt(np.expm1(self.skew**2)))
        return _DRIFT * self.spread * shape
