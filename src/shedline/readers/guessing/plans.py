"""A document's tables, each with the layout by which it is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose

import numpy as np
import polars as pl

from shedline.readers.guessing.doubts import Doubt, listed, refusal
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import DIRECTIONS, PARTS, by_arithmetic, find_flows
from shedline.readers.guessing.guess import guess
from shedline.readers.guessing.identity import id_rank
from shedline.readers.guessing.series import Series, Timeline
from shedline.readers.layouts.layout import OPEN, Layout, Reading
from shedline.readers.layouts.layout_files import built_in, fits, given_layouts, is_for
from shedline.readers.tabular import names
from shedline.readers.tabular.blocks import Block, blocks_of
from shedline.readers.tabular.grids import Grid
from shedline.readers.tabular.headings import METER_NAMES
from shedline.readers.tabular.stamps import holds_times_of_day
from shedline.readers.tabular.tables import MissingColumnError, RawTable
from shedline.readers.vocabulary.words import words_in

_MOST_PARALLEL = 12


@dataclass(frozen=True, eq=False)
class Plan:
    """A table and how to read it.

    Attributes:
        table: Its rows.
        layout: Complete, unless there are doubts.
        stated_id: The meter that is named above it, if any.
        roles: What each column was understood to be.
        doubts: What stops it from being read.
    """

    table: RawTable
    layout: Layout
    stated_id: str | None
    roles: dict[str, str]
    doubts: Sequence[Doubt] = ()

    def check(self) -> None:
        """Stop if anything is in doubt, and otherwise say how the table is read."""
        if self.doubts:
            raise refusal(self.doubts, self.roles, self.table.name)
        layout, table = self.layout, self.table
        if not layout.skip:
            roles = {name: role for name, role in self.roles.items() if role != "no reading"}
            table.log.say(
                "format", f"Read as {layout.title or 'a table'}: {listed(roles)}", table.name
            )
        if layout.caveat:
            table.log.say("format_caveat", layout.caveat, table.name)


def plans_of(grid: Grid) -> list[Plan]:
    """Every table of readings in a document. Blocks that continue one another are one table."""
    document = grid.document
    given = [layout for layout in given_layouts(document.options) if is_for(layout, document)]
    if given and given[0].skip and not (given[0].blocks or given[0].signature):
        return [Plan(RawTable(document, pl.DataFrame(), pl.Series()), given[0], None, {})]
    header_row = next(
        (layout.header_row for layout in given if layout.header_row is not None), None
    )
    groups: dict[object, tuple[Layout, list[Block]]] = {}
    for block in blocks_of(grid, header_row):
        said = _said_of(block, given)
        key = (said.blocks, tuple(block.table.cells.columns), _stated_id(block), _series_in(block))
        groups.setdefault(key, (said, []))[1].append(block)
    studied: list[tuple[Evidence, list[Block]]] = []
    plans, missing = [], []
    for said, blocks in groups.values():
        try:
            if said.skip:
                plans.append(Plan(blocks[0].table, said, None, {}))
            else:
                studied += _studied(said, blocks)
        except MissingColumnError as error:
            missing.append(error)
    if missing and not studied:
        raise missing[0]
    text = "Blocks with no table of readings, passed over"
    document.log.count("other_blocks", text, len(missing), document.name, warning=True)
    _reconcile([evidence for evidence, _ in studied if not evidence.layout.blocks])
    for evidence, blocks in studied:
        numbers = tuple(block.number for block in blocks) if len(studied + plans) > 1 else ()
        layout = evidence.layout.saying(blocks=numbers, header_row=blocks[0].header_row)
        table, stated = evidence.block.table, _stated_id(blocks[0])
        plans.append(Plan(table, layout, stated, evidence.columns.roles, evidence.doubts))
    return plans


def _said_of(block: Block, given: Sequence[Layout]) -> Layout:
    """What is said of a block: by ``--layout``, else by a utility's layout, and then by flags."""
    table, options = block.table, block.table.options
    headings = names.keys(table.cells.columns)
    own = next((layout for layout in given if fits(layout, headings, block.number)), None)
    if own is None and options.get("layout"):
        where = f"{table.name}, block {block.number}" if block.number > 1 else table.name
        cure = "Check each table's file, sheet, blocks and signature, or add one with skip = true"
        raise MissingColumnError(f"no table of {options['layout']} is for it", where, cure)
    meter, time, value = (options.get(f"{key}_column") for key in ("meter", "time", "value"))
    named = [str(name) for name in (meter, time, value) if name]
    if own is None and not any(table.find([name, name.partition(",")[0]]) for name in named):
        known = (u for u in built_in() if is_for(u, table.document) and fits(u, headings, 1))
        if utility := max(known, key=lambda layout: layout.sheet is not None, default=None):
            if any(map(options.get, ("unit", "stamps", "stamp_tz", "cumulative"))):
                text = "A utility's own layout settles its unit and stamps, so flags for those"
                table.log.say("flags_unused", f"{text} were not used", table.name, warning=True)
            return utility
    layout = (own or Layout()).or_else(
        meter=None if own and own.meter_id else meter,
        readings=(Reading(columns=(str(value),)),) if value else (),
        unit=options.get("unit"),
        cumulative=options.get("cumulative"),
        stamps=options.get("stamps"),
        clock=options.get("stamp_tz"),
    )
    return _with_time_flag(table, layout, str(time)) if time and not layout.date else layout


def _with_time_flag(table: RawTable, layout: Layout, flag: str) -> Layout:
    *dates, last = [flag] if table.find([flag]) else flag.split(",", 1)
    column = table.find([last])
    if dates or (column and holds_times_of_day(table.cells[column])):
        return layout.saying(date=tuple(dates), time=(last,))
    return layout.saying(date=(last,))


def _stated_id(block: Block) -> str | None:
    """The id among the details above a block: under a usual name, or else the best other."""
    values = {names.key(label): value for label, value in reversed(block.details)}
    if usual := next((values[k] for k in map(names.key, METER_NAMES) if k in values), None):
        return usual
    ranked = [(id_rank(words_in(label)), value) for label, value in block.details]
    ids = [(rank, value) for rank, value in ranked if rank is not None and words_in(value).long_id]
    return min(ids, key=lambda pair: pair[0], default=(0, None))[1]


def _series_in(block: Block) -> tuple[str, ...]:
    """The titles that say which series a block is of, less any date."""
    titles = (
        text for text in block.titles if words_in(text).has(*DIRECTIONS, *PARTS, "gas", "total")
    )
    return tuple(text if len(text) < 20 else "".join(filter(str.isalpha, text)) for text in titles)


def _studied(said: Layout, blocks: list[Block]) -> list[tuple[Evidence, list[Block]]]:
    """Blocks as one table, unless they give other values for the same times."""
    tables = [block.table for block in blocks]
    whole = replace(
        tables[0],
        cells=pl.concat(table.cells for table in tables),
        rows=pl.concat(table.rows for table in tables),
    )
    evidence = guess(replace(blocks[0], table=whole), said)
    layout = evidence.layout
    if 1 < len(blocks) <= _MOST_PARALLEL:
        keys = [*filter(None, [layout.meter]), *layout.when, *(layout.labels or ())]
        if whole.cells.select(keys).n_unique() < 0.6 * whole.cells.n_unique():
            return [(guess(block, said), [block]) for block in blocks]
    return [(evidence, blocks)]


def _reconcile(tables: Sequence[Evidence]) -> None:
    """Settle what blocks are that give one meter's readings for the same times."""
    by_meter: dict[object, list[Evidence]] = {}
    for each in tables:
        layout = each.layout
        if any(_summarises(each, other) for other in tables):
            each.layout = layout.saying(skip=True)
            each.doubts.clear()
        elif len(each.chosen) == 1 and layout.shape == "long" and not layout.labels:
            ids = each.columns[layout.meter].distinct[:2] if layout.meter else []
            times = (each.instants.min(), each.instants.max(), len(each.instants))
            by_meter.setdefault((*ids, _stated_id(each.block), times), []).append(each)
    for group in by_meter.values():
        if len(group) > 1:
            _choose_blocks(group)


def _summarises(block: Evidence, other: Evidence) -> bool:
    """Whether a block only gives another's total again, for longer intervals."""
    if not (block.chosen and other.chosen) or _stated_id(block.block) != _stated_id(other.block):
        return False
    mine, theirs = block.chosen[0], other.chosen[0]
    is_coarser = mine.timeline.step > theirs.timeline.step > 0
    return is_coarser and isclose(np.nansum(mine.amounts), np.nansum(theirs.amounts), rel_tol=0.01)


def _choose_blocks(group: Sequence[Evidence]) -> None:
    first = group[0].chosen[0].timeline
    timeline = Timeline(first.seconds, np.zeros_like(first.runs))
    series = []
    for table in group:
        own, titled = table.chosen[0], words_in(" ".join(_series_in(table.block)))
        meanings = own.words.meanings | titled.meanings & {*DIRECTIONS, *PARTS, "total"}
        words = replace(own.words, meanings=meanings)
        series.append(Series(f"block {table.block.number}", words, own.values, timeline))
    alike = len({each.words.meanings for each in series}) == 1 and not series[0].words.has(*PARTS)
    flows = by_arithmetic(series) if alike else find_flows(series)
    ways = {each: way for way, parts in flows.chosen.items() for each in parts}
    for evidence, each in zip(group, series, strict=True):
        way = OPEN if each in flows.open else ways.get(each, "skip")
        way = "skip" if way == "net" and len(flows.chosen) > 1 else way
        reading = evidence.layout.readings[0]
        if OPEN in (reading.flow, reading.sign):
            evidence.doubts[:] = [d for d in evidence.doubts if d.flag]  # now judged together
        part = each.name if len(flows.chosen.get(way, ())) > 1 else None
        reading = reading.saying(flow=way, sign=None, part=part)
        evidence.layout = evidence.layout.saying(readings=(reading,), skip=way == "skip" or None)
        evidence.columns.give({OPEN: "readings"}.get(way, way), *reading.columns)
        evidence.doubts += flows.doubts
