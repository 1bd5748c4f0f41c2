"""Only what shedline wrote is ever deleted, and no folder of inputs is passed over."""

import shutil
from pathlib import Path

import pytest

import shedline
from shedline.files.toml_file import read_toml
from tests.support.homes import evenings, readings
from tests.support.surface import ROOT

HOME = readings(lambda t: 0.5 if (t.day, t.hour) == (24, 17) else 2, "2024-06-01", 30)


def settle(out, meters=HOME, **options):
    terms = {"events": evenings("2024-06-24"), "tz": "UTC", "method": "high3of3", "rate": 2}
    return shedline.settle(meters, **terms | options, out=out)


@pytest.mark.parametrize("first_release", [False, True])
def test_a_users_own_files_survive(tmp_path, first_release):
    out = tmp_path / "out"
    if first_release:
        shutil.copytree(ROOT / "tests/surface/stored/v1/settle", out)
    else:
        settle(out, format="parquet")
    (out / "letters/empty").mkdir(parents=True)
    for name in ("notes.txt", "letters/a.txt", ".hidden"):
        (out / name).write_text(name)
    settle(out, overwrite=True)
    assert [(out / name).read_text() for name in ("notes.txt", "letters/a.txt", ".hidden")] == [
        *("notes.txt", "letters/a.txt", ".hidden")
    ]
    assert (out / "letters/empty").is_dir()
    assert not list(out.glob("*.parquet"))


@pytest.mark.parametrize(
    ("name", "message"), [("review.csv", "was edited"), ("capacity.csv", "did not write this")]
)
def test_a_file_that_would_be_lost_stops_the_run(tmp_path, name, message):
    out = settle(tmp_path / "out").path
    (out / name).write_text("mine")
    with pytest.raises(shedline.InputError, match=message):
        settle(out, overwrite=True, capacity_rate=3, pledged_kw=1)
    assert (out / name).read_text() == "mine"


def test_a_result_that_the_previous_one_rests_on_is_not_replaced(tmp_path):
    settle(tmp_path / "1")
    settle(tmp_path / "2", previous=tmp_path / "1")
    settle(tmp_path / "3", previous=tmp_path / "2")
    (tmp_path / "1").rename(tmp_path / "june")
    for name in ("june", "2", "3"):
        with pytest.raises(shedline.InputError, match="would replace an input, or a result"):
            settle(tmp_path / name, previous=tmp_path / "3", overwrite=True)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_that_appears_during_the_run_is_left_alone(tmp_path, overwrite):
    class Meddling:
        name = "meddling"

        def estimate(self, history, target):
            (tmp_path / "out").mkdir(exist_ok=True)
            (tmp_path / "out/mine.txt").write_text("mine")
            return shedline.Estimate(history.kwh[:, -1, target.slots])

    with pytest.raises(shedline.InputError, match="is not an earlier result"):
        settle(tmp_path / "out", method=Meddling(), overwrite=overwrite)
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["mine.txt"]


@pytest.mark.parametrize("named", ["in", "in/*/*.csv", "in/**/*.csv"])
def test_an_unreadable_subfolder_stops_the_run(tmp_path, monkeypatch, named):
    for region in ("north", "south"):
        (tmp_path / "in" / region).mkdir(parents=True)
        HOME.write_csv(tmp_path / "in" / region / "a.csv")
    listed = Path.iterdir

    def denied(folder):  # permissions do not bind a test that runs as root
        if folder.name == "south":
            raise PermissionError(13, "Permission denied")
        return listed(folder)

    monkeypatch.setattr(Path, "iterdir", denied)
    with pytest.raises(shedline.InputError, match="south: the folder cannot be read"):
        settle(None, tmp_path / named)


def test_a_linked_subfolder_is_read_and_a_broken_link_stops_the_run(tmp_path):
    for name in ("in", "elsewhere"):
        (tmp_path / name).mkdir()
    HOME.write_csv(tmp_path / "elsewhere/a.csv")
    (tmp_path / "in/north").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere/loop").symlink_to(tmp_path / "in")
    assert settle(None, tmp_path / "in").summary["total_payment"] == 3
    (tmp_path / "in/south").symlink_to(tmp_path / "unmounted")
    with pytest.raises(shedline.InputError, match="leads nowhere"):
        settle(None, tmp_path / "in")


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"="', "'#'"])
def test_a_key_of_very_many_parts_is_refused_before_parsing(tmp_path, form, part):
    (tmp_path / "p.toml").write_text(form.format(".".join([part] * 30_000)))
    with pytest.raises(shedline.InputError, match="more than 16 parts"):
        read_toml(tmp_path / "p.toml")


def test_dots_in_text_numbers_and_comments_are_no_key(tmp_path):
    dots = "." * 40
    (tmp_path / "p.toml").write_text(
        f'# {dots}\na = "{dots}"\nb = {[0.5] * 40}\nc = """\n{dots}"""'
    )
    assert read_toml(tmp_path / "p.toml") == {"a": dots, "b": [0.5] * 40, "c": dots}
