"""Every column gets its role from evidence, or the run stops with a cure that works."""

import json
import zipfile
from itertools import accumulate

import pytest
import xlsxwriter

from shedline import InputError
from shedline.domain.faults import Fault
from shedline.readers.meters import read_meters
from shedline.readers.vocabulary.words import mark_in, words_in
from tests.support.downloads import HOURS, TZ, assert_home, table
from tests.support.input_files import counts, kwh, read, warned, written
from tests.support.shared_data import SHARED, needs_shared

AT, UNTIL = "{h.start:%F %R}", "{h.end:%F %R}"
REGISTER = dict(zip(HOURS, accumulate(h.use for h in HOURS), strict=True))


def use(h):
    return h.use


def net(h):
    return h.net


def minus_export(h):
    return -h.sent


def block(title, value):
    return [title, *table("Time,Wh", lambda h: f"{h.start:%F %R},{value(h) * 1000:.0f}"), ""]


def by_day(header, first):
    days = (HOURS[:24], HOURS[24:])
    return [header, *(f"{first}{d[0].start:%F}," + ",".join(str(h.use) for h in d) for d in days)]


READ = {
    "feed-in alone": (table("Zeit,Einspeisung (kWh)", AT + ",{h.sent}"), minus_export),
    "feed-in by its title": (table("Teruglevering\nTijd,kWh", AT + ",{h.sent}"), minus_export),
    "an end in German": (table("Ende Zeitraum,Verbrauch kWh", UNTIL + "+02:00,{h.use}"), use),
    "ends by whole days": (table("Time,Usage kWh", UNTIL + ",{h.use}"), use),
    "a span in a cell": (table("Period,kWh", f"{AT} to {UNTIL},{{h.use}}"), use),
    "00:00 that closes its date": (table("Time,Usage", "{h.start:%F} {h.end:%R},{h.use}"), use),
    "year, month and day": (table("År,Månad,Dag,Timme,kWh", "{h.start:%Y,%m,%d,%H},{h.use}"), use),
    "a date written once": (
        table(
            "Date,Time,kWh",
            lambda h: f"{h.start.date() if not h.start.hour else ''},{h.start:%R},{h.use}",
        ),
        use,
    ),
    "an account and weather": (
        table("Tid,Kundenr,Forbruk,Temperatur", AT + ",40017,{h.use},9"),
        use,
    ),
    "shares of use": (
        table("Zeit,Verbrauch kWh,Xyz kWh", lambda h: f"{h.start},{h.use},{min(h.use, 0.3)}"),
        use,
    ),
    "a register beside use": (
        table("Zeit,Zählerstand,Verbrauch", lambda h: f"{h.end},{900 + REGISTER[h]:.3f},{h.use}"),
        use,
    ),
    "tariffs and their total": (
        table(
            "Aika,Päiväsähkö kWh,Yösähkö kWh,Yhteensä kWh",
            lambda h: f"{h.start},{h.use * h.is_day},{h.use * (not h.is_day)},{h.use}",
        ),
        use,
    ),
    "tariffs that leave blanks": (
        table(
            "Tijd,Levering normaal,Levering laag",
            lambda h: f"{h.start},{h.use}," if h.is_day else f"{h.start},,{h.use}",
        ),
        use,
    ),
    "a solar system's report": (
        table(
            "Time,Produced kWh,Consumed kWh,To grid kWh,From grid kWh",
            AT + ",{h.made},{h.use},{h.sent},{h.taken}",
        ),
        net,
    ),
    "use and generation": (table("Time,Usage,Solar", AT + ",{h.use},{h.made}"), net),
    "A+, A- and power": (
        table("Time,A+ kWh,A- kWh,P+ kW,R+", AT + ",{h.taken},{h.sent},{h.taken},0.1"),
        net,
    ),
    "OBIS rows": (table("Zeit,Code,kWh", AT + ",1.8.0,{h.taken}", AT + ",2.8.0,{h.sent}"), net),
    "rows for tariffs": (
        table(
            "Van,Register,Volume,Eenheid",
            lambda h: f"{h.start},Afname {'Dag' if h.is_day else 'Nacht'},{h.taken},kWh",
            lambda h: f"{h.start},Injectie {'Dag' if h.is_day else 'Nacht'},{h.sent},kWh",
        ),
        net,
    ),
    "units in the cells": (table("Time,Import,Export", AT + ",{h.taken} kWh,{h.sent} kWh"), net),
    "a summary above": (
        [
            "Day,kWh",
            *(f"{d[0].start:%F},{sum(h.use for h in d):.3f}" for d in (HOURS[:24], HOURS[24:])),
            *table("Date,Time,kWh", "{h.start:%F,%R},{h.use}"),
        ],
        use,
    ),
    "net beside export": (table("Time,kWh,Export kWh", AT + ",{h.net},{h.sent}"), net),
    "times as numbers": (table("Date,Time,kWh", "{h.start:%F},{h.start.hour}00,{h.use}"), use),
    "gas beside it": (table("Time,Electricity kWh,Gas kWh", AT + ",{h.use},3"), use),
    "a header of two rows": (
        table(",Bezug,,Einspeisung,\nZeit,kWh,Status,kWh,Status", AT + ",{h.taken},OK,{h.sent},OK"),
        net,
    ),
    "details above": (
        table(
            "PRM,Début,Unité\n12345678,2025-05-14,W\nFin,Valeur",
            lambda h: f"{h.end},{h.use * 1000:.0f}",
        ),
        use,
    ),
    "a total with no label": (
        [*table("Time,Usage kWh", AT + ",{h.use}"), f",{REGISTER[HOURS[-1]]:.3f}"],
        use,
    ),
    "blocks with titles": (
        [
            *block("Phase A", lambda h: h.taken),
            *block("Phase B", lambda h: 0.1),
            *block("Returned energy", lambda h: h.sent),
        ],
        lambda h: h.net + 0.1,
    ),
    "blocks that add up": (
        [*block("Usage", minus_export), *block("Usage", lambda h: h.taken), *block("Usage", net)],
        net,
    ),
    "times with units": (
        by_day("Meter,Date," + ",".join(f"{h.start:%I:%M %p} kWh" for h in HOURS[:24]), "7,"),
        use,
    ),
    "a column for each day": (
        [
            "kWh,2025-05-14,2025-05-15",
            *(f"{a.start:%R},{a.use},{b.use}" for a, b in zip(HOURS, HOURS[24:], strict=False)),
        ],
        use,
    ),
    "nested JSON": (
        json.dumps(
            {"unit": "kWh", "data": [{"from": str(h.start), "value": h.use} for h in HOURS]}
        ),
        use,
    ),
    "JSON lines": ([json.dumps({"time": str(h.start), "usageKWh": h.use}) for h in HOURS], use),
}


@pytest.mark.parametrize("kind", READ)
def test_each_kind_of_table_is_read_with_the_zone_alone(tmp_path, kind):
    lines, expected = READ[kind]
    assert_home(read(tmp_path, lines, tz=TZ), expected)


CURED_BY_FLAG = {
    "--unit": (table("Time,Usage", lambda h: f"{h.start},{h.use * 1000:.0f}"), {"unit": "Wh"}),
    "--stamp-tz": (
        table("Time,Usage", lambda h: f"{h.start - 2 * (h.end - h.start)},{h.use}"),
        {"stamp_tz": "UTC"},
    ),
}


@pytest.mark.parametrize("flag", CURED_BY_FLAG)
def test_the_flag_that_a_refusal_names_gives_the_right_readings(tmp_path, flag):
    lines, flags = CURED_BY_FLAG[flag]
    with pytest.raises(InputError, match=f"Pass {flag}.*times in 'Time'; import in 'Usage'"):
        read(tmp_path, lines, tz=TZ)
    assert_home(read(tmp_path, lines, tz=TZ, **flags), use)


@pytest.mark.parametrize("header", ["MAC000001,MAC000002", "a,b", "home 1,home 2", "smith,jones"])
def test_columns_are_meters_where_names_and_values_show_it(tmp_path, header):
    lines = table(f"timestamp,{header}", lambda h: f"{h.start},{h.use},{1.1 - h.use:.3f}")
    assert read(tmp_path, lines, tz=TZ).meters["meter_id"].to_list() == sorted(header.split(","))


@pytest.mark.parametrize("header", ["a,b", "smith,jones", "Tarbimine kWh,Tootmine kWh"])
def test_use_and_export_are_never_taken_for_two_homes(tmp_path, header):
    with pytest.raises(InputError, match=r"answer each .* in DIR/layout\.toml"):
        read(tmp_path, table(f"timestamp,{header}", AT + ",{h.taken},{h.sent}"), tz=TZ)


def test_a_second_sheet_of_generation_is_the_same_homes_export(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "home.xlsx") as book:
        for title, row in (("Usage", ",{h.taken}"), ("Generation", ",{h.sent}")):
            sheet = book.add_worksheet(title)
            for number, line in enumerate(table("Time,kWh", AT + row)):
                sheet.write_row(number, 0, line.split(","))
    assert_home(read_meters(tmp_path / "home.xlsx", {"tz": TZ}), net)


def test_a_zip_may_hold_gas_and_a_service_of_negative_use(tmp_path):
    members = {"a": ("kWh", "{h.taken}"), "b": ("kWh", "-{h.sent}"), "c": ("therms", "0.4")}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, (unit, cell) in members.items():
            lines = table(f"Account Number,17\nStart,Usage ({unit})", f"{AT},{cell}")
            archive.writestr(f"{name}.csv", "\n".join(lines))
    assert_home(read_meters(tmp_path / "all.zip", {"tz": TZ}), net)


def test_readings_that_are_not_numbers_are_not_passed_over(tmp_path):
    lines = table("Time,Import kWh,Export kWh", AT + ",{h.taken} units,{h.sent}")
    with pytest.raises(InputError, match=r"row 2: '0\.2 units' is not a number"):
        read(tmp_path, lines, tz=TZ)


def test_gas_that_is_also_given_in_kwh_is_not_electricity(tmp_path):
    lines = table("Time,Volume,Unit", AT + ",{h.use},m³", lambda h: f"{h.start},{h.use * 11},kWh")
    with pytest.raises(InputError, match="no reading of electricity"):
        read(tmp_path, lines, tz=TZ)


def test_marks_become_faults_and_none_is_dropped_in_silence(tmp_path):
    marks = {1: "Ersatzwert", 2: "geschat", 3: "Coupure", 4: "ungültig", 5: "Q7"}
    lines = table("Zeit,kWh,Status", lambda h: f"{h.start},{h.use},{marks.get(h.start.hour, 'OK')}")
    found = read(tmp_path, [*lines, "2025-05-16 00:00:00,0,invalid"], tz=TZ, stamps="start")
    faults = [Fault.SUBSTITUTED, Fault.ESTIMATED, Fault.OUTAGE, Fault.INVALID, Fault.ESTIMATED]
    assert found.readings["quality"][:7].to_list() == [0, *faults, 0]
    assert "unknown_mark" in warned(found.notes)
    assert (counts(found.notes)["invalid_zeros"], len(kwh(found))) == (1, 48)


@pytest.mark.parametrize(
    ("heading", "meanings"),
    [
        ("Verbrauchszeitraum Ende", {"use", "period", "end"}),
        ("Zaehlerstand 1-1:2.8.1", {"register", "export", "energy", "reading", "part"}),
        ("surplusEnergyKWh", {"export", "energy"}),
        ("Spot-hinta (c/kWh)", {"other"}),
    ],
)
def test_words_are_found_in_compounds_codes_and_camel_case(heading, meanings):
    assert words_in(heading).meanings - {"filler"} == meanings


def test_a_mark_that_is_denied_is_not_the_mark():
    assert [mark_in(m) for m in ("not valid", "Niet gevalideerd", "not estimated")] == [3, 1, 0]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"<!DOCTYPE html><title>Sign in</title>", "an HTML page"),
        (b'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>', "an Excel 2003"),
        (b"7z\xbc\xaf'\x1c", "a 7z archive"),
        (b"SQLite format 3\0", "an SQLite database"),
    ],
)
def test_a_kind_of_file_that_is_not_read_is_named(tmp_path, content, kind):
    with pytest.raises(InputError, match=f"this is {kind}"):
        read_meters(written(tmp_path, content, "download.xls"), {})


def shared_downloads():
    path = SHARED / "cases" / "downloads" / "expected.json"
    listed = json.loads(path.read_text("utf-8")) if path.exists() else {}
    tables = {name: about for name, about in listed.items() if about["kind"] == "meters"}
    return [pytest.param(path.with_name(name), about, id=name) for name, about in tables.items()]


@needs_shared
@pytest.mark.parametrize(("path", "about"), shared_downloads())
def test_shared_downloads_give_their_answers(path, about):
    if not about["rows"]:
        with pytest.raises(InputError, match="no reading of electricity"):
            read_meters(path, {"tz": about["tz"]})
        return
    rows = read_meters(path, {"tz": about["tz"]}).readings
    by_start = {f"{start:%FT%RZ}": value for start, value in rows["timestamp", "kwh"].rows()}
    assert (rows["meter_id"].n_unique(), rows.height) == (about["meters"], about["rows"])
    assert (min(by_start), max(by_start)) == (about["first_start_utc"], about["last_start_utc"])
    for name in {"total_kwh", "import_kwh", "export_kwh"} & set(about):
        assert rows[name.removeprefix("total_")].sum() == pytest.approx(about[name])
    assert about.get("spot_kwh", {}).items() <= by_start.items()
