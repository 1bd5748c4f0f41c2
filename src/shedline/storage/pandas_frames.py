"""Result tables as pandas frames. Polars' own conversion needs pyarrow, and this does not."""

from importlib import import_module
from typing import Any

import polars as pl


def as_pandas(table: pl.DataFrame) -> Any:
    """A copy of a table, with its time zones, and with gaps in integers kept as gaps."""
    try:
        pandas = import_module("pandas")
    except ModuleNotFoundError as error:
        text = "to_pandas needs pandas, which is not installed. Run: pip install pandas"
        raise ModuleNotFoundError(text, name="pandas") from error
    return pandas.DataFrame({column.name: _series(pandas, column) for column in table})


def _series(pandas: Any, column: pl.Series) -> Any:
    kind = column.dtype
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return pandas.Series(column.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    if column.has_nulls() and (kind.is_integer() or kind == pl.Boolean):
        return pandas.Series(column.to_list(), dtype="Int64" if kind.is_integer() else "boolean")
    return pandas.Series(column.to_numpy())
