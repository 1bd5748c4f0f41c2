"""Readings that failed a check, as every page shows them."""

import polars as pl

from shedline.domain.faults import Fault
from shedline.report.page import Table


def in_words(label: str) -> str:
    """What a fault's name means, as a sentence without its full stop."""
    fault = Fault.__members__.get(label.upper())
    meaning = label if fault is None else fault.meaning
    return meaning[0].upper() + meaning[1:]


def fault_runs(faults: pl.DataFrame, caption: str, most_rows: int) -> Table:
    """Rows of a faults table."""
    return Table(
        faults,
        caption,
        headings={
            "meter_id": "Meter",
            "start": "From",
            "end": "To",
            "fault": "What is wrong",
            "kwh": "kWh shown",
        },
        formats={"fault": in_words},
        folded=faults.height > 10,
        most_rows=most_rows,
    )
