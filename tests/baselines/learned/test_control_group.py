import numpy as np
import polars as pl
import pytest
from scipy import stats

import shedline
from shedline.baselines.learned import control_group
from shedline.baselines.learned.control_group import OTHER_HOMES, ControlGroup
from shedline.baselines.status import Status
from tests.support.histories import ask, history_of, interpreted, noisy, target_of
from tests.support.homes import generated

DAY = 37  # a Wednesday
LIKE = [day for day in range(DAY) if day % 7 < 5][-20:]


def learned(kwh, participants=1, **settings):
    events = np.zeros(kwh.shape[:2], dtype=bool)
    events[:participants, DAY] = True
    history = history_of(kwh, events=events)
    return ControlGroup(**settings).learn(history.before(DAY + 1), [target_of(DAY)]), history


def flat(levels):
    return np.array(levels, dtype=float)[:, None, None] * np.ones((1, 40, 24))


@pytest.mark.parametrize("compiled", [True, False])
def test_it_is_the_difference_in_differences(monkeypatch, compiled):
    if not compiled:
        interpreted(monkeypatch, control_group)
    kwh, _ = noisy(7, 40)
    estimate = ask(*learned(kwh, participants=2), DAY, explain=True)
    own, group = kwh[0, :, 17:20], kwh[2:, :, 17:20].mean(axis=0)
    change = group[DAY] - group[LIKE].mean(axis=0)
    assert estimate.kwh[0] == pytest.approx(own[LIKE].mean(axis=0) + change)
    assert estimate.drivers[OTHER_HOMES][0] == pytest.approx(change.sum())
    sd = stats.tstd((own - group)[LIKE].sum(axis=1)) * np.sqrt(1 + 1 / 20)
    assert estimate.interval.total_sd_kwh[0] == pytest.approx(sd)


def test_a_large_control_that_misses_readings_moves_nothing():
    kwh = flat([1, 2, 2, 2, 500])
    kwh[1:, DAY] += 0.5
    kwh[4, 30, 0] = kwh[4, DAY, 18] = np.nan
    assert ask(*learned(kwh), DAY).kwh[0] == pytest.approx([1.5] * 3)


@pytest.mark.parametrize(
    ("settings", "change"),
    [({}, 2), ({"group": "clustered"}, 1), ({"group": "matched", "size": 5}, 1)],
)
def test_a_small_home_is_compared_with_small_homes(settings, change):
    kwh = flat([1.05, *np.linspace(1, 1.1, 12), *np.linspace(5, 6, 12)])
    kwh[1:13, DAY] += 1
    kwh[13:, DAY] += 3
    assert ask(*learned(kwh, **settings), DAY).kwh[0] == pytest.approx([1.05 + change] * 3)


def test_the_seed_decides_a_random_group_of_the_size_asked_for():
    kwh = flat([0] * 13)
    kwh[1:, DAY] = 2.0 ** np.arange(12)[:, None]
    drawn = [round(3 * ask(*learned(kwh, size=3, seed=s), DAY).kwh[0, 0]) for s in (0, 0, 1)]
    assert [members.bit_count() for members in drawn] == [3, 3, 3]
    assert drawn[0] == drawn[1] != drawn[2]


@pytest.mark.parametrize("group", ["random", "clustered", "matched"])
def test_on_a_rehearsal_day_neither_the_home_nor_another_participant_is_a_control(group):
    kwh = flat([1] * 6)
    kwh[[0, 2], DAY - 1] = 100
    estimate = ask(*learned(kwh, participants=2, group=group), DAY - 1)
    assert estimate.kwh[:, 0] == pytest.approx([1 + 99 / 4] * 2 + [1] + [1 + 99 / 3] * 3)


@pytest.mark.parametrize("group", ["random", "clustered", "matched"])
def test_the_status_says_what_is_lacking(group):
    kwh = flat([1] * 5)
    kwh[1, : DAY - 2] = kwh[2, DAY, 18] = np.nan
    method, history = learned(kwh, participants=2, group=group)
    estimate = ask(method, history, DAY)
    assert estimate.status[:2].tolist() == [Status.NO_CONTROL_GROUP, Status.TOO_FEW_DAYS]
    assert np.isnan(estimate.kwh[:2]).all()
    for day in (0, 2):
        assert (ask(method, history, day).status == Status.TOO_FEW_DAYS).all()


def run(command=shedline.baseline, **options):
    inputs = dict(generated())
    return command(inputs.pop("meters"), **inputs, **options)


def test_with_no_non_participants_it_says_how_to_name_some():
    with pytest.raises(shedline.InputError, match="`control_meters`"):
        run(method="control")


def test_batches_change_nothing():
    controls = pl.DataFrame({"meter_id": [f"home-{n:03d}" for n in range(0, 12, 2)]})
    options = {"method": "control:group=matched:size=4", "control_meters": controls, "rate": 1}
    whole, split = (run(shedline.settle, batch_size=n, **options)["events"] for n in (12, 5))
    assert whole["status"].to_list() == ["ok"] * 6 * 8
    assert whole.equals(split)
