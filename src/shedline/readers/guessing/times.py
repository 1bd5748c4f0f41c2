"""Which columns give a row's time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.guessing.columns import Column, Columns, sample_of
from shedline.readers.layouts.layout import Layout
from shedline.readers.metering.table_times import is_span
from shedline.readers.tabular import names
from shedline.readers.tabular.date_spellings import looks_like_date, read_time
from shedline.readers.tabular.stamps import DAY_SECONDS, as_stamps, as_times_of_day
from shedline.readers.tabular.tables import RawTable

TIME_WORDS = (
    "instant",
    "date",
    "time",
    "start",
    "end",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "period",
)
_DURATIONS = ("duration", "interval minutes", "interval length", "minutes")
_MAY_BE_TIME = re.compile(r"\d[-/:. ].*[-/:. ]\w|\d:\d\d|\d ?[AaPp][Mm]|\d-[A-Za-z]|\d{8}T")
_TIME_IN_STAMP = re.compile(r"(?i)^(.*?\d)[T ,_:]+(\d\d?(?:[:.h]\d\d| ?[ap]m))")
_HAS_OFFSET = re.compile(r"(?i)\d(:\d\d|\.\d+) ?(z|utc|[+-]\d\d(:?\d\d)?)$")


@dataclass(frozen=True)
class _Source:
    """One way to tell a row's time: a column of stamps, or one of dates and one of times."""

    date: Column
    time: Column | None = None

    @property
    def named(self) -> Column:
        return self.time or self.date

    @property
    def side(self) -> str | None:
        return side_of(self.named) or (side_of(self.date) if self.time else None)

    @property
    def is_absolute(self) -> bool:
        column = self.named
        zoned = getattr(column.cells.dtype, "time_zone", None) or names.clock_in(column.name)
        return bool(zoned or any(map(_HAS_OFFSET.search, column.top[:1])))


def side_of(column: Column) -> str | None:
    """Which end of its interval a column says that it marks."""
    if any(map(is_span, column.top[:1])):
        return "start"
    sides = [side for side in ("start", "end") if column.words.has(side)]
    return sides[0] if len(sides) == 1 else None


def time_columns(table: RawTable, preferred: Sequence[str] = ()) -> Layout:
    """Where the stamps are, in a table of something other than meter readings."""
    layout = with_times(Columns(sample_of(table)), Layout(), table.find(preferred))
    if not layout.date:
        raise table.lacks("the date", "Name it 'timestamp'")
    return layout.saying(stamps="start")


def with_times(columns: Columns, layout: Layout, preferred: str | None = None) -> Layout:
    """The layout with its columns of time, and ``stamps`` if their headings say which end."""
    kinds: dict[str, list[Column]] = {"stamp": [], "date": [], "time": [], "": []}
    for column in columns:
        kinds[_kind(column)].append(column)
    stamps, dates, times = (_of_readings(kinds[kind]) for kind in ("stamp", "date", "time"))
    if layout.date:
        given = columns[layout.stamp]
        stamps, dates = ([given], []) if given in kinds["stamp"] else ([], [given])
    if layout.time or layout.period:
        stamps, times = [], [columns[name] for name in layout.time[:1]]
        dates = dates or kinds["stamp"]
    sources = [_Source(column) for column in stamps]
    if not (layout.date or stamps or dates) and (parts := _date_parts(columns)):
        layout, dates = layout.saying(date=parts), [columns[parts[-1]]]
    sources += [_Source(_date_for(time, dates), time) for time in times if dates]
    sources = sources or [_Source(column) for column in dates or _named_dates(columns)]
    if not sources:
        return layout
    source, side, end = _best(sources, preferred)
    layout = layout.or_else(date=(source.date.name,), stamps=side)
    if source.time:
        layout = layout.or_else(time=(source.time.name, *_minutes_beside(source.time, columns)))
    elif source.date not in kinds["stamp"]:
        layout = _with_period(columns, layout)
    layout = layout.or_else(end=end, duration=columns.table.find(_DURATIONS))
    columns.give("other times", *(c.name for k in ("stamp", "date", "time") for c in kinds[k]))
    columns.give("the duration", layout.duration)
    columns.give("ends", layout.end)
    columns.give("times", *layout.when)
    return layout


def _kind(column: Column) -> str:
    """``stamp``, ``date`` or ``time`` (of day); empty for anything else."""
    words, first = column.words, column.first
    named = words.has(*TIME_WORDS) and not words.unit
    if not named and first is not None and not _MAY_BE_TIME.search(str(first)):
        return ""
    dtype, texts = column.cells.dtype, [text for text in column.top if re.search(r"\d", text)]
    if not texts:
        return ""
    if dtype in (pl.Time, pl.Duration) or texts[0].startswith(("1899-12-3", "1900-01-01")):
        return "" if words.has("duration") else "time"
    if any(looks_like_date(text) or re.match(r"\d{8}T", text) for text in texts[:5]):
        return "stamp" if has_times(texts) else "date"
    if column.is_numeric:
        return _kind_of_numbers(column) if named else ""
    clock = is_span(texts[0]) or read_time(texts[0], {}) or re.match(r"\d\d?:\d\d ", texts[0])
    is_time = clock and (named or len(column.distinct) > 2) and not words.has("duration")
    return "time" if is_time else ""


def _kind_of_numbers(column: Column) -> str:
    words, values = column.words, column.numbers[~np.isnan(column.numbers)]
    if len(values) and values.min() >= 1e8 and words.has("time", "date", "start", "end"):
        return "" if words.has("id", "register", "reading") and not words.has("time") else "stamp"
    if not len(values) or not words.only(*TIME_WORDS, "reading", "id", "use", "value"):
        return ""
    if words.has("use", "value", "reading") and not words.has("date", "time", "hour"):
        return ""
    if values.min() >= 10_000:
        return "date" if column.is_whole else "stamp"
    of_day = words.has("time", "hour", "start", "end") and not words.has("minute")
    # Hours, HHMM, HH.MM or a spreadsheet's fractions; and not "HE17", which heads readings.
    is_clock = np.allclose(values * 20, (values * 20).round()) or words.only("time")
    is_numbered = re.search(r"\d", column.name) and not names.clock_in(column.name)
    return "time" if of_day and is_clock and not is_numbered and values.max() <= 240_000 else ""


def has_times(texts: Sequence[str]) -> bool:
    """Whether dates come with times of day that tell rows apart."""
    pairs = {found.groups() for found in map(_TIME_IN_STAMP.match, texts) if found}
    days, times = {day for day, _ in pairs}, {time for _, time in pairs}
    return len(times) > 2 or len(days) < len(pairs) or any(map(_is_past_midnight, times - {""}))


def _is_past_midnight(time: str) -> bool:
    return bool(re.search("[1-9]", time)) and not time.startswith("12")


def _of_readings(found: list[Column]) -> list[Column]:
    """Without the dates of a revision, a bill or the download, where there are others."""
    found = [column for column in found if not column.words.has("other")] or found
    if len(found) == 1:
        return found
    most = max((len(column.distinct) for column in found), default=0)
    return [column for column in found if len(column.distinct) > 1 or most <= 2]


def _named_dates(columns: Columns) -> list[Column]:
    """Columns that should hold dates, so that the reader can say what is wrong with them."""
    return [c for c in columns if c.words.only(*TIME_WORDS) and c.words.has("date", "time")][:1]


def _date_parts(columns: Columns) -> tuple[str, ...]:
    found = [_called(columns, part) for part in ("year", "month", "day")]
    return tuple(filter(None, found)) if all(found) else ()


def _called(columns: Columns, meaning: str) -> str | None:
    return next((c.name for c in columns if c.words.has(meaning) and c.words.only(meaning)), None)


def _minutes_beside(hours: Column, columns: Columns) -> list[str]:
    minutes = _called(columns, "minute")
    if minutes and hours.is_whole and len(columns[minutes].distinct) > 1:
        return [minutes]
    return []


def _date_for(time: Column, dates: Sequence[Column]) -> Column:
    order = [side_of(time), None, "start", "end"]
    return min(dates, key=lambda date: (order.index(side_of(date)), not date.words.has("date")))


def _best(
    sources: Sequence[_Source], preferred: str | None
) -> tuple[_Source, str | None, str | None]:
    """The source to go by, which end it marks, and the column of ends if it marks the start."""

    def rank(source: _Source) -> tuple[bool, ...]:
        bare_time = source.time is not None and source.side is None
        return (
            source.named.name != preferred and source.date.name != preferred,
            len(source.named.distinct) == 1,
            source.side != "start",
            bare_time and any(other.side == "end" for other in sources),
            source.side == "end",
            not source.is_absolute,
            not source.named.words.has(*TIME_WORDS),
            source.time is not None,
        )

    best = min(sources, key=rank)
    others = [source for source in sources if source is not best]
    if best.side == "start":
        ends = [source for source in others if source.side == "end"] or others
        return best, "start", next((s.named.name for s in ends if _lead(best, s) == 1), None)
    for other in others if best.side is None else ():
        lead = _lead(best, other)
        if lead == 0 and other.side == "end":
            return best, "end", None
        if lead and best.is_absolute == other.is_absolute:
            first, second = (best, other)[::lead]
            return first, "start", second.named.name
    return best, best.side, None


def _lead(one: _Source, other: _Source) -> int | None:
    """1 if the other's times are usually one interval later, −1 if earlier, and 0 if the same."""
    try:
        mine, theirs = _seconds_of_day(one.named), _seconds_of_day(other.named)
    except InputError:
        return None
    if not (gaps := (theirs - mine).drop_nulls() % DAY_SECONDS).len():
        return None
    gap = int(gaps.mode().sort()[0])
    steps = mine.drop_nulls().unique().sort().diff().drop_nulls()
    step = int(steps.mode().sort()[0]) if len(steps) else gap
    if gap and (other.side == "end" or 0 <= step - gap <= 60):
        return 1
    return {0: 0, DAY_SECONDS - step: -1}.get(gap)


def _seconds_of_day(column: Column) -> pl.Series:
    table = column.table.keep(pl.int_range(len(column.cells), eager=True) < 200)
    cells = table.cells[column.name]
    if cells.dtype == pl.String:
        cells = cells.set(~cells.str.contains(r"^\W*(\pL+\.?,? )*\d").fill_null(False), None)
    if _kind(column) == "time":
        return as_times_of_day(table, cells).wall
    return as_stamps(table, cells, "day-first").wall % DAY_SECONDS


def _with_period(columns: Columns, layout: Layout) -> Layout:
    """Beside dates that come on many rows, the column that counts through each day."""
    if layout.time or layout.period:
        return layout
    for column in columns:
        if column.name in layout.date or not column.words.has("period"):
            continue
        counts = len(column.distinct) > 1 or len(column.cells) == 1
        if counts and column.words.only("period", "id") and column.is_whole:
            return layout.saying(period=column.name)
    return layout
