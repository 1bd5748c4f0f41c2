"""Whether a table's columns of numbers are times of day, meters, or the series of one home."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from shedline.readers.guessing.columns import Column, Columns
from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import DIRECTIONS, NOT_ENERGY, PARTS, names_a_reading
from shedline.readers.guessing.identity import OWNERS
from shedline.readers.guessing.namesakes import Namesakes, is_plain
from shedline.readers.guessing.series import Series, agree, take_turns, total
from shedline.readers.guessing.times import TIME_WORDS, has_times
from shedline.readers.layouts.layout import Layout
from shedline.readers.metering.meter_tables import meter_headed
from shedline.readers.metering.table_times import SLOTS_A_DAY, heading_seconds
from shedline.readers.tabular import names
from shedline.readers.tabular.headings import TIME_NAMES
from shedline.readers.tabular.stamps import DAY_SECONDS

_FEW, _MANY, _SIBLINGS = 6, 12, 5
_COUNTED = re.compile(r"\D{0,16}(\d{1,4})(?: ?[-–] ?\d{1,4})?\D{0,8}")
_SUMMARY = re.compile(r"(?i)((grand )?total|sum|mean|average|avg|index|#\d+$)(?![a-z])")


def slot_columns(columns: Columns, layout: Layout) -> list[str]:
    """The columns of a row per day: those headed by times of day, or counted through the day."""
    if layout.time or layout.period:
        return []
    rest = [column.name for column in columns if column.name not in layout.ignore]
    timed = [name for name in rest if heading_seconds(name) is not None]
    if len(timed) >= SLOTS_A_DAY[0] // 2:
        return [name for name in timed if columns[name].is_numeric]
    if layout.shape != "row-per-day" and not _is_dates_only(columns[layout.stamp]):
        return []
    counted = {name: int(found[1]) for name in rest if (found := _COUNTED.fullmatch(name))}
    most = Counter(map(_pattern, counted)).most_common(1)
    order = sorted(
        (name for name in counted if _pattern(name) == most[0][0]), key=counted.__getitem__
    )
    while (
        len(order) > SLOTS_A_DAY[0] and len(order) not in SLOTS_A_DAY and not columns[order[-1]].top
    ):
        order.pop()  # room for the hour that clocks repeat, which these days do not need
    numbers = [counted[name] for name in order]
    if len(order) not in SLOTS_A_DAY:
        return []
    step = 1440 // len(order)
    clock = [(n * step) // 60 * 100 + (n * step) % 60 for n in range(len(order) + 1)]
    counts = [list(range(first, first + len(order))) for first in (0, 1)]
    return order if numbers in (*counts, clock[:-1], clock[1:]) else []


def meter_columns(evidence: Evidence, numeric: Sequence[Column]) -> Namesakes:
    """The columns that are each a meter, if there is evidence of that, and any that may be."""
    found = _by_names(evidence, numeric)
    plain = [column for column in numeric if is_plain(column) and not _SUMMARY.match(column.name)]
    taken = set(found) or {column.name for column in plain}
    others = [
        column
        for column in numeric
        if column.name not in taken and not column.words.unit and not _SUMMARY.match(column.name)
    ]
    if len(plain) < max(len(others), 2) or not others or not (found or _by_names(evidence, plain)):
        return Namesakes(found, [])
    more = Namesakes.among(evidence, others, [evidence.columns[n] for n in found] or plain)
    if not (more.sure or more.open):
        return Namesakes(found, [])
    taken.update(more.sure)
    return Namesakes([column.name for column in numeric if column.name in taken], more.open)


def _by_names(evidence: Evidence, numeric: Sequence[Column]) -> list[str]:
    patterns = Counter(_pattern(column.name) for column in numeric)
    many = {pattern for pattern, count in patterns.items() if count >= _SIBLINGS and "0" in pattern}
    if 0 < len(numeric) <= _FEW and 0 < evidence.order[1].step < DAY_SECONDS:
        # Bare T1 and T2 are tariffs only if they take turns, which their values will show.
        many |= {pattern for pattern in patterns if pattern.upper() in ("T0", "F0", "P0")}
    possible = [c for c in numeric if _may_be_meter(c, _pattern(c.name) in many)]
    kinds = {c.words.meanings & {*DIRECTIONS, "register", "power"} for c in possible}
    named = [c for c in possible if _names_a_meter(c) or _pattern(c.name) in many]
    others = [c for c in possible if not (_names_a_meter(c) or _pattern(c.name) in many)]
    if not possible or len(kinds) > 1:
        return []
    if len(possible) > _MANY:
        is_wide = len(named) > len(others) or not any(_is_a_part(c) for c in others[:_MANY])
        if is_wide and _counts_a_day(evidence, possible):
            return []
    elif len(possible) == 1:
        is_wide = not names_a_reading(possible[0].words) and bool(
            named or evidence.is_frame or _look_like_homes(evidence, possible)
        )
        is_wide |= bool(named) and not possible[0].words.has(*DIRECTIONS, "value", "reading")
    else:
        is_wide = not any(map(_is_a_part, others)) and _are_meters(evidence, possible, others)
    return [column.name for column in possible] if is_wide else []


def owner_in(column: Column) -> str | None:
    """The meter that a heading such as ``Flat 2 import`` names."""
    if column.words.long_id:
        return column.words.long_id
    found = re.match(r"[^\W\d]+[ _-]?\d+(?![\d.])", column.name)
    return found[0] if found and column.words.has(*OWNERS) else None


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _is_dates_only(column: Column) -> bool:
    is_unix = any(re.fullmatch(r"\d{9,}", text) for text in column.top[:1])
    return not is_unix and not has_times(column.top)


def _may_be_meter(column: Column, has_siblings: bool) -> bool:
    words, name = column.words, column.name
    if _SUMMARY.match(name) or (words.has("total") and not words.unknown):
        return False
    if has_siblings and re.fullmatch(r"[^\W\d]?[ _-]?\d+", name):
        return True  # T1 or L1 among many like it
    if names.is_repeat(name) and name.rpartition("#")[0] in column.table.cells:
        column.table.check_single(name.rpartition("#")[0])
        return False
    if words.long_id or words.has(*OWNERS):
        return not words.has(*NOT_ENERGY)
    is_calendar = bool(words.meanings - {"filler"}) and words.only(*TIME_WORDS, "id", "duration")
    has_digit = re.search(r"\d", name) and not words.has("year", "month", "day", "hour")
    return not words.has(*NOT_ENERGY, "quality") and not (
        is_calendar and not has_digit and name[2:]
    )


def _names_a_meter(column: Column) -> bool:
    """A long number, a word such as home with a name or number, or a short code."""
    words, name = column.words, meter_headed(column.name)
    if words.long_id:
        return True
    if words.has(*PARTS, "share", "battery"):
        return False
    if words.has(*OWNERS):
        return bool(words.unknown or re.search(r"\d|[ _][A-Za-z]$", name))
    return bool(re.search(r"\d", name)) or (len(name) <= 2 and words.unit != name)


def _is_a_part(column: Column) -> bool:
    """Whether a heading names a side of one home, and no meter."""
    words = column.words
    return words.has(*DIRECTIONS, *PARTS, "share", "battery") or (
        names_a_reading(words) and not words.unknown
    )


def _are_meters(evidence: Evidence, possible: Sequence[Column], unnamed: Sequence[Column]) -> bool:
    """Whether a few columns are meters. The weaker their names, the more their values must show."""
    owners = [owner_in(column) for column in possible]
    if all(owners):
        return len(set(owners)) == len(owners)
    if not unnamed and all(c.words.has(*OWNERS) or c.name[2:].isdigit() for c in possible):
        return True
    series = [evidence.series(column) for column in possible]
    if len(possible) <= _FEW and _belong_together(series):
        return False
    if evidence.is_frame:
        return True
    if possible[0].words.has(*DIRECTIONS, "energy", "power") and len(possible) <= 3:
        return False  # as likely phases or tariffs
    stamp = evidence.columns[evidence.layout.stamp].words
    in_known_language = not stamp.unknown or stamp.has(*TIME_WORDS)
    if not unnamed:
        return in_known_language or len(possible) > _FEW
    return _look_like_homes(evidence, possible)


def _look_like_homes(evidence: Evidence, possible: Sequence[Column]) -> bool:
    """Whether words that are not known are homes' names: in an English table, over homes' use."""
    series = [evidence.series(column) for column in possible]
    in_english = names.keys(evidence.layout.when) <= names.keys(("", *TIME_NAMES))
    if not in_english or not all(each.name.isascii() and len(each.known) for each in series):
        return False
    if not any(each.varies for each in series):  # made up
        return all(0 <= each.known.min() <= each.known.max() < 100 for each in series)
    means = [np.nanmean(each.amounts) for each in series if each.is_like_a_home]
    alike = len(means) == len(series) and max(means) < 10 * min(means)
    return alike and not _in_proportion(series)


def _belong_together(series: Sequence[Series]) -> bool:
    """Whether values show one home: export, tariffs, a sum, a register and its use, or an id."""
    varying = [each for each in series if each.varies]
    is_id = any(len(s.known) and s.known.min() == s.known.max() > 99_999 for s in series)
    if is_id or any(each.follows_sun or each.is_never_positive for each in varying):
        return True
    if len({each.is_register for each in varying}) > 1:
        return True
    if any(take_turns(pair) for pair in combinations(varying, 2)):
        return True
    return (
        len(varying) > 2
        and not _in_proportion(varying)
        and any(
            agree(whole.amounts, total([s for s in varying if s is not whole])) for whole in varying
        )
    )


def _in_proportion(series: Sequence[Series]) -> bool:
    return any(
        agree(one.amounts, other.amounts * np.nansum(one.amounts) / (np.nansum(other.amounts) or 1))
        for one, other in combinations(series, 2)
    )


def _counts_a_day(evidence: Evidence, possible: Sequence[Column]) -> bool:
    """Whether, beside bare dates, about as many columns are numbered as a day has intervals."""
    if not _is_dates_only(evidence.columns[evidence.layout.stamp]) or evidence.layout.time:
        return False
    near = any(abs(len(possible) - slots) <= slots // 24 for slots in SLOTS_A_DAY)
    return near and not possible[0].words.has(*OWNERS) and not possible[0].words.long_id
