"""The portfolio's interval, against its formulas worked one event at a time."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

from shedline.baselines.pipeline.evidence import Evidence
from shedline.domain.sums import Sums
from shedline.settlement.portfolio_interval import PortfolioInterval, error_sums
from tests.support.ledgers import ledger

EVENT_DAYS = np.array([100, 101, 130, 200, 203])


@pytest.fixture(scope="module")
def fleet():
    """Errors that homes share and that persist, with gaps. Two events have few days to go on."""
    random = np.random.default_rng(0)
    shared = random.normal(size=(5, 21))
    errors = (shared[:, 1:] + shared[:, :-1]) / 4 + random.normal(0.3, 0.2, (6, 5, 20))
    errors[random.random(errors.shape) < 0.25] = np.nan
    errors[:, 2, 3:] = errors[:, 3, 4:] = np.nan
    errors[:, 3, :4] = random.normal(0, 0.3, (6, 4))
    errors[:, 4] = random.normal(0, 0.1, (6, 20))
    errors[3:, 4] = -0.8 * errors[:3, 4]
    unused = dict.fromkeys(Evidence.__dataclass_fields__)
    evidence = Evidence(**unused | {"recent_error_kwh": errors})
    sd = random.uniform(0.8, 1.2, (6, 5)) * [0.2, 0.7, 0.5, 3, 0.4]
    homes = ledger(random.normal(1, 1, (6, 5)), sd, usual=evidence.usual_error_kwh)
    sums = error_sums(evidence, homes) + Sums.over_meters(reduction_kwh=homes.reduction_kwh)
    return errors, homes, PortfolioInterval.of(sums, EVENT_DAYS, 0.9)


def plain_event(errors, sd):
    """An event's standard deviation and days, and each day's error over their spread."""
    known = ~np.isnan(errors)
    errors = errors - np.nansum(errors, axis=1, keepdims=True) / known.sum(1).clip(5)[:, None]
    spread = np.sqrt(np.nanmean(errors**2, axis=1))
    daily = {}
    for day, present in enumerate(known.T):
        if (share := spread[present].sum() / spread.sum()) >= 0.5:
            daily[day] = errors[present, day].sum() / share
    n = len(daily)
    together = sqrt(sum(error**2 for error in daily.values()) / (n - 1) * (1 + 1 / n))
    widened = max(together * min(max(sd.sum() / spread.sum(), 1), 3), sqrt((sd**2).sum()))
    return widened if n >= 4 else sd.sum(), max(n, 4), {d: e / together for d, e in daily.items()}


def test_each_events_interval_and_their_total(fleet):
    errors, homes, interval = fleet
    sd, days, daily = zip(
        *(plain_event(errors[:, e], homes.sd_kwh[:, e]) for e in range(5)), strict=True
    )
    response = (homes.reduction_kwh - homes.usual_error_kwh).sum(axis=0)
    assert interval.reduction_kwh == pytest.approx(response, abs=1e-4)
    margins = [stats.t.ppf(0.95, n - 1) * s for s, n in zip(sd, days, strict=True)]
    assert interval.margin_kwh == pytest.approx(margins, abs=1e-4)

    persistence = np.mean([z[day] * z[day + 1] for z in daily for day in z if day + 1 in z])
    assert 0.1 < persistence < 0.9
    assert interval.persistence == pytest.approx(persistence, abs=1e-4)
    chosen, variance = (0, 1, 2, 4), 0
    for one, other in ((one, other) for one in chosen for other in chosen):
        apart = abs(EVENT_DAYS[one] - EVENT_DAYS[other])
        alike = persistence**apart + max(1 - apart / 56, 0) / days[other]
        variance += sd[one] * sd[other] * min(alike, 1)
    margin, total = stats.t.ppf(0.95, max(days) - 1) * sqrt(variance), response[[*chosen]].sum()
    found = interval.total(np.isin(range(5), chosen))
    assert found == pytest.approx((total, total - margin, total + margin), abs=1e-3)
