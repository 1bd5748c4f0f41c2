"""What each batch leaves in a draft's workspace, so that memory holds only the batch at work."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Generic, TypeVar

import polars as pl

from shedline.storage.tables import TableFile, write_table

Value = TypeVar("Value")


@dataclass(frozen=True)
class StoredBatch(Generic[Value]):
    """An object that this run put on disk."""

    path: Path

    def load(self) -> Value:
        """Read it back."""
        value: Value = pickle.loads(self.path.read_bytes())
        return value


@dataclass(frozen=True)
class StoredBatches(Generic[Value]):
    """Each batch's object, loaded one at a time on each pass over them."""

    items: Sequence[StoredBatch[Value]]

    def __iter__(self) -> Iterator[Value]:
        return (item.load() for item in self.items)


@dataclass(frozen=True)
class PartWriter:
    """Writes a batch's share of a result. Jobs carry one to wherever they run."""

    folder: Path
    suffix: str

    def write_table(self, name: str, meter_ids: Sequence[str], table: pl.DataFrame) -> TableFile:
        """Write these meters' rows of a table."""
        return write_table(self._path(name, meter_ids, self.suffix), table, passing=True)

    def store(self, name: str, meter_ids: Sequence[str], value: Value) -> StoredBatch[Value]:
        """Put an object about these meters aside for a later step."""
        path = self._path(name, meter_ids, ".pickle")
        path.write_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        return StoredBatch(path)

    def _path(self, name: str, meter_ids: Sequence[str], suffix: str) -> Path:
        return self.folder / f"{name}-{part_key(meter_ids)}{suffix}"


def part_key(meter_ids: Sequence[str] | pl.Series) -> str:
    """A name for a batch. Ids are users' text, so only a hash of them goes in a file name."""
    return blake2b(f"{meter_ids[0]}\0{len(meter_ids)}".encode(), digest_size=12).hexdigest()
