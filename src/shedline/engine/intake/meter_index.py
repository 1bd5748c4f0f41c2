"""An index of a fleet's meters, put together from the span that each piece holds of each."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from shedline.domain.arrays import Bools, Ints
from shedline.readers.tabular.clocks import as_datetimes

_MOST_LONE_READINGS = 3


def rows_by_meter(counts: Iterable[pl.LazyFrame]) -> pl.DataFrame:
    """Each ``meter_id`` in order with its total ``readings``, without holding all the counts."""
    none = pl.LazyFrame(schema={"meter_id": pl.String, "readings": pl.Int64})
    own = (table.select("meter_id", pl.col("readings").cast(pl.Int64)) for table in counts)
    return (
        pl.concat([none, *own])
        .group_by("meter_id")
        .sum()
        .sort("meter_id")
        .collect(engine="streaming")
    )


def positions(ids: pl.Series, some: pl.Series) -> Ints:
    """Where each of `some` is among the ordered `ids`."""
    return ids.search_sorted(some).to_numpy().astype(np.int64)


class MeterIndex:
    """Each meter's span and interval so far, and whether its spans fail to fit together."""

    def __init__(self, ids: pl.Series) -> None:
        self.ids = ids
        self.first, self.last, self.step, self.readings, self.lone = np.zeros(
            (5, len(ids)), np.int64
        )
        # The greatest common divisor of the distances between a meter's spans.
        self.phase_spread = np.zeros(len(ids), np.int64)
        self.peak_kwh = np.zeros(len(ids))
        self.irregular = np.zeros(len(ids), bool)

    def add(self, spans: pl.DataFrame) -> None:
        """Take in a piece's spans. Each must lie wholly before or after those already in."""
        if "step" not in spans:
            return
        at = positions(self.ids, spans["meter_id"])
        first, last, step = (spans[name].to_numpy() for name in ("first", "last", "step"))
        seen = self.readings[at] > 0
        overlaps = seen & (first <= self.last[at]) & (last >= self.first[at])
        other_step = (step > 0) & (self.step[at] > 0) & (step != self.step[at])
        self.irregular[at] |= (step < 0) | overlaps | other_step
        self.phase_spread[at] = np.gcd(
            self.phase_spread[at], np.where(seen, first - self.first[at], 0)
        )
        self.first[at] = np.where(seen, np.minimum(self.first[at], first), first)
        self.last[at] = np.where(seen, np.maximum(self.last[at], last), last)
        self.step[at] = np.maximum(self.step[at], step)
        self.readings[at] += spans["readings"].to_numpy()
        self.lone[at] += step == 0
        self.peak_kwh[at] = np.maximum(self.peak_kwh[at], spans["peak_kwh"].to_numpy())

    @property
    def regular(self) -> Bools:
        """The meters whose readings need nothing more done to them."""
        in_step = self.phase_spread % self.step.clip(min=1) == 0
        regular: Bools = (
            (self.step > 0) & in_step & (self.lone <= _MOST_LONE_READINGS) & ~self.irregular
        )
        return regular

    @property
    def usual_minutes(self) -> int:
        """The commonest interval, or 0."""
        return int(np.bincount(self.step[self.step > 0], minlength=1).argmax())

    def table(self) -> pl.DataFrame:
        """The regular meters, as a fleet lists them."""
        table = {
            "meter_id": self.ids,
            "interval_minutes": self.step,
            "first": as_datetimes(pl.Series(self.first * 60)),
            "last": as_datetimes(pl.Series(self.last * 60)),
        }
        return pl.DataFrame(table).filter(self.regular)
