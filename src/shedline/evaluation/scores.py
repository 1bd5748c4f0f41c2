"""The scores of a backtest, from sums that batches add up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.arrays import Floats
from shedline.domain.sampling import hash_uniform
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums
from shedline.evaluation.accuracy import Errors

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


def bootstrap_interval(resampled: Floats, level: float) -> Floats:
    """The lower and upper end of the central `level` of a figure's resampled values."""
    return np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2])


def score_sums(baselines: Baselines, errors: Errors, bootstrap: Bootstrap, level: float) -> Sums:
    """A batch's share of every score."""
    by_event = errors.map(baselines.schedule.totals)
    draw = hash_uniform(baselines.meter_ids, "bootstrap")
    return _interval_sums(baselines, level) + Sums.over_meters(
        **by_event.by_home().named(),
        **by_event.map(lambda values: bootstrap.resampled(values, draw)).named("resampled_"),
        portfolio_error=errors.error,
        portfolio_use=errors.use,
        portfolio_homes=baselines.settled,
    )


def interval_score(actual: Floats, lower: Floats, upper: Floats, level: float) -> Floats:
    """The width, plus 2 / (1 − level) times any miss. Lower is better."""
    miss = (lower - actual).clip(min=0) + (actual - upper).clip(min=0)
    score: Floats = upper - lower + 2 / (1 - level) * miss
    return score


def home_scores(sums: Sums, relative_rmse: Floats) -> dict[str, float]:
    """Scores over all homes and intervals, given each home's own relative RMSE."""
    known = relative_rmse[~np.isnan(relative_rmse)]
    bounded, bounded_totals = (float(sums[n]) or np.nan for n in ("bounded", "bounded_totals"))
    return {
        **Errors.from_sums(sums).overall(),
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
    scores = Errors(np.ones(len(error)), use, error, np.abs(error), error**2).overall()
    return {f"portfolio_{name}": value for name, value in scores.items()}


def differences(sums: Sums, best: Sums, level: float) -> dict[str, float]:
    """RMSE and MAE less the best method's, and the bias, with bootstrap intervals."""

    def ends(name: str, values: Floats) -> dict[str, float]:
        lower, upper = bootstrap_interval(values, level)
        return {name.format("lower"): float(lower), name.format("upper"): float(upper)}

    own, base = (Errors.from_sums(of).overall() for of in (sums, best))
    resampled, resampled_base = (Errors.from_sums(of, "resampled_").scores() for of in (sums, best))
    return {
        "rmse_gap_kwh": own["rmse_kwh"] - base["rmse_kwh"],
        **ends("rmse_gap_{}_kwh", resampled["rmse_kwh"] - resampled_base["rmse_kwh"]),
        "mae_gap_kwh": own["mae_kwh"] - base["mae_kwh"],
        **ends("mae_gap_{}_kwh", resampled["mae_kwh"] - resampled_base["mae_kwh"]),
        **ends("bias_{}_share", resampled["bias_share"]),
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
