import json
import shutil
from dataclasses import replace

import pytest

import shedline
from shedline import Estimate, MovingAverage
from shedline.baselines.catalogue import CATALOGUE
from shedline.options.checks import CheckOptions
from shedline.options.declaration import declared
from tests.support.command_line import shedline_command
from tests.support.homes import evenings, readings


@pytest.fixture
def stored(tmp_path):
    (tmp_path / "in/meters").mkdir(parents=True)
    home = readings(lambda t: 0.5 if (t.day, t.hour) == (24, 17) else 2, "2024-06-01", 30)
    home.write_csv(tmp_path / "in/meters/a.csv")
    evenings("2024-06-24").write_csv(tmp_path / "in/events.csv")
    options = {"tz": "UTC", "method": "high3of3", "rate": 1, "out": tmp_path / "result"}
    shedline.settle(tmp_path / "in/meters", events=tmp_path / "in/events.csv", **options)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def found(folder, **options):
    return shedline.verify(folder / "result", **options)["differences"].rows()


def test_an_untouched_settlement_passes(stored, demo):
    for folder in (stored / "result", demo):
        outcome = shedline_command("verify", folder)
        assert outcome.exit_code == 0
        assert "as stored" in outcome.output


def test_an_edited_payment_is_named(stored):
    edit(stored / "result/payments.csv", "a,1.50", "a,1.51")
    assert found(stored) == [("payment", "payments.csv, row 2, a", "1.51", "1.5")]
    assert shedline_command("verify", stored / "result").exit_code == 1


def test_a_changed_input_is_named_with_the_figures_that_follow(stored):
    edit(stored / "in/meters/a.csv", "0.5", "1.0")
    differences = found(stored)
    assert differences[0][:2] == ("input", str(stored / "in/meters/a.csv"))
    assert ("summary", "total_payment", "1.5", "1.0") in differences


def test_files_added_beside_the_inputs_or_the_result_are_left_out_and_named(stored):
    readings(lambda t: 1, "2024-06-01", 30, meter="b").write_csv(stored / "in/meters/b.csv")
    for folder in ("in/meters", "result"):
        shedline.statement(stored / "result", "a", out=stored / folder / "a.html")
    result = shedline.verify(stored / "result")
    assert result.summary["passed"]
    assert {note.name: note.count for note in result.notes} == {"inputs_added": 2, "other_files": 1}


def test_a_lost_table_is_named(stored):
    (stored / "result/events.csv").unlink()
    assert [row[:2] for row in found(stored)] == [("table", "events.csv")]


def test_inputs_that_moved_are_found_where_the_auditor_says(stored):
    shutil.move(stored / "in", stored / "archive")
    assert [row[0] for row in found(stored)] == ["input", "input", "run"]
    assert found(stored, inputs=stored / "archive") == []


def test_a_settlement_of_frames_cannot_be_recomputed(tmp_path):
    inputs = {"events": evenings("2024-06-24"), "tz": "UTC", "method": "ema", "rate": 1}
    shedline.settle(readings(lambda t: 1, "2024-06-01", 30), **inputs, out=tmp_path / "result")
    with pytest.raises(shedline.InputError, match="given from Python"):
        found(tmp_path)


def edit_manifest(stored, change):
    path = stored / "result/manifest.json"
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


def test_what_is_struck_from_the_manifest_is_named(stored):
    edit_manifest(stored, lambda content: content["tables"].pop("events"))
    edit_manifest(stored, lambda content: content["tables"]["payments"]["columns"].pop("payment"))
    assert found(stored) == [
        ("table", "events", "absent", "present"),
        ("columns", "payments.csv", "absent", "payment"),
        ("file", "manifest.json", "as written", "edited"),
    ]


@pytest.mark.parametrize("damage", [{"command": "other"}, {"settings": None}])
def test_a_damaged_manifest_is_refused(stored, damage):
    edit_manifest(stored, lambda content: content.update(damage))
    with pytest.raises(shedline.InputError, match=r"manifest\.json"):
        found(stored)


def as_first_release(content):
    """What a forger would claim, to be rid of the hashes that release 0.1.0 lacked."""
    for name in ("files", "seal"):
        del content[name]
    for name in declared(CheckOptions):
        del content["settings"][name]
    del content["tables"]["faults"]
    content.update(product_version="0.1.0", payments_sha256=None)


def add_a_column(stored):
    lines = (stored / "result/payments.csv").read_text().splitlines()
    (stored / "result/payments.csv").write_text(f"{lines[0]},bonus\n{lines[1]},600.00\n")


def strike_the_column(stored):
    edit(stored / "result/payments.csv", "a,1.50", "a,600.00")
    edit_manifest(stored, lambda content: content["tables"]["payments"]["columns"].pop("payment"))


def strike_the_table(stored):
    edit(stored / "result/payments.csv", "a,1.50", "a,600.00")
    edit_manifest(stored, lambda content: content["tables"].pop("payments"))


def name_an_honest_copy(stored):
    shutil.copy(stored / "result/payments.csv", stored / "result/copy.csv")
    edit(stored / "result/payments.csv", "a,1.50", "a,600.00")
    edit_manifest(stored, lambda content: content["tables"]["payments"].update(file="copy.csv"))


@pytest.mark.parametrize("older", [False, True])
@pytest.mark.parametrize(
    "forge", [add_a_column, strike_the_column, strike_the_table, name_an_honest_copy]
)
def test_forged_payments_fail_whatever_the_manifest_claims(stored, forge, older):
    if older:
        edit_manifest(stored, as_first_release)
        assert found(stored) == []
    forge(stored)
    assert any(row[1].startswith("payments") for row in found(stored))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("report.html", "1.50", "600.00"),
        ("payments.csv", "a,1.50", "a,1.5"),
        ("manifest.json", '"currency": null', '"currency": "$"'),
    ],
)
def test_every_stored_byte_counts(stored, name, old, new):
    edit(stored / "result" / name, old, new)
    assert [row[:2] for row in found(stored)] == [("file", name)]


def test_a_renamed_project_verifies(stored, tmp_path_factory):
    project = tmp_path_factory.mktemp("moved") / "renamed"
    shutil.move(stored, project)
    (project / "results").mkdir()
    shutil.move(project / "result", project / "results/result")
    assert found(project / "results") == []


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_an_archive_serves_by_hash_when_the_live_files_have_moved_on(stored, packing):
    archive = stored / "archive"
    (archive / "june").mkdir(parents=True)
    shutil.copy(stored / "in/meters/a.csv", archive / "june/delivery-1.csv")
    edit(stored / "in/meters/a.csv", "0.5", "1.0")
    if packing:
        archive = shutil.make_archive(stored / "packed", packing, archive)
    assert found(stored, inputs=archive) == []


def test_a_result_of_the_first_release_is_recomputed_without_checks(stored):
    edit(
        stored / "in/meters/a.csv",
        "06-21T17:00:00.000000+0000,2.0",
        "06-21T17:00:00.000000+0000,902.0",
    )
    options = {"tz": "UTC", "method": "high3of3", "rate": 2, "checks": False, "overwrite": True}
    result = shedline.settle(
        stored / "in/meters", events=stored / "in/events.csv", **options, out=stored / "result"
    )
    assert result.summary["total_payment"] == 603

    def unsealed(content):
        content["tables"]["faults"] = None
        as_first_release(content)

    edit_manifest(stored, unsealed)
    assert found(stored) == []


def test_an_improved_method_is_not_called_tampering(stored, monkeypatch):
    options = {"tz": "UTC", "method": "ema", "rate": 2, "overwrite": True, "out": stored / "result"}
    shedline.settle(stored / "in/meters", events=stored / "in/events.csv", **options)
    monkeypatch.setitem(CATALOGUE, "ema", replace(CATALOGUE["ema"], since="99.0.0"))
    before = MovingAverage.estimate
    monkeypatch.setattr(
        MovingAverage, "estimate", lambda *asked: Estimate(before(*asked).kwh * 1.1)
    )
    outcome = shedline_command("verify", stored / "result")
    assert outcome.exit_code == 3
    assert f"verify it with shedline {shedline.__version__}" in outcome.output
    edit(stored / "result/payments.csv", "a,3.00", "a,600.00")
    assert shedline_command("verify", stored / "result").exit_code == 1


@pytest.mark.parametrize("depth", [50, 100_000])
def test_a_deeply_nested_manifest_is_refused(stored, depth):
    edit(stored / "result/manifest.json", '"tz": "UTC"', f'"tz": {"[" * depth}{"]" * depth}')
    with pytest.raises(shedline.InputError, match="the manifest is damaged"):
        found(stored)
