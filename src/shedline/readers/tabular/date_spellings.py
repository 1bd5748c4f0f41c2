"""One date, or one time of day, as people and programs spell it."""

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_MONTHS = {
    name: number
    for number, spellings in enumerate(
        (
            *("jan ene gen", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr"),
            *("may mai mei maj mag", "jun juin giu", "jul juil lug", "aug aoû aou ago"),
            *("sep set", "oct okt out ott", "nov", "dec dez déc dic des"),
        ),
        start=1,
    )
    for name in spellings.split()
}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b")
_DATE_LIKE = re.compile(
    r"(?i)'?([^\W\d]{2,12}\.?,? )?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(\d\d){1,2}"
    r"|\d\d?(st|nd|rd|th|\.)?[- ]?[a-zäéû]{3,9}[- ,.]*(\d\d){1,2}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4})(?![-/\d])"
)
_TIME = re.compile(
    r"(?:(?P<origin>1899-12-3[01]|1900-01-01)[ t])?(?:he ?)?"
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>[a-z]{1,5})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?:\[.*\])?"
)
_CENTURY_TURNS_AT = 70


class Spelled(NamedTuple):
    """What a date's text means if the day comes first, and if the month does."""

    day_first: date | None
    month_first: date | None


def looks_like_date(text: str) -> bool:
    """Whether text opens with a date."""
    found = _DATE_LIKE.match(text)
    return found is not None and (any(read_date(found[0])) or any(read_date(found[2])))


@lru_cache(maxsize=16_384)
def read_date(text: str) -> Spelled:
    """Both readings of a date, which agree unless it is like ``01/02/2024``."""
    parts = re.findall(r"\d+|[a-zäéû]+", _WEEKDAY.sub("", text.lower()), re.ASCII)
    if len(parts) == 1 and len(digits := parts[0]) == 8:
        parts = [digits[:4], digits[4:6], digits[6:]]
    words = [part for part in parts if not part.isdigit()]
    if len(parts) != 3 or len(words) > 1 or not parts[2].isdigit():
        return Spelled(None, None)
    first, second, third = parts
    if words:
        day, year = (part for part in parts if part.isdigit())
        day, year = (year, day) if len(day) == 4 else (day, year)
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3], 0)
        only = _date(year, str(month), day)
    elif len(first) == 4:
        only = _date(first, second, third)
    else:
        return Spelled(_date(third, second, first), _date(third, first, second))
    return Spelled(only, only)


def read_time(text: str, zone_names: Mapping[str, int]) -> tuple[int, int | None] | None:
    """Seconds since midnight (86,400 for 24:00), and any UTC offset in seconds.

    `zone_names` gives the offsets of the abbreviations that may follow, in lower case.
    """
    text = text.strip().lower()
    if re.fullmatch(r"0[.,]\d+(e-\d+)?", text) and not re.fullmatch(r"0\.(00|15|30|45)", text):
        return round(float(text.replace(",", ".")) * 1440) * 60, None  # a spreadsheet's fraction
    if not (found := _TIME.fullmatch(text)):
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = round(float((found["second"] or "0").replace(",", ".")))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds = hour * 3600 + minute * 60 + second + 86_400 * (found["origin"] == "1900-01-01")
    offset = {"z": 0, "utc": 0, "gmt": 0, **zone_names}.get(found["zone"])
    if minute > 59 or second > 60 or seconds > 86_400 or (found["zone"] and offset is None):
        return None
    if found["sign"]:
        offset = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
        return (
            None if offset > 14 * 3600 else (seconds, -offset if found["sign"] == "-" else offset)
        )
    return seconds, offset


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < _CENTURY_TURNS_AT else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
