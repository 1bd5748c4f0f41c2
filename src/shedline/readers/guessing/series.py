"""A series of values as evidence: how it moves through the day, and how it stands to others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.domain.arrays import Bools, Floats, Ints
from shedline.readers.vocabulary.words import Words

_LEAST_RISES = 24
_KILO = {"Wh": 1e-3, "W": 1e-3, "MWh": 1e3, "MW": 1e3}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Places for values, in order of meter and time.

    Attributes:
        seconds: Each one's time on the local clock.
        runs: A number that changes where the meter or the label does.
    """

    seconds: Ints
    runs: Ints

    @cached_property
    def hours(self) -> Floats:
        return self.seconds % 86_400 / 3600

    @cached_property
    def night(self) -> Bools:
        return (self.hours >= 23) | (self.hours < 4)

    @cached_property
    def step(self) -> int:
        """The usual seconds between stamps; 0 if there is only one."""
        steps, counts = np.unique(np.diff(np.unique(self.seconds)), return_counts=True)
        return int(steps[counts.argmax()]) if len(steps) else 0


@dataclass(frozen=True, eq=False)
class Series:
    """The values of a column, of the rows with one label, or of a block; NaN where it has none."""

    name: str
    words: Words
    values: Floats
    timeline: Timeline

    @cached_property
    def present(self) -> Bools:
        return ~np.isnan(self.values)

    @cached_property
    def known(self) -> Floats:
        return self.values[self.present]

    @property
    def is_idle(self) -> bool:
        """Whether it is all blank or zero."""
        return not self.known.any()

    @cached_property
    def varies(self) -> bool:
        """Whether it has so many different values that a pattern in them is no accident."""
        return len(np.unique(self.known)) >= 5

    @cached_property
    def steps(self) -> Floats:
        """Each value less the one before it in its run."""
        steps = np.full(len(self.values), np.nan)
        runs = self.timeline.runs[self.present]
        steps[np.flatnonzero(self.present)[1:]] = np.where(
            runs[1:] == runs[:-1], np.diff(self.known), np.nan
        )
        return steps

    @cached_property
    def rises(self) -> bool:
        """Whether it keeps rising as a register does, but for a rare reset."""
        rises, falls = (self.steps > 0).sum(), (self.steps < 0).sum()
        return bool(rises > 50 * falls and (rises >= _LEAST_RISES or self.stands_high))

    @cached_property
    def stands_high(self) -> bool:
        """Whether it is far above its own steps, as a register is after weeks of use."""
        steps = np.abs(self.steps[~np.isnan(self.steps)])
        if len(steps) < 2:
            return False
        return bool(np.median(self.known) > max(50, 30 * np.quantile(steps, 0.95)))

    @property
    def towers(self) -> bool:
        """Whether it stands so high above its steps that no load could be so steady."""
        steps = np.abs(self.steps[~np.isnan(self.steps)])
        return self.varies and self.stands_high and bool(self.known.min() > 200 * steps.max())

    @property
    def often_falls(self) -> bool:
        falls = (self.steps < 0).sum()
        return bool(falls >= 5 and falls > 0.3 * (self.steps > 0).sum())

    @cached_property
    def is_register(self) -> bool:
        """Whether its name or its values say that it is a running total."""
        if self.words.has("register"):
            return not self.often_falls
        return self.rises or (self.stands_high and not (self.steps < 0).any() and self._is_energy)

    @property
    def is_power(self) -> bool:
        if unit := self.words.unit:
            return not unit.endswith("h")
        return self.words.has("power")

    @property
    def _is_energy(self) -> bool:
        return self.words.has("import", "export", "reading") and not self.is_power

    @cached_property
    def amounts(self) -> Floats:
        """What passed in each interval, in kWh if the unit is known."""
        hours = self.timeline.step / 3600 if self.is_power and self.timeline.step else 1
        values = self.steps if self.is_register else self.values
        return values * _KILO.get(self.words.unit or "", 1) * hours

    @cached_property
    def at_night(self) -> Floats:
        """Its amounts in the small hours; none if it is not finer than a day."""
        night = self.amounts[self.timeline.night]
        return night[~np.isnan(night)] if 0 < self.timeline.step <= 7200 else night[:0]

    @cached_property
    def follows_sun(self) -> bool:
        """Whether it is nothing at night, and nearly all in the middle of the day."""
        size, hours = np.nan_to_num(np.abs(self.amounts)), self.timeline.hours
        if self.timeline.night.sum() < 3 or len(np.unique(size)) < 4:
            return False
        if not 0 < self.timeline.step <= 7200:
            return False
        size = np.minimum(size, np.quantile(size[size > 0], 0.8))  # one wild reading is no sun
        night = size[self.timeline.night]
        if not len(self.at_night) and np.ptp(self.timeline.seconds) < 20 * 3600:
            return False
        by_day = size[(hours >= 6) & (hours < 19)].sum()
        return bool((night <= 0.02 * size.max()).mean() >= 0.97 and by_day >= 0.9 * size.sum())

    @property
    def is_sunny(self) -> bool:
        """Whether it follows the sun on many days, as the odd use in an empty home does not."""
        midday = (self.timeline.hours >= 10) & (self.timeline.hours < 15)
        return self.follows_sun and bool((np.nan_to_num(self.amounts[midday]) != 0).mean() > 0.2)

    @cached_property
    def is_daily(self) -> bool:
        """Whether it gives one figure all through each day, as a day's total does."""
        moves = np.nan_to_num(self.steps)[1:] != 0
        same_day = np.diff(self.timeline.seconds // 86_400) == 0
        return bool(same_day.sum() > 1 and (moves & same_day).sum() <= 0.05 * same_day.sum())

    @property
    def restarts_daily(self) -> bool:
        """Whether it rises all through each day, and falls only around midnight."""
        rises, falls = self.steps > 0, self.steps < 0
        at_midnight = self.timeline.hours * 3600 <= self.timeline.step
        is_uneven = len(np.unique(self.steps[rises].round(6))) > 4
        return bool(rises.sum() >= 20 and is_uneven and at_midnight[falls].all() and falls.any())

    @property
    def runs_at_night(self) -> bool:
        """Whether it has something in most of the small hours, as a home's use has."""
        return len(self.at_night) >= 3 and bool((self.at_night != 0).mean() > 0.8)

    @property
    def is_never_positive(self) -> bool:
        return not self.is_idle and bool((self.known <= 0).all())

    @property
    def is_like_a_home(self) -> bool:
        """Whether it is never negative, goes on at night, and is jagged as no temperature is."""
        amounts = self.amounts[~np.isnan(self.amounts)]
        if not self.varies or len(amounts) < 5 or amounts.min() < 0 or self.follows_sun:
            return False
        return bool(np.abs(np.diff(amounts)).mean() > 0.08 * amounts.mean())

    @property
    def is_erratic(self) -> bool:
        """Whether it is like a home, and follows its last value less than weather or prices do."""
        return self.is_like_a_home and bool(np.diff(self.known).var() > 0.2 * self.known.var())


def agree(one: Floats, other: Floats) -> bool:
    """Whether two series are the same but for rounding, wherever both have a value."""
    both = ~np.isnan(one + other)
    slack = 0.011 + 0.005 * np.abs(one[both])
    if not both.any() or (np.abs(one - other)[both] <= slack).mean() < 0.98:
        return False
    return bool(np.abs(one - other)[both].sum() <= 0.05 * np.abs(one[both]).sum())


def total(parts: Sequence[Series]) -> Floats:
    """Their amounts added up; NaN where none has one."""
    amounts = np.array([part.amounts for part in parts])
    return np.where(np.isnan(amounts).all(axis=0), np.nan, np.nansum(amounts, axis=0))


def repeats(one: Series, other: Series) -> bool:
    """Whether `one` says what `other` does: in another unit, as a register, or less often."""
    mine, theirs = one.amounts, other.amounts
    if agree(mine, theirs) or (one.is_register and agree(np.roll(mine, -1), theirs)):
        return True
    if one.present.sum() <= other.present.sum() / 2:
        return bool(np.isclose(np.nansum(mine), np.nansum(theirs), rtol=0.05))
    both = ~np.isnan(mine + theirs)
    scale = theirs[both].sum() / (mine[both].sum() or 1)
    return other.varies and agree(theirs, mine * scale)


def is_within(part: Floats, whole: Floats) -> bool:
    """Whether one series never passes another."""
    return not (np.abs(part) > np.nan_to_num(np.abs(whole)) + 0.0011).any()


def take_turns(series: Sequence[Series]) -> bool:
    """Whether several are active but hardly ever at once, as tariffs are."""
    active = np.array([np.nan_to_num(each.amounts) != 0 for each in series])
    at_once = active.sum(axis=0)
    return bool(active.any(axis=1).sum() > 1 and (at_once > 1).sum() <= 0.1 * (at_once > 0).sum())


def is_gas_energy(energy: Series, volume: Series) -> bool:
    """Whether kWh are a volume's own, at about the 11 kWh that a cubic metre of gas holds."""
    both = (volume.values > 0) & energy.present
    ratios = energy.values[both] / volume.values[both]
    return bool(len(ratios) and ((ratios > 8) & (ratios < 14)).mean() > 0.8)
