"""The sniffer: each document to the reader of its format, recognised by content."""

from collections.abc import Iterable, Iterator
from functools import partial

from shedline.domain.note_log import NoteLog
from shedline.options.declaration import Sources
from shedline.options.reading import ReadOptions
from shedline.readers.files.documents import Document, documents
from shedline.readers.formats import green_button, irish_cer, nem12, sce
from shedline.readers.metering import slices
from shedline.readers.metering.meter_rows import MeterRows
from shedline.readers.metering.meter_tables import table_rows
from shedline.readers.metering.table_shapes import is_meter_column, recognise
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import MissingColumnError, open_table

_FORMATS = (
    (green_button.recognises, green_button.read),
    (nem12.recognises, nem12.read),
    (sce.recognises, sce.read),
    (irish_cer.recognises, irish_cer.read),
)


def read_files(
    sources: Sources, options: ReadOptions, log: NoteLog, *, in_slices: bool = False
) -> Iterator[tuple[str, MeterRows]]:
    """Each document's name and typed rows, one document, or slice of a large table, at a time."""
    refusals = []
    found = False
    for document in documents(sources, options, log, what="meters"):
        try:
            for rows in _read_document(document, options, log, in_slices):
                yield document.name, rows
            found = True
        except MissingColumnError as error:
            if document.kind != "sheet":
                raise
            refusals.append(error)
            text = "Sheets with no table of readings, passed over"
            log.count("other_sheets", text, 1, document.name, warning=True)
    if not found:
        raise refusals[0]


def _read_document(
    document: Document, options: ReadOptions, log: NoteLog, in_slices: bool
) -> Iterable[MeterRows]:
    grid = Grid(document)
    for recognises, read in _FORMATS:
        if recognises(grid):
            return [read(grid, options, log)]
    if in_slices and slices.is_large(document):
        return slices.sliced_rows(grid, options, log)
    table = open_table(grid, partial(is_meter_column, options=options), options, log)
    table.require_rows()
    return [table_rows(table, recognise(table))]
