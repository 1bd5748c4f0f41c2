"""The tables and headline figures that describe meters, weather and events."""

from collections.abc import Sequence

import polars as pl

from shedline.checks.limits import Checks
from shedline.domain.events import Event
from shedline.domain.notes import Note
from shedline.domain.weather import Weather
from shedline.evaluation.diagnostics.faults import find_faults
from shedline.evaluation.diagnostics.fleet import Findings, examine
from shedline.evaluation.diagnostics.quality import ODDITIES
from shedline.options.inspect import InspectOptions
from shedline.readers.events import read_events
from shedline.readers.metering.merging import MeterTable
from shedline.readers.weather import read_weather


def examine_batch(settings: InspectOptions, table: MeterTable) -> Findings:
    """Check and diagnose some meters, against the weather if there is any."""
    events: Sequence[Event] = ()
    if settings["events"] is not None:
        events, _ = read_events(settings["events"], settings | {"tz": table.tz})
    faults = find_faults(table, Checks.from_settings(settings), events)
    return examine(table, faults, _weather(settings, table.tz), settings["cut_hours"])


def describe(
    findings: Findings | None, settings: InspectOptions, notes: list[Note]
) -> tuple[dict[str, pl.DataFrame], dict[str, object]]:
    """The tables and the summary of whichever inputs were given, adding to `notes`."""
    tz = settings["tz"] or "UTC"
    tables = {n: getattr(findings, n) for n in ("meters", "diagnostics", "faults") if findings}
    summary = {"time_zone": tz, **(_meter_figures(findings) if findings else {})}
    if weather := _weather(settings, tz):
        tables["stations"] = weather.by_station(tz)
        summary |= _weather_figures(weather, tables["stations"])
        notes += weather.notes
    if settings["events"] is not None:
        events, event_notes = read_events(settings["events"], settings)
        tables["events"] = _events_table(events, tz)
        summary |= _event_figures(tables["events"])
        notes += event_notes
    if findings and (coarse := int((findings.meters["interval_minutes"] > 60).sum())):
        text = f"Meters read less often than hourly, which can have no baseline: {coarse:,}."
        notes.append(Note("too_coarse", text, coarse, warning=True))
    if findings and (faulty := findings.meters.drop_nulls("faults")).height:
        first = faulty.sort("bad_readings", descending=True, maintain_order=True).row(0, named=True)
        text = (
            f"Meters with readings that a settlement would not trust: {faulty.height:,} (most: "
            f"{first['meter_id']!r}, {first['faults']}). The faults table lists them."
        )
        notes.append(Note("bad_readings", text, faulty.height, warning=True))
    return tables, summary


def _weather(settings: InspectOptions, tz: str) -> Weather | None:
    if settings["weather"] is None:
        return None
    return read_weather(
        settings["weather"], settings["stations"], settings | {"tz": tz}, allow_typical=True
    )


def _events_table(events: Sequence[Event], tz: str) -> pl.DataFrame:
    rows = [(e.id, e.start, e.end, e.meters and len(e.meters), e.rate, e.direction) for e in events]
    stamp = pl.Datetime("us", "UTC")
    schema = pl.Schema(
        {
            "event_id": pl.String(),
            "start": stamp,
            "end": stamp,
            "named_meters": pl.Int64(),
            "rate": pl.Float64(),
            "direction": pl.String(),
        }
    )
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        pl.col("start", "end").dt.convert_time_zone(tz),
        hours=(pl.col("end") - pl.col("start")).dt.total_seconds() / 3600,
    )


def _meter_figures(findings: Findings) -> dict[str, object]:
    energy = pl.selectors.ends_with("kwh").sum().round(6)
    totals = findings.meters.select(
        pl.len().alias("meters"), pl.sum("readings"), energy, pl.sum(*ODDITIES, "bad_readings")
    )
    randomness = findings.diagnostics["randomness_index"].mean()
    return {**totals.row(0, named=True), "mean_randomness_index": randomness}


def _weather_figures(weather: Weather, stations: pl.DataFrame) -> dict[str, object]:
    return {
        "stations": stations.height,
        "temperatures": weather.observations.height,
        "first_temperature": stations["first"].sort()[0].isoformat(),
        "last_temperature": stations["last"].sort()[-1].isoformat(),
        "mean_temperature_c": weather.observations["temperature_c"].mean(),
        **{f"weather_{gaps}": stations[gaps].sum() for gaps in ("short_gaps", "long_gaps")},
    }


def _event_figures(events: pl.DataFrame) -> dict[str, object]:
    return {
        "events": events.height,
        "event_hours": events["hours"].sum(),
        "first_event_start": events["start"][0].isoformat(),
        "last_event_end": events["end"].sort()[-1].isoformat(),
    }
