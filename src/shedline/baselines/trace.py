"""The audit trail of a baseline: which earlier days it used, and why it passed over the rest."""

from dataclasses import dataclass
from enum import IntEnum

from shedline.domain.arrays import Codes, Floats


class DayUse(IntEnum):
    """What became of one earlier day. Tables hold the name in lower case."""

    NOT_EXAMINED = 0
    USED = 1
    OTHER_DAY_TYPE = 2
    HOLIDAY = 3
    EVENT = 4
    OUTAGE = 5
    CLOCK_CHANGE = 6
    MISSING_READING = 7
    TOO_HIGH = 8
    TOO_LOW = 9
    TOO_FEW_OTHERS = 10
    SKIPPED_EVENT = 11
    BEFORE_EVENT = 12
    TOO_RECENT = 13
    LOW_USAGE = 14
    NO_TEMPERATURE = 15
    UNLIKE_WEATHER = 16
    ALWAYS_EXTREME = 17
    TOPPED_UP = 18
    USED_IN_PART = 19
    EVENT_KEPT = 20
    BAD_READING = 21

    @property
    def label(self) -> str:
        return self.name.lower()


MEANINGS = {
    DayUse.OTHER_DAY_TYPE.label: "another kind of day",
    DayUse.HOLIDAY.label: "a holiday",
    DayUse.EVENT.label: "an event day",
    DayUse.OUTAGE.label: "there was an outage",
    DayUse.CLOCK_CHANGE.label: "the clocks changed",
    DayUse.MISSING_READING.label: "a reading is missing",
    DayUse.BAD_READING.label: "a reading could not be trusted, and is treated as missing",
    DayUse.TOO_HIGH.label: "use ranked too high to be kept",
    DayUse.TOO_LOW.label: "use ranked too low to be kept",
    DayUse.TOO_FEW_OTHERS.label: "usable, but there are too few such days",
    DayUse.SKIPPED_EVENT.label: "an event day, though this home did not join",
    DayUse.BEFORE_EVENT.label: "the day before an event",
    DayUse.TOO_RECENT.label: "the rule starts further back",
    DayUse.LOW_USAGE.label: "use in the event's hours was unusually low",
    DayUse.NO_TEMPERATURE.label: "a temperature is missing",
    DayUse.UNLIKE_WEATHER.label: "other days were closer in temperature",
    DayUse.ALWAYS_EXTREME.label: "use ranked too high or too low in each part of the event",
    DayUse.TOPPED_UP.label: "normally left out, but added because there are too few other days",
    DayUse.USED_IN_PART.label: "for the parts of the event in which its use ranked to be kept",
    DayUse.EVENT_KEPT.label: "an event or outage day, which this rule does not leave out",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class DayTrace:
    """The days before `day` as ``[meters, days back]``; column 0 is the day before.

    Attributes:
        day: The day that was estimated.
        use: Each day's `DayUse`.
        weight: Each used day's share in the baseline.
        event_kwh: What the meter used in the event's slots on each used day.
        used_as: For a `USED` day that needs a word more, `TOPPED_UP`, `USED_IN_PART` or
            `EVENT_KEPT`, and 0 for the rest. None if the method has no such days.
    """

    day: int
    use: Codes
    weight: Floats
    event_kwh: Floats
    used_as: Codes | None = None
