"""Two days of a home with solar panels, hour by hour, to be written in any layout."""

from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from tests.support.input_files import every, kwh, starts

TZ = "Europe/Berlin"
_SUN_WH = {8: 300, 9: 700, 10: 1300, 11: 1800, 12: 2100, 13: 1900, 14: 1400, 15: 900, 16: 400}


class Hour(NamedTuple):
    """An hour on the local clock, and its kWh."""

    start: datetime
    end: datetime
    use: float
    made: float
    taken: float
    sent: float
    net: float
    is_day: bool


def _hour(n):
    start = datetime(2025, 5, 14) + timedelta(hours=n)
    use, made = 200 + n * 379 % 700, _SUN_WH.get(start.hour, 0)
    wh = (use, made, max(use - made, 0), max(made - use, 0), use - made)
    return Hour(start, start + timedelta(hours=1), *(v / 1000 for v in wh), 7 <= start.hour < 22)


HOURS = [_hour(n) for n in range(48)]


def table(header, *rows):
    """Lines under a header. Each row is a template over an hour ``h``, or a function of one."""
    spell = [row if callable(row) else lambda h, row=row: row.format(h=h) for row in rows]
    return [*header.split("\n"), *(each(hour) for hour in HOURS for each in spell)]


def assert_home(found, expected):
    """There is one meter, and each hour has the kWh that `expected` gives for it."""
    assert starts(found) == every(60, "2025-05-13 22:00", 48)
    assert kwh(found) == pytest.approx([expected(hour) for hour in HOURS])
