from types import SimpleNamespace

import polars as pl
import pytest

import shedline
from tests.support.browser import needs_browser, visit
from tests.support.homes import evenings, generated, readings

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    out = tmp_path_factory.mktemp("economics") / "result"
    shedline.simulate(
        generated()["meters"].with_columns(meter_id=MARKUP + pl.col("meter_id")),
        tz="Europe/London",
        methods="low4of5,high5of10",
        customers=["adaptive", SimpleNamespace(name=MARKUP, cut=lambda signal: signal.gamma)],
        gamma="0,0.2,0.5",
        event_count=8,
        repeats=2,
        out=out,
    )
    return out / "report.html"


def test_the_page_says_who_gains_and_shows_both_papers_figures(report):
    page = report.read_text(encoding="utf-8")
    assert "the best baseline for customers is high5of10" in page
    assert "The best for the company is" in page
    assert "With adaptive customers, both sides gain at α = 0.01 to" in page
    assert "8 events, 17:00-20:00 · means of 2 draws" in page
    assert "Events at 15:00-21:00" in page
    assert page.count("<figure>") == 8
    assert "<script" not in page


@needs_browser
def test_every_chart_is_drawn_and_names_stay_text(report):
    seen = visit(report)
    assert (seen.errors, seen.requests, seen.scripts) == ([], [], 0)
    assert min(seen.marks_per_chart) >= 3
    assert f"Home {MARKUP}home-" in seen.text


def test_homes_that_use_nothing_still_get_a_page(tmp_path):
    shedline.simulate(
        readings(lambda time: 0, "2024-01-01", 12),
        events=evenings("2024-01-10"),
        tz="UTC",
        methods="ema",
        checks=False,
        out=tmp_path / "out",
    )
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "nobody gains" in page
    assert "The flat rebate has no shares" in page
