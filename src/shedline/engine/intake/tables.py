"""Checked readings of any input, handed to a job a batch of meters at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.domain.notes import Note
from shedline.engine.intake.aside import Aside, Errand, merge_asides, set_aside
from shedline.engine.workers import Workers
from shedline.options.reading import ReadOptions
from shedline.readers.metering.merging import MeterTable
from shedline.readers.meters import check_zones, final_notes, local_zone, read_meters

Outcome = TypeVar("Outcome")
Item = Path | pl.DataFrame

SMALL_BYTES = 24 * 2**20
"""Inputs up to this size are read in one go, which holds even dense Parquet in about 2 GiB."""


@dataclass(frozen=True)
class Taken(Generic[Outcome]):
    """A job's outcomes in order of meter id, with the local zone and what reading assumed."""

    outcomes: list[Outcome]
    tz: str
    notes: tuple[Note, ...]


def is_small(items: Sequence[Item]) -> bool:
    """Whether the inputs can be read whole."""
    return sum(map(_size, items)) <= SMALL_BYTES


def map_tables(
    items: Sequence[Item],
    options: ReadOptions,
    workers: Workers,
    use: Callable[[MeterTable], Outcome],
) -> Taken[Outcome]:
    """Read, check and merge the inputs, and `use` each batch of meters where it was merged."""
    check_zones(options)
    if is_small(items):
        return workers.call(partial(_read_whole, options, use), items, "Reading")
    log = NoteLog()
    asides = put_aside(errands(items, workers.workspace), options, workers, log)
    tz = zone_of(asides, options, log)
    outcomes = merge_asides(asides, tz, workers, use, log)
    if not outcomes:
        raise no_readings(items)
    return Taken(outcomes, tz, final_notes(log))


def errands(items: Sequence[Item], folder: Path) -> list[Errand]:
    """The inputs in groups of about the size that is read in one go."""

    def groups() -> Iterator[list[Item]]:
        group, size = list[Item](), 0
        for item in items:
            if size >= SMALL_BYTES:
                yield group
                group, size = [], 0
            group.append(item)
            size += _size(item)
        yield group

    return [Errand(folder / f"aside-{n}", group) for n, group in enumerate(groups()) if group]


def put_aside(
    work: Sequence[Errand], options: ReadOptions, workers: Workers, log: NoteLog
) -> list[Aside]:
    """Run errands, gathering their notes."""
    asides = workers.map(partial(set_aside, options), work, "Reading", unit="parts")
    for aside in asides:
        log.extend(aside.log)
    return asides


def zone_of(asides: Sequence[Aside], options: ReadOptions, log: NoteLog) -> str:
    """The zone of the local day."""
    implied = {zone: name for aside in reversed(asides) for zone, name in aside.zones.items()}
    return local_zone(options.get("tz"), implied, log)


def no_readings(items: Sequence[Item]) -> InputError:
    """The error for inputs that turn out to hold nothing."""
    where = str(items[0]) if isinstance(items[0], Path) else None
    return InputError("there is no reading of electricity", where, "Check what was downloaded")


def _read_whole(
    options: ReadOptions, use: Callable[[MeterTable], Outcome], items: Sequence[Item]
) -> Taken[Outcome]:
    table = read_meters(items, options)
    return Taken([use(batch) for batch in table.batches()], table.tz, table.notes)


def _size(item: Item) -> int:
    if isinstance(item, Path):
        return item.stat().st_size
    return int(item.estimated_size()) // 8  # about what it would take as Parquet
