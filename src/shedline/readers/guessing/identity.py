"""Which column, if any, says whose readings these are."""

import re
from dataclasses import replace

import numpy as np

from shedline.readers.guessing.columns import Column
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import DIRECTIONS, MEASURES
from shedline.readers.guessing.series import Timeline
from shedline.readers.layouts.layout import OPEN, Meaning
from shedline.readers.metering.table_values import row_labels
from shedline.readers.tabular import names
from shedline.readers.tabular.headings import METER_NAMES
from shedline.readers.vocabulary.words import Words

OWNERS = ("point", "meter", "home", "account")
"""What an id may be of, the best first."""

_NOT_AN_ID = (*DIRECTIONS, *MEASURES, "channel", "quality", "unit", "other", "multiplier", "gas")
_MOST_OPEN = 40
_CODE = re.compile(r"\W*[^\W\d]*[-_ ]?\d{3,}[\w-]*\W*")


def id_rank(words: Words) -> int | None:
    """How good an id a column or a detail of this name gives, from 0; None if it is no id."""
    if words.unit or (words.has(*_NOT_AN_ID) and not words.only(*OWNERS, "id", "electricity")):
        return None
    return next((rank for rank, owner in enumerate(OWNERS) if words.has(owner)), None)


def settle_meter(evidence: Evidence) -> None:
    """Take the column with the best name of an id, if its cells could be ids."""
    layout, columns = evidence.layout, evidence.columns
    if not (layout.meter or layout.meter_id) and layout.shape != "column-per-meter":
        exact = {key: rank for rank, key in enumerate(map(names.key, METER_NAMES))}
        ranked = [
            (exact.get(names.key(column.name), len(exact) + (id_rank(column.words) or 0)), column)
            for column in columns
            if not re.search(r"\d", column.name)
            and (names.key(column.name) in exact or id_rank(column.words) is not None)
        ]
        found = [(rank, column) for rank, column in ranked if _holds_ids(evidence, column)]
        rank, best = min(found, key=lambda pair: pair[0], default=(0, None))
        overruled = rank >= len(exact) and columns.table.options.get("meter_id")
        if best and not (overruled and len(best.distinct) == 1):
            evidence.layout = layout.saying(meter=best.name)
        columns.give("other ids", *(column.name for _, column in found))
    columns.give("meters", evidence.layout.meter)


def settle_repeats(evidence: Evidence) -> None:
    """Where stamps still come twice, find the column of ids that tells the rows apart, or doubt."""
    layout = evidence.layout
    known = (layout.meter, *(layout.labels or ()))
    if evidence.is_tidy or layout.rows or layout.shape == "column-per-meter":
        return
    if not evidence.repeats_stamps(*known):
        return
    others = [c for c in evidence.columns.by_name.values() if c.name not in (*known, *layout.when)]
    height = evidence.columns.table.cells.height
    telling = [
        column
        for column in others[:50]
        if (column.is_whole or not column.is_numeric)
        and 1 < len(column.distinct) <= height / 2
        and not column.words.has(*DIRECTIONS, *MEASURES, "quality", "date", "time")
        and not evidence.repeats_stamps(*known, column.name)
    ]
    ids = [c for c in telling if c.words.has("id") or all(map(_CODE.fullmatch, c.distinct))]
    if ids and not layout.meter and not ids[0].words.has("channel"):
        evidence.layout = layout.saying(meter=ids[0].name)
        evidence.columns.give("meters", ids[0].name)
    elif telling:
        name, labels = telling[0].name, (*(layout.labels or ()), telling[0].name)
        problem = f"rows share their stamps, and {name!r} could tell channels apart, or meters"
        evidence.doubt(f"{problem} (which --meter-column would say)")
        evidence.columns.give("meters or channels", name)
        evidence.layout = layout.saying(labels=labels)
        found = row_labels(evidence.columns.table, evidence.layout).unique(maintain_order=True)
        rows = dict.fromkeys(found[:_MOST_OPEN], Meaning().saying(flow=OPEN))
        evidence.layout = evidence.layout.saying(rows=rows)


def check_export_points(evidence: Evidence) -> None:
    """Some countries give a home's export an id of its own, beside that of its use."""
    layout = evidence.layout
    ids = evidence.columns[layout.meter].distinct if layout.meter else []
    is_plain = evidence.is_tidy or evidence.is_frame or layout.shape != "long"
    if is_plain or not 1 < len(ids) <= 3 or len(evidence.chosen) != 1 or len(layout.rows) > 1:
        return
    series = evidence.chosen[0]
    for run in np.unique(series.timeline.runs):
        own = series.timeline.runs == run
        timeline = Timeline(series.timeline.seconds[own], series.timeline.runs[own])
        if replace(series, values=series.values[own], timeline=timeline).is_sunny:
            evidence.doubt(f"one id in {layout.meter!r} is zero at night, and may be export")
            rows = dict.fromkeys(ids, Meaning().saying(flow=OPEN))
            unit = next((m.unit for m in layout.rows.values()), None)
            evidence.layout = layout.saying(
                meter=None, meter_id=ids[0], labels=(layout.meter,), rows=rows
            ).or_else(unit=unit)
            return


def _holds_ids(evidence: Evidence, column: Column) -> bool:
    """Not fractions, nor a count of the rows. Only the usual names may head a blank column."""
    if names.key(column.name) == "meterid":
        return True
    if not column.top:
        return bool(column.distinct)
    if column.is_numeric and not column.is_whole:
        return False
    height = len(column.cells)
    return height < 4 or len(column.distinct) <= height / 2 or evidence.repeats_stamps()
