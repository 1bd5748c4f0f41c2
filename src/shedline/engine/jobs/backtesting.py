"""Backtesting several methods on a fleet, batch by batch."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines, estimate_events
from shedline.baselines.pipeline.panel import Conditions, Panel
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats
from shedline.domain.readings import Batch
from shedline.domain.sampling import hash_uniform
from shedline.domain.sums import Sums
from shedline.evaluation import scores
from shedline.evaluation.breakdown import breakdown_sums
from shedline.evaluation.comparison import (
    MethodTrial,
    energy_terms,
    ledger_netting,
    on_shared_rows,
)
from shedline.evaluation.responses import Responders, responding
from shedline.settlement.ledger import Ledger
from shedline.settlement.nettings import compared_nettings
from shedline.storage.parts import PartWriter, StoredBatch, StoredBatches

_SAMPLED_HOMES = 256


class BatchTrial(NamedTuple):
    """One method's backtest of one batch. `MethodTrial` describes the fields."""

    sums: Sums
    relative_rmse: Floats
    sample: Floats
    placebo: Mapping[str, StoredBatch[Ledger]]
    responding: Mapping[str, StoredBatch[Ledger]]
    true_cut_kwh: Floats
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestJob:
    """Scores every scheme on a batch. Homes whose draw is under `sampled_below` are the sample."""

    schemes: Sequence[Scheme]
    conditions: Conditions
    responders: Responders | None
    bootstrap: scores.Bootstrap
    sampled_below: float
    parts: PartWriter

    def __call__(self, batch: Batch) -> list[BatchTrial]:
        panel, each, seconds = Panel.of(batch, self.conditions), [], []
        for scheme in self.schemes:
            began = time.perf_counter()
            each.append(estimate_events(scheme, panel, evidence=True))
            seconds.append(time.perf_counter() - began)
        return [
            self._trial(index, own, shared, seconds[index])
            for index, (own, shared) in enumerate(zip(each, on_shared_rows(each), strict=True))
        ]

    def _trial(self, index: int, own: Baselines, shared: Baselines, seconds: float) -> BatchTrial:
        schedule, ids = own.schedule, own.meter_ids
        metered = own.called & ~np.isnan(schedule.totals(own.actual_kwh))
        sums = (
            Sums.over_meters(
                own_rows=own.settled @ schedule.lengths, metered_rows=metered @ schedule.lengths
            )
            + scores.score_sums(shared, self.bootstrap, self.schemes[index].level)
            + breakdown_sums(shared, self.conditions.weather)
        )
        after, true_cut = {}, np.zeros(own.called.shape)
        if self.responders:
            responded, true_cut = responding(shared, self.responders.cuts(ids))
            after = self._ledgers(f"responding-{index}", responded)
        sampled = (hash_uniform(ids) < self.sampled_below) & shared.settled.any(axis=1)
        return BatchTrial(
            sums=sums,
            relative_rmse=scores.relative_rmse_by_home(shared),
            sample=np.stack(scores.errors_and_use(shared))[:, sampled],
            placebo=self._ledgers(f"placebo-{index}", shared),
            responding=after,
            true_cut_kwh=true_cut.sum(axis=1),
            seconds=seconds,
        )

    def _ledgers(self, name: str, baselines: Baselines) -> dict[str, StoredBatch[Ledger]]:
        return {
            netting: self.parts.store(
                f"{name}-{netting}",
                baselines.meter_ids,
                Ledger.of(baselines, energy_terms(netting)),
            )
            for netting in set(map(ledger_netting, compared_nettings()))
        }


def sampling_threshold(homes: int) -> float:
    """The draw under which a few hundred homes of a fleet fall."""
    return _SAMPLED_HOMES / homes


def whole_trial(
    scheme: Scheme, batches: Sequence[BatchTrial], learning_seconds: float
) -> MethodTrial:
    """One method's batches as one."""
    return MethodTrial(
        has_intervals=scheme.intervals,
        sums=sum((batch.sums for batch in batches), Sums()),
        relative_rmse=np.concatenate([batch.relative_rmse for batch in batches]),
        sample=np.concatenate([batch.sample for batch in batches], axis=1),
        placebo={n: StoredBatches([b.placebo[n] for b in batches]) for n in batches[0].placebo},
        responding={
            n: StoredBatches([b.responding[n] for b in batches]) for n in batches[0].responding
        },
        seconds=learning_seconds + sum(batch.seconds for batch in batches),
    )
