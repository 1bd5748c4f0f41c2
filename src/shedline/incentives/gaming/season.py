"""The customer's problem in Ellman and Xiao's section III, and what a policy makes of it."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.incentives.gaming.choices import Choices
from shedline.incentives.gaming.rules import Rule

QUANTITIES = (
    "true_dr_kwh",
    "apparent_dr_kwh",
    "payments",
    "customer_costs",
    "net_benefit",
    "payment_per_true_kwh",
)
_DECIMALS = 9


@dataclass(frozen=True, eq=False, kw_only=True)
class Season:
    """A programme and a customer. Every array runs over the lead-in and then the season.

    On every day before the lead-in, the home used the first day's default load.

    Attributes:
        rule: f, the baseline rule.
        negative_payments: Whether the rebate is eq. 3's, or is floored at zero as in eq. 4.
        lead_in_days: Days with no events, on which the customer may already act.
        rate: r, money per kWh.
        default_load: l, kWh in the event's hours.
        probability: p, the chance of an event, independently of other days.
        choices: The actions and their costs.
    """

    rule: Rule
    negative_payments: bool
    lead_in_days: int
    rate: Floats
    default_load: Floats
    probability: Floats
    choices: Choices

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def days(self) -> int:
        """T, the length of the season proper."""
        return len(self) - self.lead_in_days

    @property
    def mean_rate(self) -> float:
        return float(self.rate[self.lead_in_days :].mean())

    def rebate(self, day: int, reduction_kwh: Floats) -> Floats:
        """What an apparent reduction is paid (eqs. 3 and 4)."""
        credited = reduction_kwh if self.negative_payments else np.maximum(reduction_kwh, 0)
        return float(self.rate[day]) * credited

    def with_probability(self, by_season_day: Floats) -> Self:
        """The same season with other chances of an event."""
        return replace(self, probability=np.pad(by_season_day, (self.lead_in_days, 0)))

    def with_mean_rate(self, rate: float) -> Self:
        """The same season with every day's rate scaled alike."""
        shape = self.rate / self.mean_rate if self.mean_rate else np.ones(len(self))
        return replace(self, rate=rate * shape)

    def with_rule(self, rule: Rule) -> Self:
        """The same season under another rule, with a lead-in long enough to fill its baseline."""
        added = 0 if rule.endless else max(rule.days - self.lead_in_days, 0)
        days = np.maximum(np.arange(-added, len(self)), 0)
        return replace(
            self,
            rule=rule,
            lead_in_days=self.lead_in_days + added,
            rate=self.rate[days],
            default_load=self.default_load[days],
            probability=np.pad(self.probability, (added, 0)),
            choices=self.choices.on(days),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Expectations:
    """Exact expectations by day, each given that the day is, or is not, an event day.

    Attributes:
        season: The season, with the probabilities under which the policy was played.
        baseline_kwh: The baseline.
        payment: The rebate on an event day.
        event_kwh: The action on an event day, and `event_cost` its cost.
        quiet_kwh: The action on a non-event day, and `quiet_cost` its cost.
        event_kwh_all_states: `event_kwh` with every state counted alike, as in figure 3.
        quiet_kwh_all_states: Likewise.
    """

    season: Season
    baseline_kwh: Floats
    payment: Floats
    event_kwh: Floats
    event_cost: Floats
    quiet_kwh: Floats
    quiet_cost: Floats
    event_kwh_all_states: Floats
    quiet_kwh_all_states: Floats

    @property
    def totals(self) -> dict[str, float | None]:
        """Table I's six `QUANTITIES`. With no true reduction there is no payment per true kWh."""
        true = tidy(-self.in_events(self.event_kwh))
        apparent = self.in_events(self.baseline_kwh - self.season.default_load - self.event_kwh)
        sums = (true, apparent, self.in_events(self.payment), self.costs, self.net_benefit)
        per_kwh = tidy(self.in_events(self.payment) / true) if true > 0 else None
        return dict(zip(QUANTITIES, [*map(tidy, sums), per_kwh], strict=True))

    @property
    def costs(self) -> float:
        return self.in_events(self.event_cost) + self.outside_events(self.quiet_cost)

    @property
    def net_benefit(self) -> float:
        """The objective of eq. 11."""
        return self.in_events(self.payment) - self.costs

    @property
    def policy(self) -> pl.DataFrame:
        """The policy by day, with the season's first day as 1. Lead-in days have no event."""
        season = self.season
        day = np.arange(len(season)) - season.lead_in_days + 1
        cut = np.where(day > 0, -1, np.nan)
        columns = {
            "event_probability": season.probability,
            "event_reduction_kwh": cut * self.event_kwh_all_states,
            "non_event_inflation_kwh": self.quiet_kwh_all_states,
            "expected_event_reduction_kwh": cut * self.event_kwh,
            "expected_non_event_inflation_kwh": self.quiet_kwh,
            "expected_baseline_kwh": self.baseline_kwh,
        }
        tidied = {name: values.round(_DECIMALS) + 0.0 for name, values in columns.items()}
        return pl.DataFrame({"day": day, **tidied}).fill_nan(None)

    def in_events(self, by_day: Floats) -> float:
        """The expected sum over event days."""
        return float((self.season.probability * by_day).sum())

    def outside_events(self, by_day: Floats) -> float:
        """The expected sum over non-event days."""
        return float(((1 - self.season.probability) * by_day).sum())


class Policy(Protocol):
    """π of eq. 10: an action for every day and state, made for one season."""

    @property
    def states(self) -> int | None:
        """How many baseline states it tells apart; None for the closed form, which needs none."""

    def play(self, probability: Floats | None = None) -> Expectations:
        """What it earns if events come with these chances by season day, or as it expects."""


def tidy(value: float) -> float:
    """A figure without the noise of its last bits, or a negative zero."""
    return round(value, _DECIMALS) + 0.0
