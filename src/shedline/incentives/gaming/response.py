"""The customer's best response to a programme, by the quickest exact route."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.domain.arrays import Floats
from shedline.incentives.gaming import closed_form
from shedline.incentives.gaming.choices import Actions
from shedline.incentives.gaming.induction import TabledPolicy
from shedline.incentives.gaming.season import Expectations, Policy, Season, tidy
from shedline.incentives.gaming.states import MOST_STATES, TooManyStatesError

STUDY_STATES = 1_000_000
"""The limit in studies, which solve many seasons."""


def best_policy(
    season: Season, *, most_states: int = MOST_STATES, all_states: bool = False
) -> Policy:
    """π* of eq. 11. `all_states` keeps the states that only dominated actions lead to."""
    worth = closed_form.future_worth(season.probability, season.rate, season.rule.most_weights)
    return _policy(season, worth, most_states, all_states)


def honest_policy(season: Season, *, most_states: int = MOST_STATES) -> Policy:
    """Respond to events as well as possible, and on other days do what costs least."""
    return _policy(season, np.zeros(len(season)), most_states, all_states=False)


@dataclass(frozen=True, eq=False)
class PlayedSeason:
    """A season as played by a customer who games, and by one who does not."""

    gamed: Expectations
    honest: Expectations
    states: int | None

    @classmethod
    def of(
        cls,
        season: Season,
        *,
        believed: Floats | None = None,
        most_states: int = MOST_STATES,
        all_states: bool = False,
    ) -> Self:
        """Solve and play. The gamer plans on the `believed` chances of events, if they differ."""
        planned = season if believed is None else season.with_probability(believed)
        policy = best_policy(planned, most_states=most_states, all_states=all_states)
        gamed = policy.play(season.probability[season.lead_in_days :])
        return cls(gamed, honest_policy(season, most_states=most_states).play(), policy.states)

    @property
    def gain(self) -> float:
        """What gaming adds to the customer's net benefit."""
        return tidy(self.gamed.net_benefit - self.honest.net_benefit)

    @property
    def extra_kwh(self) -> float:
        """The load that gaming adds on non-event days."""
        return tidy(self.gamed.outside_events(self.gamed.quiet_kwh - self.honest.quiet_kwh))

    @property
    def inflation_kwh(self) -> float:
        """How much gaming raises the baseline of the average event."""
        events = float(self.gamed.season.probability.sum())
        raised = self.gamed.in_events(self.gamed.baseline_kwh - self.honest.baseline_kwh)
        return tidy(raised / events) if events else 0.0


def _policy(season: Season, most_worth: Floats, most_states: int, all_states: bool) -> Policy:
    """The best policy when a kWh on a non-event day earns no more than `most_worth`."""
    actions = season.choices
    tabled = isinstance(actions, Actions) and not season.rule.endless
    # Among the states that nobody would reach, a floor can bind even on a flat load.
    every_state_matters = all_states and tabled and not season.negative_payments
    if closed_form.applies(season) and not every_state_matters:
        return closed_form.ClosedForm.solve(season, most_worth)
    if not isinstance(actions, Actions):
        problem = "action_range has no limit of states unless the rule and the rebate are linear"
        cure = "List the actions, or use a rule that keeps all its days with negative_payments"
        raise TooManyStatesError(problem, cure=cure)
    if season.rule.endless:
        raise TooManyStatesError(
            f"{season.rule.name} never forgets a day, so it has no limit of states once the "
            "rebate can meet its floor",
            cure="Allow negative_payments, keep default_load flat, or use weighted",
        )
    useful = actions.undominated(most_worth) | all_states
    return TabledPolicy.solve(season, actions, useful, most_states)
