"""The paper's studies: its eight scenarios, forecast errors, and the number of baseline days."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
import polars as pl

from shedline.incentives.gaming.peak_days import PeakDays
from shedline.incentives.gaming.response import (
    STUDY_STATES,
    PlayedSeason,
    best_policy,
    honest_policy,
)
from shedline.incentives.gaming.rules import Rule
from shedline.incentives.gaming.scenario import Scenario
from shedline.incentives.gaming.scenario_file import SHIPPED, ForecastPlan
from shedline.incentives.gaming.season import QUANTITIES, Season
from shedline.incentives.gaming.states import TooManyStatesError

OK, TOO_MANY_STATES = "ok", "too_many_states"
WEATHER, CONSTANT, NO_MANIPULATION = "weather", "constant", "no_manipulation"
ALL_DAYS, TOP_HALF = "all_days", "top_half"
FIGURES = dict.fromkeys((*QUANTITIES, "inflation_kwh", "extra_kwh", "gaming_gain"), pl.Float64)
_DEGREES_PER_C = {"C": 1, "F": 1.8}


def eight_scenarios(*, all_states: bool = False) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Table I, and the policies of figure 3."""
    rows, policies = [], []
    for name in SHIPPED:
        scenario = Scenario.shipped(name)
        outcome = best_policy(scenario.season(), all_states=all_states).play()
        rows.append({"scenario": name, "description": scenario.file.description, **outcome.totals})
        policies.append(outcome.policy.select(pl.lit(name).alias("scenario"), pl.all()))
    return pl.DataFrame(rows), pl.concat(policies)


def forecast_errors(season: Season, peaks: PeakDays, plan: ForecastPlan, seed: int) -> pl.DataFrame:
    """Figure 6: the net benefit of policies made from wrong chances, played under the true ones.

    Each day's forecast has an independent normal error. Every size of error scales the same draws.
    """
    true, high_c = peaks.probability, peaks.season["high_c"].to_numpy()
    noise = np.random.default_rng(seed).standard_normal((plan.draws, season.days))
    sizes_c = sorted({size / _DEGREES_PER_C[plan.error_unit] for size in plan.errors} - {0})
    constant = np.full(season.days, min(plan.events_per_year / season.days, 1))
    forecasts = [
        (WEATHER, 0.0, [true]),
        *((WEATHER, size, list(peaks.curve(high_c + size * noise))) for size in sizes_c),
        (CONSTANT, None, [constant]),
    ]
    rows = []
    for forecast, error_c, beliefs in forecasts:
        earned = [best_policy(season.with_probability(b)).play(true).net_benefit for b in beliefs]
        rows.append((forecast, error_c, fmean(earned), min(earned), max(earned)))
    honest = honest_policy(season).play(true).net_benefit
    rows.append((NO_MANIPULATION, None, honest, honest, honest))
    names = ["forecast", "error_sd_c", "net_benefit", "least_net_benefit", "most_net_benefit"]
    best = pl.col("net_benefit").first()
    return (
        pl.DataFrame(rows, names, orient="row")
        .with_columns(share_of_best=pl.when(best > 0).then(pl.col("net_benefit") / best))
        .with_columns(pl.selectors.float().round(6))
    )


def baseline_days(season: Season, counts: Sequence[int]) -> pl.DataFrame:
    """Figure 7: inflation when the baseline is the mean of all N days, or of the top half."""
    rows = []
    for days in sorted(set(counts)):
        for kept, x in ((ALL_DAYS, days), (TOP_HALF, (days + 1) // 2)):
            rule = Rule.x_of_y("high", x, days)
            row = {"baseline_days": days, "kept": kept, "baseline": rule.name}
            rows.append(row | try_response(season.with_rule(rule)))
    return pl.DataFrame(rows, schema_overrides=FIGURES)


def try_response(season: Season) -> dict[str, object]:
    """A study's row: the `FIGURES` of the best response, empty if it has too many states."""
    try:
        response = PlayedSeason.of(season, most_states=STUDY_STATES)
    except TooManyStatesError:
        return {**dict.fromkeys(FIGURES), "status": TOO_MANY_STATES}
    gaming = (response.inflation_kwh, response.extra_kwh, response.gain)
    figures = (*response.gamed.totals.values(), *gaming)
    return {**dict(zip(FIGURES, figures, strict=True)), "status": OK}
