"""Each utility's layout, on rows made up here, and every shared sample through `convert`."""

import json
from datetime import datetime

import polars as pl
import pytest

import shedline
from shedline.domain.note_log import NoteLog
from shedline.readers.formats.openadr import read_signals
from shedline.sources.source import Document
from tests.support.input_files import counts, every, kwh, read, starts, warned
from tests.support.shared_data import SHARED, needs_shared


def test_pge_reads_the_hour_after_the_skipped_one_and_leaves_gas_out(tmp_path):
    lines = [
        *(
            "Name,A B",
            "Account Number,0042",
            "",
            "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),NOTES",
        ),
        "Electric usage,3/12/23,1:00,1:59,1,0.25",
        "Electric usage,3/12/23,2:00,2:59,2,0,* estimated",
        "Electric usage,3/12/23,4:00,4:59,3,0,",
        "Natural gas usage,3/12/23,4:00,4:59,9,0,",
    ]
    table = read(tmp_path, lines)
    assert (table.tz, starts(table)) == ("America/Los_Angeles", every(60, "2023-03-12 09:00", 3))
    assert kwh(table) == [0.75, 2, 3]
    assert table.meters.select("meter_id", "estimated").row(0) == ("0042", 1)


def test_con_edison_takes_the_unit_from_its_column_and_the_id_from_the_file_name(tmp_path):
    lines = [
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS",
        "Electric usage,02/03/2025,00:00,00:14,250,Wh",
    ]
    table = read(tmp_path, lines, unit="MWh")
    assert table.readings.rows() == [("meters", *every(15, "2025-02-03 05:00", 1), 0.25)]
    assert table.meters["interval_minutes"][0] == 15
    assert "flags_unused" in warned(table.notes)


def test_sdge_counts_both_identical_rows_of_the_repeated_hour(tmp_path):
    rows = [f"055,11/5/23,{h}:00 AM,60,0.5,,0.5" for h in (12, 1, 1, 2)]
    header = "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net"
    table = read(tmp_path, ["Meter Number,055", "Reading Start,11/5/23 0:00", header, *rows])
    assert starts(table) == every(60, "2023-11-05 07:00", 4)
    assert table.readings.columns == ["meter_id", "timestamp", "kwh"]


def test_smart_meter_texas_goes_by_end_times(tmp_path):
    header = "ESIID,USAGE_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,"
    header += "CONSUMPTION_SURPLUSGENERATION"
    spans = [
        "04/2023,23:00,00:00",
        "05/2023,00:00,01:00",
        "05/2023,01:00,02:00",
        "05/2023,02:00,02:00",
    ]
    rows = [f"'01,11/{span},{n},E,Consumption" for n, span in enumerate(spans, start=1)]
    table = read(tmp_path, [header, *rows, *(f"'01,11/{s},.5,A,Surplus Generation" for s in spans)])
    assert starts(table) == every(60, "2023-11-05 04:00", 4)
    assert kwh(table) == [0.5, 1.5, 2.5, 3.5]
    assert table.meters["estimated"][0] == 4


@pytest.mark.parametrize(("unit", "share"), [("kW", 0.5), ("kWh", 1)])
def test_esb_runs_newest_first_through_the_repeated_hour(tmp_path, unit, share):
    ends = ["02:00", "01:30", "01:00", "01:30", "01:00", "00:30"]
    rows = [
        f"1,9,{6 - n},Active Import Interval ({unit}),27-10-2024 {t}" for n, t in enumerate(ends)
    ]
    table = read(
        tmp_path, ["MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time", *rows]
    )
    assert starts(table) == every(30, "2024-10-26 23:00", 6)
    assert kwh(table) == [n * share for n in range(1, 7)]


def test_octopus_goes_by_names_and_offsets(tmp_path):
    lines = [
        "Consumption (kwh), Estimated Cost Inc. Tax (p), Start, End",
        "0E-20, 0, 2024-10-27T01:30:00+01:00, 2024-10-27T01:00:00+00:00",
        "0.4, 9.1, 2024-10-27T01:00:00+00:00, 2024-10-27T01:30:00+00:00",
    ]
    table = read(tmp_path, lines)
    assert (table.tz, starts(table), kwh(table)) == (
        "Europe/London",
        every(30, "2024-10-27 00:30", 2),
        [0, 0.4],
    )


def test_low_carbon_london_is_gmt_in_summer_and_stamps_ends(tmp_path):
    cells = [
        ("00:00:00", " 0.1 "),
        ("00:00:00", " 0.1 "),
        ("00:12:07", "Null"),
        ("00:30:00", " 0.2 "),
    ]
    rows = [f"M1,Std,2013-07-02 {time}.0000000,{value}" for time, value in cells]
    table = read(
        tmp_path, ["LCLid,stdorToU,DateTime,KWH/hh (per half hour) ", *rows], tz="Europe/London"
    )
    assert starts(table) == every(30, "2013-07-01 23:30", 2)
    assert (counts(table.notes)["duplicates"], counts(table.notes)["no_value"]) == (1, 1)


@pytest.mark.parametrize(
    ("day", "first", "count"),
    [("2/01/2013", "2013-01-01 13:00", 48), ("7-Oct-12", "2012-10-06 14:00", 46)],
)
def test_ausgrid_adds_controlled_load_and_subtracts_generation(tmp_path, day, first, count):
    ends = ",".join(f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49))
    header = f"Customer,Generator Capacity,Postcode,Consumption Category,date,{ends},Row Quality"
    rows = [
        f"7,2,2000,{kind},{day},{f'{v},' * 48}{q}"
        for kind, v, q in (("CL", 1, "NA"), ("GC", 2, ""), ("GG", 0.5, ""))
    ]
    table = read(tmp_path, ["A title", header, *rows])
    assert (starts(table), kwh(table)) == (every(30, first, count), [2.5] * count)
    assert table.meters["estimated"][0] == count


def samples(kind):
    path = SHARED / "formats" / "expected.json"
    listed = json.loads(path.read_text())[kind] if path.exists() else {}
    return [
        pytest.param(SHARED / "formats" / name, about, id=name) for name, about in listed.items()
    ]


@needs_shared
@pytest.mark.parametrize("with_zone", [True, False])
@pytest.mark.parametrize(("path", "about"), samples("meter_files"))
def test_shared_meter_files_convert_to_their_answers(tmp_path, path, about, with_zone):
    shedline.convert(path, tz=about["timezone"] if with_zone else None, out=tmp_path / "out.csv")
    rows = pl.read_csv(tmp_path / "out.csv", infer_schema=False).with_columns(
        pl.col("^.*kwh$").cast(float)
    )
    assert rows["meter_id"].n_unique() == len(about["meters"])
    for meter_id, expected in about["meters"].items():
        own = rows.filter(meter_id=path.stem if meter_id == "unnamed" else meter_id)
        span = [datetime.fromisoformat(expected[f"{end}_start_utc"]) for end in ("first", "last")]
        assert [datetime.fromisoformat(own["timestamp"][n]) for n in (0, -1)] == span
        assert own.height == expected["readings"]
        assert own["kwh"].sum() == pytest.approx(expected["import_kwh"] - expected["export_kwh"])
        for way in ("import", "export") if "export_kwh" in own else ():
            assert own[f"{way}_kwh"].sum() == pytest.approx(expected[f"{way}_kwh"])
            assert own[f"{way}_kwh"].count() == expected[f"{way}_readings"]


@needs_shared
@pytest.mark.parametrize(("path", "about"), samples("weather_files"))
def test_shared_weather_files_give_their_answers(path, about):
    summary = shedline.inspect(weather=path, tz=about["timezone"]).summary
    mean_c = about.get("routine_hourly_mean_temperature_c", about["mean_temperature_c"])
    assert summary["temperatures"] == about.get(
        "routine_hourly_rows", about["rows_with_temperature"]
    )
    assert summary["mean_temperature_c"] == pytest.approx(mean_c, abs=1e-4)


@needs_shared
@pytest.mark.parametrize(("path", "about"), samples("event_files"))
def test_shared_event_files_give_their_signals(path, about):
    found = read_signals(Document(path.name, {}, NoteLog(), path=path))
    assert [
        (name, [(f"{s.start:%FT%TZ}", f"{s.end:%FT%TZ}", s.type, s.value) for s in signals])
        for name, signals in found
    ] == [
        (event["name"], [tuple(interval.values()) for interval in event["intervals"]])
        for event in about["events"]
    ]
