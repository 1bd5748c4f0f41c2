"""Backward induction over baseline states (Ellman and Xiao, section V-A).

Values are kept for two days only. What stays is one byte a day for each non-event decision; an
event's action is myopic (eq. 17), so it follows from the baseline and is worked out when needed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from shedline.domain.arrays import Bools, Codes, Floats
from shedline.incentives.gaming.choices import TIE, Actions
from shedline.incentives.gaming.season import Expectations, Season
from shedline.incentives.gaming.states import States


@dataclass(frozen=True, eq=False)
class TabledPolicy:
    """The best action in every state.

    Attributes:
        season: What it was made for.
        actions: The season's actions.
        useful: ``[days, actions]``: those that were open on a non-event day.
        space: The states.
        choice: ``[days, heads]``: which of the day's useful actions is taken.
    """

    season: Season
    actions: Actions
    useful: Bools
    space: States
    choice: Codes

    @classmethod
    def solve(cls, season: Season, actions: Actions, useful: Bools, most_states: int) -> Self:
        """Sweep from the last day to the first."""
        load = season.default_load
        space = States.of(season.rule, load[0], load[:, None] + actions.kwh, useful, most_states)
        from shedline.incentives.gaming.sweep import step_back

        choice = np.empty((len(season), len(space) // len(space.loads)), dtype=np.uint8)
        policy = cls(season, actions, useful, space, choice)
        today, tomorrow = np.empty(len(space)), np.zeros(len(space))
        for day in reversed(range(len(season))):
            _, cost, payment = policy.on_event_day(day)
            digits, costs = space.digits[day, useful[day]], actions.costs[day, useful[day]]
            p, reward = season.probability[day], payment - cost
            step_back(tomorrow, p, reward, space.baseline_of, digits, costs, today, choice[day])
            today, tomorrow = tomorrow, today
        return policy

    @property
    def states(self) -> int:
        return len(self.space)

    def on_event_day(self, day: int) -> tuple[Floats, Floats, Floats]:
        """The action of eq. 13 at each distinct baseline, with its cost and its rebate."""
        reduction = self.space.baselines - self.season.default_load[day]
        (kwh, cost), (idle_kwh, idle_cost) = self._contenders[:, :, day]
        paid, idle_paid = (self.season.rebate(day, reduction - a) for a in (kwh, idle_kwh))
        tie = TIE if abs(kwh) > abs(idle_kwh) else -TIE
        responds = paid - cost > idle_paid - idle_cost + tie
        return (
            np.where(responds, kwh, idle_kwh),
            np.where(responds, cost, idle_cost),
            np.where(responds, paid, idle_paid),
        )

    @cached_property
    def _contenders(self) -> Floats:
        """By day, the best action if the event will pay, and the best if the floor will hold."""
        rate = self.season.rate
        return np.array([self.actions.best(-rate), self.actions.best(0 * rate)])

    def play(self, probability: Floats | None = None) -> Expectations:
        from shedline.incentives.gaming.sweep import step_forward

        season = self.season if probability is None else self.season.with_probability(probability)
        space, days = self.space, []
        share_of_states = np.bincount(space.baseline_of) / len(space)
        today, tomorrow = np.zeros((2, len(space)))
        today[space.start] = 1
        for day, (useful, choice) in enumerate(zip(self.useful, self.choice, strict=True)):
            digits, quiet_kwh = space.digits[day, useful], self.actions.kwh[useful]
            by_baseline, by_action = np.zeros(len(space.baselines)), np.zeros(len(digits))
            p = season.probability[day]
            step_forward(
                today, p, space.baseline_of, digits, choice, tomorrow, by_baseline, by_action
            )
            today, tomorrow = tomorrow, today
            event_kwh, event_cost, payment = self.on_event_day(day)
            times_chosen = [np.count_nonzero(choice == action) for action in range(len(digits))]
            days.append(
                {
                    "baseline_kwh": by_baseline @ space.baselines,
                    "payment": by_baseline @ payment,
                    "event_kwh": by_baseline @ event_kwh,
                    "event_cost": by_baseline @ event_cost,
                    "quiet_kwh": by_action @ quiet_kwh,
                    "quiet_cost": by_action @ self.actions.costs[day, useful],
                    "event_kwh_all_states": share_of_states @ event_kwh,
                    "quiet_kwh_all_states": quiet_kwh @ times_chosen / len(choice),
                }
            )
        return Expectations(
            season=season, **{n: np.array([day[n] for day in days]) for n in days[0]}
        )
