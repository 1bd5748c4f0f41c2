"""Where a time zone's city lies, from the tz database."""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

_ROW = re.compile(r"(?m)^([A-Z]{2})\t([+-]\d\d)\d+([+-]\d{3})(\d\d)\d*\t(\S+)")


class Place(NamedTuple):
    """A country's code, and degrees north and east."""

    country: str
    latitude: float
    longitude: float


def place_of(tz: str) -> Place | None:
    """None for UTC and other zones that are no place's."""
    places = _places()
    if tz in places or tz.startswith("Etc/") or "/" not in tz:
        return places.get(tz)
    # Another name for a city's zone, as US/Eastern is, has the same rules.
    return next((place for name, place in places.items() if _rules(name) == _rules(tz)), None)


@cache
def _places() -> dict[str, Place]:
    return {
        name: Place(country, float(north), float(east) + float(east[0] + minutes) / 60)
        for country, north, east, minutes, name in _ROW.findall(_rules("zone.tab").decode())
    }


@cache
def _rules(name: str) -> bytes:
    file = files("tzdata").joinpath("zoneinfo", *name.split("/"))
    return file.read_bytes() if file.is_file() else b""
