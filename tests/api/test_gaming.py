import subprocess
import sys

import polars as pl
import pytest

import shedline
from tests.support.command_line import shedline_command
from tests.support.gaming import PAPER_ACTIONS, actions, keys, peak_record

PLAIN = """\
days = 20
lead_in_days = 4
baseline = "high2of4"
rate = 3.0
negative_payments = false
default_load = 10.0
event_probability = 0.1
actions = [{kwh = 0, cost = 0}, {kwh = -1, cost = 0.02}, {kwh = 1, cost = 0.02}]
"""
SMALL = keys(days=30, baseline="high2of4", event_probability=0.1)


def report(folder, scenario, **options):
    result = shedline.gaming(scenario, out=folder / "out", **options)
    return result, (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_the_command_writes_the_contracts_files_and_they_verify(tmp_path):
    (tmp_path / "mine.toml").write_text(f'description = "<b>x</b>"\n{PLAIN}')
    outcome = shedline_command("gaming", tmp_path / "mine.toml", "--out", tmp_path / "out")
    assert outcome.exit_code == 0
    header, row = (tmp_path / "out" / "summary.csv").read_text().splitlines()
    assert header == (
        "true_dr_kwh,apparent_dr_kwh,payments,customer_costs,net_benefit,payment_per_true_kwh"
    )
    assert float(row.split(",")[0]) == 2
    assert pl.read_csv(tmp_path / "out" / "policy.csv")["day"].to_list() == [*range(-3, 21)]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Gaming pays" in page
    assert "&lt;b&gt;x" in page
    assert shedline.verify(tmp_path / "out").summary["passed"]


def test_a_shipped_scenario_can_be_printed_copied_and_run(tmp_path):
    (tmp_path / "copy.toml").write_text(shedline_command("gaming", "scenario-3", "--show").stdout)
    assert shedline.gaming(tmp_path / "copy.toml").summary == shedline.gaming("scenario-3").summary


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["scenario-9"], "scenario-9: no such file. Name a TOML file, or one of scenario-1 to"),
        (["scenario-4", "--studies", "desing"], "Did you mean 'design'?"),
        (["scenario-4", "--studies", "forecast"], "needs --peaks"),
        (["scenario-4", "--show", "--out", "x"], "leave out --out"),
        ([], "SCENARIO is missing"),
    ],
)
def test_a_wrong_call_exits_with_2(arguments, words):
    outcome = shedline_command("gaming", *arguments)
    assert outcome.exit_code == 2
    assert words in outcome.stderr


def test_a_refusal_leaves_nothing_behind(tmp_path):
    with pytest.raises(shedline.InputError, match=r"^scenario: high15of30 .* 1,073,741,824 states"):
        shedline.gaming(keys(baseline="high15of30"), out=tmp_path / "out")
    with pytest.raises(shedline.InputError, match="Leave out all_states=True"):
        shedline.gaming(keys(baseline="high6of12"), all_states=True)
    with pytest.raises(shedline.InputError, match="not a scenario"):
        shedline.gaming(2)
    assert not list(tmp_path.iterdir())


def test_every_study_adds_its_tables_and_its_section(tmp_path):
    scenario = SMALL | {
        "forecast": {"errors": [1.8, 18], "error_unit": "F", "draws": 3},
        "baseline_days": {"days": [2, 4, 30]},
        "design": {"baselines": ["ema"], "rates": [2.1]},
    }
    result, page = report(tmp_path, scenario, studies="all", peaks=peak_record())
    assert set(result.tables) == {
        *("summary", "policy", "scenarios", "scenario_policies", "event_probabilities"),
        *("forecast_errors", "baseline_days", "window", "designs", "break_even"),
    }
    for words in ("Table I", *(f"figure {n}" for n in range(3, 8)), "cheapest is", "Cap of 20%"):
        assert words in page
    assert "too_many_states" in [note.name for note in result.notes]

    errors = result["forecast_errors"]
    assert errors["error_sd_c"].to_list() == [0, 1, 10, None, None]
    exact, slight, gross, constant, honest = errors["net_benefit"]
    assert exact >= slight > gross
    assert exact > constant > honest

    inflation = dict(result["baseline_days"].select("baseline", "inflation_kwh").iter_rows())
    assert inflation["high2of4"] > inflation["high4of4"] > 0
    assert inflation["high15of30"] is None

    # The paper's findings: with a variable load, a floor lessens both response and inflation.
    true, apparent = (result["scenarios"][name] for name in ("true_dr_kwh", "apparent_dr_kwh"))
    assert true[4] < true[5] == true[7] == 6
    assert apparent[6] - true[6] < 0.01 < 2.9 < apparent[7] - true[7]
    assert apparent[5] == pytest.approx(apparent[3], abs=0.01)


def test_without_its_own_probabilities_a_scenario_takes_the_weathers():
    scenario = keys(days=30, baseline="ema", event_probability=None, forecast={"draws": 1})
    first, again, other = (
        shedline.gaming(scenario, peaks=peak_record(), seed=s) for s in (0, 0, 1)
    )
    events = first["event_probabilities"]["event_probability"].sum()
    assert first.summary["true_dr_kwh"] == pytest.approx(2 * events)
    assert first["forecast_errors"].equals(again["forecast_errors"])
    assert not first["forecast_errors"].equals(other["forecast_errors"])


def test_a_policy_is_played_under_other_probabilities_than_it_believes(tmp_path):
    # It adds 1 kWh on both lead-in days, at 0.02 each, for an event that never comes.
    mistaken = keys(days=1, baseline="high2of2", event_probability=0, believed_probability=0.1)
    result, page = report(tmp_path, mistaken)
    assert result.summary["net_benefit"] == pytest.approx(-0.04)
    assert result.summary["payment_per_true_kwh"] is None
    assert "loses 0.04" in page


def test_the_report_says_so_when_nothing_pays(tmp_path):
    unable = SMALL | {
        "actions": actions(*PAPER_ACTIONS[:3]),
        "window": {"window_load": 3},
        "design": {"baselines": [], "rates": [1], "least_true_kwh": 99},
    }
    _, page = report(tmp_path, unable)
    for words in ("Gaming does not pay", "None of the 4 designs", "No cap or notice time"):
        assert words in page


def test_an_adjusted_baseline_turns_the_window_study_on_and_says_what_is_left_out():
    result = shedline.gaming(SMALL | {"baseline": "high2of4/high1of2+ratio"})
    assert [note.name for note in result.notes] == ["rule_simplified", "adjustment_apart"]
    assert result["summary"].equals(shedline.gaming(SMALL)["summary"])
    assert result["window"]["gain_per_event"].max() == 5.835


def test_the_closed_form_does_not_load_numba():
    code = "import shedline, sys; shedline.gaming('scenario-6'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_trifling_gain_is_not_headlined_as_one(tmp_path):
    _, page = report(tmp_path, keys(days=1, baseline="high1of1", event_probability=0.007))
    assert "hardly matters" in page
