"""How many events, or homes, it takes to tell a cut from a baseline's noise.

A cut x is detected when its interval is clear of zero. That happens with the chosen power once the
standard error, as a share of use, is at most x / (z(level) + z(power)).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger
from shedline.settlement.uncertainty import error_correlation, events_to_reach

HOME_QUANTILES = {"steady_home": 0.2, "typical_home": 0.5, "noisy_home": 0.8}
SEASON_EVENTS = 12
_LEAST_EVENTS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """The errors of event totals as shares of use, once the method's overall bias is taken out.

    Attributes:
        home_variation: Each home's standard deviation, over its own mean use.
        correlation: That between a home's errors in two events.
        own: The standard deviation that averages out over homes, over the mean home's use.
        bias: The bias that was taken out, as a share of use.
        shared: That which all homes have in common in an event; NaN if there is only one home.
    """

    home_variation: Floats
    correlation: float
    own: float
    shared: float
    bias: float = 0.0

    @classmethod
    def of(cls, ledgers: Iterable[Ledger]) -> Self:
        """From the ledgers of placebo events."""
        totals = sum(
            (Sums.over_meters(use=each.actual_kwh, baseline=each.baseline_kwh) for each in ledgers),
            Sums(),
        )
        use, baseline = totals["use"].sum(), totals["baseline"].sum()
        if min(use, baseline) <= 0:
            raise InputError(
                "the homes use nothing, net, in these hours", cure="Choose other hours"
            )
        sums, variation = Sums(), []
        for ledger in (_unbiased(each, use / baseline) for each in ledgers):
            error, count = ledger.stand_in_error_kwh, ledger.settled.sum(axis=1)
            sums += Sums.over_meters(homes=ledger.settled, error=error, squared=error**2)
            known = (count >= _LEAST_EVENTS) & (ledger.actual_kwh.sum(axis=1) > 0)
            variation.append(
                ledger.sd_kwh[known].sum(axis=1) / ledger.actual_kwh[known].sum(axis=1)
            )
        if not sum(map(len, variation)):
            raise InputError(
                f"no home has {_LEAST_EVENTS} events to judge by",
                cure="Give more events or history",
            )
        rows, pairs = sums["homes"].sum(), (sums["homes"] * (sums["homes"] - 1)).sum()
        shared = max(0, (sums["error"] ** 2 - sums["squared"]).sum() / pairs) if pairs else np.nan
        return cls(
            home_variation=np.concatenate(variation),
            correlation=float(
                error_correlation(_unbiased(each, use / baseline) for each in ledgers)[-1]
            ),
            own=float(np.sqrt(np.maximum(sums["squared"].sum() / rows - shared, 0)) * rows / use),
            shared=float(np.sqrt(shared) * rows / use),
            bias=float(baseline / use - 1),
        )

    def overview(self, cut: float, level: float, power: float) -> pl.DataFrame:
        """One row: the errors, and what it takes to detect one cut."""
        return pl.DataFrame(
            {
                "bias_share": self.bias,
                "home_noise_share": float(np.median(self.home_variation)),
                "shared_noise_share": self.shared,
                "events_for_a_typical_home": self.events_needed([cut], level, power)[
                    "typical_home"
                ],
                "homes_for_a_season": self.homes_needed([cut], [SEASON_EVENTS], level, power)[
                    "homes"
                ],
            }
        ).with_columns(pl.selectors.float().round(6).fill_nan(None))

    def events_needed(self, cuts: Sequence[float], level: float, power: float) -> pl.DataFrame:
        """For one home's own cut; empty where persistent errors hide it for good."""
        variation = np.quantile(self.home_variation, list(HOME_QUANTILES.values()))
        needed = [
            events_to_reach(cut / _z(level, power), variation, self.correlation) for cut in cuts
        ]
        table = pl.DataFrame(np.array(needed), list(HOME_QUANTILES), orient="row")
        return table.cast(pl.Int64, strict=False).select(pl.Series("cut_share", cuts), pl.all())

    def homes_needed(
        self, cuts: Sequence[float], events: Sequence[int], level: float, power: float
    ) -> pl.DataFrame:
        """The least N with (shared² + own² (1 + (D − 1) ρ) / N) / D ≤ error², over D events."""
        cut, count = (grid.ravel() for grid in np.meshgrid(cuts, events, indexing="ij"))
        room = count * (cut / _z(level, power)) ** 2 - self.shared**2
        homes = (
            self.own**2 * (1 + (count - 1) * self.correlation) / np.where(room > 0, room, np.nan)
        )
        needed = pl.Series(np.ceil(homes).clip(min=1)).cast(pl.Int64, strict=False)
        return pl.DataFrame({"cut_share": cut, "events": count, "homes": needed})


def _z(level: float, power: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2) + NormalDist().inv_cdf(power)


def _unbiased(ledger: Ledger, factor: float) -> Ledger:
    """A placebo event is itself an ordinary day, so its error is the stand-in's."""
    error = factor * ledger.baseline_kwh - ledger.actual_kwh
    sd = np.sqrt((error**2).sum(axis=1) / ledger.settled.sum(axis=1).clip(min=1))
    return replace(ledger, stand_in_error_kwh=error, sd_kwh=sd[:, None] * ledger.settled)
