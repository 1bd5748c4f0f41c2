import json
from datetime import date

import pytest

from shedline import InputError
from shedline.domain.note_log import NoteLog
from shedline.readers.events import read_events
from shedline.readers.holidays import read_holidays
from tests.support.input_files import warned, written


def events(folder, text, tz="Europe/London"):
    return read_events(written(folder, text, "events"), {"tz": tz})


def spans(folder, text, **options):
    return [f"{e.start:%d %R}-{e.end:%R}" for e in events(folder, text, **options)[0]]


def adr(*levels, kind="SIMPLE", start="2024-07-01T10:00:00Z", length="PT1H", **more):
    intervals = [{"payloads": [{"type": kind, "values": [level]}]} for level in levels]
    period = {"start": start, "duration": length}
    return {"programID": "p", "intervalPeriod": period, "intervals": intervals, **more}


NOON = "2024-07-01T12:00:00Z"
INHERITS = adr(1)
INHERITS["intervals"][0]["intervalPeriod"] = {"start": "0001-01-01"}


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        ([adr(1, 1, 1, duration="PT90M")], ["01 10:00-11:30"]),
        ([adr(1, 0, duration="PT2H30M")], ["01 10:00-11:00", "01 12:00-12:30"]),
        ([adr(0, 1, kind="Simple ")], ["01 11:00-12:00"]),
        ([INHERITS], ["01 10:00-11:00"]),
        ([adr(0, -2, 4, kind="CONTROL_LEVEL_OFFSET")], ["01 12:00-13:00"]),
        (
            [adr(1, length="PT4H"), adr(0, start=NOON, priority=3)],
            ["01 10:00-12:00", "01 13:00-14:00"],
        ),
        ([adr(1, 1, 1, priority=0), adr(0, start=NOON, priority=1)], ["01 10:00-13:00"]),
        (
            [adr(1, 1, 1, priority=2), adr(3, 3, start=NOON, priority=1)],
            ["01 10:00-12:00", "01 12:00-14:00"],
        ),
        (
            [
                adr(1),
                adr(1, start="0001-01-01", length="PT0S"),
                adr("Fire", kind="ALERT_FIRE", start="0001-01-01", length="P9999Y"),
                {"programID": "p", "reportDescriptors": []},
            ],
            ["01 10:00-11:00"],
        ),
        (
            [
                adr(1, start=NOON, id="7", modificationDateTime="2024-06-30T09:00:00Z"),
                adr(1, id="7", modificationDateTime="2024-06-30T08:00:00Z"),
            ],
            ["01 12:00-13:00"],
        ),
    ],
)
def test_openadr_follows_the_user_guide(tmp_path, listed, expected):
    assert spans(tmp_path, json.dumps(listed)) == expected


def test_openadr_notes_a_random_start(tmp_path):
    event = adr(1)
    event["intervalPeriod"]["randomizeStart"] = "PT10M"
    assert warned(events(tmp_path, json.dumps(event))[1]) == {"randomised_start"}


def calendar(*entries):
    inside = (line for entry in entries for line in ("BEGIN:VEVENT", *entry, "END:VEVENT"))
    return ["BEGIN:VCALENDAR", "VERSION:2.0", *inside, "END:VCALENDAR"]


PEAK = ("UID:a", "DTSTART;TZID=America/New_York:20241101T170000", "DURATION:PT2H")


def test_a_recurring_event_keeps_its_local_time_and_its_exceptions(tmp_path):
    rule = (*PEAK, "RRULE:FREQ=DAILY;COUNT=5", "EXDATE;TZID=America/New_York:20241102T170000")
    moved = ("UID:a", "RECURRENCE-ID:20241104T220000Z", "DTSTART:20241104T100000Z", "DURATION:PT1H")
    off = (
        "UID:a",
        "RECURRENCE-ID:20241105T220000Z",
        "DTSTART:20241105T220000Z",
        "STATUS:CANCELLED",
    )
    text = calendar(rule, moved, off)
    assert spans(tmp_path, text) == ["01 21:00-23:00", "03 22:00-00:00", "04 10:00-11:00"]
    found, notes = events(tmp_path, text, "America/New_York")
    assert (found[0].id, warned(notes)) == ("a-2024-11-01T17:00", {"cancelled_events"})


def test_a_later_version_cancels_and_a_time_without_a_zone_is_local(tmp_path):
    floating = ("DTSTART:20240701T170000", "DTEND:20240701T180000")
    withdrawn = calendar((*PEAK, "SEQUENCE:1"))
    withdrawn.insert(1, "METHOD:CANCEL")
    (event,), _ = events(tmp_path, [*calendar(PEAK, floating), *withdrawn])
    assert (event.id, f"{event.start:%R}") == ("2024-07-01T17:00", "16:00")


def test_holidays_from_a_calendar(tmp_path):
    days = ("DTSTART;VALUE=DATE:20201225", "DTEND;VALUE=DATE:20201227", "RRULE:FREQ=YEARLY")
    found = read_holidays(written(tmp_path, calendar(days)), range(2024, 2025), {}, NoteLog())
    assert found == {date(2024, 12, 25), date(2024, 12, 26)}


BOTH_CLOCKS = (
    "Event ID,Event Type,Delivery Date,From_Local,To_Local,From_UTC,To_UTC,DFS Required MW"
)
ONE_CLOCK = "Delivery Date,From,To,Guaranteed Acceptance Price GBP per MWh"


def test_dfs_half_hours_of_one_id_are_one_event_on_the_british_clock(tmp_path):
    rows = [
        "3,Upwards,02/06/2026,00:30,01:00,23:30,00:00,90",
        "3,Upwards,02/06/2026,01:00,01:30,00:00,00:30,80",
    ]
    assert spans(tmp_path, [BOTH_CLOCKS, *rows], tz="UTC") == ["01 23:30-00:30"]
    assert events(tmp_path, [BOTH_CLOCKS, *rows])[0][0].direction == "up"


def test_dfs_times_are_local_and_a_break_makes_two_events(tmp_path):
    lines = [f"Event ID,{ONE_CLOCK}", "4,01/07/2025,19:00,19:30,0", "4,01/07/2025,17:00,17:30,0"]
    found, _ = events(tmp_path, lines, "UTC")
    assert [(event.id, event.start.hour) for event in found] == [("4", 16), ("4-2", 18)]


def test_dfs_prices_are_not_the_rate_and_rejected_bids_are_no_events(tmp_path):
    bids = [("17:00,17:30", "Accepted")] * 2 + [
        (t, "Rejected") for t in ("17:00,17:30", "9:00,9:30")
    ]
    lines = [f"{ONE_CLOCK},Status", *(f"01/12/2023,{t},3000,{status}" for t, status in bids)]
    (event,), _ = events(tmp_path, lines)
    assert (f"{event.start:%F %R}", event.rate) == ("2023-12-01 17:00", None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps([adr(1, 1, 1), adr(0, start=NOON)]), "different priorities"),
        (json.dumps([adr(1), adr(0, priority=0, targets=["north"])]), "and targets"),
        (json.dumps([adr(1), adr(0, priority=0, programID="q")]), "same programID"),
        (json.dumps(adr(1, duration="P9999Y")), "no definite length"),
        (json.dumps(adr("high")), "not a number"),
        ("<oadrPayload/>", "OpenADR 2.0"),
        (calendar((*PEAK, "RRULE:FREQ=DAILY")), "for ever"),
        (calendar(PEAK[:2]), "no end"),
        (calendar(("DTSTART;VALUE=DATE:20240701",)), "all-day"),
        (calendar(("DTSTART;TZID=Nowhere:20240701T170000", "DURATION:PT1H")), "not defined"),
        (calendar(("DTSTART:20241027T013000", "DURATION:PT1H")), "skip or repeat"),
        (calendar(("DTSTART:soon", "DURATION:PT1H")), "cannot be read"),
        (calendar(("DTSTART:20240701T170000Z", "DTEND:20240701T160000Z")), "before it starts"),
        (calendar(PEAK, ("UID:a", "DTSTART:20240701T170000Z", "DURATION:PT1H")), "same UID"),
        (calendar(PEAK)[:-2], "cut short"),
        (calendar((*PEAK, "STATUS:CANCELLED")), "not cancelled"),
        (["Date,From GMT,To GMT,DFS Required", "01/07/2025,17:00,17:30,9"], "Summer Time"),
        (
            [BOTH_CLOCKS, *(f"{n},Upwards,02/06/2026,17:00,17:30,16:00,16:30,9" for n in (1, 2))],
            "row 2: .*different zones",
        ),
        ([BOTH_CLOCKS, "3,Upwards,02/06/2026,17:00,17:30,17:00,17:30,9"], "not the same time"),
    ],
    ids=range(19),
)
def test_doubtful_events_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, text)
