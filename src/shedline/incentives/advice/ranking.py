"""Choosing a design on earlier events, and reporting it on later ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.evaluation.scores import bootstrap_interval
from shedline.incentives.advice.measures import (
    AUCTION,
    MEASURES,
    Assumptions,
    DesignResult,
    per_event,
)
from shedline.options.advise import Criterion
from shedline.settlement.portfolio_interval import Bounded

MEASURE_OF: Mapping[Criterion, str] = {
    "misallocation": "misallocation",
    "phantom-cost": "phantom_payment",
    "underpaid": "underpaid_share",
    "rmse": "rmse_kwh",
    "first-payment": "days_to_first_payment",
    "gaming": "gaming_gain",
    "company-profit": "company_profit_share",
    "cost-per-kwh": "cost_per_true_kwh",
}
_RESAMPLES = 2000


class Requirements(NamedTuple):
    """What the designer wants. `shedline.options.advise` describes the fields."""

    rank_by: Criterion
    by_hand: bool
    pay_every_event: bool
    budget: float | None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The requirements among a command's settings."""
        return cls(*(settings[name] for name in cls._fields))

    def objection(self, design: DesignResult) -> str | None:
        """Why a design may not be recommended, if there is a reason."""
        objections = {
            "an alternative, which `auction` runs in place of `settle`": design.method == AUCTION,
            "a customer cannot check it by hand": self.by_hand and not design.by_hand,
            "it does not pay after every event": self.pay_every_event
            and not per_event(design.netting),
            "it is over the budget": design.figures.get("total_payment", 0)
            > (self.budget or math.inf),
            f"it has no figure for {self.rank_by}": math.isinf(self.score(design)),
        }
        return next((reason for reason, holds in objections.items() if holds), None)

    def score(self, design: DesignResult) -> float:
        """Lower is better."""
        figure = design.figures.get(MEASURE_OF[self.rank_by], math.nan)
        if math.isnan(figure):
            return math.inf
        return round(-figure if self.rank_by == "company-profit" else figure, 9)


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """The designs in the order that the earlier events gave them.

    Attributes:
        earlier: Each design's earlier season, on which it was ranked.
        later: Its later season, from which every reported figure comes.
        current: Today's design, in its later season.
    """

    earlier: Sequence[DesignResult]
    later: Sequence[DesignResult]
    current: DesignResult
    wanted: Requirements
    given: Assumptions

    @classmethod
    def rank(
        cls,
        earlier: Sequence[DesignResult],
        later: Sequence[DesignResult],
        current: tuple[str, str],
        given: Assumptions,
        wanted: Requirements,
    ) -> Self:
        """Rank the designs, those that meet the requirements first.

        Misallocation breaks ties, and after it today's design wins, since a change has a cost.
        """
        tie_break = wanted._replace(rank_by="misallocation")
        pairs = sorted(
            zip(earlier, later, strict=True),
            key=lambda p: (
                wanted.objection(p[0]) is not None,
                wanted.score(p[0]),
                tie_break.score(p[0]),
                (p[0].method, p[0].netting) != current,
            ),
        )
        if objection := wanted.objection(next(p[0] for p in pairs if p[0].method != AUCTION)):
            least = min(d.figures["total_payment"] for d in earlier if d.method != AUCTION)
            cure = f"Relax one. The cheapest design of all pays {least:,.2f} in a season"
            raise InputError(
                f"no design meets the constraints; of the best, {objection}", cure=cure
            )
        return cls(
            earlier=[first for first, _ in pairs],
            later=[second for _, second in pairs],
            current=next(d for d in later if (d.method, d.netting) == current),
            wanted=wanted,
            given=given,
        )

    @property
    def best(self) -> DesignResult:
        return self.later[0]

    @cached_property
    def saving(self) -> Bounded:
        """How much less is paid out in a season than under today's design."""
        return self._total(self.current.paid - self.best.paid)

    @cached_property
    def less_misallocated(self) -> Bounded:
        """How much less money is misallocated than under today's design."""
        now, best = (np.abs(design.paid - design.earned) for design in (self.current, self.best))
        return self._total(now - best)

    @cached_property
    def table(self) -> pl.DataFrame:
        """One row per design, the best first."""
        rows = [
            {
                "method": design.method,
                "netting": design.netting,
                "rank": rank,
                **{name: design.figures.get(name, math.nan) for name in MEASURES},
                "score_when_chosen": first.figures.get(MEASURE_OF[self.wanted.rank_by], math.nan),
                "by_hand": design.by_hand,
                "current": design is self.current,
                "ruled_out": self.wanted.objection(first),
                "not_applicable": _reasons(design),
            }
            for rank, (first, design) in enumerate(zip(self.earlier, self.later, strict=True), 1)
        ]
        texts = dict.fromkeys(("ruled_out", "not_applicable"), pl.String)
        table = pl.DataFrame(rows, schema_overrides=texts, infer_schema_length=None)
        return table.with_columns(pl.selectors.float().round(6).fill_nan(None))

    def _total(self, by_home: Floats) -> Bounded:
        """A fleet's total, with a bootstrap interval over the homes if there are several."""
        if len(by_home) < 2:
            return Bounded(round(self.given.weight * float(by_home.sum()), 2), math.nan, math.nan)
        draws = np.random.default_rng(self.given.seed).choice(by_home, (_RESAMPLES, len(by_home)))
        ends = bootstrap_interval(draws.sum(axis=1), self.given.level)
        return Bounded(
            *(round(self.given.weight * float(end), 2) for end in (by_home.sum(), *ends))
        )


def _reasons(design: DesignResult) -> str | None:
    undefined = {
        n: "there is nothing to divide by" for n, v in design.figures.items() if math.isnan(v)
    }
    by_reason: dict[str, list[str]] = {}
    for name, reason in {**design.not_applicable, **undefined}.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items()) or None
