"""A file's marks follow each reading through sums, exports, registers and conversion."""

import polars as pl
import pytest

import shedline
from shedline.domain.faults import Fault
from shedline.engine.intake import tables
from tests.support.homes import evenings, one_batch, readings

MARKS = {1: "Estimated", 2: "S14", 3: "invalid", 4: "Power outage"}


def marked(meter="a"):
    """Quarter hours, of which the second in hours 1 to 4 of 3 June carries a mark."""
    stamp = pl.col("timestamp").dt
    mark = stamp.hour().replace_strict(MARKS, default="A")
    return readings(lambda _: 0.25, "2024-06-03", 2, minutes=15, meter=meter).with_columns(
        quality=pl.when(stamp.minute() == 15, stamp.day() == 3).then(mark).otherwise(pl.lit("A"))
    )


@pytest.mark.parametrize("small_bytes", [tables.SMALL_BYTES, 0])
def test_a_sum_has_the_worst_quality_of_its_parts(monkeypatch, small_bytes):
    monkeypatch.setattr(tables, "SMALL_BYTES", small_bytes)
    meters = [marked(), readings(lambda _: 1, "2024-06-03", 2, meter="b")]
    batch, _ = one_batch(meters=meters, events=evenings("2024-06-04"), tz="UTC")
    stated = [0, Fault.ESTIMATED, Fault.SUBSTITUTED, Fault.INVALID, Fault.OUTAGE, 0]
    assert batch.quality[0, 24:30].tolist() == stated
    assert (batch.quality > 0).sum() == 4


def test_converting_keeps_the_marks_and_they_read_back(tmp_path):
    shedline.convert(marked(), tz="UTC", interval="1h", out=tmp_path / "tidy.csv")
    again = shedline.convert(tmp_path / "tidy.csv", tz="UTC")["readings"]
    assert again["quality"][:5].to_list() == [
        *("actual", "estimated", "substituted", "invalid", "outage")
    ]


def test_an_estimated_register_spoils_the_interval_on_each_side():
    register = marked().with_columns(pl.col("kwh").cum_sum())
    found = shedline.convert(register, tz="UTC", cumulative=True)["readings"]
    assert found["quality"][3:7].to_list() == ["actual", "estimated", "estimated", "actual"]


def test_an_actual_reading_replaces_an_invalid_one():
    invalid = marked().with_columns(kwh=9.0, quality=pl.lit("invalid"))
    found = shedline.convert([invalid, marked().drop("quality")], tz="UTC")["readings"]
    assert (set(found["kwh"]), set(found["quality"])) == ({0.25}, {"actual"})
