"""Rewards and penalties.

The paper's f and q are discretionary energy. A meter reads firm load too, so both are taken as
what lies above a bid's firm load. With none, these are the paper's equations as printed.
"""

import numpy as np

from shedline.domain.arrays import Floats


def shortfall_kwh(baseline_kwh: Floats, used_kwh: Floats, firm_kwh: Floats | float = 0) -> Floats:
    """``(f − q)⁺``. Use below the firm load counts as the firm load."""
    return np.asarray(baseline_kwh - np.maximum(used_kwh, firm_kwh)).clip(min=0)


def reward(reward_price: Floats | float, shortfall: Floats) -> Floats:
    """Eq. 4, for an agent that is called: ``R = πʳ (f − q)⁺``."""
    return reward_price * shortfall


def penalty(penalty_price: Floats | float, shortfall: Floats, deadband_kwh: float = 0) -> Floats:
    """Eq. 5, for one that is not: ``P = πᵖ (f − q)⁺``, on what lies beyond any deadband.

    The deadband is an amount of energy, so that it adds a bounded gain from overstating. As a
    share of the baseline it would grow with the lie, and so would the gain.
    """
    return penalty_price * np.maximum(shortfall - deadband_kwh, 0)


def baseline_in_weather(
    baseline_kwh: Floats, sensitivity: Floats, slope: Floats, surprise_c: Floats
) -> Floats:
    """Remark 4, with a signed term added: ``b = b̄ + a |θ − θ₀| + s (θ − θ₀)``.

    Heating or cooling moves use one way on a colder day and the other on a warmer one, which the
    paper's term cannot say alone. A bid with neither term needs no temperature.
    """
    change = sensitivity * np.abs(surprise_c) + slope * surprise_c
    return baseline_kwh + np.where((sensitivity == 0) & (slope == 0), 0, change)
