"""Netting: how a home's events add up to what it has earned."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger


@dataclass(frozen=True, eq=False)
class Credit:
    """What each meter has earned, unrounded, and any further columns and tables that explain it."""

    kwh: Floats
    amount: Floats
    columns: Mapping[str, Floats] = field(default_factory=dict)
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)


class Netting(Protocol):
    """A netting rule that knows all it needs of the other homes."""

    def credit(self, ledger: Ledger) -> Credit:
        """Net a batch's events."""


@dataclass(frozen=True)
class OwnNetting:
    """Each home on its own: the sum of its events, floored at zero unless excess is charged.

    Floors per interval and per event are already in the ledger, so this floor binds only where
    there were none: over the season.
    """

    floor: bool

    def credit(self, ledger: Ledger) -> Credit:
        least = 0 if self.floor else -np.inf
        return Credit(
            ledger.credited_kwh.sum(axis=1).clip(min=least),
            ledger.amount.sum(axis=1).clip(min=least),
        )


@dataclass(frozen=True, eq=False)
class PortfolioNetting:
    """In each event an aggregator earns for its homes' net reduction, floored at zero.

    That is shared among the homes that reduced, in proportion: each gets its own reduction times
    the portfolio's net over its gross.
    """

    portfolio_of: Mapping[str, int]
    kwh_share: Floats
    amount_share: Floats

    @classmethod
    def fit(cls, ledgers: Iterable[Ledger], portfolios: Mapping[str, str]) -> Self:
        """Total each portfolio's events. With no `portfolios`, all homes are in one."""
        number = {name: index for index, name in enumerate(sorted(set(portfolios.values())))}
        portfolio_of = {meter: number[name] for meter, name in portfolios.items()}
        sums = Sums()
        for ledger in ledgers:
            sums += Sums.by_group(
                _rows(portfolio_of, ledger.meter_ids),
                max(len(number), 1),
                net_kwh=ledger.reduction_kwh,
                gross_kwh=ledger.reduction_kwh.clip(min=0),
                net=ledger.amount,
                gross=ledger.amount.clip(min=0),
            )
        return cls(
            portfolio_of,
            _share(sums["net_kwh"], sums["gross_kwh"]),
            _share(sums["net"], sums["gross"]),
        )

    def credit(self, ledger: Ledger) -> Credit:
        rows = _rows(self.portfolio_of, ledger.meter_ids)
        return Credit(
            (ledger.reduction_kwh.clip(min=0) * self.kwh_share[rows]).sum(axis=1),
            (ledger.amount.clip(min=0) * self.amount_share[rows]).sum(axis=1),
        )


def _rows(portfolio_of: Mapping[str, int], meter_ids: Sequence[str]) -> Ints:
    if portfolio_of and (stray := next((m for m in meter_ids if m not in portfolio_of), None)):
        raise InputError(f"meter {stray!r} is in no portfolio", "--portfolios", "Add a row for it")
    return np.array([portfolio_of.get(meter, 0) for meter in meter_ids], dtype=np.int64)


def _share(net: Floats, gross: Floats) -> Floats:
    share: Floats = net.clip(min=0) / np.where(gross > 0, gross, 1)
    return share
