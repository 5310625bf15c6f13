"""The probability rho that a Gaussian falls in a cell, (5) and (15), with its slopes.

Every detector and the theory use `log_probability` and `slopes`. Arguments broadcast.
An edge may be infinite.
"""

import numpy as np
from scipy.special import erfcx, ndtr

from .._checks import Array

NOISE_FLOOR = 1e-10  # the least noise variance, as a share of the received power
_ROOT_2PI = (2 * np.pi) ** 0.5
_TAIL = -30.0  # Phi keeps its relative accuracy down to here, and underflows at -38
_NARROW = 1e-4  # below this width, in deviations, a difference of two Phi loses digits

_Values = Array | float


def phi(u: Array) -> Array:
    """Return the unit Gaussian's density."""
    return np.asarray(np.exp(-0.5 * u**2) * (1 / _ROOT_2PI))


def log_probability(low: _Values, up: _Values, mean: _Values, var: _Values) -> Array:
    """Return log rho = log P(low < y < up) for y ~ N(mean, var)."""
    a, b, (below, _) = _standardize(low, up, mean, 1 / np.sqrt(var))
    rho = ndtr(b)
    rho -= ndtr(a)
    result: Array = np.log(np.maximum(rho, 1e-300, out=rho), out=rho)
    if (tail := np.flatnonzero(b < _TAIL)).size:
        mass, _ = _mass(a[tail], b[tail])
        result[tail] = np.log(mass / _ROOT_2PI) - b[tail] ** 2 / 2
    if narrow := _narrow(up - low, var, a, b, below.shape):
        where, c, w = narrow
        result[where] = np.log(w / _ROOT_2PI) - c**2 / 2 + w**2 * (c**2 - 1) / 24
    return result.reshape(below.shape)


def slopes(
    low: _Values, up: _Values, mean: _Values, var: _Values
) -> tuple[Array, Array]:
    """Return the score rho'/rho and the curvature (rho'/rho)^2 - rho''/rho.

    Primes are derivatives in `mean`. For a unit Gaussian cut down to the cell, these
    are its mean and one less its variance, so the curvature lies in [0, 1 / var].
    """
    scale = 1 / np.sqrt(var)
    a, b, (below, above) = _standardize(low, up, mean, scale)
    mass, ratio = _mass(a, b)
    shift = (ratio - 1) / mass
    shrink = shift**2 + (b - np.maximum(a, -1e15) * ratio) / mass
    if a.dtype == np.float32:  # seven digits do not serve a far or a narrow cell
        if (hard := np.flatnonzero((b < -5) | (b - a < 0.05))).size:
            edges = a[hard].astype(float), b[hard].astype(float)
            shift[hard], shrink[hard] = slopes(*edges, 0.0, 1.0)
    elif narrow := _narrow(b - a, 1.0, a, b, a.shape):
        where, c, w = narrow
        shift[where], shrink[where] = c * (1 - w**2 / 12), 1 - w**2 / 12
    if (tail := np.flatnonzero(b < _TAIL)).size:
        # Far out, the variance is all rounding error, but it cannot exceed 1 / b^2.
        shrink[tail] = np.maximum(shrink[tail], 1 - b[tail] ** -2.0)
    score = np.copysign(shift.reshape(below.shape), below - above) * scale
    return score, shrink.clip(0, 1).reshape(below.shape) / var


def _standardize(
    low: _Values, up: _Values, mean: _Values, scale: _Values
) -> tuple[Array, Array, Array]:
    """Return the edges a < b in deviations from the mean, flat.

    A cell that lies above the mean is mirrored, so that Phi is small at a. Also return
    how far the mean lies below and above the cell, in the arguments' common shape.
    """
    shape = np.broadcast(low, up, mean, scale).shape
    edges = np.empty((2, *shape), np.result_type(low, up, mean, scale))
    np.subtract(low, mean, out=edges[0, ...])
    np.subtract(mean, up, out=edges[1, ...])
    edges *= scale
    below, above = edges.reshape(2, -1)
    b = np.maximum(below, above)
    return np.minimum(below, above), np.negative(b, out=b), edges


def _mass(a: Array, b: Array) -> tuple[Array, Array]:
    """Return (Phi(b) - Phi(a)) / phi(b) and phi(a) / phi(b), which cannot underflow."""
    most = 450.0 if b.dtype == float else 40.0  # as good as an infinite exponent
    # Phi(b) is the mass further out than b, or one less it. The sign bit settles -0.0.
    mass = _ROOT_2PI * np.exp(np.minimum(0.5 * b**2, np.copysign(most, b)))
    mass -= np.copysign(_mills(np.abs(b)), b)
    if a.max(initial=-np.inf) == -np.inf:  # with one bit, no cell has a second edge
        return mass, np.zeros_like(b)
    ratio = np.exp(np.maximum(0.5 * (b - a) * (b + a), -80))
    mass -= ratio * _mills(-a)
    return np.maximum(mass, np.finfo(b.dtype).tiny ** 0.25, out=mass), ratio


def _narrow(
    width: _Values, var: _Values, a: Array, b: Array, shape: tuple[int, ...]
) -> tuple[Array, Array, Array] | None:
    """Return the places, centres and widths of cells in which phi is nearly flat."""
    if not a.size or np.min(width) ** 2 > _NARROW**2 * np.max(var):
        return None
    w = np.broadcast_to(width / np.sqrt(var), shape).ravel()
    where = np.flatnonzero(w * np.maximum(1, -b / 100) < _NARROW)
    return where, (a[where] + b[where]) / 2, np.maximum(w[where], 1e-300)


def _mills(u: Array) -> Array:
    """Return Mills's ratio Phi(-u) / phi(u), for u >= 0.

    On many values a polynomial in t = 4 / (4 + u) is three times as fast as SciPy.
    """
    if u.size < 1000 and u.dtype == float:
        return np.asarray(_ROOT_2PI / 2 * erfcx(u / 2**0.5))
    t = 4 / (4 + u)
    highest, *others = _MILLS[u.itemsize]
    total: Array = highest * t
    for coefficient in others:
        total += coefficient
        total *= t
    return total


def _fitted(degree: int) -> list[float]:
    t = np.cos(np.pi / 2 * (np.arange(100) + 0.5) / 100) ** 2  # Chebyshev's nodes
    fit = np.polynomial.Chebyshev.fit(t, _mills(4 / t - 4) / t, degree)
    return list(map(float, fit.convert(kind=np.polynomial.Polynomial).coef[::-1]))


_MILLS = {4: _fitted(7), 8: _fitted(16)}  # by the bytes of a number: 6 and 11 digits
