"""The next day given the days before it: Weng et al., eqs. 1 and 2."""

from typing import NamedTuple

import numpy as np

from shedline.baselines.learned.gaussian_process.kernels import WithinDayType
from shedline.baselines.learned.gaussian_process.kronecker import by_harmonic, hartley, innovate
from shedline.baselines.learned.gaussian_process.selection import Selection, tabulated
from shedline.baselines.learned.recent_days import RecentDays, mean_over_days
from shedline.domain.arrays import Floats, Ints

SLOPE_SDS = (0.0, 0.03, 0.1)
"""The σ₀ of eq. 5 among which cross-validation chooses, per °C. Zero drops the kernel."""
PROFILE_VARIANCE = 1.0
"""The prior variance of each slot's true mean about the mean of the days seen."""
_FOLDS = 8


class Posterior(NamedTuple):
    """The distribution of the next day's standardised load.

    Attributes:
        mean: ``[meters, slots]``: eq. 1.
        temperature: ``[meters, slots]``: the part of it that the temperature kernel gives.
        slope_sd: ``[meters]``: the σ₀ that was chosen.
        harmonic_variance: ``[meters, slots]``: D in eq. 2, written as H · D · H + Fᵀ · F.
        slope_factor: ``[meters, zones, slots]``: F, which holds the doubt about the slopes.
    """

    mean: Floats
    temperature: Floats
    slope_sd: Floats
    harmonic_variance: Floats
    slope_factor: Floats

    def covariance(self, slots: Ints) -> Floats:
        """Eq. 2 for these slots, as ``[meters, slots, slots]``."""
        basis, factor = hartley(self.mean.shape[1])[slots], self.slope_factor[:, :, slots]
        return (basis * self.harmonic_variance[:, None]) @ basis.T + factor.swapaxes(1, 2) @ factor


def condition(
    recent: RecentDays,
    load: Floats,
    zones: Floats,
    selection: Selection,
    slope_sds: tuple[float, ...] = SLOPE_SDS,
) -> tuple[Posterior, Floats]:
    """E(y*) = K*ᵀ (K + σ_n² I)⁻¹ y and Cov(y*) = K** − K*ᵀ (K + σ_n² I)⁻¹ K*.

    The next day joins the system as a last row with y = 0, so its innovation is minus the
    stationary kernels' prediction, and its pivot is their variance. The temperature kernel is a
    regression on x with slopes β ~ N(0, σ₀² I), fitted to the innovations of y and x.

    Args:
        recent: Which days are usable, and of which type.
        load: y as ``[meters, days, slots]``.
        zones: x as ``[meters, zones, days + 1, slots]``, with no zones if there is no weather.
        selection: The stationary kernels.
        slope_sds: The values of σ₀ to choose from.

    Returns:
        The posterior; and as ``[meters, days, slots]`` the errors that the same model made on each
        earlier day from the days before that, scaled to the size expected on the next day.
    """
    meters, count, _, slots = zones.shape
    basis = hartley(slots)
    series = np.zeros((meters, 1 + count, recent.days + 1, slots))
    series[:, 0, :-1] = load
    for zone in range(count):
        usual = mean_over_days(zones[:, zone, :-1], recent.usable)
        series[:, 1 + zone] = zones[:, zone] - usual[:, None]
    unusual = series[:, 1:, -1].copy()
    series = series @ basis
    used = np.hstack([recent.usable, np.ones((meters, 1), dtype=bool)])
    variance = innovate(_stationary(selection, recent.days, slots), recent.working, used, series)

    whitened = series[:, :, :-1] / np.sqrt(variance[:, None, :-1])
    parts = np.array_split(whitened, _FOLDS, axis=2)
    folds = np.stack([_gram(part.reshape(meters, 1 + count, -1)) for part in parts], axis=1)
    slope_sd = np.array(slope_sds)[np.argmin([_held_out_error(folds, sd) for sd in slope_sds], 0)]
    slopes, doubt = _slopes(folds.sum(axis=1), slope_sd[:, None, None])

    errors = series[:, 0] - np.einsum("mz,mzds->mds", slopes[..., 0], series[:, 1:])
    errors = (errors * np.sqrt(variance[:, -1:] / variance)) @ basis
    root = slope_sd[:, None, None] * np.linalg.cholesky(doubt).swapaxes(1, 2)
    posterior = Posterior(
        mean=-errors[:, -1],
        temperature=(slopes * unusual).sum(axis=1),
        slope_sd=slope_sd,
        harmonic_variance=variance[:, -1].copy(),
        slope_factor=root @ series[:, 1:, -1] @ basis,
    )
    return posterior, errors[:, :-1]


def _stationary(selection: Selection, days: int, slots: int) -> Floats:
    """K_h + σ_n² I as ``[meters, harmonics, unlike or like days, days apart]``."""
    kernels, weights, noise = selection
    tables = tabulated(kernels, lambda kernel: by_harmonic(kernel, days, slots))
    on_any_days = [not isinstance(kernel, WithinDayType) for kernel in kernels[0]]
    summed = np.stack([weights * on_any_days, weights], axis=1) @ tables + PROFILE_VARIANCE
    covariance = np.ascontiguousarray(summed.reshape(len(noise), 2, -1, days + 1).swapaxes(1, 2))
    covariance[..., 0] += noise[:, None, None]
    return covariance


def _gram(series: Floats) -> Floats:
    return series @ series.swapaxes(1, 2)


def _slopes(gram: Floats, slope_sd: Floats | float) -> tuple[Floats, Floats]:
    """E(β) and Cov(β) / σ₀², from the Gram matrix of whitened (y, x)."""
    precision: Floats = np.eye(gram.shape[-1] - 1) + slope_sd**2 * gram[..., 1:, 1:]
    doubt = np.asarray(np.linalg.inv(precision), dtype=np.float64)
    return slope_sd**2 * doubt @ gram[..., 1:, :1], doubt


def _held_out_error(folds: Floats, slope_sd: float) -> Floats:
    """How much slopes fitted to the other folds add to each fold's squared error, in all."""
    slopes, _ = _slopes(folds.sum(axis=1, keepdims=True) - folds, slope_sd)
    change = slopes * (folds[..., 1:, 1:] @ slopes - 2 * folds[..., 1:, :1])
    total: Floats = change.sum(axis=(1, 2, 3))
    return total
