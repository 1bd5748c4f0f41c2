"""What the auction's reports and notices say alike."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, TypeAlias

from shedline.domain.wording import number
from shedline.incentives.auction.rules import Rules
from shedline.report import terms
from shedline.settlement.money import Money
from shedline.settlement.terms import Terms

Formats: TypeAlias = dict[str, Callable[[Any], str]]


def kwh(energy: float | None) -> str:
    """Energy with its unit. A whole number is bare, since 10.000 reads as ten thousand to many."""
    return f"{number(energy, 3 if abs(energy or 0) < 100 else 0).removesuffix('.000')} kWh"


def price(amount: float, currency: str | None, most_decimals: int = 4) -> str:
    """Money per kWh, with two decimals or as many more as it has."""
    return terms.rate_in_money(Terms(money=Money(currency=currency)), round(amount, most_decimals))


def per_kwh(what: str, currency: str | None) -> str:
    """An axis title for money per kWh."""
    return f"{what} ({currency or 'money'} per kWh)"


def when(event: Mapping[str, str] | None) -> str:
    """An event's name and local hours, from a manifest's record of it."""
    if event is None:
        return ""
    start, end = (datetime.fromisoformat(event[name]) for name in ("start", "end"))
    until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%a %d %b, %H:%M}"
    return f"Event {event['event_id']}: {start:%a %d %b %Y, %H:%M} to {until} ({start.tzname()})."


def payment_rules(rules: Rules, currency: str | None) -> list[str]:
    """How rewards and penalties are reckoned. Nothing here tells of the schedule or other bids."""
    beyond = f", beyond the first {kwh(rules.deadband_kwh)}" if rules.deadband_kwh else ""
    return [
        "An agent that is called earns its reward price for each kWh below its baseline.",
        f"One that is not called pays {price(rules.penalty_price, currency)} for each kWh below "
        f"its baseline{beyond}.",
        "Use above the baseline is neither rewarded nor penalised. Use below the firm load counts "
        "as the firm load.",
    ]
