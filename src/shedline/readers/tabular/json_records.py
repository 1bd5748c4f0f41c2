"""The lists of records in a JSON document, each as a sheet."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias, TypeGuard

import polars as pl

from shedline.domain.errors import InputError
from shedline.files import limits
from shedline.readers.formats.json_text import is_json, json_items
from shedline.readers.tabular.date_spellings import looks_like_date
from shedline.sources.source import Document

Record: TypeAlias = dict[str, object]

_DEEPEST = 16

recognises = is_json


def sheets_of(document: Document) -> list[Document]:
    """A sheet for each list, titled by its key. Nested keys are joined with a space."""
    lists: dict[str, list[Record]] = {}
    for path, record in _records(_items(document), (), {}):
        lists.setdefault(" ".join(path), []).append(record)
    if not lists:
        cure = "Give a list of objects, each with a time and a reading"
        raise InputError("the JSON holds no list of records", document.name, cure)
    most = max(map(len, lists.values()))
    long = {title: rows for title, rows in lists.items() if len(rows) > 3 or len(rows) == most}
    sheets = []
    for title, records in long.items():
        keys = dict.fromkeys(key for record in records for key in record)
        columns = [[key, *(_text(record.get(key)) for record in records)] for key in keys]
        cells = pl.DataFrame([pl.Series(str(n), c, pl.String) for n, c in enumerate(columns)])
        name = f"{document.name}, sheet {title!r}" if len(long) > 1 else document.name
        sheet = replace(document, kind="sheet", sheet=cells, size=0, name=name)
        sheets.append(replace(sheet, title=title, book=document.stem))
    return sheets


def _items(document: Document) -> list[object]:
    """The items of a document, or of one with an object on each line."""
    try:
        return json_items(document)
    except InputError:
        if document.path.stat().st_size <= limits.JSON_BYTES:
            with suppress(ValueError, RecursionError):
                lines = document.path.read_bytes().splitlines()
                return [json.loads(line) for line in lines if line.strip()]
        raise


def _records(
    items: list[object], path: tuple[str, ...], inherited: Record
) -> Iterator[tuple[tuple[str, ...], Record]]:
    """The innermost objects, each with the text that the objects around it hold."""
    for item in items if len(path) < _DEEPEST else ():
        if not isinstance(item, dict):
            continue
        fields = dict(_fields(item, ()))
        own = {" ".join(key): value for key, value in fields.items() if not isinstance(value, list)}
        lists = {key: value for key, value in fields.items() if _holds_records(value)}
        if not lists and own:
            yield path, inherited | own
        shared = {key: value for key, value in own.items() if _is_shared(key, value, len(items))}
        for key, inner in lists.items():
            assert isinstance(inner, list)
            yield from _records(inner, (*path, key[-1]), inherited | shared)


def _fields(item: Record, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    for key, value in item.items():
        if _holds_pairs(value):
            yield (*keys, key), [dict(zip(("time", "value"), pair, strict=True)) for pair in value]
        elif not isinstance(value, dict):
            yield (*keys, key), value
        elif len(keys) < _DEEPEST:
            yield from _fields(value, (*keys, key))


def _holds_pairs(value: object) -> TypeGuard[list[list[object]]]:
    """Whether it is a series as ``[[time, value], ...]``."""
    return isinstance(value, list) and all(
        isinstance(v, list) and len(v) == 2 for v in value or [0]
    )


def _holds_records(value: object) -> bool:
    """A list of objects, unless it is one of a record's own small attributes."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return False
    inner = (found for _, found in _fields(value[0], ()))
    return len(value) > 3 or any(isinstance(v, list) or looks_like_date(str(v)) for v in inner)


def _is_shared(key: str, value: object, siblings: int) -> bool:
    """Ids, units and each day's date pass down. Totals, links and the span asked for do not."""
    if isinstance(value, str):
        return "://" not in value and (siblings > 1 or not looks_like_date(value))
    return isinstance(value, int) and key.lower().endswith(("id", "number"))


def _text(value: object) -> str | None:
    return None if value is None else str(value)
