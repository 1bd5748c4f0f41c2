"""`shedline convert`."""

from functools import partial
from typing import Unpack, cast

import polars as pl

from shedline.api.steps.settings import implements, resolve
from shedline.api.steps.workers import workers_for
from shedline.domain.note_log import NoteLog
from shedline.domain.sums import Sums
from shedline.engine.intake.tables import map_tables
from shedline.options.convert import CONVERT, ConvertOptions
from shedline.options.declaration import Sources
from shedline.readers.files.sources import expand
from shedline.readers.metering.coarsening import coarsened, length_minutes
from shedline.readers.metering.merging import MeterTable
from shedline.storage.draft import TABLE_SUFFIXES, drafting
from shedline.storage.parts import PartWriter
from shedline.storage.result import Result
from shedline.storage.tables import TableFile


@implements(CONVERT)
def convert(meters: Sources | None = None, /, **options: Unpack[ConvertOptions]) -> Result:
    """Read meter files of any format, merge them, and give them in the tidy form.

    Returns:
        The table ``readings``: ``meter_id``, ``timestamp`` (the interval's start, in the local
        zone) and ``kwh`` net of export, with ``import_kwh`` and ``export_kwh`` if any exports.
    """
    settings = resolve(ConvertOptions, options, meters=meters)
    minutes = None if settings["interval"] is None else length_minutes(settings["interval"])
    with drafting(CONVERT, settings, file_suffixes=TABLE_SUFFIXES) as draft:
        items = expand(cast(Sources, settings["meters"]))
        taken = map_tables(
            items, settings, workers_for(draft), partial(_write, draft.parts, minutes)
        )
        parts, totals, noticed = zip(*taken.outcomes, strict=True)
        log = NoteLog()
        for batch in noticed:
            log.extend(batch)
        sums = sum(totals, Sums())
        readings = draft.join_table("readings", parts)
        summary = {
            "meters": int(sums["meters"]),
            "readings": readings.rows,
            **{name: float(sums[name]) for name in readings.columns if name.endswith("kwh")},
            "time_zone": taken.tz,
        }
        return draft.publish(summary, [*taken.notes, *log.notes])


def _write(
    parts: PartWriter, minutes: int | None, table: MeterTable
) -> tuple[TableFile, Sums, NoteLog]:
    log = NoteLog()
    readings = tidy_form(table, minutes, log)
    by_meter = readings.group_by("meter_id").agg(pl.selectors.float().sum()).drop("meter_id")
    sums = Sums.over_meters(meters=[table.meters.height], **by_meter.to_dict())
    return (
        parts.write_table("readings", table.meters["meter_id"].to_list(), readings),
        sums,
        log,
    )


def tidy_form(table: MeterTable, minutes: int | None, log: NoteLog) -> pl.DataFrame:
    """Some meters' readings as they are written, summed to `minutes` if that is given."""
    table = table if minutes is None else coarsened(table, minutes, log)
    return table.readings.with_columns(pl.col("timestamp").dt.convert_time_zone(table.tz))
