"""What a home gains by cutting, found by settling again without a few homes' cuts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from shedline.domain.arrays import Bools, Floats
from shedline.domain.sampling import hash_uniform
from shedline.settlement.ledger import Ledger
from shedline.settlement.payments import Payments
from shedline.settlement.terms import Terms

GROUPS = 8
"""Responders stop cutting in this many turns, so that the fleet stays much as it was in each."""
_ENOUGH_HOMES = 400
_OF_READINGS = ("actual_kwh", "reduction_kwh", "credited_kwh", "amount")


class Incentive(NamedTuple):
    """The money that some homes gained by cutting, and the rate times the energy that they cut."""

    gained: float
    due: float

    @classmethod
    def of(
        cls,
        responding: Payments,
        earned: Floats,
        idle: Iterable[Ledger],
        due: Floats,
    ) -> Self:
        """From what each home `earned` and was `due`. `idle` is the same batches with no cuts."""
        terms = responding.terms
        if not terms.rule.pooled:
            # No home's payment moves another's, so all can stop at once.
            lost = earned - Payments(idle, terms).earned()
            return cls(float(lost[due > 0].sum()), float(due.sum()))
        ids = [meter for ledger in idle for meter in ledger.meter_ids]
        gained, tried = 0.0, np.zeros(len(ids), dtype=bool)
        for stopping in _groups(ids, due > 0):
            again = _earned(_Stopped(responding.ledgers, idle, stopping), terms)
            gained += float(earned[stopping].sum() - again.sum())
            tried |= stopping
        return cls(gained, float(due[tried].sum()))

    @classmethod
    def total(cls, parts: Iterable[Self]) -> Self:
        """Several seasons as one."""
        return cls(*map(math.fsum, zip(*parts, strict=True)))

    @property
    def share(self) -> float:
        """The share of the rate that a cut earns."""
        return self.gained / self.due if self.due else math.nan


@dataclass(frozen=True, eq=False)
class _Stopped:
    """A responding fleet's ledgers, in which the homes that are `stopping` make no cut."""

    responding: Iterable[Ledger]
    idle: Iterable[Ledger]
    stopping: Bools

    def __iter__(self) -> Iterator[Ledger]:
        return (ledger for ledger, _ in self.with_rows())

    def with_rows(self) -> Iterator[tuple[Ledger, Bools]]:
        first = 0
        for cut, uncut in zip(self.responding, self.idle, strict=True):
            rows = self.stopping[first : first + len(cut.meter_ids)]
            first += len(rows)
            changed = {
                name: np.where(rows[:, None], getattr(uncut, name), getattr(cut, name))
                for name in _OF_READINGS
            }
            yield replace(cut, **changed), rows


def _groups(ids: Sequence[str], responders: Bools) -> Iterator[Bools]:
    """The homes that stop in each turn. In a large fleet, the first turn has enough."""
    order = np.argsort(hash_uniform(ids, "incentive"))
    order, tried = order[responders[order]], 0
    groups = min(GROUPS, len(order))
    for turn in range(groups):
        rows = order[turn::groups][:_ENOUGH_HOMES]
        yield np.isin(np.arange(len(ids)), rows)
        if (tried := tried + len(rows)) >= _ENOUGH_HOMES:
            return


def _earned(fleet: _Stopped, terms: Terms) -> Floats:
    """What the stopping homes earn, with the netting fitted to the whole fleet."""
    netting = Payments(fleet, terms).netting
    return np.concatenate(
        [
            netting.credit(ledger.of_meters(rows).by_call()).amount
            for ledger, rows in fleet.with_rows()
            if rows.any()
        ]
    )
