"""The one computation of a baseline's accuracy. An error is baseline minus actual use."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from shedline.baselines.pipeline.all_events import Baselines
from shedline.baselines.ratios import ratio
from shedline.domain.arrays import Floats
from shedline.domain.sums import Sums


class Errors(NamedTuple):
    """Totals over rows, where a row is one home in one metering interval.

    They add up over any grouping of the rows. Scores in kWh are per row, and any score is NaN
    where there are no rows, or no positive use, to divide by.
    """

    rows: Floats
    use: Floats
    error: Floats
    absolute: Floats
    squared: Floats

    @classmethod
    def of(cls, baselines: Baselines) -> Self:
        """Each row on its own, as ``[meters, columns]``. Rows of unsettled events are zero."""
        settled = baselines.settled[:, baselines.schedule.event_of]
        error = np.where(settled, baselines.baseline_kwh - baselines.actual_kwh, 0)
        use = np.where(settled, baselines.actual_kwh, 0)
        return cls(settled.astype(np.float64), use, error, np.abs(error), error**2)

    @classmethod
    def from_sums(cls, sums: Sums, prefix: str = "") -> Self:
        """The totals that were added to `sums` under the names that `named` gives."""
        return cls(*(sums[prefix + name] for name in cls._fields))

    def named(self, prefix: str = "") -> dict[str, Floats]:
        """The totals by name, for adding up over batches in `Sums`."""
        return {prefix + name: values for name, values in self._asdict().items()}

    def map(self, change: Callable[[Floats], Floats]) -> Self:
        """Sum, or select from, every total in the same way."""
        return type(self)(*(change(values) for values in self))

    def by_home(self) -> Self:
        """Each home's totals."""
        return self.map(lambda values: values.sum(axis=1))

    def scores(self) -> dict[str, Floats]:
        """Every score, by column name. CV(RMSE) and NMBE divide by n − 1, as ASHRAE 14 does."""
        rows, use, error, absolute, squared = self
        mean_use = ratio(use, rows, np.nan)
        return {
            "mae_kwh": ratio(absolute, rows, np.nan),
            "rmse_kwh": np.sqrt(ratio(squared, rows, np.nan)),
            "bias_share": ratio(error, use, np.nan),
            "bias_kwh": ratio(error, rows, np.nan),
            "relative_rmse": ratio(np.sqrt(squared * rows), use, np.nan),
            "cv_rmse": ratio(np.sqrt(ratio(squared, rows - 1, np.nan)), mean_use, np.nan),
            "nmbe": ratio(ratio(error, rows - 1, np.nan), mean_use, np.nan),
        }

    def overall(self) -> dict[str, float]:
        """The scores of all the rows together."""
        return {name: float(score) for name, score in self.map(np.sum).scores().items()}


def event_totals(baselines: Baselines) -> Floats:
    """``[2, homes, events]``: the kWh used and the baseline's, NaN where unsettled."""
    totals = baselines.schedule.totals(np.stack([baselines.actual_kwh, baselines.baseline_kwh]))
    return np.where(baselines.settled, totals, np.nan)
