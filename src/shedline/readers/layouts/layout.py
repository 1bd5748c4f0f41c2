"""What a layout can say. `docs/layouts.md` describes each key."""

from typing import Annotated, Any, Final, Literal, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from shedline.options.reading import DateOrder, Unit
from shedline.readers.tabular import names

FORMAT_VERSION = 1
OPEN: Final = "?"
"""Stands in a proposed layout for what only the user can say. No table is read with it."""

Flow: TypeAlias = Literal["import", "export", "net", "skip"]
Mark: TypeAlias = Literal["actual", "estimated", "substituted", "invalid", "outage"]
Shape: TypeAlias = Literal["long", "column-per-meter", "row-per-day"]


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Columns: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class _Keys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def saying(self, **keys: Any) -> Self:
        """A copy with these keys set."""
        return self.model_copy(update=keys)

    def or_else(self, **keys: Any) -> Self:
        """A copy with these keys, where it has none of its own."""
        return self.saying(**{k: v for k, v in keys.items() if getattr(self, k) in (None, ())})


class Meaning(_Keys):
    """What some values are: those of a column, or of the rows that have one label."""

    flow: Flow | None = None
    unit: Unit | None = None
    cumulative: bool | None = None
    sign: Literal[1, -1] | None = None
    multiplier: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    part: str | None = None


class Reading(Meaning):
    """Columns of readings. In a long table they are added up."""

    columns: Columns = ()
    meter_id: str | None = None


class Layout(_Keys):
    """How one table is read. A key that is left out is found from the table."""

    title: str | None = None
    caveat: str | None = None

    signature: Columns = ()
    file: str | None = None
    sheet: str | None = None
    blocks: Annotated[tuple[int, ...], BeforeValidator(_listed)] = ()
    skip: bool | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None

    shape: Shape | None = None
    meter: str | None = None
    meter_id: str | None = None

    date: Columns = ()
    time: Columns = ()
    period: str | None = None
    end: str | None = None
    duration: str | None = None
    stamps: Literal["start", "end"] | None = None
    dates_carry_down: bool | None = None
    midnight_closes_day: bool | None = None
    pads_days: bool | None = None
    date_order: DateOrder | None = None
    clock: str | None = None
    zones: str | None = None
    zone: str | None = None

    decimal: Literal["point", "comma"] | None = None
    unit: Unit | None = None
    cumulative: bool | None = None
    labels: Columns | None = None
    quality: Columns | None = None
    ignore: Columns = ()
    readings: tuple[Reading, ...] = ()
    rows: dict[str, Meaning] = Field(default_factory=dict)
    marks: dict[str, Mark] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(self.date) not in (0, 1, 3):
            raise ValueError("date names one column, or three: the year, the month and the day")
        if len(self.time) > 2:
            raise ValueError("time names one column, or two: the hour and the minute")
        if self.time and self.period:
            raise ValueError("give time or period, and not both")
        if self.meter and self.meter_id:
            raise ValueError("give meter (a column) or meter_id (an id), and not both")
        used = [column for reading in self.readings for column in reading.columns]
        if len(set(used)) < len(used):
            raise ValueError("a column is among the readings twice, and would count twice")
        return self

    @property
    def when(self) -> list[str]:
        """The columns that together give a row's time."""
        return [*self.date, *self.time, *filter(None, [self.period])]

    @property
    def stamp(self) -> str:
        """The column in which every row of data has a digit."""
        return self.date[-1]

    @property
    def headed_clock(self) -> str | None:
        """The zone that the headings of its times name, if any."""
        return next(filter(None, map(names.clock_in, self.when)), None)

    @property
    def used(self) -> list[Reading]:
        """The readings that are not skipped."""
        return [reading for reading in self.readings if reading.flow != "skip"]
