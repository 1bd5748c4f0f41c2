"""Choosing each home's kernels and their weights: Weng et al., section III.B."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.optimize import nnls

from shedline.baselines.learned.gaussian_process.kernels import Kernel, Periodic, WithinDayType
from shedline.baselines.learned.gaussian_process.noise import standardised
from shedline.baselines.learned.recent_days import RecentDays
from shedline.domain.arrays import Bools, Floats

SELECTION_WEEKS = 24
_LONGEST_LAG_DAYS = 28
_LEAST_DAYS = 14
_LEAST_NOISE = 0.05
_UNFITTED_NOISE = 0.5

_FOUND_PERIODS = 2
_FOUND_DECAY_DAYS = 20
_WEEK_HOURS, _SHORTEST_PERIOD_HOURS = 168, 4
_PEAK_TO_MEDIAN = 20  # Noise alone reaches this at about one frequency in a million.


class Selection(NamedTuple):
    """k(r) = Σ w_i · k_i(r), and σ_n², for each home's standardised load."""

    kernels: NDArray[np.object_]  # [meters, kernels]
    weights: Floats  # [meters, kernels], zero for one that was dropped
    noise: Floats  # [meters]

    def of(self, rows: slice) -> "Selection":
        """The selection of just these meters."""
        return Selection(self.kernels[rows], self.weights[rows], self.noise[rows])

    def kept(self) -> dict[str, Bools]:
        """The meters that kept each kernel, by its name."""
        names = np.vectorize(attrgetter("name"), otypes=[object])(self.kernels)
        kept = self.weights > 0
        return {name: (kept & (names == name)).sum(axis=1) > 0 for name in set(names[kept])}


def select(recent: RecentDays, offered: Sequence[Kernel], least_weight: float) -> Selection:
    """Weigh the offered kernels, and periodic ones for the peaks of each home's spectrum.

    A home with too few days for that keeps every offered kernel, with equal weights.
    """
    mean_kwh, scale_kwh, load = standardised(recent)
    periods = spectral_periods(load * scale_kwh[:, None] + mean_kwh[:, None])
    kernels = np.empty((len(load), len(offered) + _FOUND_PERIODS), dtype=object)
    kernels[:, : len(offered)] = np.fromiter(offered, dtype=object)
    for period in np.unique(periods):
        found = Periodic(float(period or 24), _FOUND_DECAY_DAYS)
        kernels[:, len(offered) :][periods == period] = found
    candidate = np.hstack([np.ones((len(load), len(offered)), dtype=bool), periods > 0])

    covariance, pairs, like_share = autocovariance(recent, load)
    lag_hours = np.arange(pairs.shape[1]) * 24 / load.shape[2]
    curves = tabulated(kernels, lambda kernel: kernel(lag_hours))
    curves[:, [isinstance(kernel, WithinDayType) for kernel in kernels[0]]] *= like_share[:, None]
    weights, noise = fit_weights(curves * candidate[:, :, None], covariance, pairs)
    weights[weights < least_weight] = 0

    few = recent.usable.sum(axis=1) < _LEAST_DAYS
    weights[few], noise[few] = 0, _UNFITTED_NOISE
    weights[few, : len(offered)] = (1 - _UNFITTED_NOISE) / len(offered)
    return Selection(kernels, weights, noise.clip(_LEAST_NOISE))


def tabulated(kernels: NDArray[np.object_], table: Callable[[Kernel], Floats]) -> Floats:
    """``[meters, kernels, values]``, with each distinct kernel's table made once."""
    identity = np.fromiter(map(id, kernels.flat), dtype=np.uintp)
    _, first, rows = np.unique(identity, return_index=True, return_inverse=True)
    tables = np.array([np.ravel(table(kernel)) for kernel in kernels.take(first)], np.float64)
    return tables.take(rows, axis=0).reshape(*kernels.shape, -1)


def spectral_periods(kwh: Floats) -> Floats:
    """``[meters, 2]``: the strongest periods in hours, but for the day and the week; 0 for none.

    The spectrum of whole weeks of ``[meters, days, slots]`` readings is cut into bands one cycle a
    week wide. A band's peak counts if it stands far above the band's median.
    """
    meters, weeks = len(kwh), kwh.shape[1] // 7
    bands = _WEEK_HOURS // _SHORTEST_PERIOD_HOURS
    cycles = weeks * np.arange(1, bands + 1)[:, None] + np.arange(weeks) - weeks // 2
    power = np.abs(fft.rfft(kwh.reshape(meters, -1))[:, cycles]) ** 2
    peak = power.max(axis=2)
    peak[peak <= _PEAK_TO_MEDIAN * np.median(power, axis=2)] = 0
    peak[:, [0, 6]] = 0  # Once a week and seven times a week are offered to every home.
    period = weeks * _WEEK_HOURS / cycles[np.arange(bands), power.argmax(axis=2)]
    strongest = np.argsort(-peak, axis=1, kind="stable")[:, :_FOUND_PERIODS]
    return np.take_along_axis(np.where(peak > 0, period, 0), strongest, axis=1)


def autocovariance(recent: RecentDays, load: Floats) -> tuple[Floats, Floats, Floats]:
    """Eq. 7: k(r) = mean of y(i) · y(i + r), over the pairs of readings on usable days.

    Returns:
        As ``[meters, lags]``: k(r), the number of pairs, and the share of them on like days.
    """
    meters, _, slots = load.shape
    products = _lagged_products(load.reshape(meters, -1), _LONGEST_LAG_DAYS * slots)
    working = recent.working[: recent.days]
    days = np.stack([recent.usable, recent.usable & working, recent.usable & ~working])
    day_pairs = _lagged_products(days.astype(np.float64), _LONGEST_LAG_DAYS + 1).round()
    # At a lag of Δ days and u slots, u of a day's readings pair with day Δ + 1 and the rest with Δ.
    spill = np.arange(slots)
    pairs = day_pairs[..., :-1, None] * (slots - spill) + day_pairs[..., 1:, None] * spill
    every, *like = pairs.reshape(3, meters, -1)
    return products / every.clip(1), every, sum(like) / every.clip(1)


def fit_weights(curves: Floats, covariance: Floats, pairs: Floats) -> tuple[Floats, Floats]:
    """Eq. 8: the w ≥ 0 and σ_n² ≥ 0 that minimise Σ n(r) · (k(r) − Σ w_i k_i(r) − σ_n² δ(r))².

    `curves` holds k_i(r) as ``[meters, kernels, lags]``, and `pairs` holds n(r).
    """
    meters, kernels, lags = curves.shape
    white = np.broadcast_to(np.arange(lags) == 0, (meters, 1, lags))
    design = np.concatenate([curves, white], axis=1)
    weighted = design * (pairs / pairs[:, :1].clip(1))[:, None]
    # The normal equations' Cholesky factor is the same problem with a row for each kernel.
    root = np.linalg.cholesky(weighted @ design.swapaxes(1, 2) + 1e-8 * np.eye(kernels + 1))
    reduced = np.linalg.solve(root, weighted @ covariance[:, :, None])[..., 0]
    fitted = np.array(
        [nnls(a.T, b, maxiter=100 * kernels)[0] for a, b in zip(root, reduced, strict=True)]
    )
    return fitted[:, :-1], fitted[:, -1]


def _lagged_products(series: Floats, lags: int) -> Floats:
    """Σ x(i) · x(i + r) along the last axis, for r below `lags`."""
    length = fft.next_fast_len(series.shape[-1] + lags, real=True)
    return fft.irfft(np.abs(fft.rfft(series, length)) ** 2, length)[..., :lags]
