"""What a kWh costs under each design, and how many agents it needs, by simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.incentives.auction.bids import Bids
from shedline.incentives.auction.clearing import Clearing, clear_in_order
from shedline.incentives.auction.designs import Contract, DesignCost, Recruits
from shedline.incentives.auction.flat import flat_price
from shedline.incentives.auction.recruiting import agents_needed
from shedline.incentives.auction.rules import Rules

Recruit: TypeAlias = Callable[[int, np.random.Generator], tuple[Floats, Floats]]
"""Draws so many agents: what each offers, and its marginal utility."""

_POOL_MULTIPLES = (1, 1.25, 1.5, 2, 3, 4, 6)
_MOST_AGENTS = 2_000_000
_MOST_TRIALS, _FEWEST_TRIALS, _AGENTS_IN_ALL_TRIALS = 200, 3, 500_000
_OFFER_SHAPE = 4


def like(offered_kwh: Floats, utility: Floats) -> Recruit:
    """Recruits drawn from these bids, with replacement."""

    def recruit(count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        drawn = random.integers(len(utility), size=count)
        return offered_kwh[drawn], utility[drawn]

    return recruit


def generated(mean_kwh: float, rules: Rules) -> Recruit:
    """Recruits whose offers vary by half their mean, and whose utilities are uniform."""

    def recruit(count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        offered = random.gamma(_OFFER_SHAPE, mean_kwh / _OFFER_SHAPE, count)
        return offered, rules.fixed_cap - flat_price(rules) * random.random(count)

    return recruit


@dataclass(frozen=True, eq=False)
class Planner:
    """Recruits over and over from one population."""

    recruit: Recruit
    contract: Contract
    seed: int

    @cached_property
    def trials(self) -> int:
        """Fewer for a larger auction, whose trials differ less."""
        return min(max(_AGENTS_IN_ALL_TRIALS // max(self._needs), _FEWEST_TRIALS), _MOST_TRIALS)

    def trial(self, number: int) -> tuple[Recruits, list[DesignCost]]:
        """Enough candidates for every design, and each design's cost on them."""
        random = np.random.default_rng([self.seed, number])
        count = 2 * max(self._needs)
        recruits = Recruits(*self.recruit(count, random), self.contract)
        while (costs := recruits.designs()) is None:
            recruits = recruits.with_more(*self.recruit(count, random))
        spare = (_POOL_MULTIPLES[-1] - 1) * costs[0].agents
        return recruits.with_more(*self.recruit(spare, random)), costs

    def example(self) -> Clearing:
        """The first trial's pod auction, with as few agents as it can."""
        recruits, (pods, *_) = self.trial(0)
        offered, utility = recruits.offered_kwh[: pods.agents], recruits.utility[: pods.agents]
        frame = pl.DataFrame(
            {"baseline_kwh": offered, "marginal_utility": utility, "firm_kwh": 0.0}
        )
        order = np.argsort(utility, kind="stable")
        return clear_in_order(Bids(frame), self.contract.rules, order, self.seed)

    def tables(self, advance: Callable[[int], None]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The means of each design, and of each size of pool. `advance` counts trials done."""
        designs, pools = [], list[dict[str, object]]()
        for number in range(self.trials):
            recruits, costs = self.trial(number)
            designs += costs
            # More recruits than the target needs lower the prices of pods and of the bound.
            for multiple in _POOL_MULTIPLES:
                if pods := recruits.fewest_pods(at_least=round(multiple * costs[0].agents)):
                    both = pods, recruits.all_knowing(pods.agents)
                    pools += [{"pool": float(multiple), **cost._asdict()} for cost in both]
            advance(1)
        by_pool = self._means(pl.DataFrame(pools), "design", "pool")
        return (
            self._means(pl.DataFrame(designs, orient="row"), "design"),
            by_pool.sort("design", "pool", descending=[True, False]).drop("pool", "agents_95"),
        )

    def _means(self, rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
        cost, table = self.contract.cost_per_kwh, []
        for key, group in rows.group_by(keys, maintain_order=True):
            agents, payout, kwh = (group[n].to_numpy() for n in DesignCost._fields[1:])
            figures = {
                "cost_per_kwh": cost(payout.mean(), agents.mean()),
                "payout_per_kwh": cost(payout.mean(), 0),
                "recruitment_per_kwh": cost(0, agents.mean()),
                "agents": agents.mean(),
                "agents_95": int(np.quantile(agents, 0.95, method="higher")),
                "reduction_kwh": kwh.mean(),
            }
            table.append(dict(zip(keys, key, strict=True)) | figures)
        return pl.DataFrame(table).with_columns(pl.selectors.float().round(6))

    @cached_property
    def _needs(self) -> tuple[int, int]:
        """Rough numbers of agents for pods and for flat, which size the trials."""
        sample = self.recruit(10_000, np.random.default_rng(self.seed))
        rules = self.contract.rules
        needs = (
            agents_needed(*sample, rules),
            agents_needed(*sample, replace(rules, mechanism="flat")),
        )
        if max(needs) > _MOST_AGENTS:
            raise InputError(
                f"the auction needs about {max(needs):,} agents, and plans go up to "
                f"{_MOST_AGENTS:,}",
                "--target",
                "Plan a tenth of the target: a kWh costs much the same, and agents scale with it",
            )
        return needs
