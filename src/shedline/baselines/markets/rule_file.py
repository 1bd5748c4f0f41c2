"""A rule's TOML file: what it may hold, and where the shipped ones are."""

from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ValidationError, field_validator, model_validator

from shedline.baselines.adjustment import Adjustment, Window
from shedline.baselines.matching.day_types import DayTypes
from shedline.baselines.matching.rule import RULE_CONFIG, DayRule, LowUsage, TopUp
from shedline.domain.errors import InputError, unknown
from shedline.domain.holidays import holiday_dates
from shedline.domain.zones import time_zone
from shedline.files.toml_file import read_toml
from shedline.options.checks import Estimates

FORMAT_VERSION = 1
_COMMON_YEAR = 2001
_SEE = "`shedline methods pjm` prints a rule to start from"


class Source(BaseModel):
    """Where a rule comes from, and how well each of its parts is known.

    Attributes:
        document: The operator's document that governs it.
        read_in: What was read, where that is not the document itself.
        first_hand: Parts read in the operator's own text.
        second_hand: Parts read in someone else's account of it.
        unconfirmed: Parts that were not read anywhere.
        departures: Where the calculation is known to differ from the operator's.
    """

    model_config = RULE_CONFIG

    document: str = ""
    read_in: str = ""
    first_hand: tuple[str, ...] = ()
    second_hand: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    departures: tuple[str, ...] = ()

    @property
    def standing(self) -> str:
        """How well the rule as a whole is known, in a few words."""
        if not (self.first_hand or self.second_hand):
            return "unconfirmed"
        known = "second-hand" if self.second_hand else "first-hand"
        if not self.unconfirmed:
            return known
        return f"{known} in part, the rest unconfirmed"


class RuleFile(BaseModel):
    """A whole rule. `DayMatching` describes the fields that it shares.

    Attributes:
        title: What people call it.
        holidays: The calendar to use when the user gives none, such as ``NERC`` or ``GB-ENG``.
        non_working: The rule for other days than working ones; None for the same.
        adjustment: The same-day adjustment that it always makes.
        optional_adjustment: One that it makes only if the user asks for an adjustment.
        estimates: What it does with estimated readings; None leaves that to the programme.
    """

    model_config = RULE_CONFIG

    title: str = ""
    holidays: str | None = None
    extra_holidays: tuple[str, ...] = ()
    day_types: DayTypes = "working/non-working"
    repeated_hour: Literal["same", "before"] = "same"
    tz: str | None = None
    working: DayRule
    non_working: DayRule | None = None
    adjustment: Adjustment | None = None
    optional_adjustment: Adjustment | None = None
    estimates: Estimates | None = None
    source: Source = Source()

    @field_validator("extra_holidays")
    @classmethod
    def _are_days_of_every_year(cls, month_days: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return tuple(f"{date.fromisoformat(f'{_COMMON_YEAR}-{d}'):%m-%d}" for d in month_days)
        except ValueError:
            raise ValueError('each must be a day of every year, written as "11-25"') from None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.adjustment and self.optional_adjustment:
            raise ValueError("there is both an adjustment and an optional_adjustment")
        if self.day_types == "all" and self.non_working:
            raise ValueError("all days are of one type, so non_working would never apply")
        return self


_KEYS: dict[str, type[BaseModel]] = {
    "source": Source,
    "low_usage": LowUsage,
    "top_up": TopUp,
    "windows": Window,
    **dict.fromkeys(("working", "non_working"), DayRule),
    **dict.fromkeys(("adjustment", "optional_adjustment"), Adjustment),
}


@cache
def shipped_rules() -> dict[str, Path]:
    """The file of each rule that comes with shedline, by name."""
    files = sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in files}


def own_rule_path(text: str) -> Path | None:
    """The user's file that a method's name stands for, if it stands for one."""
    try:
        path = Path(text).expanduser()
        return path if path.suffix.lower() == ".toml" or path.is_file() else None
    except (OSError, RuntimeError):  # too long for a file name, or under an unknown user's ~
        return None


def read_rule(path: Path) -> RuleFile:
    """The rule in a file, or an error that names the wrong key."""
    try:
        rule = RuleFile.model_validate(read_toml(path, newest_version=FORMAT_VERSION))
    except ValidationError as error:
        raise _refusal(error, path) from None
    key = "tz"
    try:
        time_zone(rule.tz or "UTC")
        key = "holidays"
        holiday_dates(rule.holidays or "NERC", ())
    except InputError as error:
        raise InputError(error.problem, f"{path}, {key}", error.cure) from None
    return rule


def _refusal(error: ValidationError, path: Path) -> InputError:
    # A misspelt key also leaves the right one missing, and is the more useful of the two to name.
    first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    keys = [key for key in first["loc"] if isinstance(key, str)]
    if first["type"] == "extra_forbidden":
        *tables, key = keys
        known = (_KEYS[tables[-1]] if tables else RuleFile).model_fields
        where = f"{path}, {'.'.join(tables)}" if tables else str(path)
        return unknown("key", key, known, where=where, see=_SEE)
    problem = first["msg"].removeprefix("Value error, ").replace("Input", "it")
    problem = {"missing": "it is missing", "tuple_type": "it should be a list"}.get(
        first["type"], problem[0].lower() + problem[1:]
    )
    return InputError(problem, f"{path}, {'.'.join(keys)}" if keys else str(path), _SEE)
