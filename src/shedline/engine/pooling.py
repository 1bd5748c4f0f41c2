"""Work on a bounded sample of meters: choosing one, and letting pooled methods learn."""

from dataclasses import replace
from functools import partial

import numpy as np

from shedline.baselines.method import Method, PooledMethod
from shedline.baselines.pipeline.all_events import all_targets
from shedline.baselines.pipeline.panel import Conditions, Panel
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Ints
from shedline.domain.errors import InputError
from shedline.domain.readings import Batch
from shedline.domain.sampling import hash_uniform
from shedline.engine.fleet import Fleet


def prepared(scheme: Scheme, fleet: Fleet, conditions: Conditions) -> Scheme:
    """The scheme, ready to estimate: its needs checked and, if it is pooled, its learning done."""
    if scheme.trait("needs_weather") and conditions.weather is None:
        cure = "Give --weather, or choose another method"
        raise InputError(f"{scheme.name} needs temperatures", "--weather", cure)
    if not isinstance(scheme.method, PooledMethod):
        return scheme
    events = conditions.masked.called(fleet.meter_ids).sum(axis=1)
    rows = np.sort(np.lexsort([hash_uniform(fleet.meter_ids), events])[: scheme.method.pool_size])
    learn = partial(_learn, scheme.method, scheme, conditions)
    return replace(scheme, method=fleet.on_sample(learn, rows, f"Learning {scheme.name}"))


def _learn(method: PooledMethod, scheme: Scheme, conditions: Conditions, sample: Batch) -> Method:
    targets = all_targets(scheme, conditions.schedule)
    history = Panel.of(sample, conditions).seen_by(scheme).history
    return method.learn(history.before(max(target.day for target in targets) + 1), targets)


def sample_rows(fleet: Fleet, most: int, salt: str = "") -> Ints:
    """The positions, ascending, of a random sample of at most so many meters."""
    return np.sort(np.argsort(hash_uniform(fleet.meter_ids, salt))[:most])
