"""No energy is dropped because of a word in a heading, and no remark around a table is ignored."""

import json
import random

import pytest

from shedline import InputError
from tests.support.downloads import HOURS, TZ, assert_home, table
from tests.support.input_files import read

AT = "{h.start:%F %R}"


def use(h):
    return h.use


def homes(header):
    """A column of erratic use under each heading."""
    draw, count = random.Random(0), header.count(",") + 1

    def row(h):
        return ",".join([str(h.start), *(f"{draw.uniform(0.1, 1.5):.3f}" for _ in range(count))])

    return table(f"timestamp,{header}", row)


@pytest.mark.parametrize(
    "header",
    [
        "High School,Middle School,Library,Town Hall",
        "12 High St,14 Mill Lane,3 Oak Rd",
        "Max,Anna,Tom,Min",
        "Library,Gym,Solar House",
    ],
)
def test_a_known_word_in_a_homes_name_does_not_lose_it(tmp_path, header):
    found = read(tmp_path, homes(header), tz=TZ)
    assert found.meters["meter_id"].to_list() == sorted(header.split(","))


@pytest.mark.parametrize(
    "header",
    ["Smith,Price,Jones", "Reading,Bath,Leeds", "1 Mill Lane,7 Water Lane,5 Elm Rd", "Power,Smith"],
)
def test_a_name_that_may_be_a_home_stops_the_run(tmp_path, header):
    with pytest.raises(InputError, match=r"may be one|could each be a meter"):
        read(tmp_path, homes(header), tz=TZ)


def test_a_price_beside_numbered_homes_is_no_home(tmp_path):
    found = read(tmp_path, homes("home_1,home_2,Price"), tz=TZ)
    assert found.meters["meter_id"].to_list() == ["home_1", "home_2"]


def test_the_greatest_of_the_homes_is_no_home(tmp_path):
    def row(h):
        return f"{h.start},{h.use},{1.1 - h.use:.3f},{max(h.use, 1.1 - h.use):.3f}"

    found = read(tmp_path, table("timestamp,smith,jones,max", row), tz=TZ)
    assert found.meters["meter_id"].to_list() == ["jones", "smith"]


def second(share):
    return lambda h: f"{h.start},{h.use},{share * (1.1 - h.use):.3f}"


def now_and_then(h):
    return f"{h.start},,{h.use}" if h.start.hour % 5 == 0 else f"{h.start},{h.use},"


USE = table("Time,Usage (kWh)", AT + ",{h.use}")
REFUSED = {
    "more than the reading": table("Time,Strom (kWh),Wärmepumpe (kWh)", second(3)),
    "zero at night": table("Datum,AT0030000000000123456", AT + ",{h.sent}"),
    "may be another tariff": table("Zeit,Verbrauch (kWh),Ersatzwert", now_and_then),
    "multiplied by 'CT ratio', 40": ["CT ratio,40", "", *USE],
    "the file says 'Times are interval ending'": ["Times are interval ending", "", *USE],
    "mentions 'UTC'": [*USE, "", "All times are in UTC"],
    "no unit that is known": table("Time,Usage (kVt)", AT + ",{h.use}"),
    "as a register is": table("Time,Grid (kWh)", lambda h: f"{h.start},{9000 + h.net:.3f}"),
}


@pytest.mark.parametrize("problem", REFUSED)
def test_what_would_change_a_figure_stops_the_run(tmp_path, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, REFUSED[problem], tz=TZ)


def with_subtotals():
    lines = ["Date,Time,Usage (kWh)"]
    for day in (HOURS[:24], HOURS[24:]):
        lines += [f"{h.start:%F,%R},{h.use}" for h in day]
        lines.append(f"{day[0].start:%F},,{sum(h.use for h in day):.3f}")
    return lines


def by_tariff(h):
    return f"{h.start},{h.use * (not h.is_day)},{h.use * h.is_day}"


READ = {
    "an appliance within the home": table(
        "Time,Usage (kWh),Heat pump (kWh)", lambda h: f"{h.start},{h.use},{min(h.use, 0.4)}"
    ),
    "a word that starts with W": table("Zeit,Wärmestrom (kWh)", AT + ",{h.use}"),
    "a multiplier of one": ["Meter multiplier,1.0", "", *USE],
    "a tariff named after the sun": table("Time,Off peak (kWh),Solar sponge (kWh)", by_tariff),
    "a unit in a footnote": [
        *table("Time,Usage", lambda h: f"{h.start},{h.use * 1000:.0f}"),
        "All values in Wh",
    ],
    "a unit in Cyrillic": table("Time,Потребление (кВт·ч)", AT + ",{h.use}"),
    "a weekday in Finnish": table("Aika,Kulutus (kWh)", "lauantai {h.start:%d.%m.%Y %R},{h.use}"),
    "a date in Hungarian": table("Time,Usage (kWh)", "{h.start:%Y.%m.%d. %R},{h.use}"),
    "each day's total": with_subtotals(),
    "pairs in JSON": [json.dumps({"units": "kWh", "data": [[str(h.start), h.use] for h in HOURS]})],
}


@pytest.mark.parametrize("kind", READ)
def test_it_is_read_with_the_zone_alone(tmp_path, kind):
    assert_home(read(tmp_path, READ[kind], tz=TZ), use)


def test_columns_that_a_layout_calls_import_fill_each_others_blanks(tmp_path):
    layout = tmp_path / "layout.toml"
    layout.write_text("".join(f'[[readings]]\ncolumns = "{c}"\nflow = "import"\n' for c in "ab"))
    assert_home(read(tmp_path, table("Time,a,b", now_and_then), tz=TZ, layout=layout), use)
