"""What each value of a meter table measures, as its layout says: direction, unit and quality."""

import re

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.faults import Fault
from shedline.readers.layouts.layout import Layout, Meaning, Reading
from shedline.readers.metering.meter_rows import ENERGY, POWER, REGISTER
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.tables import RawTable
from shedline.readers.vocabulary.words import fault_called, mark_in, words_in

_POWERS_OF_TEN = {"Wh": -3, "W": -3, "kWh": 0, "kW": 0, "MWh": 3, "MW": 3}
_YES = ("true", "t", "yes", "y", "1", "ja", "oui", "si", "s")
_NO = ("false", "f", "no", "n", "0", "-", "n/a", "nein", "nee", "non", "nej", "nei", "ei", "não")
_MEANING = {
    "wanted": pl.Boolean,
    "export": pl.Boolean,
    "circuit": pl.String,
    "power_of_ten": pl.Int8,
    "factor": pl.Float64,
    "measure": pl.UInt8,
}


def row_labels(table: RawTable, layout: Layout) -> pl.Series:
    """Each row's label: its cells in the columns of labels, with a space between."""
    parts = [as_strings(table, table.cells[name]).str.strip_chars() for name in layout.labels or ()]
    joined = pl.concat_str(parts, separator=" ", ignore_nulls=True)
    return pl.select(joined.str.strip_chars()).to_series()


def meanings(table: RawTable, layout: Layout, reading: Reading) -> pl.DataFrame:
    """What a reading's values are: in one row if all are alike, else row by row."""
    if not layout.labels:
        return pl.DataFrame([_row(table, layout, reading, Meaning())], _MEANING, orient="row")
    labels = row_labels(table, layout)
    distinct = labels.unique().sort()
    said = [layout.rows.get(label) or _unlisted(table, layout, label, labels) for label in distinct]
    for label, meaning in zip(distinct, said, strict=True):
        if meaning.flow and len(distinct) > 1:
            what = "left out" if meaning.flow == "skip" else meaning.flow
            table.log.say("labels", f"Rows labelled {label[:60]!r} are {what}", table.name)
    found = pl.DataFrame([_row(table, layout, reading, m) for m in said], _MEANING, orient="row")
    return found if len(distinct) == 1 else found[labels.cast(pl.Enum(distinct)).to_physical()]


def qualities(table: RawTable, layout: Layout) -> pl.Series | None:
    """The worst `Fault` that each row is marked with, if the table has marks."""
    faults = []
    for name in layout.quality or ():
        marks = as_strings(table, table.cells[name])
        distinct = marks.unique().drop_nulls()
        found = [int(_fault(table, layout, name, mark.strip())) for mark in distinct]
        faults.append(marks.replace_strict(distinct, found, default=0, return_dtype=pl.UInt8))
    return pl.select(quality=pl.max_horizontal(faults)).to_series() if faults else None


def is_flag(heading: str) -> bool:
    """Whether a heading is itself a mark, such as ``Estimated``, and so heads yes and no."""
    words = words_in(heading)
    rest = words.meanings - {"quality", "reading", "value", "use", "filler"}
    named = [word for word in words.unknown if len(word) > 4]
    return not rest and not words.unit and len(named) == 1 and mark_in(named[0]) is not None


def _fault(table: RawTable, layout: Layout, heading: str, mark: str) -> Fault:
    if mark in layout.marks:
        return fault_called(layout.marks[mark])
    fault, word = mark_in(mark), mark.lower().removesuffix(".0")
    if is_flag(heading) and word and (fault is None or word in (*_YES, *_NO)):
        named = max(filter(None, map(mark_in, words_in(heading).unknown)), default=Fault.NONE)
        if word not in _NO:
            return named
        return Fault.NONE if named else Fault.ESTIMATED  # not "validated"
    if fault is None and re.search(r"\w", mark) and words_in(heading).has("quality"):
        text = f"The mark {mark[:40]!r} is not known, and was taken as estimated"
        table.log.say(
            "unknown_mark", f"{text}; --layout can say otherwise", table.name, warning=True
        )
        return Fault.ESTIMATED
    return fault or Fault.NONE


def _unlisted(table: RawTable, layout: Layout, label: str, labels: pl.Series) -> Meaning:
    """A label that the rows which the layout was made from did not have. Its words must tell."""
    words = words_in(label, label=True)
    if words.has("gas", "reactive"):
        return Meaning(flow="skip")
    like = next((m for m in layout.rows.values() if m.flow != "skip"), Meaning())
    if words.has("import", "use", "export") and not (like.part or words.has("net", "total")):
        flow = "export" if words.has("export") else "import"
        return like.saying(flow=flow, unit=words.unit or like.unit)
    where = table.first(labels == label)
    cure = "Say what they are in the rows of a --layout, which `inspect --out` starts for you"
    raise InputError(f"nothing says what rows labelled {label[:60]!r} are", where, cure)


def _row(
    table: RawTable, layout: Layout, reading: Reading, label: Meaning
) -> tuple[bool, bool, str | None, int, float, int]:
    """A label's word comes before its column's, and that before the table's."""
    said = label.or_else(**{key: getattr(reading, key) for key in Meaning.model_fields})
    said = said.or_else(unit=layout.unit, cumulative=layout.cumulative)
    if said.flow == "skip":
        return False, False, None, 0, 1, ENERGY
    unit = said.unit or "kWh"
    if unit != "kWh":
        table.log.say("unit", f"Readings in {unit} were converted to kWh", table.name)
    measure = POWER if not unit.endswith("h") else REGISTER if said.cumulative else ENERGY
    if measure == REGISTER:
        text = "Values are running totals, and use is the difference between them"
        table.log.say("cumulative", text, table.name)
    factor = (said.sign or 1) * (said.multiplier or 1)
    return True, said.flow == "export", said.part, _POWERS_OF_TEN[unit], factor, measure
