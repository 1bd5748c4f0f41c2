"""A flat rebate to homes that do not respond: the peak time rebate study, sections IV and V.

Nobody cut anything, so every apparent reduction is baseline error and every rebate a windfall.
"""

from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.arrays import Floats
from shedline.domain.readings import Batch
from shedline.domain.sums import Sums
from shedline.evaluation.accuracy import Errors
from shedline.settlement.ledger import Ledger
from shedline.settlement.terms import Terms

USUAL_RATE = 0.35
USUAL_RETAIL_PRICE = 0.097
USUAL_WINDOW = "15:00-21:00"
FRACTIONS_OF_HOMES = np.arange(21) / 20


def hourly_accuracy(sums: Sums, step_hours: float) -> dict[str, float]:
    """MAE, Σ |b − l| / hours, and bias, Σ (b − l) / hours, in kWh per home and hour.

    These are the study's eqs. 5 and 6, and Wijaya's 26 and 27, over the events' hours.
    """
    scores = Errors.from_sums(sums).overall()
    per_hour = {name: scores[name] / step_hours for name in ("mae_kwh", "bias_kwh")}
    return {**per_hour, "bias_share": scores["bias_share"]}


class Windfalls(NamedTuple):
    """``[homes]``, over the events for whose whole days the home has readings.

    Attributes:
        events: How many such events it has a baseline for.
        day_kwh: Its use on those days.
        apparent_kwh: Σ max(b − l, 0) over the events' intervals, which is what the study pays for.
        netted_kwh: The same with each event netted as a whole.
        rebate: What `apparent_kwh` earns.
    """

    events: Floats
    day_kwh: Floats
    apparent_kwh: Floats
    netted_kwh: Floats
    rebate: Floats

    @classmethod
    def of(cls, baselines: Baselines, batch: Batch, rate: float) -> Self:
        """Pay a batch. A day with two events counts once."""
        schedule, calendar = baselines.schedule, batch.calendar
        touches = np.zeros((len(schedule), calendar.n_days))
        touches[schedule.event_of, calendar.day[schedule.intervals]] = 1
        day_kwh = np.add.reduceat(batch.kwh, calendar.day_start[:-1], axis=1)
        counted = baselines.settled & (np.isnan(day_kwh) @ touches.T == 0)
        ledger = Ledger.of(baselines, Terms(rate=rate, netting="interval"))
        return cls(
            events=counted.sum(axis=1, dtype=np.float64),
            day_kwh=np.where(counted @ touches > 0, day_kwh, 0).sum(axis=1),
            apparent_kwh=(counted * ledger.credited_kwh).sum(axis=1),
            netted_kwh=(counted * ledger.reduction_kwh.clip(min=0)).sum(axis=1),
            rebate=(counted * ledger.amount).sum(axis=1),
        )


def rebate_shares(sums: Sums, retail_price: float) -> dict[str, float]:
    """Table II, from the sums of `Windfalls`. Both shares are of the whole event day."""
    revenue = retail_price * sums["day_kwh"]
    return {
        "reduction_share": _share(sums["apparent_kwh"], sums["day_kwh"]),
        "rebate_share": _share(sums["rebate"], revenue),
        "netted_reduction_share": _share(sums["netted_kwh"], sums["day_kwh"]),
        "apparent_reduction_kwh": float(sums["apparent_kwh"]),
        "rebate": float(sums["rebate"]),
        "revenue": float(revenue),
    }


def unevenness(windfalls: Windfalls) -> dict[str, float]:
    """How the rebates fall among the homes that had an event.

    A home is worse off if its rebate is less than its part of a price rise that recovers them all.
    """
    counted = windfalls.events > 0
    rebate, use = windfalls.rebate[counted], windfalls.day_kwh[counted].clip(min=0)
    homes, total = len(rebate), rebate.sum()
    ranks = 2 * np.arange(homes) + 1 - homes
    worse_off = (rebate * use.sum()).round(6) < (total * use).round(6)
    return {
        "top_tenth_share": 1 - float(lorenz_curve(windfalls, np.array(0.9))),
        "gini": _share((ranks * np.sort(rebate)).sum(), homes * total),
        "worse_off_share": _share(worse_off.sum(), homes),
    }


def lorenz_curve(windfalls: Windfalls, fractions: Floats = FRACTIONS_OF_HOMES) -> Floats:
    """The share of all rebates that goes to each least-paid fraction of the homes."""
    running = np.cumsum([0, *np.sort(windfalls.rebate[windfalls.events > 0])])
    paid: Floats = np.interp(fractions, np.linspace(0, 1, len(running)), running)
    return paid / (float(running[-1]) or np.nan)


def _share(part: Floats | float, whole: Floats | float) -> float:
    return float(part / whole) if whole > 0 else np.nan
