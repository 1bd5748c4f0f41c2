import re
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from shedline import InputError
from shedline.readers.meters import read_meters
from tests.support.input_files import counts, every, kwh, read, starts, utc, warned, written

HEAD = "meter_id,timestamp,kwh\n"
CLEAN = HEAD + "007,2024-01-31 17:00,0.5\n007,2024-01-31 18:00,1.25\n"
READINGS = [("007", utc("2024-01-31 17:00"), 0.5), ("007", utc("2024-01-31 18:00"), 1.25)]


def spelled(pattern):
    return re.sub(
        r"2024-01-31 \d\d:00", lambda m: f'"{datetime.fromisoformat(m[0]):{pattern}}"', CLEAN
    )


RESAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "padding": CLEAN.replace(",", " , "),
    "quotes after spaces": CLEAN.replace(",2024", ', "2024').replace(":00,", ':00", '),
    "spare separators": CLEAN.replace("5\n", "5,,\n") + ",,\n",
    "title rows": "Usage report\nDate,2024-02-01\nMeter,all\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "totals": CLEAN + "Total,,1.75\n",
    "footnote": CLEAN + "Exported on 1 Feb 2024\n",
    "repeated header": CLEAN + HEAD,
    "units row": CLEAN.replace("kwh\n", "usage\n,,Wh\n")
    .replace("0.5", "500")
    .replace("1.25", "1250"),
    "spaced unit": CLEAN.replace("kwh", "Usage (K Wh)"),
    "capitals": CLEAN.replace(HEAD, "Meter ID,DateTime,KWH\n"),
    "ids kept as text": CLEAN.replace("007", "'007"),
    "unfamiliar stamp column": CLEAN.replace("timestamp", "Zeitpunkt"),
    **{p: spelled(p) for p in ("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y/%m/%d %H:%M:%S.000")},
    **{p: spelled(p) for p in ("%B %d, %Y %I%p", "%d-%b-%y %H.%M", "%Y%m%d%H%M", "%F %T GMT")},
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_reads_as_the_clean_one(tmp_path, form):
    assert read(tmp_path, RESAVED[form], tz="Europe/London").readings.rows() == READINGS


REFUSED = [
    ("", "meters.csv: the file is empty"),
    (HEAD, "header but no rows"),
    ("meter_id,timestamp\na,2024-01-31 17:00", "no column for the reading.*--value-column"),
    ("meter_id,kwh\na,1", "no column for the date.*--time-column"),
    ("timestamp,temperature_c\n2024-01-31 17:00,4", "no column for the reading"),
    (
        CLEAN + "007,2024-01-31 17:00,0.6",
        r"row 4: .*two different readings: 0.6 here and 0.5 in .*row 2",
    ),
    (CLEAN + "\n007,2024-01-31 19:00,about 3", "row 5: 'about 3' is not a number"),
    (CLEAN + "007,2024-01-31 19:00,0,5", "row 4: the row has 4 fields"),
    (CLEAN + '007,2024-01-31 19:00,"0,5"', "row 4: '0,5' is not a number like the others"),
    (CLEAN + '"007,2024-01-31 19:00,1\n007,2024-01-31 20:00,1\n', "row 4: .*quote is never closed"),
    (CLEAN + ",2024-01-31 19:00,1", "row 4: the row has no meter id"),
    (CLEAN + "007,,1", "row 4: the row has no date"),
    (CLEAN + "007,2024-02-30 19:00,1", "row 4: .* is not a date"),
    (CLEAN + "007,2024-01-31 25:00,1", "row 4: the time in"),
    (CLEAN + "007,2024-01-31 19:00 IST,1", "row 4: the time in"),
    (CLEAN + "007,1900-01-01 00:00,1", "row 4: .*not in the years 1901 to 2199"),
    (CLEAN + "007,9999-12-31 00:00,1", "row 4: .*not in the years"),
    (CLEAN + "007,1970-01-01 00:00,1", "row 4: .*span over 30 years"),
    (CLEAN.replace("2024-01-31", "01/02/2024"), "row 2: .*--date-order"),
    (HEAD + "a,13/01/2024,1\na,14/01/2024,1\na,01/15/2024,1", "row 4: .*not day-first like"),
    (HEAD.replace(",", ";") + "a;2024-01-31 17:00;1,250", "row 2: .*--decimal"),
    (CLEAN.replace("007", "1.00123E+16"), "row 2: a spreadsheet has rounded the id"),
    (CLEAN.replace("kwh", "demand"), "kW or kWh. Pass --unit"),
    (CLEAN.replace("kwh", "Gas (kWh)"), "no reading of electricity"),
    ("timestamp,kwh,kwh\n2024-01-31 17:00,1,2", "two columns are called 'kwh'"),
    ("timestamp,a,a\n2024-01-31 17:00,1,2", "two columns are called 'a'"),
    (HEAD + "".join(f"a,2024-0{m}-01,300\n" for m in range(1, 7)), "no interval of a day or less"),
    ("date,period,kwh\n2024-01-31,7,1", "periods go up to 7"),
    (CLEAN.removeprefix(HEAD), "no header"),
    (HEAD + "a,soon,1", "row 2: 'soon' is not a date"),
    (CLEAN + "007,2024-01-31 18:00:10,1.25", "less than a minute apart"),
    (HEAD + "".join(f"a,{t},1\n" for t in every(45, "2024-01-01", 9)), "no interval of a day"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_bad_input_is_refused_with_its_place_and_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, text)
    assert "meters.csv" in refusal.value.where
    assert refusal.value.cure


@pytest.mark.parametrize(
    ("order", "day"), [("day-first", "2024-02-01"), ("month-first", "2024-01-02")]
)
def test_the_flag_settles_dates_that_the_column_leaves_open(tmp_path, order, day):
    table = read(tmp_path, CLEAN.replace("2024-01-31", "01/02/2024"), date_order=order)
    assert starts(table)[0] == utc(f"{day} 17:00")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,250", "2"], "comma", [1.25, 2]),
        (["1,250", "2"], "point", [1250, 2]),
        (["1.250", "2"], "comma", [1250, 2]),
        (["1,250", "0,250"], None, [1.25, 0.25]),
        (["1,250", "3.5"], None, [1250, 3.5]),
        (["1.250,5", "−1 000"], None, [1250.5, -1000]),
        (["(3.5)", "2.5-"], None, [-3.5, -2.5]),
    ],
)
def test_the_decimal_mark_is_decided_from_the_whole_column(tmp_path, cells, decimal, expected):
    lines = ["timestamp;kwh", *(f"2024-01-31 0{n}:00;{cell}" for n, cell in enumerate(cells))]
    assert kwh(read(tmp_path, lines, decimal=decimal)) == expected


def test_values_that_say_they_are_missing_are_counted_and_never_summed(tmp_path):
    cells = ["", "NaN", "inf", "n/a", "#DIV/0!"]
    table = read(
        tmp_path, CLEAN + "".join(f"007,2024-01-31 0{n}:00,{c}\n" for n, c in enumerate(cells))
    )
    assert table.readings.rows() == READINGS
    assert counts(table.notes)["no_value"] == 5


def test_flags_name_columns_unit_stamps_and_clock(tmp_path):
    lines = ["wer,tag,uhr,menge,alt", "a,2024-07-01,10:30,2000,1", "a,2024-07-01,11:00,4000,1"]
    flags = {"meter_column": "Wer", "time_column": "tag,uhr", "value_column": "menge"}
    table = read(
        tmp_path, lines, **flags, unit="W", stamps="end", stamp_tz="UTC", tz="Europe/Berlin"
    )
    assert table.readings.rows() == [
        ("a", utc("2024-07-01 10:00"), 1),
        ("a", utc("2024-07-01 10:30"), 2),
    ]
    with pytest.raises(InputError, match="Did you mean 'menge'"):
        read(tmp_path, lines, value_column="mange")


def test_hours_numbered_from_1_to_24_end_their_hours(tmp_path):
    table = read(tmp_path, ["date,hour,kwh", *(f"2024-01-31,{h},{h % 5}" for h in range(1, 25))])
    assert starts(table) == every(60, "2024-01-31", 24)


def test_a_25th_hour_is_counted_from_midnight(tmp_path):
    lines = ["date,HE,kwh", *(f"2024-11-03,{h},1" for h in range(1, 26))]
    assert starts(read(tmp_path, lines, tz="America/Chicago")) == every(60, "2024-11-03 05:00", 25)


@pytest.mark.parametrize("name", ["Period End Time (UTC)", "readingEndsAt", "end_of_interval"])
def test_any_name_that_says_end_means_it(tmp_path, name):
    assert starts(read(tmp_path, CLEAN.replace("timestamp", name)))[0] == utc("2024-01-31 16:00")


def test_24_numbered_columns_beside_times_are_meters_and_not_hours(tmp_path):
    header = ",".join(["timestamp", *(f"m{n}" for n in range(1, 24)), "m24"])
    table = read(tmp_path, [header, *(f"2024-01-31 0{h}:00" + ",1" * 24 for h in range(2))])
    assert table.meters.height == 24


def test_a_midnight_listed_last_under_its_date_closes_that_day(tmp_path):
    lines = [f"2024-01-{day},{h % 24}:00,{h % 5}" for day in (30, 31) for h in range(1, 25)]
    assert starts(read(tmp_path, ["date,end time,kwh", *lines])) == every(60, "2024-01-30", 48)


def test_tidy_stamps_that_look_like_ends_stop_the_run_until_a_flag_settles_it(tmp_path):
    lines = ["timestamp,kwh", *(f"{t:%F %R},1" for t in every(60, "2024-01-31 01:00", 24))]
    with pytest.raises(InputError, match="--stamps start or --stamps end"):
        read(tmp_path, lines)
    assert starts(read(tmp_path, lines, stamps="start"))[0] == utc("2024-01-31 01:00")
    assert starts(read(tmp_path, lines, stamps="end"))[0] == utc("2024-01-31 00:00")


def test_an_inclusive_end_is_the_minute_before_the_next_start(tmp_path):
    table = read(tmp_path, ["end,kwh", "2024-01-31 00:14,1", "2024-01-31 00:29,2"])
    assert starts(table) == every(15, "2024-01-31", 2)


def test_stamps_on_standard_time_all_year_are_caught_in_the_skipped_hour(tmp_path):
    lines = ["timestamp,kwh", *(f"2024-03-10 0{h}:00,1" for h in range(6))]
    with pytest.raises(InputError, match=r"row 4: .*skip 2024-03-10 02:00.*--stamp-tz Etc/GMT\+5"):
        read(tmp_path, lines, tz="America/New_York")
    table = read(tmp_path, lines, tz="America/New_York", stamp_tz="Etc/GMT+5")
    assert starts(table) == every(60, "2024-03-10 05:00", 6)
    lines[3] = "2024-03-10 02:00,0"
    assert counts(read(tmp_path, lines, tz="America/New_York").notes)["skipped_hour_padding"] == 1


def test_a_repeated_hour_with_a_row_missing_is_placed_by_order(tmp_path):
    times = ["00:30", "01:30", "01:00", "01:30", "02:00"]
    table = read(
        tmp_path, ["timestamp,kwh", *(f"2023-10-29 {t},1" for t in times)], tz="Europe/London"
    )
    assert [f"{t:%R}" for t in starts(table)] == ["23:30", "00:30", "01:00", "01:30", "02:00"]


def test_gas_and_reactive_rows_are_left_out_and_export_is_subtracted(tmp_path):
    kinds = [("Import,kWh", 3), ("Export,Wh", 500), ("Gas,kWh", 9), ("Import,kVArh", 7)]
    lines = [f"a,2024-01-31 0{h}:00,{kind},{value}" for h in range(2) for kind, value in kinds]
    table = read(tmp_path, ["meter,timestamp,channel,uom,value", *lines])
    assert kwh(table) == [2.5, 2.5]
    assert counts(table.notes)["not_electricity"] == 4


def test_values_that_only_rise_are_not_taken_for_use_unasked(tmp_path):
    lines = [
        "timestamp,value",
        *(f"{t:%F %R},{900 + 2 * n}" for n, t in enumerate(every(60, "2024-01-30", 30))),
    ]
    with pytest.raises(InputError, match="--cumulative"):
        read(tmp_path, lines)
    assert kwh(read(tmp_path, lines, cumulative=True)) == [2] * 29
    assert kwh(read(tmp_path, lines, cumulative=False))[0] == 900
    assert kwh(read(tmp_path, ["timestamp,meter reading", *lines[1:]])) == [2] * 29
    assert "may_be_cumulative" in warned(read(tmp_path, ["timestamp,kwh", *lines[1:]]).notes)


def test_a_stated_interval_gives_way_to_the_rows(tmp_path):
    table = read(
        tmp_path,
        ["timestamp,duration,kw", *(f"{t:%F %R},30,4" for t in every(15, "2024-01-31", 20))],
    )
    assert kwh(table) == [1] * 20
    assert "interval_misstated" in warned(table.notes)


def test_a_row_that_spans_several_intervals_is_not_taken_for_one(tmp_path):
    spans = [(0, 1, 1), (1, 2, 1), (2, 5, 3), (5, 6, 1)]
    table = read(
        tmp_path,
        ["start,end,kwh", *(f"2024-01-31 0{a}:00,2024-01-31 0{b}:00,{v}" for a, b, v in spans)],
    )
    assert kwh(table) == [1, 1, 1]
    assert counts(table.notes)["odd_duration"] == 1


def test_totals_weather_and_remarks_are_not_meters(tmp_path):
    lines = ["timestamp,A (Wh),B (Wh),Total,temperature_c,checked", "2024-01-31 17:00,1,2,3,4,yes"]
    assert read(tmp_path, lines).readings.select("meter_id", "kwh").rows() == [
        ("A", 0.001),
        ("B", 0.002),
    ]


def test_a_workbook_with_a_cover_sheet_and_separate_date_and_time_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Readings for January")
        sheet = book.add_worksheet("Data")
        sheet.write_row(2, 1, ["Meter", "Date", "End time", "kWh"])
        for row, (hours, value) in enumerate([(23, 0.5), (24, 1.25)], start=3):
            sheet.write_number(row, 1, 1012345678901)
            sheet.write_datetime(
                row, 2, date(2024, 1, 31), book.add_format({"num_format": "d/m/yy"})
            )
            sheet.write_number(row, 3, hours / 24, book.add_format({"num_format": "hh:mm"}))
            sheet.write_number(row, 4, value)
    table = read_meters(tmp_path / "book.xlsx", {})
    assert table.readings.rows()[1] == ("1012345678901", utc("2024-01-31 23:00"), 1.25)
    assert counts(table.notes)["other_sheets"] == 1


def test_parquet_of_any_types_in_partitioned_folders(tmp_path):
    stamps = pl.Series(every(60, "2024-01-31 17:00", 2)).dt.cast_time_unit("ns")
    for meter in ("007", "a%2Fb"):
        part = pl.DataFrame({"timestamp": stamps, "kwh": pl.Series([0.1, 1.3], dtype=pl.Float32)})
        part.write_parquet(written(tmp_path, b"", f"meter_id={meter}/0.parquet"))
    written(tmp_path, b"", "_SUCCESS")
    table = read_meters(tmp_path, {})
    assert table.readings.select("meter_id", "kwh").rows()[1:3] == [("007", 1.3), ("a/b", 0.1)]


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        ("Time (UTC+1)", "16:00"),
        ("Time (GMT-05:00)", "22:00"),
        ("time UTC+1000", "07:00"),
        ("time_utc", "17:00"),
    ],
)
def test_an_offset_in_the_heading_is_the_clock(tmp_path, heading, first):
    table = read(tmp_path, CLEAN.replace("timestamp", heading), tz="Asia/Tokyo")
    assert starts(table)[0] == utc(f"2024-01-31 {first}")
    assert not warned(table.notes)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("timestamp", "Time (EST)"),
        CLEAN.replace("timestamp", "Time (UTC+5:30)"),
        "All times are in UTC\n" + CLEAN,
    ],
)
def test_a_hint_of_another_clock_stops_the_run_until_a_flag_settles_it(tmp_path, text):
    with pytest.raises(InputError, match=r"may not follow Asia/Tokyo\. Pass --stamp-tz"):
        read(tmp_path, text, tz="Asia/Tokyo")
    assert read(tmp_path, text, tz="Asia/Tokyo", stamp_tz="UTC").readings.rows() == READINGS


def test_a_column_of_zones_is_the_clock(tmp_path):
    text = CLEAN.replace("kwh\n", "kwh,timezone\n").replace("5\n", "5,Europe/Paris\n")
    assert starts(read(tmp_path, text, tz="Asia/Tokyo"))[0] == utc("2024-01-31 16:00")


@pytest.mark.parametrize(
    ("heading", "scale"), [("watt_hours", 0.001), ("KilowattHours", 1), ("Average kW", 1)]
)
def test_more_names_for_the_one_column_of_readings(tmp_path, heading, scale):
    assert kwh(read(tmp_path, CLEAN.replace("kwh", heading))) == [0.5 * scale, 1.25 * scale]


def test_times_of_day_are_found_under_any_name(tmp_path):
    lines = ["Datum;Uhrzeit;kWh", *(f"31.01.2024;{hour}:00;1" for hour in (17, 18, 19))]
    assert starts(read(tmp_path, lines)) == every(60, "2024-01-31 17:00", 3)


def test_tariff_bands_are_added_up(tmp_path):
    lines = ["time,Peak kWh,Off-peak kWh", "2024-01-31 17:00,1,0", "2024-01-31 18:00,0,2"]
    assert kwh(read(tmp_path, lines)) == [1, 2]


@pytest.mark.parametrize("filler", ["1e308", "-3.4e38"])
def test_a_fill_value_is_refused_before_it_overflows(tmp_path, filler):
    with pytest.raises(InputError, match="meter '007' has a reading of"):
        read(tmp_path, CLEAN.replace("1.25", filler))
