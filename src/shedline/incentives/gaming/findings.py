"""Everything that one run of `gaming` finds."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import polars as pl

from shedline.baselines.method_names import choose_scheme
from shedline.domain.errors import InputError
from shedline.domain.notes import Note, counted
from shedline.incentives.gaming import design, sensitivity
from shedline.incentives.gaming.peak_days import PeakDays
from shedline.incentives.gaming.response import STUDY_STATES, PlayedSeason
from shedline.incentives.gaming.scenario import Scenario
from shedline.incentives.gaming.scenario_file import (
    BaselineDaysPlan,
    DesignPlan,
    ForecastPlan,
    WindowPlan,
)
from shedline.incentives.gaming.season import QUANTITIES, Season, tidy
from shedline.incentives.gaming.states import TooManyStatesError
from shedline.incentives.gaming.window import WindowGame
from shedline.options.gaming import Study
from shedline.options.methods import TuningOptions


@dataclass(eq=False)
class GamingResults:
    """A scenario's best response, to which studies add their tables.

    Attributes:
        scenario: The scenario.
        peaks: The record of peak days, if one was given.
        response: The season with and without gaming.
        tables: The result's tables, by name.
    """

    scenario: Scenario
    peaks: PeakDays | None
    response: PlayedSeason
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, peaks: PeakDays | None, *, all_states: bool) -> "GamingResults":
        """Solve the scenario itself."""
        season = scenario.season(peaks.probability if peaks else None)
        try:
            response = PlayedSeason.of(season, believed=scenario.believed, all_states=all_states)
        except TooManyStatesError as error:
            cure = "Leave out --all-states" if all_states else error.cure
            raise InputError(error.problem, scenario.name, cure) from None
        summary = pl.DataFrame([response.gamed.totals], dict.fromkeys(QUANTITIES, pl.Float64))
        return cls(scenario, peaks, response, {"summary": summary, "policy": response.gamed.policy})

    @property
    def season(self) -> Season:
        return self.response.gamed.season

    @property
    def notes(self) -> Iterator[Note]:
        """What the scenario and the studies assumed or left out."""
        yield from self.scenario.notes
        yield from self.peaks.notes if self.peaks else ()
        statuses = [table["status"] for table in self.tables.values() if "status" in table]
        if unsolved := sum(int((s == sensitivity.TOO_MANY_STATES).sum()) for s in statuses):
            text = (
                f"The studies leave {counted(unsolved, 'row')} empty that would take more than "
                f"{STUDY_STATES:,} states each."
            )
            yield Note("too_many_states", text, unsolved, warning=True)

    def studies(self, asked: Collection[Study]) -> list[Study]:
        """Those asked for, and those that the scenario's sections or the inputs turn on."""
        file = self.scenario.file
        if self.peaks is None and ("forecast" in asked or file.forecast):
            cure = "Give a table of each day's date, high_c and peak_mw"
            raise InputError("the forecast study needs --peaks", self.scenario.name, cure)
        turned_on: dict[Study, object] = {
            "scenarios": None,
            "forecast": self.peaks,
            "baseline-days": file.baseline_days,
            "window": file.window or self.scenario.scheme.adjustment,
            "design": file.design,
        }
        wanted = {*asked, *(set(turned_on) - {"forecast"} if "all" in asked else ())}
        return [study for study, reason in turned_on.items() if reason or study in wanted]

    def add(self, study: Study, *, seed: int, all_states: bool) -> None:
        """Run a study."""
        file, season, tables = self.scenario.file, self.season, self.tables
        if study == "scenarios":
            eight = sensitivity.eight_scenarios(all_states=all_states)
            tables["scenarios"], tables["scenario_policies"] = eight
        elif study == "forecast" and self.peaks:
            plan = file.forecast or ForecastPlan()
            tables["event_probabilities"] = self.peaks.season
            tables["forecast_errors"] = sensitivity.forecast_errors(season, self.peaks, plan, seed)
        elif study == "baseline-days":
            season = season.with_probability(self.peaks.probability) if self.peaks else season
            counts = (file.baseline_days or BaselineDaysPlan()).days
            tables["baseline_days"] = sensitivity.baseline_days(season, counts)
        elif study == "window":
            window = file.window or WindowPlan()
            tables["window"] = self.window_game.table(window.caps, window.notice_hours)
        else:
            self._add_designs(file.design or DesignPlan())

    @property
    def window_game(self) -> WindowGame:
        """The baseline's own adjustment or else the usual one, with what ``[window]`` changes."""
        plan, own = self.scenario.file.window or WindowPlan(), self.scenario.scheme.adjustment
        options = TuningOptions(
            adjust_hours=plan.adjust_hours, adjust_gap_hours=plan.adjust_gap_hours
        )
        kind = plan.adjust or (own.kind if own else "additive")
        method = re.sub(r"\+\w+$", "", self.scenario.file.baseline.strip())
        adjustment = choose_scheme(f"{method}+{kind}", options).adjustment
        assert adjustment is not None
        given = plan.window_load
        load = self.scenario.by_day(given, "window.window_load") if given else None
        return WindowGame(self.season, adjustment, plan.event_hours, load)

    @property
    def least_true_kwh(self) -> float:
        """What a design must buy: as given, or as much as the scenario's own."""
        least = (self.scenario.file.design or DesignPlan()).least_true_kwh
        return (self.response.gamed.totals["true_dr_kwh"] or 0) if least is None else least

    def _add_designs(self, plan: DesignPlan) -> None:
        season = self.season
        others = (self.scenario.rule(name, "design.baselines") for name in plan.baselines)
        rules = list({rule.name: rule for rule in (season.rule, *others)}.values())
        rates = sorted({tidy(season.mean_rate), *(plan.rates or design.usual_rates(season))})
        self.tables["designs"] = design.search(season, rules, rates, self.least_true_kwh)
        self.tables["break_even"] = design.thresholds(season, rules)
