import json

import polars as pl
import pytest

import shedline
from shedline.domain.errors import InputError
from tests.support.bids import worked_example
from tests.support.command_line import shedline_command
from tests.support.homes import evenings

TERMS = {"target": 4, "retail_price": 0.2}


@pytest.fixture
def bids_file(tmp_path):
    worked_example().write_csv(tmp_path / "bids.csv")
    return tmp_path / "bids.csv"


def test_the_command_line_contract(bids_file, tmp_path):
    flags = ("--target", 4, "--retail-price", 0.2, "--seed", 3, "--out")
    for name in ("one", "two"):
        assert (
            shedline_command("auction", "clear", bids_file, *flags, tmp_path / name).exit_code == 0
        )
    text = (tmp_path / "one" / "agents.csv").read_text()
    assert text.startswith("agent_id,pod,probability,reward_price,penalty_price,called,")
    assert text.splitlines()[-1].startswith("a08,,0,,0.2,false")
    assert text == (tmp_path / "two" / "agents.csv").read_text()
    agents = shedline.open_result(tmp_path / "one")["agents"]
    (pod,) = set(agents.filter("called")["pod"])
    assert agents.filter(pod=pod)["called"].all()


def test_a_secret_seed_is_recorded_and_replays_the_draw(bids_file, tmp_path):
    first = shedline.auction_clear(bids_file, **TERMS, out=tmp_path / "auction")
    manifest = json.loads((tmp_path / "auction" / "manifest.json").read_text(), parse_int=float)
    again = shedline.auction_clear(bids_file, **TERMS, seed=int(manifest["settings"]["seed"]))
    assert again.summary == first.summary
    assert shedline.verify(tmp_path / "auction").summary["passed"]
    assert shedline.auction_clear(bids_file, **TERMS).summary["seed"] != first.summary["seed"]


def test_a_notice_holds_only_the_agents_own_bid_and_price():
    result = shedline.auction_clear(worked_example(), **TERMS, seed=1)
    notices, agents = result["notices"], result["agents"]
    own = {*worked_example().columns, "firm_kwh", "called", "reward_price", "penalty_price"}
    assert set(notices.columns) == own
    assert notices["reward_price"].is_not_null().equals(agents["called"])
    assert notices["penalty_price"].is_null().equals(agents["called"])
    assert notices.filter("called")["reward_price"].equals(agents.filter("called")["reward_price"])


def test_too_few_bids_leave_nothing_behind(bids_file, tmp_path):
    flags = ("--target", 40, "--retail-price", 0.2, "--out", tmp_path / "auction")
    outcome = shedline_command("auction", "clear", bids_file, *flags)
    assert outcome.exit_code == 2
    assert "Recruit about" in outcome.output
    assert list(tmp_path.iterdir()) == [bids_file]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"event": "E1"}, "`events` is missing"),
        ({"events": evenings("2024-01-08", "2024-01-09")}, "for one event, and there are 2"),
        ({"events": evenings("2024-01-08", event_id=["E1"]), "event": "E2"}, "unknown event 'E2'"),
        ({"events": evenings("2024-01-08", direction=["up"])}, "the auction buys reductions"),
        ({"seed": 2**53}, "^seed: "),
    ],
)
def test_wrong_calls(options, problem):
    with pytest.raises(InputError, match=problem):
        shedline.auction_clear(worked_example(), **TERMS, tz="UTC", **options)


def test_the_callers_frame_is_left_alone():
    table = worked_example().reverse()
    result = shedline.auction_clear(table, **TERMS)
    assert table.equals(worked_example().reverse())
    assert result["agents"].select(pl.col("agent_id").first()).item() == "a00"


def test_a_seed_from_a_programme_file_brings_a_warning(tmp_path):
    (tmp_path / "programme.toml").write_text("seed = 0\ntarget = 4\nretail_price = 0.2\n")
    for seed, warnings in ((None, ["seed_given"]), (1, [])):
        options = {"programme": tmp_path / "programme.toml", "seed": seed}
        notes = shedline.auction_clear(worked_example(), **options).notes
        assert [note.name for note in notes if note.warning] == warnings


def test_bids_from_a_continental_spreadsheet(tmp_path):
    table = worked_example().with_columns(agent_id="дом-" + pl.col("agent_id"))
    text = table.write_csv(separator=";", decimal_comma=True)
    (tmp_path / "bids.csv").write_bytes(text.encode("cp1251"))
    result = shedline.auction_clear(tmp_path / "bids.csv", **TERMS, seed=0, encoding="cp1251")
    assert result["agents"].equals(shedline.auction_clear(table, **TERMS, seed=0)["agents"])


def _plain_bids():
    ids = [f"a{n}" for n in range(12)]
    return pl.DataFrame({"agent_id": ids, "baseline_kwh": 1.0, "marginal_utility": 0.3})


@pytest.mark.parametrize("column", ["baseline_kwh", "marginal_utility"])
def test_a_bid_that_would_overflow_is_refused_by_row(column):
    bids = _plain_bids()
    bids[2, column] = 1e308
    with pytest.raises(shedline.InputError, match=rf"row 3: {column} \(1e\+308\) is too large"):
        shedline.auction_clear(bids, target=1, retail_price=0.2)


def test_what_reading_the_event_assumed_is_kept():
    events = pl.DataFrame({"start": ["31/01/2024 17:00"], "end": ["31/01/2024 18:00"]})
    result = shedline.auction_clear(_plain_bids(), target=1, retail_price=0.2, events=events)
    assert "date_order" in {note.name for note in result.notes}
