import gzip
import io
import sys
import zipfile

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from shedline import InputError
from shedline.files import limits
from shedline.files.toml_file import read_toml
from shedline.readers.meters import read_meters
from tests.support.input_files import counts, every, read, starts, warned, written

TEXT = "meter_id,timestamp,kwh\n{},2024-01-31 17:00,0.5\n"
PLAIN = TEXT.format("a").encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_archives_are_opened_by_content_and_what_is_not_data_is_passed_over(tmp_path):
    members = {
        "a": PLAIN,
        "in/b.gz": gzip.compress(TEXT.format("b").encode()),
        "Read me.pdf": "%PDF",
        "__MACOSX/._a": "\0\0",
    }
    table = read(tmp_path, zipped(members))
    assert (table.meters["meter_id"].to_list(), counts(table.notes)["other_files"]) == (
        ["a", "b"],
        1,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(PLAIN, mtime=0)[:-12], "damaged or cut short"),
        (zipped({"a": PLAIN})[:40], "damaged or cut short"),
        (zipped({}), "no file of meters"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": PLAIN})})})}), "nested more than 3"),
        (zipped({"xl/workbook.xml": "?"}), "workbook cannot be read"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"%PDF-1.7", "this is a PDF document"),
    ],
    ids=range(7),
)
def test_damaged_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "_LEAST_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over"):
        read(tmp_path, pack(b"0" * 2**22))


def test_a_line_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="line is longer than 16 MiB"):
        read(tmp_path, PLAIN + b"0" * (limits.LINE_BYTES + 2**21))


def test_a_sheet_with_a_cell_in_its_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD100000", 1)
    with pytest.raises(InputError, match="reaches cell XFD100000"):
        read_meters(tmp_path / "far.xlsx", {})


def test_western_text_is_guessed_but_an_id_in_another_code_page_needs_the_flag(tmp_path):
    western = read(tmp_path, TEXT.format("Zoë").encode("cp1252"))
    assert (western.meters["meter_id"][0], "encoding" in warned(western.notes)) == ("Zoë", True)
    cyrillic = TEXT.format("Квартира").encode("cp1251")
    with pytest.raises(InputError, match=r"row 2: .*--encoding"):
        read(tmp_path, cyrillic)
    with pytest.raises(InputError, match="not in the encoding 'klingon'"):
        read(tmp_path, cyrillic, encoding="klingon")
    assert read(tmp_path, cyrillic, encoding="cp1251").meters["meter_id"][0] == "Квартира"


@pytest.mark.parametrize(
    ("source", "message"),
    [("absent*.csv", "no such file"), ("", "name is empty"), (7, "not a table"), ([], "no file")],
)
def test_a_source_that_is_not_there_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_meters(source, {})


HOURS = pd.date_range("2024-07-01 01:00", periods=3, freq="h")
FRAMES = {
    "naive": lambda: pd.DataFrame({"meter_id": 7, "timestamp": HOURS, "kwh": 0.1}),
    "aware": lambda: pd.DataFrame(
        {"meter_id": "7", "timestamp": HOURS.tz_localize("+01:00"), "kwh": 0.1}
    ),
    "categories": lambda: FRAMES["naive"]().astype({"meter_id": "category", "kwh": "float32"}),
    "nullable": lambda: FRAMES["naive"]().astype({"meter_id": "Int64", "kwh": "Float64"}),
    "objects": lambda: FRAMES["naive"]().astype(object),
    "float ids": lambda: FRAMES["naive"]().astype({"meter_id": float}),
    "two-level index": lambda: FRAMES["naive"]().set_index(["meter_id", "timestamp"]),
    "column per meter": lambda: pd.DataFrame({7: 0.1}, index=HOURS.tz_localize("Europe/London")),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_pandas_frames_are_read_without_pyarrow_and_left_unchanged(kind, monkeypatch):
    given = FRAMES[kind]()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyarrow", None)
        patch.setattr(pl, "from_pandas", None)
        table = read_meters(given, {"tz": "Europe/London"})
    assert starts(table) == every(60, "2024-07-01", 3)
    assert table.readings.select("meter_id", "kwh").unique().rows() == [("7", 0.1)]
    pd.testing.assert_frame_equal(given, FRAMES[kind]())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_in_any_usual_encoding_with_a_no_break_space(tmp_path, encoding):
    path = written(tmp_path, 'format_version = 1\r\ncurrency\xa0= "£"\r\n', "p.toml", encoding)
    assert read_toml(path) == {"currency": "£"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a = "C:\\Users"', "single quotes"),
        ("rate = 0,35", "line 1"),
        ("a = " + "[" * 2000, "nested"),
        ("format_version = 2", "reads up to 1"),
    ],
    ids=range(4),
)
def test_bad_toml_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_toml(written(tmp_path, text, "p.toml"))
