"""Each event's response: the reference less what the homes used, and its totals over events."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.baselines.day_weather import Hours
from shedline.baselines.pipeline.all_events import Baselines
from shedline.baselines.pipeline.panel import Conditions, Panel
from shedline.domain.arrays import Bools, Floats
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger
from shedline.settlement.portfolio_interval import Bounded
from shedline.settlement.response.day_features import DayFeatures, StationWeather
from shedline.settlement.response.group_use import GroupUse, group_sums


def response_sums(panel: Panel, baselines: Baselines, ledger: Ledger) -> Sums:
    """A batch's share of a `Measurement`. A meter-event that failed a check is no part of it.

    Nor is a home that has no day without an event.
    """
    assert baselines.holds is not None
    measured = ledger.settled & (baselines.holds.reason == 0)
    measured &= panel.history.usable().any(axis=1, keepdims=True)
    groups = group_sums(panel.history, baselines.schedule, inside=measured, outside=~ledger.called)
    size = np.abs(ledger.baseline_kwh) + np.abs(ledger.actual_kwh)
    return groups + Sums.over_meters(
        measured=measured,
        baseline_kwh=measured * ledger.baseline_kwh,
        actual_kwh=measured * ledger.actual_kwh,
        size_kwh=measured * size,
        size_amount=measured * size * ledger.rate,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """The homes that were settled and passed every check, as arrays of ``[events]``.

    Attributes:
        measured: Whether the event has any such home.
        signs: 1 where less use was wanted, and -1 where more was.
        actual_kwh: What they used.
        baseline_kwh: What the paying rule says that they would have used.
        reference_kwh: The best estimate of that, between `lower_kwh` and `upper_kwh`.
        correlation: ``[events, events]``: that of the references' errors.
        rate: Money per kWh, as a mean over the homes by size.
        extremity: As in `Reference`, like `distance_c` and `controlled`.
    """

    measured: Bools
    signs: Floats
    actual_kwh: Floats
    baseline_kwh: Floats
    reference_kwh: Floats
    lower_kwh: Floats
    upper_kwh: Floats
    correlation: Floats
    rate: Floats
    extremity: Floats
    distance_c: Floats
    controlled: Bools

    @classmethod
    def of(cls, sums: Sums, conditions: Conditions, signs: Floats, level: float) -> Self:
        """From a fleet's `response_sums`."""
        from shedline.settlement.response.reference import Reference, reference

        schedule, calendar = conditions.schedule, conditions.schedule.calendar
        weather = StationWeather.of(conditions.weather, calendar) if conditions.weather else None
        plain, (days, day_of) = DayFeatures.of(calendar), np.unique(schedule.days, False, True)
        groups = zip(GroupUse.each(sums, "inside"), GroupUse.each(sums, "outside"), strict=True)
        baseline, size, found = sums["baseline_kwh"], sums["size_kwh"], []
        for event, (use, outside) in enumerate(groups):
            fitted, day = None, int(schedule.days[event])
            if use is not None:
                hours = Hours.of(calendar, schedule.spans[event])
                known = weather.added_to(plain, hours, use.station_shares) if weather else plain
                fitted = reference(use, known, day, outside=outside, other_days=days, level=level)
            # With too few days to go on, the rule's baseline stands, and may be wholly wrong.
            kwh, doubt = baseline[event], size[event]
            unfitted = Reference(
                kwh, kwh - doubt, kwh + doubt, np.ones(len(days)), 0, 0, np.nan, controlled=False
            )
            found.append(fitted or unfitted)
        kwh, lower, upper, correlation, _, extremity, distance, controlled = map(
            np.array, zip(*found, strict=True)
        )
        return cls(
            measured=sums["measured"] > 0,
            signs=signs,
            actual_kwh=sums["actual_kwh"],
            baseline_kwh=baseline,
            reference_kwh=kwh.round(6),
            lower_kwh=lower.round(6),
            upper_kwh=upper.round(6),
            correlation=correlation[:, day_of].clip(0, 1),
            rate=sums["size_amount"] / np.where(size > 0, size, np.inf),
            extremity=extremity,
            distance_c=distance,
            controlled=controlled,
        )

    @property
    def counted(self) -> Bools:
        """The events that totals cover: where some have weather, not those that lack it."""
        with_weather = self.measured & np.isfinite(self.distance_c)
        return with_weather if with_weather.any() else self.measured

    @property
    def baseline_error_kwh(self) -> Floats:
        """How much too high the paying rule's baseline is."""
        return self.baseline_kwh - self.reference_kwh

    @property
    def by_event(self) -> tuple[Floats, Floats, Floats]:
        """Each event's response in the direction wanted, and the ends of its interval."""
        value, one, other = (
            np.where(self.measured, self.signs * (kwh - self.actual_kwh), np.nan)
            for kwh in (self.reference_kwh, self.lower_kwh, self.upper_kwh)
        )
        return value, np.minimum(one, other), np.maximum(one, other)

    def total(self, events: Bools) -> Bounded:
        """The response over these events, which are all in one direction."""
        events = events & self.measured
        value, lower, upper = (kwh[events] for kwh in self.by_event)
        correlation = self.correlation[np.ix_(events, events)]
        below, above = (float(np.sqrt(m @ correlation @ m)) for m in (value - lower, upper - value))
        total = float(value.sum())
        return Bounded(total, total - below, total + above)
