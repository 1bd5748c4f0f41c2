import pytest

import shedline
from shedline import InputError
from shedline.engine.intake import tables
from shedline.readers.meters import read_meters
from tests.support.input_files import counts, every, kwh, read, starts, warned, written


def channel(suffix, unit="kWh", minutes=30):
    return f"200,NMI1,E1B1,1,{suffix},,9,{unit},{minutes}"


def day(number, value, size=48, tail=",A,,,20240301000000,"):
    return f"300,202401{number:02}," + ",".join([str(value)] * size) + tail


def test_circuits_add_export_subtracts_and_the_clock_ignores_daylight_saving(tmp_path):
    lines = [
        *("100,NEM12,202403010000,A,B", channel("E1"), day(1, 1), day(2, 1)),
        *(channel("E2", "WH"), day(1, 250), day(2, 250), channel("Q1", "kVArh"), day(1, 7)),
        *(channel("B1"), day(2, 0.5), "500,O,S1,,", "900"),
    ]
    table = read(tmp_path, lines, tz="Australia/Sydney")
    assert starts(table) == every(30, "2023-12-31 14:00", 96)
    assert kwh(table) == [1.25] * 48 + [0.75] * 48
    assert kwh(table, "export_kwh") == [None] * 48 + [0.5] * 48
    assert counts(table.notes)["not_electricity"] == 48


def test_a_hole_in_one_circuit_is_a_hole_in_the_sum_but_a_late_circuit_is_not(tmp_path):
    lines = [
        channel("E1"),
        day(1, 1),
        day(2, 1),
        day(4, 1),
        channel("E2"),
        day(2, 2),
        day(3, 2),
        day(4, 2),
    ]
    assert kwh(read(tmp_path, lines)) == [1] * 48 + [3] * 96


def test_quality_ranges_mark_estimates_and_null_data(tmp_path):
    lines = [
        channel("E1"),
        day(1, 1, tail=",V"),
        "400,1,10,S14",
        "400,11,46,A,,",
        "400,47,48,N",
        "",
        day(2, 1, tail=""),
    ]
    table = read(tmp_path, lines)
    assert table.meters.select("readings", "estimated").row(0) == (94, 10)


def test_values_overrule_the_stated_interval(tmp_path):
    table = read(tmp_path, [channel("E1"), day(1, 1, size=96)])
    assert starts(table) == every(15, "2023-12-31 14:00", 96)
    assert "interval_misstated" in warned(table.notes)


def test_a_meter_that_only_exports_has_negative_use(tmp_path):
    assert kwh(read(tmp_path, [channel("B1"), day(1, 2)])) == [-2] * 48


def test_the_same_days_at_two_intervals_count_once(tmp_path):
    lines = [channel("E1"), day(1, 1), channel("E1", minutes=15), day(1, 0.5, 96), day(2, 0.25, 96)]
    assert kwh(read(tmp_path, lines)) == [1] * 48 + [0.5] * 48


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(("old_size", "new_size"), [(48, 48), (288, 48), (48, 96)])
def test_the_later_update_wins_across_files(tmp_path, monkeypatch, large, old_size, new_size):
    monkeypatch.setattr(tables, "SMALL_BYTES", 1 if large else 2**20)
    new = day(1, 0.25, new_size, ",F14,76,,20240302000000,")
    written(tmp_path, [channel("E1", minutes=1440 // new_size), new], "in/a.csv")
    written(tmp_path, [channel("E1", minutes=1440 // old_size), day(1, 1, old_size)], "in/b.csv")
    readings = shedline.convert(tmp_path / "in", tz="UTC")["readings"]
    assert readings["kwh"].to_list() == [0.25] * new_size
    assert set(readings["quality"]) == {"substituted"}


def test_versions_of_one_moment_that_differ_are_refused(tmp_path):
    with pytest.raises(InputError, match="two different readings"):
        read(tmp_path, [channel("E1"), day(1, 1), day(1, 2)])


def test_outages_and_estimates_are_marked(tmp_path):
    lines = [
        *(channel("E1"), day(1, 0, tail=",A,79,,"), "400,1,44,A,,", "400,45,48,A,79,"),
        *(day(2, 0, tail=",S14,43,,"), day(3, 1, tail=",E52,,,"), day(4, 1, tail=",A,89,,")),
    ]
    marks = shedline.convert(written(tmp_path, lines), tz="UTC")["readings"]["quality"].to_list()
    assert marks == ["actual"] * 44 + ["outage"] * 52 + ["estimated"] * 48 + ["actual"] * 48


@pytest.mark.parametrize(
    ("values", "net"),
    [
        ({"N1": -1}, -1),
        ({"E1": 1, "D2": 4, "A1": 2}, 3),
        ({"E1": 1, "F1": 1.5, "D1": 1.25}, 1),
        ({"E1": 3, "B1": 1, "N1": 2}, 2),
        ({"B1": 1, "N1": 2}, 2),
        ({"N1": 1, "N2": 2}, 3),
    ],
)
def test_net_and_mean_channels_count_once(tmp_path, values, net):
    lines = [line for suffix, value in values.items() for line in (channel(suffix), day(1, value))]
    assert kwh(read(tmp_path, lines)) == [net] * 48


def test_a_net_channel_in_another_file_is_not_added(tmp_path):
    for suffix, value in {"E1": 3, "B1": 1, "N1": 2}.items():
        written(tmp_path, [channel(suffix), day(1, value)], f"{suffix}.csv")
    assert kwh(read_meters(tmp_path, {})) == [2] * 48


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([channel("E1"), day(1, 1, size=24, tail="")], "row 3: the day has 24 values"),
        ([channel("E1"), day(32, 1)], "row 3: '20240132' is not"),
        ([channel("E1"), day(1, "x")], "row 3: 'x' is not a number"),
        ([channel("E1", "kW"), day(1, 1)], "row 2: .*no unit of energy"),
        ([channel("E1"), day(1, 1), "400,1,49,A"], "row 4: .*within 1 to 48"),
        ([channel("11"), day(1, 1)], "row 2: .*which way"),
        (["200,NMI1"], "row 2: the 200 record lacks"),
        ([day(1, 1)], "row 2: a record of kind 300"),
        (["100,NEM13"], "NEM13"),
        (["900"], "no reading of electricity"),
    ],
)
def test_broken_records_are_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ["100,NEM12", *lines])
