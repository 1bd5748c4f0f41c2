"""Recognising a meter table: whose layout it is, its shape, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from shedline.domain.errors import InputError, unknown
from shedline.options.reading import ReadOptions
from shedline.readers.metering.layouts import ANY_TABLE, UTILITIES, Layout, Names
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.date_spellings import read_time
from shedline.readers.tabular.stamps import DAY_SECONDS, holds_times_of_day
from shedline.readers.tabular.tables import RawTable

_KNOWN = ANY_TABLE.known.union(*(layout.known for layout in UTILITIES))
NOT_ELECTRICITY = r"(?i)\b(gas|water|therms?|m3|m³|ccf|k?va|k?vah|k?varh?|reactive)\b"
_NOT_A_METER = re.compile(
    r"(?i)^((grand )?total|sum|mean|average|index|unnamed|row|year|month|week|weekday|hour|day)\b"
    r"|\b(temp|temperature|humidity|cost|price|rate|tariff|charge|voltage|current|notes?"
    r"|comments?|holiday|duration|multiplier)\b"
)
_ALONE = ("total", "average", "mean")  # the readings, where no other column could be
_NUMBER = r"^\s*[+-]?[\d.,]*\d([eE][+-]?\d+)?\s*$"
SLOTS_A_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True, kw_only=True)
class Shape:
    """What each column of a table holds. It depends on the header and the first rows alone.

    Attributes:
        layout: Whose table it is.
        meter: The column of ids, if any.
        stamp: The column that has the date, and the time unless `time` or `period` has it.
        time: The column of times of day.
        period: The column that numbers a day's intervals.
        ends: Whether stamps end their intervals; None if nothing says.
        until: The column of ends, where there are starts too.
        values: The columns of readings.
        meters: Each value column's meter, in a table with a column per meter.
        slots: Each value column's start in seconds after midnight, in one with a row per day.
        exports: The value column that is export.
        net: The value column that counts only where import and export are both empty.
    """

    layout: Layout
    meter: str | None
    stamp: str
    time: str | None = None
    period: str | None = None
    ends: bool | None = None
    until: str | None = None
    values: Sequence[str] = ()
    meters: Sequence[str] = ()
    slots: Sequence[int] = ()
    exports: str | None = None
    net: str | None = None

    @property
    def when(self) -> list[str]:
        """The columns that together give a row's time."""
        return list(filter(None, (self.stamp, self.time, self.period)))

    @property
    def headed_clock(self) -> str | None:
        """The zone that their headings name, if any."""
        return next(filter(None, map(names.clock_in, self.when)), None)

    @property
    def description(self) -> str:
        """What was recognised, in words."""
        if self.meters:
            what = "a column of readings for each meter"
        elif self.slots:
            what = f"a row for each day, with {len(self.slots)} readings"
        else:
            what = f"readings in {names.listed(self.values)}"
        who = f"meters in {self.meter!r}, " if self.meter else ""
        return f"{self.layout.title}: {who}times in {names.listed(self.when)}, {what}"


def is_meter_column(name: str, options: ReadOptions) -> bool:
    """Whether a name is one that a meter table's header may have."""
    named = names.keys(part for given in _named(options) for part in (given, *given.split(",")))
    return bool({names.key(name), names.subject(name)} & (_KNOWN | named) or names.unit_in(name))


def recognise(table: RawTable) -> Shape:
    """A table's shape. Flags apply to any table but a utility's own, unless they name columns."""
    present = names.keys(table.cells.columns)
    layout = next((u for u in UTILITIES if names.keys(u.signature) <= present), ANY_TABLE)
    if any(table.find([given, given.partition(",")[0]]) for given in _named(table.options)):
        layout = ANY_TABLE
    finder = _Finder(table, layout, table.options if layout is ANY_TABLE else {})
    shape = finder.with_values(finder.times(finder.meter()))
    for column in filter(None, (shape.meter, shape.stamp, shape.time, *shape.values[:3])):
        table.check_single(column)
    return shape


def time_columns(table: RawTable, layout: Layout) -> Shape:
    """Where the stamps are, in a table of something other than meter readings."""
    return replace(_Finder(table, layout, {}).times(None), ends=False)


def _named(options: ReadOptions) -> list[str]:
    given = (options.get("meter_column"), options.get("time_column"), options.get("value_column"))
    return list(filter(None, given))


@dataclass(frozen=True)
class _Finder:
    table: RawTable
    layout: Layout
    flags: ReadOptions

    def meter(self) -> str | None:
        if given := self.flags.get("meter_column"):
            return self._given(given, "--meter-column")
        return self.table.find(self.layout.meter)

    def times(self, meter: str | None) -> Shape:
        table, layout = self.table, self.layout
        date, clock = self._date_and_clock()
        if date and (not clock or self._is_time_only(clock)):
            stamp, time = date, None if self._has_times(date) else clock
        elif clock:
            stamp, time = clock, None
        else:
            cure = "Name it 'timestamp'" + (", or pass --time-column" * (layout is ANY_TABLE))
            raise table.lacks("the date", cure)
        period = None if clock or self._has_times(stamp) else table.find(layout.period)
        if period and not self._is_time_only(period):
            period = None
        elif period and ":" in str(table.cells[period].head(5).to_list()):
            time, period = period, None
        ends = self._ends(time or stamp)
        until = table.find(layout.end) if ends is False else None
        return Shape(
            layout=layout,
            meter=meter,
            stamp=stamp,
            time=time,
            period=period,
            ends=ends,
            until=until,
        )

    def _date_and_clock(self) -> tuple[str | None, str | None]:
        """A column of dates, and one of times with or without dates."""
        table, layout = self.table, self.layout
        end = table.find(layout.end)
        clock = table.find(layout.start) or self._plain_stamp(end) or end
        dates: list[str] = []
        if given := self.flags.get("time_column"):
            parts = [given] if table.find([given]) else given.split(",", 1)
            *dates, clock = (self._given(part, "--time-column") for part in parts)
        aliases = (
            (*dates, "end date", *layout.date) if clock and clock == end else (*dates, *layout.date)
        )
        date = table.find(aliases) or table.first_dated_column()
        return date, clock or (self._unnamed_clock(date) if date else None)

    def _unnamed_clock(self, date: str) -> str | None:
        """The column that tells a date's rows apart by time of day, whatever it is called."""
        top = self.table.cells.head(200).select(pl.selectors.string())
        if not self.table.cells[date].head(200).is_duplicated().any() or self._has_times(date):
            return None
        times = (c for c in top if c.str.contains(r"^\s*\d\d?:\d\d").sum() > len(c) / 2)
        return next((column.name for column in times if column.n_unique() > 2), None)

    def _ends(self, column: str) -> bool | None:
        if stamps := self.flags.get("stamps"):
            return stamps == "end"
        if names.key(column) in names.keys(self.layout.start):
            return False
        says_end = re.search(r"(?i:(?<![a-z])end(s|ing)?(?![a-z]))|End(s|ing)?(?![a-z])", column)
        return True if says_end or names.key(column) in names.keys(self.layout.end) else None

    def with_values(self, shape: Shape) -> Shape:
        if given := self.flags.get("value_column"):
            return replace(shape, values=[self._given(given, "--value-column")])
        taken = {shape.meter, shape.stamp, shape.time, shape.period, shape.until}
        rest = [column for column in self.table.cells.columns if column not in taken]
        if not (shape.time or shape.period) and (by_day := self._slots(shape, rest)):
            return by_day
        imports, exports = (
            self._value(rest, self.layout.imports),
            self._value(rest, self.layout.exports),
        )
        rest = [column for column in rest if column not in (imports, exports)]
        value = self._value(rest, ("", *self.layout.value))
        if imports or exports or value:
            net = value if imports and exports else None
            values = [column for column in (imports or value, exports, net) if column]
            return replace(shape, values=values, exports=exports, net=net)
        return self._with_unfamiliar_values(shape, rest)

    def _with_unfamiliar_values(self, shape: Shape, rest: Sequence[str]) -> Shape:
        possible = [c for c in rest if self._may_be_readings(c) and self._is_numeric(c)]
        with_unit = [column for column in possible if names.unit_in(column)]
        if len(with_unit) == 1 and (shape.meter or len(possible) == 1):
            return replace(shape, values=with_unit)
        totals = [c for c in rest if names.subject(c) in _ALONE and names.unit_in(c)]
        if len(totals) == 1 and not possible:
            return replace(shape, values=totals)
        if shape.meter or not possible:
            raise self.table.lacks("the reading", "Name it 'kwh', or pass --value-column")
        suffix = r"(?i)[\s_]+[(\[]?([kM]?Wh?)[)\]]?$"
        return replace(shape, values=possible, meters=[re.sub(suffix, "", c) for c in possible])

    def _may_be_readings(self, column: str) -> bool:
        words = column.replace("_", " ")
        if re.fullmatch(r"#\d+", column) or _NOT_A_METER.search(words):
            return False
        other_fuel = re.search(NOT_ELECTRICITY, words) and words.lower() != "m3"  # or meter 3
        if other_fuel or names.key(column) in self.layout.known:
            return False
        if names.is_repeat(column) and column.rpartition("#")[0] in self.table.cells.columns:
            self.table.check_single(column.rpartition("#")[0])
            return False
        return True

    def _is_numeric(self, column: str) -> bool:
        cells = self.table.cells[column].drop_nulls()
        if cells.dtype != pl.String:
            return cells.dtype.is_numeric()
        return cells.is_empty() or any(
            c.str.contains(_NUMBER).any() for c in (cells.head(9), cells)
        )

    def _slots(self, shape: Shape, columns: Sequence[str]) -> Shape | None:
        """A row per day, under headings that are times of day or count the day's intervals."""
        timed = {c: s for c in columns if (s := _heading_seconds(c)) is not None}
        counted = {c: int(m[1]) for c in columns if (m := re.fullmatch(r"\D{0,10}(\d{1,3})", c))}
        if len(timed) >= SLOTS_A_DAY[0] // 2:
            if repeated := next(filter(names.is_repeat, timed), None):
                problem = f"two columns are headed {repeated.partition('#')[0]!r}"
                raise InputError(problem, self.table.name, "Give the stamps in rows instead")
            seconds = list(timed.values())
            step = min(b - a for a, b in pairwise(sorted(set(seconds))))
            in_time_order = seconds if seconds[2] > seconds[1] else seconds[::-1]
            closes = in_time_order[0] == step and in_time_order[-1] in (0, DAY_SECONDS)
            ends = closes or DAY_SECONDS in seconds if shape.ends is None else shape.ends
            slots = [((s or DAY_SECONDS) if closes else s) - step * ends for s in seconds]
            return replace(shape, values=list(timed), slots=slots, ends=False)
        first = min(counted.values(), default=0)
        in_turn = sorted(counted.values()) == list(range(first, first + len(counted)))
        if (
            len(counted) in SLOTS_A_DAY
            and first <= 1
            and in_turn
            and not self._has_times(shape.stamp)
        ):
            slots = [(n - first) * DAY_SECONDS // len(counted) for n in counted.values()]
            return replace(shape, values=list(counted), slots=slots, ends=False)
        return None

    def _value(self, columns: Sequence[str], aliases: Names) -> str | None:
        """The column with the best of these names; of several, one that says it is energy."""
        rank = {names.subject(alias): n for n, alias in reversed(list(enumerate(aliases)))}
        found = [
            c
            for c in columns
            if names.subject(c) in rank and (names.subject(c) or names.unit_in(c))
        ]
        return min(
            found,
            key=lambda c: (not (names.unit_in(c) or "").endswith("h"), rank[names.subject(c)]),
            default=None,
        )

    def _plain_stamp(self, end: str | None) -> str | None:
        """A stamp's column, unless it is a bare time of day beside a column that says it ends."""
        stamp = self.table.find(self.layout.stamp)
        return None if end and stamp and self._is_time_only(stamp) else stamp

    def _is_time_only(self, column: str) -> bool:
        return holds_times_of_day(self.table.cells[column])

    def _has_times(self, column: str) -> bool:
        top = as_strings(self.table, self.table.cells[column].head(200))
        day, time = (
            top.str.extract_groups(r"^(.*?)[T ](\d\d?:\d\d)").drop_nulls().unique().struct.unnest()
        )
        return time.drop_nulls().n_unique() > 2 or bool(day.drop_nulls().is_duplicated().any())

    def _given(self, name: str, flag: str) -> str:
        if column := self.table.find([name]):
            return column
        see = f"The columns are {names.listed(self.table.cells.columns)}"
        where = f"{self.table.name}, {flag}"
        raise unknown("column", name, self.table.cells.columns, where=where, see=see)


def _heading_seconds(heading: str) -> int | None:
    """The time of day that heads a column; of a span such as 0:00-0:30, its start."""
    start = re.sub(r"(?<=:\d\d)\s*(-|–|to)\s*\d\d?:\d\d$|#\d+$", "", heading)
    time = read_time(start, {}) if re.search(r"(?i)\d:\d\d|\d ?[ap]m", start) else None
    return time[0] if time else None
