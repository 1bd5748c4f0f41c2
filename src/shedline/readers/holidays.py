"""Holidays from a table of dates, or by a country's or region's code."""

import os
import re
from datetime import date

from shedline.domain.holidays import holiday_dates
from shedline.domain.note_log import NoteLog
from shedline.options.declaration import Source
from shedline.options.reading import ReadOptions
from shedline.readers.records import Field, read_records

_DATE = Field("date", "date", ("holiday date", "observed", "observed date"))


def read_holidays(
    source: Source, years: range, options: ReadOptions, log: NoteLog
) -> frozenset[date]:
    """The dates in a file or frame, or else those of a code such as ``GB-ENG`` in `years`."""
    is_code = isinstance(source, str) and re.fullmatch(r"[\w -]+", source)
    if is_code and not os.path.isfile(str(source)):  # noqa: PTH113
        return holiday_dates(str(source), years)
    return frozenset(read_records(source, [_DATE], options, log, what="holidays").frame["date"])
