"""One draw of a simulation's events: every baseline once, then both schemes on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl

from shedline.api.steps.placebo import Placebos
from shedline.api.steps.study import Study
from shedline.baselines.scheme import Scheme
from shedline.baselines.status import Status
from shedline.domain.errors import InputError
from shedline.domain.sampling import hash_uniform
from shedline.engine.jobs.simulating import Reading, Trial, TrialJob, example_day, read_trials
from shedline.evaluation.placebo import ClockWindow
from shedline.incentives.economics import rebate
from shedline.incentives.economics.customers import CustomerModel
from shedline.incentives.economics.simulation import Example, Tables
from shedline.incentives.economics.sweep import Sweep

MOST_HOMES_MODELLED = 20_000
"""Each home's incentive depends on all the others' load, so customer models need them at once."""

Variant: TypeAlias = tuple[str, str]
"""A method's name without any ``+adjustment``, and the kind of its adjustment."""


def variant_of(scheme: Scheme) -> Variant:
    """What tells one scheme's baselines from another's."""
    kind = scheme.adjustment.kind if scheme.adjustment else "none"
    return scheme.name.removesuffix(f"+{kind}"), kind


class Draw(NamedTuple):
    """A draw's figures, and what they were made from."""

    tables: Tables
    sharing: Study
    flat: Study
    trials: Mapping[Variant, Trial]
    rebates: Mapping[Variant, Reading]
    readings: Mapping[str, Reading]


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """All that stays the same from one draw to the next.

    Attributes:
        schemes: The methods as they were asked for, for profit sharing.
        adjusted: Each with an adjustment. The flat rebate is tried with it and without.
    """

    placebos: Placebos
    schemes: Sequence[Scheme]
    adjusted: Mapping[Variant, Scheme]
    sweep: Sweep
    rate: float
    retail_price: float

    @cached_property
    def sample(self) -> list[str]:
        """The homes that customer models live in: all of them, unless there are too many."""
        ids = self.placebos.study.fleet.meter_ids
        order = hash_uniform(ids, f"sample {self.placebos.settings['seed']}").argsort()
        return [ids[row] for row in np.sort(order[:MOST_HOMES_MODELLED])]

    def draw(self, repeat: int, label: str) -> Draw:
        """Lay events over the fleet, and work out both schemes."""
        sharing, flat = self._studies(repeat)
        fleet, names = sharing.fleet, [scheme.name for scheme in self.schemes]
        trials: dict[Variant, Trial] = {}
        for (name, kind), scheme in self.adjusted.items():
            trial = Trial.prepare(scheme, fleet, flat.conditions)
            trials |= {(name, "none"): trial.unadjusted(), (name, kind): trial}
        apart = [] if flat is sharing else self.schemes
        further = [Trial.prepare(scheme, fleet, sharing.conditions) for scheme in apart]
        job = TrialJob([*trials.values(), *further], frozenset(self.sample), self.rate)
        read = read_trials(fleet, job, label)
        rebates = dict(zip(trials, read, strict=False))
        shared = read[len(trials) :] or [rebates[variant_of(scheme)] for scheme in self.schemes]
        readings = dict(zip(names, shared, strict=True))
        tables = Tables(
            *self._sharing(readings), self._accuracy(readings), *self._flat_rebate(rebates)
        )
        return Draw(tables, sharing, flat, trials, rebates, readings)

    def example(self, draw: Draw) -> Example | None:
        """One home's event day under each method, unadjusted."""
        plain = {name: trial for (name, kind), trial in draw.trials.items() if kind == "none"}
        first = draw.rebates[next(iter(plain)), "none"]
        return example_day(draw.flat.fleet, plain, first, self.sample)

    def _studies(self, repeat: int) -> tuple[Study, Study]:
        """The events of profit sharing and of the rebate. Unless told, each has its paper's."""
        placebos, sharing = self.placebos, self.placebos.draw(repeat)
        if turn_up := [e for e in sharing.conditions.schedule.events if e.direction == "up"]:
            problem = f"event {turn_up[0].id!r} rewards using more, and customers here only cut"
            raise InputError(problem, turn_up[0].where, "Leave turn-up events out")
        if placebos.window is None or placebos.settings["window"] is not None:
            return sharing, sharing
        usual = replace(placebos, window=ClockWindow.parse(rebate.USUAL_WINDOW))
        return sharing, usual.draw(repeat)

    @cached_property
    def _customers(self) -> dict[str, CustomerModel]:
        seed = self.placebos.settings["seed"]
        return {p.name: p.living_in(self.sample, seed) for p in self.sweep.populations}

    def _sharing(self, readings: Mapping[str, Reading]) -> tuple[pl.DataFrame, pl.DataFrame]:
        weight = len(self.placebos.study.fleet) / len(self.sample)
        rows = []
        for method, reading in readings.items():
            true_kwh, baseline_kwh = reading.event_kwh
            for name, customers in self._customers.items():
                frames = self.sweep.run(true_kwh, baseline_kwh, customers, weight)
                rows.append([_named(frame, method=method, customers=name) for frame in frames])
        outcomes, cuts = zip(*rows, strict=True)
        return pl.concat(outcomes), pl.concat(cuts)

    def _errors(self, reading: Reading) -> dict[str, float]:
        return rebate.accuracy(reading.sums, self.placebos.study.fleet.calendar.step_hours)

    def _accuracy(self, readings: Mapping[str, Reading]) -> pl.DataFrame:
        return pl.DataFrame(
            {
                "method": method,
                **self._errors(reading),
                "meter_events": reading.tally.statuses[Status.OK],
                "left_out": reading.tally.statuses.total() - reading.tally.statuses[Status.OK],
            }
            for method, reading in readings.items()
        )

    def _flat_rebate(self, rebates: Mapping[Variant, Reading]) -> tuple[pl.DataFrame, pl.DataFrame]:
        rows, curves = [], []
        for (method, adjustment), reading in rebates.items():
            keys = {"method": method, "adjustment": adjustment}
            shares = rebate.rebate_shares(reading.sums, self.retail_price)
            spread = rebate.unevenness(reading.windfalls)
            rows.append({**keys, **self._errors(reading), **shares, **spread})
            curve = {
                "homes_share": rebate.FRACTIONS_OF_HOMES,
                "rebate_share": rebate.lorenz_curve(reading.windfalls),
            }
            curves.append(pl.DataFrame(keys | curve))
        return pl.DataFrame(rows), pl.concat(curves)


def _named(frame: pl.DataFrame, **names: str) -> pl.DataFrame:
    return frame.select(*(pl.lit(text).alias(key) for key, text in names.items()), pl.all())
