"""Estimating one scheme's baselines for a fleet, and writing them out."""

from collections.abc import Sequence
from functools import partial

from shedline.baselines.pipeline.panel import Conditions
from shedline.baselines.pipeline.tables import intervals_table
from shedline.baselines.pipeline.tally import Tally
from shedline.baselines.scheme import Scheme
from shedline.engine.fleet import Fleet
from shedline.engine.jobs.trials import Trial, TrialBatch, TrialRunner
from shedline.storage.parts import PartWriter
from shedline.storage.tables import TableFile


def write_baselines(
    fleet: Fleet, conditions: Conditions, scheme: Scheme, parts: PartWriter
) -> tuple[Sequence[TableFile], Tally]:
    """Each batch's part of the table ``intervals``, and the count of every status."""
    runner = TrialRunner([Trial.prepare(scheme, fleet, conditions)], partial(_write, parts))
    files, tallies = zip(*runner.over_fleet(fleet, "Estimating")[0], strict=True)
    return files, sum(tallies, Tally())


def _write(parts: PartWriter, run: TrialBatch) -> tuple[TableFile, Tally]:
    table = intervals_table(run.baselines)
    return parts.write_table("intervals", run.batch.meter_ids, table), Tally.of(run.baselines)
