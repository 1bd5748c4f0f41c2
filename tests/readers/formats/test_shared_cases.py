"""The standards' cases and the downloads that are not meter tables, with `tz` alone."""

import json
from datetime import datetime

import pytest

from shedline.readers.events import read_events
from shedline.readers.meters import read_meters
from shedline.readers.weather import read_weather
from tests.support.input_files import counts, kwh, starts, utc
from tests.support.shared_data import SHARED, needs_shared

pytestmark = needs_shared
STANDARDS, DOWNLOADS = SHARED / "cases/standards", SHARED / "cases/downloads"


def case(name):
    return next(STANDARDS.glob(f"{name}.*"))


@pytest.mark.parametrize(
    ("files", "meters", "total"),
    [
        ("nem12_v1_actual nem12_v2_final", 1, 33.6),
        ("nem12_v2_final nem12_v1_substitute", 1, 33.6),
        ("nem12_net_suffix", 1, 24),
        ("nem12_average_suffix", 1, 72),
        ("gb_two_customers", 2, 33.6),
        ("gb_actual gb_customer_8_next_day", 2, 33.6),
        ("gb_register_rollover", 1, 11),
        ("gb_register_net", 1, 9.5),
        ("gb_no_timeperiod", 1, 12),
        ("gb_default_quality gb_actual", 1, 12),
        ("gb_second_quality gb_actual", 1, 12),
        ("gb_register_beside_delta", 1, 12.012),
    ],
)
def test_meter_standards(files, meters, total):
    table = read_meters(list(map(case, files.split())), {"tz": "UTC"})
    assert (table.meters.height, sum(kwh(table))) == (meters, pytest.approx(total))


@pytest.mark.parametrize(("name", "mark", "n"), [("outage_79", 4, 4), ("forward_estimate", 1, 48)])
def test_nem12_marks(name, mark, n):
    marks = kwh(read_meters(case(f"nem12_{name}"), {"tz": "UTC"}), "quality")
    assert [each for each in marks if each] == [mark] * n


@pytest.mark.parametrize(
    "name",
    [
        *("duration_shortens", "duration_loops", "cancelled", "report_only", "priority"),
        *("first_interval_0001", "offset_levels", "alert", "randomize"),
    ],
)
def test_openadr(name):
    (event,), notes = read_events(case(f"oadr_{name}"), {"tz": "UTC"})
    assert (event.start.hour, event.end.hour) == (17, 20 if name == "duration_loops" else 19)
    assert ("randomised_start" in counts(notes)) == (name == "randomize")


@pytest.mark.parametrize(
    ("name", "stations", "first"),
    [
        ("ghcnh", 1, "2025-09-01 00:54"),
        ("lcd_two_stations", 2, "2024-07-01 05:53"),
        ("meteo_default", 1, "2024-07-01 00:00"),
    ],
)
def test_weather_standards(name, stations, first):
    found = read_weather(case(name), None, {"tz": "America/New_York"}).observations
    assert (found["station"].n_unique(), found["timestamp"][0]) == (stations, utc(first))


@pytest.mark.parametrize(
    "name",
    [
        *("eiep13a.txt", "mscons.txt", "asos_utc.txt", "peak_events.ics"),
        *("eccc_summer.csv", "eccc_summer_lst.csv", "eccc_spring.csv"),
        *("dfs_delivery_date.csv", "dfs_current.csv"),
    ],
)
def test_downloads(name):
    right = json.loads((DOWNLOADS / "expected.json").read_text("utf-8"))[name]
    path, options = DOWNLOADS / name, {"tz": right["tz"]}
    if right["kind"] == "meters":
        table = read_meters(path, options)
        stamps = starts(table)
        assert sum(kwh(table)) == pytest.approx(right["total_kwh"])
    elif right["kind"] == "weather":
        found = read_weather(path, None, options).observations
        stamps = found["timestamp"].to_list()
        assert found["temperature_c"].mean() == pytest.approx(right["mean_c"], abs=0.005)
    else:
        stamps = [event.start for event in read_events(path, options)[0]]
    ends = [datetime.fromisoformat(right[f"{end}_start_utc"]) for end in ("first", "last")]
    assert (len(stamps), [stamps[0], stamps[-1]]) == (right.get("events", right["rows"]), ends)
