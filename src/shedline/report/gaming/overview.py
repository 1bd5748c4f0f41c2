"""The report of `gaming`: what gaming gains and costs, the policy, and then each study."""

from pathlib import PurePath

import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.notes import counted
from shedline.domain.wording import number, percent
from shedline.incentives.gaming.choices import Actions
from shedline.incentives.gaming.findings import GamingResults
from shedline.incentives.gaming.response import PlayedSeason
from shedline.incentives.gaming.season import QUANTITIES
from shedline.report.gaming.charts import policy_chart
from shedline.report.gaming.studies import figures_table, study_sections
from shedline.report.page import Bullets, Chart, Figure, Page, Section


def gaming_page(findings: GamingResults) -> Page:
    """The page, with a section for each study that was run."""
    season, scenario = findings.season, findings.scenario
    floor = "negative payments" if season.negative_payments else "payments floored at zero"
    about = (PurePath(scenario.name).name, scenario.file.description, season.rule.name, floor)
    return Page(
        title="Gaming a baseline",
        subtitle=" · ".join(filter(None, about)),
        lead=_lead(findings.response),
        figures=_figures(findings.response),
        sections=[
            _totals(findings.response),
            _policy(findings),
            *study_sections(findings),
            _model(findings),
        ],
        notes=list(findings.notes),
    )


def _lead(response: PlayedSeason) -> str:
    if not response.extra_kwh:
        return "Gaming does not pay here: the customer's best strategy adds no load between events."
    if not round(response.gain, 2):
        return "Gaming hardly matters here: it changes the customer's net benefit by under 0.01."
    gamed, honest = (o.totals["payment_per_true_kwh"] for o in (response.gamed, response.honest))
    verdict = (
        f"Gaming pays: the customer gains {number(response.gain, 2)} a season"
        if response.gain >= 0
        else f"With mistaken odds, the customer loses {number(-response.gain, 2)} a season"
    )
    lead = f"{verdict} by adding {number(response.extra_kwh, 1)} kWh on days with no event."
    if gamed is None or honest is None:
        return lead
    return (
        f"{lead} Each kWh of true reduction then costs the programme {number(gamed, 2)}, against "
        f"{number(honest, 2)} without gaming."
    )


def _figures(response: PlayedSeason) -> list[Figure]:
    gamed, honest = response.gamed.totals, response.honest.totals
    benefit = response.honest.net_benefit
    return [
        Figure(
            "Payment per true kWh",
            number(gamed["payment_per_true_kwh"], 2),
            f"{number(honest['payment_per_true_kwh'], 2)} without gaming",
        ),
        Figure(
            "Customer's gain",
            number(response.gain, 2),
            f"{percent(response.gain / benefit, 0, signed=True)} on honest response"
            if benefit > 0
            else "a season",
        ),
        Figure("Baseline inflation", f"{number(response.inflation_kwh, 2)} kWh", "in each event"),
        Figure(
            "True reduction",
            f"{number(gamed['true_dr_kwh'], 1)} kWh",
            f"and {number(gamed['apparent_dr_kwh'], 1)} kWh apparent",
        ),
    ]


def _totals(response: PlayedSeason) -> Section:
    rows = [
        {"customer": "Games the baseline", **response.gamed.totals},
        {"customer": "Only responds to events", **response.honest.totals},
    ]
    table = figures_table(
        pl.DataFrame(rows, schema_overrides=dict.fromkeys(QUANTITIES, pl.Float64))
    )
    text = (
        "These are exact expectations over a season. True reduction is from the default load, and "
        "apparent reduction from the baseline, before any floor."
    )
    return Section("With and without gaming", [text, table])


def _policy(findings: GamingResults) -> Section:
    policy = findings.tables["policy"]
    expected = Chart(
        policy_chart(policy, "expected_"),
        "The expected action by day, with each state weighted by how likely it is. Days up to 0 "
        "are the lead-in.",
    )
    plain = Chart(
        policy_chart(policy),
        "The same policy with every state that was kept counted alike, as in the paper's figure 3.",
    )
    one_state = (findings.response.states or 1) == 1
    return Section("What the customer does", [expected, None if one_state else plain])


def _model(findings: GamingResults) -> Section:
    season, states = findings.season, findings.response.states
    start = season.lead_in_days
    items = [
        f"{counted(season.days, 'day')} with {number(float(season.probability.sum()), 2)} expected "
        f"events, after a lead-in of {counted(start, 'day')}. Events fall independently, and are "
        "announced each morning.",
        f"Baseline: {findings.scenario.scheme.description or season.rule.name}",
        f"The rate is {_span(season.rate[start:])} a kWh, and the default load in an event's hours "
        f"{_span(season.default_load)} kWh. The customer knows both in advance.",
    ]
    if isinstance(actions := season.choices, Actions):
        listed = sorted(zip(actions.kwh, map(_span, actions.costs.T), strict=True))
        items.append(f"Actions: {'; '.join(f'{k:+g} kWh for {cost}' for k, cost in listed)}.")
    if findings.scenario.believed is not None:
        items.append("The policy is made for the believed odds, and played under the true ones.")
    route = (
        f"backward induction over {counted(states, 'state')}"
        if states
        else "the closed form, Proposition 1"
    )
    items.append(
        "The model is Ellman and Xiao's, from Incentives to Manipulate Demand Response Baselines "
        f"With Uncertain Event Schedules. It was solved exactly by {route}. Of actions that tie, "
        "the smallest change is taken."
    )
    return Section("The scenario", [Bullets(items)])


def _span(by_day: Floats) -> str:
    least, most = by_day.min(), by_day.max()
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"
