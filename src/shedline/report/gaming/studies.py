"""The sections of the `gaming` report that its studies add."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from shedline.domain.wording import number
from shedline.incentives.gaming.findings import GamingResults
from shedline.incentives.gaming.peak_days import PeakDays
from shedline.incentives.gaming.season import QUANTITIES
from shedline.incentives.gaming.sensitivity import FIGURES, OK, WEATHER
from shedline.report.gaming import charts
from shedline.report.page import Chart, Section, Table

_HEADINGS = {
    "true_dr_kwh": "True kWh",
    "apparent_dr_kwh": "Apparent kWh",
    "payment_per_true_kwh": "Per true kWh",
    "extra_kwh": "Added kWh",
    "break_even_rate": "Gaming pays above",
}
figures_table = partial(
    Table, headings=_HEADINGS, formats=dict.fromkeys(FIGURES, partial(number, decimals=2))
)
_STATUS = pl.col("status").str.replace_all("_", " ")
_DESIGN_COLUMNS = (
    *("baseline", "negative_payments", "rate", "payment_per_true_kwh", "true_dr_kwh"),
    *("net_benefit", "gaming_gain", "extra_kwh"),
)
_DESIGNS_LISTED = 10


def study_sections(findings: GamingResults) -> Iterator[Section]:
    """A section for each study that was run, the designer's answer first."""
    tables = findings.tables
    if "designs" in tables:
        yield _designs(findings)
    if "window" in tables:
        yield _window(findings)
    if findings.peaks:
        yield _forecasts(findings.peaks, tables["forecast_errors"])
    if "baseline_days" in tables:
        yield _baseline_days(tables["baseline_days"], from_weather=findings.peaks is not None)
    if "scenarios" in tables:
        yield _scenarios(tables["scenarios"], tables["scenario_policies"])


def _designs(findings: GamingResults) -> Section:
    designs = findings.tables["designs"]
    fit = designs.filter(status=OK)
    need = f"at least {number(findings.least_true_kwh, 1)} true kWh without the customer losing"
    finding = f"None of the {designs.height} designs tried buys {need}."
    if fit.height:
        best = fit.row(0, named=True)
        finding = (
            f"Of {designs.height} designs, {fit.height} buy {need}. The cheapest is "
            f"{best['baseline']} at a rate of {best['rate']:g}, "
            f"{'with negative payments' if best['negative_payments'] else 'floored at zero'}: "
            f"{number(best['payment_per_true_kwh'], 2)} per true kWh."
        )
    caption = "The cheapest designs, each against the customer's best response to it"
    cheapest = figures_table(fit.select(_DESIGN_COLUMNS).head(_DESIGNS_LISTED), caption)
    break_even = Table(
        findings.tables["break_even"].with_columns(_STATUS),
        "The rate per kWh at which gaming starts to pay",
        headings=_HEADINGS,
        folded=True,
    )
    blocks = [finding, cheapest if fit.height else None, _own_threshold(findings), break_even]
    return Section("Which design costs least", blocks)


def _own_threshold(findings: GamingResults) -> str | None:
    season = findings.season
    rate = findings.tables["break_even"].filter(
        baseline=season.rule.name, negative_payments=season.negative_payments
    )["break_even_rate"][0]
    if rate is None:
        return None
    return (
        f"Under {season.rule.name}, gaming starts to pay at a rate of {number(rate)} a kWh. "
        f"The scenario's rate is {season.mean_rate:g}."
    )


def _window(findings: GamingResults) -> Section:
    game, table = findings.window_game, findings.tables["window"]
    most = table.sort("gain_per_event", descending=True, maintain_order=True).row(0, named=True)
    finding = "No cap or notice time that was tried lets the customer gain."
    if most["gain_per_event"] > 0:
        finding = (
            f"Using more in the window gains up to {number(most['gain_per_event'], 2)} an event, "
            "with no need to guess when events will come. Notice given after the window has "
            "closed leaves nothing to gain."
        )
    caption = (
        f"The adjustment is {'a ratio' if game.adjustment.kind == 'ratio' else 'additive'}, over "
        f"{game.open_hours(float('inf')):g} hours, and an event lasts {game.event_hours:g}."
    )
    rows = Table(table, "Each cap and notice time", formats={"cap": charts.cap_name}, folded=True)
    return Section(
        "Gaming a same-day adjustment", [finding, Chart(charts.window_gain(table), caption), rows]
    )


def _forecasts(peaks: PeakDays, errors: pl.DataFrame) -> Section:
    weather = errors.filter(forecast=WEATHER)
    constant, honest = errors["net_benefit"][-2:]
    worse = weather.filter(pl.col("net_benefit") < constant)["error_sd_c"]
    verdict = (
        f"A forecast that errs by {worse[0]:.3g} °C does worse than constant odds."
        if len(worse)
        else "Every forecast tried does at least as well as constant odds."
    )
    return Section(
        "Guessing events from the weather",
        [
            f"A customer who knows each day's odds nets {number(weather['net_benefit'][0], 2)}. "
            f"Assuming the same odds every day nets {number(constant, 2)}, and not gaming "
            f"{number(honest, 2)}. {verdict}",
            Chart(
                charts.event_curve(peaks),
                "The chance of an event by temperature: a penalised logistic regression on the "
                "days of highest peak load, which are the dots at 100% (the paper's figure 4).",
            ),
            Chart(
                charts.event_probabilities(peaks.season),
                f"The season's true odds, which make {number(float(peaks.probability.sum()), 2)} "
                "expected events (figure 5).",
            ),
            Chart(
                charts.forecast_benefit(errors),
                "Policies made from wrong odds and played under the true ones: the mean and range "
                "over random forecast errors (figure 6).",
            ),
        ],
    )


def _baseline_days(table: pl.DataFrame, *, from_weather: bool) -> Section:
    odds = "the odds from the weather" if from_weather else "the scenario's odds"
    solved = table.filter(status=OK).sort("inflation_kwh", maintain_order=True)
    rows = Table(
        table.select("baseline", "inflation_kwh", "extra_kwh", "gaming_gain", _STATUS),
        "Each rule",
        headings=_HEADINGS,
        folded=True,
    )
    if solved.is_empty():
        return Section("How many baseline days", ["Every rule has too many states.", rows])
    least, most = (
        f"{number(solved['inflation_kwh'][end], 2)} kWh under {solved['baseline'][end]}"
        for end in (0, -1)
    )
    chart = Chart(charts.inflation_by_days(table), f"With {odds} (the paper's figure 7).")
    finding = f"Gaming raises the average event's baseline by between {least} and {most}."
    return Section("How many baseline days", [finding, chart, rows])


def _scenarios(table: pl.DataFrame, policies: pl.DataFrame) -> Section:
    named = pl.format("{}. {}", pl.col("scenario").str.strip_prefix("scenario-"), "description")
    return Section(
        "The paper's eight scenarios",
        [
            "The counterpart of Table I. Scenarios 1-3 use high5of10 and 4-8 high5of5. The paper "
            "does not publish its variable load; here it runs 7, 10, 13 kWh in turn.",
            figures_table(table.select(named.alias("scenario"), *QUANTITIES)),
            Chart(
                charts.eight_policies(policies),
                "Each policy, averaged over the states that were kept (figure 3).",
            ),
        ],
    )
