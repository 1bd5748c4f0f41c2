"""X of Y as an object, for callers who would rather not spell a name."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

from shedline.baselines.history import History
from shedline.baselines.matching.day_matching import DayMatching
from shedline.baselines.matching.rule import DayRule
from shedline.baselines.method import Estimate, Target
from shedline.domain.errors import InputError
from shedline.files.toml_file import validated


@dataclass(frozen=True)
class XofY:
    """The mean of X of the latest Y like days. ``XofY(5, 10)`` is ``high5of10``.

    Attributes:
        x: How many days to keep.
        y: How many of the latest usable like days are candidates.
        keep: Which to keep: the ``high``, ``low`` or ``mid`` ones.
        rank_on: Whether days rank by their use over the whole ``day`` or in the ``event``'s hours.
        lookback_days: How far back to look, in calendar days; None for no limit.
        non_working: Another X of Y, for events on weekends and holidays.
    """

    x: int
    y: int
    _: KW_ONLY
    keep: Literal["high", "low", "mid"] = "high"
    rank_on: Literal["day", "event"] = "day"
    lookback_days: int | None = None
    non_working: "XofY | None" = None

    def __post_init__(self) -> None:
        if not isinstance(self.non_working, XofY | None):
            problem = f"non_working cannot be {self.non_working!r}"
            raise InputError(problem, "XofY", "Give another, such as XofY(2, 3)")
        if self.rank_on not in ("day", "event"):
            raise InputError(f"rank_on cannot be {self.rank_on!r}", "XofY", "Choose day or event")
        self._rule()

    @property
    def name(self) -> str:
        """What tables and reports call it."""
        rule, other = self._rule(), self.non_working
        days = f"/{other.keep}{other.x}of{other.y}" if other else ""
        changed = rule.model_dump(include={"rank_on", "lookback_days"}, exclude_defaults=True)
        parameters = "".join(f":{name}={value}" for name, value in changed.items())
        return f"{rule.keep}{rule.x}of{rule.y}{days}{parameters}"

    def estimate(self, history: History, target: Target) -> Estimate:
        return self._matching.estimate(history, target)

    def _rule(self) -> DayRule:
        names = ("x", "y", "keep", "rank_on", "lookback_days")
        return validated(DayRule, {name: getattr(self, name) for name in names}, "XofY")

    @cached_property
    def _matching(self) -> DayMatching:
        other = self.non_working or self
        return DayMatching(name=self.name, working=self._rule(), non_working=other._rule())
