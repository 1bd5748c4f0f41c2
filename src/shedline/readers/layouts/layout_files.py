"""Layout files, the user's and the built-in ones, and which of their tables fits a document."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatch
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from pydantic import BaseModel

from shedline.domain.errors import InputError, unknown
from shedline.domain.zones import time_zone
from shedline.files.toml_file import read_toml, validated
from shedline.options.reading import ReadOptions
from shedline.readers.layouts.layout import FORMAT_VERSION, OPEN, Layout, Meaning, Reading
from shedline.readers.tabular import names
from shedline.sources.source import Document

_SEE = "docs/layouts.md lists the keys"


def given_layouts(options: ReadOptions) -> Sequence[Layout]:
    """The tables of ``--layout``, if it was given."""
    given = options.get("layout")
    return read_layouts(Path(given).expanduser()) if given else ()


@cache
def built_in() -> Sequence[Layout]:
    """The layouts of the utilities that are known by their headings."""
    paths = sorted(Path(__file__).with_name("utilities").glob("*.toml"))
    return [layout for path in paths for layout in read_layouts(path)]


def read_layouts(path: Path) -> list[Layout]:
    """Each ``[[table]]`` of a layout file. A file of one table may leave that heading out."""
    content = read_toml(path, newest_version=FORMAT_VERSION)
    if "table" not in content:
        return [_checked(content, str(path))]
    tables = content.pop("table")
    if stray := next(iter(content), None):
        raise InputError(f"{stray!r} is outside any table", str(path), "Put it below [[table]]")
    if not _is_list_of_tables(tables) or not tables:
        raise InputError("'table' is not a list of tables", str(path), "Head each with [[table]]")
    return [_checked(table, f"{path}, table {n}") for n, table in enumerate(tables, start=1)]


def is_for(layout: Layout, document: Document) -> bool:
    """Whether a layout's ``file`` and ``sheet`` allow this document."""
    return fnmatch(file_name(document).lower(), (layout.file or "*").lower()) and (
        layout.sheet in (None, document.title)
    )


def fits(layout: Layout, headings: frozenset[str], block: int) -> bool:
    """Whether its ``signature`` and ``blocks`` allow a block whose headings have these keys."""
    return names.keys(layout.signature) <= headings and block in (layout.blocks or [block])


def file_name(document: Document) -> str:
    """The name of the file or archive member, without its folder or sheet."""
    return PurePath(document.name.removesuffix(f", sheet {document.title!r}")).name


def _checked(content: dict[str, Any], where: str) -> Layout:
    if not _is_list_of_tables(content.get("readings", [])):
        cure = "Head each with [[table.readings]], and give it columns and a flow"
        raise InputError("'readings' is not a list of tables", where, cure)
    for model, keys, place in _sections(content, where):
        for key, value in keys.items():
            if key not in model.model_fields:
                raise unknown("key", key, model.model_fields, where=place, see=_SEE)
            if value in (OPEN, [OPEN]):
                cure = f'Put the answer in place of "{OPEN}"; the comment above it has the choices'
                raise InputError(f"{key} is still open", place, cure)
    try:
        layout = validated(Layout, content, where)
    except InputError as error:
        raise InputError(error.problem, error.where, error.cure or _SEE) from None
    for key, zone in (("clock", layout.clock), ("zone", layout.zone)):
        try:
            time_zone(zone or "UTC")
        except InputError as error:
            raise InputError(error.problem, f"{where}, {key}", error.cure) from None
    return layout


def _sections(
    content: Mapping[str, Any], where: str
) -> Iterator[tuple[type[BaseModel], Mapping[str, Any], str]]:
    yield Layout, content, where
    for number, reading in enumerate(content.get("readings", []), start=1):
        yield Reading, reading, f"{where}, readings {number}"
    rows = content.get("rows")
    for label, meaning in rows.items() if isinstance(rows, dict) else ():
        if not isinstance(meaning, dict):
            cure = 'Write it like { flow = "export" }'
            raise InputError("a label's meaning is not a table", f"{where}, rows {label!r}", cure)
        yield Meaning, meaning, f"{where}, rows {label!r}"


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)
