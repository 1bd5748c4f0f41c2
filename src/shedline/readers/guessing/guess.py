"""One block's layout: what was said of it, completed from evidence."""

from collections.abc import Iterable

from shedline.domain.errors import InputError, unknown
from shedline.readers.guessing.columns import Columns, sample_of
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import NOT_ENERGY
from shedline.readers.guessing.identity import check_export_points, settle_meter, settle_repeats
from shedline.readers.guessing.labels import settle_label_columns, settle_marks
from shedline.readers.guessing.readings import settle_readings
from shedline.readers.guessing.shapes import slot_columns
from shedline.readers.guessing.stamp_meaning import (
    settle_clock,
    settle_date_order,
    settle_midnight,
    settle_side,
)
from shedline.readers.guessing.times import with_times
from shedline.readers.layouts.layout import Layout, Reading
from shedline.readers.metering.meter_tables import with_decimal
from shedline.readers.metering.table_times import (
    closes_day,
    heading_seconds,
    with_dates_filled,
    without_subtotals,
)
from shedline.readers.tabular import names
from shedline.readers.tabular.blocks import Block
from shedline.readers.tabular.stamps import DAY_SECONDS
from shedline.readers.tabular.tables import RawTable
from shedline.readers.vocabulary.words import words_in


def guess(block: Block, said: Layout) -> Evidence:
    """The evidence on a block, with its completed layout and whatever doubts remain."""
    table = with_decimal(block.table, said)
    said = _with_own_names(table, said)
    columns = Columns(sample_of(table))
    claimed = [said.meter, *(said.labels or ()), *(said.quality or ()), *said.ignore]
    columns.give("no reading", *claimed, *(name for r in said.readings for name in r.columns))
    layout = with_times(columns, said)
    if not layout.date:
        raise table.lacks("the date", "Name it 'timestamp', or pass --time-column or --layout")
    if (
        layout.time
        and columns[layout.stamp].cells.count() < columns[layout.time[0]].cells.count() / 4
    ):
        layout = layout.or_else(dates_carry_down=True)
    data = without_subtotals(sample_of(with_dates_filled(table, layout), layout.stamp), layout)
    evidence = Evidence(block, Columns(data, columns.roles), layout)
    _settle_days(evidence)
    settle_date_order(evidence)
    settle_midnight(evidence)
    settle_meter(evidence)
    settle_label_columns(evidence)
    settle_repeats(evidence)
    settle_readings(evidence)
    _pass_over_gas(evidence, said)
    if evidence.layout.skip:
        evidence.doubts.clear()
        return evidence
    if not evidence.layout.readings:
        raise table.lacks("the reading", "Name it 'kwh', or pass --value-column or --layout")
    if evidence.layout.shape != "row-per-day":
        settle_side(evidence)
    settle_clock(evidence)
    if not said.meter:
        check_export_points(evidence)
    settle_marks(evidence)
    _leave_the_rest(evidence)
    return evidence


def _with_own_names(table: RawTable, layout: Layout) -> Layout:
    """The layout with each column spelled as the table spells it."""
    present = set(table.cells.columns)

    def own(name: str) -> str:
        if found := name if name in present else table.find([name]):
            return found
        see = f"The columns are {names.listed(table.cells.columns)}"
        raise unknown("column", name, table.cells.columns, where=table.name, see=see)

    def each(listed: Iterable[str]) -> tuple[str, ...]:
        return tuple(map(own, listed))

    single = {key: getattr(layout, key) for key in ("meter", "period", "end", "duration", "zones")}
    several = {key: getattr(layout, key) for key in ("date", "time", "labels", "quality")}
    return layout.saying(
        **{key: own(name) for key, name in single.items() if name},
        **{key: each(listed) for key, listed in several.items() if listed},
        ignore=each(name for name in layout.ignore if name in present or table.find([name])),
        readings=tuple(r.saying(columns=each(r.columns)) for r in layout.readings),
    )


def _settle_days(evidence: Evidence) -> None:
    """Recognise a row per day, and whether its headings start or end their intervals."""
    layout = evidence.layout
    reading = (*layout.readings, Reading())[0]
    if layout.shape not in (None, "row-per-day") or (reading.columns and not layout.shape):
        return
    slots = reading.columns or tuple(slot_columns(evidence.columns, layout))
    if not slots:
        if layout.shape:
            cure = "List them in the layout's readings, in order of time"
            raise InputError(
                "no columns are headed by times of day", evidence.block.table.name, cure
            )
        return
    seconds = [found for found in map(heading_seconds, slots) if found is not None]
    ends = len(seconds) > 2 and (closes_day(seconds) or DAY_SECONDS in seconds)
    readings = (reading.saying(columns=slots), *layout.readings[1:])
    given = evidence.columns.table.options.get("stamps")
    stamps = layout.stamps if layout.stamps == given or layout.shape else None
    layout = layout.saying(shape="row-per-day", readings=readings, stamps=stamps, end=None)
    evidence.layout = layout.or_else(stamps="end" if ends else "start")
    evidence.columns.give("a day's readings", *slots)


def _pass_over_gas(evidence: Evidence, said: Layout) -> None:
    """Gas is often given in kWh, under headings that only its titles or its name tell apart."""
    if said.readings or said.skip is False or evidence.is_tidy:
        return
    named = any(each.words.has("electricity") for each in evidence.chosen)
    labelled = any("electric" in label.lower() for label in evidence.layout.rows)
    plain = [text for text in evidence.captions if not any(map(str.isdigit, text))]  # no address
    is_gas = any(words_in(text).has("gas") for text in (*plain, evidence.block.table.document.stem))
    if is_gas and not (named or labelled or evidence.context.has("electricity", "power", "share")):
        evidence.layout = evidence.layout.saying(skip=True)


def _leave_the_rest(evidence: Evidence) -> None:
    """Every other column is no reading. Those that were only not shown to be one get a warning."""
    layout, rest = evidence.layout, list(evidence.columns)
    for name in filter(None, (layout.meter, *layout.when, *layout.readings[0].columns[:3])):
        if layout.shape != "long" or name not in layout.readings[0].columns:
            evidence.block.table.check_single(name)
    evidence.columns.give("no reading", *(column.name for column in rest))
    evidence.layout = layout.saying(ignore=(*layout.ignore, *(column.name for column in rest)))
    if unused := [column for column in rest if column.top and not column.name.startswith("#")]:
        unsure = not layout.signature and any(
            c.is_numeric
            and c.words.unknown
            and not c.words.has(*NOT_ENERGY)
            and (c.words.unit or not layout.meter)
            for c in unused
        )
        text = f"Columns that were not used: {names.listed(column.name for column in unused)}"
        evidence.say("columns_unused", text, warning=unsure)
