"""Typed rows: what every meter format gives, and what merging takes.

A row needs no other row to be understood, so rows can be split by meter or set aside on disk.
"""

from collections.abc import Mapping

import polars as pl

from shedline.domain.note_log import NoteLog
from shedline.readers.metering.spacing import LEAST_RUN
from shedline.readers.tabular.tables import RawTable

ENERGY, POWER, REGISTER = range(3)
"""What a value measures: kWh in its interval, mean kW, or a running total of kWh."""

REQUIRED: Mapping[str, pl.DataType] = {
    "meter_id": pl.String(),
    "second": pl.Int64(),  # UTC seconds since 1970
    "value": pl.Float64(),  # never null
    "row": pl.UInt32(),  # its place in the file
}
OPTIONAL: Mapping[str, tuple[pl.DataType, int | None]] = {
    "export": (pl.Boolean(), False),
    "circuit": (pl.String(), None),  # one of several that add up, such as NEM12's E1 and E2
    "measure": (pl.UInt8(), ENERGY),
    "ends": (pl.Boolean(), False),  # the stamp is the interval's end
    "stated_minutes": (pl.Int32(), 0),  # the interval's length, where the file says
    "quality": (pl.UInt8(), 0),  # a `Fault` that the file states, up to OUTAGE
    "net": (pl.Boolean(), False),  # import less export, which repeats them where both are given
    "version": (pl.Int64(), 0),  # when its source last changed it; needs stated_minutes
    "customer": (pl.String(), None),  # whose meter it is, if its id is unique only among theirs
}
"""Columns that are left out where every row has the default, with type and default."""


class MeterRows:
    """One document's readings.

    Attributes:
        frame: The `REQUIRED` columns and the `OPTIONAL` ones that say anything, with their types.
        zone: The zone of the local day that the format or frame implies, if any.
        place: What ``row`` counts, for messages.
    """

    def __init__(self, frame: pl.DataFrame, zone: str | None = None, place: str = "row") -> None:
        kept = dict(REQUIRED)
        for name, (dtype, default) in OPTIONAL.items():
            if name in frame and frame.select(pl.col(name).ne_missing(default).any()).item():
                kept[name] = dtype
        self.frame = frame.select(pl.col(name).cast(dtype) for name, dtype in kept.items())
        self.zone, self.place = zone, place


def in_kilo(value: pl.Expr, power_of_ten: pl.Expr) -> pl.Expr:
    """Scale by a power of ten. Dividing keeps 123 Wh the same float as 0.123 kWh."""
    scale = pl.lit(10.0).pow(power_of_ten.abs())
    return pl.when(power_of_ten < 0).then((value / scale).round(12)).otherwise(value * scale)


def with_values(table: RawTable, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that have a value. The others are counted."""
    missing = rows["value"].is_null()
    count_no_value(table.log, missing, table.first(missing))
    return rows.filter(~missing) if missing.any() else rows


def of_usual_length(table: RawTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out the odd row whose own start and end say that it is not one interval.

    At a clock change the labels may be off though the row is in step, and then it is kept.
    """
    minutes, second = pl.col("stated_minutes"), pl.col("second")
    if rows.is_empty() or rows.select(minutes.min() == minutes.max()).item():
        return rows
    series = [name for name in ("meter_id", "export", "circuit") if name in rows.columns]
    rows = rows.with_columns(usual=minutes.mode().min().over(series))
    followed = (second + pl.col("usual") * 60).is_in(second.implode()).over(series)
    fits = followed & ((minutes > pl.col("usual")) | second.is_unique().over(series))
    odd = (minutes != pl.col("usual")) & (pl.len().over(*series, minutes) < LEAST_RUN)
    rows = rows.with_columns(
        stray=odd & ~fits, stated_minutes=pl.when(odd).then("usual").otherwise(minutes)
    )
    if len(strays := rows.filter("stray")["row"]):
        text = "Readings whose duration is unlike the others', left out"
        where = f"{table.name}, {table.place} {strays[0]}"
        table.log.count("odd_duration", text, len(strays), where, warning=True)
    return rows.filter(~pl.col("stray")).drop("usual", "stray")


def count_no_value(log: NoteLog, missing: pl.Series, where: str | None) -> None:
    """Count the rows that have no value."""
    log.count("no_value", "Readings with no value, treated as missing", int(missing.sum()), where)


def count_not_electricity(
    log: NoteLog, count: int, where: str | None, *, unsure: bool = False
) -> None:
    """Count the readings that are not of electrical energy."""
    text = "Readings of gas, water, demand or reactive energy, left out"
    log.count("not_electricity", text, count, where, warning=unsure)
