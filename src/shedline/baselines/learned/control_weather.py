"""The weather's part in `control`: a home's own slope, and how unlike its usual days the day is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shedline.baselines.day_weather import degrees, distance_c, remembered_lags
from shedline.baselines.error_slopes import THERMOSTAT_C, beyond_c, shrunk_slopes, widening
from shedline.baselines.history import History
from shedline.baselines.method import Target
from shedline.domain.arrays import Bools, Floats, Ints

_PRIOR_SQUARE_DEGREES = 20.0
"""One slot of twenty days says little, and the group already carries most of the weather."""


@dataclass(frozen=True, eq=False)
class DayWeather:
    """The weather up to a target's day, which comes last.

    Attributes:
        distance_c: ``[meters, days]``: from the target's weather, in the event's slots.
        degrees: ``[stations, days, slots, 2]``: cooling and heating degrees in the target's slots.
        station: Each meter's row of `degrees`.
    """

    distance_c: Floats
    degrees: Floats
    station: Ints

    @classmethod
    def of(cls, history: History, target: Target) -> Self:
        """From a history that has temperatures."""
        lagged = np.moveaxis(remembered_lags(history)[:, :, : target.day + 1], 0, 3)
        felt = lagged[:, :, target.event_slots].mean(axis=2)
        by_slot = degrees(lagged[:, :, target.slots].mean(axis=3), THERMOSTAT_C)
        distance = distance_c(felt, felt[:, -1:])[history.station]
        return cls(distance, np.stack(by_slot, axis=3), history.station)

    def explained(self, difference: Floats, days: Ints, compared: Bools) -> tuple[Floats, Floats]:
        """β (x − mean x): on each of `days`, shaped like `difference`, and on the day itself."""
        meters, count, slots = difference.shape
        x = self.degrees[self.station[:, None], days]
        known = compared[:, :, None, None] & np.isfinite(x)
        mean = np.where(known, x, 0).sum(axis=1) / known.sum(axis=1).clip(min=1)
        by_slot = np.where(known, x, np.nan).swapaxes(1, 2).reshape(-1, count, 2)
        slope = shrunk_slopes(
            by_slot, difference.swapaxes(1, 2).reshape(-1, count), _PRIOR_SQUARE_DEGREES
        )
        slope = slope.reshape(meters, slots, 2)
        on_days = (np.where(known, x - mean[:, None], 0) * slope[:, None]).sum(axis=3)
        today = np.nan_to_num(self.degrees[self.station, -1] - mean)
        return on_days, (today * slope).sum(axis=2)

    def widening(self, days: Ints, compared: Bools) -> Floats:
        """``[meters]``: the factor on the spread of errors, for lying beyond these days."""
        distance = np.take_along_axis(self.distance_c, days, axis=1)
        return widening(beyond_c(np.where(compared, distance, np.nan)))
