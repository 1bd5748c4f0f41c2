"""Column names, compared without their case, spacing, punctuation and units."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from shedline.options.reading import Unit

UNITS: dict[str, Unit] = {
    "kwh": "kWh",
    "wh": "Wh",
    "mwh": "MWh",
    "kw": "kW",
    "w": "W",
    "mw": "MW",
    "kilowatt-hours": "kWh",
    "watt-hours": "Wh",
    "kilowatts": "kW",
    "watts": "W",
    "kilowatt": "kW",
    "watt": "W",
}
_UNIT = re.compile(
    rf"(?<![a-zß-ž])({'|'.join(sorted(UNITS, key=len)[::-1])})(?![a-zß-ž0-9])|(kwh)$"
)
_CLOCK = re.compile(r"(?<![a-z])(utc|gmt|local)(?![a-z])|utc$")
_OFFSET = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt)(?![a-z])|utc$)"
    r"(?: ?(?P<hours>[+-] ?\d\d??)[:.]?(?P<minutes>\d\d)?\b)?"
)
_REPEAT = re.compile(r"#\d+$")


@lru_cache(maxsize=65_536)
def key(name: str) -> str:
    """What is left of a name for matching: ``Meter ID`` and ``meter_id`` give ``meterid``."""
    bare = _OFFSET.sub("", _folded(name)) if clock_in(name) else _folded(name)
    return re.sub(r"[\W_]", "", _CLOCK.sub("", bare))


@lru_cache(maxsize=65_536)
def subject(name: str) -> str:
    """The key of a name without its unit: ``Usage (kWh)`` gives ``usage``."""
    return key(_UNIT.sub("", _folded(name)))


def keys(names: Iterable[str]) -> frozenset[str]:
    """Each name's key."""
    return frozenset(map(key, names))


def unit_in(text: str) -> Unit | None:
    """The unit of energy or power that a name or a label mentions."""
    found = [unit or closing for unit, closing in _UNIT.findall(_folded(text))]
    # A lone W may be a wing of the building.
    return UNITS[min(found, key=lambda unit: unit == "w")] if found else None


def clock_in(name: str) -> str | None:
    """The zone of a column whose name says UTC, or a whole number of hours from it."""
    found = _OFFSET.search(_folded(name))
    if not found or int(found["minutes"] or 0):
        return None
    hours = int((found["hours"] or "0").replace(" ", ""))
    if not -12 <= hours <= 14:
        return None
    return f"Etc/GMT{-hours:+d}" if hours else "UTC"  # these names have the opposite sign


def is_repeat(name: str) -> bool:
    """Whether a column had no name, or that of an earlier column."""
    return bool(re.fullmatch(r"(.*\S)?#\d+", name))


def listed(names: Iterable[str], most: int = 8) -> str:
    """A few names in quotes, for a message."""
    names = list(names)
    shown = ", ".join(repr(name[:40]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _folded(name: str) -> str:
    folded = unicodedata.normalize("NFKC", _REPEAT.sub("", name)).casefold().replace("−", "-")
    folded = re.sub(r"квт(?:[ ·*.]?(ч))?", lambda unit: "kwh" if unit[1] else "kw", folded)
    folded = re.sub(r"watt[ _-]?hours?", "watt-hours", folded)
    # "K Wh" is not Wh, nor is "kW h" kW.
    return re.sub(r"(?<![a-z])([km]) ?w(?:[ ·.-]?(h)(?:s|rs?|ours?)?)?(?![a-z])", r"\1w\2", folded)
