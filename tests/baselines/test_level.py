import pytest

from shedline import InputError
from shedline.baselines.method_names import choose_scheme


@pytest.mark.parametrize("level", [0.8, 80])
def test_a_level_is_a_share_or_a_percentage(level):
    assert choose_scheme("ema", {"level": level}).level == 0.8


@pytest.mark.parametrize("level", [1, 1.5, 49])
def test_a_level_that_could_be_either_is_refused(level):
    with pytest.raises(InputError, match="could be a share or a percentage"):
        choose_scheme("ema", {"level": level})
