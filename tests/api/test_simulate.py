import math
from collections import Counter
from dataclasses import dataclass, field

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shedline
from shedline import InputError
from tests.support.command_line import shedline_command
from tests.support.homes import by_day_of_month, evenings, events, generated, readings
from tests.support.plain_economics import plain_season

CONTRACT = ["method", "customers", "gamma", "alpha"]
CONTRACT += ["received_incentive", "true_incentive", "additional_profit", "company_profit"]
SMALL = {"methods": "high5of10", "customers": "naive", "gamma": 0.5, "alpha": 0.5}


def three_homes(spans=None, third=lambda time: 2):
    """Hourly use is 7, 4 and 2 kWh, but 4, 6 and 2 on Wednesday 10 January."""
    loads = {"a": by_day_of_month({10: 4}, 7), "b": by_day_of_month({10: 6}, 4), "c": third}
    meters = pl.concat(readings(kwh, "2024-01-01", 12, meter=m) for m, kwh in loads.items())
    one_hour = events(("2024-01-10 17:00", "2024-01-10 18:00"))
    options = {"meters": meters, "events": one_hour if spans is None else spans, "tz": "UTC"}
    return options | SMALL | {"methods": "high2of3"}


def drawn(**options):
    return shedline.simulate(generated()["meters"], tz="Europe/London", **SMALL | options)


def test_three_homes_from_the_command_line(tmp_path):
    given = three_homes()
    given["meters"].write_csv(tmp_path / "meters.csv")
    given["events"].write_csv(tmp_path / "events.csv")
    run = shedline_command(
        *("simulate", tmp_path / "meters.csv", "--events", tmp_path / "events.csv", "--tz", "UTC"),
        *("--methods", "high2of3,ema", "--customers", "naive,rational", "--supply-cost", "1"),
        *("--gamma", "0.5,0", "--alpha", "0.5", "--out", tmp_path / "out"),
    )
    assert run.exit_code == 0
    assert "the best baseline for customers is high2of3 or ema" in run.output
    outcomes = pl.read_csv(tmp_path / "out" / "outcomes.csv")
    assert (outcomes.columns[:8], outcomes.height) == (CONTRACT, 8)
    # The working is in tests/incentives/economics/test_season.py.
    assert outcomes.filter(method="ema", gamma=0.5).select(CONTRACT[4:]).rows() == [
        pytest.approx((66.5, 60, 6.5, 41.5 / 144)),
        pytest.approx((45, 25.5, 19.5, 18 / 144)),
    ]
    assert shedline_command("verify", tmp_path / "out").exit_code == 0


def test_the_flat_rebate_by_hand():
    result = shedline.simulate(**three_homes(evenings("2024-01-10")))
    plain, adjusted = result["rebates"].rows(named=True)
    # Only the first home is overestimated, by 3 kWh for 3 hours; the day's use is 24 × 12 kWh.
    expected = {
        "mae_kwh": 5 / 3,
        "bias_kwh": 1 / 3,
        "reduction_share": 9 / 288,
        "rebate_share": 9 / 288 * 0.35 / 0.097,
        "rebate": 3.15,
        "gini": 2 / 3,
        "top_tenth_share": 0.3,
        "worse_off_share": 2 / 3,
    }
    assert {name: plain[name] for name in expected} == pytest.approx(expected)
    # The day is flat, so its morning gives the error away.
    assert (adjusted["adjustment"], adjusted["rebate"], adjusted["gini"]) == ("additive", 0, None)


def test_the_rebate_pays_each_interval_and_counts_a_day_once():
    twice = events(
        ("2024-01-10 08:00", "2024-01-10 09:00"),
        ("2024-01-10 17:00", "2024-01-10 19:00"),
        rate=[1.0, None],
    )
    swings = {(10, 17): 1, (10, 18): 3}
    given = three_homes(twice, lambda time: swings.get((time.day, time.hour), 2))
    result = shedline.simulate(**given, rate=2, retail_price=0.5)
    plain = result["rebates"].row(0, named=True)
    assert (plain["rebate"], plain["revenue"]) == (3 + 2 * (6 + 1), 144)
    assert plain["netted_reduction_share"] == pytest.approx(9 / 288)
    assert "at the events' rates" in result.summary["text"]


def test_a_gap_leaves_a_home_out_of_only_what_needs_the_reading():
    given = three_homes(third=lambda time: None if (time.day, time.hour) == (10, 3) else 2)
    result = shedline.simulate(**given, supply_cost=lambda load: load * load)
    assert result["outcomes"]["received_incentive"].item() == 66.5
    assert result["rebates"]["reduction_share"][0] == pytest.approx(3 / 240)


def test_errors_are_per_hour_whatever_the_interval():
    meters = readings(by_day_of_month({10: 1}, 2), "2024-01-01", 12, minutes=30)
    result = shedline.simulate(**three_homes() | {"meters": meters})
    assert result["accuracy"].select("mae_kwh", "bias_kwh", "bias_share").row(0) == (2, 2, 1)


@pytest.mark.parametrize("method", ["low4of5", "ema+ratio"])
def test_outcomes_follow_from_what_the_baseline_command_gives(method):
    totals = (
        shedline.baseline(**generated(), method=method)["intervals"]
        .group_by("meter_id", "event_id", maintain_order=True)
        .agg(pl.col("actual_kwh", "baseline_kwh").sum())
    )
    true, baseline = (totals[n].to_numpy().reshape(12, -1) for n in ("actual_kwh", "baseline_kwh"))
    outcomes = shedline.simulate(**generated(), methods=method, gamma=0.2, alpha=0.3)["outcomes"]
    for row in outcomes.rows(named=True):
        found = row["received_incentive"], row["true_incentive"], row["company_profit"]
        plain = plain_season(true, baseline, row["customers"], 0.2, 0.3, lambda x: 1e-4 * x**2)
        assert found == pytest.approx(plain)


def test_with_no_choices_it_runs_the_papers_grid():
    result = shedline.simulate(generated()["meters"], tz="Europe/London", event_count=4)
    assert result["outcomes"].select(CONTRACT[:4]).n_unique() == 5 * 3 * 11 * 11
    assert result["rebates"].height == 10
    assert "one_draw" in [note.name for note in result.notes]


def test_each_scheme_has_its_papers_hours_unless_told():
    usual, evening, long = drawn(), drawn(window="17:00-20:00"), drawn(window="15:00-21:00")
    assert_frame_equal(usual["outcomes"], evening["outcomes"])
    assert_frame_equal(usual["rebates"], long["rebates"])
    assert usual["rebates"]["rebate"][0] > evening["rebates"]["rebate"][0]


def test_repeats_draw_afresh_and_give_intervals():
    first, two = drawn()["outcomes"].row(0, named=True), drawn(repeats=2)["outcomes"]
    assert first["company_profit_lower"] is None
    # With two draws the standard error is the distance from either to their mean, and t is 12.706.
    mean = two["received_incentive"].item()
    half_width = 12.7062 * abs(mean - first["received_incentive"])
    assert two["received_incentive_upper"].item() - mean == pytest.approx(half_width, rel=1e-4)
    assert half_width > 0
    assert not drawn(seed=1)["outcomes"].equals(drawn()["outcomes"])


@dataclass(frozen=True)
class Yesterday:
    name: str = "yesterday"
    asked: Counter = field(default_factory=Counter, compare=False)

    def estimate(self, history, target):
        self.asked[target.day] += 1
        return shedline.Estimate(history.kwh[:, target.day - 1, target.slots])


def test_a_whole_sweep_asks_for_each_baseline_once():
    method = Yesterday()
    shedline.simulate(**generated(), methods=method)
    assert list(method.asked.values()) == [1] * 8


def test_results_do_not_depend_on_batches_or_row_order():
    options = {"customers": "naive+adaptive", "gamma_spread": 0.1, "methods": "ema"}
    whole = shedline.simulate(**generated() | SMALL | options)
    backwards = generated() | SMALL | options | {"meters": generated()["meters"].reverse()}
    in_fives = shedline.simulate(**backwards, batch_size=5)
    for name in whole.tables:
        assert_frame_equal(whole[name], in_fives[name], check_exact=True)


def test_a_large_fleet_is_sampled_scaled_up_and_said_to_be(monkeypatch):
    load = by_day_of_month({10: 4}, 7)
    alike = pl.concat(readings(load, "2024-01-01", 12, meter=meter) for meter in "abcdef")
    whole = shedline.simulate(**three_homes() | {"meters": alike})
    monkeypatch.setattr("shedline.engine.jobs.simulating.MOST_HOMES_MODELLED", 2)
    sampled = shedline.simulate(**three_homes() | {"meters": alike}, batch_size=1)
    for name in ("outcomes", "rebates"):
        assert_frame_equal(whole[name], sampled[name])
    assert any("a random 2 of the 6 homes" in note.text for note in sampled.notes)


def test_a_method_with_no_baselines_has_empty_outcomes_and_a_warning():
    result = shedline.simulate(**three_homes() | {"methods": "high2of3,high10of10"})
    assert result["outcomes"]["received_incentive"].is_null().to_list() == [False, True]
    warnings = [note.text for note in result.notes if note.warning]
    assert any(text.startswith("high10of10 leaves out 3 meter-events") for text in warnings)


def test_a_method_asked_for_with_adjustments_is_tried_once_without():
    result = shedline.simulate(**three_homes() | {"methods": "ema+ratio,ema"}, adjust_hours=2)
    assert result["outcomes"]["method"].to_list() == ["ema+ratio", "ema"]
    assert result["rebates"]["adjustment"].to_list() == ["none", "ratio", "additive"]
    assert result["accuracy"]["mae_kwh"].to_list() == pytest.approx([0, 5 / 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": "0.5,1.2"}, "^gamma: 1.2 is out of range"),
        ({"alpha": -0.1}, "^alpha: -0.1 is out of range"),
        ({"alpha": math.nan}, "^alpha: nan is out of range"),
        ({"gamma": "lots"}, "^gamma: 'lots' is not valid"),
        ({"gamma_spread": 0.6}, "^gamma_spread: 0.6 is out of range"),
        ({"learning_events": 0}, "^learning_events: 0 is out of range"),
        ({"retail_price": 0}, "^retail_price: 0 is out of range"),
        ({"supply_cost": math.sqrt}, "^supply_cost: the cost is not convex"),
        ({"supply_cost": "1,-100,9000"}, "not increasing at 6 kWh.*6 to 13 kWh"),
        ({"repeats": 3}, "^repeats: these events are the same every time"),
        ({"methods": "high10of10"}, "no home has both a baseline.*too few usable earlier days"),
        ({"events": evenings("2024-01-10", meter_id=["z"])}, "apply to none of these meters"),
        ({"events": evenings("2024-01-10", direction=["up"])}, "rewards using more"),
    ],
)
def test_bad_values_get_a_clear_error(options, message):
    with pytest.raises(InputError, match=message):
        shedline.simulate(**three_homes() | options)
