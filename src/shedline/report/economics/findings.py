"""What a simulation found, in sentences for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from shedline.domain.notes import counted
from shedline.domain.wording import listed, percent
from shedline.incentives.economics.simulation import Simulation
from shedline.incentives.economics.verdict import Verdict

Spans = Sequence[tuple[float, float]]


def summary_of(simulation: Simulation) -> dict[str, Any]:
    """The findings as ``text``, and the size of the run."""
    findings = [lead(simulation), *map(finding, simulation.verdicts), rebate_finding(simulation)]
    return {
        "text": "\n\n".join(findings) + "\n",
        "homes": simulation.homes,
        "events": len(simulation.sharing),
        "repeats": simulation.repeats,
        "methods": simulation.tables.accuracy.height,
    }


def lead(simulation: Simulation) -> str:
    """The best baseline for each side, at the stated γ and α."""
    sweep, verdicts = simulation.sweep, simulation.verdicts
    setting = (
        f"When homes set out to cut {percent(sweep.gamma, 0)} of their use (γ = {sweep.gamma:g}) "
        f"and the company shares {percent(sweep.alpha, 0)} of its saving (α = {sweep.alpha:g})"
    )
    if not verdicts:
        return f"{setting}, nobody gains: the homes use nothing in the events."
    customers = _by_population({v.customers: v.for_customers for v in verdicts})
    company = _by_population({v.customers: v.for_company for v in verdicts})
    return (
        f"{setting}, the best baseline for customers is {customers}. "
        f"The best for the company is {company}."
    )


def finding(verdict: Verdict) -> str:
    """For which α both sides gain, and for which they also want the same baseline."""
    opening = f"With {verdict.customers} customers"
    gaining = {method: spans for method, spans in verdict.both_gain.items() if spans}
    if not gaining:
        return f"{opening}, there is no α at which both they and the company gain."
    sides = dict.fromkeys(
        next((m for m in best if m in gaining), next(iter(gaining)))
        for best in (verdict.for_customers, verdict.for_company)
    )
    gains = ", and ".join(f"at {alphas(gaining[method])} under {method}" for method in sides)
    if len(verdict.both_gain) == 1:
        return f"{opening}, both sides gain {gains}."
    agreed = [f"{m} is best for both at {alphas(s)}" for m, s in verdict.both_prefer.items() if s]
    return (
        f"{opening}, both sides gain {gains}; {listed(agreed) or 'no baseline is best for both'}."
    )


def rebate_finding(simulation: Simulation) -> str:
    """What a flat rebate pays for nothing, and whether adjustment helps."""
    rebates = simulation.tables.rebates.drop_nulls("rebate_share")
    plain = rebates.filter(adjustment="none").sort("rebate_share", maintain_order=True)
    if plain.is_empty():
        return "The flat rebate has no shares: no event's day has all its readings and some use."
    ends = dict.fromkeys(
        f"{percent(row['rebate_share'], 0)} ({row['method']})"
        for row in (plain.row(0, named=True), plain.row(-1, named=True))
    )
    pairs = rebates.filter(pl.col("adjustment") != "none").join(plain, on="method", suffix="_plain")
    lowers = {
        name: (pairs[name] < pairs[f"{name}_plain"]).sum() for name in ("mae_kwh", "rebate_share")
    }
    own_rates = any(e.rate is not None or e.meter_rates for e in simulation.sharing.events)
    rate = "at the events' rates" if own_rates else f"of {simulation.rate:g} a kWh"
    return (
        f"A flat rebate {rate}, against a price of "
        f"{simulation.retail_price:g}, pays out {' to '.join(ends)} of an event day's revenue "
        f"with no adjustment, though nobody cuts anything. Same-day adjustment lowers the error "
        f"for {lowers['mae_kwh']} of {counted(pairs.height, 'method')}, and the rebate for "
        f"{lowers['rebate_share']}."
    )


def alphas(spans: Spans) -> str:
    """Spans of α in words."""
    words = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in spans]
    return f"α = {listed(words)}" if words else "no α"


def _by_population(best: Mapping[str, Sequence[str]]) -> str:
    populations: dict[str, list[str]] = {}
    for population, methods in best.items():
        populations.setdefault(listed(methods, "or"), []).append(population)
    if len(populations) == 1:
        return next(iter(populations))
    return listed([f"{m} with {listed(names, 'or')} customers" for m, names in populations.items()])
