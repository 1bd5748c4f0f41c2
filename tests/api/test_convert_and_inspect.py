import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shedline
from shedline.checks.limits import Checks
from shedline.evaluation.diagnostics.faults import find_faults
from shedline.evaluation.diagnostics.fleet import combined, examine
from shedline.readers.meters import read_meters
from tests.support.command_line import shedline_command
from tests.support.input_files import counts, every, warned, written


def meter(meter_id, values, minutes=60, start="2024-01-01"):
    stamps = every(minutes, start, len(values))
    return pl.DataFrame(
        {"meter_id": meter_id, "timestamp": stamps, "kwh": pl.Series(values, dtype=float)}
    )


def test_convert_writes_local_offsets_and_both_directions(tmp_path):
    lines = [
        "timestamp,Import (Wh),Export (Wh)",
        "2024-10-27 01:00,300,100",
        "2024-10-27 01:00,200,",
    ]
    out = tmp_path / "tidy.csv"
    outcome = shedline_command(
        "convert", written(tmp_path, lines, "home.csv"), "--tz", "Europe/London", "--out", out
    )
    assert outcome.exit_code == 0
    assert out.read_text().splitlines() == [
        "meter_id,timestamp,kwh,import_kwh,export_kwh",
        "home,2024-10-27T01:00:00+01:00,0.2,0.3,0.1",
        "home,2024-10-27T01:00:00+00:00,0.2,0.2,",
    ]
    assert read_meters(out, {}).readings["kwh"].to_list() == [0.2, 0.2]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_ids_that_a_spreadsheet_would_run_read_back_the_same(tmp_path, suffix):
    ids = sorted(
        ["=1+1", "+44", "-7", "@home", "'quoted", "007", 'a,"b"', '"c"', "1.0", "NA", "Total"]
    )
    out = tmp_path / f"tidy{suffix}"
    shedline.convert([meter(meter_id, [1, 2]) for meter_id in ids], tz="UTC", out=out)
    assert read_meters(out, {}).meters["meter_id"].to_list() == ids


def test_convert_sums_to_local_hours_and_days_and_drops_part_of_one():
    half_hours = meter("a", [1] * 95, 30, "2024-03-30")
    hourly = shedline.convert(half_hours, tz="Asia/Kolkata", interval="1h")
    assert f"{hourly['readings']['timestamp'][0]:%R}" == "06:00"
    assert (hourly.summary["kwh"], counts(hourly.notes)["partial_intervals"]) == (94, 1)
    assert shedline.convert(half_hours, tz="Europe/London", interval="1d")["readings"][
        "kwh"
    ].to_list() == [48, 46]


@pytest.mark.parametrize(
    ("interval", "message"),
    [("15m", "every 30 minutes"), ("7m", "cannot be summed"), ("soon", "not a length")],
)
def test_an_interval_that_the_readings_do_not_fill_is_refused(interval, message):
    with pytest.raises(shedline.InputError, match=message):
        shedline.convert(meter("a", [1] * 4, 30), interval=interval)


def test_inspect_counts_each_oddity():
    values = [1, None, None, 0, 0, -1, 150, None, 2, *[0.3] * 12, 1]
    row = shedline.inspect([meter("a", values), meter("a", [1])], tz="UTC")["meters"].row(
        0, named=True
    )
    expected = {"readings": 19, "missing": 3, "gaps": 2, "longest_gap_hours": 2, "duplicates": 1}
    expected |= {"zero": 2, "negative": 1, "stuck": 12, "implausible": 1, "kwh": 156.6}
    assert {name: row[name] for name in expected} == expected


def test_daily_readings_are_inspected_but_flagged(tmp_path):
    result = shedline.inspect(meter("a", [9, 8, None, 7], 1440), tz="UTC", out=tmp_path / "out")
    assert (result.summary["missing"], result.summary["mean_randomness_index"]) == (1, None)
    assert "too_coarse" in warned(result.notes)


def fleet(days=30):
    hours = np.arange(24 * days)
    celsius = np.repeat(np.linspace(0, 14, days), 24)
    noise = np.random.default_rng(0).normal(0, 0.01, (5, len(hours)))
    load = 1 + 0.5 * np.cos(np.pi * hours) + (15 - celsius) / 48 + noise
    homes = [meter(f"<b>{n}", values) for n, values in enumerate(load)]
    weather = homes[0].select("timestamp", temperature_c=celsius)
    return pl.concat([meter("!idle", 0 * hours), *homes]), weather


def test_the_report_has_the_diagnostics_and_keeps_ids_as_text(tmp_path):
    readings, weather = fleet()
    events = pl.DataFrame({"start": ["2024-01-20 17:00"], "end": ["2024-01-20 19:30"]})
    result = shedline.inspect(
        readings, weather=weather, events=events, tz="UTC", out=tmp_path / "out"
    )
    idle, home, *_ = result["diagnostics"].iter_rows(named=True)
    assert (idle["randomness_index"], idle["autocorrelation_day"]) == (None, None)
    assert home["randomness_index"] == pytest.approx(0.5 / (1 + 8 / 48), abs=0.005)
    assert home["heating_kwh_per_c"] == pytest.approx(0.5, abs=0.01)
    assert home["seasonal_share"] > 0.9
    assert (result.summary["mean_temperature_c"], result.summary["event_hours"]) == (
        pytest.approx(7),
        2.5,
    )
    page = (tmp_path / "out" / "report.html").read_text()
    assert "uses 0.50 kWh a day more" in page
    assert "&lt;b&gt;0" in page
    assert "<b>0" not in page


def test_findings_do_not_depend_on_the_batches():
    table = read_meters(fleet(days=5)[0], {})
    whole, split = (
        combined([examine(b, find_faults(b, Checks(), ()), None, 24) for b in table.batches(n)])
        for n in (10**6, 250)
    )
    for name in ("meters", "diagnostics", "days", "featured_days", "lags"):
        assert_frame_equal(getattr(whole, name), getattr(split, name))


def test_weather_can_be_inspected_alone_but_something_must_be_named(tmp_path):
    shedline.inspect(weather=fleet(days=1)[1], out=tmp_path / "out")
    assert "The files hold 1 station." in (tmp_path / "out" / "report.html").read_text()
    assert shedline_command("inspect").exit_code == 2
