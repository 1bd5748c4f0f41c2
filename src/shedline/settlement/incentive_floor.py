"""The least wasteful way to make sure that a home gains by cutting.

A home's net z, in standard deviations, has the density p₀ if it does nothing, p₁ if it cuts as
responders do, and p in the population. A payment g(z) that minimises E|g − θ|, while the gain from
cutting E₁[g] − E₀[g] is at least the floor times E₁[θ], is the posterior quantile

    q(z) = q₀ + λ · (p₁(z) − p₀(z)) / p(z),

with the least λ ≥ 0 that meets the floor. It pays more for a net that is likelier from a responder,
and less for one that is likelier from an idle home. q rises with z, so the payment does too.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from shedline.domain.arrays import Floats
from shedline.settlement import response_prior

# True cuts, and nets up to the one that is paid exactly, in standard deviations.
_STEP = 0.2
_CUTS = np.arange(46) * _STEP
_NETS = np.linspace(-3, 5, 33)
_BISECTIONS = 10


def _likelihood(z: Floats) -> Floats:
    """``[nets, cuts]``: p(z | θ), up to a constant."""
    likelihood: Floats = np.exp(-0.5 * (z[:, None] - _CUTS) ** 2)
    return likelihood


def _chances() -> tuple[Floats, Floats]:
    """Given each cut: the chance of each of the nets, and the mean excess over the last."""
    edges = np.concatenate([[-np.inf], (_NETS[1:] + _NETS[:-1]) / 2, [np.inf]])
    short = _NETS[-1] - _CUTS
    excess = np.exp(-0.5 * short**2) / np.sqrt(2 * np.pi) - short * ndtr(-short)
    return np.diff(ndtr(edges[:, None] - _CUTS), axis=0), excess


_LIKELIHOOD, (_CHANCE, _EXCESS) = _likelihood(_NETS), _chances()


def quantile_for(
    floor: float,
    z: Floats,
    noise: Floats,
    prior: Floats,
    usual: float,
    bounded: Callable[[Floats, Floats], Floats],
) -> Floats:
    """Each home's q(z), where q₀ is `usual`. `bounded` limits what is paid for a net."""
    edges = np.concatenate([[0], _CUTS[1:] - _STEP / 2, [np.inf]])
    population = response_prior.responders_between(edges * noise[:, None], prior)
    responder = population / population.sum(axis=1, keepdims=True)
    population[:, 0] += prior[:, 0]

    below = (_LIKELIHOOD * population[:, None]).cumsum(axis=2)
    density = below[..., -1]
    evidence = np.einsum("hc,zc->hz", responder, _LIKELIHOOD) - _LIKELIHOOD[:, 0]
    more_often = np.einsum("hc,zc->hz", responder, _CHANCE) - _CHANCE[:, 0]
    wanted = np.einsum("hc,c->h", responder, floor * _CUTS - _EXCESS)

    def meets_floor(weight: Floats) -> Floats:
        reached = usual * density + weight[:, None] * evidence
        paid = bounded(_NETS, _STEP * (below < reached[..., None]).sum(axis=2))
        met: Floats = ((paid * more_often).sum(axis=1) - wanted).round(9) >= 0
        return met

    # The search is over λ / (1 + λ), since λ has no upper end.
    low, high = np.zeros(len(z)), np.where(meets_floor(np.zeros(len(z))), 0.0, 0.99)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        met = meets_floor(middle / (1 - middle))
        low, high = np.where(met, low, middle), np.where(met, middle, high)
    own = _likelihood(z)
    tilt = ((responder * own).sum(axis=1) - own[:, 0]) / (population * own).sum(axis=1)
    quantile: Floats = usual + high / (1 - high) * tilt
    return quantile
