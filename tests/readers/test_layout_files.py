"""`--layout`, and the layout that `inspect` leaves."""

import pytest

import shedline
from shedline import InputError
from shedline.readers.layouts.layout_files import built_in, read_layouts
from shedline.readers.layouts.proposal import proposed_layout
from shedline.readers.layouts.writing import layout_text
from shedline.readers.meters import read_meters
from shedline.storage.manifest import Manifest
from tests.readers.test_column_roles import AT, READ, block, minus_export, net, use
from tests.support.command_line import shedline_command
from tests.support.downloads import HOURS, TZ, assert_home, table
from tests.support.input_files import read, written

UNKNOWN = table("Aeg,Tarbimine kWh,Tootmine kWh,Hind", AT + ",{h.taken},{h.sent},0.2")


def answered(text, answers):
    for answer in answers:
        text = text.replace('= "?"', f"= {answer}", 1)
    return text


@pytest.mark.parametrize("kind", READ)
def test_the_layout_that_was_used_reads_the_same_again(tmp_path, kind):
    lines, expected = READ[kind]
    text = proposed_layout(written(tmp_path, lines), {"tz": TZ}, None)
    assert_home(read(tmp_path, lines, tz=TZ, layout=written(tmp_path, text, "l.toml")), expected)


OPEN_QUESTIONS = {
    "unknown headings": (UNKNOWN, ['"long"', '"import"', '"export"'], net),
    "zero at night": (table("Time,kWh", AT + ",{h.sent}"), ['"export"'], minus_export),
    "negative use": (table("Time,Usage kWh", AT + ",-{h.use}"), ["-1"], use),
    "no header": (table("", AT + ",{h.use}"), ['"import"'], use),
    "numbered channels": (
        table("Time,Channel,kWh", AT + ",1,{h.taken}", AT + ",2,{h.sent}"),
        ['"import"', '"export"'],
        net,
    ),
    "unknown directions": (
        table("Time,Direction,kWh", AT + ",X,{h.taken}", AT + ",Y,{h.sent}"),
        ['"import"', '"export"'],
        net,
    ),
    "an id for export": (
        table("Time,Metering point,kWh", AT + ",641,{h.taken}", AT + ",642,{h.sent}"),
        ['"import"', '"export"'],
        net,
    ),
    "blocks alike": (
        [*block("Usage", lambda h: h.taken), *block("Usage", lambda h: h.sent)],
        ['"import"', '"export"'],
        net,
    ),
    "a multiplier": (
        table("Time,Usage kWh,Multiplier", lambda h: f"{h.start},{h.use / 40},40"),
        ["40"],
        use,
    ),
}


@pytest.mark.parametrize("kind", OPEN_QUESTIONS)
def test_a_refused_table_reads_rightly_once_its_questions_are_answered(tmp_path, kind):
    lines, answers, expected = OPEN_QUESTIONS[kind]
    with pytest.raises(InputError, match="columns were understood so") as refusal:
        read(tmp_path, lines, tz=TZ)
    text = proposed_layout(tmp_path / "meters.csv", {"tz": TZ}, refusal.value)
    with pytest.raises(InputError, match="is still open"):
        read(tmp_path, lines, tz=TZ, layout=written(tmp_path, text, "l.toml"))
    layout = written(tmp_path, answered(text, answers), "l.toml")
    assert_home(read(tmp_path, lines, tz=TZ, layout=layout), expected)


def test_inspect_leaves_a_layout_when_it_refuses_and_records_one_that_it_is_given(tmp_path):
    path, first, second = written(tmp_path, UNKNOWN), tmp_path / "first", tmp_path / "second"
    assert shedline_command("inspect", path, "--tz", TZ, "--out", first).exit_code == 2
    (layout,) = first.iterdir()
    layout.write_text(answered(layout.read_text("utf-8"), OPEN_QUESTIONS["unknown headings"][1]))
    result = shedline.inspect(path, tz=TZ, layout=layout, out=second)
    assert result["meters"]["kwh"][0] == pytest.approx(sum(map(net, HOURS)))
    assert "layout" in {given.option for given in Manifest.read(second).inputs}
    assert_home(read_meters(path, {"tz": TZ, "layout": second / "layout.toml"}), net)


def test_each_file_gets_the_first_table_that_is_for_it(tmp_path):
    for name, cell in (("in", "taken"), ("out", "sent"), ("notes", "made")):
        written(tmp_path, table("When,Xyz", f"{AT},{{h.{cell}}}"), f"all/{name}.csv")
    own = 'meter_id = "a"\nunit = "kWh"\nreadings = [{{ columns = "Xyz", flow = "{}" }}]'
    tables = [f'file = "in*"\n{own.format("import")}', f'file = "out*"\n{own.format("export")}']
    layout = written(tmp_path, [f"[[table]]\n{keys}" for keys in tables], "l.toml")
    with pytest.raises(InputError, match=r"notes\.csv: no table of .* is for it"):
        read_meters(tmp_path / "all", {"tz": TZ, "layout": layout})
    layout.write_text(layout.read_text() + "[[table]]\nskip = true\n")
    assert_home(read_meters(tmp_path / "all", {"tz": TZ, "layout": layout}), net)


def test_a_layout_may_say_only_what_is_in_doubt(tmp_path):
    layout = written(tmp_path, 'shape = "column-per-meter"\nignore = "Hind"', "l.toml")
    found = read(tmp_path, UNKNOWN, tz=TZ, layout=layout)
    assert found.meters["meter_id"].to_list() == ["Tarbimine", "Tootmine"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2", "this release reads up to 1"),
        ('[[table]]\nstamp = "end"', "table 1: unknown key 'stamp'. Did you mean 'stamps'"),
        ('[[readings]]\ncolumn = "Hind"', "readings 1: unknown key 'column'"),
        ('stamps = "middle"', "stamps: input should be 'start' or 'end'"),
        ('date = ["Aeg", "Hind"]', "date names one column, or three"),
        ('date = "Aeeg"', "unknown column 'Aeeg'. Did you mean 'Aeg'"),
        ('clock = "Mars"', "l.toml, clock: "),
        ('readings = ["Hind"]', "'readings' is not a list of tables"),
        ('readings = [{ flow = "import" }]', "names no columns"),
        ('readings = [{ columns = ["Hind", "Hind"] }]', "would count twice"),
        ('rows = { a = "export" }', "a label's meaning is not a table"),
        ('unit = "kWh"\n[[table]]', "'unit' is outside any table"),
        ("header_row = 900", "header_row is 900, and that row is empty"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_place_and_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, UNKNOWN, tz=TZ, layout=written(tmp_path, text, "l.toml"))
    assert refusal.value.where
    assert refusal.value.cure


def test_built_in_layouts_are_written_as_they_are_read(tmp_path):
    assert read_layouts(written(tmp_path, layout_text(built_in()), "l.toml")) == built_in()
