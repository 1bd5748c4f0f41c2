"""Paying homes a share of the saving in supply cost: Wijaya, Vasirani and Aberer, eq. 17."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger, event_amount
from shedline.settlement.netting import Credit
from shedline.settlement.nettings.event import EventNetting
from shedline.settlement.supply_cost import SupplyCost
from shedline.settlement.terms import Terms


class UnitCosts(NamedTuple):
    """The mean cost of a kWh at all homes' baseline, c(B)/B, and at their actual load, c(L)/L."""

    baseline: Floats
    actual: Floats

    @classmethod
    def at(cls, baseline_kwh: Floats, actual_kwh: Floats, cost: SupplyCost) -> Self:
        """From the totals B and L. A home's share of a total of zero is zero."""
        # With no load to spread it over, the fixed cost c(0) would otherwise be paid out as saved.
        unavoidable = np.where(actual_kwh == 0, cost(actual_kwh), 0)
        return cls(
            _per_kwh(cost(baseline_kwh) - unavoidable, baseline_kwh),
            _per_kwh(cost(actual_kwh), actual_kwh),
        )


def incentive(
    baseline_kwh: Floats, actual_kwh: Floats, unit_costs: UnitCosts, alpha: float | Floats
) -> Floats:
    """What a home with baseline b and load l earns in an event.

        α · (b/B · c(B) − l/L · c(L))  if l < b, and otherwise 0        (eq. 17)

    With its true baseline for b, this is the true incentive (eq. 18). It can be negative when the
    homes together use more than their baseline.
    """
    saving = baseline_kwh * unit_costs.baseline - actual_kwh * unit_costs.actual
    return np.where(actual_kwh < baseline_kwh, alpha * saving, 0.0)


@dataclass(frozen=True, eq=False)
class ProfitSharing(EventNetting):
    """Each event pays eq. 17, floored at zero because a real programme never charges.

    Attributes:
        unit_costs: ``[events]``, from the totals of the homes that were settled in each.
    """

    pooled = True
    can_charge = False

    unit_costs: UnitCosts

    @classmethod
    def fit(cls, ledgers: Iterable[Ledger], terms: Terms) -> Self:
        """Total each event (eqs. 11 and 12), and check the cost over those loads."""
        sums = Sums()
        for ledger in ledgers:
            if (ledger.reduction_kwh * (ledger.baseline_kwh - ledger.actual_kwh) < 0).any():
                problem = "an event rewards using more, which saves no supply cost"
                raise InputError(problem, "--profit-share", "Settle turn-up events at a --rate")
            sums += Sums.over_meters(
                baseline=ledger.baseline_kwh, actual=ledger.actual_kwh, homes=ledger.settled
            )
        baseline, actual, held = sums["baseline"], sums["actual"], sums["homes"] > 0
        terms.cost.check(np.concatenate([baseline[held], actual[held]]))
        unit_costs = np.zeros((2, len(held)))
        unit_costs[:, held] = UnitCosts.at(baseline[held], actual[held], terms.cost)
        return cls(terms, UnitCosts(*unit_costs))

    def credit(self, ledger: Ledger) -> Credit:
        """A share depends on all homes' totals, so it has a table of its own beside the events'."""
        alpha, cut = self.terms.profit_share or 0, ledger.reduction_kwh
        counts = (cut > 0) & (cut >= (self.terms.minimum_kwh or 0))
        earned = incentive(ledger.baseline_kwh, ledger.actual_kwh, self.unit_costs, alpha)
        amounts = event_amount(np.where(counts, earned.clip(min=0), 0.0), self.terms)
        meter, event = np.nonzero(ledger.settled)
        shares = pl.DataFrame(
            {
                "meter_id": pl.Series(ledger.meter_ids, dtype=pl.String).gather(meter),
                "event_id": pl.Series(ledger.event_ids, dtype=pl.String).gather(
                    ledger.event[ledger.settled]
                ),
                "baseline_cost_per_kwh": self.unit_costs.baseline[event].round(12),
                "actual_cost_per_kwh": self.unit_costs.actual[event].round(12),
                "amount": amounts[ledger.settled],
            }
        )
        return Credit((cut * counts).sum(axis=1), amounts.sum(axis=1), {}, {"shares": shares})


def _per_kwh(cost: Floats, load_kwh: Floats) -> Floats:
    return cost / np.where(load_kwh == 0, np.inf, load_kwh)
