"""How wrong a baseline is on placebo events, from sums that batches add up.

An error is baseline minus actual, per home and interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.arrays import Floats
from shedline.domain.sampling import hash_uniform
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums

PASS_MARK = 0.2
"""PJM's and AEMO's limit on a site's relative RMSE."""
RESAMPLES = 400
_HOME_CLUSTERS = 4096


@dataclass(frozen=True)
class Bootstrap:
    """Random weights on homes and on events at once, which allows for both kinds of correlation.

    Every method gets the same weights, so that their differences are paired.
    """

    seed: int
    events: int

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        random = np.random.default_rng([self.seed, RESAMPLES])
        homes, events = (
            random.exponential(size=(n, RESAMPLES)) for n in (_HOME_CLUSTERS, self.events)
        )
        return homes, events

    def resampled(self, values: Floats, draw: Floats) -> Floats:
        """``[meters, resamples]`` weighted totals of ``[meters, events]`` values."""
        homes, events = self._weights
        totals: Floats = np.einsum("me,er->mr", values, events)
        return totals * homes[(draw * _HOME_CLUSTERS).astype(np.int64)]


def errors_and_use(baselines: Baselines) -> tuple[Floats, Floats]:
    """``[meters, columns]`` error and actual use, zero outside settled events."""
    counts = baselines.settled[:, baselines.schedule.event_of]
    error = np.where(counts, baselines.baseline_kwh - baselines.actual_kwh, 0)
    return error, np.where(counts, baselines.actual_kwh, 0)


def score_sums(baselines: Baselines, bootstrap: Bootstrap, level: float) -> Sums:
    """A batch's share of every score."""
    schedule, (error, use) = baselines.schedule, errors_and_use(baselines)
    by_event: dict[str, Floats] = {
        "rows": np.where(baselines.settled, schedule.lengths, 0.0),
        "use": schedule.totals(use),
        "error": schedule.totals(error),
        "absolute": schedule.totals(np.abs(error)),
        "squared": schedule.totals(error**2),
    }
    draw = hash_uniform(baselines.meter_ids, "bootstrap")
    return _interval_sums(baselines, level) + Sums.over_meters(
        **{name: values.sum(axis=1) for name, values in by_event.items()},
        **{f"resampled_{name}": bootstrap.resampled(v, draw) for name, v in by_event.items()},
        portfolio_error=error,
        portfolio_use=use,
        portfolio_homes=baselines.settled,
    )


def relative_rmse_by_home(baselines: Baselines) -> Floats:
    """Each home's RMSE over its mean use; NaN for one with no rows or no positive use."""
    error, use = errors_and_use(baselines)
    rows, total = baselines.settled @ baselines.schedule.lengths, use.sum(axis=1)
    relative: Floats = np.sqrt((error**2).sum(axis=1) * rows) / np.where(total > 0, total, np.nan)
    return relative


def interval_score(actual: Floats, lower: Floats, upper: Floats, level: float) -> Floats:
    """The width, plus 2 / (1 − level) times any miss. Lower is better."""
    miss = (lower - actual).clip(min=0) + (actual - upper).clip(min=0)
    score: Floats = upper - lower + 2 / (1 - level) * miss
    return score


def home_scores(sums: Sums, relative_rmse: Floats) -> dict[str, float]:
    """Scores over all home-intervals. CV(RMSE) and NMBE divide by n − 1, as ASHRAE 14 does."""
    known = relative_rmse[~np.isnan(relative_rmse)]
    bounded, bounded_totals = (float(sums[n]) or np.nan for n in ("bounded", "bounded_totals"))
    return {
        **_accuracy(*(float(sums[n]) for n in ("rows", "use", "error", "absolute", "squared"))),
        "median_home_relative_rmse": float(np.median(known)) if len(known) else np.nan,
        "homes_passing_share": float((known <= PASS_MARK).mean()) if len(known) else np.nan,
        "coverage_share": float(sums["covered"]) / bounded,
        "event_coverage_share": float(sums["covered_totals"]) / bounded_totals,
        "interval_score_kwh": float(sums["interval_score"]) / bounded,
    }


def portfolio_scores(sums: Sums, schedule: Schedule) -> dict[str, float]:
    """The same scores of the sum over homes, interval by interval."""
    counts = sums["portfolio_homes"][schedule.event_of] > 0
    error, use = sums["portfolio_error"][counts], sums["portfolio_use"][counts]
    scores = _accuracy(len(error), use.sum(), error.sum(), np.abs(error).sum(), (error**2).sum())
    return {f"portfolio_{name}": value for name, value in scores.items()}


def differences(sums: Sums, best: Sums, level: float) -> dict[str, float]:
    """RMSE and MAE less the best method's, and the bias, with bootstrap intervals."""

    def figures(of: Sums, prefix: str) -> tuple[Floats, Floats, Floats]:
        rows, use = of[f"{prefix}rows"], of[f"{prefix}use"]
        bias = of[f"{prefix}error"] / np.where(use > 0, use, np.nan)
        return np.sqrt(of[f"{prefix}squared"] / rows), of[f"{prefix}absolute"] / rows, bias

    def ends(name: str, values: Floats) -> dict[str, float]:
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
        return {name.format("lower"): float(lower), name.format("upper"): float(upper)}

    own, base = figures(sums, ""), figures(best, "")
    again, base_again = figures(sums, "resampled_"), figures(best, "resampled_")
    return {
        "rmse_gap_kwh": float(own[0] - base[0]),
        **ends("rmse_gap_{}_kwh", again[0] - base_again[0]),
        "mae_gap_kwh": float(own[1] - base[1]),
        **ends("mae_gap_{}_kwh", again[1] - base_again[1]),
        **ends("bias_{}_share", again[2]),
    }


def _accuracy(
    rows: float, use: float, error: float, absolute: float, squared: float
) -> dict[str, float]:
    mean_use, freedom = use / rows if use > 0 else np.nan, rows - 1 or np.nan
    return {
        "mae_kwh": absolute / rows,
        "rmse_kwh": (squared / rows) ** 0.5,
        "bias_share": error / rows / mean_use,
        "bias_kwh": error / rows,
        "relative_rmse": (squared / rows) ** 0.5 / mean_use,
        "cv_rmse": (squared / freedom) ** 0.5 / mean_use,
        "nmbe": error / freedom / mean_use,
    }


def _interval_sums(baselines: Baselines, level: float) -> Sums:
    schedule, interval, actual = baselines.schedule, baselines.interval, baselines.actual_kwh
    if interval is None:
        names = ("bounded", "covered", "interval_score", "bounded_totals", "covered_totals")
        return Sums.over_meters(**dict.fromkeys(names, np.zeros(1)))
    lower, upper, total = interval.lower_kwh, interval.upper_kwh, schedule.totals(actual)
    bounded = baselines.settled[:, schedule.event_of] & ~np.isnan(lower)
    bounded_totals = baselines.settled & ~np.isnan(interval.total_lower_kwh)
    inside = (total >= interval.total_lower_kwh - 1e-9) & (total <= interval.total_upper_kwh + 1e-9)
    return Sums.over_meters(
        bounded=bounded.sum(axis=1),
        covered=(bounded & (actual >= lower) & (actual <= upper)).sum(axis=1),
        interval_score=np.where(bounded, interval_score(actual, lower, upper, level), 0).sum(
            axis=1
        ),
        bounded_totals=bounded_totals.sum(axis=1),
        covered_totals=(bounded_totals & inside).sum(axis=1),
    )
