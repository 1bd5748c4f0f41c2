"""Covariance functions: Weng et al., eqs. 3-6."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from shedline.domain.arrays import Floats
from shedline.domain.errors import InputError

ZONE_EDGES_C = (np.array([30, 45, 60, 75, 90, 105]) - 32) / 1.8


@runtime_checkable
class Kernel(Hashable, Protocol):
    """A stationary covariance function. It must be hashable, as a frozen dataclass is."""

    @property
    def name(self) -> str:
        """One word, or several joined by underscores, by which results list it."""

    def __call__(self, lag_hours: Floats) -> Floats:
        """The correlation between readings this far apart. No lag is negative."""


@dataclass(frozen=True)
class SquaredExponential:
    """Eq. 3: k(r) = exp(−r² / 2θ₁²), where θ₁ is `length_hours`."""

    length_hours: float

    @property
    def name(self) -> str:
        return f"squared_exponential_{self.length_hours:g}h"

    def __call__(self, lag_hours: Floats) -> Floats:
        return np.exp(-((lag_hours / self.length_hours) ** 2) / 2)


@dataclass(frozen=True)
class Periodic:
    """Eq. 4: k(r) = exp(−2θ₃² sin²(θ₄ r) − r² / 2θ₂²).

    Attributes:
        period_hours: π / θ₄.
        decay_days: θ₂, over which the pattern fades.
        width_hours: 1 / 2θ₃θ₄, the length-scale within a period.
    """

    period_hours: float
    decay_days: float
    width_hours: float = 1.5

    @property
    def name(self) -> str:
        return f"periodic_{self.period_hours:.4g}h_{self.decay_days:g}d"

    def __call__(self, lag_hours: Floats) -> Floats:
        chord_hours = np.sin(np.pi * lag_hours / self.period_hours) * self.period_hours / np.pi
        fading = lag_hours / (24 * self.decay_days)
        return np.exp(-((chord_hours / self.width_hours) ** 2 + fading**2) / 2)


@dataclass(frozen=True)
class RationalQuadratic:
    """Eq. 6: k(r) = (1 + r² / 2θ₅)^(−θ₆), where θ₅ is `length_hours`² and θ₆ is `shape`."""

    length_hours: float
    shape: float = 0.5

    @property
    def name(self) -> str:
        return f"rational_quadratic_{self.length_hours:g}h"

    def __call__(self, lag_hours: Floats) -> Floats:
        return np.power(1 + (lag_hours / self.length_hours) ** 2 / 2, -self.shape)


@dataclass(frozen=True)
class WithinDayType:
    """A kernel that holds between two working days or two non-working days, and is else zero."""

    kernel: Kernel

    @property
    def name(self) -> str:
        return f"like_days_{self.kernel.name}"

    def __call__(self, lag_hours: Floats) -> Floats:
        return self.kernel(lag_hours)


USUAL_KERNELS: tuple[Kernel, ...] = (
    SquaredExponential(1),
    SquaredExponential(48),
    RationalQuadratic(3),
    *(Periodic(24, decay_days) for decay_days in (3, 10, 40)),
    WithinDayType(Periodic(24, 40)),
    Periodic(168, 60),
)
"""Offered to every home. Weighing several length-scales stands in for optimising one."""


def check_kernel(kernel: object, days: int) -> None:
    """Refuse a user's kernel that is no correlation function over `days` days."""
    if not isinstance(kernel, Kernel):
        cure = "Write it as a frozen dataclass with a name and a __call__(lag_hours) method"
        raise InputError(f"{kernel!r} is not a kernel", "extra_kernels", cure)
    where = f"kernel {kernel.name!r}"
    if not re.fullmatch(r"[\w.+-]+", kernel.name):
        raise InputError("its name is not one word", where, "Join the words with underscores")
    lag_hours = np.arange(24.0 * (days + 1))
    values = np.asarray(kernel(lag_hours))
    if (
        values.shape != lag_hours.shape
        or not np.isfinite(values).all()
        or abs(values[0] - 1) > 1e-9
    ):
        cure = "Return a finite number for each lag, and 1 at lag 0"
        raise InputError("it does not give correlations", where, cure)
    # The triangular taper of a correlation function has no negative power at any frequency.
    power = 2 * np.fft.rfft(values * (1 - lag_hours / len(values)), 2 * len(values)).real - 1
    if power.min() < -1e-6:
        cure = "Build it from sums and products of known kernels"
        raise InputError("it is not positive semidefinite", where, cure)


def temperature_zones(temperature_c: Floats) -> Floats:
    """The x of eq. 5, k(x, x′) = σ₀² x · x′, along a new second axis.

    Each is the part of the temperature above one edge and below the next. Unlike the paper's, the
    first goes on falling below 30 °F, where heating still rises.
    """
    shape = (-1, *[1] * (temperature_c.ndim - 1))
    least = np.array([-np.inf, *[0.0] * 5]).reshape(shape)
    most = np.diff(ZONE_EDGES_C, append=np.inf).reshape(shape)
    above: Floats = temperature_c[:, None] - ZONE_EDGES_C.reshape(shape)
    above.clip(least, most, out=above)
    return above
