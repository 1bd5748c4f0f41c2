"""How far a customer inflates a historical baseline, by Ellman and Xiao's closed form."""

import numpy as np

from shedline.incentives.gaming.choices import Actions
from shedline.incentives.gaming.response import PlayedSeason
from shedline.incentives.gaming.rules import Rule
from shedline.incentives.gaming.season import Season

_BASELINE_DAYS = 10
HISTORICAL_RULE = Rule.x_of_y("high", _BASELINE_DAYS, _BASELINE_DAYS)


def inflation_share(rate: float, inflation_cost: float, events: int, days: int) -> float:
    """The baseline's rise in the average event, for each kWh that a home can add on other days.

    Events are as likely on any of the season's days, and the home may already act before it.
    """
    all_days = _BASELINE_DAYS + days
    season = Season(
        rule=HISTORICAL_RULE,
        negative_payments=True,
        lead_in_days=_BASELINE_DAYS,
        rate=np.full(all_days, rate),
        default_load=np.ones(all_days),
        probability=np.pad(np.full(days, events / days), (_BASELINE_DAYS, 0)),
        choices=Actions.of([0, 1], np.tile([0.0, inflation_cost], (all_days, 1))),
    )
    return PlayedSeason.of(season).inflation_kwh
