"""What a scenario file can say, and reading one, or one of the paper's eight by name."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator

from shedline.domain.errors import InputError, unknown
from shedline.files.toml_file import read_toml, validated

SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("scenarios/*.toml"))}
MOST_DAYS = 3660
_LARGEST = 1e9


@dataclass(frozen=True)
class ByDay:
    """One number for every day, a list by day, or a list to `repeat` from the first day on."""

    values: tuple[float, ...]
    repeat: bool


def _by_day(least: float = -_LARGEST, most: float = _LARGEST) -> PlainValidator:
    def parse(given: object) -> ByDay:
        cycle = given.get("repeat") if isinstance(given, Mapping) and len(given) == 1 else None
        listed = cycle if isinstance(cycle, list) else given
        values: list[Any] = listed if isinstance(listed, list) else [listed]
        if not values:
            raise ValueError("the list is empty")
        for place, value in enumerate(values, 1):
            item = f"item {place}, {value!r}," if isinstance(listed, list) else repr(value)
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise ValueError(
                    f"{item} is not a number. Give a number, a list by day, or {{repeat = [...]}}"
                )
            if not least <= value <= most:
                raise ValueError(
                    f"{item} is out of range. Give a number from {least:,.0f} to {most:,.0f}"
                )
        return ByDay(tuple(map(float, values)), repeat=not isinstance(given, list))

    return PlainValidator(parse)


Signed: TypeAlias = Annotated[ByDay, _by_day()]
NotNegative: TypeAlias = Annotated[ByDay, _by_day(0)]
Chance: TypeAlias = Annotated[ByDay, _by_day(0, 1)]
Size: TypeAlias = Annotated[float, Field(ge=0, le=_LARGEST)]
Hours: TypeAlias = Annotated[float, Field(gt=0, le=12)]
_NOTHING = ByDay((0.0,), repeat=True)


class _Table(BaseModel):
    """A TOML table whose every key is known, and in which text never stands for a number."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    @model_validator(mode="before")
    @classmethod
    def _has_the_right_keys(cls, content: object) -> object:
        if not isinstance(content, dict):
            raise ValueError(f"{content!r} is not a table of {', '.join(cls.model_fields)}")
        if stray := next((key for key in content if key not in cls.model_fields), None):
            see = f"The keys are {', '.join(cls.model_fields)}"
            error = unknown("key", str(stray), cls.model_fields, see=see)
            raise ValueError(f"{error.problem}. {error.cure}")
        for name, field in cls.model_fields.items():
            if field.is_required() and name not in content:
                raise ValueError(f"the key {name} is missing. Add it")
        return content


class Action(_Table):
    """A change to the day's load, and what it costs the customer."""

    kwh: float = Field(ge=-_LARGEST, le=_LARGEST)
    cost: Signed


class Range(_Table):
    """The fields of an `ActionRange`."""

    most_cut_kwh: NotNegative
    most_raise_kwh: NotNegative
    cut_cost: NotNegative = _NOTHING
    raise_cost: NotNegative = _NOTHING
    quadratic_cost: NotNegative = _NOTHING


class ForecastPlan(_Table):
    """Settings for event probabilities from temperature, and for the study of forecast errors."""

    events_per_year: int = Field(default=3, ge=1, le=150)
    penalty: float = Field(default=1.0, ge=1e-6, le=_LARGEST)
    errors: list[Annotated[float, Field(ge=0, le=100)]] = Field(
        default=[*range(1, 11)], min_length=1
    )
    error_unit: Literal["C", "F"] = "C"
    draws: int = Field(default=10, ge=1, le=1000)


class BaselineDaysPlan(_Table):
    """Settings for the study of the number of baseline days."""

    days: list[Annotated[int, Field(ge=1, le=MOST_DAYS)]] = Field(
        default=[*range(2, 13, 2)], min_length=1
    )


class WindowPlan(_Table):
    """Settings for the study of the same-day adjustment. `caps` may hold ``inf`` for no cap."""

    adjust: Literal["additive", "ratio"] | None = None
    adjust_hours: Hours | None = None
    adjust_gap_hours: float | None = Field(default=None, ge=0, le=12)
    event_hours: Hours = 4
    window_load: NotNegative | None = None
    caps: list[Annotated[float, Field(ge=0)]] = Field(
        default=[0.05, 0.1, 0.2, math.inf], min_length=1
    )
    notice_hours: list[Size] = Field(default=[1, 1.5, 2, 3, 4, 24], min_length=1)


class DesignPlan(_Table):
    """Settings for the search of designs. The scenario's own rule and rate are always tried."""

    baselines: list[str] = Field(
        default=["high5of10", "high4of5", "high5of5", "high10of10", "mid4of6", "low4of5", "ema"]
    )
    rates: list[Size] | None = Field(default=None, min_length=1)
    least_true_kwh: Size | None = None


class ScenarioFile(_Table):
    """A scenario's keys. A section that is present turns its study on."""

    description: str = ""
    days: int = Field(ge=1, le=MOST_DAYS)
    lead_in_days: int | None = Field(default=None, ge=0, le=MOST_DAYS)
    baseline: str
    rate: NotNegative
    negative_payments: bool = False
    default_load: Signed
    event_probability: Chance | None = None
    believed_probability: Chance | None = None
    actions: list[Action] | None = Field(default=None, min_length=1, max_length=100)
    action_range: Range | None = None
    forecast: ForecastPlan | None = None
    baseline_days: BaselineDaysPlan | None = None
    window: WindowPlan | None = None
    design: DesignPlan | None = None

    @model_validator(mode="after")
    def _has_one_set_of_actions(self) -> Self:
        if (self.actions is None) == (self.action_range is None):
            raise ValueError(
                "a scenario needs either actions or action_range. Give one, such as "
                "actions = [{kwh = 0, cost = 0}, {kwh = -1, cost = 0.02}]"
            )
        changes = [action.kwh for action in self.actions or ()]
        if repeated := [kwh for kwh in changes if changes.count(kwh) > 1]:
            raise ValueError(f"two actions have kwh = {repeated[0]:g}. Keep the cheaper one")
        return self


def locate(name: str | os.PathLike[str]) -> Path:
    """A scenario's file. One of the user's wins over a shipped one of the same name."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if str(name) in SHIPPED:
        return SHIPPED[str(name)]
    first, *_, last = SHIPPED
    raise InputError("no such file", str(name), f"Name a TOML file, or one of {first} to {last}")


def read_scenario(source: str | os.PathLike[str] | Mapping[str, Any], where: str) -> ScenarioFile:
    """A file's keys, or the same as a mapping, checked."""
    content = _plain(source) if isinstance(source, Mapping) else read_toml(locate(source))
    try:
        return validated(ScenarioFile, content, where)
    except InputError as error:
        problem, _, cure = error.problem.partition(". ")
        raise InputError(problem, error.where, cure or error.cure) from None


def _plain(value: Any) -> Any:
    """Arrays, tuples and mappings from Python as the lists and tables that TOML would give."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if key != "format_version"}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    listed = getattr(value, "tolist", None) or getattr(value, "to_list", None)
    return listed() if listed else value
