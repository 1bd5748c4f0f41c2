"""Reading everything that a command needs to lay events over meters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from shedline.api.steps.workers import workers_for
from shedline.baselines.method_names import check_tuning, choose_scheme
from shedline.baselines.pipeline.panel import Conditions
from shedline.baselines.scheme import Scheme
from shedline.checks.limits import Checks
from shedline.domain.errors import InputError, unknown
from shedline.domain.events import Event
from shedline.domain.note_log import NoteLog
from shedline.domain.notes import Note, counted
from shedline.domain.schedule import Schedule
from shedline.engine.fleet import Fleet
from shedline.engine.grid import common_calendar, common_step
from shedline.engine.intake.spilling import spill_meters
from shedline.options.declaration import Source
from shedline.options.methods import TuningOptions
from shedline.options.reading import ReadOptions
from shedline.options.study import StudyOptions
from shedline.readers.events import read_events, read_opt_ins, read_outages
from shedline.readers.holidays import read_holidays
from shedline.readers.metering.coarsening import length_minutes
from shedline.readers.records import Field, read_records
from shedline.readers.tabular.headings import METER_NAMES
from shedline.readers.weather import read_weather
from shedline.storage.draft import Draft

METER_ID = Field("meter_id", "text", METER_NAMES)
# No baseline looks past an event's day, but the screen for gaming compares the weeks around it.
_AFTER_THE_LAST_EVENT = timedelta(weeks=4)


@dataclass(frozen=True, eq=False)
class Study:
    """A fleet, and the events, weather and outages around it.

    Attributes:
        fleet: The meters.
        conditions: Its schedule is that of ``--events``, and empty if none were given.
        notes: What reading them assumed or noticed.
        reading: The options for reading any further table, with the zone resolved.
        real_events: The events that took place, where those of ``--events`` are placebos.
    """

    fleet: Fleet
    conditions: Conditions
    notes: tuple[Note, ...]
    reading: ReadOptions
    real_events: Schedule

    def notes_for(self, schemes: Sequence[Scheme]) -> list[Note]:
        """The study's notes and the schemes' own, and whether holidays were known."""
        notes = [*self.notes, *dict.fromkeys(n for scheme in schemes for n in scheme.notes)]
        if self.fleet.calendar.holidays is None and not all(s.holidays for s in schemes):
            text = "No holidays were given (--holidays), so every weekday counts as a working day."
            notes.append(Note("no_holidays", text, warning=True))
        for scheme in schemes:
            if scheme.estimates not in (None, self.conditions.checks.estimates):
                text = f"{scheme.name}: Its own rule on estimates applies: {scheme.estimates}."
                overruled = self.conditions.checks.estimates != Checks().estimates
                notes.append(Note("rule_estimates", text, warning=overruled))
        return notes


def choose_schemes(methods: Sequence[object], options: TuningOptions) -> list[Scheme]:
    """The schemes for these methods, each once."""
    by_name: dict[str, Scheme] = {}
    for scheme in (choose_scheme(method, options) for method in methods):
        if by_name.setdefault(scheme.name, scheme) != scheme:
            raise InputError(f"two methods are called {scheme.name!r}", "--methods", "Rename one")
    schemes = list(by_name.values())
    check_tuning(schemes, options)
    return schemes


def open_study(
    settings: StudyOptions,
    draft: Draft,
    *,
    needs_events: bool = True,
    real_events: Source | None = None,
) -> Study:
    """Read and check the inputs. `real_events` are for studies whose own are placebos."""
    if needs_events and settings.get("events") is None:
        raise InputError("--events is missing", cure="Give a table of each event's start and end")
    workers, settings, log = workers_for(draft), settings.copy(), NoteLog()
    # Without a zone, the events' times mean nothing until the readings have implied one.
    known = _events(settings, log) if settings.get("tz") else None
    until = _needed_until(known[0]) if known else None
    source = spill_meters(settings["meters"], settings, workers, until)
    settings["tz"] = source.tz
    events, event_notes = known or _events(settings, log)
    real, real_notes = ((), ()) if real_events is None else read_events(real_events, settings)
    interval = settings.get("interval")
    step = common_step(source.meters, None if interval is None else length_minutes(interval))
    calendar = common_calendar(
        source.meters, [*events, *real], source.tz, step, _needed_until(events)
    )
    if (holidays := settings.get("holidays")) is not None:
        calendar = calendar.with_holidays(read_holidays(holidays, calendar.years, settings, log))
    fleet = Fleet(source, calendar, workers)
    schedule = Schedule.place(events, calendar, _control_meters(settings, log))
    weather = None
    if (stations := settings.get("weather")) is not None:
        weather = read_weather(stations, settings.get("stations"), settings).on_grid(calendar)
        weather.station_of(fleet.meter_ids)
    table = settings.get("outages")
    outages = () if table is None else read_outages(table, settings, log)
    notes = (
        *source.notes,
        *_summing_notes(fleet, settings),
        *event_notes,
        *real_notes,
        *log.notes,
        *_stranger_notes(schedule, fleet),
        *unknown_meters("--outages", (m for each in outages for m in each.meters or ()), fleet),
        *unknown_meters("--stations", weather.meter_stations if weather else (), fleet),
        *(weather.notes if weather else ()),
    )
    conditions = Conditions(
        schedule=schedule,
        masked=schedule,
        weather=weather,
        outages=outages,
        checks=Checks.from_settings(settings),
        like_weather=not dict(settings).get("as_release"),
    )
    return Study(fleet, conditions, notes, settings, Schedule.place(real, calendar))


def _events(settings: StudyOptions, log: NoteLog) -> tuple[Sequence[Event], Sequence[Note]]:
    if (table := settings.get("events")) is None:
        return (), ()
    events, notes = read_events(table, settings)
    if (opt_ins := settings.get("opt_ins")) is None:
        return events, notes
    joined = read_opt_ins(opt_ins, settings, log)
    ids = [event.id for event in events]
    if stray := next((event_id for event_id in joined if event_id not in ids), None):
        raise unknown("event_id", stray, ids, where="--opt-ins", see="Use the ids of --events")
    return [replace(event, joined=joined.get(event.id, frozenset())) for event in events], notes


def _control_meters(settings: StudyOptions, log: NoteLog) -> frozenset[str]:
    if (table := settings.get("control_meters")) is None:
        return frozenset()
    records = read_records(table, [METER_ID], settings, log, what="control meters")
    return frozenset(records.frame["meter_id"])


def _needed_until(events: Sequence[Event]) -> datetime | None:
    return max(event.end for event in events) + _AFTER_THE_LAST_EVENT if events else None


def _summing_notes(fleet: Fleet, settings: StudyOptions) -> list[Note]:
    step = fleet.calendar.step_minutes
    finer = int((fleet.source.meters["interval_minutes"] < step).sum())
    if not finer or settings.get("interval"):
        return []
    text = f"Readings of {counted(finer, 'meter')} were summed to the shared {step} minutes."
    return [Note("summed_to_common_interval", text, finer)]


def _stranger_notes(schedule: Schedule, fleet: Fleet) -> list[Note]:
    """Say so when meters are named that have no readings, which often means a misspelt id."""
    groups = [group for event in schedule.events for group in (event.meters, event.joined) if group]
    strangers = sorted(schedule.held_out.union(*groups).difference(fleet.meter_ids))
    if not strangers:
        return []
    text = (
        f"No readings were given for {counted(len(strangers), 'meter')} named in the events or the "
        f"control group, such as {strangers[0]!r}; nothing is computed for them."
    )
    return [Note("meters_without_readings", text, len(strangers), warning=True)]


def unknown_meters(option: str, meter_ids: Iterable[str], fleet: Fleet) -> list[Note]:
    """A warning if a table names meters that have no readings."""
    if not (strangers := sorted(set(meter_ids).difference(fleet.meter_ids))):
        return []
    text = (
        f"The table of {option} names {counted(len(strangers), 'meter')} with no readings, such as "
        f"{strangers[0]!r}. Those rows have no effect; check how the ids are spelt."
    )
    return [Note("unknown_meters", text, len(strangers), warning=True)]
