"""All the meters of a run, cut into batches that load on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from shedline.domain.arrays import Ints
from shedline.domain.calendar import Calendar
from shedline.domain.readings import Batch
from shedline.engine.grid import batch_of
from shedline.engine.intake.spilling import SpilledMeters
from shedline.engine.spill import Spill, read_spills
from shedline.engine.workers import Workers

Outcome = TypeVar("Outcome")

_READINGS_PER_BATCH = 9_000_000
_MOST_METERS = 1000  # learned methods keep state for each meter, however short its history


@dataclass(frozen=True, eq=False)
class UnloadedBatch:
    """A batch that has not been loaded yet. It is small, and can be sent to a worker."""

    numbers: Ints
    meter_ids: tuple[str, ...]
    interval_minutes: Ints
    spills: Sequence[Spill]

    def run(self, calendar: Calendar, job: Callable[[Batch], Outcome]) -> Outcome:
        """Read the batch, and run a job on it."""
        readings = read_spills(self.spills, self.numbers)
        batch = batch_of(self.meter_ids, readings, self.interval_minutes, calendar)
        del readings  # as large as the batch
        return job(batch)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Meters in order of id, on one calendar, and the workers that run jobs on them."""

    source: SpilledMeters
    calendar: Calendar
    workers: Workers

    @cached_property
    def meter_ids(self) -> tuple[str, ...]:
        return tuple(self.source.meters["meter_id"].to_list())

    def __len__(self) -> int:
        return self.source.meters.height

    def map(self, job: Callable[[Batch], Outcome], label: str) -> list[Outcome]:
        """Run a job on every batch. Its outcomes come in the order of the meters."""
        finest = int(self._interval_minutes.min())
        per_meter = self.calendar.n_intervals * self.calendar.step_minutes // finest
        size = self.workers.batch_size or min(_MOST_METERS, _READINGS_PER_BATCH // per_meter + 1)
        rows = np.arange(len(self))
        parts = [self._part(rows[first : first + size]) for first in range(0, len(self), size)]
        sizes = [len(part.numbers) for part in parts]
        run = partial(UnloadedBatch.run, calendar=self.calendar, job=job)
        return self.workers.map(run, parts, label, sizes)

    def on_sample(self, job: Callable[[Batch], Outcome], rows: Ints, label: str) -> Outcome:
        """Run a job on one batch: these meters, given as ascending positions in `meter_ids`."""
        return self.each_on_sample([job], rows, label)[0]

    def each_on_sample(
        self, jobs: Sequence[Callable[[Batch], Outcome]], rows: Ints, label: str
    ) -> list[Outcome]:
        """Run several jobs side by side on that one batch."""
        run = partial(self._part(rows).run, self.calendar)
        return self.workers.map(run, jobs, label, unit="steps")

    @cached_property
    def _interval_minutes(self) -> Ints:
        return self.source.meters["interval_minutes"].to_numpy()

    def _part(self, rows: Ints) -> UnloadedBatch:
        spills = [s for s in self.source.spills if s.lowest <= rows[-1] and s.highest >= rows[0]]
        ids = tuple(self.meter_ids[row] for row in rows.tolist())
        return UnloadedBatch(rows, ids, self._interval_minutes[rows], spills)
