import gzip
import json
import math
import random
from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from shedline import InputError
from shedline.domain.calendar import Calendar
from shedline.readers.weather import read_weather
from tests.support.input_files import counts, every, utc, warned, written

CHICAGO = {"tz": "America/Chicago"}
EPW = ["LOCATION,Town,,,Own,123456,41,-87,-6.0,200", "DATA PERIODS,1,1,Data,Monday, 7/ 1, 7/ 1"]
LCD = "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,REPORT_TYPE"
METEO = ["latitude,longitude,utc_offset_seconds,timezone", "41,-87,-21600,America/Chicago", ""]
TMY3 = [
    '123456,"TOWN",IL,-6.0,41,-87,200',
    "Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)",
    "07/01/2024,23:00,20",
    "07/01/2024,24:00,25",
]

ASOS = "station,valid,tmpf,metar"
CANADA = "Longitude (x),Climate ID,Date/Time,Temp (°C)"


def meteo_json(times, values, unit):
    hourly = {"time": times, "temperature_2m": values}
    units = {"temperature_2m": unit}
    return json.dumps({"utc_offset_seconds": 7200, "hourly_units": units, "hourly": hourly})


# Each says 20 °C at 05:00 UTC on 2 July 2024, and 25 °C an hour later.
FILES = {
    "local": ["Date,Time,Temperature (°C)", "2024-07-02,00:00,20", "2024-07-02,01:00,25"],
    "fahrenheit": [
        "timestamp_utc,temp_f",
        "2024-07-02 05:00,68",
        "2024-07-02 06:00,77",
        "2024-07-02 07:00,-9999",
    ],
    "unit unsaid": ["time,temperature", "2024-07-02T05:00Z,68", "2024-07-02T06:00Z,77"],
    "isd-lite": gzip.compress(
        b"".join(
            b"2024 07 02 %02d %5d" % row + b" -9999" * 7 + b"\n"
            for row in ((5, 200), (6, 250), (7, -9999))
        ),
        mtime=0,
    ),
    "lcd 1": [
        LCD,
        "12345678901,2024-07-01T23:00:00,FM-15,68s,",
        "12345678901,2024-07-01T23:59:00,SOD  ,,",
        "12345678901,2024-07-02T00:00:00,FM-15,77,",
    ],
    "lcd 2": [
        LCD,
        "USW00012345,2024-07-01T23:00:00,FM-15,20,",
        "USW00012345,2024-07-01T23:20:00,FM-16,*,",
        "USW00012345,2024-07-02T00:00:00,FM-15,25,",
    ],
    "open-meteo": [
        *METEO,
        "time,temperature_2m (°F)",
        "2024-07-01T23:00,68",
        "2024-07-02T00:00,77",
        "",
        "time,temperature_2m_max (°F)",
        "2024-07-01,90",
    ],
    "epw": [*EPW, "2024,7,1,22,0,?,99.9,1", "2024,7,1,23,0,?,20.0,1", "2024,7,1,24,0,?,25.0,1"],
    "tmy3": TMY3,
    "epw by half hours": [
        EPW[0],
        EPW[1].replace("1,1,Data", "1,2,Data"),
        *("2024,7,1,23,60,?,20", "2024,7,1,24,30,?,999", "2024,7,1,24,60,?,25"),
    ],
    "kelvin": ["time,temp_k", "2024-07-02T05:00Z,293.15", "2024-07-02T06:00Z,298.15"],
    "both scales": ["time,temp_f,temp_c", "2024-07-02 00:00,68,20", "2024-07-02 01:00,77,25"],
    "outdoors": ["time,temp_c,outdoor_temp_c", "2024-07-02 00:00,9,20", "2024-07-02 01:00,9,25"],
    "standard time": ["time (LST),temp_c", "2024-07-01 23:00,20", "2024-07-02 00:00,25"],
    "column of zones": ["time,tz,temp_c", "2024-07-02 05:00,UTC,20", "2024-07-02 06:00,UTC,25"],
    "lcd saved day first": [
        LCD,
        "1234,01/07/2024 23:00,FM-15,68,",
        "1234,02/07/2024 00:00,FM-15,77,",
    ],
    "lcd 2 in inches": [
        f"{LCD},HourlyStationPressure",
        "USW00012345,2024-07-01T23:00:00,FM-15,68,,29.9",
        "USW00012345,2024-07-02T00:00:00,FM-15,77,,29.8",
    ],
    "ghcnh": [
        "STATION|DATE|temperature|temperature_Quality_Code",
        *(f"X|2024-07-02T0{h}:00:00|{c}|{q}" for h, c, q in ((5, 20, 1), (6, 25, ""), (7, 40, 3))),
    ],
    "ghcnh in parts": [
        "Station_ID|Year|Month|Day|Hour|Minute|temperature|temperature_Source_Code",
        *("X|2024|07|02|05|00|20.0|343", "X|2024|07|02|06|00|25.0|343"),
    ],
    "isd": [
        "STATION,DATE,TMP",
        *(f'1,2024-07-02T0{h}:00:00,"+{c:04},1"' for h, c in ((5, 200), (6, 250), (7, 9999))),
    ],
    "isd in fixed columns": [
        f"000012345612345202407020{hour}004+41000-087000{'9' * 46}+{tenths:04}{code}+99999"
        for hour, tenths, code in ((5, 200, 1), (6, 250, 5), (7, 400, 3))
    ],
    "asos by its header": [
        *("#DEBUG: Time Zone     -> America/Denver", "station,valid,tmpc"),
        *("A,2024-07-01 23:00,20", "A,2024-07-02 00:00,25", "A,2024-07-02 00:05,M"),
    ],
    "asos in utc": [ASOS, "A,2024-07-02 05:00,68,KAAA 020500Z", "A,2024-07-02 06:00,77,M"],
    "asos in local time": [ASOS, "A,2024-07-02 00:00,68,KAAA 020500Z", "A,2024-07-02 01:00,77,M"],
    "canada": [CANADA, "-97,1,2024-07-01 23:00,20", "-97,1,2024-07-02 00:00,25"],
    "canada in french": [
        "ID climatologique,Date/Heure (HNL),Temp (°C)",
        *('1,2024-07-01 23:00,"20,0"', '1,2024-07-02 00:00,"25,0"'),
    ],
    "canada's api": [
        "CLIMATE_IDENTIFIER,LOCAL_DATE,UTC_DATE,TEMP",
        *("1,2024-07-01 21:00,2024-07-02T05:00,20", "1,2024-07-01 22:00,2024-07-02T06:00,25"),
    ],
    "open-meteo json": meteo_json(["2024-07-02T07:00", "2024-07-02T08:00"], [68, 77], "°F"),
    "open-meteo unix times": meteo_json([1719896400, 1719900000, 1719903600], [20, 25, None], "°C"),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_celsius_in_utc(tmp_path, kind):
    weather = read_weather(
        written(tmp_path, FILES[kind]), None, CHICAGO, allow_typical=kind == "tmy3"
    )
    assert weather.observations.drop("station").rows() == [
        (utc("2024-07-02 05:00"), 20),
        (utc("2024-07-02 06:00"), 25),
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (TMY3, "typical year"),
        ([*EPW, "1999,1,31,24,0,?,1", "1987,2,1,1,0,?,1"], "typical year"),
        ([EPW[0].replace("Own", "TMY3"), EPW[1], "1999,1,31,24,0,?,1"], "typical year"),
        (FILES["lcd 1"], "Pass --tz"),
        (["time,temperature", "2024-07-02 05:00,50"], "--temperature-unit"),
        (["time,temperature_c", "2024-07-02 05:00,85"], "row 2: .*hotter than any"),
        (["time,temperature_c", "2024-07-02 05:00,"], "no row has a temperature"),
        (["time,humidity", "2024-07-02 05:00,50"], "no column for the temperature"),
        ([*METEO, "time,rain (mm)", "2024-07-01T23:00,0"], "no hourly temperature"),
        ([EPW[0].replace("-6.0", "west"), EPW[1], "2024,1,1,1,0,?,1"], "UTC offset"),
    ],
)
def test_unusable_weather_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read_weather(written(tmp_path, lines), None, {})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,temp", "2024-01-02 05:00,28", "2024-01-02 06:00,35"], "--temperature-unit"),
        (["time,temp", "2024-07-02 05:00,215"], "kelvin or tenths"),
        (["time,temp_c,air_temp_c", "2024-07-02 05:00,5,9"], "different temperatures"),
        (["Times in CST", "time,temp_c", "2024-07-02 05:00,5"], "'CST'.*--weather-tz"),
        (["station,valid,tmpf", "A,2024-07-02 05:00,68"], "UTC or local"),
        (["STATION,DATE,temperature", "USW00012345,2024-07-02T05:00,20"], "UTC or local"),
        ([ASOS, "A,2024-07-02 07:00,68,KAAA 020500Z"], "neither in UTC"),
        ([CANADA, "-123,1,2024-07-01 23:00,20"], "row 2: .*longitude"),
        (["Source,Location ID,City", "NSRDB,1,-"], "NSRDB"),
        ('{"error": true}', "not Open-Meteo"),
        (meteo_json(["2024-07-02T07:00"], [1, 2], "°C"), "a time for each"),
    ],
)
def test_a_doubt_that_would_change_a_figure_stops_the_run(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read_weather(written(tmp_path, lines), None, CHICAGO)


def fortnights(zone, start="2024-06-01", header=("timestamp,temperature_c",), prefix=""):
    """Chicago's weather, which peaks at 15:00 by the sun or 21:00 UTC, on a clock of choice."""
    rng, moments = random.Random(1), every(60, start, 28 * 24)
    swings = [rng.uniform(2, 8) for _ in range(28)]
    return [
        *header,
        *(
            f"{prefix}{at.astimezone(ZoneInfo(zone)):%F %R},"
            f"{15 + swings[n // 24] * math.cos((at.hour - 21) * math.pi / 12):.1f}"
            for n, at in enumerate(moments)
        ),
    ]


def first_stamp(folder, lines, **options):
    found = read_weather(written(folder, lines), None, CHICAGO | options)
    return found.observations["timestamp"][0]


def test_the_daily_cycle_stops_utc_from_being_read_as_local(tmp_path):
    assert first_stamp(tmp_path, fortnights("America/Chicago")) == utc("2024-06-01")
    with pytest.raises(InputError, match=r"warmest at about 21:00.*--weather-tz UTC"):
        first_stamp(tmp_path, fortnights("UTC"))
    assert first_stamp(tmp_path, fortnights("UTC"), weather_tz="UTC") == utc("2024-06-01")


@pytest.mark.parametrize(
    ("zone", "start", "header", "prefix"),
    [
        ("UTC", "2024-03-01", ["timestamp,temperature_c"], ""),
        ("UTC", "2024-06-01", ["Weather (UTC)", "timestamp,temperature_c"], ""),
        ("America/Chicago", "2024-06-01", ["Weather (UTC)", "timestamp,temperature_c"], ""),
        ("UTC", "2024-06-01", ["station,valid,tmpc"], "A,"),
        ("America/Chicago", "2024-06-01", ["station,valid,tmpc"], "A,"),
    ],
)
def test_the_daily_cycle_settles_a_clock_with_other_evidence(tmp_path, zone, start, header, prefix):
    assert first_stamp(tmp_path, fortnights(zone, start, header, prefix)) == utc(start)


@pytest.mark.parametrize("shape", [lambda n: 20, lambda n: n % 24, lambda n: n * 7 % 11, math.sqrt])
def test_made_up_temperatures_are_local(tmp_path, shape):
    rows = [f"{at:%F %R},{shape(n)}" for n, at in enumerate(every(60, "2024-06-01", 500))]
    assert first_stamp(tmp_path, ["time,temperature", *rows]) == utc("2024-06-01 05:00")


def test_the_flag_gives_any_files_clock(tmp_path):
    lines = [CANADA, "-123,1,2024-07-01 00:00,20"]
    assert first_stamp(tmp_path, lines, weather_tz="America/Vancouver") == utc("2024-07-01 08:00")
    found = read_weather(written(tmp_path, FILES["ghcnh"]), None, {"weather_tz": "Etc/GMT-1"})
    assert found.observations["timestamp"][0] == utc("2024-07-02 04:00")
    assert warned(found.notes) == {"weather_clock"}
    with pytest.raises(InputError, match="--weather-tz: unknown"):
        first_stamp(tmp_path, lines, weather_tz="Mars")


def test_an_lcd_station_without_routine_reports_is_kept(tmp_path):
    lines = [*FILES["lcd 1"], "10987654321,2024-07-01T23:00:00,FM-12,50,"]
    found = read_weather(written(tmp_path, lines), None, CHICAGO).observations
    assert found["temperature_c"].to_list() == [10, 20, 25]


def test_open_meteo_places_each_keep_their_own_offset(tmp_path):
    places = ["location_id,latitude,utc_offset_seconds", "0,41,0", "1,35,3600", ""]
    rows = ["location_id,time,temperature_2m (°C)", "0,2024-01-01T12:00,1", "1,2024-01-01T12:00,2"]
    found = read_weather(written(tmp_path, [*places, *rows]), None, {}).observations
    assert [(station, at.hour) for station, at, _ in found.rows()] == [("0", 12), ("1", 11)]


def test_files_of_different_places_need_a_table_of_stations(tmp_path):
    for name, celsius in (("north", 5), ("south", 9)):
        written(tmp_path, ["timestamp,temperature_c", f"2024-01-01 00:00,{celsius}"], f"{name}.csv")

    def matched(**columns):
        return read_weather(tmp_path, pl.DataFrame(columns), {}).meter_stations

    assert matched(meter_id=["a", "b"], station=["south", "north"]) == {"a": "south", "b": "north"}
    with pytest.raises(InputError, match="--stations"):
        read_weather(tmp_path, None, {})
    with pytest.raises(InputError, match=r"row 1: .*Did you mean 'south'"):
        matched(meter_id=["a"], station=["suoth"])
    with pytest.raises(InputError, match=r"row 2: .*already matched"):
        matched(meter_id=["a", "a"], station=["south", "north"])


def test_short_gaps_are_interpolated_and_long_ones_left_and_both_counted():
    hours = [*range(6), *range(8, 12), *range(20, 25)]
    stamps = every(60, "2024-01-01", 25)
    table = pl.DataFrame({"timestamp": [stamps[h] for h in hours], "temperature_c": hours})
    weather = read_weather(table, None, {})
    calendar = Calendar.covering(stamps[0], stamps[23], tz="UTC", step_minutes=60)
    grid = weather.on_grid(calendar)
    day = grid.temperature_c[0, (stamps[0] - calendar.start) // timedelta(hours=1) :]
    assert (day[6], math.isnan(day[15])) == (6.5, True)
    assert (counts(grid.notes)["weather_interpolated"], counts(grid.notes)["weather_gaps"]) == (
        3,
        9,
    )
    longer = Calendar.covering(stamps[0], utc("2024-02-01"), tz="UTC", step_minutes=60)
    assert "weather_short" in counts(weather.on_grid(longer).notes).keys() - counts(grid.notes)
    assert weather.by_station("UTC").select("short_gaps", "long_gaps").row(0) == (1, 1)
