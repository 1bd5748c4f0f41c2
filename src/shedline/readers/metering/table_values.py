"""What each value of a meter table measures: its unit, its direction and its quality."""

import re

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.faults import Fault
from shedline.options.reading import Unit
from shedline.readers.metering.meter_rows import ENERGY, POWER, REGISTER
from shedline.readers.metering.table_shapes import NOT_ELECTRICITY, Shape
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.tables import RawTable

_EXPORT = r"(?i)export|generation|received|surplus|feed.?in|\bb\d\b|\bgg\b"
_CIRCUIT = r"(?i)\b([eb]\d|gc|cl)\b"
_REACTIVE = r"(?i)\b[qk]\d\b"
_RUNNING_TOTAL = r"(?i)cumul|\bregister\b"
_POWERS_OF_TEN = {"Wh": -3, "W": -3, "kWh": 0, "kW": 0, "MWh": 3, "MW": 3}
_SAMPLE_ROWS = 100_000
_LEAST_RISING_ROWS = 24

_MARKS = {
    Fault.SUBSTITUTED: r"(?i)substitut|^[sf]\d*$",
    Fault.INVALID: r"(?i)invalid|^bad$|error|fault",
    Fault.OUTAGE: r"(?i)outage|power (fail|cut|off|loss)",
}
_MEANING = {
    "wanted": pl.Boolean,
    "export": pl.Boolean,
    "circuit": pl.String,
    "power_of_ten": pl.Int8,
    "measure": pl.UInt8,
}


def meanings(table: RawTable, shape: Shape, column: str, rising: bool) -> pl.DataFrame:
    """What a column's values are: one row if they are all alike, else one for each of the table's.

    `rising` says that the values look like a register's.
    """
    columns = [c for c in table.cells.columns if names.key(c) in names.keys(shape.layout.labels)]
    columns = [c for c in columns if c not in (shape.meter, *shape.values)]
    if not columns:
        return pl.DataFrame([_meaning(table, shape, column, "", rising)], _MEANING, orient="row")
    parts = [as_strings(table, table.cells[c]).fill_null("") for c in columns]
    labels = pl.select(pl.concat_str(parts, separator=" ")).to_series()
    distinct = labels.unique().sort()
    read = [_meaning(table, shape, column, label, rising) for label in distinct]
    for label, (wanted, export, *_) in zip(distinct, read, strict=True):
        if wanted and len(distinct) > 1:
            text = f"Rows labelled {label.strip()[:60]!r} are {'export' if export else 'import'}"
            table.log.say("labels", text, table.name)
    found = pl.DataFrame(read, _MEANING, orient="row")
    return found if len(distinct) == 1 else found[labels.cast(pl.Enum(distinct)).to_physical()]


def qualities(table: RawTable, shape: Shape) -> pl.Series | None:
    """The `Fault` that each row is marked with, if the table marks any."""
    if not (column := table.find(shape.layout.quality)):
        return None
    yes = "|^(true|yes|y|1)$" if names.key(column) == "estimated" else ""
    marks = as_strings(table, table.cells[column]).str.strip_chars()
    patterns = {**_MARKS, Fault.ESTIMATED: shape.layout.estimated + yes}
    found = (pl.when(marks.str.contains(text)).then(int(f)) for f, text in patterns.items())
    return pl.select(pl.max_horizontal(0, *found).cast(pl.UInt8)).to_series()


def never_falls(values: pl.Series, stamps: pl.Series, meters: pl.Series) -> bool:
    """Whether the first meter's values rise as a register's do, but for a rare reset."""
    top = pl.DataFrame({"value": values, "stamp": stamps, "meter": meters}).head(_SAMPLE_ROWS)
    first = top.filter(pl.col("meter") == pl.col("meter").first()).drop_nulls().sort("stamp")
    steps = first["value"].diff()
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises >= _LEAST_RISING_ROWS and rises > 50 * falls


def _meaning(
    table: RawTable, shape: Shape, column: str, label: str, rising: bool
) -> tuple[bool, bool, str | None, int, int]:
    label = label.replace("_", " ")
    heading = "" if shape.slots or shape.meters else column.replace("_", " ")
    if re.search(NOT_ELECTRICITY, f"{heading} {label}") or re.search(_REACTIVE, label):
        return False, False, None, 0, ENERGY
    unit = _unit(table, shape, column, label)
    circuit = re.search(_CIRCUIT, label)
    export = column == shape.exports or bool(re.search(_EXPORT, label))
    measure = ENERGY if unit.endswith("h") else POWER
    if measure == ENERGY and _is_register(table, shape, f"{heading} {label}", rising):
        measure = REGISTER
    return True, export, circuit[1].upper() if circuit else None, _POWERS_OF_TEN[unit], measure


def _unit(table: RawTable, shape: Shape, column: str, label: str) -> Unit:
    says = (
        column,
        label,
        (table.units or {}).get(column, ""),
        table.stated(("uom", "unit", "units")),
    )
    stated = next(filter(None, map(names.unit_in, filter(None, says))), None)
    given = None if shape.layout.signature else table.options.get("unit")
    if given and stated and given != stated:
        text = f"Readings were taken as {given}, as --unit says, though the file says {stated}"
        table.log.say("unit_overruled", text, table.name, warning=True)
    if unit := given or stated:
        if unit != "kWh":
            table.log.say("unit", f"Readings in {unit} were converted to kWh", table.name)
        return names.UNITS[unit.lower()]
    if re.search("power|demand", names.key(column)):
        problem = f"column {column!r} does not say whether it is in kW or kWh"
        raise InputError(problem, table.name, "Pass --unit")
    if not shape.layout.signature:
        text = "No unit is given, so readings were taken as kWh; --unit names another"
        table.log.say("unit_assumed", text, table.name, warning=True)
    return "kWh"


def _is_register(table: RawTable, shape: Shape, words: str, rising: bool) -> bool:
    given = None if shape.layout.signature else table.options.get("cumulative")
    named = bool(re.search(_RUNNING_TOTAL, words) or (rising and re.search("(?i)read", words)))
    if given is None and rising and not named:
        doubt = "the values keep rising, as a register's readings do"
        cure = "Pass --cumulative if they are running totals, or else --no-cumulative"
        if words.strip() != "kwh":
            raise InputError(doubt, table.name, cure)
        text = f"Readings were taken as use per interval, but {doubt}. {cure}"
        table.log.say("may_be_cumulative", text, table.name, warning=True)
    if register := named if given is None else given:
        text = "Values are running totals, and use is the difference between them"
        table.log.say("cumulative", text, table.name)
    return register
