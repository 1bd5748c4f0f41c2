"""The sections of a settlement report that say how sure its figures are."""

import altair as alt
import numpy as np
import polars as pl

from shedline.baselines.pipeline.evidence import REBOUND_HOURS
from shedline.domain.notes import counted
from shedline.domain.wording import number, percent
from shedline.report.charts import BLUE, GREY, AnyChart, chart_of, time_axis
from shedline.report.page import Chart, Section, Table
from shedline.report.plots import falling_uncertainty
from shedline.report.terms import netting_blocks
from shedline.settlement.assurance import Assurance, FleetResponse
from shedline.settlement.outcome import Settlement
from shedline.settlement.portfolio_interval import Bounded


def assurance_sections(settlement: Settlement) -> list[Section | None]:
    """Sections for a settlement with intervals, or a pointer to them for one without."""
    assurance = settlement.assurance
    if not settlement.summary["status_ok"]:
        return []
    if assurance is None:
        text = (
            "This baseline has no intervals, so some of the reduction above may be its error. "
            "Run with --intervals to see how much, and which homes clearly responded."
        )
        return [Section("How sure is this?", [text]), _netting(settlement, None)]
    return [
        _how_sure(settlement, assurance),
        _responders(settlement),
        _netting(settlement, _uncertainty(assurance)),
    ]


def _how_sure(settlement: Settlement, assurance: Assurance) -> Section:
    level, paid = percent(settlement.terms.level, 0), settlement.summary["total_payment"]
    amount = settlement.terms.money.text(assurance.phantom_payment)
    phantom = f"Had nobody responded, these terms would still have paid about {amount}"
    share = f", or {percent(assurance.phantom_payment / paid, 0)} of the total" if paid > 0 else ""
    rebound = pl.DataFrame(
        [
            (f"Turn-{r.direction} events", _share(r.before), _share(r.after))
            for r in assurance.responses
        ],
        [
            "use_against_the_baseline",
            f"{REBOUND_HOURS}_hours_before",
            f"{REBOUND_HOURS}_hours_after",
        ],
        orient="row",
    )
    return Section(
        "How sure is this?",
        [
            *(_response(response, level) for response in assurance.responses),
            f"{phantom}{share}. That phantom payment is found by settling recent ordinary days as "
            "if they were the events.",
            Chart(
                _event_intervals(settlement.portfolio),
                f"The portfolio's response in each event, with its {level} interval.",
            ),
            Table(rebound, f"Rebound, with {level} intervals (any bias of the baseline is in it)"),
        ],
    )


def _response(response: FleetResponse, level: str) -> str:
    value, lower, upper = response.kwh
    verb = "cut" if (response.direction == "down") == (value >= 0) else "raised"
    if value < 0:
        value, lower, upper = -value, -upper, -lower
    size = response.baseline_kwh
    share = f", which is {percent(value / size)} of the baseline" if size > 0 else ""
    return (
        f"Allowing for the baseline's usual error, the homes {verb} their use by "
        f"{number(value, 1)} kWh in {counted(response.events, 'event')}{share}. The {level} "
        f"interval is {number(lower, 1)} to {number(upper, 1)} kWh."
    )


def _share(share: Bounded) -> str:
    value, lower, upper = (percent(end, signed=True) for end in share)
    return f"{value} ({lower} to {upper})" if share.lower == share.lower else value


def _event_intervals(portfolio: pl.DataFrame) -> AnyChart:
    rows = portfolio.select("start", "response_kwh", "response_lower_kwh", "response_upper_kwh")
    events, x = chart_of(rows.drop_nulls()), time_axis("start").scale(type="utc", padding=12)
    title = "Response (kWh)"
    return alt.LayerChart(
        layer=[
            chart_of(pl.DataFrame({"zero": [0.0]}))
            .mark_rule(color=GREY)
            .encode(alt.Y("zero:Q", title=title)),
            events.mark_rule(color=BLUE, opacity=0.6).encode(
                x, alt.Y("response_lower_kwh:Q", title=title), alt.Y2("response_upper_kwh")
            ),
            events.mark_circle(opacity=1).encode(x, alt.Y("response_kwh:Q", title=title)),
        ],
        height=220,
    )


def _responders(settlement: Settlement) -> Section:
    payments = settlement.payments.drop_nulls("clearly_responded")
    clear = payments.filter("clearly_responded").sort(
        "reduction_lower_kwh", "meter_id", descending=[True, False]
    )
    by_chance = payments.height * (1 - settlement.terms.level) / 2
    columns = ("meter_id", "baseline_kwh", "reduction_lower_kwh", "reduction_upper_kwh", "payment")
    return Section(
        "Who clearly responded",
        [
            f"For {clear.height:,} of {counted(payments.height, 'home')}, the whole interval of "
            "the net reduction is above zero. By chance alone that would hold for about "
            f"{by_chance:,.0f}. The others may have responded by less than their everyday ups and "
            "downs can show.",
            Table(
                clear.select(columns),
                "The clearest responders",
                formats={"payment": settlement.terms.money.text},
                folded=True,
                most_rows=50,
            )
            if clear.height
            else None,
        ],
    )


def _netting(settlement: Settlement, chart: Chart | None) -> Section | None:
    _, firsts = np.unique(settlement.terms.calls(settlement.schedule), return_index=True)
    starts = settlement.portfolio["start"].gather(firsts)
    own = settlement.netting.explain_programme(settlement.payments, starts)
    if own is None:
        return Section("Uncertainty falls as events add up", [chart]) if chart else None
    return Section(own.title or "Netting", [*netting_blocks(own), chart])


def _uncertainty(assurance: Assurance) -> Chart | None:
    if assurance.traces.select(pl.col("events").max().fill_null(0)).item() < 2:
        return None
    caption = (
        "Grey lines are single homes' standard deviations, and bold ones the typical home's. The "
        "realised error is that of as many ordinary days."
    )
    persistence = (
        f"A home's errors in different events have a correlation of {assurance.correlation:.3f}."
    )
    return Chart(falling_uncertainty(assurance.traces), f"{caption} {persistence}")
