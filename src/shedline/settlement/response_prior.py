"""What a population shows of how much homes cut, and what that makes of one home's measurement.

A home's true cut θ, as a share of its baseline, is measured as r ~ N(θ, s²). In a *population*, a
share of homes has θ = 0 and the rest follow a normal curve cut off at zero. The data weigh a grid
of such populations against each other, so that few homes give a vague prior and many a sharp one.
"""

from itertools import product

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, softmax

from shedline.domain.arrays import Floats

_IDLE_SHARES = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98)
_CURVES = np.array(
    [*product((0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7), (0.08, 0.14, 0.25)), (0.3, 1.0)]
)
_MEAN, _SPREAD = _CURVES.T
# Every population keeps room for a few homes unlike the rest, on the last and widest curve.
_UNUSUAL_SHARE = 0.03
_BISECTIONS = 40


def _populations() -> Floats:
    """``[populations, 1 + curves]``: each one's weight on θ = 0 and on each curve."""
    rows = []
    for idle, curve in product(_IDLE_SHARES, range(len(_CURVES) - 1)):
        row = np.zeros(1 + len(_CURVES))
        row[[0, 1 + curve, -1]] = (
            idle,
            (1 - idle) * (1 - _UNUSUAL_SHARE),
            (1 - idle) * _UNUSUAL_SHARE,
        )
        rows.append(row)
    return np.array(rows)


POPULATIONS = _populations()


def log_evidence(measured: Floats, noise: Floats) -> Floats:
    """``[homes, populations]``: log p(r | population), up to a constant for each home.

    A home that used far more than its baseline fits no population, and so favours none much.
    """
    relative = softmax(_log_likelihood(np.maximum(measured, -3 * noise), noise), axis=1)
    evidence: Floats = np.einsum("hc,pc->hp", relative, POPULATIONS)
    return np.log(evidence)


def prior_weights(others_log_evidence: Floats) -> Floats:
    """``[homes, 1 + curves]``: the populations, averaged by how well they fit the others."""
    weights: Floats = np.einsum("hp,pc->hc", softmax(others_log_evidence, axis=1), POPULATIONS)
    return weights


def responders_between(edges: Floats, prior: Floats) -> Floats:
    """The prior's weight on a cut above zero, between each pair of ``[homes, edges]``."""
    beyond = ndtr((_MEAN - edges[..., None]) / _SPREAD) / ndtr(_MEAN / _SPREAD)
    weights: Floats = -np.diff(np.einsum("hec,hc->he", beyond, prior[:, 1:]), axis=1)
    return weights


def likely_cut(measured: Floats, noise: Floats, prior: Floats, quantile: float) -> Floats:
    """A quantile of p(θ | r), which rises with r. The median minimises E|paid − earned|."""
    joint = np.log(np.maximum(prior, 1e-300)) + _log_likelihood(measured, noise)
    posterior = np.exp(joint - logsumexp(joint, axis=1, keepdims=True))
    mean, spread = _updated_curves(measured, noise)
    above_zero = posterior[:, 1:] / np.maximum(ndtr(mean / spread), 1e-300)
    low, high = np.zeros(len(measured)), np.maximum(measured, 0) + 5 * noise
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        beyond = (above_zero * ndtr((mean - middle[:, None]) / spread)).sum(axis=1) > 1 - quantile
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return low


def _updated_curves(measured: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each curve's mean and spread once a home's measurement is known, before the cut-off."""
    gain = _SPREAD**2 / (_SPREAD**2 + noise[:, None] ** 2)
    return _MEAN + gain * (measured[:, None] - _MEAN), np.sqrt(gain) * noise[:, None]


def _log_likelihood(measured: Floats, noise: Floats) -> Floats:
    """``[homes, 1 + curves]``: log p(r) given θ = 0, and given each curve."""
    mean, spread = _updated_curves(measured, noise)
    cut_off = log_ndtr(mean / spread) - log_ndtr(_MEAN / _SPREAD)
    curves = _log_normal(measured[:, None] - _MEAN, np.hypot(_SPREAD, noise[:, None])) + cut_off
    return np.column_stack([_log_normal(measured, noise), curves])


def _log_normal(offset: Floats, sd: Floats) -> Floats:
    density: Floats = -0.5 * (offset / sd) ** 2 - np.log(sd)
    return density
