"""Every check on a batch: which readings are trusted, and why the others are not."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from shedline.checks.habits import Cells, Habits
from shedline.checks.limits import Checks
from shedline.checks.runs import Durations, Runs
from shedline.checks.signs import Signs
from shedline.checks.sizes import Sizes
from shedline.checks.units import Units
from shedline.domain.arrays import Bools, Codes
from shedline.domain.faults import LAST_ESTIMATE, Fault
from shedline.domain.readings import Batch


@dataclass(frozen=True, eq=False)
class CheckedReadings:
    """A batch as it was metered, and the verdict on each reading.

    Attributes:
        metered: The readings as they came.
        faults: ``[meters, intervals]``: each reading's `Fault`.
        sizes: What is usual for each home, for judging baselines too.
    """

    metered: Batch
    faults: Codes
    sizes: Sizes

    @classmethod
    def of(cls, batch: Batch, checks: Checks, in_event: Bools, in_outage: Bools) -> Self:
        """Check a batch, given the ``[meters, intervals]`` of events and of declared outages."""
        faults = _stated(batch, checks, in_outage)
        habits = Habits(_without(batch, faults > LAST_ESTIMATE).kwh, batch.calendar, in_event)
        sizes, durations = Sizes(habits, checks), Durations(habits, checks)
        signs, units = Signs(durations, sizes.export_days), Units(sizes)
        # Where two checks doubt one reading, the later names it.
        found: tuple[tuple[Fault, Callable[[], Cells]], ...] = (
            (Fault.STUCK, lambda: durations.stuck().cells),
            (Fault.NEGATIVE, signs.stray_export),
            (Fault.NEGATIVE, signs.reversed_days),
            (Fault.NO_SUPPLY, durations.idle_events),
            (Fault.NO_SUPPLY, lambda: durations.no_supply.cells),
            (Fault.NEGATIVE, sizes.deep_negatives),
            (Fault.SPIKE, sizes.spikes),
            (Fault.CATCH_UP, lambda: durations.catch_ups().cells),
            (Fault.WRONG_UNIT, lambda: durations.deflated().cells),
            (Fault.WRONG_UNIT, units.deflated_days),
            (Fault.WRONG_UNIT, units.inflated_days),
            (Fault.WRONG_UNIT, units.inflated_spells),
        )
        for fault, find in found:
            if checks.finds(fault):
                cells = find()
                kept = np.isnan(habits.kwh[cells])
                # An estimate that repeats one value is still best described as an estimate.
                kept |= (faults[cells] > 0) & (fault == Fault.STUCK)
                faults[cells] = np.where(kept, faults[cells], fault)
        if checks.estimates == "use":
            faults[faults <= LAST_ESTIMATE] = Fault.NONE
        return cls(batch, faults, sizes)

    @cached_property
    def left_out(self) -> Bools:
        """``[meters, intervals]``: the readings that no baseline may use."""
        return self.faults > (0 if self.sizes.checks.estimates == "exclude" else LAST_ESTIMATE)

    @cached_property
    def trusted(self) -> Batch:
        """The batch with those readings missing."""
        return _without(self.metered, self.left_out)

    def counts(self) -> Counter[Fault]:
        """How many readings were left out for each fault."""
        faults, counts = np.unique(self.faults[self.left_out], return_counts=True)
        return Counter(dict(zip(map(Fault, faults), counts.tolist(), strict=True)))

    def table(self) -> pl.DataFrame:
        """One row for each run of readings with the same fault."""
        batch, runs = self.metered, Runs.where(self.faults)
        labels = pl.Series([fault.label for fault in Fault])
        columns = {
            "meter_id": pl.Series(batch.meter_ids, dtype=pl.String).gather(runs.meter),
            "start": batch.calendar.timestamps(runs.first),
            "end": batch.calendar.timestamps(runs.stop),
            "fault": labels.gather(self.faults[runs.meter, runs.first]),
            "readings": runs.length,
            "kwh": runs.total(batch.kwh).round(6),
        }
        return pl.DataFrame(columns)


def _stated(batch: Batch, checks: Checks, in_outage: Bools) -> Codes:
    """The faults that the files and the table of outages state."""
    faults = np.zeros(batch.kwh.shape, dtype=np.uint8)
    if batch.quality is not None:
        faults = np.array([f * checks.finds(f) for f in Fault], dtype=np.uint8)[batch.quality]
    if checks.finds(Fault.OUTAGE) and in_outage.any():
        faults[in_outage & ~np.isnan(batch.kwh)] = Fault.OUTAGE
    return faults


def _without(batch: Batch, bad: Bools) -> Batch:
    if not bad.any():
        return batch
    kwh = batch.kwh.copy()
    kwh[bad] = np.nan
    return replace(batch, kwh=kwh)
