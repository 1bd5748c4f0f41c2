"""Running a backtest, for the commands that rest on one."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shedline.api.steps.study import Study
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.notes import Note, counted
from shedline.domain.sampling import hash_uniform
from shedline.engine.jobs.backtesting import BacktestJob, sampling_threshold, whole_trial
from shedline.engine.pooling import prepared
from shedline.evaluation.comparison import MethodTrial
from shedline.evaluation.responses import Responders
from shedline.evaluation.scores import Bootstrap
from shedline.options.placebo import PlaceboOptions
from shedline.storage.draft import Draft


def backtest(
    study: Study,
    schemes: Sequence[Scheme],
    draft: Draft,
    settings: PlaceboOptions,
    responders: Responders | None = None,
) -> tuple[dict[str, MethodTrial], Floats | None]:
    """Each scheme's trial by name and, with responders, the kWh that each home truly cut."""
    ready, learning = [], []
    for scheme in schemes:
        began = time.perf_counter()
        ready.append(prepared(scheme, study.fleet, study.conditions))
        learning.append(time.perf_counter() - began)
    job = BacktestJob(
        schemes=ready,
        conditions=study.conditions,
        responders=responders,
        bootstrap=Bootstrap(settings["seed"], len(study.conditions.schedule)),
        sampled_below=sampling_threshold(len(study.fleet)),
        parts=draft.parts,
    )
    by_scheme = list(zip(*study.fleet.map(job, "Backtesting"), strict=True))
    trials = {
        scheme.name: whole_trial(scheme, batches, seconds)
        for scheme, batches, seconds in zip(schemes, by_scheme, learning, strict=True)
    }
    if not trials[schemes[0].name].sums["rows"]:
        fewest = min(trials, key=lambda name: float(trials[name].sums["own_rows"]))
        raise InputError(
            "no event has readings and a baseline from every method",
            f"method {fewest!r}",
            "Choose later events, give more history, or leave this method out",
        )
    true_cut = np.concatenate([batch.true_cut_kwh for batch in by_scheme[0]])
    return trials, true_cut if responders else None


def with_control_group(study: Study, schemes: Sequence[Scheme], seed: int) -> Study:
    """Hold half of the homes out of placebo events, if `control` would otherwise have nobody."""
    conditions, ids = study.conditions, study.fleet.meter_ids
    wanted = any(scheme.name.startswith("control") for scheme in schemes)
    if not wanted or not conditions.schedule.called(ids).all():
        return study
    held_out = frozenset(
        ids[row] for row in np.argsort(hash_uniform(ids, f"control {seed}"))[: len(ids) // 2]
    )
    schedule, masked = (
        replace(s, held_out=held_out) for s in (conditions.schedule, conditions.masked)
    )
    text = (
        f"For a control group, {counted(len(held_out), 'home')} were held out, and are not scored."
    )
    return replace(
        study,
        conditions=replace(conditions, schedule=schedule, masked=masked),
        notes=(*study.notes, Note("control_group_drawn", text, len(held_out), warning=True)),
    )
