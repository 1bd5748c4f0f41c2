"""Random programmes, settled by the arrays and again in exact fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from shedline.settlement.capacity import Capacity
from shedline.settlement.ledger import Ledger
from shedline.settlement.payments import Payments
from shedline.settlement.tables import payments_table
from shedline.settlement.terms import Terms
from tests.support import plain_settlement as plain
from tests.support.ledgers import baselines_of, schedule_of

HOMES, DATES = "abcde", ("2024-06-03", "2024-06-20", "2024-08-05", "2024-09-02", "2024-09-09")


def programme(seed):
    """Terms, events and readings in quarters of a kWh, so that limits are often met exactly."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def some_homes():
        return [home for home in HOMES if random.random() < 0.75]

    netting = pick("interval", "event", "season", "portfolio")
    terms = {
        "netting": netting,
        "rate": pick(0.35, 2.5),
        "floor": pick(True, True, False),
        "direction": pick("down", "up"),
        "rounding_step": pick(0.01, 0.05, 0.001),
        "capacity_period": pick("month", "season"),
        **pick({}, {"payment_cap": 2.52}, {"minimum_payment": 0.7}),
        **pick({}, {"capacity_rate": 3.5}, {"capacity_rate": 0.8, "pledged_kw": 0.75}),
    }
    if netting in ("interval", "event"):
        terms |= pick({}, {"minimum_kwh": 0.5}, {"event_cap": 0.9})
        terms["round_at"] = pick("payment", "event", netting)
    schedule = schedule_of(
        DATES,
        minutes=pick(15, 30),
        hours=pick(0.5, 2),
        meters=[pick(None, frozenset(some_homes())) for _ in DATES],
        rate=[pick(None, 0.123) for _ in DATES],
        meter_rates=[pick({}, {"a": 4.4, "c": 0.07}) for _ in DATES],
        direction=[pick(None, None, "up", "down") for _ in DATES],
    )
    baseline, actual = random.integers(-1, 7, (2, len(HOMES), len(schedule.intervals))) / 4
    actual[(random.random((len(HOMES), len(DATES))) < 0.2)[:, schedule.event_of]] = np.nan
    actual[random.random(actual.shape) < 0.02] = np.nan
    tables = {
        "pledge_of": {home: pick(0.4, 1.5, 0) for home in some_homes()},
        "portfolio_of": pick({}, {home: pick("x", "y") for home in HOMES}),
    }
    return terms, tables, baselines_of(baseline, actual, schedule)


def plain_events(row, terms, baselines):
    schedule, home = baselines.schedule, HOMES[row]
    for index, event in enumerate(schedule.events):
        columns = schedule.event_of == index
        baseline, actual = baselines.baseline_kwh[row, columns], baselines.actual_kwh[row, columns]
        sign = 1 if (event.direction or terms["direction"]) == "down" else -1
        called, unread = event.meters is None or home in event.meters, np.isnan(actual)
        yield plain.Took(
            month=event.start.month,
            hours=Fraction((event.end - event.start).seconds, 3600),
            rate=plain.exact(event.meter_rates.get(home, event.rate or terms["rate"])),
            called=called,
            metered=not unread.all(),
            cuts=[sign * Fraction(cut) for cut in baseline - actual]
            if called and not unread.any()
            else None,
        )


@pytest.mark.parametrize("seeds", [range(40), range(40, 160)], ids=["some", "more"])
def test_payments_equal_exact_arithmetic(seeds):
    for seed in seeds:
        check(*programme(seed))


def check(settings, tables, baselines):
    terms = replace(Terms.from_settings(settings), **tables)
    capacity = Capacity(terms, baselines.schedule) if terms.capacity_rate else None
    payments = Payments([Ledger.of(baselines, terms)], terms, capacity)
    homes = {home: list(plain_events(row, settings, baselines)) for row, home in enumerate(HOMES)}
    (batch,), total = payments, 0
    for row in payments_table(batch).iter_rows(named=True):
        events = homes[home := row["meter_id"]]
        kwh, energy = plain.energy_credit(home, homes, settings, tables["portfolio_of"])
        pledge = plain.exact(tables["pledge_of"].get(home, settings.get("pledged_kw", 0)))
        pledged = plain.capacity_amount(events, pledge, settings) if capacity and pledge else 0
        paid, limit = plain.payment(energy + pledged, settings)
        assert (row["payment"], row["limit"]) == (float(paid), limit)
        total += paid
        settled = [took for took in events if took.cuts is not None]
        called = sum(took.called for took in events)
        assert (row["events"], row["events_settled"]) == (called, len(settled))
        assert row["status"] == status(called, len(settled))
        expected = {
            "reduction_kwh": sum(sum(took.cuts) for took in settled),
            "credited_kwh": kwh,
            "energy_amount": energy,
            **({"capacity_amount": pledged} if capacity else {}),
        }
        for name, value in expected.items():
            assert row[name] == (pytest.approx(float(value), abs=1e-8) if settled else None)
    assert payments.total() == float(total)


def status(called, settled):
    if not called:
        return "not_called"
    return {0: "nothing_settled", called: "ok"}.get(settled, "partly_settled")
