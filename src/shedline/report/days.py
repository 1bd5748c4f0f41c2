"""Figures for ordinary and peak days, side by side."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from shedline.evaluation.placebo import DAYS_IN_WORDS
from shedline.report.page import Table


def days_heading(days: str) -> str:
    """A set of days, at the head of a row or a column."""
    return DAYS_IN_WORDS[days].capitalize()


def by_days_table(
    rows: pl.DataFrame,
    keys: Sequence[str],
    figures: Mapping[str, Callable[[Any], str]],
    caption: str,
) -> Table:
    """A column for each value of ``days``, whose cells hold the `figures` one after another."""
    cells = [
        " / ".join(write(row[name]) for name, write in figures.items())
        for row in rows.iter_rows(named=True)
    ]
    wide = rows.select(*keys, "days", cell=pl.Series(cells)).pivot("days", index=keys)
    headings = {
        row["days"]: days_heading(row["days"]) + (f" ({row['events']})" if "events" in row else "")
        for row in rows.iter_rows(named=True)
    }
    return Table(wide, caption, headings=headings)
