"""Dates of consecutive readings, which a spreadsheet may have saved in another order."""

from dataclasses import replace

import polars as pl

from shedline.domain.note_log import NoteLog
from shedline.options.reading import DateOrder
from shedline.readers.tabular.stamps import Stamps, as_stamps
from shedline.readers.tabular.tables import RawTable


def consecutive_stamps(table: RawTable, cells: pl.Series, usual: DateOrder) -> Stamps:
    """Where either order fits, the wrong one puts days a month apart. One day has the `usual`."""
    quiet = replace(table, document=replace(table.document, log=NoteLog()))

    def span(order: DateOrder) -> int:
        wall = as_stamps(quiet, cells, order).wall.drop_nulls().to_numpy()
        return int(wall.max() - wall.min()) if wall.size else 0

    other: DateOrder = "day-first" if usual == "month-first" else "month-first"
    return as_stamps(table, cells, other if 10 * span(other) < span(usual) else usual)
