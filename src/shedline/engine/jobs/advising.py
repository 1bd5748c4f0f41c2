"""Trying designs on a bounded sample of a fleet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import estimate_events
from shedline.baselines.pipeline.panel import Conditions, Panel
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError
from shedline.domain.readings import Batch
from shedline.domain.schedule import Schedule
from shedline.engine.fleet import Fleet
from shedline.engine.pooling import prepared
from shedline.evaluation.responses import cut_use
from shedline.incentives.advice.measures import Assumptions, Tried, try_auction, try_nettings
from shedline.storage.tables import write_table

MOST_HOMES = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    """The sampled homes, their ``[draws, homes]`` cuts, and the designs to try on them."""

    fleet: Fleet
    rows: Ints
    cuts: Floats
    schemes: Sequence[Scheme]
    nettings: tuple[str, ...]
    given: Assumptions

    def season(self, conditions: Conditions, draws: int, label: str) -> list[Tried]:
        """Every design, and the auction with the last unadjusted method as homes' forecast."""
        forecaster = next((s for s in reversed(self.schemes) if s.adjustment is None), None)
        jobs = [
            partial(
                _try,
                prepared(scheme, self.fleet, conditions),
                conditions,
                self.cuts[:draws],
                self.nettings,
                self.given,
                scheme is forecaster,
            )
            for scheme in self.schemes
        ]
        return [
            design
            for found in self.fleet.each_on_sample(jobs, self.rows, label)
            for design in found
        ]

    def write_responding(self, schedule: Schedule, path: Path) -> None:
        """Write the sample's readings with the first draw's cuts made in these events."""
        self.fleet.on_sample(
            partial(_write_responding, schedule, self.cuts[0], path), self.rows, "Writing"
        )


def _try(
    scheme: Scheme,
    conditions: Conditions,
    cuts: Floats,
    nettings: tuple[str, ...],
    given: Assumptions,
    forecasts_bids: bool,
    sample: Batch,
) -> list[Tried]:
    placebo = estimate_events(scheme, Panel.of(sample, conditions), evidence=True)
    if not (placebo.actual_kwh[cuts[0] > 0] > 0).any():
        cure = "Give events at times when the homes have readings, and use more than they export"
        raise InputError("no responding home has any use to cut in the events", "--events", cure)
    auction = [try_auction(placebo, cuts[0], given)] if forecasts_bids else []
    return [*try_nettings(scheme, placebo, cuts, nettings, given), *auction]


def _write_responding(schedule: Schedule, cuts: Floats, path: Path, sample: Batch) -> None:
    kwh = sample.kwh.copy()
    called = schedule.called(sample.meter_ids).any(axis=1)
    kwh[:, schedule.intervals] = cut_use(kwh[:, schedule.intervals], cuts * called)
    meter, interval = np.nonzero(~np.isnan(kwh))
    table = {
        "meter_id": pl.Series(sample.meter_ids).gather(meter),
        "timestamp": sample.calendar.timestamps(interval),
        "kwh": kwh[meter, interval],
    }
    write_table(path, pl.DataFrame(table))
