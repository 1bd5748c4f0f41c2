"""Whether a Green Button series is a register, which its stated accumulation does not settle."""

import numpy as np
import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.tabular.tables import RawTable

_RUNNING_TOTALS = ("1", "2", "3", "9")  # bulk quantity, two kinds of cumulative, and summation
_MOST_KW = 100
_LEAST_MOVES = 12


def is_register(table: RawTable, rows: pl.DataFrame, accumulation: str | None) -> bool:
    """Some utilities call interval use a bulk quantity, so the values must behave as a total too.

    Use falls about as often as it rises. A register falls only when it rolls over or is reset,
    or, if it is net, by steps that are small beside its level.
    """
    if accumulation not in _RUNNING_TOTALS or rows.height < 2:
        return False
    rows = rows.sort("second")
    kwh = rows["value"].to_numpy()
    steps = np.diff(kwh)
    falls, moves = int((steps < 0).sum()), int((steps != 0).sum())
    if len(kwh) > 2 and not falls:
        return True
    level, step = np.median(np.abs(kwh)), np.median(np.abs(steps))
    hours = np.median(np.diff(rows["second"].to_numpy())) / 3600
    if level > _MOST_KW * hours and step < level / 100:
        return True
    if moves < _LEAST_MOVES:
        return False
    if falls <= max(1, moves / 100) or (rows["net"][0] and step < level / 20):
        return True
    if falls >= moves / 4:
        return False
    if (said := table.options.get("cumulative")) is None:
        problem = f"the series is called a running total, yet it falls {falls:,} times"
        cure = "Pass --cumulative if it is a register, or --no-cumulative if it is use"
        raise InputError(problem, table.where(0), cure)
    return said
