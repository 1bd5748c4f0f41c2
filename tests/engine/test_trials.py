import numpy as np
import polars as pl
import pytest

from shedline.api.steps.settings import resolve
from shedline.api.steps.study import open_study
from shedline.baselines.method_names import choose_scheme
from shedline.engine.jobs.trials import Trial, TrialRunner
from shedline.options.baseline import BASELINE, BaselineOptions
from shedline.storage.draft import drafting
from tests.support.homes import evenings, readings


def measure(run):
    return run.trial.scheme.name, run.shared.tolist()


@pytest.mark.parametrize("shared_rows", [False, True])
def test_each_trial_is_measured_in_order_on_a_fleet_or_a_sample(shared_rows):
    # Home b has only four working days before the event: enough for 3 of 3, and not for 10 of 10.
    meters = pl.concat(
        [
            readings(lambda t: 1, "2024-06-01", 30),
            readings(lambda t: 1, "2024-06-24", 7, meter="b"),
        ]
    )
    options = {"events": evenings("2024-06-28"), "tz": "UTC", "method": "ema", "batch_size": 1}
    settings = resolve(BaselineOptions, options, meters=meters)
    short, long = "high3of3", "high10of10+ratio"
    with drafting(BASELINE, settings) as draft:
        study = open_study(settings, draft)
        fleet, conditions = study.fleet, study.conditions
        trials = [Trial.prepare(choose_scheme(name), fleet, conditions) for name in (short, long)]
        runner = TrialRunner(trials, measure, shared_rows=shared_rows)
        assert runner.over_fleet(fleet, "Trying") == [
            ((short, [[True]]), (short, [[not shared_rows]])),
            ((long, [[True]]), (long, [[False]])),
        ]
        assert runner.on_sample(fleet, np.array([1]), "Trying") == [
            (short, [[not shared_rows]]),
            (long, [[False]]),
        ]
