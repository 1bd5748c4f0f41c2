"""Which columns are the readings, in a table of any shape."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shedline.domain.errors import InputError
from shedline.readers.guessing.columns import Column
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import (
    NOT_ELECTRICITY,
    NOT_ENERGY,
    Flows,
    direction_of,
    find_flows,
    names_a_reading,
)
from shedline.readers.guessing.labels import settle_rows
from shedline.readers.guessing.meanings import with_direction, with_measure
from shedline.readers.guessing.series import Series, Timeline
from shedline.readers.guessing.shapes import meter_columns, owner_in
from shedline.readers.layouts.layout import OPEN, Reading
from shedline.readers.metering.table_times import slot_starts
from shedline.readers.tabular import names
from shedline.readers.vocabulary.words import words_in

_STUDIED, _MOST_POINTS_A_HOME = 12, 3


def settle_readings(evidence: Evidence) -> None:
    """Choose the readings unless the layout names them, and settle all that it leaves unsaid."""
    layout = evidence.layout
    numeric = [c for c in evidence.columns if c.name not in layout.ignore and c.is_numeric]
    if layout.shape == "column-per-meter" and not any(r.columns for r in layout.readings):
        every = tuple(column.name for column in numeric)
        layout = layout.saying(readings=((*layout.readings, Reading())[0].saying(columns=every),))
    if not all(reading.columns for reading in layout.readings):
        cure = "Give it columns, or say which shape the table has"
        raise InputError(
            "a reading of the layout names no columns", evidence.block.table.name, cure
        )
    said = [reading.flow is not None for reading in layout.readings]
    if layout.readings:
        evidence.layout = layout.or_else(shape="long")
    elif not (layout.shape or layout.meter) and (found := meter_columns(evidence, numeric)).sure:
        readings = _of_meters(evidence, *found)
        evidence.layout = layout.saying(shape="column-per-meter", readings=readings)
    else:
        readings = _of_homes(evidence, numeric)
        evidence.layout = evidence.layout.saying(readings=readings).or_else(shape="long")
        _check_multiplier(evidence, numeric)
    _check_stated_multiplier(evidence)
    _drop_others_twins(evidence)
    readings = evidence.layout.readings
    settled = [
        _settled(evidence, reading, is_said=any(said[n : n + 1]))
        for n, reading in enumerate(readings)
    ]
    if any(str(reading.unit) == OPEN for reading in settled):
        # A column of small numbers beside one that is too large for kWh is no safer.
        unnamed = [not evidence.columns[reading.columns[0]].words.unit for reading in settled]
        settled = [r.saying(unit=OPEN) if no else r for r, no in zip(settled, unnamed, strict=True)]
    evidence.layout = evidence.layout.saying(readings=tuple(settled))


def _of_meters(
    evidence: Evidence, sure: Sequence[str], maybe: Sequence[str]
) -> tuple[Reading, ...]:
    """A reading for the meters of each unit, and an open one for each column that is in doubt."""
    few = sure if len(sure) <= _MOST_POINTS_A_HOME and not evidence.is_frame else ()
    sunny = [name for name in few if evidence.series(evidence.columns[name]).is_sunny]
    for name in sunny:
        evidence.doubt(f"{name!r} is zero at night and high by day, as export is")
    for name in maybe:
        evidence.doubt(f"{name!r} has values like the meters beside it, and may be one")
    groups: dict[str | None, list[str]] = {}
    for name in (name for name in sure if name not in sunny):
        groups.setdefault(words_in(name).unit, []).append(name)
    return (
        *(Reading().saying(columns=tuple(group)) for group in groups.values()),
        *(Reading().saying(columns=(name,), flow=OPEN) for name in (*sunny, *maybe)),
    )


def _of_homes(evidence: Evidence, numeric: Sequence[Column]) -> tuple[Reading, ...]:
    """The readings of the one home, or of each that the headings name."""
    if evidence.is_tidy:
        numeric = [c for c in numeric if c.words.only("import", "export")]
    possible = [c for c in numeric if not c.words.has(*NOT_ENERGY)]
    owners = {owner_in(column) for column in possible}
    ways = [direction_of(column.words) for column in possible]
    if None in owners or len(owners) < 2 or len(set(ways)) == len(ways) or evidence.layout.meter:
        readings = _of_one_home(evidence, numeric)
        owner = next((c.words.long_id for c in possible if c.words.long_id), None)
        if owner and not (evidence.layout.meter or evidence.columns.table.options.get("meter_id")):
            evidence.layout = evidence.layout.or_else(meter_id=owner)
        return readings
    return tuple(
        reading.saying(meter_id=owner)
        for owner in sorted(filter(None, owners))
        for reading in _of_one_home(evidence, [c for c in possible if owner_in(c) == owner])
    )


def _of_one_home(evidence: Evidence, numeric: Sequence[Column]) -> tuple[Reading, ...]:
    if len(numeric) > 4 * _STUDIED:
        numeric = sorted(numeric, key=lambda c: not names_a_reading(c.words))[: 4 * _STUDIED]
    series = [evidence.series(column) for column in numeric]
    flows = find_flows([each for each in series if not _counts_rows(each)])
    if not flows.chosen and not flows.open:
        flows = _last_resort(evidence, series)
    evidence.doubts += flows.doubts
    unsure = [each.name for each in flows.open]
    if (
        len(unsure) > 1
        and not evidence.layout.meter
        and not any(each.words.has("import", "export", "part") for each in flows.open)
    ):
        evidence.layout = evidence.layout.saying(shape=OPEN)
        unsure += [each.name for each in series if each.is_erratic and not each.words.unit]
    sure = (
        Reading().saying(columns=tuple(each.name for each in parts), flow=way)
        for way, parts in flows.chosen.items()
        if not any(each in flows.open for each in parts)
    )
    partly = [
        s.name for parts in flows.chosen.values() if set(parts) & set(flows.open) for s in parts
    ]
    opened = dict.fromkeys([*partly, *unsure])
    return (*sure, *(Reading().saying(columns=(name,), flow=OPEN) for name in opened))


def _counts_rows(series: Series) -> bool:
    """Whether a column with no telling name is a constant id, or numbers the rows."""
    if series.words.unit or direction_of(series.words) or len(series.known) < 3:
        return False
    is_id = series.known.min() == series.known.max() > 99_999
    is_count = not series.words.has("value") and bool((np.diff(np.sort(series.known)) == 1).all())
    return bool(is_id or is_count)


def _last_resort(evidence: Evidence, series: Sequence[Series]) -> Flows:
    """A table of gas has no readings, and is no error."""
    if gas := [s for s in series if s.words.has("gas") and not s.words.has("other")]:
        evidence.layout = evidence.layout.saying(skip=True)
        evidence.columns.give("gas or water", *(each.name for each in gas))
    return Flows()


def _check_multiplier(evidence: Evidence, numeric: Sequence[Column]) -> None:
    for column in numeric:
        if column.words.has("multiplier") and set(np.nan_to_num(column.numbers)) - {0, 1}:
            evidence.doubt(f"the readings may have yet to be multiplied by {column.name!r}")
            _open_multiplier(evidence)


def _check_stated_multiplier(evidence: Evidence) -> None:
    if all(reading.multiplier for reading in evidence.layout.used) or evidence.layout.signature:
        return
    for label, value in evidence.block.details:
        if words_in(label).has("multiplier") and not re.fullmatch(r"\D*1([.,]0*)?\D*|\D*", value):
            evidence.doubt(f"the readings may have yet to be multiplied by {label!r}, {value[:20]}")
            _open_multiplier(evidence)


def _open_multiplier(evidence: Evidence) -> None:
    readings = (reading.or_else(multiplier=OPEN) for reading in evidence.layout.readings)
    evidence.layout = evidence.layout.saying(readings=tuple(readings))


def _drop_others_twins(evidence: Evidence) -> None:
    """Where headings repeat for each series, keep only the labels of the one that is read."""
    layout = evidence.layout
    read = {name.partition("#")[2] for reading in layout.used for name in reading.columns[:9]}
    twinned = {name.partition("#")[0] for name in layout.labels or () if names.is_repeat(name)}
    labels = [
        name
        for name in layout.labels or ()
        if name.partition("#")[0] not in twinned or name.partition("#")[2] in read
    ]
    evidence.layout = layout.saying(labels=tuple(labels))


def _settled(evidence: Evidence, reading: Reading, *, is_said: bool) -> Reading:
    """A reading with its flow, unit and kind. A flow that `is_said` is not checked."""
    layout, columns = evidence.layout, evidence.columns
    if reading.flow == "skip":
        return reading
    if layout.shape == "row-per-day":
        parts = [_through_days(evidence, reading)]
    else:
        parts = [evidence.series(columns[name]) for name in reading.columns[:_STUDIED]]
    evidence.chosen += parts
    if str(reading.flow) == OPEN:
        columns.give("something not settled", *reading.columns)
        return reading.or_else(unit=parts[0].words.unit)
    studied = parts if layout.shape == "column-per-meter" else parts[:1]
    exports = all(direction_of(each.words) in ("export", "generation") for each in studied)
    reading = reading.or_else(flow="export" if exports else "import")
    is_alone = len({other.flow for other in layout.used if other.meter_id == reading.meter_id}) == 1
    if layout.labels:
        settle_rows(evidence, parts[0], flow=None if is_alone else reading.flow)
    is_guessed = not is_said and reading.sign is None and layout.shape != "column-per-meter"
    if is_guessed and not (layout.labels and is_alone):
        reading = with_direction(evidence, reading, _added(parts), is_alone=is_alone)
    if not layout.labels or (not is_alone and parts[0].words.unit):
        typical = parts if layout.shape != "column-per-meter" else [_typical(parts)]
        reading = with_measure(evidence, reading, typical)
    role = {"column-per-meter": "a meter each", "row-per-day": "a day's readings"}
    flow = "readings" if layout.labels and is_alone else reading.flow
    columns.give(
        role.get(layout.shape or "", flow or "").replace(OPEN, "readings"), *reading.columns
    )
    return reading


def _added(parts: Sequence[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    values = np.array([part.values for part in parts])
    added = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    return replace(parts[0], values=added)


def _typical(meters: Sequence[Series]) -> Series:
    """The meter of middling size."""
    ranked = sorted(meters, key=lambda each: np.abs(each.known).mean() if len(each.known) else 0)
    return ranked[len(ranked) // 2]


def _through_days(evidence: Evidence, reading: Reading) -> Series:
    """The columns of a row per day, one under another."""
    table, (order, _) = evidence.columns.table, evidence.order
    starts = slot_starts(table, reading.columns, ends=evidence.layout.stamps == "end")
    midnights = evidence.stamps.wall.to_numpy()[order] // 86_400 * 86_400
    timeline = Timeline(
        np.concatenate([midnights + start for start in starts]),
        np.arange(len(order) * len(starts)),  # a column's days do not follow on as a register's do
    )
    values = [evidence.columns[name].numbers[order] for name in reading.columns]
    words = words_in(reading.columns[0])
    kept = replace(words, meanings=words.meanings - {*NOT_ELECTRICITY, "part"}, unknown=())
    return Series(reading.columns[0], kept, np.concatenate(values), timeline)
