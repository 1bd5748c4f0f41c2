from dataclasses import replace

import pytest

from shedline.baselines.matching.rule import DayRule
from shedline.baselines.method_names import choose_scheme
from shedline.incentives.gaming.exposure import gaming_exposure


def exposure(method, scheme=None, **changes):
    terms = {"floored": False, "rate": 3, "event_kwh": 2, "season_days": 150, "events": 3}
    return gaming_exposure(scheme or choose_scheme(method), **terms | changes)


@pytest.mark.parametrize(("method", "net"), [("high5of10", 19.419), ("high5of5", 17.935)])
def test_a_home_with_the_papers_battery_gains_what_the_paper_finds(method, net):
    assert exposure(method).gain == pytest.approx(net - 11.940, abs=0.002)


def test_a_floor_and_a_low_rate_lessen_the_gain():
    assert 0 < exposure("ema", floored=True).gain < exposure("ema").gain
    assert exposure("weighted", rate=0.3).gain == 0
    assert exposure("mid4of6", event_kwh=0).gain == 0


def test_an_adjustment_adds_its_window():
    # In each event the home doubles its use for 0.22, and its baseline rises by 2 kWh.
    adjusted = exposure("high5of5+additive")
    assert adjusted.from_window == pytest.approx(3 * (6 - 0.22))
    assert adjusted.gain == pytest.approx(adjusted.from_window + exposure("high5of5").gain)


def test_a_long_ranking_is_shortened_and_says_so():
    long = exposure("high10of20")
    assert long.gain == pytest.approx(exposure("high5of10").gain)
    assert "high10of20 is taken as" in long.assumptions[-1]


def test_rules_outside_the_model_have_a_reason_and_no_figure():
    scheme = choose_scheme("high2of3")
    mixed = replace(scheme.method, working=DayRule(x=2, y=3, weights=(2, 1)))
    for found in (exposure("towt"), exposure("", replace(scheme, method=mixed))):
        assert found.gain is None
        assert "not a fixed formula" in found.reason
