"""Columns of an events table that change the money, though their names are not the usual ones."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.events import Direction
from shedline.readers.records import Field, near_misses
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.tables import RawTable

DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(("down", "turn down", "turn-down", "turn_down", "turndown"), "down"),
    **dict.fromkeys(("downward", "downwards", "decrease", "reduce"), "down"),
    **dict.fromkeys(("up", "turn up", "turn-up", "turn_up", "turnup"), "up"),
    **dict.fromkeys(("upward", "upwards", "increase"), "up"),
}
_RATE_HEADING = re.compile(
    r"(?:rebate ?rate|rebate|rate) ?(?:in )?"
    r"(?:(?P<minor>p|pence|c|ct|cents?|¢|øre|öre)|[$£€¥]|(?:us|a|au|c|ca|nz)\$|dollars?|euros?"
    r"|pounds?|kr|usd|gbp|eur|aud|cad|nzd|chf|sek|nok|dkk|jpy|inr|zar)? ?"
    r"(?:(?:/|per)? ?(?P<energy>[km]wh))?"
)
_CANCELLED_WHEN = re.compile("(date|time)cancell?ed|cancel(l?ed|lation)?(at|on|date|time)")
_IN_FORCE = ("active", "is active", "enabled", "dispatched", "went ahead")
_FALSE = r"(?i)^(no?|f|false|0)$"
MARKED_CANCELLED = r"(?i)^\W*(cancell?ed|annul[ée]e?|abgesagt)\b|[(\[]cancell?ed[)\]]"
"""Free text that can only mean that its own event was called off."""
_KINDS = ("event type", "type", "kind", "event direction")


def with_plain_rate(table: RawTable, rate: Field) -> tuple[RawTable, int]:
    """The table with its rate under that name, and how many of its units make one per kWh."""
    found = table.find((rate.name, *rate.aliases))
    columns = [found] if found else [c for c in near_misses(table, rate) if _has_numbers(table, c)]
    if not columns:
        return table, 1
    column = columns[0]
    table.check_single(column)
    words = unicodedata.normalize("NFKC", column).casefold()
    words = re.sub(r"[\s_()\[\],.:*#\ufeff-]+", " ", words).strip()
    unit = _RATE_HEADING.fullmatch(re.sub(r"\b([km]) wh", r"\1wh", words))
    if unit is None or columns[1:]:
        problem = f"{names.listed(columns)} may be the rate, but not as one amount of money per kWh"
        cure = "Give money per kWh in a column named 'rate'; or, to pay --rate, delete the column"
        raise InputError(problem, table.name, cure)
    divisor = (100 if unit["minor"] else 1) * (1000 if unit["energy"] == "mwh" else 1)
    if divisor > 1:
        text = f"{column!r} was divided by {divisor:,} to give the rate per kWh"
        table.log.say("rate_unit", text, table.name)
    return replace(table, cells=table.cells.rename({column: rate.name})), divisor


def with_direction(table: RawTable) -> RawTable:
    """A column such as ``Event Type`` is the direction if it ever asks for more use."""
    if table.find(["direction"]):
        return table
    up = [word for word, direction in DIRECTIONS.items() if direction == "up"]
    for column in filter(None, (table.find([name]) for name in _KINDS)):
        cells = table.cells[column]
        if as_strings(table, cells).str.strip_chars().str.to_lowercase().is_in(up).any():
            table.log.say("direction", f"{column!r} was read as the direction", table.name)
            return replace(table, cells=table.cells.rename({column: "direction"}))
    return table


def with_cancellations(table: RawTable, cancelled: Field) -> RawTable:
    """The table with every other way of calling an event off, such as a note, in that column."""
    marked = pl.repeat(False, table.cells.height, eager=True)
    for column in table.cells.select(pl.selectors.exclude(pl.Object)).columns:
        cells, key = table.cells[column], names.key(column)
        if cells.dtype.is_nested():
            continue
        text = cells.cast(pl.String).str.strip_chars()
        if _CANCELLED_WHEN.fullmatch(key):
            marked |= text.str.contains("[1-9]").fill_null(False)
            table = replace(table, cells=table.cells.drop(column))
        else:
            pattern = _FALSE if key in names.keys(_IN_FORCE) else MARKED_CANCELLED
            marked |= text.str.contains(pattern).fill_null(False)
    if not marked.any():
        return table
    own = table.find((cancelled.name, *cancelled.aliases))
    said = pl.col(own).cast(pl.String) if own else None
    marks = pl.when(marked).then(pl.lit("yes")).otherwise(said).alias(own or cancelled.name)
    return replace(table, cells=table.cells.with_columns(marks))


def refuse_near_misses(table: RawTable, fields: Sequence[Field]) -> None:
    """To pass over a column such as ``Meter (MPAN)`` would call every home."""
    for field in (f for f in fields if not table.find((f.name, *f.aliases))):
        for column in near_misses(table, field):
            cure = f"If it is, name it {field.name!r}; if not, delete it"
            raise InputError(f"column {column!r} may be the {field.name}", table.name, cure)


def _has_numbers(table: RawTable, column: str) -> bool:
    cells = table.cells[column]
    return cells.dtype != pl.Object and as_strings(table, cells).str.contains(r"^\W*\d").any()
