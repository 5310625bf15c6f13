"""The horizontal step in the large-system limit: what the samples tell a symbol."""

import math

import numpy as np

from .._checks import Array
from ..model import cell
from .quadrature import NEGLIGIBLE, REACH, density, graded, mesh
from .system import System
from .vertical import Overlaps

# A cell and a Gaussian in it: the lower and upper edge, the mean and the variance.
Rho = tuple[float, Array, Array, float]


def fields(system: System, c: Overlaps) -> tuple[float, float, float, float]:
    """E of (36), F of (34), G of (35), and F - G.

    F - G is the mean curvature of -log rho. A cell's likelihood is log-concave, so
    this is never negative, however mismatched the detector.
    """
    power = system.power
    variance = system.beta * c.variance + system.assumed_noise_var
    if variance <= NEGLIGIBLE * power:
        return math.inf, math.inf, 0.0, math.inf
    if system.cells is None:
        E = 1 / variance
        F = (system.beta * c.mse + system.noise_var) / variance / variance
        return E, F, F - E, E
    weight, believed, true = _samples(system, c)
    weight = weight * np.exp(cell.log_probability(*true)) / power
    score, curvature = cell.slopes(*believed)
    terms = cell.slopes(*true)[0] * score, score**2, score**2 - curvature, curvature
    E, F, G, precision = (float(weight @ term) for term in terms)
    return E, F, G, precision


def matched_F(system: System, c: Overlaps) -> float:
    """The first line of (40): all that `fields` leaves once (39) holds."""
    variance = system.beta * c.mse + system.noise_var
    if variance <= NEGLIGIBLE * system.power:
        return math.inf
    if system.cells is None:
        return 1 / variance
    weight, rho, _ = _samples(system, c)
    information = np.exp(cell.log_probability(*rho)) * cell.slopes(*rho)[0] ** 2
    return float(weight @ information) / system.power


def sample_entropy(system: System, c: Overlaps) -> float:
    """The entropy of r given mu once (39) holds; differential with no quantizer."""
    variance = system.beta * c.mse + system.noise_var
    if system.cells is None:
        return math.log(2 * math.pi * math.e * variance) / 2 if variance else -math.inf
    if variance <= NEGLIGIBLE * system.power:
        return 0.0
    weight, rho, _ = _samples(system, c)
    log_rho = cell.log_probability(*rho)
    return float(-weight @ (np.exp(log_rho) * log_rho))


def _samples(system: System, c: Overlaps) -> tuple[Array, Rho, Rho]:
    """A quadrature rule for the sum over r and the integral over mu in (34)-(36).

    It covers the lower half of each cell. Returns the weights, the detector's rho of
    (31) and the true one of (33), in deviations of y from the cell's lower edge.
    """
    assert system.cells is not None
    low, width, count = system.cells
    beta, noise = system.beta / system.power, system.noise_var / system.power
    variance = beta * c.variance + system.assumed_noise_var / system.power  # (31)
    true_variance = max(beta * c.residual + noise, NEGLIGIBLE)  # (33)
    mu_variance = max(beta * c.c_m, NEGLIGIBLE)  # (27)
    gain = c.c_xm / c.c_m if beta * c.c_m > NEGLIGIBLE else 0.0  # E[y | mu] / mu, (29)

    # Given y, mu has the mean `pull * y` and the deviation `blur`. So the mu that go
    # with a cell fill `pull` times that cell, with blurred edges. The variable of
    # integration is mu - pull * low, which resolves an edge however sharp it is.
    pull, blur = beta * c.c_xm, math.sqrt(mu_variance) * math.sqrt(true_variance)
    edge = (beta * c.missed + noise) * low  # (1 - pull) low, the lower edge itself
    bounded = np.isfinite(width)
    span = np.where(bounded, width, np.maximum(-low, 0) + REACH)
    start = np.minimum(pull * span, 0) - REACH * blur
    stop = np.where(bounded, pull * span / 2, np.maximum(pull * span, 0) + REACH * blur)

    ends = np.outer(span, [0, 1])
    features = [(pull * ends, blur), (-pull * low[:, None], math.sqrt(mu_variance))]
    features += graded(edge[:, None] + ends, math.sqrt(variance), blur)
    row, offset, weight = mesh(start, stop, features)
    weight = count[row] * weight * density(pull * low[row] + offset, mu_variance)
    true_mean = gain * offset - true_variance * low[row]  # (33), corrected
    believed = 0.0, width[row], offset - edge[row], variance
    return weight, believed, (0.0, width[row], true_mean, true_variance)
