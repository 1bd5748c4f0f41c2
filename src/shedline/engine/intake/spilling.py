"""From any input to a list of its meters, and spills that hold their readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.domain.notes import Note
from shedline.engine.intake import tables, tidy
from shedline.engine.intake.aside import Aside, Errand, merge_asides, set_aside
from shedline.engine.intake.roll import Roll, all_ids, positions
from shedline.engine.spill import Spill, write_spill
from shedline.engine.workers import Workers
from shedline.files import limits
from shedline.options.reading import ReadOptions
from shedline.readers.metering.merging import MeterTable, count_implausible
from shedline.readers.meters import check_zones, final_notes
from shedline.storage.parts import part_key

_LISTED = ("meter_id", "interval_minutes", "first", "last")
_PROBED_ROWS = 1000


@dataclass(frozen=True, eq=False)
class MeterSource:
    """Readings that have been checked, and are on disk.

    Attributes:
        meters: ``meter_id``, ``interval_minutes``, and the ``first`` and ``last`` start, by id.
        spills: Their readings.
        tz: The zone of the local day.
        notes: What reading them assumed.
    """

    meters: pl.DataFrame
    spills: Sequence[Spill]
    tz: str
    notes: tuple[Note, ...]


class _Spilled(NamedTuple):
    path: Path
    meters: pl.DataFrame


def spill_meters(
    items: Sequence[tables.Item],
    options: ReadOptions,
    workers: Workers,
    until: datetime | None = None,
) -> MeterSource:
    """Take the inputs in. Readings from `until` on need not be."""
    check_zones(options)
    if not tables.is_small(items):
        return _Intake(options, workers, NoteLog()).take(items, until)
    taken = tables.map_tables(items, options, workers, partial(_spill_table, workers.workspace))
    meters = pl.concat(spilled.meters for spilled in taken.outcomes)
    return MeterSource(meters, _numbered(taken.outcomes, meters["meter_id"]), taken.tz, taken.notes)


@dataclass(frozen=True)
class _Intake:
    """Large inputs: tidy files by the fast lane, and all else by the general route."""

    options: ReadOptions
    workers: Workers
    log: NoteLog

    def take(self, items: Sequence[tables.Item], until: datetime | None) -> MeterSource:
        workers, folder = self.workers, self.workers.workspace
        files = workers.call(partial(_tidy_files, self.options), items, "Looking at the files")
        pieces = list(tidy.pieces([file for file in files if file]))
        sizes = [sum(part.rows for part in piece) for piece in pieces]
        surveys = workers.map(
            tidy.SurveyJob(folder, until), list(enumerate(pieces)), "Reading", sizes, "rows"
        )
        errands = tables.errands(
            [i for i, file in zip(items, files, strict=True) if not file], folder
        )
        errands += [
            Errand(folder / f"untidy-{n}", slices=p) for n, p in enumerate(pieces) if not surveys[n]
        ]
        asides = [
            *self._probed(pieces),
            *tables.put_aside(errands, self.options, workers, self.log),
        ]
        surveyed = [(piece, s) for piece, s in zip(pieces, surveys, strict=True) if s]
        roll = self._roll([survey for _, survey in surveyed], asides)
        asides += self._handed_on(surveyed, roll.ids.filter(~roll.regular & (roll.readings > 0)))
        tz = tables.zone_of(asides, self.options, self.log)
        merged = merge_asides(
            asides, tz, workers, partial(_spill_table, folder), self.log, roll.usual_minutes
        )
        meters = pl.concat([roll.table(), *(spilled.meters for spilled in merged)])
        if meters.is_empty():
            raise tables.no_readings(items)
        meters = _with_unread(meters, roll.ids.filter((roll.readings == 0) & ~roll.irregular))
        _check_span(meters)
        spills = _numbered(merged, meters["meter_id"])
        numbers = np.where(roll.regular, positions(meters["meter_id"], roll.ids), -1)
        for _, survey in surveyed:
            if "step" in (runs := survey.runs()):
                spills += filter(
                    None,
                    [Spill.numbered(survey.spill, numbers[positions(roll.ids, runs["meter_id"])])],
                )
        return MeterSource(meters, spills, tz, final_notes(self.log))

    def _probed(self, pieces: Sequence[Sequence[tidy.Slice]]) -> list[Aside]:
        """What the general reader says of the first tidy rows: their format, and their zone."""
        if not pieces:
            return []
        top = pieces[0][0]._replace(rows=_PROBED_ROWS)
        errand = Errand(self.workers.workspace / "probe", slices=[top])
        probe = self.workers.call(partial(set_aside, self.options), errand, "Reading")
        self.log.extend(probe.log, without=("no_value",))
        return [Aside(zones=probe.zones)]

    def _roll(self, surveys: Sequence[tidy.Survey], asides: Sequence[Aside]) -> Roll:
        roll = Roll.blank(all_ids(survey.runs()["meter_id"] for survey in surveys))
        for survey in surveys:
            roll.add(survey.runs())
            self.log.extend(survey.log)
        elsewhere = all_ids(c.collect()["meter_id"] for aside in asides for c in aside.counts())
        roll.irregular[roll.ids.is_in(elsewhere.implode()).to_numpy()] = True
        regular = roll.regular
        count_implausible(
            self.log, roll.ids.filter(regular), roll.peak_kwh[regular], roll.step[regular]
        )
        return roll

    def _handed_on(
        self, surveyed: Sequence[tuple[Sequence[tidy.Slice], tidy.Survey]], ids: pl.Series
    ) -> list[Aside]:
        """Read these meters again by the general route, from the pieces that hold them."""
        errands = [
            Errand(survey.spill.with_name(f"{survey.spill.name}-again"), slices=piece, only=only)
            for piece, survey in (surveyed if len(ids) else ())
            if len(only := ids.filter(ids.is_in(survey.runs()["meter_id"].implode())))
        ]
        return tables.put_aside(errands, self.options, self.workers, self.log)


def _tidy_files(options: ReadOptions, items: Sequence[tables.Item]) -> list[tidy.TidyFile | None]:
    return [tidy.as_tidy(item, options) if isinstance(item, Path) else None for item in items]


def _spill_table(folder: Path, table: MeterTable) -> _Spilled:
    meters, readings = table.meters, table.readings
    path = folder / f"merged-{part_key(meters['meter_id'])}"
    sizes = meters["readings"].to_numpy()
    minutes = readings["timestamp"].to_physical().to_numpy() // 60_000_000
    steps = meters["interval_minutes"].to_numpy()
    write_spill(path, np.cumsum(sizes) - sizes, steps, minutes, readings["kwh"].to_numpy())
    return _Spilled(path, meters.select(_LISTED))


def _numbered(spilled: Sequence[_Spilled], ids: pl.Series) -> list[Spill]:
    spills = (
        Spill.numbered(each.path, positions(ids, each.meters["meter_id"])) for each in spilled
    )
    return [spill for spill in spills if spill]


def _with_unread(meters: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    """Add the meters whose readings all come too late. They take another's grid, and stay empty."""
    like = meters.sort("last").tail(1).select("interval_minutes", first="last", last="last")
    return pl.concat([meters, ids.to_frame("meter_id").join(like, how="cross")]).sort("meter_id")


def _check_span(meters: pl.DataFrame) -> None:
    early, late = meters.sort("first").row(0, named=True), meters.sort("last").row(-1, named=True)
    if (late["last"] - early["first"]).days > limits.SPAN_YEARS * 366:
        raise InputError(
            f"the readings span over {limits.SPAN_YEARS} years: meter {early['meter_id']!r} has "
            f"one on {early['first']:%F}, and meter {late['meter_id']!r} on {late['last']:%F}",
            cure="Correct the stray stamp, or delete its row",
        )
