"""What each way of buying the target costs, on one run of recruits."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shedline.domain.arrays import Floats, Ints
from shedline.incentives.auction.cores import Queue
from shedline.incentives.auction.flat import fill_groups, flat_price
from shedline.incentives.auction.pods import sort_into_pods
from shedline.incentives.auction.rules import Rules


@dataclass(frozen=True, kw_only=True)
class Contract:
    """What the aggregator signs up to.

    Attributes:
        rules: The auction's terms, with a price cap.
        recruitment_cost: πᵒ, for each agent.
        events: m.
        inflation: How far a customer that games a historical baseline raises it, as a share of
            what it truly cuts.
    """

    rules: Rules
    recruitment_cost: float
    events: int
    inflation: float

    def cost_per_kwh(self, payout: float, agents: float) -> float:
        """Eq. 1: ``φ = E[ψ] / D + πᵒ E[N] / (m D)``."""
        return (payout + self.recruitment_cost * agents / self.events) / self.rules.target


class DesignCost(NamedTuple):
    """A design's number of agents, N, and its expected payout, ψ, and energy cut in an event."""

    design: str
    agents: int
    payout: float
    reduction_kwh: float


@dataclass(frozen=True, eq=False)
class Recruits:
    """Honest candidates, in the order in which they would be recruited."""

    offered_kwh: Floats
    utility: Floats
    contract: Contract

    def with_more(self, offered_kwh: Floats, utility: Floats) -> "Recruits":
        """The same candidates, and these after them."""
        offered = np.append(self.offered_kwh, offered_kwh)
        return Recruits(offered, np.append(self.utility, utility), self.contract)

    def pods(self, agents: int) -> DesignCost | None:
        """The pod auction among the first `agents`, if it clears."""
        queue = self._rising(agents)
        offered = self.offered_kwh[queue]
        if (pods := sort_into_pods(offered, self.utility[queue], self.contract.rules)) is None:
            return None
        payout, kwh = pods.expected(pods.payouts(offered)), pods.expected(pods.totals(offered))
        return DesignCost("pods", agents, payout, kwh)

    def fewest_pods(self, at_least: int = 0) -> DesignCost | None:
        """The pod auction, recruiting on from `at_least` until it clears."""
        if at_least and (cost := self.pods(at_least)):
            return cost
        counts = range(len(self.utility))
        return self.pods(bisect_left(counts, True, at_least, key=lambda n: bool(self.pods(n))))

    def flat(self) -> DesignCost | None:
        """The flat auction with just enough agents, if there are enough."""
        rules = self.contract.rules
        if (groups := fill_groups(self.offered_kwh, rules)) is None:
            return None
        kwh = groups.expected(groups.totals(self.offered_kwh))
        return DesignCost("flat", groups.needed, flat_price(rules) * kwh, kwh)

    def gamed_history(self) -> DesignCost:
        """A rebate on a baseline that is exact but for gaming.

        With no bids to go on, it pays the rate that every recruit accepts, and calls them all.
        """
        kwh = float(self.offered_kwh[: self._one_core].sum())
        payout = flat_price(self.contract.rules) * kwh * (1 + self.contract.inflation)
        return DesignCost("gamed_history", self._one_core, payout, kwh)

    def all_knowing(self, agents: int) -> DesignCost:
        """The lower bound: exactly D from the cheapest agents, each repaid just ``π − πᵉ``."""
        rules, queue = self.contract.rules, self._rising(agents)
        bought = np.diff(self.offered_kwh[queue].cumsum().clip(max=rules.target), prepend=0)
        payout = float((bought * (self.utility[queue] - rules.retail_price)).sum())
        return DesignCost("all_knowing", agents, payout, rules.target)

    def designs(self) -> list[DesignCost] | None:
        """Each design with as few agents as it can, and the bound with its best number of them."""
        pods, flat = self.fewest_pods(), self.flat()
        if pods is None or flat is None:
            return None
        sizes = np.geomspace(self._one_core, max(pods.agents, flat.agents), 8).round()
        bounds = [self.all_knowing(int(n)) for n in (*sizes, pods.agents, flat.agents)]
        best = min(bounds, key=lambda bound: self.contract.cost_per_kwh(bound.payout, bound.agents))
        return [pods, flat, self.gamed_history(), best]

    @cached_property
    def _one_core(self) -> int:
        return int(Queue.of(self.offered_kwh, self.contract.rules.target).end(0))

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.utility, kind="stable")

    def _rising(self, agents: int) -> Ints:
        return self._order[self._order < agents]
