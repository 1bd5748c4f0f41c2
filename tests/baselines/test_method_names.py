import pytest

import shedline
from shedline.baselines.method_names import check_tuning, choose_scheme
from tests.support.ages import settled


class Constant:
    name = "constant"

    def __init__(self, shape=None):
        self.shape = shape

    def estimate(self, history, target):
        meters, slots = self.shape or (history.n_meters, len(target.slots))
        return shedline.Estimate([[2] * slots] * meters)


def test_a_method_of_the_users_is_taken_as_it_is():
    assert settled(Constant(), history=2)["baseline_kwh"] == 6
    with pytest.raises(shedline.InputError, match="wrong form"):
        settled(Constant((1, 1)), history=2)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (3, {}, "not a baseline method"),
        ("high5of4", {}, "cannot keep 5 days out of 4"),
        ("ema:decy=1", {}, "Did you mean 'decay'"),
        ("ema:decay=2", {}, "decay cannot be '2'"),
        ("ema", {"rank_on": "event"}, "ema does not choose days"),
        ("miso", {"adjust_cap": 0.1}, "there is no adjustment"),
    ],
)
def test_what_would_be_ignored_is_refused(method, options, message):
    with pytest.raises(shedline.InputError, match=message):
        check_tuning([choose_scheme(method, options)], options)


def test_x_of_ys_options_leave_a_rule_beside_it_alone():
    options = {"lookback_days": 9}
    schemes = [choose_scheme(method, options) for method in ("high4of5", "pjm")]
    check_tuning(schemes, options)
    assert [scheme.method.working.lookback_days for scheme in schemes] == [9, 45]
