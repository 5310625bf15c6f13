"""The vertical step in the large-system limit: what a symbol learns from its z.

Given the symbol x, z is Gaussian with mean E x and variance F, by (38). The detector's
posterior is q0(x) exp(z x - precision x^2 / 2) with precision = F - G, by (25).
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._checks import Array
from ..model.prior import Prior, log_posterior, moments, normalize
from .quadrature import REACH, density, graded, mesh, root

_UNDERFLOW = 39.0  # standard deviations; beyond, the Gaussian density is zero in floats
_TINY = 1e-250  # stands for F = 0


class Overlaps(NamedTuple):
    """Averages over symbols x and their estimates m.

    Four of them are differences of c_m, c_xm, c_xhat of (30) and c_x. They are kept
    apart because subtraction would lose them just when detection goes well.
    """

    c_m: float  # E[m^2], (27)
    c_xm: float  # E[x m], (28)
    mse: float  # c_x - 2 c_xm + c_m, the true error
    variance: float  # c_xhat - c_m, the error that the detector believes in
    missed: float  # c_x - c_xm
    residual: float  # c_x - c_xm^2 / c_m, the variance in (29)
    equivocation: float = 0.0  # E[-log posterior of the symbol sent], in nats


def matched(c_m: float, mse: float) -> Overlaps:
    """The overlaps for which (39) holds."""
    return Overlaps(c_m, c_m, mse, mse, mse, mse)


def initial(prior: Prior) -> Overlaps:
    """The overlaps of the prior itself, (10)."""
    return matched(abs(prior.mean) ** 2, prior.variance)


def entropy(prior: Prior) -> float:
    """The entropy of a discrete prior, in nats."""
    q = prior.probabilities
    return float(-q @ np.log(q))


def error_free_F(prior: Prior) -> float:
    """An F at which an alphabet's error, about exp(-F spacing^2 / 8), is 1e-150."""
    return 8 * 150 * math.log(10) / prior.min_distance**2


def overlaps(prior: Prior, E: float, F: float, precision: float) -> Overlaps:
    """Integrate (27), (28) and (30) over x and z."""
    if math.isinf(F):
        return matched(prior.energy, 0.0)
    if prior.is_gaussian:
        return _gaussian_overlaps(prior.variance, E, F, precision)
    points = prior.points
    sent, z, weight = _samples(prior, E, F, precision)
    x = points[sent]
    logs = log_posterior(prior, z, precision)
    m, variance = moments(points, logs)
    posterior = normalize(logs)
    # x - m, summed so that it survives when m rounds to x.
    error = (posterior * (x - points[:, None])).sum(axis=0)
    surprise = logs.max(axis=0) - logs[sent, np.arange(len(z))]
    surprise -= np.log(posterior.max(axis=0))
    c_m = float(weight @ m**2)
    excess = weight @ (m * error) / c_m if c_m else 0.0  # c_xm / c_m - 1
    return Overlaps(
        c_m=c_m,
        c_xm=float(weight @ (x * m)),
        mse=float(weight @ error**2),
        variance=float(weight @ variance),
        missed=float(weight @ (x * error)),
        residual=float(weight @ (error - excess * m) ** 2),
        equivocation=float(weight @ surprise),
    )


def bit_error_rate(prior: Prior, E: float, F: float, precision: float) -> float | None:
    """How often an LLR has the wrong sign; for BPSK this is Q(E / sqrt F), (42)."""
    if prior.is_gaussian or prior.labels is None:
        return None
    if math.isinf(F):
        return 0.0
    points, q = prior.points, prior.probabilities
    sigma = math.sqrt(max(F, _TINY))

    def llr(z: Any, ones: Array) -> Any:
        logs = log_posterior(prior, z, precision)
        return np.logaddexp.reduce(logs[~ones]) - np.logaddexp.reduce(logs[ones])

    # A third of the nodes is enough to bracket every change of sign.
    z = np.sort(_samples(prior, E, F, precision)[1][::3])
    errors = 0.0
    for ones in prior.labels.T == 1:
        says_one = llr(z, ones) < 0
        roots = [
            root(partial(llr, ones=ones), z[i], z[i + 1])
            for i in np.flatnonzero(says_one[1:] != says_one[:-1])
        ]
        cuts = np.array([-np.inf, *roots, np.inf])
        decided = (np.arange(len(cuts) - 1) % 2 == 1) ^ says_one[0]
        sent, region = np.nonzero(ones[:, None] != decided)
        low, up = (cuts[[region, region + 1]] - E * points[sent]) / sigma
        # Each tail is taken from its own side, where it keeps its digits.
        side = np.where(low > 0, -1, 1)
        errors += q[sent] @ np.abs(ndtr(side * up) - ndtr(side * low))
    return float(errors / prior.labels.shape[1])


def _gaussian_overlaps(c_x: float, E: float, F: float, precision: float) -> Overlaps:
    """The estimate is linear, m = gain x + noise, so the integrals are closed."""
    variance = 1 / (1 / c_x + precision)
    gain, noise = E * variance, F * variance * variance
    lost = (1 / c_x + (precision - E)) * variance  # 1 - gain
    c_m = gain**2 * c_x + noise
    residual = c_x * noise / c_m if c_m else c_x
    mse = lost**2 * c_x + noise
    return Overlaps(c_m, gain * c_x, mse, variance, lost * c_x, residual)


def _samples(
    prior: Prior, E: float, F: float, precision: float
) -> tuple[Array, Array, Array]:
    """A quadrature rule for (38): the index of the point sent, z, and the weight."""
    x, q = prior.points, prior.probabilities
    order = np.argsort(x)
    a, level = x[order], np.log(q[order]) - precision * x[order] ** 2 / 2
    # The z at which each point is first overtaken by a larger one.
    below, above = np.triu_indices(len(a), 1)
    ties = np.full((len(a) - 1, len(a)), np.inf)
    ties[below, above] = (level[below] - level[above]) / (a[above] - a[below])
    jump = np.max(a[ties.argmin(axis=1)] - a[:-1])
    width = min(1 / jump, max(math.sqrt(precision), 1 / (a[-1] - a[0])))

    # In standard deviations from E x. Small errors all come from the boundaries, so
    # the range takes in the nearest, however far out it lies.
    sigma = math.sqrt(max(F, _TINY))
    boundaries = np.clip((ties.min(axis=1) - E * x[:, None]) / sigma, -1e3, 1e3)
    reach = np.minimum(np.hypot(np.abs(boundaries).min(axis=1), REACH), _UNDERFLOW)
    features = [(np.outer(np.ones(len(x)), 2 * REACH * np.arange(-2, 3)), 1.0)]
    if width < sigma:
        features += graded(boundaries, max(width / sigma, 1e-16), 1.0)
    sent, n, weight = mesh(-reach, reach, features)
    return sent, E * x[sent] + sigma * n, q[sent] * weight * density(n)
