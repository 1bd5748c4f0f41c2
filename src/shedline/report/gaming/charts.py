"""The charts of `gaming`: the counterparts of Ellman and Xiao's figures 3 to 7, and one more."""

import altair as alt
import numpy as np
import polars as pl

from shedline.domain.wording import percent
from shedline.incentives.gaming.peak_days import PeakDays
from shedline.incentives.gaming.sensitivity import ALL_DAYS, CONSTANT, NO_MANIPULATION, TOP_HALF
from shedline.report.charts import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    AnyChart,
    chart_of,
    colours,
    time_axis,
)

_ACTIONS = {
    "event_reduction_kwh": "Cut, if there is an event",
    "non_event_inflation_kwh": "Added, if there is none",
}
_FORECASTS = {CONSTANT: "Same odds every day", NO_MANIPULATION: "No gaming"}
_KEPT = {ALL_DAYS: "Mean of all days", TOP_HALF: "Mean of the top half"}
_CHANCE = "Chance of an event"
_FEW_DAYS = 40


def policy_chart(policy: pl.DataFrame, prefix: str = "") -> alt.LayerChart:
    """Figure 3, from the policy's columns that start with `prefix`."""
    names = cut, added = list(_ACTIONS.values())
    rows = policy.select(
        pl.selectors.by_name("scenario", "day", require_all=False),
        **{label: prefix + column for column, label in _ACTIONS.items()},
    ).unpivot(names, index=~pl.selectors.by_name(names), value_name="kwh")
    base = chart_of(rows.drop_nulls()).encode(
        alt.X("day:Q", title="Day of the season").scale(nice=False).axis(tickMinStep=1, format="d"),
        alt.Y("kwh:Q", title="kWh").scale(padding=6),
        colours("variable", names, (BLUE, VERMILION)),
    )
    dots = base.mark_circle(size=50 if policy.height < _FEW_DAYS else 7, opacity=1, aria=False)
    line = base.mark_line(interpolate="step", aria=False)
    return alt.LayerChart(
        layer=[
            line.transform_filter(alt.datum.variable == added),
            dots.transform_filter(alt.datum.variable == cut),
        ],
        height=170,
    )


def eight_policies(policies: pl.DataFrame) -> AnyChart:
    """Figure 3's eight panels."""
    panels = policy_chart(policies).properties(width=350, height=95)
    return panels.facet(alt.Facet("scenario:N", title=None), columns=2)


def event_curve(peaks: PeakDays) -> AnyChart:
    """Figure 4: the fitted curve over the days it was fitted to."""
    high_c = peaks.record["high_c"].to_numpy()
    grid = np.linspace(high_c.min(), high_c.max() + 3, 200)
    x = alt.X("high_c:Q", title="Daily high (°C)").scale(nice=False, padding=8)
    y = alt.Y("chance:Q", title=_CHANCE).axis(format="%")
    days = peaks.record.select("high_c", chance=pl.col("event").cast(pl.Float64))
    curve = pl.DataFrame({"high_c": grid, "chance": peaks.curve(grid)})
    dots = chart_of(days.unique(maintain_order=True)).mark_point(color=INK, filled=True, size=30)
    return alt.LayerChart(layer=[chart_of(curve).mark_line().encode(x, y), dots.encode(x, y)])


def event_probabilities(season: pl.DataFrame) -> AnyChart:
    """Figure 5."""
    y = alt.Y("event_probability:Q", title=_CHANCE).axis(format="%")
    bars = chart_of(season).mark_rule(strokeWidth=3, color=BLUE)
    return bars.encode(time_axis("date", pattern="%-d %b"), y).properties(height=170)


def forecast_benefit(errors: pl.DataFrame) -> AnyChart:
    """Figure 6, with the range over the draws."""
    names = ["From a weather forecast", *_FORECASTS.values()]
    rows = errors.with_columns(pl.col("forecast").replace_strict(_FORECASTS, default=names[0]))
    weather = chart_of(rows.drop_nulls("error_sd_c"))
    x = alt.X("error_sd_c:Q", title="Forecast error, standard deviation (°C)").axis(tickCount=10)
    y = alt.Y("net_benefit:Q", title="Customer's net benefit").scale(zero=False, padding=10)
    colour = colours("forecast", names, (BLUE, VERMILION, GREY))
    flat = chart_of(rows.filter(pl.col("error_sd_c").is_null())).mark_rule(strokeWidth=2)
    return alt.LayerChart(
        layer=[
            weather.mark_point(filled=True, size=60, opacity=1).encode(x, y, colour),
            weather.mark_rule().encode(
                x, alt.Y("least_net_benefit:Q"), alt.Y2("most_net_benefit"), colour
            ),
            flat.encode(y, colour),
        ]
    )


def inflation_by_days(table: pl.DataFrame) -> AnyChart:
    """Figure 7."""
    rows = table.select("baseline_days", "inflation_kwh", pl.col("kept").replace(_KEPT))
    return (
        chart_of(rows.drop_nulls())
        .mark_line(point=True)
        .encode(
            alt.X("baseline_days:Q", title="Baseline days").axis(tickMinStep=1, format="d"),
            alt.Y("inflation_kwh:Q", title="Inflation of an event's baseline (kWh)"),
            colours("kept", list(_KEPT.values())),
        )
    )


def window_gain(table: pl.DataFrame) -> AnyChart:
    """The gain per event: a group of bars for each notice time, a bar for each cap."""
    caps = [cap_name(cap) for cap in table["cap"]]
    names = list(dict.fromkeys(caps))
    return (
        chart_of(table.with_columns(cap=pl.Series(caps)))
        .mark_bar()
        .encode(
            alt.X("notice_hours:O", title="Notice before the event (hours)"),
            alt.XOffset("cap:N", sort=names),
            alt.Y("gain_per_event:Q", title="Customer's gain per event"),
            colours("cap", names),
        )
    )


def cap_name(cap: float | None) -> str:
    """A cap in words."""
    return "No cap" if cap is None else f"Cap of {percent(cap).replace('.0%', '%')}"
