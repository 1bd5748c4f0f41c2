"""Every measure of one design over one season: money, accuracy, economics and gaming."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.evaluation.accuracy import Errors, event_totals
from shedline.evaluation.incentive import Incentive
from shedline.evaluation.responses import Allocation, responding
from shedline.incentives.advice.mixes import STATED, Draw
from shedline.incentives.auction.season import honest_season
from shedline.incentives.economics.customers import Rational
from shedline.incentives.economics.season import simulate_season
from shedline.incentives.gaming.exposure import Exposure, gaming_exposure
from shedline.settlement.ledger import Ledger
from shedline.settlement.nettings import netting_named
from shedline.settlement.payments import Payments
from shedline.settlement.supply_cost import SupplyCost
from shedline.settlement.terms import Terms

_ACCURACY = ("rmse_kwh", "mae_kwh", "bias_share")
_ECONOMICS = ("participation_share", "company_profit_share")
MEASURES = (
    "misallocation",
    "incentive_share",
    "misallocated_money",
    "total_payment",
    "phantom_payment",
    "underpaid_share",
    "days_to_first_payment",
    *_ACCURACY,
    *_ECONOMICS,
    "gaming_gain",
    "cost_per_true_kwh",
)
AUCTION = "auction"
PROFIT_SHARE = 0.1
"""α for the company's profit: the value in Wijaya et al.'s figures."""


class Assumptions(NamedTuple):
    """What designs are tried under. `weight` is how many homes each sampled one stands for."""

    rate: float
    retail_price: float
    cut: float
    cost: SupplyCost
    weight: float
    level: float
    seed: int
    as_release: str | None


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignResult:
    """How one design, a method with a netting, did over one season.

    Attributes:
        incentive: The floor that its netting was given.
        figures: Each of the `MEASURES` that applies. Money is for the whole fleet.
        mixes: The figures of money under each response mix.
        not_applicable: Why each of the others does not.
        paid: What each home was paid, and in `earned` what it should have been.
        assumed: What the gaming figure takes for granted.
    """

    method: str
    netting: str
    incentive: float | None = None
    by_hand: bool
    figures: Mapping[str, float]
    mixes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    not_applicable: Mapping[str, str] = field(default_factory=dict)
    paid: Floats = field(default_factory=lambda: np.empty(0))
    earned: Floats = field(default_factory=lambda: np.empty(0))
    assumed: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str, float | None]:
        """What tells the design from the others."""
        return self.method, self.netting, self.incentive


def per_event(netting: str) -> bool:
    """Whether a netting pays each home for each event on its own."""
    return netting_named(netting).floors_each is not None


def try_nettings(
    scheme: Scheme,
    placebo: Baselines,
    draws: Sequence[Draw],
    rules: Sequence[Terms],
    given: Assumptions,
    *,
    checking: bool,
) -> Iterator[DesignResult]:
    """A scheme under each payment rule.

    Money is the mean over the draws or, when `checking` a choice, that of the first alone.
    """
    days = [placebo, *placebo.stand_ins()] if given.as_release else [placebo]
    seasons = [(idle, *_respond(idle, draw.cuts)) for idle, draw in zip(cycle(days), draws)]
    scores = Errors.of(placebo).overall()
    exposures = {floored: _exposure(scheme, placebo, floored, given) for floored in (True, False)}
    for terms in rules:
        netting, dates = terms.netting, placebo.schedule.days
        exposure = exposures[per_event(netting)]
        # Settling again is slow, and only the stated response's incentive has a say in choosing.
        settled = [
            _Settled.of(*season, terms, again=checking or draw.mix == STATED)
            for draw, season in zip(draws, seasons, strict=True)
        ]
        by_mix = defaultdict(list)
        for draw, each in zip(draws, settled, strict=True):
            by_mix[draw.mix].append(each)
        mixes = {mix: _mean_money(each, given) for mix, each in by_mix.items()}
        economics, reasons = _economics(placebo, netting, given)
        figures = {
            **_mean_money(settled[:1] if checking else settled, given),
            # Requirements are for the response that the designer expects.
            **{name: mixes[STATED][name] for name in ("total_payment", "incentive_share")},
            "phantom_payment": given.weight * _payments(placebo, terms).total(),
            "days_to_first_payment": float(dates[settled[0].first_payout] - dates[0]),
            **{name: scores[name] for name in _ACCURACY},
            **economics,
        }
        if exposure.gain is None:
            reasons["gaming_gain"] = exposure.reason or ""
        else:
            figures["gaming_gain"] = exposure.gain
        yield DesignResult(
            method=scheme.name,
            netting=netting,
            incentive=terms.incentive,
            by_hand=scheme.by_hand and not terms.rule.needs_intervals,
            figures=figures,
            mixes=mixes,
            not_applicable=reasons,
            paid=settled[0].paid,
            earned=settled[0].earned,
            assumed=exposure.assumptions,
        )


class _Settled(NamedTuple):
    """One draw of responders, paid under one rule."""

    paid: Floats
    earned: Floats
    incentive: Incentive
    first_payout: int

    @classmethod
    def of(
        cls, idle: Baselines, responded: Baselines, cut_kwh: Floats, terms: Terms, *, again: bool
    ) -> Self:
        # A cut for which there is no baseline is still earned.
        earned = (terms.rate or 0) * np.nansum(cut_kwh, axis=1)
        payments = _payments(responded, terms)
        (batch,) = payments
        kept = Incentive(0, 0)
        if again:
            kept = Incentive.of(payments, batch.credit.amount, [Ledger.of(idle, terms)], earned)
        return cls(batch.payment, earned, kept, payments.netting.first_payout(len(idle.schedule)))


def _mean_money(draws: Sequence[_Settled], given: Assumptions) -> dict[str, float]:
    """A draw in which nobody happened to cut anything has no ratios, and is left out."""
    counted = [each for each in draws if each.earned.any()] or draws
    money = [_money(each.paid, each.earned, given) for each in counted]
    return {
        **{name: fmean(each[name] for each in money) for name in money[0]},
        "incentive_share": Incentive.total(each.incentive for each in draws).share,
    }


def try_auction(forecasts: Baselines, cuts: Floats, given: Assumptions) -> DesignResult:
    """The flat self-reported auction, in which each home bids its forecast."""
    use, forecast = event_totals(forecasts)
    _, cut_kwh = _respond(forecasts, cuts)
    season = honest_season(forecast, use, cut_kwh, retail_price=given.retail_price, rate=given.rate)
    design = DesignResult(method=AUCTION, netting="event", by_hand=True, figures={})
    if isinstance(season, str):
        return replace(design, not_applicable=dict.fromkeys(MEASURES, season))
    paid, earned = season.paid.sum(axis=1), given.rate * season.delivered_kwh.sum(axis=1)
    reasons = {
        **dict.fromkeys(_ACCURACY, "homes report their own baselines"),
        **dict.fromkeys((*_ECONOMICS, "incentive_share"), "homes are called by lot"),
        "phantom_payment": "a home that will not cut has nothing to bid",
    }
    # No lie gains under the flat auction, which `auction audit` checks by search.
    figures = {**_money(paid, earned, given), "days_to_first_payment": 0.0, "gaming_gain": 0.0}
    return replace(design, figures=figures, not_applicable=reasons, paid=paid, earned=earned)


def _payments(baselines: Baselines, terms: Terms) -> Payments:
    return Payments([Ledger.of(baselines, terms)], terms)


def _money(paid: Floats, earned: Floats, given: Assumptions) -> dict[str, float]:
    allocation = Allocation.of(paid, earned)
    return {
        "misallocation": allocation.misallocation,
        "misallocated_money": given.weight * float(np.abs(paid - earned).sum()),
        "total_payment": given.weight * float(paid.sum()),
        "underpaid_share": allocation.underpaid_share,
        "cost_per_true_kwh": given.rate * allocation.paid_share,
    }


def _economics(
    placebo: Baselines, netting: str, given: Assumptions
) -> tuple[dict[str, float], dict[str, str]]:
    """Rational customers, who respond only when the baseline does not shortchange them."""
    if not per_event(netting):
        return {}, dict.fromkeys(_ECONOMICS, "the customer model is of payment after each event")
    use, baseline = event_totals(placebo)
    try:
        season = simulate_season(
            use,
            baseline,
            Rational(),
            gamma=given.cut,
            alpha=PROFIT_SHARE,
            cost=given.cost,
            weight=given.weight,
        )
    except InputError as error:
        return {}, dict.fromkeys(_ECONOMICS, error.problem)
    figures = {"participation_share": float(season.participation)}
    if netting_named(netting).floors_each == "interval":
        return figures, {"company_profit_share": "the profit model nets each event"}
    return {**figures, "company_profit_share": float(season.company_profit)}, {}


def _respond(placebo: Baselines, cuts: Floats) -> tuple[Baselines, Floats]:
    """The events with these cuts made, and the ``[homes, events]`` kWh cut, settled or not."""
    responded, _ = responding(placebo, cuts)
    cut_kwh = placebo.schedule.totals(placebo.actual_kwh - responded.actual_kwh)
    return responded, cut_kwh * placebo.called


def _exposure(scheme: Scheme, placebo: Baselines, floored: bool, given: Assumptions) -> Exposure:
    """What the average home could gain by gaming in a season like this one."""
    schedule = placebo.schedule
    return gaming_exposure(
        scheme,
        floored=floored,
        rate=given.rate,
        retail_price=given.retail_price,
        event_kwh=float(np.nanmean(schedule.totals(placebo.actual_kwh))),
        season_days=int(schedule.days[-1] - schedule.days[0]) + 1,
        events=len(schedule),
        event_hours=float(schedule.lengths.mean()) * schedule.calendar.step_hours,
    )
