from datetime import datetime, timedelta

import pytest

from shedline import InputError
from tests.support.input_files import counts, every, kwh, read, starts, warned

HEADER = "HDR,ICPCONS,1.4,RETL,RETL,CUST,01/05/2024,7,2,01/02/2024,01/02/2024"


def detail(start, value, channel="X,UN,24", clock="", status="RD", minutes=30):
    opens = datetime.fromisoformat(start)
    closes = opens + timedelta(minutes=minutes)
    period = f"{opens:%d/%m/%Y %H:%M}:01,{closes:%d/%m/%Y %H:%M:%S}"
    return f"DET,,0001234567AB123,000,{clock},77,{channel},{period},{status},{value},"


def test_registers_add_up_and_injection_is_export(tmp_path):
    values = {"X,UN,24": 1, "X,CN,17": 0.5, "I,EG,24": 0.25}
    lines = [detail(f"2024-02-01 00:{m}", v, c) for c, v in values.items() for m in ("00", "30")]
    table = read(tmp_path, [HEADER, *lines])
    assert (starts(table), kwh(table)) == (every(30, "2024-01-31 11:00", 2), [1.25, 1.25])
    assert (table.tz, table.meters["meter_id"][0]) == ("Pacific/Auckland", "0001234567AB123")


def test_nzst_stamps_keep_standard_time_and_estimates_are_marked(tmp_path):
    lines = [detail("2024-02-01 00:00", 1, clock="NZST", status="ES")]
    table = read(tmp_path, [HEADER, *lines])
    assert (starts(table), kwh(table, "quality")) == (every(30, "2024-01-31 12:00", 1), [1])
    assert "records_missing" in warned(table.notes)


def test_the_repeated_hour_is_placed_by_order(tmp_path):
    times = {1: "01:30", 2: "02:00", 4: "02:00", 3: "02:30", 5: "02:30", 6: "03:00"}
    table = read(tmp_path, [HEADER, *(detail(f"2024-04-07 {t}", v) for v, t in times.items())])
    assert (starts(table), kwh(table)) == (every(30, "2024-04-06 12:30", 6), [1, 2, 3, 4, 5, 6])


def test_day_and_night_registers_need_no_rows_outside_their_hours(tmp_path):
    lines = [
        detail(f"2024-02-0{1 + n // 48} {n % 48 // 2:02}:{n % 2 * 30:02}", 1, channel)
        for n in range(96)
        for channel in ["X,N,8" if n % 48 < 16 else "X,D,16"]
    ]
    assert kwh(read(tmp_path, [HEADER, *lines])) == [1] * 96


def test_labels_totals_and_rejections_are_left_out(tmp_path):
    lines = [
        *("DET,code,ICP,response,NZDT,serial,flow,content,hours,start,end,status,kWh", HEADER),
        *(detail("2024-02-01 00:00", 1), detail("2024-02-01 00:00", 30, minutes=1440)),
        "DET,,0007654321AB321,001,,,,,,,,,,",
    ]
    table = read(tmp_path, lines)
    assert (kwh(table), counts(table.notes)["totals"], counts(table.notes)["rejected"]) == (
        [1],
        1,
        1,
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, detail("2024-02-01", 1, "Z,UN,24")], "row 2: the flow 'Z'"),
        ([HEADER, detail("2024-02-01", 1)[:60]], "row 2: .*cut short"),
        ([HEADER, detail("2024-02-01", 400, minutes=43200)], "billing periods"),
        ([HEADER, "X" + detail("2024-02-01", 1)], "row 2: a record of kind"),
        ([HEADER.replace("1.4", "2.01")], "version 2.01"),
        ([HEADER.replace("ICPCONS", "ICPSUMM")], "EIEP13B"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines)
