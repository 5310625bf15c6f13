"""Bussgang's linear model of a staircase with a Gaussian input (chapter 3)."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from .._checks import Array
from .cell import phi
from .quantizer import Quantizer

_FEW = 16  # thresholds, which are simply summed
_REACH = 9.0  # deviations; the input never reaches a threshold further away
_FINE = 0.25  # deviations; below this step a sum over thresholds is all but an integral


@lru_cache(maxsize=16)
def cell_values(quantizer: Quantizer) -> Array:
    """Return the number that a linear receiver should read for each cell.

    That is its level in the thresholds' units, if the levels picture the cells.
    If they are only names, such as Gray codes, it is the cell's middle.
    """
    t, levels = quantizer.thresholds, quantizer.levels
    if len(t) == 1:  # any two levels are such a picture
        return np.array([-1.0, 1.0])
    widths = np.pad(np.diff(t), 1, mode="edge")
    middles = np.append(t - widths[:-1] / 2, t[-1] + widths[-1] / 2)
    centred = levels - levels.mean()
    fitted = middles.mean() + centred * (centred @ middles) / (centred @ centred)
    # An outer cell's best level can lie well beyond its neighbour's width.
    slack = widths * np.pad(np.full(len(t) - 1, 0.75), 1, constant_values=3.0)
    for values in levels, fitted:
        if (np.diff(values) > 0).all() and (np.abs(values - middles) <= slack).all():
            return np.asarray(values)
    return middles


def bussgang(thresholds: Array, levels: Array, mean: Array, var: Array) -> Array:
    """Write Q(y) = offset + gain (y - mean) + distortion, for y ~ N(mean, var).

    Return the offset, the gain and the variance of the distortion, along a first axis.
    """
    mean, var = np.broadcast_arrays(mean, var)
    i, q = np.s_[..., : var.shape[-1] // 2], np.s_[..., var.shape[-1] // 2 :]
    if np.array_equal(var[i], var[q]) and np.array_equal(mean[i], mean[q]):
        # I and Q of an antenna are alike, unless a prior tells them apart.
        return np.tile(bussgang(thresholds, levels, mean[i], var[i]), 2)
    sigma, fine = np.sqrt(var), np.zeros(var.shape, bool)
    model = np.empty((3, *var.shape))
    if len(thresholds) > _FEW and _is_even(thresholds) and _is_even(levels):
        fine = thresholds[1] - thresholds[0] < _FINE * sigma
        model[:, fine] = _integrated(thresholds, levels, mean[fine], sigma[fine])
    model[:, ~fine] = _summed(thresholds, levels, mean[~fine], sigma[~fine])
    model[2] = np.maximum(model[2] - model[1] ** 2 * var, 1e-14 * np.max(levels**2))
    return model


def _summed(thresholds: Array, levels: Array, mean: Array, sigma: Array) -> Array:
    """Return the output's mean, gain and variance. A staircase is a sum of jumps."""
    first, last, base = np.zeros(1, int), len(thresholds), np.zeros(1)
    if len(thresholds) > _FEW:  # take those within each input's reach
        reach = np.outer([-_REACH, _REACH], sigma)
        first, last = np.searchsorted(thresholds, mean + reach)
        base = levels[np.searchsorted(thresholds, mean)]  # from here, to save digits
    offset, gain = levels[first] - base + 0 * mean, 0 * mean
    power, steps = offset**2, np.arange((last - first).max(initial=0))[:, None]
    for start in range(0, len(steps), 64):  # in parts, to bound the memory
        j = first + steps[start : start + 64]
        lower, upper = (levels.take(j + i, mode="clip") - base for i in (0, 1))
        u, jump = (mean - thresholds.take(j, mode="clip")) / sigma, upper - lower
        gain += (phi(u) * jump).sum(axis=0)
        jump = jump * ndtr(u)
        offset += jump.sum(axis=0)
        power += (jump * (upper + lower)).sum(axis=0)
    return np.array([base + offset, gain / sigma, power - offset**2])


def _integrated(thresholds: Array, levels: Array, mean: Array, sigma: Array) -> Array:
    """Return the same for even steps, each sum as an integral with end corrections.

    With u the threshold in deviations from the mean and Q(u) = 1 - Phi(u), the three
    sums are those of Q(u), phi(u) and 2 u Q(u), times the step h.
    """
    step = (thresholds[-1] - thresholds[0]) / (len(thresholds) - 1)
    h, scale = step / sigma, np.ptp(levels) / len(thresholds) / step
    ends = np.array([[thresholds[0] - step / 2], [thresholds[-1] + step / 2]])
    ends = (ends - mean) / sigma
    u = np.clip(ends, -40, 40)
    Q, height = ndtr(-u), phi(u)

    # Antiderivatives, with Euler and Maclaurin's two corrections to the midpoint rule.
    c1, c3 = -(h**2) / 24, 7 * h**4 / 5760
    first = ends * Q - height * (1 + c1 + c3 * (u**2 - 1))
    density = -Q - height * u * (c1 + c3 * (u**2 - 3))
    second = (ends**2 - 1 + 2 * c1) * Q - height * u * (1 + 2 * (c1 + c3 * (u**2 - 4)))

    # The lowest level stands at the lower end.
    rise, gain, power = (f[1] - f[0] for f in (first, density, second))
    variance = (scale * sigma) ** 2 * (power - rise * (rise + 2 * ends[0]))
    return np.array([levels[0] + scale * sigma * rise, scale * gain, variance])


def _is_even(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) <= 1e-9 * steps[0])
