import pytest

from shedline import InputError
from shedline.domain.faults import Fault
from tests.support.input_files import every, kwh, read, starts


def series(code, *quantities):
    """Quarter hours from 10:00 UTC on 1 July 2024."""
    stamps = [f"{at:%Y%m%d%H%M}?+02:303" for at in every(15, "2024-07-01 12:00", 9)]
    return f"LIN+1'PIA+5+{code.replace(':', '?:')}:SRW'" + "".join(
        f"QTY+{quantity}'DTM+163:{stamps[n]}'DTM+164:{stamps[n + 1]}'"
        for n, quantity in enumerate(quantities)
    )


def message(*parts, sent="202407020600", location="41234567890"):
    head = f"UNH+1+MSCONS:D:04B:UN:2.4c'BGM+7+9+9'DTM+137:{sent}?+00:303'UNS+D'NAD+DP'"
    span = "DTM+163:202407010000?+00:303'DTM+164:202407020000?+00:303'"
    return f"{head}LOC+172+{location}'{span}{''.join(parts)}UNT+9+1'"


def interchange(*messages):
    return f"UNA:+,? 'UNB+UNOC:3+1:500+2:500+240702:0600+9'{''.join(messages)}UNZ+1+9'"


USE = series("1-1:1.29.0", "220:1,5", "220:2:KWH")


@pytest.mark.parametrize("end", ["'", "'\r\n"])
def test_import_less_export_without_reactive_energy_or_tariffs(tmp_path, end):
    others = series("1-1:5.29.0", "220:9", "220:9") + series("1-1:1.29.1", "220:1", "220:1")
    text = interchange(message(USE, series("1-1:2.29.0", "220:0,5", "220:0"), others))
    table = read(tmp_path, text.replace("'", end))
    assert (starts(table), kwh(table)) == (every(15, "2024-07-01 10:00", 2), [1, 2])
    assert (table.tz, table.meters["meter_id"][0]) == ("Europe/Berlin", "41234567890")


@pytest.mark.parametrize(
    ("code", "quantity"),
    [("1-1:1.5.0", "220:2"), ("1-1:1.29.0", "220:2:KWT"), ("1-1:1.9.0 P.01", "46:500:WHR")],
)
def test_power_and_other_units_become_kwh(tmp_path, code, quantity):
    assert kwh(read(tmp_path, interchange(message(series(code, quantity, quantity))))) == [0.5] * 2


def test_qualifiers_are_marks_and_an_unusable_zero_is_missing(tmp_path):
    marked = series("1-1:1.29.0", "220:1", "67:1", "Z18:1", "20:1", "20:0", "67:0")
    table = read(tmp_path, interchange(message(marked, "STS+Z40++Z76'")))
    faults = [Fault.NONE, Fault.SUBSTITUTED, Fault.ESTIMATED, Fault.INVALID, Fault.OUTAGE]
    assert kwh(table, "quality") == faults


def test_a_later_message_corrects_an_earlier_and_locations_stay_apart(tmp_path):
    later = message(series("1-1:1.29.0", "67:7"), sent="202407030600")
    text = interchange(later, message(USE), message(USE, location="::87:AT001"))
    assert kwh(read(tmp_path, text)) == [7, 2, 1.5, 2]


@pytest.mark.parametrize(("moved", "marks"), [("1231", None), ("1240", [0, 1, 1, 0, 0, 0])])
def test_a_boundary_that_a_clock_correction_moved_loses_no_reading(tmp_path, moved, marks):
    profile = series("1-1:1.29.0", *["220:1"] * 6).replace("1230?", f"{moved}?")
    table = read(tmp_path, interchange(message(profile)))
    assert (starts(table), kwh(table)) == (every(15, "2024-07-01 10:00", 6), [1] * 6)
    assert table.readings.to_dict(as_series=False).get("quality") == marks


def test_stamps_without_an_offset_need_their_clock(tmp_path):
    text = interchange(message(USE.replace("?+02:303", ":203")))
    with pytest.raises(InputError, match="--stamp-tz"):
        read(tmp_path, text, tz="Europe/Berlin")
    assert starts(read(tmp_path, text, stamp_tz="Etc/GMT-1")) == every(15, "2024-07-01 11:00", 2)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (interchange(message(USE))[:-20], "cut short"),
        (interchange(message(USE)).replace("MSCONS", "UTILTS"), "EDIFACT UTILTS"),
        (interchange(message(USE)).replace("BGM+7+9+9", "BGM+7+9+1"), "cancels"),
        (interchange(message(series("1-1:1.8.0", "220:5000"))), "no load profile"),
        (interchange(message(series("7-10:99.33.17", "220:5"))), "no reading of electricity"),
        (interchange(message(series("9011", "220:5"))), "no OBIS code"),
        (interchange(message(series("1-1:2.9.0 G.02", "46:5"))), "community"),
        (interchange(message(series("1-1:1.29.0", "220:x"))), r"segment \d+: 'x' is not a number"),
        (interchange(message(series("1-1:1.29.0", "220:1:MTQ"))), "no unit of energy"),
        (interchange(message(USE, USE.replace("1-1", "1-2"))), "two series of one direction"),
        ("ISA*00*          *00*", "X12"),
        ('<a xmlns="http://www.strom.ch"/>', "SDAT-CH"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_refused(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, text)
