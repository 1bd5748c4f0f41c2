"""The aggregator's report on a cleared auction."""

from collections.abc import Mapping, Sequence
from functools import partial

from shedline.domain.notes import Note, counted
from shedline.domain.wording import money, number, percent
from shedline.incentives.auction.clearing import Clearing
from shedline.report.auction.supply import supply_curve
from shedline.report.auction.wording import Formats, kwh, payment_rules, price, when
from shedline.report.page import Bullets, Figure, Page, Section, Table

_SECRECY = {
    "pods": "Keep this folder from the agents: one that knows the other bids can gain by lying.",
    "flat": "Keep the seed from the agents: one that can foretell the draw can gain by lying.",
}


def clearing_page(
    clearing: Clearing, event: Mapping[str, str] | None, currency: str | None, notes: Sequence[Note]
) -> Page:
    """Who is called, at what cost, and where the pods lie on the supply curve."""
    summary, rules = clearing.summary, clearing.rules
    as_price, as_money = partial(price, currency=currency), partial(money, currency=currency)
    prices = ("lowest_marginal_utility", "highest_marginal_utility", "highest_reward_price")
    formats: Formats = {
        "probability": percent,
        "payout": as_money,
        **dict.fromkeys(prices, as_price),
    }
    spare = summary["bids"] - summary["agents_in_cores"]
    return Page(
        title="Auction result",
        subtitle=when(event),
        lead=f"Pod {summary['pod_called']:,} of {summary['pods']:,} was drawn. It calls "
        f"{counted(summary['agents_called'], 'agent')} to cut {kwh(summary['called_kwh'])} against "
        f"a target of {kwh(rules.target)}, for {as_money(summary['payout'])} if all of it is cut.",
        figures=[
            Figure("Bids", number(summary["bids"]), f"{summary['agents_in_cores']:,} in a core"),
            Figure("Agents called", number(summary["agents_called"])),
            Figure("Payout", as_money(summary["payout"]), "if they cut all that they offered"),
            Figure(
                "Expected payout",
                as_price(summary["expected_payout_per_kwh"]),
                "per kWh of the target, before the draw",
            ),
        ],
        sections=[
            Section(
                "The pods along the supply curve",
                [
                    supply_curve(clearing, currency, show_draw=True),
                    Table(clearing.pod_table, formats=formats),
                    f"Agents in no core ({spare:,} here) can be penalised but not called. One that "
                    "is left out event after event has no reason to stay."
                    if spare
                    else None,
                ],
            ),
            Section(
                "The terms",
                [
                    Bullets(payment_rules(rules, currency)),
                    f"{_SECRECY[rules.mechanism]} Send each only its own row of the notices table, "
                    "or the page that “shedline statement” makes of it.",
                ],
            ),
        ],
        notes=notes,
    )
