"""How a stored result differs from the same result made again."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from shedline.storage.manifest import MANIFEST, Manifest, sha256_of
from shedline.storage.tables import TableFile

# Far below a cent or a watt-hour, and above what another processor's arithmetic changes.
_TOLERANCE = 1e-7
_ROWS_NAMED = 5
_MONEY = ("payment", "true_up")
_KEYS = ("meter_id", "agent_id", "event_id", "timestamp", "period", "method")


class Difference(NamedTuple):
    """One thing that is not as it was stored."""

    what: str
    where: str
    stored: str
    now: str


def file_differences(manifest: Manifest, folder: Path) -> Iterator[Difference]:
    """Stored files, the manifest among them, whose bytes are not those that were written."""
    for name, digest in manifest.hashes.items():
        if (now := sha256_of(folder / name)) != digest:
            yield Difference("file", name, digest[:12], now[:12])
    if not manifest.intact:
        yield Difference("file", MANIFEST, "as written", "edited")


def summary_differences(stored: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[Difference]:
    """Headline figures that differ."""
    for name, value in stored.items():
        again = now.get(name)
        numbers = isinstance(value, float) and isinstance(again, float)
        if again != value and not (numbers and math.isclose(value, again or 0, abs_tol=1e-4)):
            yield Difference("summary", name, str(value), str(again))


def listing_differences(
    manifest: Manifest, folder: Path, columns_now: Mapping[str, Sequence[str]], *, all_needed: bool
) -> Iterator[Difference]:
    """Tables and columns that the manifest does not list as they are, and so would go unchecked.

    A later release may add some, so only the money must be there unless `all_needed`.
    """
    suffix = f".{manifest.settings.get('format', 'csv')}"
    for name, columns in columns_now.items():
        table = manifest.tables.get(name)
        present = (folder / f"{name}{suffix}").exists()
        if table and (table.path.stem != name or (present and table.path.suffix != suffix)):
            yield Difference("table", name, table.path.name, f"{name}{suffix}")
        if table is None and (all_needed or present or name == "payments"):
            yield Difference("table", name, "absent", "present")
        if table is None:
            continue
        needed = [c for c in columns if all_needed or c in _MONEY]
        if missing := [column for column in needed if column not in table.columns]:
            yield Difference("columns", table.path.name, "absent", ", ".join(missing))
        elif (found := table.header()) not in (None, list(table.columns)):
            added = [column for column in found or () if column not in table.columns]
            yield Difference("columns", table.path.name, ", ".join(added) or "moved", "absent")


def table_differences(stored: TableFile, now: pl.LazyFrame) -> Iterator[Difference]:
    """The first few cells that differ in each column, and how many more do."""
    try:
        yield from _cell_differences(stored.path, stored.scan(), now)
    except (OSError, pl.exceptions.PolarsError) as error:
        yield Difference("table", stored.path.name, f"unreadable: {str(error).splitlines()[0]}", "")


def _cell_differences(path: Path, stored: pl.LazyFrame, now: pl.LazyFrame) -> Iterator[Difference]:
    rows = [side.select(pl.len()).collect().item() for side in (stored, now)]
    if rows[0] != rows[1]:
        yield Difference("table", path.name, *(f"{count:,} rows" for count in rows))
        return
    # A later release may add columns, and how long a run took is no result.
    schema = {n: kind for n, kind in stored.collect_schema().items() if not n.endswith("seconds")}
    both = pl.concat([stored, now.select(pl.all().name.suffix(" now"))], how="horizontal")
    both = both.with_row_index("line", offset=2)
    tests = {name: _differs(name, kind) for name, kind in schema.items()}
    counts = both.select(**{name: test.sum() for name, test in tests.items()})
    for name, count in counts.collect(engine="streaming").row(0, named=True).items():
        found = (
            both.filter(tests[name]).head(_ROWS_NAMED).collect(engine="streaming")
            if count
            else None
        )
        for row in found.rows(named=True) if found is not None else ():
            keys = "".join(f", {row[key]}" for key in _KEYS if key in schema)
            where = f"{path.name}, row {row['line']}{keys}"
            yield Difference(name, where, str(row[name]), str(row[f"{name} now"]))
        if count > _ROWS_NAMED:
            yield Difference(name, f"{path.name}, {count - _ROWS_NAMED:,} more rows", "", "")


def _differs(name: str, kind: pl.DataType) -> pl.Expr:
    stored, now = pl.col(name), pl.col(f"{name} now")
    if kind.is_float():
        return (stored.is_null() != now.is_null()) | ((stored - now).abs() > _TOLERANCE).fill_null(
            False
        )
    return stored.ne_missing(now)
