"""The fast lane, for Parquet files that are already tidy: one pass from the file to a spill.

It accepts only what needs no judgement. Any meter that is not plainly regular is handed to the
general reader, so the lane changes no result.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, cast
from urllib.parse import unquote

import numpy as np
import polars as pl

from shedline.domain.arrays import Ints
from shedline.domain.note_log import NoteLog
from shedline.engine.spill import write_spill
from shedline.options.reading import ReadOptions
from shedline.readers.metering.spacing import plain_lengths
from shedline.readers.metering.table_shapes import is_meter_column
from shedline.readers.tabular.cells import clean_ids, widened

_COLUMNS = ("meter_id", "timestamp", "kwh")
_OVERRIDES = (
    "meter_column",
    "time_column",
    "value_column",
    "meter_id",
    "unit",
    "cumulative",
    "stamps",
)
_TICKS_PER_MINUTE = {"ms": 60_000, "us": 60_000_000, "ns": 60_000_000_000}
# Small pieces stay in the cache. Files sorted by time need large ones, for long runs of each meter.
_ROWS_BY_METER, _ROWS_BY_TIME = 2_000_000, 6_000_000
_PEEK_ROWS = 64


class TidyFile(NamedTuple):
    """A tidy file, with its first stamp in minutes and whether it seems sorted by meter."""

    path: Path
    rows: int
    opens: int
    by_meter: bool
    meter_id: str | None  # from a folder named meter_id=…, if it has no such column

    def scan(self) -> pl.LazyFrame:
        """Its three columns, and no others."""
        table = pl.scan_parquet(self.path, glob=False, hive_partitioning=False)
        if self.meter_id is not None:
            table = table.with_columns(meter_id=pl.lit(self.meter_id))
        return table.select(_COLUMNS)


class Slice(NamedTuple):
    """Some rows of a file."""

    file: TidyFile
    offset: int
    rows: int

    def scan(self) -> pl.LazyFrame:
        return self.file.scan().slice(self.offset, self.rows)


class Survey(NamedTuple):
    """What became of a piece. Its spill has a table of runs beside it, one for each meter."""

    spill: Path
    log: NoteLog

    def runs(self) -> pl.DataFrame:
        """``meter_id``, ``first`` and ``last`` minute, ``readings``, ``step`` and ``peak_kwh``.

        The step is 0 where the readings are too few to show it, and −1 where they are irregular.
        """
        return pl.read_ipc(self.spill.with_suffix(".runs").read_bytes())


def as_tidy(path: Path, options: ReadOptions) -> TidyFile | None:
    """The file, if it is Parquet with ids, zoned stamps and kWh, and nothing else that matters."""
    partitions = dict(part.split("=", 1) for part in path.parent.parts if "=" in part)
    with suppress(pl.exceptions.PolarsError, OSError), path.open("rb") as content:
        if content.read(4) != b"PAR1" or any(map(options.get, _OVERRIDES)):
            return None
        schema = dict(pl.read_parquet_schema(path))
        meter_id = None if "meter_id" in schema else unquote(partitions.get("meter_id", ""))
        others = {*schema, *partitions} - {*_COLUMNS, "date", "day", "month", "year"}
        if meter_id == "" or any(is_meter_column(name, options) for name in others):
            return None
        file = TidyFile(path, 0, 0, True, meter_id)
        top = file.scan().head(_PEEK_ROWS).collect()
        ids, stamps, kwh = top.dtypes
        plain_ids = ids.is_integer() or ids in (pl.String, pl.Categorical, pl.Enum)
        if top.height and plain_ids and _is_absolute(stamps, options) and kwh.is_float():
            return file._replace(
                rows=file.scan().select(pl.len()).collect().item(),
                opens=top["timestamp"].dt.epoch("s").fill_null(0)[0] // 60,
                by_meter=top["meter_id"].n_unique() <= 2,
            )
    return None


def pieces(files: Sequence[TidyFile]) -> Iterator[list[Slice]]:
    """The files' rows in pieces of a bounded size, earlier files first."""
    piece: list[Slice] = []
    for file in sorted(files, key=lambda file: file.opens):
        most = _ROWS_BY_METER if file.by_meter and file.rows > _ROWS_BY_TIME else _ROWS_BY_TIME
        for offset in range(0, file.rows, most):
            rows = min(most, file.rows - offset)
            if piece and sum(part.rows for part in piece) + rows > most:
                yield piece
                piece = []
            piece.append(Slice(file, offset, rows))
    if piece:
        yield piece


@dataclass(frozen=True)
class SurveyJob:
    """Checks and spills a piece. Of a piece that starts after `until`, only the ids are read."""

    folder: Path
    until: datetime | None

    def __call__(self, numbered: tuple[int, Sequence[Slice]]) -> Survey | None:
        """None if the piece is not tidy after all."""
        number, piece = numbered
        survey = Survey(self.folder / f"tidy-{number}", NoteLog())
        try:
            if self._comes_too_late(piece):
                ids = pl.concat(
                    part.scan().select(pl.col("meter_id").cast(pl.String)) for part in piece
                )
                return _with_runs(survey, ids.unique().collect()["meter_id"], readings=0)
            tables = [_typed(part, survey.log) for part in piece]
        except pl.exceptions.PolarsError:
            return None
        if any(table is None for table in tables):
            return None
        return _spilled(pl.concat(table for table in tables if table is not None), survey)

    def _comes_too_late(self, piece: Sequence[Slice]) -> bool:
        if self.until is None or piece[0].file.opens * 60 < self.until.timestamp():
            return False
        early = pl.col("timestamp").dt.epoch("s") < self.until.timestamp()
        return all(part.scan().select(early.any()).collect().item() is False for part in piece)


def _is_absolute(stamps: pl.DataType, options: ReadOptions) -> bool:
    naive_clock = options.get("stamp_tz") or options.get("tz")
    return isinstance(stamps, pl.Datetime) and bool(stamps.time_zone or naive_clock == "UTC")


def _typed(part: Slice, log: NoteLog) -> pl.DataFrame | None:
    """Text ids, whole minutes and finite kWh; None if an id or a stamp needs more thought."""
    ids, stamps, kwh = part.scan().collect()
    if ids.has_nulls() or stamps.has_nulls():
        return None
    ticks = stamps.to_physical().to_numpy()
    per_minute = _TICKS_PER_MINUTE[cast(pl.Datetime, stamps.dtype).time_unit]
    minutes = ticks // per_minute
    if (minutes * per_minute != ticks).any():
        return None
    table = pl.DataFrame({"meter_id": ids.cast(pl.String), "minute": minutes, "kwh": widened(kwh)})
    if kwh.has_nulls() or not np.isfinite(float(kwh.sum())):
        missing = ~kwh.is_finite().fill_null(False)
        where = f"{part.file.path}, row {part.offset + (missing.arg_max() or 0) + 1}"
        log.count(
            "no_value", "Readings with no value, treated as missing", int(missing.sum()), where
        )
        return table.filter(~missing)
    return table


def _spilled(table: pl.DataFrame, survey: Survey) -> Survey | None:
    if table.is_empty():
        return None
    ids, sizes, minutes, kwh = _by_meter(table)
    firsts = np.cumsum(sizes) - sizes
    steps = plain_lengths(minutes, firsts)
    falls = np.flatnonzero(minutes[1:] <= minutes[:-1]) + 1
    disordered = np.searchsorted(firsts, np.setdiff1d(falls, firsts), side="right") - 1
    steps[(steps == 0) & (sizes > 1)] = -1
    steps[disordered] = -1
    write_spill(survey.spill, firsts, steps, minutes, kwh)
    return _with_runs(
        survey,
        ids,
        readings=sizes,
        first=minutes[firsts],
        last=minutes[firsts + sizes - 1],
        step=steps,
        peak_kwh=np.maximum(np.maximum.reduceat(kwh, firsts), -np.minimum.reduceat(kwh, firsts)),
    )


def _by_meter(table: pl.DataFrame) -> tuple[pl.Series, Ints, Ints, np.typing.NDArray[np.float64]]:
    """The distinct ids, each one's number of rows, and the rows grouped so, in their own order."""
    ids, minutes, kwh = table["meter_id"], table["minute"].to_numpy(), table["kwh"].to_numpy()
    if ids.head(_PEEK_ROWS).n_unique() < _PEEK_ROWS // 4:
        runs = ids.rle().struct.unnest()
        if runs["value"].is_unique().all():
            return runs["value"], runs["len"].to_numpy().astype(np.int64), minutes, kwh
    groups = (
        table.select("meter_id", row=pl.int_range(pl.len(), dtype=pl.UInt32))
        .group_by("meter_id")
        .agg("row")
        .sort("meter_id")
    )
    order = groups["row"].explode().to_numpy()
    sizes = groups["row"].list.len().to_numpy().astype(np.int64)
    return groups["meter_id"], sizes, minutes[order], kwh[order]


def _with_runs(survey: Survey, ids: pl.Series, **columns: object) -> Survey | None:
    if not clean_ids(ids).equals(ids):
        return None
    pl.DataFrame({"meter_id": ids, **columns}).write_ipc(survey.spill.with_suffix(".runs"))
    return survey
