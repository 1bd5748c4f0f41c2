"""What a table's stamps mean: the order of their dates, the end that they mark, and their clock."""

import re
from dataclasses import replace
from typing import get_args

import numpy as np

from shedline.domain.arrays import Bools, Ints
from shedline.options.reading import DateOrder
from shedline.readers.clock_hints import ClockHint, other_clock
from shedline.readers.guessing.columns import HEAD_ROWS
from shedline.readers.guessing.doubts import Doubt
from shedline.readers.guessing.evidence import Evidence, on_clock
from shedline.readers.guessing.series import agree
from shedline.readers.guessing.times import TIME_WORDS, side_of
from shedline.readers.layouts.layout import OPEN
from shedline.readers.metering.table_times import clock_of, row_stamps
from shedline.readers.tabular.clocks import candidates
from shedline.readers.tabular.stamps import DAY_SECONDS
from shedline.readers.vocabulary.words import words_in

_HOUR = 3600
_STARTS, _ENDS = ("start", "start"), ("end", "end")
_AS_ENDS = "they run from one interval past midnight to midnight"
_EITHER_END = "--stamps start or --stamps end"


def settle_date_order(evidence: Evidence) -> None:
    """Dots put the day first. So does, or does not, the only order in which days follow on."""
    layout, table = evidence.layout, evidence.columns.table
    column = evidence.columns[layout.stamp]
    found = re.match(r"\W*(?:[^\W\d]+,? )?\d\d?([-/.]) ?\d\d?\1", "".join(column.top[:1]))
    if layout.date_order or table.options.get("date_order") or not found:
        return
    order = "day-first" if found[1] == "." else None
    if spelled := re.search(r"(?i)\b(dd?\Wmm?)\W|\bmm?\Wdd?\Wyy", column.name):
        order = "day-first" if spelled[1] else "month-first"
    walls = [row_stamps(table, layout.saying(date_order=o))[0].wall for o in get_args(DateOrder)]
    is_fine = layout.shape == "row-per-day" or (walls[0] % DAY_SECONDS).n_unique() > 1
    days = [np.unique((wall // DAY_SECONDS).to_numpy()) for wall in walls]
    follow_on = [len(found) > 1 and bool((np.diff(found) == 1).all()) for found in days]
    if is_fine and follow_on[0] != follow_on[1]:
        order = get_args(DateOrder)[follow_on[1]]
    is_whole = table.cells.height <= HEAD_ROWS  # else the reader sees more, and decides
    if order is None and is_whole and not walls[0].equals(walls[1]):
        order = OPEN
        problem = f"{column.top[0]!r} could be day-first or month-first, as could every date"
        flag = "--date-order day-first or --date-order month-first"
        evidence.doubts.append(Doubt(problem, flag, table.where(0)))
    evidence.layout = layout.saying(date_order=order)


def settle_midnight(evidence: Evidence) -> None:
    """Notice 00:00 that comes after its date's other times, and so stands for 24:00."""
    layout = evidence.layout
    if layout.midnight_closes_day is not None or layout.stamps == "start" or layout.period:
        return
    wall = evidence.stamps.wall.to_numpy()
    moves = np.diff(wall)
    rises, falls = (moves > 0).sum(), (moves < 0).sum()
    if min(rises, falls) > max(rises, falls) / 3 or evidence.stamps.has_2400:
        return
    wall = wall if rises >= falls else wall[::-1]
    wall = wall[np.append(True, np.diff(wall) != 0)]
    midnights = np.flatnonzero(wall % DAY_SECONDS == 0)
    back = wall[np.maximum(midnights - 1, 0)] - wall[midnights]
    opens = wall[0] % DAY_SECONDS == 0  # and then starts again, for the next meter or channel
    if not opens and ((back >= 23 * _HOUR) & (back < DAY_SECONDS)).sum() * 2 > len(midnights):
        evidence.layout = layout.saying(midnight_closes_day=True).or_else(stamps="end")
        evidence.forget_stamps()


def settle_side(evidence: Evidence) -> None:
    """Whether stamps start or end their intervals. Downloads are cut at midnight, which tells."""
    layout = evidence.layout
    if layout.stamps or layout.period or all(each.is_register for each in evidence.chosen):
        return
    order, timeline = evidence.order
    valued = np.zeros(len(order), np.bool_)
    valued[order] = np.any([each.present for each in evidence.chosen], axis=0)
    side, why = "start", ""
    opens_at_0000 = (evidence.stamps.wall.to_numpy().min() % DAY_SECONDS) == 0
    if evidence.stamps.has_2400 and (not opens_at_0000 or timeline.step >= DAY_SECONDS):
        side, why = "end", "days run to 24:00"
    elif valued.any() and 0 < timeline.step <= 6 * _HOUR:
        side, why = _side(evidence, valued, timeline.step)
    if remark := next(filter(_speaks_of_ends, evidence.remarks), None):
        said = f"the file says {remark[:60]!r}"
        side, why = OPEN if side == "start" else "end", said
    if side == OPEN:
        evidence.doubt(f"stamps could start or end their intervals: {why}", _EITHER_END)
    elif side == "end":
        evidence.say("stamps_end", f"Stamps were read as interval ends, as {why}")
    evidence.layout = layout.saying(stamps=side)


def settle_clock(evidence: Evidence) -> None:
    """Stop where the file hints that stamps without an offset do not follow the local clock."""
    layout, table = evidence.layout, evidence.columns.table
    if layout.clock or layout.headed_clock or not evidence.stamps.offset.has_nulls():
        return
    tz, wall = clock_of(table, layout) or "UTC", evidence.stamps.wall.to_numpy()
    table = replace(table, preamble=[*table.preamble, evidence.block.footnotes])
    hint = None if layout.zones else other_clock(table, evidence.stamps, layout.when, tz)
    if hint and (said := _as_hinted(evidence, hint)):
        evidence.layout = layout.saying(**said)
        evidence.say("clock", f"Stamps were read as the file says: in {hint.words[:40]!r}")
        return
    if hint and not (hint.stamps and _skips_an_hour(wall, tz)):
        problem = f"the file mentions {hint.words[:40]!r}, so its stamps may not follow {tz}"
    elif _is_cut_in_utc(evidence, wall, tz):
        problem = f"stamps cover whole days in {tz} only if they are in UTC"
    else:
        return
    evidence.doubt(problem, f"--stamp-tz with the zone that they follow, such as UTC or {tz}")
    # Which end the stamps mark was judged by the wrong clock, so it is judged again.
    is_guessed = layout.shape == "long" and not side_of(evidence.columns[layout.when[-1]])
    stamps = None if is_guessed and layout.stamps == "start" and not layout.end else layout.stamps
    evidence.layout = layout.saying(clock=OPEN, stamps=stamps)


def _speaks_of_ends(remark: str) -> bool:
    words = words_in(remark)
    is_of_stamps = words.has("period", "hour") and re.search(r"(?i)\b(end|fin|eind|slut)", remark)
    return bool(is_of_stamps) and words.has("end") and not re.search(r"(?i)start|begin", remark)


def _as_hinted(evidence: Evidence, hint: ClockHint) -> dict[str, str]:
    """The keys that follow a hint, if it can mean only one thing."""
    if hint.stamps is None:
        return {}
    if "/" in hint.words and hint.words in "".join(evidence.layout.when):
        return {"clock": hint.words}
    zones = (c for c in evidence.columns.by_name.values() if c.words.has("zone"))
    if (hint.binding or "/" in hint.words) and (column := next(zones, None)):
        evidence.columns.give("zones", column.name)
        return {"zones": column.name}
    offsets = hint.stamps.offset.unique()
    if hint.binding and len(offsets) == 1 and not offsets[0] % _HOUR:
        return {"clock": f"Etc/GMT{-offsets[0] // _HOUR:+d}"}
    return {}


def _side(evidence: Evidence, valued: Bools, step: int) -> tuple[str, str]:
    written = evidence.stamps.wall.to_numpy()
    clocks = [_edges(seconds[valued], step) for seconds in (written, evidence.local)]
    utc_days = _edges(evidence.instants.to_numpy()[valued], step) == _STARTS
    heading = evidence.columns[evidence.layout.when[-1]]
    is_plain = heading.name in ("timestamp", "#1")
    if (
        evidence.has_tidy_names
        or evidence.is_frame
        or (is_plain and evidence.layout.shape != "long")
    ):
        # In shedline's own forms stamps are starts, unless they plainly look otherwise.
        return (
            (OPEN, _AS_ENDS)
            if _ENDS in clocks and _STARTS not in clocks and not utc_days
            else ("start", "")
        )
    if _follows_register(evidence):
        if _STARTS in clocks:
            return OPEN, "they cover whole days as starts, yet a register shows use up to each"
        return "end", "each reading is a register's rise up to its stamp"
    if _STARTS in clocks:
        return "start", ""
    if heading.words.has("instant"):
        return "end", f"{heading.name!r} is the moment at which the meter was read"
    if ("start", "end") in clocks and not is_plain and evidence.layout.shape == "long":
        is_made_up = not evidence.chosen[0].varies
        return ("start", "") if is_made_up else (OPEN, "the first and the last are at midnight")
    if any(first == "start" for first, _ in clocks):
        return "start", ""
    if _ENDS in clocks:
        return OPEN if utc_days and not evidence.stamps.offset.has_nulls() else "end", _AS_ENDS
    if _edges(written, step)[0] == "start":  # only its first readings are blank
        return "start", ""
    return _side_of_part_days(evidence, clocks, int(np.ptp(written)))


def _side_of_part_days(
    evidence: Evidence, clocks: list[tuple[str, str]], span: int
) -> tuple[str, str]:
    is_real = span >= 6 * _HOUR or evidence.chosen[0].varies
    if is_real and any(first == "end" for first, _ in clocks):
        return OPEN, "the first is one interval past midnight"
    if any(last == "start" for _, last in clocks):
        return "start", ""
    if span >= DAY_SECONDS and any(last == "end" for _, last in clocks):
        return OPEN, "the last is at midnight"
    words = evidence.columns[evidence.layout.when[-1]].words
    if words.unknown and not words.has(*TIME_WORDS):
        return OPEN, "their heading is not understood, and they do not cover whole days"
    return "start", ""


def _edges(seconds: Ints, step: int) -> tuple[str, str]:
    """What the first stamp and the last would each be, if the table holds whole days."""
    first, last = (
        (int(edge) + 30) // 60 * 60 % DAY_SECONDS for edge in (seconds.min(), seconds.max())
    )
    return (
        {step: "end", step - 60: "end", 0: "start"}.get(first, ""),
        {0: "end", DAY_SECONDS - 60: "end", DAY_SECONDS - step: "start"}.get(last, ""),
    )


def _follows_register(evidence: Evidence) -> bool:
    """Whether a register beside the readings rises by each of them up to its stamp."""
    use = evidence.chosen[0]
    if evidence.layout.shape != "long" or not use.varies or use.is_register:
        return False
    others = (evidence.series(c) for c in evidence.columns.by_name.values() if c.is_numeric)
    return any(other.rises and agree(use.amounts, other.amounts) for other in others)


def _skips_an_hour(wall: Ints, tz: str) -> bool:
    """Whether stamps leave out the hour that the zone's clocks skip, which shows they follow it."""
    seen = np.unique(wall)
    gaps = np.diff(seen)
    if not len(gaps):
        return False
    after = seen[:-1][gaps == gaps.min() + _HOUR] + gaps.min()
    old, new = candidates(after, tz)
    return bool((old > new).any())


def _is_cut_in_utc(evidence: Evidence, wall: Ints, tz: str) -> bool:
    step = evidence.order[1].step
    if evidence.has_tidy_names or evidence.is_frame or not 0 < step <= _HOUR:
        return False
    whole = (_STARTS, _ENDS)
    if np.ptp(wall) < 22 * _HOUR or _edges(wall, step) in whole or _edges(wall, step)[0] == "start":
        return False
    return _edges(on_clock(evidence.stamps.wall, tz), step) in whole
