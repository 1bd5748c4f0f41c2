"""What a table's headings, title rows or column of zones say of its clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from zoneinfo import available_timezones

import polars as pl

from shedline.domain.zones import time_zone
from shedline.readers.tabular.cells import as_strings
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.stamps import DAY_SECONDS, Stamps, offset_seconds
from shedline.readers.tabular.tables import RawTable

_ZONE_COLUMNS = ("time zone", "tz", "utc offset", "offset", "zone")
_STANDARD = r"LST|HNL|(?i:(?:local )?standard time)"
_ABBREVIATIONS = r"UTC|GMT|[ECMP][SD]T|A[ECW][SD]T|NZ[SD]T|[CE]ES?T|BST"
_MENTION = re.compile(
    r"(?P<of_a_time>\d:\d\d ?(?i:[ap]m)? ?)?(?<![A-Za-z])"
    rf"(?P<zone>(?:UTC|GMT) ?[+-][\d:.]*\d|{_ABBREVIATIONS}|{_STANDARD}"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/[A-Za-z_/]+)(?![A-Za-z])"
)
_OFFSET = re.compile(r"(?:UTC|GMT|Z)|(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d)|\.0+)?")


@dataclass(frozen=True, eq=False)
class ClockHint:
    """A sign that stamps are not on the local clock.

    Attributes:
        words: What the file says.
        stamps: The stamps with the offsets that it implies, if those are known.
        binding: Whether it speaks of these stamps and can mean nothing else. People write EST
            or GMT for clocks that do change, and a title may speak of something else.
    """

    words: str
    stamps: Stamps | None
    binding: bool


def other_clock(
    table: RawTable, stamps: Stamps, columns: Sequence[str], tz: str
) -> ClockHint | None:
    """The first hint that would put some stamp at another time than `tz` does."""
    if not stamps.offset.has_nulls():
        return None
    if (zones := _column_of_zones(table)) is not None:
        offsets = pl.repeat(None, len(zones), dtype=pl.Int64, eager=True)
        for words in zones.unique().drop_nulls():
            if (own := offsets_by(words, stamps.wall, tz)) is None:
                return ClockHint(words, None, binding=False)
            offsets = own.zip_with((zones == words).fill_null(False), offsets)
        words = zones.drop_nulls()[0]
        binding = zones.n_unique() > 1 or bool(_OFFSET.fullmatch(words) and words != "GMT")
        return _if_other(words, stamps, offsets, tz, binding=binding)
    headings = " ".join(columns)
    if "local" in headings.casefold() and not re.search(_STANDARD, headings):
        return None
    titles = " | ".join(cell for row in table.preamble for cell in row if cell)
    for text in (headings, titles):
        for words in (m["zone"] for m in _MENTION.finditer(text) if not m["of_a_time"]):
            binding = text is headings and bool(re.fullmatch(_STANDARD, words))
            own = offsets_by(words, stamps.wall, tz)
            if hint := _if_other(words, stamps, own, tz, binding=binding):
                return hint
    return None


def offsets_by(words: str, wall: pl.Series, tz: str) -> pl.Series | None:
    """Each stamp's offset on the clock that `words` name, for someone who lives in `tz`."""
    if found := _OFFSET.fullmatch(words):
        seconds = int(found[2] or 0) * 3600 + int(found[3] or 0) * 60
        fixed = -seconds if found[1] == "-" else seconds
    elif words in _zone_names():
        return wall - pl.Series(candidates(wall.fill_null(0).to_numpy(), words)[0])
    elif re.fullmatch(_STANDARD, words):
        fixed = standard_offset(tz, wall)
    elif named := [season for season in _seasons(tz, wall) if season.tzname() == words]:
        fixed = offset_seconds(named[0])
    else:
        return None
    return pl.repeat(fixed, len(wall), dtype=pl.Int64, eager=True)


def standard_offset(tz: str, wall: pl.Series) -> int:
    """How far the zone's winter time is ahead of UTC, in the year of the first stamp."""
    return min(map(offset_seconds, _seasons(tz, wall)))


def _seasons(tz: str, wall: pl.Series) -> list[datetime]:
    first = next(iter(wall.drop_nulls()), 0)
    year = 1970 + int(first / (365.2425 * DAY_SECONDS) // 1)
    return [datetime(year, month, 1, tzinfo=time_zone(tz)) for month in (1, 7)]


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(name for name in available_timezones() if "/" in name)


def _column_of_zones(table: RawTable) -> pl.Series | None:
    """A column so named may hold something else, such as a grid zone or a sensor's offset."""
    for column in filter(None, (table.find([name]) for name in _ZONE_COLUMNS)):
        zones = as_strings(table, table.cells[column]).str.strip_chars().replace("", None)
        if re.search("(?i)utc|gmt|time|tz", column):
            zones = zones.str.replace(r"^(\d)", "+$1")
        elif not all(_MENTION.fullmatch(zone) for zone in zones.unique().drop_nulls()):
            continue
        if (zones.str.to_lowercase() != "local").any():
            return zones
    return None


def _if_other(
    words: str, stamps: Stamps, offsets: pl.Series | None, tz: str, *, binding: bool
) -> ClockHint | None:
    if offsets is None:
        return ClockHint(words, None, binding=False)
    local = stamps.wall - pl.Series(candidates(stamps.wall.fill_null(0).to_numpy(), tz)[0])
    if not ((offsets != local) & stamps.offset.is_null()).any():
        return None
    hinted = replace(stamps, offset=stamps.offset.cast(pl.Int64).fill_null(offsets))
    return ClockHint(words, hinted, binding)
