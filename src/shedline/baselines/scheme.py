"""A method with everything else that decides its numbers."""

from dataclasses import dataclass

from shedline.baselines.adjustment import Adjustment
from shedline.baselines.method import Method, PooledMethod
from shedline.domain.notes import Note
from shedline.options.checks import Estimates


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """How baselines are made.

    Attributes:
        name: What tables and reports call it, such as ``high5of10+ratio``.
        method: The method. A pooled one must have learned before it can estimate.
        description: One sentence on the method that a customer can follow.
        adjustment: Its same-day adjustment, if any.
        intervals: Whether to give intervals: the method's own, or else calibrated ones.
        level: Their coverage.
        holidays: The holiday calendar to use when the user gives none.
        estimates: What its operator does with estimated readings, if it says.
        by_hand: Whether a customer could check it with a calculator.
        notes: What every result made with it should say, such as which parts are unconfirmed.
    """

    name: str
    method: Method | PooledMethod
    description: str = ""
    adjustment: Adjustment | None = None
    intervals: bool = False
    level: float = 0.95
    holidays: str | None = None
    estimates: Estimates | None = None
    by_hand: bool = False
    notes: tuple[Note, ...] = ()

    def trait(self, name: str) -> bool:
        """One of the optional attributes that `Method` lists."""
        return bool(getattr(self.method, name, False))

    @property
    def calibrated(self) -> bool:
        """Whether intervals come from recent errors. A method's own ignore any adjustment."""
        return self.intervals and (self.adjustment is not None or not self.trait("has_interval"))
