"""The auction's passes over a fleet: drafting bids before an event, and reading use in it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import KWH_DECIMALS
from shedline.baselines.pipeline.panel import Conditions, Panel, check
from shedline.baselines.scheme import Scheme
from shedline.domain.readings import Batch
from shedline.domain.schedule import Span, membership
from shedline.engine.fleet import Fleet
from shedline.engine.pooling import prepared
from shedline.incentives.auction.drafting import draft_bids
from shedline.storage.parts import PartWriter
from shedline.storage.tables import TableFile


def suggest_bids(
    fleet: Fleet, conditions: Conditions, scheme: Scheme, event_id: str, firm_quantile: float
) -> pl.DataFrame:
    """A draft bid for each home that is in the event."""
    job = partial(_draft, prepared(scheme, fleet, conditions), conditions, event_id, firm_quantile)
    return pl.concat(fleet.map(job, "Drafting"))


def read_event(
    fleet: Fleet, agents: frozenset[str], span: Span, conditions: Conditions, parts: PartWriter
) -> tuple[Sequence[TableFile], pl.DataFrame]:
    """The parts of a table of the agents' readings, and each one's total and mean temperature.

    A reading that is estimated or fails a check is missing.
    """
    job = partial(_read_event, agents, span, conditions, parts)
    files, totals = zip(*fleet.map(job, "Settling"), strict=True)
    return files, pl.concat(totals)


def _draft(
    scheme: Scheme, conditions: Conditions, event_id: str, firm_quantile: float, batch: Batch
) -> pl.DataFrame:
    schedule = conditions.schedule
    columns = [n for n, event in enumerate(schedule.events) if event.id == event_id]
    invited = schedule.called(batch.meter_ids)[:, columns].any(axis=1)
    panel, span = Panel.of(batch, conditions), schedule.spans[columns[0]]
    return draft_bids(scheme, panel, span, firm_quantile).filter(pl.Series(np.asarray(invited)))


def _read_event(
    agents: frozenset[str], span: Span, conditions: Conditions, parts: PartWriter, batch: Batch
) -> tuple[TableFile, pl.DataFrame]:
    rows = np.flatnonzero(membership(batch.meter_ids, [agents]))
    intervals, ids = span.intervals, pl.Series(batch.meter_ids).gather(rows)
    cells, weather = np.ix_(rows, intervals), conditions.weather
    doubted = check(batch, conditions).faults[cells] > 0
    kwh = np.where(doubted, np.nan, batch.kwh[cells]).round(KWH_DECIMALS)
    temperature = np.full(len(rows), np.nan)
    if weather is not None:
        by_station = weather.temperature_c[:, intervals].mean(axis=1).round(6)
        temperature = by_station[weather.station_of(batch.meter_ids)[rows]]
    readings = {
        "agent_id": ids.gather(np.repeat(np.arange(len(rows)), len(intervals))),
        "timestamp": batch.calendar.timestamps(np.tile(intervals, len(rows))),
        "actual_kwh": kwh.ravel(),
    }
    totals = {
        "agent_id": ids,
        "actual_kwh": kwh.sum(axis=1).round(KWH_DECIMALS),
        "temperature_c": temperature,
    }
    part = parts.write_table("intervals", batch.meter_ids, pl.DataFrame(readings))
    return part, pl.DataFrame(totals, nan_to_null=True)
