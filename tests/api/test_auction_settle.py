import polars as pl
import pytest

import shedline
from shedline.domain.errors import InputError
from tests.support.bids import DAY, EVENT, auction_folder, meters_using, worked_example
from tests.support.command_line import shedline_command
from tests.support.homes import evenings, events

AS_BID = dict(worked_example().select("agent_id", "baseline_kwh").iter_rows())


def settled(folder, used, **options):
    result = shedline.auction_settle(folder, meters_using(AS_BID | used), **options)
    return {row["agent_id"]: row for row in result["payments"].rows(named=True)}, result


def column(accounts, name, *agents):
    return [accounts[agent][name] for agent in agents]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return auction_folder(tmp_path_factory.mktemp("auction"), worked_example())


def test_rewards_and_penalties_worked_by_hand(folder):
    accounts, result = settled(folder, {"a00": 0.3, "a01": 3.6, "a02": 0.5, "a03": 9, "a08": 1})
    # 0.15 × 0.7 = 0.105 goes up. An agent in no core is penalised like any other.
    paid = column(accounts, "payment", "a00", "a01", "a02", "a03", "a04", "a08")
    assert paid == [0.11, 0, -0.3, 0, 0, -0.2]
    assert column(accounts, "penalty", "a00", "a02") == [0, 0.3]
    totals = ("rewards_paid", "penalties_due", "total_payment", "reduction_kwh")
    assert [result.summary[name] for name in totals] == [0.11, 0.5, -0.39, 0.7]


def test_honest_agents_meet_the_target_and_pay_no_penalty(folder):
    summary = settled(folder, {"a00": 0, "a01": 0})[1].summary
    assert (summary["share_of_target"], summary["penalties_due"]) == (1, 0)
    assert summary["total_payment"] == 0.75


def test_money_rules_apply(folder):
    limits = {"payment_cap": 0.5, "minimum_payment": 0.2, "rounding_step": 0.05}
    accounts, _ = settled(folder, {"a00": 0, "a01": 0, "a02": 1.6}, **limits)
    assert column(accounts, "payment", "a00", "a01", "a02") == [0, 0.5, -0.1]
    assert column(accounts, "limit", "a00", "a01") == ["minimum_payment", "payment_cap"]


def test_firm_load_and_the_deadband_limit_what_is_priced(tmp_path):
    table = worked_example().with_columns(pl.col("baseline_kwh") + 1, firm_kwh=1.0)
    folder = auction_folder(tmp_path, table, deadband_kwh=0.5)
    used = {"a00": 0, "a01": 3, "a02": -4, "a03": 1.6, "a04": 2}
    accounts, _ = settled(folder, used)
    assert column(accounts, "payment", *used) == [0.15, 0.2, -0.3, 0, -0.1]
    accounts, result = settled(folder, used, deadband_kwh=0)
    assert accounts["a03"]["payment"] == -0.08
    assert "deadband_changed" in [note.name for note in result.notes]


def weather(day, temperature):
    stamps = [f"{day} {hour:02d}:00" for hour in range(24)]
    return pl.DataFrame({"timestamp": stamps, "temperature_c": temperature})


def test_a_baseline_moves_with_the_temperature(tmp_path):
    table = worked_example().with_columns(
        temperature_sensitivity=pl.Series([0.5, 0, 0.1, *[None] * 6], strict=False),
        temperature_slope=pl.Series([0, 0.25, -0.2, *[None] * 6], strict=False),
        forecast_temperature_c=pl.Series([7.0] * 3 + [None] * 6),
    )
    folder, used = auction_folder(tmp_path, table), {"a00": 0, "a01": 0}
    accounts, _ = settled(folder, used, weather=weather(DAY, 5.0))
    assert column(accounts, "baseline_kwh", "a00", "a01", "a02", "a03") == [2, 2.5, 2.6, 1]
    assert column(accounts, "payment", "a00", "a01", "a02") == [0.3, 0.5, -0.12]
    accounts, _ = settled(folder, used, weather=weather("2024-06-01", 5.0))
    assert column(accounts, "status", "a00", "a03") == ["no_weather", "ok"]
    with pytest.raises(InputError, match="`weather` is missing"):
        settled(folder, used)


def test_a_missing_reading_or_meter_is_neither_paid_nor_charged(folder):
    meters = meters_using(AS_BID | {"a00": 0, "a02": 0, "stranger": 1}).remove(meter_id="a02")
    meters = meters.remove((pl.col("meter_id") == "a00") & (pl.col("timestamp").dt.hour() == 17))
    result = shedline.auction_settle(folder, meters, batch_size=1)
    unsettled = result["payments"].remove(status="ok")
    assert unsettled.select("agent_id", "payment", "status", "reward", "actual_kwh").rows() == [
        ("a00", 0, "missing_reading", None, None),
        ("a02", 0, "missing_reading", None, None),
    ]
    assert result.summary["status_missing_reading"] == 2
    assert "meters_without_readings" in [note.name for note in result.notes]
    whole = shedline.auction_settle(folder, meters.reverse())
    assert all(whole[name].equals(result[name]) for name in ("payments", "intervals"))


def test_the_event_may_be_given_at_either_step(folder, tmp_path):
    expected = settled(folder, {"a00": 0})[0]
    season = pl.concat([EVENT, evenings("2024-07-20", event_id=["E2"])])
    assert settled(folder, {"a00": 0}, events=season)[0] == expected
    timeless = auction_folder(tmp_path, worked_example(), events=None)
    assert settled(timeless, {"a00": 0}, events=season, event="E1")[0] == expected
    assert settled(timeless, {"a00": 0}, events=EVENT)[0] == expected
    with pytest.raises(InputError, match="`events` is missing"):
        settled(timeless, {})
    with pytest.raises(InputError, match="Name it with `event`"):
        settled(timeless, {}, events=season)
    with pytest.raises(InputError, match="cleared for event 'E1'"):
        settled(folder, {}, events=season, event="E2")


def test_an_event_whose_hours_changed_is_settled_with_a_warning(folder):
    shorter = events((f"{DAY} 17:00", f"{DAY} 18:00"), event_id=["E1"])
    _, result = settled(folder, {}, events=shorter)
    assert "event_moved" in [note.name for note in result.notes if note.warning]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_stored_settlement_verifies(tmp_path, form):
    folder, out = auction_folder(tmp_path, worked_example(), format=form), tmp_path / "paid"
    meters_using(AS_BID | {"a00": 0.5, "other": 1}).write_parquet(tmp_path / "meters.parquet")
    flags = ("--format", form, "--batch-size", 3, "--out", out)
    outcome = shedline_command("auction", "settle", folder, tmp_path / "meters.parquet", *flags)
    assert outcome.exit_code == 0
    assert shedline.open_result(out)["payments"]["payment"][0] == 0.08
    assert shedline.verify(out).summary["passed"]


def test_a_damaged_or_wrong_folder_is_refused(tmp_path, demo):
    folder = auction_folder(tmp_path, worked_example())
    lines = (folder / "agents.csv").read_text().splitlines()
    (folder / "agents.csv").write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="lost rows or cells"):
        settled(folder, {})
    with pytest.raises(InputError, match="that `auction clear` wrote"):
        settled(demo, {})
