"""Columns of text that say what each row measures, and how good its reading is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from shedline.domain.faults import Fault
from shedline.readers.guessing.columns import Column, Columns
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import (
    DIRECTIONS,
    NOT_ELECTRICITY,
    NOT_ENERGY,
    PARTS,
    direction_of,
    find_flows,
)
from shedline.readers.guessing.meanings import with_direction, with_measure
from shedline.readers.guessing.series import Series, Timeline, is_gas_energy
from shedline.readers.layouts.layout import OPEN, Flow, Meaning
from shedline.readers.metering.table_values import is_flag, row_labels
from shedline.readers.vocabulary.words import Words, mark_in, words_in

_MOST_LABELS = 40
_LABEL_HEADINGS = ("channel", "direction", "unit", "register")
_TELLING = (*DIRECTIONS, *NOT_ELECTRICITY, "register", "power")


def settle_label_columns(evidence: Evidence) -> None:
    """Find the columns of labels and of quality marks, by their headings or their cells."""
    layout, columns = evidence.layout, evidence.columns
    few = [
        c for c in columns if not c.is_numeric or c.words.has("quality") or _is_ticked(c, columns)
    ]
    few = [c for c in few if not c.words.has(*NOT_ELECTRICITY) and c.name not in layout.ignore]
    labels, quality = layout.labels, layout.quality
    if labels is None:
        labels = tuple(column.name for column in few if _holds_labels(evidence, column))
    if quality is None:
        quality = tuple(column.name for column in few if _holds_marks(evidence, column))
    columns.give("quality", *quality)
    columns.give("labels", *labels)
    evidence.layout = layout.saying(labels=labels, quality=quality)


def settle_marks(evidence: Evidence) -> None:
    """Say what each mark means. One that is not known, and not the usual one, is an estimate."""
    marks = dict(evidence.layout.marks)
    for column in map(evidence.columns.__getitem__, evidence.layout.quality or ()):
        if not column.words.has("quality") or len(column.distinct) > _MOST_LABELS:
            continue
        counts = Counter(column.cells.cast(str).str.strip_chars().fill_null(""))
        one_meter = evidence.codes([evidence.layout.meter])
        changes = len(set(zip(one_meter, column.cells, strict=True))) > len(set(one_meter))
        for mark in column.distinct:
            if mark in marks or mark_in(mark) is not None or is_flag(column.name):
                continue
            is_odd = changes and counts[mark] < max(counts.values())
            marks[mark] = "estimated" if is_odd else "actual"
            text = f"The mark {mark[:40]!r} is not known, and was taken as {marks[mark]}"
            evidence.say("unknown_mark", f"{text}; --layout can say otherwise", warning=is_odd)
    evidence.layout = evidence.layout.saying(marks=marks)


def settle_rows(evidence: Evidence, series: Series, *, flow: str | None) -> None:
    """Say what the rows with each label are.

    `series` is a reading, which in a row per day has many values for each row. `flow` is given
    where columns differ in theirs, and then labels cannot change it.
    """
    labelled = _by_label(evidence, series)
    given = evidence.layout.rows
    unsaid = [each for each in labelled if each.name not in given]
    flows = _flows(evidence, unsaid, flow)
    ways = {meaning.flow for meaning in (*flows.values(), *given.values())}
    rows = {}
    for each in labelled:
        meaning = given.get(each.name) or flows[each.name]
        if meaning.flow not in ("skip", OPEN):
            if each in unsaid and not flow and not each.words.has(*PARTS):
                is_alone = not {"import", "export"} <= ways
                meaning = with_direction(evidence, meaning, each, is_alone=is_alone)
            meaning = with_measure(evidence, meaning, [each])
            _check_units(evidence, series, each)
        rows[each.name] = meaning
    evidence.layout = evidence.layout.saying(rows={**given, **rows})


def _is_ticked(column: Column, columns: Columns) -> bool:
    """Whether numbers under a heading such as ``Estimated`` only mark rows, and replace none."""
    if not is_flag(column.name):
        return False
    if len(column.distinct) <= 2:
        return True
    filled = ~np.isnan(column.numbers)
    readings = (other for other in columns if other is not column and other.words.unit)
    stands_in = any(np.isnan(other.numbers[filled]).all() for other in readings)
    return bool(filled.mean() < 0.5) and not stands_in


def _holds_labels(evidence: Evidence, column: Column) -> bool:
    if column.is_numeric or len(column.distinct) > _MOST_LABELS:
        return False
    said = [words_in(text, label=True) for text in column.distinct]
    telling = [words for words in said if words.unit or words.has(*_TELLING)]
    if column.words.has(*_LABEL_HEADINGS):
        is_channel = len(said) > 1 and evidence.repeats_stamps(evidence.layout.meter)
        is_free_text = evidence.is_tidy and not column.words.only(*_LABEL_HEADINGS, "reading")
        return bool(telling or is_channel or column.words.has("direction")) and not is_free_text
    if evidence.is_tidy or column.words.has("notes", "other", "share", "quality"):
        return False
    if len(said) > 1 and evidence.repeats_stamps(evidence.layout.meter):
        return bool(telling) or all(words.has(*PARTS) for words in said)
    is_clear = len(telling) == len(said) and not any(words.unknown for words in said)
    return is_clear and not column.words.has("id")


def _holds_marks(evidence: Evidence, column: Column) -> bool:
    words = column.words
    if (
        words.has("notes")
        or is_flag(column.name)
        or (words.has("quality") and not words.has("other"))
    ):
        return not words.unit
    if evidence.is_tidy and not words.has("channel"):
        return False
    marks = [mark_in(text) for text in column.distinct[: _MOST_LABELS + 1]]
    spelled = words.has("reading") or any(len(text) > 2 for text in column.distinct)
    return spelled and None not in marks and any(mark != Fault.NONE for mark in marks)


def _by_label(evidence: Evidence, series: Series) -> list[Series]:
    """A series for each label, with a place for every meter and stamp that any label has."""
    order, _ = evidence.order
    copies = len(series.values) // len(order)
    texts = row_labels(evidence.columns.table, evidence.layout).gather(order)
    meters = np.tile(evidence.codes([evidence.layout.meter])[order], copies)
    seconds = series.timeline.seconds
    places, place = np.unique(np.stack([meters, seconds]), axis=1, return_inverse=True)
    timeline, found = Timeline(places[1], places[0]), []
    for text in texts.unique(maintain_order=True):
        own = np.tile((texts == text).to_numpy(), copies) & series.present
        values = np.full(len(timeline.seconds), np.nan)
        values[place.ravel()[own]] = series.values[own]
        found.append(Series(text, _with_heading(text, series.words), values, timeline))
    return found


def _with_heading(label: str, heading: Words) -> Words:
    words = words_in(label, label=True)
    kept = heading.meanings & {"register", "reading", "power"}
    if not words.has(*DIRECTIONS):
        kept |= heading.meanings & set(DIRECTIONS)
    meanings = words.meanings | kept | {"value"}
    return replace(words, meanings=meanings, unit=words.unit or heading.unit)


def _flows(evidence: Evidence, labelled: Sequence[Series], flow: str | None) -> dict[str, Meaning]:
    volumes = [each for each in labelled if each.words.has("gas")]
    energy = [each for each in labelled if not each.words.has(*NOT_ENERGY)]
    kept = [
        each
        for each in labelled
        if not each.words.has(*NOT_ELECTRICITY)
        and not any(is_gas_energy(each, volume) for volume in volumes)
        and (each in energy or not any(_overlap(each, other) for other in energy))
    ]
    meanings = {each.name: Meaning(flow="skip") for each in labelled}
    meanings |= {each.name: Meaning() if flow else Meaning(flow=_side(each)) for each in kept}
    meanings |= _open_sides(evidence, [each for each in labelled if each not in kept], kept)
    pairs = [pair for pair in combinations(kept, 2) if _side(pair[0]) == _side(pair[1])]
    if not any(_overlap(*pair) for pair in pairs):
        return meanings | _open_directions(evidence, kept)
    found = find_flows(kept)
    as_meters = "" if evidence.layout.meter else " (--meter-column would make those rows meters)"
    evidence.doubts += [doubt._replace(problem=doubt.problem + as_meters) for doubt in found.doubts]
    chosen = [each for parts in found.chosen.values() for each in parts]
    for each in kept:
        if each not in chosen and any(_overlap(each, other) for other in chosen):
            meanings[each.name] = Meaning(flow="skip")
    for way, parts in found.chosen.items():
        for each in parts:
            adds_up = any(_overlap(each, other) for other in parts if other is not each)
            if way == "net" and len(found.chosen) > 1:
                meanings[each.name] = Meaning(flow="skip")
            elif adds_up:
                meanings[each.name] = meanings[each.name].saying(part=each.name)
    return meanings | {each.name: Meaning().saying(flow=OPEN) for each in found.open}


def _open_sides(
    evidence: Evidence, dropped: Sequence[Series], kept: Sequence[Series]
) -> dict[str, Meaning]:
    """Rows that seem to be no energy, yet are in kWh and all that there is of their direction."""
    sides = set(map(_side, kept))
    lost = [s for s in dropped if s.words.has("other") and s.words.unit and _side(s) not in sides]
    lost = [each for each in lost if not each.words.has(*NOT_ELECTRICITY)]
    for each in lost:
        evidence.doubt(f"rows labelled {each.name!r} may or may not be {_side(each)}")
    return {each.name: Meaning().saying(flow=OPEN) for each in lost}


def _open_directions(evidence: Evidence, kept: Sequence[Series]) -> dict[str, Meaning]:
    """Several labels under a heading such as ``direction`` must each say which they are."""
    labels = evidence.layout.labels or ()
    if len(kept) < 2 or not any(evidence.columns[name].words.has("direction") for name in labels):
        return {}
    unknown = [each.name for each in kept if not direction_of(words_in(each.name, label=True))]
    if len(unknown) < 2:
        return {}
    evidence.doubt(f"the direction of rows labelled {unknown[0]!r} is not known")
    return {name: Meaning().saying(flow=OPEN) for name in unknown}


def _side(each: Series) -> Flow:
    return "export" if direction_of(each.words) in ("export", "generation") else "import"


def _overlap(one: Series, other: Series) -> bool:
    """Whether two labels have values for the same meter and time, more than by accident."""
    both = (one.present & other.present).sum()
    return bool(both > 0.1 * min(one.present.sum(), other.present.sum()))


def _check_units(evidence: Evidence, column: Series, label: Series) -> None:
    headed, labelled = column.words.unit, label.words.unit
    said = evidence.layout.unit or evidence.layout.rows.get(label.name, Meaning()).unit
    if headed and labelled and headed != labelled and not said:
        problem = f"{column.name!r} says {headed}, but rows labelled {label.name!r} say {labelled}"
        evidence.doubt(problem, "--unit")
        evidence.layout = evidence.layout.saying(unit=OPEN)
