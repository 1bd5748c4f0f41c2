"""The payment rules of docs/payments.md in exact fractions, one home and one event at a time."""

from fractions import Fraction
from math import floor
from typing import NamedTuple


class Took(NamedTuple):
    """One home's part in one event. `cuts` has each interval's reduction, or is None if unread."""

    month: int
    hours: Fraction
    rate: Fraction
    called: bool
    metered: bool
    cuts: list[Fraction] | None


def exact(number):
    return Fraction(str(number))


def half_up(amount, step):
    steps = floor(abs(amount) / exact(step) + Fraction(1, 2))
    return steps * exact(step) * (1 if amount > 0 else -1)


def down(amount, step):
    return floor(exact(amount) / exact(step)) * exact(step)


def event_credit(took, terms):
    """The kWh and the money of one event, before any wider netting."""
    if took.cuts is None:
        return 0, 0
    cuts, step = took.cuts, terms["rounding_step"]
    if terms["floor"] and terms["netting"] == "interval":
        cuts = [max(cut, 0) for cut in cuts]
    kwh = max(sum(cuts), 0) if terms["floor"] and terms["netting"] == "event" else sum(cuts)
    if 0 < kwh < exact(terms.get("minimum_kwh", 0)):
        return 0, 0
    amount = kwh * took.rate
    if terms.get("round_at") == "interval":
        amount = sum(half_up(cut * took.rate, step) for cut in cuts)
    if terms.get("round_at") == "event":
        amount = half_up(amount, step)
    return kwh, min(amount, exact(terms.get("event_cap", 10**9)))


def energy_credit(home, homes, terms, portfolio_of):
    """A home's credited kWh and their worth."""

    def netted(figure):
        own = [event_credit(took, terms)[figure] for took in homes[home]]
        if not terms["floor"]:
            return sum(own)
        if terms["netting"] != "portfolio":
            return max(sum(own), 0)
        total = 0
        for event, mine in enumerate(own):
            fellows = [h for h in homes if portfolio_of.get(h) == portfolio_of.get(home)]
            each = [event_credit(homes[h][event], terms)[figure] for h in fellows]
            if mine > 0 and sum(each) > 0:
                total += mine * sum(each) / sum(value for value in each if value > 0)
        return total

    return netted(0), netted(1)


def capacity_amount(events, pledge, terms):
    months = range(events[0].month, events[-1].month + 1)
    total, factor = 0, None
    for period in [[m] for m in months] if terms["capacity_period"] == "month" else [months]:
        inside = [took for took in events if took.month in period]
        shares = [
            min(max(sum(took.cuts) / took.hours / pledge, 0), 1)
            for took in inside
            if took.cuts is not None
        ]
        if shares:
            factor = half_up(Fraction(sum(shares)) / len(shares), 0.01)
        elif any(took.called for took in inside) or not any(
            took.metered for took in events if took.month >= period[0]
        ):
            factor = None
        total += exact(terms["capacity_rate"]) * pledge * (factor or 0)
    return total


def payment(amount, terms):
    """What is paid, and the limit that applied."""
    paid = half_up(amount, terms["rounding_step"])
    if paid > exact(terms.get("payment_cap", 10**9)):
        return down(terms["payment_cap"], terms["rounding_step"]), "payment_cap"
    if 0 < paid < exact(terms.get("minimum_payment", 0)):
        return 0, "minimum_payment"
    return paid, None
