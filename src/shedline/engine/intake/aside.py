"""The general route: any format's rows go to disk by meter, to be merged a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import polars as pl

from shedline.domain.note_log import NoteLog
from shedline.engine.intake.tidy import Slice
from shedline.engine.workers import Workers
from shedline.options.reading import ReadOptions
from shedline.readers.files.documents import Document
from shedline.readers.metering.merging import MeterTable, joined, merge_rows
from shedline.readers.metering.meter_files import read_files
from shedline.readers.metering.meter_rows import MeterRows
from shedline.readers.metering.slices import typed_slice
from shedline.storage.disk import writing

Outcome = TypeVar("Outcome")

_ROWS_AT_ONCE = 3_000_000
_ROW_GROUP_ROWS = 50_000


@dataclass
class Aside:
    """Typed rows on disk, sorted by meter within each file.

    Attributes:
        files: The rows. Each has a table of its meters' row counts beside it.
        places: What the rows' ``file`` column stands for, in messages.
        zones: Each zone that a source implies, and that source.
        log: What reading them assumed.
    """

    files: list[Path] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    zones: dict[str, str] = field(default_factory=dict)
    log: NoteLog = field(default_factory=NoteLog)

    def counts(self) -> list[pl.LazyFrame]:
        """Each file's ``meter_id`` and ``rows``."""
        return [
            pl.scan_parquet(path.with_suffix(".ids"), glob=False, hive_partitioning=False)
            for path in self.files
        ]


class Errand(NamedTuple):
    """Sources to set aside: whole files and frames, or `only` some meters of tidy slices."""

    stem: Path
    sources: Sequence[Path | pl.DataFrame] = ()
    slices: Sequence[Slice] = ()
    only: pl.Series | None = None


def set_aside(options: ReadOptions, errand: Errand) -> Aside:
    """Read an errand's sources, writing their rows out whenever enough have gathered."""
    aside, waiting = Aside(), list[pl.DataFrame]()
    paths = (errand.stem.with_name(f"{errand.stem.name}-{n}.rows") for n in count())
    for name, rows in _typed_rows(errand, options, aside.log):
        if rows.zone:
            aside.zones.setdefault(rows.zone, name)
        waiting.append(rows.frame.with_columns(file=pl.lit(len(aside.places), pl.UInt32)))
        aside.places.append(f"{name}, {rows.place}")
        if sum(frame.height for frame in waiting) >= _ROWS_AT_ONCE:
            aside.files.append(_write(joined(waiting), next(paths)))
            waiting = []
    if any(frame.height for frame in waiting):
        aside.files.append(_write(joined(waiting), next(paths)))
    return aside


def merge_asides(
    asides: Sequence[Aside],
    tz: str,
    workers: Workers,
    use: Callable[[MeterTable], Outcome],
    log: NoteLog,
    usual_minutes: int = 0,
) -> list[Outcome]:
    """Merge the rows in batches of whole meters, in order of id, and `use` each batch."""
    counts = [table for aside in asides for table in aside.counts()]
    if not counts:
        return []
    meters = (
        pl.concat(counts).group_by("meter_id").sum().sort("meter_id").collect(engine="streaming")
    )
    batch = pl.col("rows").cast(pl.Int64).cum_sum() // _ROWS_AT_ONCE
    ends = meters.group_by(batch.alias("batch"), maintain_order=True).agg(
        low=pl.col("meter_id").first(), high=pl.col("meter_id").last(), size=pl.len()
    )
    job = _MergeJob(asides, tz, use, usual_minutes)
    merged = workers.map(job, ends.select("low", "high").rows(), "Checking", ends["size"].to_list())
    for _, noticed in merged:
        log.extend(noticed)
    return [outcome for outcome, _ in merged]


@dataclass(frozen=True)
class _MergeJob(Generic[Outcome]):
    asides: Sequence[Aside]
    tz: str
    use: Callable[[MeterTable], Outcome]
    usual_minutes: int

    def __call__(self, ids: tuple[str, str]) -> tuple[Outcome, NoteLog]:
        wanted = pl.col("meter_id").is_between(pl.lit(ids[0]), pl.lit(ids[1]))
        parts, places, log = [], list[str](), NoteLog()
        for aside in self.asides:
            for path in aside.files:
                rows = pl.scan_parquet(path, glob=False, hive_partitioning=False).filter(wanted)
                parts.append(rows.with_columns(pl.col("file") + len(places)))
            places += aside.places
        rows_found = [part for part in pl.collect_all(parts) if part.height]
        table = merge_rows(joined(rows_found), places, self.tz, log, self.usual_minutes)
        if (
            any("export" in part.collect_schema() for part in parts)
            and "export_kwh" not in table.readings
        ):
            # Some other batch exports, and every batch must have the same columns.
            both = table.readings.with_columns(
                import_kwh="kwh", export_kwh=pl.lit(None, pl.Float64)
            )
            table = replace(table, readings=both)
        return self.use(table), log


def _typed_rows(
    errand: Errand, options: ReadOptions, log: NoteLog
) -> Iterator[tuple[str, MeterRows]]:
    if errand.sources:
        yield from read_files(errand.sources, options, log, in_slices=True)
    for part in errand.slices:
        rows = part.scan().with_row_index("row", part.offset + 1)
        if errand.only is not None:
            rows = rows.filter(pl.col("meter_id").cast(pl.String).is_in(errand.only.implode()))
        name = str(part.file.path)
        # The fast lane has already counted what it found in the meters that it hands on.
        noticed = log if errand.only is None else NoteLog()
        if typed := typed_slice(
            Document(name, "", "typed", part.file.path), rows, options, noticed
        ):
            yield name, typed


def _write(rows: pl.DataFrame, path: Path) -> Path:
    if not rows["meter_id"].is_sorted():
        rows = rows.sort(
            pl.col("meter_id").cast(pl.Enum(rows["meter_id"].unique().sort())), maintain_order=True
        )
    with writing(path):
        rows.write_parquet(path, compression="lz4", row_group_size=_ROW_GROUP_ROWS)
        runs = rows["meter_id"].rle().struct.unnest()
        runs.select(meter_id="value", rows="len").write_parquet(path.with_suffix(".ids"))
    return path
