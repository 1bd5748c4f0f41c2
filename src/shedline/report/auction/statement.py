"""What one agent is shown: its notice before the event, and its statement after.

Remark 3 keeps the schedule from agents, so neither page has a pod, a probability or the seed.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import polars as pl

from shedline.baselines.status import MEANINGS
from shedline.domain.wording import money, number
from shedline.incentives.auction.rules import Rules
from shedline.report.auction.wording import kwh, payment_rules, price, when
from shedline.report.page import Bullets, Figure, Page, Section, Table
from shedline.report.terms import money_rules
from shedline.settlement.money import Money
from shedline.settlement.terms import Terms
from shedline.storage.manifest import Manifest

_PRICE_DECIMALS = 6


def notice_page(manifest: Manifest, rows: Mapping[str, pl.DataFrame]) -> Page:
    """Whether the agent is called, and its price."""
    notice, currency = rows["notices"].row(0, named=True), manifest.settings["currency"]
    baseline = kwh(notice["baseline_kwh"])
    if notice["called"]:
        rate = price(notice["reward_price"], currency, _PRICE_DECIMALS)
        lead = f"You are called. You earn {rate} for each kWh that you use below {baseline}."
    else:
        rate = price(notice["penalty_price"], currency, _PRICE_DECIMALS)
        lead = f"You are not called. Use electricity as you planned to: you bid {baseline}."
    rules = payment_rules(Rules.from_settings(manifest.settings), currency)
    return Page(
        title=f"Notice for {notice['agent_id']}",
        subtitle=when(manifest.details["event"]),
        lead=lead,
        figures=[
            Figure("Reward price" if notice["called"] else "Penalty price", rate, "per kWh"),
            Figure("Your baseline", baseline, "as you bid it"),
            Figure("Your firm load", kwh(notice["firm_kwh"]), "which you are not asked to cut"),
        ],
        sections=[Section("The rules", [Bullets(rules), _weather_terms(notice)])],
    )


def statement_page(manifest: Manifest, rows: Mapping[str, pl.DataFrame]) -> Page:
    """The sum that leads to the agent's reward or penalty."""
    account = rows["payments"].row(0, named=True)
    terms = Terms.from_settings(manifest.settings).money
    rules = Rules.from_settings(manifest.details["rules"])
    as_money = partial(money, currency=terms.currency, decimals=terms.decimals)
    role = "You were called" if account["called"] else "You were not called"
    if account["status"] != "ok":
        outcome = f"nothing is paid or charged yet. {MEANINGS[account['status']]}"
    elif account["payment"]:
        verb = "are charged" if account["payment"] < 0 else "earned"
        outcome = f"you {verb} {as_money(abs(account['payment']))}."
    else:
        outcome = "nothing is paid or charged."
    readings = rows["intervals"].drop("agent_id")
    return Page(
        title=f"Statement for {account['agent_id']}",
        subtitle=when(manifest.details["event"]),
        lead=f"{role}, and {outcome}",
        figures=[
            Figure("Payment", as_money(account["payment"])),
            Figure("Your baseline", kwh(account["baseline_kwh"])),
            Figure("You used", kwh(account["actual_kwh"])),
        ],
        sections=[
            Section(
                "How your payment adds up",
                [
                    _weather_terms(account),
                    _sum(account, rules, terms) if account["status"] == "ok" else None,
                    Table(
                        readings,
                        "Your readings",
                        headings={"timestamp": "From", "actual_kwh": "Used kWh"},
                        formats={"actual_kwh": partial(number, decimals=3)},
                        most_rows=readings.height,
                    )
                    if readings.height
                    else "No readings were given for your meter.",
                ],
            ),
            Section(
                "The rules", [Bullets([*payment_rules(rules, terms.currency), *money_rules(terms)])]
            ),
        ],
    )


def _sum(account: Mapping[str, Any], rules: Rules, terms: Money) -> Table:
    called, currency = account["called"], terms.currency
    limit = f", given the {account['limit'].replace('_', ' ')}" if account["limit"] else ""
    lines = {
        "Your bid": kwh(account["bid_baseline_kwh"]) if "bid_baseline_kwh" in account else None,
        "Your baseline": kwh(account["baseline_kwh"]),
        "You used": kwh(account["actual_kwh"]),
        "Your firm load": kwh(account["firm_kwh"]) if account["firm_kwh"] else None,
        "Below your baseline": kwh(account["shortfall_kwh"]),
        "Less the deadband": kwh(rules.deadband_kwh) if rules.deadband_kwh and not called else None,
        f"{'Reward' if called else 'Penalty'} per kWh": price(
            account["price"], currency, _PRICE_DECIMALS
        ),
        "Comes to": money(account["amount"], currency, terms.decimals + 2),
        f"Your payment{limit}": money(account["payment"], currency, terms.decimals),
    }
    steps = [(label, value) for label, value in lines.items() if value]
    return Table(pl.DataFrame(steps, ["the_sum", "figure"], orient="row"))


def _weather_terms(bid: Mapping[str, Any]) -> str | None:
    sensitivity, slope = bid.get("temperature_sensitivity"), bid.get("temperature_slope")
    moves = [
        *([f"{sensitivity:+g} kWh for each degree either side of it"] if sensitivity else []),
        *([f"{slope:+g} kWh for each degree warmer, and the reverse if colder"] if slope else []),
    ]
    if not moves:
        return None
    measured = bid.get("temperature_c")
    return (
        f"Your bid holds at {bid['forecast_temperature_c']:g} °C. Your baseline moves by "
        f"{', and by '.join(moves)}." + ("" if measured is None else f" It was {measured:.2f} °C.")
    )
