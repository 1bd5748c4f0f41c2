"""Each kind of fault, in the history and in the event; and what only looks like one."""

import numpy as np
import polars as pl
import pytest

import shedline
from tests.support.faulty_homes import EVENT, EVENT_DAY, lively, settle, table
from tests.support.homes import evenings, events


def spike(kwh, day):
    kwh[day, 36] = 45


def error_codes(kwh, day):
    kwh[day - 7 : day + 1, 36] = 16777.215


def impossible_negative(kwh, day):
    kwh[day, 36] = -99


def sign_flipped(kwh, day):
    kwh[day] *= -1


def in_watt_hours(kwh, day):
    kwh[day] *= 1000


def times_ten(kwh, day):
    kwh[day] *= 10


def in_megawatt_hours(kwh, day):
    kwh[day] /= 1000


def blackout(kwh, day):
    kwh[day, 28:44] = 0


def stuck(kwh, day):
    kwh[day, 20:] = 0.123


def frozen(kwh, day):
    kwh[day, 40] += kwh[day, EVENT].sum() * (2 if day == EVENT_DAY else 1)
    kwh[day, EVENT] = 0


FAULTS = {
    spike: "spike",
    error_codes: "spike",
    impossible_negative: "negative",
    sign_flipped: "negative",
    in_watt_hours: "wrong_unit",
    times_ten: "wrong_unit",
    in_megawatt_hours: "wrong_unit",
    blackout: "no_supply",
    stuck: "stuck",
    frozen: "catch_up",
}


@pytest.mark.parametrize("scale", [1, 400], ids=["home", "building"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_history_is_left_out(fault, scale):
    kwh = lively()
    fault(kwh, EVENT_DAY - 1)
    result = settle(kwh * scale, method="high10of10")
    assert result.summary["total_payment"] == 6 * scale
    assert "2024-07-02:bad_reading" in result["events"]["days_passed_over"][0]
    assert set(result["faults"]["fault"]) == {FAULTS[fault]}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_event_holds_it(fault):
    kwh = lively()
    fault(kwh, EVENT_DAY)
    result = settle(kwh)
    assert (result["events"]["status"][0], result.summary["total_payment"]) == ("held", 0)
    (row,) = result["review"].rows(named=True)
    assert (row["meter_id"], row["event_id"], row["reason"]) == ("a", "E", FAULTS[fault])
    cut = 4.8 - kwh[EVENT_DAY, EVENT].sum()
    assert row["kwh_at_stake"] == pytest.approx(cut)
    assert row["amount_at_stake"] == pytest.approx(2.5 * max(cut, 0))


@pytest.mark.parametrize("fault", FAULTS)
def test_inspect_shows_what_settle_finds(fault):
    kwh = lively()
    fault(kwh, 20)
    found = shedline.inspect(table(kwh), events=evenings("2024-07-03"), tz="UTC")
    assert found["faults"].equals(settle(kwh)["faults"])
    assert found["meters"]["faults"][0] == FAULTS[fault]


def test_an_error_code_does_not_swamp_the_diagnostics():
    kwh, gapped = lively(), lively()
    kwh[20, 36], gapped[20, 36] = 99999, np.nan
    found, expected = (shedline.inspect(table(each), tz="UTC") for each in (kwh, gapped))
    assert found["diagnostics"].equals(expected["diagnostics"])


@pytest.mark.parametrize("off", [{"checks": False}, {"skip_checks": "spike,out_of_proportion"}])
def test_checks_can_be_switched_off(off):
    kwh = lively()
    kwh[EVENT_DAY - 1, 36] += 500
    assert settle(kwh, **off).summary["total_payment"] == 6 + 2.5 * 500 / 5


def test_limits_can_be_set():
    kwh = lively()
    kwh[EVENT_DAY, 30:34] = kwh[EVENT_DAY, EVENT] = 0
    assert settle(kwh).summary["total_payment"] == 12
    assert settle(kwh, no_supply_hours=1.5).summary["status_held"] == 1
    kwh = lively()
    kwh[EVENT_DAY, EVENT] = -3
    assert settle(kwh, new_load_kw=2).summary["status_held"] == 1


@pytest.mark.parametrize(("reading", "payment"), [(0, 12), (0.05, 11.25), (-5, 87)])
def test_switching_off_or_exporting_from_a_battery_is_paid_in_full(reading, payment):
    kwh = lively()
    kwh[EVENT_DAY, EVENT] = reading
    kwh[EVENT_DAY, 30:34] *= 3  # preheating, and then a rebound
    kwh[EVENT_DAY, 40:44] += 0.8
    result = settle(kwh)
    assert (result.summary["total_payment"], result["faults"].height) == (payment, 0)


@pytest.mark.parametrize("first_night", [10, EVENT_DAY - 1])
@pytest.mark.parametrize("kw", [7, 22])
def test_a_new_electric_car_is_no_fault(first_night, kw):
    kwh = lively()
    kwh[first_night::3, 2:8] += kw / 2
    assert settle(kwh[: EVENT_DAY + 1])["faults"].is_empty()


def test_a_heater_left_on_all_day_is_no_fault():
    kwh = lively(0.2)
    kwh[20] += 0.8
    assert settle(kwh)["faults"].is_empty()


@pytest.mark.parametrize(("factor", "days"), [(10, 7), (100, 7), (1000, 22)])
def test_a_wrong_unit_does_not_become_a_habit(factor, days):
    kwh = lively()
    kwh[EVENT_DAY - days : EVENT_DAY] *= factor
    result = settle(kwh, method="high5of5")
    assert result.summary["total_payment"] == 6
    assert result["faults"].select("fault", "readings").rows() == [("wrong_unit", 48 * days)]


def test_a_record_that_starts_in_the_wrong_unit_is_judged_by_its_end():
    kwh = lively()
    kwh[:24] *= 1000
    assert settle(kwh)["faults"]["readings"].sum() == 24 * 48


@pytest.mark.parametrize("code", [9.999, 99.99, 6.5535])
def test_error_codes_do_not_become_a_habit(code):
    kwh = lively()
    kwh[EVENT_DAY - 6 : EVENT_DAY, 35:39] = code
    assert settle(kwh).summary["total_payment"] == 6
    kwh = lively()
    kwh[EVENT_DAY, EVENT] = -code
    assert settle(kwh)["review"]["reason"].to_list() == ["negative"]


@pytest.mark.parametrize("solar", [0, 2])
@pytest.mark.parametrize("from_slot", [0, 30])
def test_registers_that_stay_swapped_are_held(solar, from_slot):
    kwh = lively()
    kwh[:, 18:32] -= solar
    kwh.reshape(-1)[EVENT_DAY * 48 + from_slot :] *= -1
    assert settle(kwh)["review"]["reason"].to_list() == ["negative"]


def test_a_battery_may_go_on_exporting_after_the_event():
    kwh = lively()
    kwh[EVENT_DAY, 32:] = -2 - kwh[EVENT_DAY, 32:] / 10
    assert settle(kwh)["faults"].is_empty()


def test_a_car_may_answer_a_turn_up_event_for_one_interval():
    kwh = lively()
    kwh[EVENT_DAY, 36] += 5.5
    assert settle(kwh, direction="up").summary["total_payment"] == 2.5 * (5.5 - 2.4)


def test_an_event_on_a_day_of_nothing_is_held_whatever_the_habit():
    kwh = lively()
    kwh[::3] = 0
    assert settle(kwh)["review"]["reason"].to_list() == ["no_supply"]


def test_a_ratio_that_the_days_own_use_bears_out_is_not_held():
    kwh = lively()
    kwh[EVENT_DAY, 24:34] *= 5
    result = settle(kwh, adjust="ratio")
    assert result["events"]["status"][0] == "ok"
    assert result["events"]["adjustment"][0] > 3


def test_habits_are_no_faults():
    sunny, clipped, holiday_home = lively(), lively(), lively()
    sunny[:, 18:32] -= 2
    clipped[:, 16:34] = 0
    holiday_home[np.arange(40) % 7 > 2] = 0
    homes = {"sunny": sunny, "clipped": clipped, "holiday": holiday_home, "flat": sunny * 0 + 1}
    assert settle(pl.concat(table(kwh, name) for name, kwh in homes.items()))["faults"].is_empty()


@pytest.mark.parametrize("dies", [0, 12, EVENT_DAY])
def test_a_dead_meter_is_held_and_is_no_clear_responder(dies):
    kwh = lively()
    kwh[dies:] = 0
    result = settle(kwh, intervals=True)
    assert result["review"]["reason"].to_list() == ["no_supply"]
    assert (result.summary["total_payment"], result.summary["homes_clearly_responding"]) == (0, 0)


def test_zeros_after_which_the_readings_stop_are_held():
    kwh = lively()
    kwh[EVENT_DAY, EVENT], kwh[EVENT_DAY, 40:] = 0, np.nan
    assert settle(kwh)["review"]["reason"].to_list() == ["no_supply"]


def test_readings_that_switch_to_watt_hours_for_good_are_held():
    kwh = lively()
    kwh[12:] *= 1000
    assert settle(kwh)["review"]["reason"].to_list() == ["wrong_unit"]


def test_a_swapped_register_is_left_out():
    kwh = lively()
    kwh[EVENT_DAY - 1, 35] += 20_000
    register = np.append(0, kwh.cumsum()[:-1]) + 500
    assert settle(table(register), cumulative=True).summary["total_payment"] == 6


def test_a_declared_outage_holds_only_the_homes_and_events_that_it_touches():
    outages = events(
        ("2024-07-03 19:40", "2024-07-03 19:50"),
        ("2024-07-03 20:00", "2024-07-03 22:00"),
        meter_id=["a", "b"],
    )
    result = settle(pl.concat(table(lively(), meter) for meter in "abc"), outages=outages)
    assert result["payments"]["payment"].to_list() == [0, 6, 6]
    assert result["review"]["reason"].to_list() == ["outage"]


def marked(day, mark):
    kwh, quality = lively(), np.full((40, 48), "actual", dtype="U12")
    kwh[day, 35] += 1
    quality[day, 35] = mark
    return table(kwh, quality=quality)


@pytest.mark.parametrize("mark", ["estimated", "substituted", "invalid", "outage"])
def test_a_marked_reading_in_the_event_holds_it(mark):
    assert settle(marked(EVENT_DAY, mark))["review"]["reason"].to_list() == [mark]


@pytest.mark.parametrize(
    ("estimates", "in_history", "in_event"),
    [("hold", 6.25, 0), ("use", 6.25, 3.5), ("exclude", 6, 0)],
)
def test_what_becomes_of_estimates(tmp_path, estimates, in_history, in_event):
    rule = tmp_path / "rule.toml"
    rule.write_text(f'estimates = "{estimates}"\n[working]\nx = 10\ny = 10\n')
    overruled = "use" if estimates == "exclude" else "exclude"
    for options in (
        {"method": "high10of10", "estimates": estimates},
        {"method": rule, "estimates": overruled},
    ):
        paid = [
            settle(marked(day, "estimated"), **options).summary["total_payment"]
            for day in (EVENT_DAY - 1, EVENT_DAY)
        ]
        assert paid == [in_history, in_event]


def test_a_bad_reading_in_the_adjustment_window_leaves_the_baseline_unadjusted():
    kwh = lively()
    kwh[EVENT_DAY, 28] = 900
    result = settle(kwh, adjust="additive")
    assert (result.summary["total_payment"], result["events"]["remarks"][0]) == (
        6,
        "unadjusted_no_window",
    )


@pytest.mark.parametrize(
    ("window", "options", "reason"),
    [
        (0.5, {}, "unstable_ratio"),
        (0.5, {"skip_checks": "unstable_ratio"}, "out_of_proportion"),
        (0.5, {"adjust_cap": 0.2}, None),
        (0.025, {}, None),
    ],
)
def test_a_ratio_of_a_tiny_window_is_held(window, options, reason):
    kwh = lively()
    kwh[:, 26:32], kwh[EVENT_DAY, 26:32] = 0.01, window
    result = settle(kwh, adjust="ratio", **options)
    assert result["review"]["reason"].to_list() == [reason] * bool(reason)


def test_verdicts_do_not_depend_on_the_batches():
    homes = []
    for number, fault in enumerate(FAULTS):
        fault(kwh := lively(seed=number), EVENT_DAY - number % 2)
        homes.append(table(kwh, f"home-{number}"))
    together, apart = (settle(pl.concat(homes), batch_size=size) for size in (None, 1))
    for name in ("faults", "review", "payments"):
        assert together[name].equals(apart[name])
