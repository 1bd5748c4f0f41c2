"""Proposition 1 of Ellman and Xiao, for every baseline that is linear in past load.

When the rebate is linear too, each day's action stands alone: on an event day it maximises
−r a − c(a) (eq. 19), and on any other day, a times what a kWh will earn, less c(a) (eq. 16).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.domain.arrays import Floats
from shedline.incentives.gaming.season import Expectations, Season


def future_worth(probability: Floats, rate: Floats, weights: Floats) -> Floats:
    """What one more kWh on each non-event day is expected to earn in later events (eq. 36).

    A day that is the k-th latest on the morning of day t will earn
    G(t, k) = p(t) · (r(t) w(k) + G(t + 1, k)) + (1 − p(t)) · G(t + 1, k + 1),
    and a kWh added on day t earns G(t + 1, 1).
    """
    worth, by_place = np.empty(len(probability)), np.zeros(len(weights) + 1)
    for day in reversed(range(len(probability))):
        worth[day], p = by_place[0], probability[day]
        by_place[:-1] = p * (rate[day] * weights + by_place[:-1]) + (1 - p) * by_place[1:]
    return worth


def events_affected(probability: Floats, baseline_days: int) -> Floats:
    """M_t: the expected number of events whose baselines hold non-event day t (eq. 15)."""
    return future_worth(probability, np.ones(len(probability)), np.ones(baseline_days))


def applies(season: Season) -> bool:
    """Whether the rule is linear, and the rebate has no floor or can never meet it.

    A customer never goes below the cheapest action outside events, nor above it in one. So the
    floor is out of reach if, with that action, no event day's load exceeds an earlier day's.
    """
    if season.rule.by_rank or season.negative_payments:
        return not season.rule.by_rank
    idle = season.default_load + season.choices.best(np.zeros(len(season)))[0]
    lowest_before = np.minimum.accumulate(np.r_[season.default_load[0], idle[:-1]])
    return bool((idle <= lowest_before)[season.lead_in_days :].all())


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """A policy that depends on the day alone (eqs. 17 and 18), with what its actions cost."""

    season: Season
    event_kwh: Floats
    event_cost: Floats
    quiet_kwh: Floats
    quiet_cost: Floats
    states: None = None

    @classmethod
    def solve(cls, season: Season, worth: Floats) -> Self:
        """The best policy when a kWh on a non-event day earns `worth`."""
        return cls(season, *season.choices.best(-season.rate), *season.choices.best(worth))

    def play(self, probability: Floats | None = None) -> Expectations:
        season = self.season if probability is None else self.season.with_probability(probability)
        latest = np.full(season.rule.days, season.default_load[0])  # expected loads, latest first
        baseline = np.empty(len(season))
        for day, p in enumerate(season.probability):
            baseline[day] = (season.rule.weights * latest).sum()
            load = season.default_load[day] + self.quiet_kwh[day]
            latest = p * latest + (1 - p) * np.concatenate([[load], latest[:-1]])
        return Expectations(
            season=season,
            baseline_kwh=baseline,
            payment=season.rate * (baseline - season.default_load - self.event_kwh),
            event_kwh=self.event_kwh,
            event_cost=self.event_cost,
            quiet_kwh=self.quiet_kwh,
            quiet_cost=self.quiet_cost,
            event_kwh_all_states=self.event_kwh,
            quiet_kwh_all_states=self.quiet_kwh,
        )
