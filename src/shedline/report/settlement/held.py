"""The section of a settlement's report that lists what is held."""

from collections.abc import Callable
from typing import Any

import polars as pl

from shedline.domain.notes import counted
from shedline.report.faults import in_words
from shedline.report.page import Section, Table
from shedline.settlement.money import Money
from shedline.settlement.review import waiting

_ROWS_LISTED = 25


def held_section(review: pl.DataFrame, money: Money) -> Section | None:
    """Held meter-events by reason and by size, and how many were decided."""
    if review.is_empty():
        return None
    held = waiting(review).rename({"amount_at_stake": "at_stake"})
    paid, refused = ((review["decision"] == word).sum() for word in ("pay", "refuse"))
    decided = f"After review, {paid:,} were released and {refused:,} refused."
    if held.is_empty():
        return Section("Held for review", [f"Nothing is waiting. {decided}"])
    by_reason = (
        held.group_by("reason")
        .agg(
            events=pl.len(),
            homes=pl.n_unique("meter_id"),
            at_stake=pl.col("at_stake").clip(lower_bound=0).sum(),
        )
        .sort("at_stake", "reason", descending=[True, False])
    )
    largest = held.sort("at_stake", descending=True, nulls_last=True, maintain_order=True)
    formats: dict[str, Callable[[Any], str]] = {"reason": in_words, "at_stake": money.text}
    headings = {"meter_id": "Home", "start": "Event", "reason": "Why"}
    return Section(
        "Held for review",
        [
            f"Nothing is paid for {counted(held.height, 'meter-event')} until better readings "
            "arrive or someone decides. The money at stake is what the readings would earn as "
            "they stand, before any netting across events or homes.",
            decided if paid or refused else None,
            Table(by_reason, headings=headings, formats=formats),
            Table(
                largest["meter_id", "start", "reason", "at_stake"],
                "The most at stake",
                headings=headings,
                formats=formats,
                folded=held.height > _ROWS_LISTED,
                most_rows=_ROWS_LISTED,
            ),
        ],
    )
