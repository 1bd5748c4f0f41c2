import polars as pl
import pytest

import shedline
from tests.support.browser import needs_browser, visit
from tests.support.command_line import shedline_command
from tests.support.homes import by_day_of_month, evenings, events, readings

MARKUP = '</title><script>alert(1)</script><img src="x">&'


def settle(out, meter="a", **options):
    meters = readings(
        by_day_of_month({19: 1, 20: 6, 21: 2, 24: 1.5}), "2024-06-01", 30, meter=meter
    )
    options = {
        "events": evenings("2024-06-24"),
        "tz": "UTC",
        "method": "high2of3",
        "rate": 0.35,
        **options,
    }
    return shedline.settle(meters, out=out, **options)


def statement(folder, meter="a"):
    return shedline.statement(folder, meter, out=folder.with_suffix(".html")).path


@needs_browser
def test_the_report_draws_its_charts_offline_without_errors(demo):
    page = visit(demo / "report.html")
    assert len(page.marks_per_chart) >= 3
    assert min(page.marks_per_chart) > 0
    assert (page.errors, page.requests) == ([], [])
    assert f"£{shedline.open_result(demo).summary['total_payment']:,.2f}" in page.text
    assert "generated, not real" in page.text
    assert ".partial" not in page.text


@needs_browser
def test_users_text_stays_text(tmp_path):
    settle(
        tmp_path / "out", MARKUP, events=evenings("2024-06-24", event_id=[MARKUP]), currency=MARKUP
    )
    for path in (tmp_path / "out/report.html", statement(tmp_path / "out", MARKUP)):
        page = visit(path)
        assert MARKUP in page.text
        assert min(page.marks_per_chart) > 0
        assert (page.scripts, page.errors, page.requests) == (0, [], [])


def test_a_statement_shows_the_days_and_the_sum(tmp_path):
    settle(tmp_path / "out", currency="$")
    page = statement(tmp_path / "out").read_text()
    # (18 + 6) / 2 = 12 kWh against 4.5, at 0.35 a kWh, is 2.625.
    for text in ("Thu 20 Jun 2024", "18.000", "50.0%", "ranked too low", "$2.6250", "earned $2.63"):
        assert text in page


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"adjust": "ratio", "adjust_cap": 0.2}, "multiplied the baseline by 0.8000"),
        ({"adjust": "additive", "adjust_direction": "up"}, "never down"),
        ({"payment_cap": 1}, "Held to the cap"),
        ({"capacity_rate": 2, "pledged_kw": 5}, "Capacity payment"),
        ({"direction": "up", "floor": False}, "You are charged 2.63"),
        ({"method": "high20of20"}, "too few usable earlier days"),
        ({"method": "ema:decay=0.2:start_days=1"}, "Older like days"),
        ({"events": events(("2024-06-21 23:00", "2024-06-22 01:00"))}, "baseline of day 2"),
        ({"control_meters": pl.DataFrame({"meter_id": ["a"]})}, "You were in no event"),
    ],
)
def test_a_statement_explains_each_kind_of_term(tmp_path, options, text):
    settle(tmp_path / "out", **options)
    assert text in statement(tmp_path / "out").read_text()


def test_a_statement_explains_a_true_up(tmp_path):
    settle(tmp_path / "first", rate=1)
    settle(tmp_path / "out", previous=tmp_path / "first", clawback="carry")
    assert "An overpayment of 4.87 is carried forward" in statement(tmp_path / "out").read_text()


def test_a_statements_default_name_stays_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settle("out", "../x")
    assert shedline_command("statement", "out", "../x").exit_code == 0
    assert len(list(tmp_path.glob("statement-___x-*.html"))) == 1


def test_an_unknown_home_gets_the_nearest(demo):
    with pytest.raises(shedline.InputError, match="Did you mean 'home-007'"):
        shedline.statement(demo, "hom-007")


@pytest.mark.parametrize(
    ("options", "in_report", "in_statement"),
    [
        (
            {"direction": "up", "floor": False},
            "No home earned anything in 1 event. Charges to 1 home come to 2.63.",
            "An event marked up rewards using more",
        ),
        (
            {"netting": "confident", "final": False},
            "A further 2.63 is held",
            "A further 2.63 is held",
        ),
        (
            {"events": evenings("2024-07-08")},
            "Nothing could be settled",
            "1 event could not be settled",
        ),
    ],
)
def test_pages_open_with_what_is_charged_held_or_unsettled(
    tmp_path, options, in_report, in_statement
):
    settle(tmp_path / "out", **options)
    assert in_report in (tmp_path / "out/report.html").read_text()
    assert in_statement in statement(tmp_path / "out").read_text()


def test_a_true_up_opens_with_what_changes_hands(tmp_path):
    settle(tmp_path / "1", rate=2)
    settle(tmp_path / "2", rate=1, previous=tmp_path / "1")
    assert "7.50 is to be recovered now" in (tmp_path / "2/report.html").read_text()


def test_a_rise_in_use_is_not_called_a_cut(tmp_path):
    meters = readings(by_day_of_month({24: 2}), "2024-06-01", 30)
    options = {"events": evenings("2024-06-24"), "tz": "UTC", "method": "high2of3", "rate": 1}
    shedline.settle(meters, **options, intervals=True, out=tmp_path / "out")
    assert "raised their use by 3.0 kWh" in (tmp_path / "out/report.html").read_text()


def test_a_statement_refuses_a_table_that_has_lost_rows(tmp_path):
    settle(tmp_path / "out")
    intervals = tmp_path / "out/intervals.csv"
    intervals.write_text(intervals.read_text().splitlines()[0])
    with pytest.raises(shedline.InputError, match="lost the rows"):
        statement(tmp_path / "out")


@pytest.mark.parametrize(("direction", "charged"), [("down", "above"), ("up", "below")])
def test_the_rules_follow_the_direction_that_is_rewarded(tmp_path, direction, charged):
    settle(tmp_path / "out", direction=direction, floor=False)
    assert f"Use {charged} the baseline is charged" in statement(tmp_path / "out").read_text()
