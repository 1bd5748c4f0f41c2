"""The layout file that `inspect` leaves: what reading used, or would propose."""

from collections.abc import Iterator
from contextlib import suppress
from glob import escape
from itertools import islice

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.options.reading import ReadOptions
from shedline.readers.layouts.layout import OPEN, Layout, Reading
from shedline.readers.layouts.layout_files import file_name
from shedline.readers.layouts.writing import layout_text
from shedline.readers.metering.meter_files import document_plans
from shedline.readers.meters import meter_sources
from shedline.readers.tabular import names
from shedline.readers.tabular.blocks import blocks_of
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.tables import MissingColumnError
from shedline.sources.source import Document

FILE_NAME = "layout.toml"
_MOST_DOCUMENTS = 40


def proposed_layout(given: object, options: ReadOptions, refusal: InputError | None) -> str | None:
    """The text for the first documents of these sources; None if none of them is a table."""
    found: list[tuple[str, str | None, list[Layout]]] = []
    with suppress(InputError):
        for document in islice(_documents(given, options), _MOST_DOCUMENTS):
            if layouts := _layouts(document):
                found.append((escape(file_name(document)), document.title or None, layouts))
    if not found:
        return None
    remarks = [f"This was refused: {refusal.problem}."] if refusal else []
    if all(layouts == found[0][2] for *_, layouts in found):
        return layout_text(found[0][2], remarks)
    several_files = len({file for file, *_ in found}) > 1
    told_apart = [
        layout.saying(file=file if several_files else None).or_else(sheet=sheet)
        for file, sheet, layouts in found
        for layout in layouts
    ]
    return layout_text(told_apart, remarks)


def _documents(given: object, options: ReadOptions) -> Iterator[Document]:
    for source in meter_sources(given, options):
        yield from source.open(options, NoteLog())


def _layouts(document: Document) -> list[Layout]:
    try:
        plans = document_plans(document)
    except InputError as error:
        return _blank_form(document, isinstance(error, MissingColumnError))
    titles = {plan.table.document.title for plan in plans}  # the lists of a JSON file
    return [
        plan.layout.or_else(sheet=plan.table.document.title if len(titles) > 1 else None)
        for plan in plans
    ]


def _blank_form(document: Document, lacks_columns: bool) -> list[Layout]:
    """A layout with all left open, for a table that could not be made out."""
    try:
        block = blocks_of(Grid(document))[0]
    except InputError:
        return []
    columns = block.table.cells.columns
    layout = Layout(header_row=block.header_row)
    if lacks_columns and document.name.endswith(f"sheet {document.title!r}"):
        return [layout.saying(skip=True)]
    first = block.table.first_dated_column()
    readings = (
        Reading().saying(columns=(name,), flow=OPEN) for name in columns[:50] if name != first
    )
    title = f"a table with the columns {names.listed(columns, 50)}"
    return [layout.saying(title=title, date=(first or OPEN,), readings=tuple(readings))]
