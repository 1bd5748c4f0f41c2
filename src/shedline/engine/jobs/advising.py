"""Trying designs on a bounded sample of a fleet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import polars as pl

from shedline.baselines.pipeline.panel import Conditions
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError
from shedline.domain.readings import Batch
from shedline.domain.schedule import Schedule
from shedline.engine.fleet import Fleet
from shedline.engine.jobs.trials import Trial, TrialBatch, TrialRunner
from shedline.engine.pooling import sample_rows
from shedline.evaluation.responses import Responders, cut_use
from shedline.incentives.advice.measures import Assumptions, DesignResult, try_auction, try_nettings
from shedline.incentives.advice.ranking import Advice, Requirements
from shedline.incentives.economics.rebate import USUAL_RETAIL_PRICE
from shedline.options.advise import AdviseOptions
from shedline.settlement.nettings import compared_nettings
from shedline.settlement.supply_cost import supply_cost
from shedline.storage.tables import write_table

MOST_HOMES = 500
_USUAL_CUT = 0.2
_DRAWS_FOR_CHOOSING = 12


@dataclass(frozen=True, eq=False)
class DesignSearch:
    """Every scheme under every netting. `current` names today's method and netting."""

    fleet: Fleet
    schemes: Sequence[Scheme]
    current: tuple[str, str]
    settings: AdviseOptions

    def advise(self, earlier: Conditions, later: Conditions, wanted: Requirements) -> Advice:
        """Rank the designs on the earlier events, and measure them again on the later."""
        return Advice.rank(
            self.season(earlier, _DRAWS_FOR_CHOOSING, "Choosing on the earlier events"),
            self.season(later, 1, "Reporting on the later events"),
            self.current,
            self._given,
            wanted,
        )

    def season(self, conditions: Conditions, draws: int, label: str) -> list[DesignResult]:
        """Every design's figures for these events, over so many draws of the responders."""
        trials = [Trial.prepare(scheme, self.fleet, conditions) for scheme in self.schemes]
        # In the auction, homes bid the forecast of the last unadjusted method.
        forecaster = next((s.name for s in reversed(self.schemes) if s.adjustment is None), None)
        nettings = tuple(dict.fromkeys((*compared_nettings(), self.current[1])))
        measure = partial(_measure, self._cuts[:draws], nettings, self._given, forecaster)
        found = TrialRunner(trials, measure, evidence=True).on_sample(self.fleet, self._rows, label)
        return [design for designs in found for design in designs]

    def write_responding(self, schedule: Schedule, path: Path) -> None:
        """Write the sample's readings with the first draw's cuts made in these events."""
        write = partial(_write_responding, schedule, self._cuts[0], path)
        self.fleet.on_sample(write, self._rows, "Writing")

    @cached_property
    def _rows(self) -> Ints:
        return sample_rows(self.fleet, MOST_HOMES)

    @cached_property
    def _given(self) -> Assumptions:
        return Assumptions(
            rate=self.settings["rate"] or 0,
            retail_price=self.settings["retail_price"] or USUAL_RETAIL_PRICE,
            cut=self.settings["cut"] or _USUAL_CUT,
            cost=supply_cost(self.settings),
            weight=len(self.fleet) / len(self._rows),
            level=self.schemes[0].level,
            seed=self.settings["seed"],
        )

    @cached_property
    def _cuts(self) -> Floats:
        """``[draws, homes]``: the share that each sampled home cuts, shuffled for each new draw."""
        ids = [self.fleet.meter_ids[row] for row in self._rows]
        share, spread = self.settings["responder_share"], self.settings["spread_cuts"]
        cut, seed = self._given.cut, self._given.seed
        cuts = Responders.among(ids, cut=cut, share=share, spread=spread, seed=seed).cuts(ids)
        random = np.random.default_rng(seed)
        return np.stack([cuts, *(random.permutation(cuts) for _ in range(1, _DRAWS_FOR_CHOOSING))])


def _measure(
    cuts: Floats,
    nettings: tuple[str, ...],
    given: Assumptions,
    forecaster: str | None,
    run: TrialBatch,
) -> list[DesignResult]:
    scheme, placebo = run.trial.scheme, run.baselines
    if not (placebo.actual_kwh[cuts[0] > 0] > 0).any():
        cure = "Give events at times when the homes have readings, and use more than they export"
        raise InputError("no responding home has any use to cut in the events", "--events", cure)
    auction = [try_auction(placebo, cuts[0], given)] if scheme.name == forecaster else []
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
