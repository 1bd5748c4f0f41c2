"""A batch of meters: the unit of all work."""

from dataclasses import dataclass

from shedline.domain.arrays import Codes, Floats
from shedline.domain.calendar import Calendar

INTERVAL_MINUTES = (5, 10, 15, 30, 60)
"""The interval lengths on which baselines are computed."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Some meters' readings on one calendar's grid.

    Attributes:
        meter_ids: One id per row.
        calendar: The meaning of the columns.
        kwh: Energy net of export as ``[meters, intervals]``, NaN where a reading is missing.
        quality: The `Fault` that the files state for each reading, or None if they state none.
    """

    meter_ids: tuple[str, ...]
    calendar: Calendar
    kwh: Floats
    quality: Codes | None = None
