import json
from datetime import date

import polars as pl
import pytest

from shedline import InputError
from shedline.domain.note_log import NoteLog
from shedline.readers.events import read_events, read_opt_ins, read_outages
from shedline.readers.holidays import read_holidays
from shedline.readers.records import Field, read_records
from tests.support.homes import evenings
from tests.support.input_files import utc, warned, written

LONDON = {"tz": "Europe/London"}
EVENING = "2024-07-01 17:00,2024-07-01 19:00"


def events(folder, lines):
    return read_events(written(folder, lines, "events.csv"), LONDON)


def test_rows_that_share_an_id_and_times_are_one_event(tmp_path):
    lines = [
        "Event ID,Start,End,Meter,Rate,Direction",
        *(f"x,{EVENING},{m},{r},Up" for m, r in (("01", 1), ("02", "$2.50"), ("03", ""))),
    ]
    ((event,), _) = events(tmp_path, lines)
    assert (event.start, event.meters, event.direction) == (
        utc("2024-07-01 16:00"),
        {"01", "02", "03"},
        "up",
    )
    assert (event.rate, event.meter_rates) == (None, {"01": 1, "02": 2.5})
    assert event.where.endswith("events.csv, row 2")


def test_a_blank_meter_means_all_and_default_ids_are_local_and_unique(tmp_path):
    ((event,), _) = events(tmp_path, ["start,end,meter_id,rate", f"{EVENING},,1", f"{EVENING},a,2"])
    assert (event.meters, event.rate, event.meter_rates) == (None, 1, {"a": 2})
    found, _ = events(
        tmp_path, ["start,end,meter_id", f"{EVENING},a", "2024-07-01 17:00,2024-07-01 20:00,b"]
    )
    assert [event.id for event in found] == ["2024-07-01T17:00", "2024-07-01T17:00-2"]


@pytest.mark.parametrize(
    ("lines", "end"),
    [
        (["date;start time;end time", "31.01.2024;22:00;02:00"], "2024-02-01 02:00"),
        (["date,start,end", "2024-01-31,10 PM,24:00"], "2024-02-01 00:00"),
        (
            ["start date,start time,end date,end time", "31/1/24,22:00,2/2/24,1:00"],
            "2024-02-02 01:00",
        ),
        (["start,end", "31/01/2024 22:00,01/02/2024 01:00"], "2024-02-01 01:00"),
    ],
)
def test_dates_and_times_may_be_apart_and_one_date_settles_the_order(tmp_path, lines, end):
    ((event,), _) = events(tmp_path, lines)
    assert (event.start, event.end) == (utc("2024-01-31 22:00"), utc(end))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["start,end", "2024-07-01 17:00,2024-07-01 16:00"],
            r"row 2: the event ends \(.*16:00\) before it starts",
        ),
        (["date,start,end", "2024-07-01,17:00,16:00"], "before it starts"),
        (["start,end", EVENING, "2024-07-01 18:00,2024-07-01 20:00"], "row 3: .*overlaps"),
        (["start,end", "2024-07-01 17:00,"], "row 2: end has no value"),
        (["start,until_when", EVENING], "no column for end"),
        (["start,end"], "no rows"),
        (["start,end", "2024-10-27 01:30,2024-10-27 03:00"], "row 2: .*comes twice"),
        (["start,end", "2024-03-31 01:30,2024-03-31 03:00"], "row 2: .*skip"),
        (["start,end,rate", f"{EVENING},1", f"{EVENING},2"], "row 3: .*another rate"),
        (["start,end,rate", f"{EVENING},-1"], "row 2: .*negative"),
        (["start,end,rate", f"{EVENING},#REF!"], "row 2: .*not a number"),
        (["start,end,direction", f"{EVENING},dwon"], "row 2: .*Did you mean 'down'"),
    ],
)
def test_bad_events_are_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, lines)


def openadr(*intervals, start="2024-07-01T12:00:00-04:00", duration="PT1H", kind="SIMPLE"):
    listed = [
        {"payloads": [{"type": kind, "values": values}], "intervalPeriod": period}
        for values, period in intervals
    ]
    return json.dumps(
        {
            "eventName": "heat",
            "intervalPeriod": {"start": start, "duration": duration},
            "intervals": listed,
        }
    )


def test_openadr_intervals_follow_on_and_level_0_breaks_an_event(tmp_path):
    found, _ = events(
        tmp_path, openadr(([0], None), ([2], {"duration": "PT2H"}), ([1, 0], None), ([1], None))
    )
    spans = [(event.id, f"{event.start:%R}", f"{event.end:%R}") for event in found]
    assert spans == [("heat", "17:00", "19:30"), ("heat-2", "20:00", "21:00")]


def test_openadr_prices_are_not_taken_for_the_rebate(tmp_path):
    ((event,), notes) = events(tmp_path, f"[{openadr(([0.2, 0.9], None), kind='PRICE')}]")
    assert (event.rate, event.end, warned(notes)) == (
        None,
        utc("2024-07-01 17:00"),
        {"payloads_unused"},
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (openadr(([1], None), start="0001-01-01T00:00:00Z"), "event 1: .*no definite time"),
        (openadr(([1], None), duration="P9999Y"), "no definite length"),
        (openadr(([0], None)), "no interval asks"),
        ('{"intervals": 3}', "intervals"),
        ('{"name": 1}', "no OpenADR intervals"),
        ('{"a": ', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=range(7),
)
def test_bad_openadr_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, text)


def test_outages_may_overlap_or_be_whole_local_days(tmp_path):
    spans = ["start,end", EVENING, "2024-07-01 17:07,2024-07-01 17:21"]
    assert len(read_outages(written(tmp_path, spans), LONDON, NoteLog())) == 2
    (day,) = read_outages(
        pl.DataFrame({"date": [date(2024, 10, 27)], "meter_id": [7]}), LONDON, NoteLog()
    )
    assert (day.start, day.end, day.meters) == (utc("2024-10-26 23:00"), utc("2024-10-28"), {"7"})
    with pytest.raises(InputError, match="no column for end"):
        read_outages(pl.DataFrame({"start": ["2024-07-01"]}), LONDON, NoteLog())


def test_opt_ins_are_grouped_by_event(tmp_path):
    path = written(tmp_path, ["meter_id,event_id", "a,x", "b,x", "a,y"])
    assert read_opt_ins(path, {}, NoteLog()) == {"x": {"a", "b"}, "y": {"a"}}


@pytest.mark.parametrize(
    "lines", [["Name;Date", "Christmas;25.12.2024"], ["2024-12-25"], ["Holiday", "25 Dec 2024"]]
)
def test_holidays_from_a_file_with_or_without_a_header(tmp_path, lines):
    assert read_holidays(written(tmp_path, lines), range(2024, 2025), {}, NoteLog()) == {
        date(2024, 12, 25)
    }


def test_holidays_by_code_and_a_misspelt_file():
    assert date(2024, 8, 26) in read_holidays("GB-ENG", range(2024, 2025), {}, NoteLog())
    with pytest.raises(InputError, match="no such file"):
        read_holidays("holidys.csv", range(2024, 2025), {}, NoteLog())


def test_a_country_that_lacks_most_regions_holidays_gets_a_warning():
    def notes(code):
        log = NoteLog()
        read_holidays(code, range(2024, 2025), {}, log)
        return log.notes

    (note,) = notes("GB")
    assert note.warning
    assert all(word in note.text for word in ("Easter Monday (2024-04-01)", "2024-08-26", "GB-ENG"))
    assert "2024-06-10" in notes("AU")[0].text
    assert notes("GB-ENG") == notes("NL") == notes("NERC") == ()


@pytest.mark.parametrize("code", ["DE-Augsburg", "de-augsburg"])
def test_a_region_may_be_named_in_any_case(code):
    assert date(2024, 8, 8) in read_holidays(code, range(2024, 2025), {}, NoteLog())


def test_records_keep_their_row_numbers_and_names_that_look_like_totals(tmp_path):
    fields = [
        Field("agent_id", "text", ("agent",)),
        Field("kwh", "number"),
        Field("x", "date", required=False),
    ]
    path = written(tmp_path, ["Bids", "Agent;kWh", "'=a;1,5", "", "Total Energy;2"], "bids.csv")
    records = read_records(path, fields, what="bids")
    assert records.frame.rows() == [("=a", 1.5, 3), ("Total Energy", 2, 5)]
    assert records.where(5).endswith("bids.csv, row 5")
    written(tmp_path, ["agent,kwh", "a,1", "Total,1"], "more.csv")
    assert read_records(tmp_path / "more.csv", fields, what="bids").frame.height == 1
    with pytest.raises(InputError, match="more than one table of bids"):
        read_records(tmp_path, fields, what="bids")


@pytest.mark.parametrize("header", ["Start (UTC+2),End (UTC+2)", "Start (UTC+2),End"])
def test_events_follow_an_offset_in_their_headings(tmp_path, header):
    lines = [header, "2024-01-31 17:00,2024-01-31 18:00"]
    (event,), _ = events(tmp_path, lines)
    assert (event.start, event.end) == (utc("2024-01-31 15:00"), utc("2024-01-31 16:00"))


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        ("Rate (p/kWh)", 0.3),
        ("Rate (¢ per kWh)", 0.3),
        ("rate_gbp_per_mwh", 0.03),
        ("Rebate ($/kWh)", 30),
        ("Rate (£)", 30),
    ],
)
def test_a_rate_is_converted_from_the_unit_in_its_heading(tmp_path, heading, rate):
    (event,), notes = events(tmp_path, [f"start,end,{heading}", f"{EVENING},30"])
    assert (event.rate, warned(notes)) == (rate, set())


@pytest.mark.parametrize("heading", ["Rate (%)", "Rate ($/kW)", "rate_peak", "Meter (MPAN)"])
def test_a_column_that_may_change_the_money_stops_the_run(tmp_path, heading):
    with pytest.raises(InputError, match="may be the"):
        events(tmp_path, [f"start,end,{heading}", f"{EVENING},30"])


def test_a_column_of_words_is_no_rate(tmp_path):
    (event,), _ = events(tmp_path, ["start,end,rate plan", f"{EVENING},Flex 2"])
    assert event.rate is None


def test_a_type_that_asks_for_more_use_is_the_direction(tmp_path):
    (event,), _ = events(tmp_path, ["start,end,Event Type", f"{EVENING},Turn Up"])
    assert event.direction == "up"


def test_rows_of_one_id_that_run_on_are_one_event_unless_the_rate_changes(tmp_path):
    lines = ["id,start,end,rate", f"x,{EVENING},1", "x,2024-07-01 19:00,2024-07-01 20:00,1"]
    (event,), _ = events(tmp_path, lines)
    assert (event.start, event.end) == (utc("2024-07-01 16:00"), utc("2024-07-01 19:00"))
    with pytest.raises(InputError, match="its own event_id"):
        events(tmp_path, [*lines[:2], lines[2][:-1] + "2"])


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        (["start,end,time zone", f"{EVENING},UTC"], "17:00"),
        (["start,end,time zone", f"{EVENING},BST"], "16:00"),
        (["start,end,zone", f"{EVENING},North"], "16:00"),
        (["Printed 2024-08-01 09:00 UTC", "start,end", EVENING], "16:00"),
        (["All times are GMT", "start,end", "2024-01-01 17:00,2024-01-01 19:00"], "17:00"),
        (["All times are GMT", "start,end", EVENING], None),
        (["start,end,tz", f"{EVENING},Europe/Paris"], None),
    ],
)
def test_a_mention_of_another_clock_is_followed_or_stops_the_run(tmp_path, lines, start):
    if start is None:
        with pytest.raises(InputError, match="Give each time its offset"):
            events(tmp_path, lines)
    else:
        assert f"{events(tmp_path, lines)[0][0].start:%R}" == start


@pytest.mark.parametrize(
    "lines", [["start,end", "2024-12-24,2024-12-26"], ["2024-12-25,2024-12-26"]]
)
def test_holidays_are_not_taken_from_one_of_two_unnamed_columns(tmp_path, lines):
    with pytest.raises(InputError, match="more than one column holds dates"):
        read_holidays(written(tmp_path, lines), range(2024, 2025), {}, NoteLog())


@pytest.mark.parametrize(
    "marks",
    [
        {"status": ["Completed", "Cancelled", None]},
        {"event_status": ["not cancelled", "CANCELED", "active"]},
        {"cancelled": ["no", "yes", None]},
        {"cancelled": [False, True, False]},
    ],
)
def test_events_marked_as_cancelled_are_left_out(marks):
    table = evenings("2024-06-03", "2024-06-04", "2024-06-05", **marks)
    found, notes = read_events(table, {"tz": "UTC"})
    assert [event.start.day for event in found] == [3, 5]
    assert [note.count for note in notes if note.name == "cancelled_events"] == [1]


def test_a_later_row_cancels_an_event_for_one_meter_or_for_all():
    days = ["2024-06-03"] * 3 + ["2024-06-04"] * 2
    table = evenings(
        *days, meter_id=["a", "b", "b", "a", None], status=["on", "on", "void", "on", "void"]
    )
    found, _ = read_events(table, {"tz": "UTC"})
    assert [(event.start.day, event.meters) for event in found] == [(3, {"a"})]
