"""The sign, unit and kind of a series that has been chosen as a reading."""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from shedline.readers.guessing.evidence import Evidence
from shedline.readers.guessing.flows import direction_of
from shedline.readers.guessing.series import Series
from shedline.readers.layouts.layout import OPEN, Meaning
from shedline.readers.tabular import names
from shedline.readers.vocabulary.words import words_in

Said = TypeVar("Said", bound=Meaning)

_MOST_MEAN_KW = 20
_BRACKET = re.compile(r"[(\[]([^\W\d]{2,4})[)\]]")


def with_direction(evidence: Evidence, said: Said, series: Series, *, is_alone: bool) -> Said:
    """Check a guessed flow against the hours at which the series is active, and its sign.

    `is_alone` says that there is no series of the opposite flow.
    """
    if evidence.is_tidy or evidence.is_frame:
        return said
    named, context = direction_of(series.words), evidence.context
    if said.flow == "export":
        if is_alone and series.varies and series.runs_at_night and not series.is_never_positive:
            evidence.doubt(f"{series.name!r} is named as export, yet goes on all night as use does")
            return said.saying(flow=OPEN)
        return said
    captioned = context.has("export", "generation") and not context.has("use", "import")
    sunny = series.follows_sun or (series.is_idle and not named)
    if is_alone and said.flow == "import":
        if series.is_never_positive and not series.runs_at_night:
            return said.saying(flow="export")
        if sunny and (captioned or (context.has("download") and not named and series.varies)):
            return said.saying(flow="export")
    return _checked_as_use(evidence, said, series, is_alone and captioned and not named)


def with_measure(evidence: Evidence, said: Said, parts: Sequence[Series]) -> Said:
    """Settle the unit of some series that add up, and whether they are running totals."""
    layout, series = evidence.layout, max(parts, key=lambda each: (each.rises, each.varies))
    cumulative = layout.cumulative if said.cumulative is None else said.cumulative
    if cumulative is None:
        said = said.saying(cumulative=_is_cumulative(evidence, series) or None)
    stated = series.words.unit or _captioned_unit(evidence)
    if given := said.unit or layout.unit:
        if stated and given != stated and given == evidence.columns.table.options.get("unit"):
            text = f"Readings were taken as {given}, as --unit says, though the file says {stated}"
            evidence.say("unit_overruled", text, warning=True)
        return said
    on_tab = words_in(evidence.block.table.document.title).unit
    if stated and on_tab and on_tab != stated:
        evidence.doubt(f"{series.name!r} is in {stated}, but its sheet says {on_tab}", "--unit")
        return said.saying(unit=OPEN)
    return said.saying(unit=stated or _unit_by_size(evidence, series, bool(cumulative)))


def _checked_as_use(evidence: Evidence, said: Said, series: Series, captioned: bool) -> Said:
    night = series.at_night[series.at_night != 0]
    is_unknown = series.words.unknown and series.words.meanings <= {"filler", "value"}
    if series.is_never_positive or (len(night) >= 3 and (night < 0).mean() > 0.8):
        evidence.doubt(f"{series.name!r} is below zero at night, so use may be given as negative")
        return said.saying(sign=OPEN)
    if series.is_sunny or (series.follows_sun and not direction_of(series.words)):
        evidence.doubt(f"{series.name!r} is zero at night and high by day, as export is")
    elif is_unknown and series.varies and len(night) < len(series.at_night) / 2:
        evidence.doubt(f"{series.name!r} is not understood, and is mostly zero at night")
    elif captioned and not series.runs_at_night:
        evidence.doubt(f"the titles speak of export or generation, which {series.name!r} may be")
    else:
        return said
    return said.saying(flow=OPEN)


def _is_cumulative(evidence: Evidence, series: Series) -> bool | str:
    words, cure = series.words, "--cumulative if they are running totals, or else --no-cumulative"
    if series.is_power and words.unit:
        return False
    if words.has("register"):
        if not series.often_falls:
            return True
        evidence.doubt(f"{series.name!r} is named as a register, yet often falls", cure)
        return OPEN
    if series.restarts_daily and not evidence.is_tidy:
        evidence.doubt(f"{series.name!r} rises all through each day, as a running total does", cure)
        return OPEN
    if not series.is_register:
        if series.towers and not evidence.is_tidy:
            evidence.doubt(f"{series.name!r} is far above its own changes, as a register is", cure)
            return OPEN
        return False
    is_sure = words.has("reading") or (
        series.stands_high and words.has("import", "use", "export", "generation", "total", "part")
    )
    if is_sure and (series.rises or words.has("reading", "import", "export")):
        return series.rises
    doubt = "the values keep rising, as a register's readings do"
    is_ramp = np.ptp(series.steps[series.steps > 0]) < 1e-6
    if names.key(series.name) == "kwh" and is_ramp:  # made up, as no meter rises so evenly
        text = f"Readings were taken as use per interval, but {doubt}. Pass {cure}"
        evidence.say("may_be_cumulative", text, warning=True)
        return False
    evidence.doubt(doubt, cure)
    return OPEN


def _captioned_unit(evidence: Evidence) -> str | None:
    """The unit that a detail gives, or the only one that the captions mention without a figure."""
    for label, value in evidence.block.details:
        if words_in(label).has("unit") and (unit := words_in(value).unit):
            return unit
    bare = [words_in(text) for text in evidence.remarks]
    units = {words.unit for words in bare if words.unit and not words.has("other", "extreme")}
    return units.pop() if len(units) == 1 else None


def _unit_by_size(evidence: Evidence, series: Series, cumulative: bool) -> str:
    """kWh, if that is what a home would use."""
    amounts = np.abs(series.steps if cumulative else series.amounts)
    usual = np.median(amounts[amounts > 0]) if (amounts > 0).any() else 0
    kw = usual * 3600 / (series.timeline.step or 3600)
    if series.is_power:
        evidence.doubt(f"column {series.name!r} does not say whether it is in kW or kWh", "--unit")
    elif (bracket := _BRACKET.search(series.name)) and not words_in(bracket[1]).meanings:
        evidence.doubt(f"{bracket[1]!r} in {series.name!r} is no unit that is known", "--unit")
    elif kw > _MOST_MEAN_KW and (series.varies or usual % 1) and not evidence.is_frame:
        problem = f"{series.name!r} has no unit, and as kWh it is {kw:,.0f} kW, too much for a home"
        evidence.doubt(problem, "--unit")
    else:
        text = "No unit is given; readings were taken as kWh, which fits their size (see --unit)"
        evidence.say("unit_assumed", text, warning=True)
        return "kWh"
    return OPEN
