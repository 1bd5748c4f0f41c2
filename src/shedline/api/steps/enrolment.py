"""What is known of each home besides its readings: its pledge and its aggregator."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from shedline.api.steps.study import METER_ID, Study, unknown_meters
from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.domain.notes import Note, counted
from shedline.options.declaration import Source, flag
from shedline.options.payment import PaymentOptions
from shedline.readers.records import Field, read_records
from shedline.settlement.nettings import netting_named

_PLEDGE = Field("pledged_kw", "number", ("pledge", "pledge_kw", "kw"))
_PORTFOLIO = Field("portfolio", "text", ("aggregator", "group"))


class Enrolment(NamedTuple):
    """Pledges and portfolios by meter id."""

    pledges: Mapping[str, float]
    portfolios: Mapping[str, str]
    notes: list[Note]


def read_enrolment(settings: PaymentOptions, study: Study) -> Enrolment:
    """Read the tables that the terms call for, refusing any that they would ignore."""
    pledged = [name for name in ("pledges", "pledged_kw") if settings.get(name) is not None]
    if settings["capacity_rate"] is None and pledged:
        raise InputError(
            "a pledge earns nothing by itself", flag(pledged[0]), "Add --capacity-rate"
        )
    if settings["capacity_rate"] is not None and not pledged:
        raise InputError("nobody has a pledge", "--capacity-rate", "Add --pledges or --pledged-kw")
    heeded = netting_named(settings["netting"]).own_options
    if settings["portfolios"] is not None and "portfolios" not in heeded:
        raise InputError("homes are not netted together", "--portfolios", "Add --netting portfolio")
    log = NoteLog()
    pledges = _by_meter(settings["pledges"], _PLEDGE, study, log)
    portfolios = _by_meter(settings["portfolios"], _PORTFOLIO, study, log)
    notes = [
        *log.notes,
        *unknown_meters("--pledges", pledges, study.fleet),
        *unknown_meters("--portfolios", portfolios, study.fleet),
    ]
    if pledged == ["pledges"] and (without := len(set(study.fleet.meter_ids) - set(pledges))):
        text = f"With no pledge, {counted(without, 'home')} can earn no capacity payment."
        notes.append(Note("no_pledge", text, without, warning=True))
    return Enrolment(pledges, portfolios, notes)


def _by_meter(source: Source | None, field: Field, study: Study, log: NoteLog) -> dict[str, Any]:
    if source is None:
        return {}
    records = read_records(
        source, [METER_ID, field], study.reading, log, what=f"{field.name} table"
    )
    table = records.frame.unique(["meter_id", field.name], keep="first", maintain_order=True)
    faults = {"this meter is listed twice": ~pl.col("meter_id").is_first_distinct()}
    if field.kind == "number":
        faults[f"{field.name} is negative"] = pl.col(field.name) < 0
    for problem, applies in faults.items():
        if not (rows := table.filter(applies)["row"]).is_empty():
            raise InputError(problem, records.where(rows[0]), "Correct or remove the row")
    return dict(table.select("meter_id", field.name).iter_rows())
