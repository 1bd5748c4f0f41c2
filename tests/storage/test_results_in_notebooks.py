"""A result as a mapping, on show, in pandas, saved later, and given to other commands."""

import copy
import gc
import json
import pickle
import shutil
import sys
import threading
from datetime import UTC, date, datetime
from html import unescape
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import shedline
from shedline import InputError, Note, Result
from shedline.storage import saving
from tests.support.bids import random_bids

MARKUP = "<script>alert('x')</script>"
AUCTION = {"target": 4, "retail_price": 0.15}


@pytest.fixture(scope="module")
def programme(demo):
    return {"programme": demo / "inputs/programme.toml"}


@pytest.fixture(scope="module")
def settled(programme):
    return shedline.settle(**programme)


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def test_a_result_is_a_mapping_of_its_tables(settled):
    assert "payments" in settled
    assert "pay" not in settled
    assert list(dict(settled)) == list(settled.tables) == settled._ipython_key_completions_()
    assert len(settled) == len(settled.tables)
    assert settled.get("payments").height == 12
    assert settled.get("pay") is settled.get(0) is None


@pytest.mark.parametrize("kind", [KeyError, InputError])
def test_an_unknown_table_is_both_kinds_of_error(settled, kind):
    with pytest.raises(kind, match=r"^unknown table 'payment'\. Did you mean 'payments'\?$"):
        settled["payment"]


def test_results_are_true_and_can_be_compared(settled, demo):
    assert shedline.methods("ema")
    assert shedline.methods() == shedline.methods() != settled
    assert shedline.open_result(demo) == shedline.open_result(demo) != settled
    assert settled != {}


def test_an_unsaved_result_can_be_pickled(programme):
    result = shedline.settle(**programme)
    copy = pickle.loads(pickle.dumps(result))
    assert copy["payments"].equals(result["payments"])
    with pytest.raises(InputError, match="loses its report"):
        copy.report()


def test_the_repr_is_one_short_line(settled):
    assert repr(shedline.methods()) == "<shedline.Result: tables methods; not saved>"
    assert len(repr(settled)) < 160


def test_users_text_is_escaped():
    result = Result(
        summary={"text": MARKUP, MARKUP: MARKUP},
        notes=[Note("a", MARKUP), Note("b", MARKUP, warning=True)],
        path=Path(MARKUP),
        _tables={MARKUP: pl.DataFrame({MARKUP: [1]})},
    )
    assert "<script" not in result._repr_html_()
    assert unescape(result._repr_html_()).count(MARKUP) == 8


def test_pandas_frames_keep_zones_and_gaps():
    # The clocks go back, so both of these are 01:30 in London.
    twice = [datetime(2024, 10, 27, hour, 30, tzinfo=UTC) for hour in (0, 1)]
    table = pl.DataFrame(
        {
            "at": pl.Series([*twice, None]).dt.convert_time_zone("Europe/London"),
            "day": [date(2024, 1, 1), None, None],
            "count": [2**60 + 1, None, 3],
            "ok": [True, None, False],
            "id": ["007", None, "b"],
            "kwh": [0.5, None, 1],
        }
    )
    result = Result(summary={}, _tables={"t": table})
    frame = result.to_pandas("t")
    assert str(frame["at"].dt.tz) == "Europe/London"
    assert [t.isoformat()[11:] for t in frame["at"][:2]] == ["01:30:00+01:00", "01:30:00+00:00"]
    assert frame.iloc[0, 1:].tolist() == [pd.Timestamp("2024-01-01"), 2**60 + 1, True, "007", 0.5]
    assert frame.iloc[1, 1:].isna().all()
    assert result.to_pandas()["t"].equals(frame)


def test_a_missing_pandas_is_named(settled, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        settled.to_pandas("payments")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("settle", {}),
        ("inspect", {}),
        ("compare", {"methods": "ema,high5of10", "cut": 0.2}),
        ("plan", {"method": "ema"}),
        ("simulate", {"methods": "ema", "customers": "naive"}),
        ("advise", {"methods": "ema"}),
        ("gaming", {"scenario": "scenario-2"}),
        ("auction_clear", {"bids": random_bids(30), "seed": 1, **AUCTION}),
        ("auction_audit", {"bids": random_bids(30), **AUCTION}),
        ("auction_plan", {"bids": random_bids(30), **AUCTION}),
    ],
)
def test_saving_writes_the_bytes_that_out_would(command, options, programme, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_ROWS_AT_A_TIME", 500)
    run = getattr(shedline, command)
    options = options if command.startswith(("auction", "gaming")) else options | programme
    run(**options, out=tmp_path / "direct")
    saved = run(**options).save(tmp_path / "later")
    gc.collect()
    direct, later = files(tmp_path / "direct"), files(saved.path)
    assert direct.keys() == later.keys()
    timed = {"report.html", "run_times.csv", "manifest.json"} if command == "compare" else set()
    assert {name for name in direct if direct[name] != later[name]} <= timed
    assert dict(saved).keys() == set(saved.tables)


def test_a_result_saved_as_parquet_verifies(programme, tmp_path):
    saved = shedline.settle(**programme, format="parquet").save(tmp_path / "out")
    assert (tmp_path / "out/payments.parquet").exists()
    assert shedline.verify(saved).summary["passed"]


def test_the_hashes_are_of_the_data_that_was_used(demo, tmp_path, monkeypatch):
    shutil.copytree(demo / "inputs", tmp_path / "inputs")
    monkeypatch.chdir(tmp_path / "inputs")
    result = shedline.settle(programme="programme.toml")
    monkeypatch.chdir(tmp_path)
    events = Path("inputs/events.csv")
    used = events.read_bytes()
    events.write_bytes(used + b"\n")
    result.save("out")
    assert not shedline.verify("out").summary["passed"]
    events.write_bytes(used)
    assert shedline.verify("out").summary["passed"]


def test_a_frame_that_changes_after_the_run_keeps_its_hash(programme, demo, tmp_path):
    meters = pd.read_csv(demo / "inputs/meters.csv")
    shedline.settle(meters, **programme, out=tmp_path / "direct")
    result = shedline.settle(meters, **programme)
    meters["kwh"] *= 2
    result.save(tmp_path / "later")
    assert files(tmp_path / "direct") == files(tmp_path / "later")


def test_saving_has_the_checks_of_out(settled, demo, tmp_path):
    saved = settled.save(tmp_path / "out")
    with pytest.raises(InputError, match="Choose another `path`, or pass overwrite=True"):
        settled.save(tmp_path / "out")
    settled.save(tmp_path / "out", overwrite=True)
    with pytest.raises(InputError, match="would replace an input"):
        settled.save(demo, overwrite=True)
    with pytest.raises(InputError, match="not an earlier result"):
        settled.save(tmp_path, overwrite=True)
    with pytest.raises(InputError, match="into itself"):
        saved.save(tmp_path / "out/inner")
    with pytest.raises(InputError, match="writes no files"):
        shedline.methods().save(tmp_path / "methods")
    assert files(saved.save(tmp_path / "copy").path) == files(saved.path)


def test_a_failed_save_leaves_what_was_there(settled, tmp_path, monkeypatch):
    before = files(settled.save(tmp_path / "out").path)

    def full(*_):
        raise OSError(28, "full")

    monkeypatch.setattr(saving, "write_table", full)
    with pytest.raises(OSError, match="full"):
        settled.save(tmp_path / "out", overwrite=True)
    assert files(tmp_path / "out") == before
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_result_of_one_table_is_saved_as_one_file(programme, tmp_path):
    shedline.baseline(**programme, out=tmp_path / "direct.csv")
    result = shedline.baseline(**programme)
    saved = result.save(tmp_path / "later.csv")
    assert saved.path.read_bytes() == (tmp_path / "direct.csv").read_bytes()
    assert saved.save(tmp_path / "again.parquet")["intervals"].equals(result["intervals"])
    with pytest.raises(InputError, match=r"End the name in \.csv or \.parquet"):
        result.save(tmp_path / "folder")
    with pytest.raises(InputError, match="no report"):
        result.report()


def test_the_report_needs_no_out(settled, demo, tmp_path):
    report = settled.report()
    assert report.save(tmp_path / "r.html").read_text("utf-8") == report.html
    assert report.html in unescape(report._repr_html_())
    assert "<style" not in report._repr_html_()
    assert shedline.open_result(demo).report().html == (demo / "report.html").read_text("utf-8")


def test_a_dropped_result_leaves_no_thread_or_folder(programme):
    before = set(threading.enumerate())
    result = shedline.simulate(**programme, methods="ema", customers="naive")
    folder = Path(result)
    del result
    gc.collect()
    assert set(threading.enumerate()) <= before
    assert not folder.exists()


def test_an_unsaved_result_stands_for_its_folder(settled, demo, tmp_path):
    assert shedline.verify(settled).summary["passed"]
    assert shedline.open_result(settled) is settled
    page = shedline.statement(settled, "home-001", out=tmp_path / "a.html")
    stored = shedline.statement(demo, "home-001", out=tmp_path / "b.html")
    assert page.summary == stored.summary
    assert page.save(tmp_path / "c.html").report() == page.report()


@pytest.mark.parametrize("later", [False, True])
def test_an_unsaved_input_travels_with_what_is_made_from_it(programme, tmp_path, later):
    out = tmp_path / "out"
    first = shedline.settle(**programme)
    second = shedline.settle(**programme, rate=4, previous=first, out=None if later else out)
    if later:
        second.save(out)
    del first, second
    gc.collect()
    settings = json.loads((out / "manifest.json").read_text("utf-8"))["settings"]
    assert Path(settings["previous"]) == out / "inputs/previous"
    assert shedline.verify(out).summary["passed"]


def test_an_auction_runs_from_draft_to_payment_without_a_folder(programme, demo, tmp_path):
    event = {"event": pl.read_csv(demo / "inputs/events.csv")["event_id"][-1], **programme}
    drafts = shedline.auction_suggest(**event)["bids"].drop_nulls("baseline_kwh")
    drafts.with_columns(marginal_utility=0.3).write_csv(tmp_path / "bids.csv")
    cleared = shedline.auction_clear(tmp_path / "bids.csv", target=0.5, retail_price=0.15, **event)
    paid = shedline.auction_settle(cleared, **event).save(tmp_path / "paid")
    assert shedline.verify(paid).summary["passed"]


def test_a_converted_table_can_be_settled(programme, settled, demo):
    readings = shedline.convert(demo / "inputs/meters.csv", tz="Europe/London")
    assert shedline.settle(readings, **programme)["payments"].equals(settled["payments"])


def test_a_lazy_table_or_a_copy_outlives_its_result(programme):
    lazy = shedline.settle(**programme).scan("payments")
    copied = copy.deepcopy(shedline.settle(**programme))
    gc.collect()
    assert lazy.collect().equals(copied["payments"])


def test_a_result_whose_folder_was_replaced_says_so(programme, tmp_path):
    first = shedline.settle(**programme, out=tmp_path / "out")
    shedline.settle(**programme, rate=30, out=tmp_path / "out", overwrite=True)
    with pytest.raises(shedline.InputError, match="another run has replaced"):
        first["payments"]
