"""The sniffer: each document to the reader of its format, recognised by content."""

from collections.abc import Iterable

from shedline.domain.errors import InputError
from shedline.readers.formats import (
    eiep13a,
    green_button,
    irish_cer,
    mscons,
    nem12,
    sce,
    unsupported,
)
from shedline.readers.guessing.plans import Plan, plans_of
from shedline.readers.metering import slices
from shedline.readers.metering.meter_rows import MeterRows
from shedline.readers.metering.meter_tables import table_rows
from shedline.readers.tabular import json_records
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import MissingColumnError
from shedline.sources.source import Document

_FORMATS = (green_button, mscons, nem12, eiep13a, sce, irish_cer)


def read_document(document: Document, *, in_slices: bool) -> Iterable[MeterRows]:
    """A document's typed rows: all at once, or those of each slice of a large table."""
    cure = "Ask for the interval readings as a table"
    unsupported.refuse_unsupported(document, unsupported.METERS, cure)
    grid = Grid(document)
    for known in _FORMATS:
        if known.recognises(grid):
            return [known.read(grid)]
    if in_slices and slices.is_large(document) and not json_records.recognises(document):
        plans = slices.plans_from_ends(document)
        if slices.can_follow(plans):
            return slices.sliced_rows(grid, plans[0])
    plans = _table_plans(grid)
    for plan in plans:
        plan.check()
    return [table_rows(plan.table, plan.layout, plan.stated_id) for plan in plans]


def document_plans(document: Document) -> list[Plan]:
    """How a document's tables would be read; none for a format that needs no layout."""
    grid = Grid(document)
    if any(known.recognises(grid) for known in _FORMATS):
        return []
    if slices.is_large(document) and not json_records.recognises(document):
        return slices.plans_from_ends(document)
    return _table_plans(grid)


def _table_plans(grid: Grid) -> list[Plan]:
    if grid.document.starts_with(rb"<[?!\w]"):
        cure = "Ask for the readings as a table, or as Green Button"
        raise InputError("this is XML, but not of a kind that is read", grid.document.name, cure)
    if not json_records.recognises(grid.document):
        return plans_of(grid)
    plans, missing = list[Plan](), []
    for sheet in json_records.sheets_of(grid.document):
        try:
            plans += plans_of(Grid(sheet))
        except MissingColumnError as error:
            missing.append(error)
    if not plans:
        raise missing[0]
    return plans
