"""Meter readings from files and frames of any format.

Reading has three stages, which can be run apart: `meter_files` recognises each document and
gives its typed rows (`meter_rows`), and `merging` makes checked readings of any set of meters.
"""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from shedline.domain.errors import InputError
from shedline.domain.note_log import NoteLog
from shedline.domain.notes import Note
from shedline.domain.zones import time_zone
from shedline.options.declaration import Sources
from shedline.options.reading import ReadOptions
from shedline.readers.metering.merging import MeterTable, joined, merge_rows
from shedline.readers.metering.meter_files import read_files


def read_meters(sources: Sources, options: ReadOptions) -> MeterTable:
    """Read, check and merge every reading in `sources`."""
    check_zones(options)
    log = NoteLog()
    parts: list[pl.DataFrame] = []
    places: list[str] = []
    zones: dict[str, str] = {}
    for name, rows in read_files(sources, options, log):
        if rows.frame.is_empty():
            text = "Files with no reading of electricity"
            log.count("no_readings", text, 1, name, warning=True)
        elif rows.zone:
            zones.setdefault(rows.zone, name)
        parts.append(rows.frame.with_columns(file=pl.lit(len(places), pl.UInt32)))
        places.append(f"{name}, {rows.place}")
    if not any(part.height for part in parts):
        problem = "there is no reading of electricity: every value is empty, or is gas or the like"
        raise InputError(problem, name, "Check what was downloaded")
    tz = local_zone(options.get("tz"), zones, log)
    table = merge_rows(joined(parts), places, tz, log)
    return replace(table, notes=final_notes(log))


def local_zone(given: str | None, implied: Mapping[str, str], log: NoteLog) -> str:
    """The zone of the local day. `implied` has each zone that a file implies, and that file."""
    if given:
        if given != "UTC" and (given.startswith("Etc/GMT") or given in ("EST", "MST")):
            text = f"{given} is a fixed offset: if local clocks change, give --tz a city's zone"
            log.say("fixed_offset", text, warning=True)
        return given
    if len(implied) > 1:
        (zone, name), (other, other_name), *_ = implied.items()
        problem = f"its local day is that of {zone}, but that of {other_name} is {other}"
        raise InputError(problem, name, "Pass --tz, or run them apart")
    for zone, name in implied.items():
        text = f"--tz was not given, so the local day is that of {zone}, as the source suggests"
        log.say("zone_implied", text, name, warning=True)
        return zone
    text = "--tz was not given, so days and times of day are those of UTC"
    log.say("no_zone", text, warning=True)
    return "UTC"


def check_zones(options: ReadOptions) -> None:
    """Refuse an unknown zone before any file is read."""
    time_zone(options.get("tz") or "UTC")
    try:
        time_zone(options.get("stamp_tz") or "UTC")
    except InputError as error:
        raise InputError(error.problem, "--stamp-tz", error.cure) from None


def final_notes(log: NoteLog) -> tuple[Note, ...]:
    """Several files without ids may be downloads of one home, which would then be paid twice."""
    return tuple(
        replace(note, warning=True) if note.name == "named_after_file" and note.count != 1 else note
        for note in log.notes
    )
