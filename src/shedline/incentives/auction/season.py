"""A season of flat auctions among honest homes, to set beside other programme designs."""

from dataclasses import dataclass

import numpy as np

from shedline.domain.arrays import Floats
from shedline.domain.notes import counted
from shedline.incentives.auction.flat import group_count
from shedline.incentives.auction.payments import penalty, reward, shortfall_kwh


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpectedSeason:
    """Means over the draw, as ``[homes, events]``. All are zero where a home made no bid.

    Attributes:
        rewards: What each home earns when called, times the chance that it is.
        penalties: What it is charged when not called, times the chance of that.
        delivered_kwh: What it truly cuts when called, times the chance that it is.
        probability: The chance that a bidder is called in an event.
    """

    rewards: Floats
    penalties: Floats
    delivered_kwh: Floats
    probability: float

    @property
    def paid(self) -> Floats:
        """Rewards net of penalties."""
        return self.rewards - self.penalties


def honest_season(
    forecast_kwh: Floats,
    use_kwh: Floats,
    cut_kwh: Floats,
    *,
    retail_price: float,
    rate: float,
    deadband_kwh: float = 0.0,
) -> ExpectedSeason | str:
    """What homes are paid and deliver, or the reason why the auction cannot clear.

    The auction is flat, since meters do not show marginal utilities: it pays `rate`, and its
    target is the largest that it can clear, which puts every bidder in a group. Each home bids
    its forecast, and declares as firm the share of its use that it does not cut. So a home that
    never cuts has nothing to offer, and does not bid.

    Args:
        forecast_kwh: ``[homes, events]``: each home's honest forecast; NaN where it has none.
        use_kwh: What it uses when not called; NaN where that is not known.
        cut_kwh: What it cuts when called.
        retail_price: The tariff, which is also the penalty price.
        rate: The reward price.
        deadband_kwh: How much of a shortfall goes unpenalised.
    """
    if min(retail_price, rate) <= 0:
        return "The auction needs a rate and a retail price above zero."
    known = np.isfinite(forecast_kwh + use_kwh + cut_kwh)
    forecast, use, cut = (np.where(known, kwh, 0) for kwh in (forecast_kwh, use_kwh, cut_kwh))
    season_use = use.clip(min=0).sum(axis=1, keepdims=True)
    cut_share = cut.sum(axis=1, keepdims=True) / np.where(season_use > 0, season_use, np.inf)
    offered = forecast.clip(min=0) * cut_share.clip(0, 1)
    groups = group_count(rate + retail_price, retail_price)
    bidders = (offered > 0).sum(axis=0)
    if not (bidders >= groups).any():
        return (
            f"At this rate the auction needs {groups:,} groups of bidders, and at most "
            f"{counted(int(bidders.max(initial=0)), 'home')} would bid in an event."
        )
    bids, firm, chance = (offered > 0) & (bidders >= groups), forecast - offered, 1 / groups
    if_called = reward(rate, shortfall_kwh(forecast, use - cut, firm))
    if_not = penalty(retail_price, shortfall_kwh(forecast, use, firm), deadband_kwh)
    return ExpectedSeason(
        rewards=bids * chance * if_called,
        penalties=bids * (1 - chance) * if_not,
        delivered_kwh=bids * chance * cut,
        probability=chance,
    )
