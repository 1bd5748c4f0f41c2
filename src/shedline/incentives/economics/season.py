"""A season of profit sharing: Wijaya, Vasirani and Aberer, When Bias Matters, section III."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from shedline.domain.arrays import Bools, Floats
from shedline.incentives.economics.customers import CustomerModel, Signal
from shedline.incentives.economics.population import checked_cut
from shedline.settlement.profit_sharing import UnitCosts, incentive
from shedline.settlement.supply_cost import SupplyCost

# Runs go side by side only as far as their arrays stay in the processor's cache.
_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SeasonTotals:
    """Totals over homes and events. Each array has the axes of γ, then those of α.

    Attributes:
        received_incentive: Σ rv (eq. 17).
        true_incentive: Σ tv (eq. 18).
        true_saving: Σ c(B*) − c(L) (eq. 15).
        perceived_saving: Σ c(B) − c(L) (eq. 16).
        true_cost: Σ c(B*), the cost of supply with no programme.
        reduction_kwh: Σ B* − L.
        participation: The share of home-events in which the home cut anything.
        mean_cut: The homes' mean cut in each event, which is a further axis; NaN if it had none.
    """

    received_incentive: Floats
    true_incentive: Floats
    true_saving: Floats
    perceived_saving: Floats
    true_cost: float
    reduction_kwh: Floats
    participation: Floats
    mean_cut: Floats

    @property
    def additional_profit(self) -> Floats:
        """Σ rv − tv (eq. 19)."""
        return self.received_incentive - self.true_incentive

    @property
    def true_saving_share(self) -> Floats:
        """The company's profit before it pays any incentive."""
        return self.true_saving / (self.true_cost or np.nan)

    @property
    def company_profit(self) -> Floats:
        """Σ (c(B*) − c(L) − Σ rv) / Σ c(B*) (eq. 20, over a season); NaN if there is no cost."""
        return (self.true_saving - self.received_incentive) / (self.true_cost or np.nan)


def simulate_season(
    true_kwh: Floats,
    baseline_kwh: Floats,
    customers: CustomerModel,
    *,
    gamma: ArrayLike,
    alpha: ArrayLike,
    cost: SupplyCost,
    weight: float = 1.0,
) -> SeasonTotals:
    """Play the events in order, for every pair of γ and α.

    Args:
        true_kwh: ``[homes, events]``: b*, what each home would use with no event (eq. 10).
        baseline_kwh: b, the estimate of it (eq. 9). Where either is NaN, the home is left out of
            that event's totals.
        customers: How homes answer. One that would export has nothing to cut.
        gamma: One value or several, from 0 to 1, like `alpha`.
        alpha: The share of the saving that is paid out.
        cost: The cost of supply, which is checked over the loads that arise.
        weight: How many homes each one stands for, if they are a sample.
    """
    gammas, alphas = np.asarray(gamma, dtype=np.float64), np.asarray(alpha, dtype=np.float64)
    # Incentives are proportional to α, so one run at 1 serves a scale-free model for all but 0.
    scale_free = getattr(customers, "scale_free", False)
    played, run_of = np.unique(np.sign(alphas) if scale_free else alphas, return_inverse=True)
    scale = alphas if scale_free else 1.0

    present = ~np.isnan(true_kwh + baseline_kwh).T
    held = np.flatnonzero(present.any(axis=1))
    true, baseline = (np.where(present, kwh.T, 0)[held] for kwh in (true_kwh, baseline_kwh))
    play = partial(_play, true, baseline, present[held], customers, cost, weight)
    runs = np.stack(np.meshgrid(gammas.ravel(), played, indexing="ij")).reshape(2, -1, 1)
    step = max(1, _CELLS_AT_ONCE // max(1, len(true_kwh)))
    totals = np.hstack([play(*runs[:, n : n + step]) for n in range(0, runs.shape[1], step)])
    by_event = totals.reshape(len(totals), *gammas.shape, len(played), len(true))
    load, received, deserved, cutting, cut = by_event[..., run_of.reshape(alphas.shape), :]

    true_load, baseline_load = weight * true.sum(axis=1), weight * baseline.sum(axis=1)
    cost.check(np.concatenate([true_load, baseline_load, load.ravel()]))
    mean_cut = np.full((*cut.shape[:-1], len(present)), np.nan)
    mean_cut[..., held] = cut / present[held].sum(axis=1)
    return SeasonTotals(
        received_incentive=scale * received.sum(axis=-1),
        true_incentive=scale * deserved.sum(axis=-1),
        true_saving=cost.saving(true_load, load).sum(axis=-1),
        perceived_saving=cost.saving(baseline_load, load).sum(axis=-1),
        true_cost=float(cost(true_load).sum()),
        reduction_kwh=(true_load - load).sum(axis=-1),
        participation=cutting.sum(axis=-1) / (present.sum() or np.nan),
        mean_cut=mean_cut,
    )


def _play(
    true_kwh: Floats,
    baseline_kwh: Floats,
    present: Bools,
    customers: CustomerModel,
    cost: SupplyCost,
    weight: float,
    gamma: Floats,
    alpha: Floats,
) -> Floats:
    """Five totals as ``[5, runs, events]``, from ``[events, homes]`` and ``[runs, 1]``."""
    shape, memo = (len(gamma), true_kwh.shape[1]), dict[str, object]()
    totals = np.empty((5, len(gamma), len(true_kwh)))
    received = deserved = np.zeros(shape)
    for event, (true, baseline) in enumerate(zip(true_kwh, baseline_kwh, strict=True)):
        signal = Signal(
            gamma=np.broadcast_to(gamma, shape),
            alpha=np.broadcast_to(alpha, shape),
            true_kwh=np.broadcast_to(true, shape),
            baseline_kwh=np.broadcast_to(baseline, shape),
            last_received=np.broadcast_to(received, shape),
            last_deserved=np.broadcast_to(deserved, shape),
            memo=memo,
        )
        cut = checked_cut(customers, signal) * present[event]
        actual = true - cut * true.clip(min=0)
        load = weight * actual.sum(axis=1, keepdims=True)
        unit_costs = UnitCosts.at(weight * baseline.sum(keepdims=True), load, cost)
        received = incentive(baseline, actual, unit_costs, alpha)
        deserved = incentive(true, actual, unit_costs, alpha)
        totals[:, :, event] = (
            load[:, 0],
            weight * received.sum(axis=1),
            weight * deserved.sum(axis=1),
            np.count_nonzero(actual < true, axis=1),
            cut.sum(axis=1),
        )
    return totals
