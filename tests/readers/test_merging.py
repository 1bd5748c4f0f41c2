import polars as pl
import pytest

from shedline import InputError
from shedline.domain.note_log import NoteLog
from shedline.readers.meters import read_meters
from tests.support.input_files import counts, every, kwh, read, starts, utc, warned, written


def frame(stamps, value=1.0, meter="a", **more):
    return pl.DataFrame({"timestamp": stamps}).with_columns(
        meter_id=pl.lit(meter), kwh=value, **more
    )


def merged(*frames, **options):
    return read_meters(list(frames), {"tz": "UTC", **options})


def test_overlapping_downloads_merge_and_the_overlap_is_counted():
    table = merged(frame(every(30, "2024-01-01 02:00", 8)), frame(every(30, "2024-01-01", 8)))
    assert starts(table) == every(30, "2024-01-01", 12)
    assert table.meters.row(0) == ("a", 30, utc("2024-01-01"), utc("2024-01-01 05:30"), 12, 4, 0)


def test_an_actual_reading_replaces_an_estimate():
    hours = every(60, "2024-01-01", 4)
    table = merged(frame(hours, 9.0, quality=pl.lit("E")), frame(hours[2:], 1.0))
    assert kwh(table) == [9, 9, 1, 1]
    assert (counts(table.notes)["revised"], counts(table.notes)["estimated"]) == (2, 2)


def test_meters_keep_their_own_intervals_and_a_lone_reading_takes_the_usual_one():
    parts = [
        frame(every(m, "2024-01-01", n), meter=i)
        for i, m, n in (("c", 15, 9), ("a", 60, 9), ("b", 15, 9), ("d", 5, 1), ("e", 1440, 3))
    ]
    assert merged(*parts).meters["interval_minutes"].to_list() == [60, 15, 15, 15, 1440]


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("lengths", [(60, 15), (15, 60)])
def test_a_meter_whose_interval_changes_is_summed_to_the_coarser(lengths, stamp):
    parts = []
    for day, minutes in zip(("2024-01-01", "2024-01-02"), lengths, strict=True):
        edges = every(minutes, day, 1440 // minutes + 1)
        parts.append(frame(edges[:-1] if stamp == "start" else edges[1:], minutes / 60))
    table = merged(pl.concat(parts).rename({"timestamp": stamp}))
    assert (starts(table), kwh(table)) == (every(60, "2024-01-01", 48), [1] * 48)
    assert "interval_changes" in warned(table.notes)


def test_part_of_a_coarser_interval_is_not_passed_off_as_the_whole():
    table = merged(
        frame(every(60, "2024-01-01", 24)), frame(every(15, "2024-01-02 01:15", 19), 0.25)
    )
    assert (starts(table)[24:], set(kwh(table))) == (every(60, "2024-01-02 02:00", 4), {1})
    assert counts(table.notes)["partial_intervals"] == 3


def test_one_stamp_out_of_step_is_counted_and_several_are_refused():
    regular = frame(every(30, "2024-01-01", 48))
    table = merged(regular, frame([utc("2024-01-01 03:07")]))
    assert (table.readings.height, counts(table.notes)["off_grid"]) == (48, 1)
    with pytest.raises(InputError, match=r"frame 2, row 1: .*03:07.* out of step"):
        merged(regular, frame(every(30, "2024-01-01 03:07", 3)))


def test_stamps_a_few_seconds_out_are_rounded(tmp_path):
    table = read(tmp_path, ["timestamp,kwh", "2024-01-01 00:00:02,1", "2024-01-01 00:29:59,2"])
    assert (starts(table), counts(table.notes)["stamps_rounded"]) == (every(30, "2024-01-01", 2), 2)


def test_daily_readings_that_end_at_local_midnight_cross_a_clock_change(tmp_path):
    table = read(
        tmp_path, ["end,kwh", *(f"2023-03-{d},9" for d in (26, 27, 28))], tz="Europe/London"
    )
    assert starts(table) == [utc("2023-03-25"), utc("2023-03-26"), utc("2023-03-26 23:00")]


def test_a_gap_in_export_is_no_gap_in_import_but_a_gap_in_import_is_one(tmp_path):
    cells = ["2,", "2,-0.5", ",-1", "2,0"]
    table = read(
        tmp_path,
        [
            "timestamp,import_kwh,export_kwh",
            *(f"2024-01-01 0{h}:00,{c}" for h, c in enumerate(cells)),
        ],
    )
    assert table.readings.select("kwh", "export_kwh").rows() == [(2, None), (1.5, 0.5), (2, 0)]
    assert (counts(table.notes)["export_missing"], counts(table.notes)["import_missing"]) == (1, 1)


def test_a_registers_gap_and_dropout_give_no_false_use():
    totals = pl.Series([100.0, 101, None, 105, 107, 0, 110, 113])
    table = merged(frame(every(60, "2024-01-01", 8), totals), cumulative=True)
    assert [(t.hour, value) for _, t, value in table.readings.rows()] == [(0, 1), (3, 2), (6, 3)]
    assert (counts(table.notes)["register_gaps"], counts(table.notes)["register_falls"]) == (1, 2)


def test_wh_taken_for_kwh_is_warned_of():
    assert "implausible" in warned(merged(frame(every(30, "2024-01-01", 4), 250.0)).notes)


def test_files_without_ids_are_separate_meters_unless_named_as_one(tmp_path):
    for number in range(14):
        written(
            tmp_path, ["timestamp,kwh", f"2024-01-{number + 1:02} 00:00,1"], f"day {number}.csv"
        )
    apart, together = read_meters(tmp_path, {}), read_meters(tmp_path, {"meter_id": "home"})
    assert (apart.meters.height, together.meters["meter_id"].to_list()) == (14, ["home"])
    assert {"named_after_file", "no_zone", "stamps_as_utc"} <= warned(apart.notes)
    assert len(apart.notes) < 8


def test_the_local_day_comes_from_the_flag_and_else_from_the_frames_zone():
    def zoned(zone):
        return frame(pl.Series(every(60, "2024-01-01", 4)).dt.convert_time_zone(zone), meter=zone)

    assert merged(zoned("Asia/Tokyo"), tz=None).tz == "Asia/Tokyo"
    assert "fixed_offset" in warned(merged(zoned("Asia/Tokyo"), tz="Etc/GMT-9").notes)
    with pytest.raises(InputError, match="Pass --tz"):
        merged(zoned("Asia/Tokyo"), zoned("Europe/Paris"), tz=None)
    with pytest.raises(InputError, match=r"--stamp-tz: .*Did you mean 'Europe/Paris'"):
        merged(zoned("UTC"), stamp_tz="Paris")


def test_remarks_add_up_across_batches_and_stay_few():
    first, second = NoteLog(), NoteLog()
    first.count("gaps", "Gaps", 2, "a.csv, row 3")
    second.count("gaps", "Gaps", 1000, "b.csv, row 9")
    for number in range(99):
        second.say("format", f"Format {number}")
    first.extend(second)
    assert first.notes[0].text == "Gaps: 1,002 (first: a.csv, row 3)."
    assert len(first.notes) == 14


def test_batches_hold_whole_meters():
    table = merged(*(frame(every(60, "2024-01-01", n), meter=str(n)) for n in (4, 5, 9)))
    assert [b.readings["meter_id"].unique().sort().to_list() for b in table.batches(10)] == [
        ["4", "5"],
        ["9"],
    ]
