"""The sniffer: each document to the reader of its format, recognised by content."""

from collections.abc import Iterable

from shedline.readers.formats import (
    eiep13a,
    green_button,
    irish_cer,
    mscons,
    nem12,
    sce,
    unsupported,
)
from shedline.readers.metering import slices
from shedline.readers.metering.meter_rows import MeterRows
from shedline.readers.metering.meter_tables import meter_table, table_rows
from shedline.readers.metering.table_shapes import recognise
from shedline.readers.tabular.grids import Grid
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
    if in_slices and slices.is_large(document):
        return slices.sliced_rows(grid)
    table = meter_table(grid)
    return [table_rows(table, recognise(table))]
