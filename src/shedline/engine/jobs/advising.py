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
from shedline.evaluation.responses import cut_use
from shedline.incentives.advice.measures import Assumptions, DesignResult, try_auction, try_nettings
from shedline.incentives.advice.mixes import STATED, Draw, Mix
from shedline.incentives.advice.ranking import Advice, Requirements
from shedline.incentives.economics.rebate import USUAL_RETAIL_PRICE
from shedline.options.advise import AdviseOptions
from shedline.settlement.nettings import compared_nettings, netting_named
from shedline.settlement.supply_cost import supply_cost
from shedline.settlement.terms import Terms
from shedline.storage.tables import write_table

MOST_HOMES = 500
_USUAL_CUT = 0.2
_DRAWS_OF_EACH_MIX, _DRAWS_AS_RELEASED = 2, 12
# A floor is what a home can expect. One season may give less, so higher floors are tried too.
_FLOOR_STEPS = (0, 0.1, 0.2)


@dataclass(frozen=True, eq=False)
class DesignSearch:
    """Every scheme under every netting. `current` names today's method and netting."""

    fleet: Fleet
    schemes: Sequence[Scheme]
    current: tuple[str, str]
    settings: AdviseOptions

    def advise(self, earlier: Conditions, later: Conditions, wanted: Requirements) -> Advice:
        """Rank the designs on the earlier events, and check them on the later."""
        rules, mixes, count = self._rules(wanted.incentive), self.mixes, _DRAWS_OF_EACH_MIX
        if self._given.as_release:
            count = _DRAWS_AS_RELEASED
        choosing, checking = self._draws(mixes, earlier, count), self._draws(mixes, later, 1)
        return Advice.rank(
            self._season(self.schemes, rules, earlier, choosing, checking=False),
            self._season(self.schemes, rules, later, checking, checking=True),
            self.current,
            self._given,
            wanted,
        )

    def on_other_days(self, advice: Advice, conditions: Conditions) -> list[DesignResult]:
        """The best design and today's on other events, with the stated response."""
        designs = (advice.best, advice.current)
        schemes = [s for s in self.schemes if s.name in {design.method for design in designs}]
        rules = [self._terms(*rule) for rule in dict.fromkeys(design.key[1:] for design in designs)]
        draws = self._draws(self.mixes[:1], conditions, 1)
        return self._season(schemes, rules, conditions, draws, checking=True)

    def write_responding(self, conditions: Conditions, path: Path) -> None:
        """Write the sample's readings with the stated response made in these events."""
        (draw,) = self._draws(self.mixes[:1], conditions, 1)
        write = partial(_write_responding, conditions.schedule, draw.cuts[:, 0], path)
        self.fleet.on_sample(write, self._rows, "Writing")

    @cached_property
    def mixes(self) -> list[Mix]:
        """The responses that are tried, the stated one first."""
        share, spread = self.settings["responder_share"], self.settings["spread_cuts"]
        stated = Mix(STATED, share, self._given.cut, spread)
        return [stated] if self._given.as_release else stated.with_variants()

    def _season(
        self,
        schemes: Sequence[Scheme],
        rules: Sequence[Terms],
        conditions: Conditions,
        draws: Sequence[Draw],
        *,
        checking: bool,
    ) -> list[DesignResult]:
        trials = [Trial.prepare(scheme, self.fleet, conditions) for scheme in schemes]
        # In the auction, homes bid the forecast of the last unadjusted method.
        forecaster = next((s.name for s in reversed(self.schemes) if s.adjustment is None), None)
        measure = partial(_measure, draws, rules, self._given, forecaster, checking)
        label = "Checking on the later events" if checking else "Choosing on the earlier events"
        found = TrialRunner(trials, measure, evidence=True).on_sample(self.fleet, self._rows, label)
        return [design for designs in found for design in designs]

    def _rules(self, incentive: float) -> list[Terms]:
        """Each netting, and under each floor the netting that takes one."""
        floors = [round(min(incentive + step, 1), 6) for step in _FLOOR_STEPS]
        rules: list[tuple[str, float | None]] = []
        for netting in compared_nettings():
            takes_one = incentive and "incentive" in netting_named(netting).own_options
            rules += [(netting, floor) for floor in floors] if takes_one else [(netting, None)]
        return [self._terms(*rule) for rule in dict.fromkeys((*rules, (self.current[1], None)))]

    def _terms(self, netting: str, incentive: float | None) -> Terms:
        return Terms(rate=self._given.rate, netting=netting, incentive=incentive)

    def _draws(self, mixes: Sequence[Mix], conditions: Conditions, count: int) -> list[Draw]:
        ids, events = [self.fleet.meter_ids[row] for row in self._rows], len(conditions.schedule)
        return [draw for mix in mixes for draw in mix.draws(ids, events, count, self._given.seed)]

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
            as_release=self.settings["as_release"],
        )


def _measure(
    draws: Sequence[Draw],
    rules: Sequence[Terms],
    given: Assumptions,
    forecaster: str | None,
    checking: bool,
    run: TrialBatch,
) -> list[DesignResult]:
    scheme, placebo, stated = run.trial.scheme, run.baselines, draws[0].cuts
    if not (placebo.actual_kwh[stated.any(axis=1)] > 0).any():
        cure = "Give events at times when the homes have readings, and use more than they export"
        raise InputError("no responding home has any use to cut in the events", "--events", cure)
    auction = [try_auction(placebo, stated, given)] if scheme.name == forecaster else []
    return [*try_nettings(scheme, placebo, draws, rules, given, checking=checking), *auction]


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
