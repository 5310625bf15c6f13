"""The posterior of one symbol, for every detector and the theory.

The points of the alphabet run along the first axis, where NumPy sums fastest.
"""

import numpy as np

from .._checks import Array


def in_front(values: Array, ndim: int) -> Array:
    """Shape one value for each point to stand in front of `ndim` other axes."""
    return values.reshape((-1,) + (1,) * ndim)


def evidence(points: Array, z: Array, precision: Array | float) -> Array:
    """Return z x - precision x^2 / 2, the exponent of (25), for each real point x."""
    x = in_front(points, max(np.ndim(z), np.ndim(precision)))
    return np.asarray(x * (z - precision * (x / 2)))


def normalize(log_p: Array) -> Array:
    """Return probabilities in proportion to exp(log_p), along the first axis."""
    p: Array = np.exp(log_p - log_p.max(axis=0))
    p /= p.sum(axis=0)
    return p


def log_sum(log_p: Array, axis: int = 0) -> Array:
    """Return log(sum(exp(log_p))), where at least one term is finite."""
    # scipy.special.logsumexp takes several times as long on tables of our size.
    top = log_p.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(log_p - top).sum(axis=axis)) + top.squeeze(axis))


def moments(points: Array, log_p: Array) -> tuple[Array, Array]:
    """Return the mean and variance of real `points` under the log-weights `log_p`."""
    if len(points) == 2:
        # The tanh form, from one exponential: with L the log-odds and `rare` the less
        # likely point's probability, |tanh(L / 2)| = 1 - 2 rare. The variance stays
        # accurate where 1 - tanh^2 would give 0.
        L, gap = log_p[1] - log_p[0], points.item(1) - points.item(0)
        most = 700.0 if L.dtype == np.float64 else 40.0  # or products underflow
        rare = 1 / (1 + np.exp(np.minimum(np.abs(L), most)))
        mean = points.item(0) + gap / 2 + gap * np.copysign(0.5 - rare, L)
        return mean, gap**2 * rare * (1 - rare)
    return weighted_moments(points, normalize(log_p))


def weighted_moments(points: Array, p: Array) -> tuple[Array, Array]:
    """Return the mean and variance of real `points` under the probabilities `p`."""
    x = in_front(points, p.ndim - 1)
    mean = (p * x).sum(axis=0)
    return mean, (p * (x - mean) ** 2).sum(axis=0)


def log_of_labels(labels: Array, llr: Array) -> Array:
    """Return log P(label) of each point, up to a constant, from the LLRs of its bits.

    Labels (M, bits) and LLRs (..., bits) give (M, ...). A bit costs |LLR| where it
    takes its less likely value, so an infinite LLR rules those points out.
    """
    log_p = np.zeros((len(labels), *llr.shape[:-1]))
    for bit, L in zip(labels.T, np.moveaxis(llr, -1, 0), strict=True):
        log_p += np.minimum(np.stack([L, -L]), 0)[bit]
    return log_p
