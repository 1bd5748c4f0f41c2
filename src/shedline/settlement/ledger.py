"""A batch's account, event by event, before any netting across events or homes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.baselines.pipeline.all_events import KWH_DECIMALS, Baselines
from shedline.domain.arrays import Bools, Floats
from shedline.settlement.terms import Terms


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger:
    """Arrays of ``[meters, events]``. Energy and money are zero where nothing was settled.

    Attributes:
        meter_ids: One id per row.
        called: Whether the meter was in the event.
        settled: Whether it also has a baseline and every reading.
        metered: Whether it has any reading in the event, called or not.
        baseline_kwh: The baseline's total, like `actual_kwh`.
        reduction_kwh: Baseline minus actual or, in a turn-up event, actual minus baseline.
        credited_kwh: The reduction after any floor and minimum within the event.
        rate: Money per kWh.
        amount: What the credited energy is worth, after any rounding and cap within the event.
        sd_kwh: The standard deviation of the baseline's error; NaN if it is not known.
        usual_error_kwh: The mean reduction that the baseline showed on recent ordinary days.
        stand_in_error_kwh: The reduction that it showed on the latest of them.
        event_ids: One id per column.
    """

    meter_ids: tuple[str, ...]
    called: Bools
    settled: Bools
    metered: Bools
    baseline_kwh: Floats
    actual_kwh: Floats
    reduction_kwh: Floats
    credited_kwh: Floats
    rate: Floats
    amount: Floats
    sd_kwh: Floats
    usual_error_kwh: Floats
    stand_in_error_kwh: Floats
    event_ids: tuple[str, ...] = ()

    @classmethod
    def of(cls, baselines: Baselines, terms: Terms) -> Self:
        """Open the account of a batch."""
        schedule, settled = baselines.schedule, baselines.settled
        signs = terms.signs(schedule)
        counts = settled[:, schedule.event_of]
        baseline = np.where(counts, baselines.baseline_kwh, 0)
        actual = np.where(counts, baselines.actual_kwh, 0)
        by_interval = (baseline - actual) * signs[schedule.event_of]
        reduction = schedule.totals(by_interval).round(KWH_DECIMALS) + 0.0
        credited = reduction
        if terms.floor and terms.rule.floors_each == "interval":
            by_interval = by_interval.clip(min=0)
            credited = schedule.totals(by_interval).round(KWH_DECIMALS)
        elif terms.floor and terms.rule.floors_each == "event":
            credited = reduction.clip(min=0)
        too_small = (credited > 0) & (credited < (terms.minimum_kwh or 0))
        rate = terms.rates(schedule, baselines.meter_ids)
        if terms.round_at == "interval":
            amount = schedule.totals(terms.money.rounded(by_interval * rate[:, schedule.event_of]))
        else:
            amount = credited * rate
        sd = baselines.interval.total_sd_kwh if baselines.interval else np.nan
        usual = stand_in = np.zeros(settled.shape)
        if evidence := baselines.evidence:
            usual = evidence.usual_error_kwh
            error = evidence.stand_in_baseline_kwh[0] - evidence.stand_in_actual_kwh[0]
            stand_in = np.nan_to_num(schedule.totals(error))
        return cls(
            meter_ids=baselines.meter_ids,
            event_ids=tuple(event.id for event in schedule.events),
            called=baselines.called,
            settled=settled,
            metered=schedule.totals(np.isfinite(baselines.actual_kwh) * 1.0) > 0,
            baseline_kwh=schedule.totals(baseline).round(KWH_DECIMALS),
            actual_kwh=schedule.totals(actual).round(KWH_DECIMALS),
            reduction_kwh=reduction,
            credited_kwh=np.where(too_small, 0, credited),
            rate=rate,
            amount=event_amount(np.where(too_small, 0, amount), terms),
            sd_kwh=np.where(settled, sd, 0),
            usual_error_kwh=np.where(settled, usual * signs, 0),
            stand_in_error_kwh=np.where(settled, stand_in * signs, 0),
        )

    @property
    def known_sd_kwh(self) -> Floats:
        """`sd_kwh`, taking an unknown error to be as large as the baseline itself."""
        return np.where(np.isnan(self.sd_kwh), np.abs(self.baseline_kwh), self.sd_kwh)


def event_amount(amount: Floats, terms: Terms) -> Floats:
    """Amounts after the rounding and the cap that apply to each event."""
    if terms.round_at == "event":
        amount = terms.money.rounded(amount)
    capped: Floats = amount.clip(max=np.inf if terms.event_cap is None else terms.event_cap)
    return capped.round(12) + 0.0
