"""The portfolio's response as release 0.1.0 gave it, from the baseline's errors on recent days.

Homes' errors on one day are correlated, since they share its weather and its news. Summing the
errors over homes day by day, before taking their spread, allows for that.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.evidence import Evidence
from shedline.baselines.pipeline.rehearsal import REHEARSAL_DAYS
from shedline.domain.arrays import Bools, Floats, Ints
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger

_LEAST_DAYS = 4


class Bounded(NamedTuple):
    """An estimate and the ends of its interval."""

    value: float
    lower: float
    upper: float


def error_sums(evidence: Evidence, ledger: Ledger) -> Sums:
    """A batch's share of the portfolio's errors, as ``[events, days back]``."""
    errors = np.where(ledger.settled[..., None], evidence.recent_error_kwh, np.nan)
    errors -= evidence.usual_error_kwh[..., None]
    known = ~np.isnan(errors)
    spread = np.sqrt(np.nansum(errors**2, axis=2) / known.sum(axis=2).clip(min=1))
    return Sums.over_meters(
        error_kwh=errors,
        error_coverage=known * spread[..., None],
        recent_sd_kwh=spread,
        sd_kwh=ledger.known_sd_kwh,
        variance=ledger.known_sd_kwh**2,
        usual_error_kwh=ledger.usual_error_kwh,
    )


@dataclass(frozen=True, eq=False)
class PortfolioInterval:
    """Each event's measured reduction less the baseline's usual error, with its uncertainty.

    Attributes:
        reduction_kwh: The estimate for each event.
        sd_kwh: Its standard deviation.
        days: How many recent days that rests on.
        persistence: The correlation between the portfolio's errors on successive days.
        event_days: The day of each event.
        level: The coverage of intervals.
    """

    reduction_kwh: Floats
    sd_kwh: Floats
    days: Ints
    persistence: float
    event_days: Ints
    level: float

    @classmethod
    def of(cls, sums: Sums, event_days: Ints, level: float) -> Self:
        """From a fleet's `error_sums` and its ``reduction_kwh``."""
        recent_sd = np.where(sums["recent_sd_kwh"] > 0, sums["recent_sd_kwh"], np.inf)
        covered = sums["error_coverage"] / recent_sd[:, None]
        usable = covered >= 0.5
        errors = np.where(usable, sums["error_kwh"] / covered.clip(min=0.5), 0)
        days = usable.sum(axis=1)
        spread = np.sqrt(
            (errors**2).sum(axis=1) / (days - 1).clip(min=1) * (1 + 1 / days.clip(min=1))
        )
        # A day on which the homes are less predictable than lately is so for their sum too.
        sd = np.maximum(spread * (sums["sd_kwh"] / recent_sd).clip(1, 3), np.sqrt(sums["variance"]))
        pairs = usable[:, 1:] & usable[:, :-1]
        scaled = errors / np.where(spread > 0, spread, np.inf)[:, None]
        persistence = (scaled[:, 1:] * scaled[:, :-1]).sum() / max(pairs.sum(), 1)
        return cls(
            reduction_kwh=sums["reduction_kwh"] - sums["usual_error_kwh"],
            # With too few days to go on, every home is taken to err the same way.
            sd_kwh=np.where(days >= _LEAST_DAYS, sd, sums["sd_kwh"]),
            days=days.clip(min=_LEAST_DAYS),
            persistence=float(np.clip(persistence, 0, 0.95)),
            event_days=event_days,
            level=level,
        )

    @property
    def margin_kwh(self) -> Floats:
        """Half the width of each event's interval."""
        return self._t(self.days - 1) * self.sd_kwh

    @property
    def by_event(self) -> tuple[Floats, Floats, Floats]:
        """Each event's response, and the ends of its interval."""
        kwh, margin = self.reduction_kwh, self.margin_kwh
        return kwh, kwh - margin, kwh + margin

    def total(self, events: Bools) -> Bounded:
        """The sum over these events, whose errors are alike as far as they are close in time."""
        sd, day = self.sd_kwh[events], self.event_days[events]
        apart = np.abs(day[:, None] - day)
        # Events close together also share the days from which their usual error was measured.
        shared = (1 - apart / REHEARSAL_DAYS).clip(min=0) / self.days[events].clip(min=1)
        correlation = (self.persistence**apart + shared).clip(max=1)
        margin = float(self._t(self.days[events].max() - 1) * np.sqrt(sd @ correlation @ sd))
        value = float(self.reduction_kwh[events].sum())
        return Bounded(value, value - margin, value + margin)

    def _t(self, degrees_of_freedom: Ints) -> Floats:
        from scipy.special import stdtrit

        return np.asarray(stdtrit(degrees_of_freedom, (1 + self.level) / 2), dtype=np.float64)
