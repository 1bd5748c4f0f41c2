"""Backtesting several methods on a fleet, batch by batch."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from shedline.baselines.pipeline.panel import Conditions
from shedline.baselines.scheme import Scheme
from shedline.baselines.status import Status
from shedline.domain.errors import InputError
from shedline.domain.sampling import hash_uniform
from shedline.domain.sums import Sums
from shedline.engine.fleet import Fleet
from shedline.engine.jobs.trials import Trial, TrialBatch, TrialRunner
from shedline.evaluation import scores
from shedline.evaluation.accuracy import Errors
from shedline.evaluation.breakdown import breakdown_sums
from shedline.evaluation.comparison import Backtest, energy_terms, ledger_netting
from shedline.evaluation.responses import Responders, responding
from shedline.settlement.ledger import Ledger
from shedline.settlement.nettings import compared_nettings
from shedline.storage.parts import PartWriter, part_key

_SAMPLED_HOMES = 256


def backtest(
    fleet: Fleet,
    conditions: Conditions,
    schemes: Sequence[Scheme],
    parts: PartWriter,
    seed: int,
    responders: Responders | None = None,
) -> dict[str, Backtest]:
    """Each scheme's backtest by name, on the rows that they all have a baseline for."""
    trials = [Trial.prepare(scheme, fleet, conditions) for scheme in schemes]
    bootstrap = scores.Bootstrap(seed, len(conditions.schedule))
    measure = partial(_score, bootstrap, responders, _SAMPLED_HOMES / len(fleet), parts)
    runner = TrialRunner(trials, measure, evidence=True, shared_rows=True)
    found = {
        trial.scheme.name: Backtest.joined(batches, trial.learning_seconds)
        for trial, batches in zip(trials, runner.over_fleet(fleet, "Backtesting"), strict=True)
    }
    if not found[schemes[0].name].sums["rows"]:
        fewest = min(found, key=lambda name: float(found[name].sums["own_rows"]))
        raise InputError(
            "no event has readings and a baseline from every method",
            f"method {fewest!r}",
            "Choose later events, give more history, or leave this method out",
        )
    return found


def _score(
    bootstrap: scores.Bootstrap,
    responders: Responders | None,
    sampled_share: float,
    parts: PartWriter,
    run: TrialBatch,
) -> Backtest:
    own, scheme = run.baselines, run.trial.scheme
    schedule, ids = own.schedule, own.meter_ids
    status = np.where(run.shared, Status.OK, Status.NO_BASELINE).astype(np.uint8)
    placebo = replace(own, status=status)
    errors, metered = Errors.of(placebo), own.called & ~np.isnan(schedule.totals(own.actual_kwh))
    sums = (
        Sums.over_meters(
            own_rows=own.settled @ schedule.lengths, metered_rows=metered @ schedule.lengths
        )
        + scores.score_sums(placebo, errors, bootstrap, scheme.level)
        + breakdown_sums(placebo, errors, run.trial.conditions.weather)
    )
    by_response, true_cut_kwh = {False: placebo}, np.empty((0, len(schedule)))
    if responders:
        by_response[True], true_cut_kwh = responding(placebo, responders.cuts(ids))
    ledgers = {
        (netting, responded): parts.store(
            f"{part_key([scheme.name])}-{netting}-{responded}",
            ids,
            Ledger.of(baselines, energy_terms(netting)),
        )
        for netting in set(map(ledger_netting, compared_nettings()))
        for responded, baselines in by_response.items()
    }
    sampled = (hash_uniform(ids) < sampled_share) & placebo.settled.any(axis=1)
    return Backtest(
        has_intervals=scheme.intervals,
        sums=sums,
        relative_rmse=errors.by_home().scores()["relative_rmse"],
        sample=np.stack([errors.error[sampled], errors.use[sampled]]),
        ledgers=[ledgers],
        true_cut_kwh=true_cut_kwh.sum(axis=1),
        seconds=run.seconds,
    )
