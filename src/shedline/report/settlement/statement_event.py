"""One event on a home's statement: its intervals, and where its baseline came from."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from itertools import zip_longest
from typing import Any

import altair as alt
import polars as pl

from shedline.baselines import status, trace
from shedline.baselines.pipeline.tables import DAY_SEPARATOR
from shedline.domain.wording import number, percent
from shedline.report.charts import ORANGE, AnyChart, chart_of, colours, time_axis
from shedline.report.page import Block, Bullets, Chart, Fold, Table
from shedline.report.plots import SERIES, SERIES_COLOURS

_KWH = partial(number, decimals=3)


def event_blocks(
    event: Mapping[str, Any],
    intervals: pl.DataFrame,
    details: Mapping[str, Any],
    *,
    charted: bool,
    folded: bool,
) -> Fold:
    """Everything about one row of the events table."""
    remarks = [details["remarks"].get(name, name) for name in (event["remarks"] or "").split()]
    drawn = charted and event["baseline_kwh"] is not None
    caption = "Interval by interval."
    if event["lower_kwh"] is not None:
        caption += f" The band holds {percent(details['level'], 0)} of such days without an event."
    blocks: list[Block] = [
        status.MEANINGS.get(event["status"]) if event["status"] != "ok" else None,
        Chart(_chart(intervals, details["interval_minutes"]), caption) if drawn else None,
        *_days(event),
        _drivers(event["drivers"]),
        _adjustment(event["adjustment"], details["adjustment"]),
        Bullets(remarks) if remarks else None,
    ]
    title = (
        f"{event['start']:%a %d %b %Y, %H:%M} to {event['end']:%H:%M}: baseline "
        f"{_KWH(event['baseline_kwh'])} kWh, used {_KWH(event['actual_kwh'])} kWh"
    )
    return Fold(
        title + (" (more use was wanted)" if event["direction"] == "up" else ""), blocks, folded
    )


def _chart(intervals: pl.DataFrame, minutes: int) -> AnyChart:
    closing = intervals.tail(1).with_columns(pl.col("timestamp").dt.offset_by(f"{minutes}m"))
    steps = pl.concat([intervals, closing])
    x = time_axis("timestamp", pattern="%H:%M")
    title = f"kWh per {minutes} minutes"
    band = (
        chart_of(steps.select("timestamp", "lower_kwh", "upper_kwh").drop_nulls())
        .mark_area(color=ORANGE, opacity=0.15, interpolate="step-after")
        .encode(x, alt.Y("lower_kwh:Q", title=title), alt.Y2("upper_kwh"))
    )
    series = steps.select("timestamp", Baseline="baseline_kwh", Actual="actual_kwh")
    lines = (
        chart_of(series.unpivot(index="timestamp"))
        .mark_line(interpolate="step-after")
        .encode(x, alt.Y("value:Q", title=title), colours("variable", SERIES, SERIES_COLOURS))
    )
    return alt.LayerChart(layer=[band, lines], height=140)


def _days(event: Mapping[str, Any]) -> Iterator[Block]:
    """A table of the days used and passed over, for each day that the event touches."""
    columns = ("days_used", "days_used_kwh", "day_weights", "days_used_as", "days_passed_over")
    parts = [(event[name] or "").split(DAY_SEPARATOR.strip()) for name in columns]
    for nth, (used, kwh, weights, why, passed) in enumerate(zip_longest(*parts, fillvalue=""), 1):
        entries = (entry.partition(":") for entry in why.split())
        verdicts = {day: f"Used: {trace.MEANINGS.get(kind, kind)}" for day, _, kind in entries}
        rows: list[tuple[str, str, float | None, float | None]] = [
            (day, verdicts.get(day, "Used"), float(energy), float(weight))
            for day, energy, weight in zip(used.split(), kwh.split(), weights.split(), strict=True)
        ]
        unlisted = 1 - sum(float(weight) for weight in weights.split()) if rows else 0
        for day, _, reason in (entry.partition(":") for entry in passed.split()):
            rows.append((day, f"Passed over: {trace.MEANINGS.get(reason, reason)}", None, None))
        if rows:
            schema = {"day": str, "verdict": str, "kwh": float, "weight": float}
            yield Table(
                pl.DataFrame(rows, schema, orient="row").sort("day", descending=True),
                "The days behind the baseline" + (f" of day {nth}" if len(parts[0]) > 1 else ""),
                headings={"kwh": "kWh in the event's hours"},
                formats={"day": _day, "kwh": _KWH, "weight": percent},
            )
        if unlisted > 1e-4:
            yield f"Older like days, each under 0.1%, make up the other {percent(unlisted, 2)}."


def _day(text: str) -> str:
    return f"{date.fromisoformat(text):%a %d %b %Y}"


def _drivers(text: str | None) -> Table | None:
    if not text:
        return None
    parts = (part.rpartition("=") for part in text.split(DAY_SEPARATOR))
    frame = pl.DataFrame(
        [(label, float(kwh)) for label, _, kwh in parts], ["part", "kwh"], orient="row"
    )
    return Table(frame, "What makes up the baseline", formats={"kwh": _KWH})


def _adjustment(value: float | None, rule: Mapping[str, Any] | None) -> str | None:
    if value is None or rule is None:
        return None
    if rule["kind"] == "ratio":
        return f"Your use on the day multiplied the baseline by {value:.4f}."
    return f"Your use on the day moved the baseline by {value:+.4f} kWh in each interval."
