import pytest

import shedline
from shedline import InputError
from shedline.engine.intake import tables
from shedline.readers.meters import read_meters
from tests.support.input_files import counts, every, kwh, read, starts, warned, written

START = 1_704_067_200  # 2024-01-01 00:00 UTC


def entry(address, resource, *related):
    links = "".join(f'<link rel="related" href="{other}"/>' for other in related)
    return f'<entry><link rel="self" href="{address}"/>{links}<content>{resource}</content></entry>'


def element(name, inside="", **fields):
    return (
        f"<g:{name}>{inside}{''.join(f'<g:{k}>{v}</g:{k}>' for k, v in fields.items())}</g:{name}>"
    )


def series(number, values, point=1, seconds=3600, durations=None, **kind):
    """Blocks first, newest first, and all in one entry."""
    address = f"/UsagePoint/{point}/MeterReading/{number}"
    blocks = [
        element(
            "IntervalBlock",
            element(
                "IntervalReading",
                element(
                    "timePeriod",
                    start=START + n * seconds,
                    duration=(durations or {}).get(n, seconds),
                ),
                value=value,
                powerOfTenMultiplier=3,
            ),
        )
        for n, value in enumerate(values)
    ]
    return (
        entry(f"{address}/IntervalBlock/1", "".join(blocks[::-1]))
        + entry(address, element("MeterReading"), f"/ReadingType/{number}")
        + entry(f"/ReadingType/{number}", element("ReadingType", **{"uom": 72, **kind}))
    )


def feed(*entries):
    points = [entry(f"/UsagePoint/{n + 1}", element("UsagePoint", kind=n)) for n in (0, 1)]
    clock = entry("/Clock", element("LocalTimeParameters", tzOffset=-21600, dstOffset=3600))
    return f'<feed xmlns="urn:atom" xmlns:g="urn:espi">{"".join([*entries, *points, clock])}</feed>'


def test_only_the_reading_types_multiplier_counts_and_the_offset_is_not_added(tmp_path):
    table = read(tmp_path, feed(series(1, [1_500_000, 250_000], powerOfTenMultiplier=-3)))
    assert (starts(table), kwh(table)) == (every(60, "2024-01-01", 2), [1.5, 0.25])
    assert (table.tz, table.meters["meter_id"][0]) == ("America/Chicago", "1")


def test_gas_demand_daily_and_net_series_are_left_out(tmp_path):
    wanted = series(1, [900, 900], flowDirection=1) + series(2, [-400, 0], flowDirection=19)
    others = series(3, [500, 900], flowDirection=4) + series(4, [1800], seconds=86400)
    table = read(tmp_path, feed(wanted, others, series(5, [7], uom=38), series(6, [7], point=2)))
    assert (kwh(table), kwh(table, "export_kwh")) == ([0.5, 0.9], [0.4, 0])
    assert (counts(table.notes)["repeated_series"], counts(table.notes)["not_electricity"]) == (
        3,
        2,
    )


def test_a_net_series_is_used_where_a_direction_is_lacking(tmp_path):
    assert kwh(
        read(tmp_path, feed(series(1, [900, 0]), series(2, [500, -100], flowDirection=4)))
    ) == [0.5, -0.1]


def test_a_register_is_differenced(tmp_path):
    assert kwh(read(tmp_path, feed(series(1, [5000, 5500, 7000], accumulationBehaviour=1)))) == [
        0.5,
        1.5,
    ]


@pytest.mark.parametrize(
    ("values", "flow", "expected"),
    [
        ([*range(999_000, 1_000_000, 50), 0, 50], 1, [0.05] * 20),
        ([7_000_000, 7_000_500, 6_999_000, 6_999_250], 4, [0.5, -1.5, 0.25]),
        ([7_000_000, 7_000_500, 7_000_100, 0, 250], 4, [0.5, -0.4, 0.25]),
        ([300, 900] * 12, 1, [0.3, 0.9] * 12),
    ],
    ids=["rolls over", "net", "net and reset", "use, though called a total"],
)
def test_registers_may_fall(tmp_path, values, flow, expected):
    text = feed(series(1, values, accumulationBehaviour=1, flowDirection=flow))
    assert kwh(read(tmp_path, text)) == expected


def test_a_total_that_falls_now_and_then_needs_a_flag(tmp_path):
    text = feed(series(1, [*range(100, 900, 100)] * 3, accumulationBehaviour=1))
    with pytest.raises(InputError, match="--cumulative"):
        read(tmp_path, text)
    assert sum(kwh(read(tmp_path, text, cumulative=False))) == pytest.approx(10.8)


def test_interval_use_is_preferred_to_a_register_beside_it(tmp_path):
    register = series(2, [5000, 5510, 6020], accumulationBehaviour=1)
    assert kwh(read(tmp_path, feed(series(1, [500] * 3), register))) == [0.5] * 3


def one_block(*readings, **kind):
    span = element("interval", duration=3600 * len(readings), start=START)
    inside = "".join(element("IntervalReading", marks, value=500) for marks in readings)
    block = entry("/UsagePoint/1/IntervalBlock/1", element("IntervalBlock", span + inside))
    return feed(block, entry("/ReadingType/1", element("ReadingType", uom=72, **kind)))


def test_readings_without_periods_follow_on_from_their_block(tmp_path):
    assert starts(read(tmp_path, one_block("", "", ""))) == every(60, "2024-01-01", 3)
    with pytest.raises(InputError, match="no time period"):
        read(tmp_path, one_block("", "", intervalLength=7200))


def test_the_worst_quality_counts_or_else_the_default(tmp_path):
    marks = [
        "".join(element("ReadingQuality", quality=code) for code in codes)
        for codes in ([], [19], [17, 9], [7], [10])
    ]
    path = written(tmp_path, one_block(*marks, defaultQuality=8))
    found = shedline.convert(path, tz="UTC")["readings"]["quality"].to_list()
    assert found == ["estimated", "actual", "estimated", "substituted", "invalid"]


@pytest.mark.parametrize("large", [False, True])
def test_customers_are_told_apart_only_where_their_ids_clash(tmp_path, monkeypatch, large):
    monkeypatch.setattr(tables, "SMALL_BYTES", 1 if large else 2**20)
    for n, (owner, point) in enumerate(
        [
            *(("RetailCustomer/a", "1"), ("RetailCustomer/b", "1"), ("RetailCustomer/b", "5")),
            *(("Subscription/3", "100777"), ("Subscription/4", "100777")),
        ]
    ):
        text = feed(series(1, [500, 500])).replace("/UsagePoint/1", f"/{owner}/UsagePoint/{point}")
        written(tmp_path, text, f"in/{n}.xml")
    ids = shedline.convert(tmp_path / "in", tz="UTC")["readings"]["meter_id"].unique(
        maintain_order=True
    )
    assert ids.to_list() == ["100777", "5", "a/1", "b/1"]
    assert read_meters(tmp_path / "in/0.xml", {}).meters["meter_id"].to_list() == ["1"]


def test_a_file_of_the_customers_details_beside_the_readings_is_passed_over(tmp_path):
    written(
        tmp_path, '<feed xmlns:c="http://naesb.org/espi/customer"><c:Customer/></feed>', "a.xml"
    )
    written(tmp_path, feed(series(1, [500, 500])), "b.xml")
    assert kwh(read_meters(tmp_path, {})) == [0.5, 0.5]


def test_durations_that_disagree_with_the_spacing_give_way_to_it(tmp_path):
    table = read(tmp_path, feed(series(1, [1000] * 4, durations={1: 7200}, intervalLength=900)))
    assert (starts(table), "interval_misstated" in warned(table.notes)) == (
        every(60, "2024-01-01", 4),
        True,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares entities"),
        ("<a>" * 100, "nested more than 64"),
        (feed(series(1, [1]))[:-20], "damaged or cut short"),
        ("<html><p>Please sign in</p></html>", "this is an HTML page"),
        (feed(series(1, [1])).replace("g:ReadingType", "g:Other"), "unit is unknown"),
        (feed(series(1, [1], point=9)), "none of the usage points"),
        (feed(series(1, [1], powerOfTenMultiplier="k")), "powerOfTenMultiplier"),
        (feed(series(1, ["x"])), "reading 1: 'x' is not a number"),
        (feed(series(1, [1], point=2)), "no reading of electricity"),
    ],
    ids=range(9),
)
def test_bad_feeds_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
