"""A backtest of several methods on the rows that they share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import Baselines
from shedline.baselines.status import Status
from shedline.domain.arrays import Floats
from shedline.domain.schedule import Schedule
from shedline.domain.sums import Sums
from shedline.evaluation import breakdown, scores
from shedline.evaluation.responses import Allocation
from shedline.settlement.ledger import Ledger
from shedline.settlement.nettings import compared_nettings, netting_named
from shedline.settlement.payments import Payments
from shedline.settlement.terms import Terms

_DECIMALS = 6


def on_shared_rows(each: Sequence[Baselines]) -> list[Baselines]:
    """Each method's baselines, unsettled wherever any method's are."""
    shared = np.all([baselines.settled for baselines in each], axis=0)
    status = np.where(shared, Status.OK, Status.NO_BASELINE).astype(np.uint8)
    return [replace(baselines, status=status) for baselines in each]


def ledger_netting(netting: str) -> str:
    """The netting whose ledger serves this one: all that are wider than an event share one."""
    return netting_named(netting).floors_each or "season"


def energy_terms(netting: str) -> Terms:
    """Terms under which money counts kWh."""
    return Terms(rate=1.0, netting=netting)


class MethodTrial(NamedTuple):
    """One method's backtest of a whole fleet.

    Attributes:
        sums: Its score and breakdown sums, with ``own_rows`` and ``metered_rows``.
        relative_rmse: Each home's.
        sample: ``[2, homes, columns]`` error and use, for a sample of homes.
        placebo: Its ledgers by `ledger_netting`, like `responding`, which may be empty.
    """

    has_intervals: bool
    sums: Sums
    relative_rmse: Floats
    sample: Floats
    placebo: Mapping[str, Iterable[Ledger]]
    responding: Mapping[str, Iterable[Ledger]]
    seconds: float

    def credited(self, netting: str, *, responding: bool = False) -> Floats | None:
        """The kWh that each home is paid for, or None if the netting needs intervals."""
        terms = energy_terms(netting)
        if terms.rule.needs_intervals and not self.has_intervals:
            return None
        ledgers = (self.responding if responding else self.placebo)[ledger_netting(netting)]
        return Payments(ledgers, terms).earned()


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tables of a backtest, each with the best method first."""

    scores: pl.DataFrame
    breakdown: pl.DataFrame
    group_sizes: pl.DataFrame
    run_times: pl.DataFrame
    allocation: pl.DataFrame | None

    @classmethod
    def of(
        cls,
        trials: Mapping[str, MethodTrial],
        true_cut_kwh: Floats | None,
        schedule: Schedule,
        *,
        level: float,
        seed: int,
    ) -> Self:
        """Rank the methods by RMSE. MAE would reward a baseline that is too low."""
        ranked = sorted(trials.items(), key=lambda item: float(item[1].sums["squared"]))
        best = ranked[0][1].sums

        def stacked(tables: Iterable[pl.DataFrame]) -> pl.DataFrame:
            named = (
                t.select(pl.lit(n).alias("method"), pl.all())
                for (n, _), t in zip(ranked, tables, strict=True)
            )
            return pl.concat(t for t in named if t.height).with_columns(
                pl.selectors.float().round(_DECIMALS).fill_nan(None)
            )

        each = [trial for _, trial in ranked]
        return cls(
            scores=stacked(pl.DataFrame([_scores(t, best, schedule, level)]) for t in each),
            breakdown=stacked(breakdown.breakdown(t.sums) for t in each),
            group_sizes=stacked(
                breakdown.by_group_size(t.sample[0], t.sample[1], seed) for t in each
            ),
            run_times=stacked(pl.DataFrame({"run_seconds": [t.seconds]}) for t in each),
            allocation=None
            if true_cut_kwh is None
            else stacked(_allocation(t, true_cut_kwh) for t in each),
        )


def _scores(trial: MethodTrial, best: Sums, schedule: Schedule, level: float) -> dict[str, float]:
    sums = trial.sums
    use = float(sums["use"]) if sums["use"] > 0 else np.nan
    paid = {netting: trial.credited(netting) for netting in compared_nettings()}
    return {
        "rows": int(sums["rows"]),
        "rows_without_baseline": int(sums["metered_rows"] - sums["own_rows"]),
        "rows_not_shared": int(sums["own_rows"] - sums["rows"]),
        **scores.home_scores(sums, trial.relative_rmse),
        **{
            f"phantom_{n}_share": np.nan if kwh is None else kwh.sum() / use
            for n, kwh in paid.items()
        },
        **scores.portfolio_scores(sums, schedule),
        **scores.differences(sums, best, level),
    }


def _allocation(trial: MethodTrial, true_cut_kwh: Floats) -> pl.DataFrame:
    paid = {netting: trial.credited(netting, responding=True) for netting in compared_nettings()}
    return pl.DataFrame(
        {"netting": netting, **Allocation.of(kwh, true_cut_kwh)._asdict()}
        for netting, kwh in paid.items()
        if kwh is not None
    )
