import hashlib
import json
import os
import signal
import subprocess
import sys

import polars as pl
import pytest

import shedline
from shedline.storage.file_names import safe_file_name
from shedline.storage.staging import staged
from tests.support.homes import evenings, generated, readings

AWKWARD_IDS = ["=1+1", "+44", "-7", "@x", "'q", "007", 'a,"b"', "<b>é</b>"]


def settle(out, **options):
    options = {"events": evenings("2024-06-24"), "tz": "UTC", "method": "ema", "rate": 1, **options}
    meters = options.pop("meters", readings(lambda t: t.hour, "2024-06-01", 30))
    return shedline.settle(meters, out=out, **options)


def test_the_manifest_holds_versions_settings_and_hashes(demo):
    manifest = json.loads((demo / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["product_version"]) == (1, shedline.__version__)
    assert (manifest["settings"]["rate"], manifest["settings"]["rounding_step"]) == (3, 0.01)
    meters = demo / "inputs/meters.csv"
    digest = hashlib.sha256(meters.read_bytes()).hexdigest()
    assert {"option": "meters", "path": str(meters), "sha256": digest} in manifest["inputs"]


def test_an_earlier_result_is_replaced_only_when_asked(tmp_path):
    settle(tmp_path / "out")
    with pytest.raises(shedline.InputError, match="overwrite=True"):
        settle(tmp_path / "out", rate=2)
    settle(tmp_path / "out", rate=2, overwrite=True)
    assert shedline.open_result(tmp_path / "out")["events"]["rate"].to_list() == [2]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_failed_run_leaves_the_earlier_result(tmp_path):
    settle(tmp_path / "out")
    with pytest.raises(shedline.InputError, match="no rate"):
        settle(tmp_path / "out", rate=None, overwrite=True)
    assert shedline.open_result(tmp_path / "out")["events"]["rate"].to_list() == [1]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_other_peoples_files_and_inputs_are_never_replaced(tmp_path, monkeypatch):
    meters = tmp_path / "mine/meters.csv"
    meters.parent.mkdir()
    readings(lambda t: 1, "2024-06-01", 30).write_csv(meters)
    for out, options, message in [
        (meters.parent, {}, "not an earlier result"),
        (meters, {}, "not a folder"),
        (meters.parent, {"meters": meters}, "would replace an input"),
    ]:
        with pytest.raises(shedline.InputError, match=message):
            settle(out, overwrite=True, **options)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(shedline.InputError, match="working folder"):
        settle(".", overwrite=True)
    assert meters.exists()


def test_two_runs_cannot_write_one_result(tmp_path):
    with staged(tmp_path / "out"), pytest.raises(shedline.InputError, match="another run"):
        settle(tmp_path / "out")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_leaves_no_result_and_does_not_hinder_the_next(tmp_path, demo):
    script = (
        "import os, signal, sys, shedline, shedline.storage.manifest as m\n"
        "m.Manifest.write = lambda *_: os.kill(os.getpid(), signal.SIGKILL)\n"
        "shedline.settle(programme=sys.argv[1], out=sys.argv[2])"
    )
    arguments = [demo / "inputs/programme.toml", tmp_path / "out"]
    killed = subprocess.run([sys.executable, "-c", script, *arguments], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert not (tmp_path / "out").exists()
    settle(tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_same_inputs_same_bytes_however_the_work_is_split(tmp_path, kind):
    inputs = generated() | {"method": "mid4of6+ratio", "rate": 0.35, "format": kind}
    shedline.settle(**inputs, out=tmp_path / "a")
    shedline.settle(**inputs, out=tmp_path / "b", batch_size=5, threads=1)
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes(), path.name


def test_ids_stay_text_in_a_spreadsheet_and_read_back_the_same(tmp_path):
    meters = pl.concat(readings(lambda t: 1, "2024-06-01", 30, meter=m) for m in AWKWARD_IDS)
    unsaved, saved = settle(None, meters=meters), settle(tmp_path / "out", meters=meters)
    cells = pl.read_csv(tmp_path / "out/payments.csv", infer_schema=False)["meter_id"]
    assert not any(cell[0] in "=+-@" for cell in cells)
    assert saved["payments"]["meter_id"].to_list() == sorted(AWKWARD_IDS)
    assert all(saved[table].equals(unsaved[table]) for table in saved.tables)


def test_file_names_are_safe_and_distinct():
    names = [safe_file_name(text) for text in ("../a", ".._a", "a/b", "a\\b", "x" * 300, "home-1")]
    assert len(set(names)) == len(names)
    assert all(
        name.replace("-", "").replace("_", "").isalnum() and len(name) < 80 for name in names
    )
    assert names[-1] == "home-1"


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "not a result folder"), ("{", "damaged"), ('{"format_version": 99}', "Upgrade")],
)
def test_a_folder_that_cannot_be_opened_says_why(tmp_path, content, message):
    if content:
        (tmp_path / "manifest.json").write_text(content)
    with pytest.raises(shedline.InputError, match=message):
        shedline.open_result(tmp_path)
