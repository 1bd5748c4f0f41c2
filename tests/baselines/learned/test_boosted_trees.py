import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor

from shedline.baselines.learned import boosted_trees
from shedline.baselines.learned.boosted_trees import BoostedTrees
from shedline.baselines.learned.drivers import TEMPERATURE
from tests.support.histories import ask, history_of, interpreted, noisy


@pytest.mark.parametrize(("compiled", "trees"), [(True, 100), (False, 2)])
def test_it_matches_scikit_learn_fitted_on_monday(monkeypatch, compiled, trees):
    if not compiled:
        interpreted(monkeypatch, boosted_trees)
    kwh, temperature = noisy(1, 70)
    kwh[0, 30, 2] = np.nan
    # Trees may cut anywhere in a gap between values, so ask about a day like one they have seen.
    temperature[65] = temperature[58]

    def rows(days):
        return [[h, day % 7, np.floor(temperature[day, h])] for day in days for h in range(24)]

    days = [day for day in range(7, 63) if day != 30]
    model = GradientBoostingRegressor(n_estimators=trees, min_samples_leaf=20, random_state=0)
    model.fit(rows(days), kwh[0, days].ravel())
    estimate = ask(
        BoostedTrees(trees=trees, paper=True), history_of(kwh, temperature), 65, range(24)
    )
    assert estimate.kwh[0] == pytest.approx(model.predict(rows([65])), abs=1e-9)


def test_a_step_in_temperature_is_put_down_to_temperature():
    temperature = np.repeat(np.resize([10.0, 30.0], (60, 1)), 24, axis=1)
    history = history_of([np.where(temperature > 20, 3.0, 1.0)], temperature)
    estimate = ask(BoostedTrees(paper=True), history, 57, explain=True)
    assert estimate.kwh[0] == pytest.approx([3] * 3, abs=1e-4)
    assert estimate.drivers[TEMPERATURE] == pytest.approx(3 * (3 - 2), abs=1e-3)
