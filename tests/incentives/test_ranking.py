from shedline.incentives.advice.measures import Assumptions, DesignResult
from shedline.incentives.advice.ranking import Advice, Requirements
from shedline.settlement.supply_cost import SupplyCost

GIVEN = Assumptions(0.4, 0.1, 0.2, SupplyCost(), 1, 0.95, 0, None)


def ranked(incentive=0.75, **designs):
    """Each design is its misallocation and incentive in the earlier season, then in the later."""

    def season(first):
        names = ("misallocation", "incentive_share")
        return [
            DesignResult(
                method=method,
                netting="season",
                by_hand=True,
                figures=dict(zip(names, figures[first : first + 2], strict=True)),
            )
            for method, figures in designs.items()
        ]

    wanted = Requirements("misallocation", False, False, None, incentive)
    advice = Advice.rank(season(0), season(2), ("a", "season"), GIVEN, wanted)
    return {d.method: why for d, why in zip(advice.later, advice.ruled_out, strict=True)}


def test_a_slightly_worse_later_season_does_not_unseat_the_choice():
    assert list(ranked(a=(0.5, 0.8, 0.5, 0.8), b=(0.4, 0.8, 0.54, 0.8))) == ["b", "a"]


def test_a_clearly_worse_later_season_does():
    found = ranked(a=(0.5, 0.8, 0.5, 0.8), b=(0.4, 0.8, 0.56, 0.8))
    assert list(found) == ["a", "b"]
    assert "clearly worse" in found["b"]


def test_a_weak_incentive_in_either_season_rules_a_design_out_and_beats_no_other():
    designs = {"a": (0.3, 0.7, 0.3, 0.8), "b": (0.4, 0.8, 0.4, 0.6), "c": (0.9, 0.75, 0.9, 0.75)}
    assert list(ranked(**designs).items()) == [
        ("c", None),
        ("a", "a cut earns only 70.0% of the rate on the earlier events"),
        ("b", "a cut earns only 60.0% of the rate on the later events"),
    ]
    assert next(iter(ranked(incentive=0.5, **designs))) == "a"
