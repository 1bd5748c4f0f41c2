"""Which checks run, and how far a reading may stray."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from shedline.domain.faults import Fault
from shedline.options.checks import Estimates


@dataclass(frozen=True, kw_only=True)
class Checks:
    """A programme's checks. `shedline.options.checks` describes the fields."""

    checks: bool = True
    skip_checks: Sequence[str] = ()
    estimates: Estimates = "hold"
    spike_factor: float = 2.0
    new_load_kw: float = 25.0
    no_supply_hours: float = 3.0
    ratio_limit: float = 3.0

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The checks among a command's settings."""
        given = {field.name: settings.get(field.name) for field in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    def finds(self, fault: Fault) -> bool:
        """Whether this fault is looked for."""
        return self.checks and fault.label not in self.skip_checks
