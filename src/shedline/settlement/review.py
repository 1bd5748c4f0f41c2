"""Held meter-events: what is at stake in each, and what a person decided."""

from dataclasses import replace

import numpy as np
import polars as pl

from shedline.baselines.pipeline.all_events import Baselines
from shedline.baselines.status import Status
from shedline.domain.faults import Fault
from shedline.domain.notes import Note, counted
from shedline.settlement.ledger import Ledger
from shedline.settlement.money import Money
from shedline.settlement.terms import Terms

KEYS = ("meter_id", "event_id")
DECISIONS = pl.Schema(
    {**dict.fromkeys((*KEYS, "decision", "why"), pl.String()), "decided_on_kwh": pl.Float64()}
)
"""``decision`` is pay or refuse, and ``decided_on_kwh`` the stake that was seen, if it is known."""

# Late readings move a baseline a little, which is no reason to ask again.
_STAKE_MAY_GROW, _STAKE_SLACK_KWH = 1.1, 0.1


def reviewed(
    baselines: Baselines, terms: Terms, decisions: pl.DataFrame
) -> tuple[Baselines, pl.DataFrame]:
    """The baselines with decisions applied, and a row for each meter-event that was held."""
    assert baselines.holds is not None
    holds, schedule = baselines.holds, baselines.schedule
    meter, event = at = np.nonzero(holds.reason)
    kwh = amount = np.empty(0)
    if len(meter):
        released = Ledger.of(replace(baselines, status=holds.status), terms)
        known = np.where(released.settled[at], 1, np.nan)
        kwh, amount = released.reduction_kwh[at] * known, released.amount[at] * known
    rows = pl.DataFrame(
        {
            "meter_id": pl.Series(baselines.meter_ids, dtype=pl.String).gather(meter),
            "reason": pl.Series([fault.label for fault in Fault]).gather(holds.reason[at]),
            "event_id": pl.Series([each.id for each in schedule.events]).gather(event),
            "start": schedule.calendar.timestamps(np.array(schedule.spans)[event, 0]),
            "explanation": pl.Series([fault.meaning for fault in Fault]).gather(holds.reason[at]),
            "kwh_at_stake": kwh,
            # A share of the saving depends on every home, so a held one has no figure of its own.
            "amount_at_stake": amount if terms.profit_share is None else amount * np.nan,
        },
        nan_to_null=True,
    ).join(decisions, KEYS, "left", maintain_order="left")
    seen = pl.col("decided_on_kwh")
    grown = pl.col("kwh_at_stake") > seen + (_STAKE_MAY_GROW - 1) * seen.abs() + _STAKE_SLACK_KWH
    outdated = (grown & (pl.col("decision") == "pay")).fill_null(False)
    rows = rows.with_columns(pl.when(~outdated).then(pl.col("decision", "why")))
    status = baselines.status.copy()
    paid, refused = (rows["decision"].eq_missing(word).to_numpy() for word in ("pay", "refuse"))
    status[at] = np.select([paid, refused], [holds.status[at], Status.REFUSED], Status.HELD)
    return replace(baselines, status=status), rows.drop("decided_on_kwh")


def waiting(review: pl.DataFrame) -> pl.DataFrame:
    """The held meter-events that nobody has decided."""
    return review.filter(pl.col("decision").is_null())


def at_stake(review: pl.DataFrame, money: Money) -> float:
    """What the waiting ones would earn, not counting any that would lower a payment."""
    amounts = waiting(review)["amount_at_stake"].fill_null(0).clip(lower_bound=0)
    return round(float(amounts.sum()), money.decimals)


def review_notes(review: pl.DataFrame, given: pl.DataFrame, money: Money) -> list[Note]:
    """Warnings of what is held, and of any decisions that were `given` and had no effect."""
    notes = []
    if (held := waiting(review)).height:
        text = (
            f"Held and not paid: {counted(held.height, 'meter-event')} of "
            f"{counted(held['meter_id'].n_unique(), 'home')}, with "
            f"{money.text(at_stake(review, money))} at stake. The review table says why. Fill in "
            "the decision column of a copy, and give that as --decisions."
        )
        notes.append(Note("held", text, held.height, warning=True))
    ignored = {
        "decisions_unused": ("are not held", given.join(review, KEYS, "anti")),
        "decisions_outdated": ("now have more at stake", given.join(held, KEYS, "semi")),
    }
    for name, (why, rows) in ignored.items():
        if rows.height:
            meter_id, event_id = rows.select(KEYS).sort(KEYS).row(0)
            text = (
                f"Decisions with no effect, because their meter-events {why}: {rows.height:,} "
                f"(first: meter {meter_id!r} in event {event_id!r})."
            )
            notes.append(Note(name, text, rows.height, warning=True))
    return notes
