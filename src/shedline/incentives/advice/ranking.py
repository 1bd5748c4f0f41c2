"""Choosing a design on earlier events, and checking it on later ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.wording import percent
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
CLEARLY_WORSE = 0.1
"""A design is ruled out if its later figure is worse than another's by more than this share."""
_RESAMPLES = 2000
_OF_MIXES = ("misallocation", "incentive_share", "underpaid_share", "total_payment")
_OF_DAYS = (*_OF_MIXES, "rmse_kwh", "bias_share")


class Requirements(NamedTuple):
    """What the designer wants. `shedline.options.advise` describes the fields."""

    rank_by: Criterion
    by_hand: bool
    pay_every_event: bool
    budget: float | None
    incentive: float

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The requirements among a command's settings."""
        wanted = cls(*(settings[name] for name in cls._fields))
        return wanted._replace(incentive=0) if settings["as_release"] else wanted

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

    def weak_incentive(self, earlier: DesignResult, later: DesignResult) -> str | None:
        """The objection to a design that rewards a cut too little in either season."""
        for season, design in (("earlier", earlier), ("later", later)):
            kept = design.figures.get("incentive_share", math.nan)
            if self.incentive and not round(kept, 6) >= self.incentive:
                return f"a cut earns only {percent(kept)} of the rate on the {season} events"
        return None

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
        ruled_out: Why each may not be recommended, if there is a reason.
        current: Today's design, in its later season.
    """

    earlier: Sequence[DesignResult]
    later: Sequence[DesignResult]
    ruled_out: Sequence[str | None]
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
        tie_break, today = wanted._replace(rank_by="misallocation"), (*current, None)
        pairs = sorted(
            zip(earlier, later, strict=True),
            key=lambda p: (wanted.score(p[0]), tie_break.score(p[0]), p[0].key != today),
        )
        if not (allowed := [p for p in pairs if not wanted.objection(p[0])]):
            objection = wanted.objection(next(p[0] for p in pairs if p[0].method != AUCTION))
            least = min(d.figures["total_payment"] for d in earlier if d.method != AUCTION)
            cure = f"Relax one. The cheapest design of all pays {least:,.2f} in a season"
            raise InputError(
                f"no design meets the constraints; of the best, {objection}", cure=cure
            )
        finalists = [p for p in allowed if not wanted.weak_incentive(*p)] or allowed
        least = min(wanted.score(second) for _, second in finalists)
        limit = math.inf if given.as_release else least + CLEARLY_WORSE * abs(least)
        worse = f"it does clearly worse on {wanted.rank_by} than another on the later events"

        def objections(first: DesignResult, second: DesignResult) -> tuple[str | None, ...]:
            beaten = worse if wanted.score(second) > limit else None
            constraint = wanted.objection(first)
            return (
                (constraint, None, None)
                if constraint
                else (None, wanted.weak_incentive(first, second), beaten)
            )

        pairs.sort(key=lambda p: [reason is not None for reason in objections(*p)])
        # Of the floors tried for one method's fair netting, only the best is listed.
        best_floor = {(d.method, d.netting): d.key for d, _ in reversed(pairs)}
        pairs = [p for p in pairs if p[0].key in (today, best_floor[p[0].key[:2]])]
        return cls(
            earlier=[first for first, _ in pairs],
            later=[second for _, second in pairs],
            ruled_out=[next(filter(None, objections(*p)), None) for p in pairs],
            current=next(d for d in later if d.key == today),
            wanted=wanted,
            given=given,
        )

    @property
    def best(self) -> DesignResult:
        return self.later[0]

    @property
    def recommended(self) -> bool:
        """Whether the best design keeps the incentive. If it does not, then none does."""
        return self.ruled_out[0] is None

    @property
    def mixes(self) -> pl.DataFrame:
        """Each design's later season under each response mix."""
        return _table(
            {**_labels(design), "mix": mix, **{name: figures[name] for name in _OF_MIXES}}
            for design in self.later
            for mix, figures in design.mixes.items()
        )

    def by_days(self, seasons: Mapping[str, tuple[int, Sequence[DesignResult]]]) -> pl.DataFrame:
        """The best design and today's on each set of days, from its events' count and results."""
        return _table(
            {
                "days": days,
                "events": events,
                **_labels(design),
                **{n: design.figures[n] for n in _OF_DAYS},
            }
            for key in dict.fromkeys((self.best.key, self.current.key))
            for days, (events, designs) in seasons.items()
            for design in designs
            if design.key == key
        )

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
        designs = zip(self.earlier, self.later, self.ruled_out, strict=True)
        return _table(
            {
                **_labels(design),
                "rank": rank,
                **{name: design.figures.get(name, math.nan) for name in MEASURES},
                "score_when_chosen": first.figures.get(MEASURE_OF[self.wanted.rank_by], math.nan),
                "by_hand": design.by_hand,
                "current": design is self.current,
                "ruled_out": ruled_out,
                "not_applicable": _reasons(design, self.given),
            }
            for rank, (first, design, ruled_out) in enumerate(designs, 1)
        ).cast({"ruled_out": pl.String, "not_applicable": pl.String})

    def _total(self, by_home: Floats) -> Bounded:
        """A fleet's total, with a bootstrap interval over the homes if there are several."""
        if len(by_home) < 2:
            return Bounded(round(self.given.weight * float(by_home.sum()), 2), math.nan, math.nan)
        draws = np.random.default_rng(self.given.seed).choice(by_home, (_RESAMPLES, len(by_home)))
        ends = bootstrap_interval(draws.sum(axis=1), self.given.level)
        return Bounded(
            *(round(self.given.weight * float(end), 2) for end in (by_home.sum(), *ends))
        )


def _labels(design: DesignResult) -> dict[str, Any]:
    floor = design.incentive or math.nan
    return {"method": design.method, "netting": design.netting, "incentive": floor}


def _table(rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    table = pl.DataFrame(list(rows), infer_schema_length=None)
    return table.with_columns(pl.selectors.float().round(6).fill_nan(None))


def _reasons(design: DesignResult, given: Assumptions) -> str | None:
    undefined = {
        n: "there is nothing to divide by" for n, v in design.figures.items() if math.isnan(v)
    }
    by_reason: dict[str, list[str]] = {}
    for name, reason in {**design.not_applicable, **undefined}.items():
        if not (given.as_release and name == "incentive_share"):
            by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items()) or None
