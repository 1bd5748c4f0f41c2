"""A finished simulation: all that its report and its tables are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, Self

import polars as pl

from shedline.domain.notes import Note
from shedline.domain.schedule import Schedule
from shedline.incentives.economics.repeats import mean_over_draws
from shedline.incentives.economics.sweep import HEADLINE, KEYS, Sweep
from shedline.incentives.economics.verdict import Verdict

_REBATE_KEYS = ("method", "adjustment")


class Tables(NamedTuple):
    """The figures of one draw of the events, or their means over several.

    Attributes:
        outcomes: Profit sharing, by method, customers, γ and α.
        cuts: The homes' mean cut, event by event.
        accuracy: Each method's errors in those events.
        rebates: The flat rebate, by method and adjustment.
        windfalls: The Lorenz curve of those rebates.
    """

    outcomes: pl.DataFrame
    cuts: pl.DataFrame
    accuracy: pl.DataFrame
    rebates: pl.DataFrame
    windfalls: pl.DataFrame

    @classmethod
    def mean(cls, draws: Sequence[Self], level: float) -> Self:
        """Average the draws."""
        outcomes, cuts, accuracy, rebates, windfalls = zip(*draws, strict=True)
        return cls(
            mean_over_draws(outcomes, KEYS, HEADLINE, level),
            mean_over_draws(cuts, (*KEYS, "event"), (), level),
            mean_over_draws(accuracy, ["method"], ("mae_kwh", "bias_kwh"), level),
            mean_over_draws(rebates, _REBATE_KEYS, ("reduction_share", "rebate_share"), level),
            mean_over_draws(windfalls, (*_REBATE_KEYS, "homes_share"), (), level),
        )


class Example(NamedTuple):
    """One home's event day: ``method``, ``hour``, ``actual_kw``, ``baseline_kw``, ``in_event``."""

    meter_id: str
    start: datetime
    step_hours: float
    intervals: pl.DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """Means over the draws, so that it stays small for any fleet.

    Attributes:
        sharing: The last draw's events for profit sharing, and in `flat` for the rebate.
        level: The coverage of the intervals, which need more than one of `repeats`.
        rate: The rebate per kWh, for events that have none of their own.
    """

    sweep: Sweep
    tables: Tables
    homes: int
    sharing: Schedule
    flat: Schedule
    repeats: int
    level: float
    rate: float
    retail_price: float
    notes: Sequence[Note]

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """One for each population that has outcomes."""
        found = (Verdict.of(self.tables.outcomes, p, self.sweep) for p in self.sweep.populations)
        return [verdict for verdict in found if verdict]
