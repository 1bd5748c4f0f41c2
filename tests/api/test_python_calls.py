"""Help, errors and warnings as a Python caller meets them, and as the command line does not."""

import inspect
import pydoc
import subprocess
import sys
import warnings

import pytest

import shedline
from shedline import InputError, ShedlineWarning
from shedline.options.catalogue import COMMANDS
from shedline.options.declaration import declared
from shedline.options.keywords import Keywords
from tests.support.command_line import shedline_command


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_help_lists_every_option(command):
    function = getattr(shedline, command.function)
    names = declared(command.options)
    assert [name for name in names if f"\n    {name}: " not in function.__doc__] == []
    assert set(inspect.signature(function).parameters) == set(names)
    assert " --" not in function.__doc__


def test_help_reads_well():
    text = pydoc.render_doc(shedline.settle, renderer=pydoc.plaintext)
    assert "settle(meters=None, **options) -> shedline.Result" in text
    assert 'Choices: "charge", "carry", "forgive". Default: "charge".' in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 104


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Raise it, or lower --minimum-payment", "Raise it, or lower `minimum_payment`"),
        ("With --no-floor, or --overwrite.", "With floor=False, or overwrite=True."),
        (
            "Use --netting interval, or --round-at event",
            'Use netting="interval", or round_at="event"',
        ),
        ("Add --adjust additive or ratio", 'Add adjust="additive" or "ratio"'),
        ("Add --pledges or --pledged-kw", "Add `pledges` or `pledged_kw`"),
        ("--rate is 0 (--tz). --repeats 10 shows", "`rate` is 0 (`tz`). repeats=10 shows"),
        ("as with --stamp-tz Europe/Paris", 'as with stamp_tz="Europe/Paris"'),
        ("with --control-meters FILE, or", "with `control_meters`, or"),
        ("a home's --rate, a city's zone", "a home's `rate`, a city's zone"),
        ("--unheard-of --no-rate a--rate x/--rate --rate.csv", None),
        ("meter 'a --rate b' and \"it's --tz here\"", None),
        ("start from `shedline gaming scenario-2 --show`", None),
    ],
)
def test_only_declared_flags_are_respelt(text, expected):
    assert Keywords().respell(text) == (expected or text)


def test_errors_name_keywords_in_python_and_flags_in_the_terminal(demo, tmp_path):
    programme = demo / "inputs/programme.toml"
    with pytest.raises(InputError) as caught:
        shedline.settle(programme=programme, payment_cap=-1)
    assert caught.value.where == caught.value.args[1] == "payment_cap"
    with pytest.raises(InputError, match=r"^floor=False: this scheme never charges"):
        shedline.settle(programme=programme, netting="fair", floor=False)
    with pytest.raises(InputError, match=r"^`folder` is missing. Name the folder that `out` made"):
        shedline.verify()
    outcome = shedline_command(
        "settle", "--programme", str(programme), "--payment-cap=-1", "--out", str(tmp_path / "o")
    )
    assert "--payment-cap: -1 is out of range" in outcome.output


@pytest.mark.parametrize("name", ["--rate", "my --rate file.csv"])
def test_a_file_named_like_a_flag_keeps_its_name(name):
    with pytest.raises(InputError) as caught:
        shedline.convert(name)
    assert caught.value.where == name
    assert Keywords(given=[name]).respell(f"{name} needs --tz") == f"{name} needs `tz`"


def test_warnings_point_at_the_caller(tmp_path):
    with pytest.warns(ShedlineWarning) as caught:
        result = shedline.demo(out=tmp_path / "demo", homes=4)
    assert [w.message.note.name for w in caught] == [n.name for n in result.notes if n.warning]
    assert {w.filename for w in caught} == {__file__}
    assert str(caught[0].message).startswith("The homes, weather and events are generated")


def test_recomputing_and_the_command_line_give_no_python_warnings(demo, tmp_path):
    study = [demo / "inputs/meters.csv", "--events", demo / "inputs/events.csv", "--rate", "1"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", ShedlineWarning)
        arguments = [*study, "--method", "ema", "--resume", "--out", tmp_path / "out"]
        outcome = shedline_command("settle", *map(str, arguments))
        assert outcome.output.count("Nothing was resumed") == 1
        assert any(note.warning for note in shedline.open_result(tmp_path / "out").notes)
        assert shedline.verify(tmp_path / "out").summary["passed"]


def test_the_warning_can_be_named_without_heavy_imports():
    code = "import sys, shedline.cli.app; shedline.ShedlineWarning; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "polars"} & set(loaded)
