"""Known responses laid over placebo events, and how well the money then follows them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.all_events import KWH_DECIMALS, Baselines
from shedline.domain.arrays import Floats
from shedline.domain.sampling import hash_uniform

UNDERPAID_BELOW = 0.8
"""A responder is underpaid if it gets less than this share of what it earned."""


@dataclass(frozen=True, eq=False)
class Responders:
    """Which homes of a fleet cut, and by how much. Any batch can look its own homes up."""

    cut: float
    spread: bool
    salt: str
    chosen_draws: Floats

    @classmethod
    def among(
        cls, meter_ids: Sequence[str], *, cut: float, share: float, spread: bool, seed: int
    ) -> Self:
        """Choose that share of the homes at random, and at least one."""
        salt = f"responders {seed}"
        count = max(1, round(share * len(meter_ids)))
        return cls(cut, spread, salt, np.sort(hash_uniform(meter_ids, salt))[:count])

    def cuts(self, meter_ids: Sequence[str]) -> Floats:
        """The share of its use that each home cuts."""
        place = np.searchsorted(self.chosen_draws, hash_uniform(meter_ids, self.salt))
        count = len(self.chosen_draws)
        return np.where(place < count, self.cut * ((place + 0.5) / count if self.spread else 1), 0)


def cut_use(kwh: Floats, cuts: Floats) -> Floats:
    """``[meters, intervals]`` use after a cut for each meter or cell. Export has none."""
    left: Floats = kwh - cuts.reshape(len(kwh), -1) * kwh.clip(min=0)
    return left.round(KWH_DECIMALS)


def responding(baselines: Baselines, cuts: Floats) -> tuple[Baselines, Floats]:
    """The events with each meter's or meter-event's cut made, and the kWh cut in the latter."""
    by_column = cuts if cuts.ndim == 1 else cuts[:, baselines.schedule.event_of]
    actual = cut_use(baselines.actual_kwh, by_column)
    true_kwh = baselines.schedule.totals(baselines.actual_kwh - actual)
    return replace(baselines, actual_kwh=actual), np.where(baselines.settled, true_kwh, 0)


class Allocation(NamedTuple):
    """How far payments are from what was earned.

    Attributes:
        misallocation: Σ |paid − earned| over homes, over the total earned.
        paid_share: The total paid, over the total earned.
        idle_share: The share of the money that went to homes that did nothing.
        underpaid_share: The share of responders that were underpaid.
    """

    misallocation: float
    paid_share: float
    idle_share: float
    underpaid_share: float

    @classmethod
    def of(cls, paid: Floats, earned: Floats) -> Self:
        """From each home's money. Figures that would divide by nothing are NaN."""
        responded, total = earned > 0, earned.sum() or np.nan
        underpaid = responded & (paid < UNDERPAID_BELOW * earned)
        return cls(
            misallocation=float(np.abs(paid - earned).sum() / total),
            paid_share=float(paid.sum() / total),
            idle_share=float(paid[~responded].sum() / (paid.sum() or np.nan)),
            underpaid_share=float(underpaid.sum() / (responded.sum() or np.nan)),
        )
