"""Which column of a weather table is the air temperature, and in what unit."""

import re

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.formats.observed import HOTTEST_C, from_fahrenheit
from shedline.readers.tabular import names
from shedline.readers.tabular.cells import as_numbers
from shedline.readers.tabular.clocks import as_datetimes
from shedline.readers.tabular.tables import RawTable
from shedline.readers.zone_places import place_of

_TEMPERATURE = re.compile(
    r"(?P<outdoor>outdoor|outside|ambient|aussen|buiten|ute|ulko)?(?:air|luft|lucht|ilman)?"
    r"(?:temp(?:eratu(?:re?|ra|ur)|érature)?|lämpötila|tmp|drybulb(?:temp(?:erature)?)?|t2m|oat)"
    r"(?:air)?(?:2m)?(?P<unit>.*)"
)
_UNIT = re.compile(r"(?:in)?(?:deg(?:rees?)?)?(?:(c)(?:elsius)?|(f)(?:ahrenheit)?|(k)(?:elvin)?|)")
_SURELY_CELSIUS_UP_TO = 45
_HOTTEST_F = 140
_PLAIN_NAMES = ("temperature_c", "temperature_f")
_SAME_WITHIN_C = 0.6  # whole degrees of one scale, beside the other


def unit_in(name: str) -> str | None:
    """``C``, ``F`` or ``K``; empty for a temperature with no unit, and None for other columns."""
    temperature = _TEMPERATURE.fullmatch(names.key(name))
    unit = _UNIT.fullmatch(temperature["unit"]) if temperature else None
    return (unit[1] or unit[2] or unit[3] or "").upper() if unit else None


def temperature_column(table: RawTable) -> str:
    """The one column of temperatures, or the first of several that agree."""
    columns = [column for column in table.cells.columns if unit_in(column) is not None]
    if columns[1:]:
        columns = [c for c in columns if table.cells[c].null_count() < len(table.rows)] or columns
    plain = [c for c in columns if c in _PLAIN_NAMES]
    outdoor = [c for c in columns if re.match("outdoor|outside", names.key(c))]
    best, *others = sorted(outdoor or plain or columns, key=lambda name: not unit_in(name))
    table.check_single(best)
    for other in others:
        if not _agree(table, best, other):
            problem = f"columns {best!r} and {other!r} give different temperatures"
            raise InputError(problem, table.name, "Delete the one that is not of the outdoor air")
    return best


def in_celsius(table: RawTable, column: str, wall: pl.Series) -> tuple[pl.Series, str]:
    """A column in °C, and the unit that it was in."""
    degrees = as_numbers(table, table.cells[column])
    below = unit_in(f"temperature {(table.units or {}).get(column, '')}")
    unit = unit_in(column) or below or table.options.get("temperature_unit")
    unit = unit or _unit_shown(table, column, degrees, wall)
    return _converted(degrees, unit), "K" if unit == "K" else f"°{unit}"


def _converted(degrees: pl.Series, unit: str) -> pl.Series:
    if unit == "K":
        return (degrees - 273.15).round(9)
    return from_fahrenheit(degrees) if unit == "F" else degrees


def _agree(table: RawTable, one: str, other: str) -> bool:
    first, second = (
        [_converted(as_numbers(table, table.cells[c]), unit) for unit in unit_in(c) or "CF"]
        for c in (one, other)
    )
    return any(
        2 * ((a - b).abs() > _SAME_WITHIN_C).sum() <= (a - b).count() / 5
        for a in first
        for b in second
    )


def _unit_shown(table: RawTable, column: str, degrees: pl.Series, wall: pl.Series) -> str:
    coded = (degrees == 99.9) | (degrees.abs() >= 999)
    values = degrees.filter(~coded)
    if (values >= _HOTTEST_F).sum() > len(values) / 20:
        problem = f"column {column!r} is too high for °C or °F, and may be kelvin or tenths"
        cure = "Name it 'temperature_k' if it is in kelvin; divide tenths of a degree by 10"
        raise InputError(problem, table.name, cure)
    values = values.filter(values.is_between(-_HOTTEST_F, _HOTTEST_F))
    highest = values.to_numpy().max(initial=0)
    tz = table.options.get("tz") or "UTC"
    if highest <= HOTTEST_C and (
        highest > _SURELY_CELSIUS_UP_TO or _may_be_a_winter_in_fahrenheit(values, wall, tz)
    ):
        problem = f"column {column!r} does not say whether it is in °C or °F"
        raise InputError(problem, table.name, "Pass --temperature-unit C or F")
    unit = "F" if highest > HOTTEST_C else "C"
    text = f"Temperatures have no unit and look like °{unit}; --temperature-unit settles it"
    table.log.say("temperature_unit", text, table.name, warning=True)
    return unit


def _may_be_a_winter_in_fahrenheit(values: pl.Series, wall: pl.Series, tz: str) -> bool:
    """Only in the cold months does weather stay below 45 °F. Such values are high for °C."""
    place = place_of(tz)
    cold = range(4, 11) if place and place.latitude < 0 else (10, 11, 12, 1, 2, 3, 4)
    if values.n_unique() < 2 or not as_datetimes(wall).dt.month().is_in(list(cold)).all():
        return False
    degrees = values.to_numpy()
    if place and place.country == "US" and place.latitude > 23:
        whole = len(degrees) >= 24 and (degrees == degrees.round()).all()
        wide = degrees.max() - min(degrees.min(), 0) > 32
        return bool(whole or wide or degrees.mean() > 20)
    return bool(degrees.mean() > 26 and (place is None or abs(place.latitude) > 35))
