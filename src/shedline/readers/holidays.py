"""Holidays from a table of dates or a calendar, or by a country's or region's code."""

import os
import re
from datetime import date

from shedline.domain.holidays import holiday_dates, regional_holidays
from shedline.domain.note_log import NoteLog
from shedline.options.declaration import Source
from shedline.options.reading import ReadOptions
from shedline.readers.formats import ical
from shedline.readers.records import Field, read_one, records_in
from shedline.sources.named import documents
from shedline.sources.source import Document

_DATE = Field("date", "date", ("holiday date", "observed", "observed date"))
_MOST_REGIONS_NAMED = 4


def read_holidays(
    source: Source, years: range, options: ReadOptions, log: NoteLog
) -> frozenset[date]:
    """The dates in a file or frame, or else those of a code such as ``GB-ENG`` in `years`."""
    is_code = isinstance(source, str) and re.fullmatch(r"[\w -]+", source)
    if is_code and not os.path.isfile(str(source)):  # noqa: PTH113
        _warn_of_regional_days(str(source), years, log)
        return holiday_dates(str(source), years)

    def days_in(document: Document) -> frozenset[date]:
        if ical.recognises(document):
            return ical.read_days(document, years)
        return frozenset(records_in(document, [_DATE]).frame["date"])

    return read_one(documents(source, options, log, "holidays"), days_in, "holidays")


def _warn_of_regional_days(code: str, years: range, log: NoteLog) -> None:
    lacking, regions = regional_holidays(code, years)
    if not lacking:
        return
    days = "; ".join(
        f"{name} ({', '.join(str(day) for day in lacking if lacking[day] == name)})"
        for name in dict.fromkeys(lacking.values())
    )
    text = (
        f"--holidays {code} lacks days that most of its regions keep, so they count as working "
        f"days: {days}. Name the region, such as {', '.join(regions[:_MOST_REGIONS_NAMED])}"
    )
    log.say("regional_holidays", text, warning=True)
