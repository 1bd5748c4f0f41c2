"""From a scenario's keys to the season that they describe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shedline.baselines.method_names import choose_scheme
from shedline.baselines.scheme import Scheme
from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError
from shedline.domain.notes import Note
from shedline.incentives.gaming.choices import ActionRange, Actions, Choices
from shedline.incentives.gaming.rules import Rule, left_out
from shedline.incentives.gaming.scenario_file import SHIPPED, ByDay, ScenarioFile, read_scenario
from shedline.incentives.gaming.season import Season

_ENDLESS_LEAD_IN_DAYS = 10


@dataclass(frozen=True, eq=False)
class Scenario:
    """A scenario file, and what errors call it."""

    file: ScenarioFile
    name: str

    @classmethod
    def shipped(cls, name: str) -> "Scenario":
        """One of the paper's eight."""
        return cls(read_scenario(SHIPPED[name], name), name)

    @cached_property
    def scheme(self) -> Scheme:
        """The baseline method, as `settle` would take it."""
        return self._scheme(self.file.baseline, "baseline")

    @cached_property
    def lead_in_days(self) -> int:
        """As given, or else enough to fill the baseline."""
        if self.file.lead_in_days is not None:
            return self.file.lead_in_days
        rule = Rule.of(self.scheme, 0, f"{self.name}, baseline")
        return _ENDLESS_LEAD_IN_DAYS if rule.endless else rule.days

    @property
    def believed(self) -> Floats | None:
        """The chances by season day that the customer plans on, if they are not the true ones."""
        return self._chances(self.file.believed_probability, "believed_probability")

    @property
    def notes(self) -> list[Note]:
        """What the season leaves out of the baseline method."""
        notes = []
        if parts := left_out(self.scheme):
            text = f"All days are alike here, so {self.scheme.name} is used without: "
            notes.append(Note("rule_simplified", f"{text}{', '.join(parts)}.", warning=True))
        if self.scheme.adjustment:
            text = (
                "The season's figures leave out the same-day adjustment; the window study has it."
            )
            notes.append(Note("adjustment_apart", text, warning=True))
        return notes

    def season(self, from_weather: Floats | None = None) -> Season:
        """The season. Without an ``event_probability``, the chances are those from the weather."""
        own = self._chances(self.file.event_probability, "event_probability")
        if (probability := from_weather if own is None else own) is None:
            cure = "Add it, or give --peaks to take it from the temperature"
            raise InputError("the key event_probability is missing", self.name, cure)
        return Season(
            rule=self.rule(self.file.baseline, "baseline"),
            negative_payments=self.file.negative_payments,
            lead_in_days=self.lead_in_days,
            rate=self.by_day(self.file.rate, "rate"),
            default_load=self.by_day(self.file.default_load, "default_load"),
            probability=np.pad(probability, (self.lead_in_days, 0)),
            choices=self._choices(),
        )

    def rule(self, method: str, key: str) -> Rule:
        """The rule of a method that the file names under `key`."""
        days = self.lead_in_days + self.file.days
        return Rule.of(self._scheme(method, key), days, f"{self.name}, {key}")

    def by_day(self, given: ByDay, key: str) -> Floats:
        """A value for each day from the lead-in on. Unless listed, the lead-in is like day 1."""
        values, days, lead_in = np.array(given.values), self.file.days, self.lead_in_days
        if given.repeat:
            return values[np.arange(-lead_in, days) % len(values)]
        if len(values) not in (days, lead_in + days):
            problem = f"the list has {len(values):,} values, and the season has {days:,} days"
            whole = f", or {lead_in + days:,} to cover the lead-in too" if lead_in else ""
            raise InputError(problem, f"{self.name}, {key}", f"Give {days:,} values{whole}")
        return np.pad(values, (lead_in + days - len(values), 0), mode="edge")

    def _chances(self, given: ByDay | None, key: str) -> Floats | None:
        if given is None:
            return None
        lead_in, in_season = np.split(self.by_day(given, key), [self.lead_in_days])
        if not given.repeat and len(given.values) > self.file.days and lead_in.any():
            cure = f"Make the first {self.lead_in_days} values 0, or leave them out"
            raise InputError("the lead-in has no events", f"{self.name}, {key}", cure)
        return in_season

    def _scheme(self, method: str, key: str) -> Scheme:
        try:
            return choose_scheme(method)
        except InputError as error:
            raise InputError(error.problem, f"{self.name}, {key}", error.cure) from None

    def _choices(self) -> Choices:
        if (actions := self.file.actions) is None:
            fields = dict(self.file.action_range or {})
            return ActionRange(
                **{k: self.by_day(v, f"action_range.{k}") for k, v in fields.items()}
            )
        costs = [self.by_day(a.cost, f"the cost of kwh = {a.kwh:g}") for a in actions]
        return Actions.of([action.kwh for action in actions], np.column_stack(costs))
