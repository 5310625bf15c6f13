"""Gaussian factors in place of the priors and the cells, for "ep" and "vamp"."""

import numpy as np

from .._checks import Array
from .._kernels.linear import Factors
from ..model._samples import Samples
from ..model._symbols import GaussianSymbols
from ._system import AnySystem

# A symbol that looks certain too early is hard to correct later, so the variance of its
# factor stays above this share of the squared distance between neighbouring points.
LEAST_VARIANCE = 0.0025


def least_variance(system: AnySystem) -> float:
    if isinstance(system.symbols, GaussianSymbols):
        return 0.0
    return LEAST_VARIANCE * system.symbols.min_distance**2


def damped(old: Factors, new: Factors, damping: float) -> Factors:
    """Move the symbols' factors part of the way from `old` to `new`."""
    # A belief that is wider than its cavity has no Gaussian factor: keep the old.
    move = (new.precision > 0).astype(new.precision.dtype) * (1 - damping)
    keep = 1 - move
    return Factors(*(keep * a + move * b for a, b in zip(old, new, strict=True)))


def cavity_of_s(m: Array, v: Array, on_s: Factors) -> tuple[Array, Array]:
    """Return mu and C: the marginal N(m, v) of each s_l, without its own factor."""
    rest = np.maximum(1 - on_s.precision * v, 1e-12)
    return (m - v * on_s.shift) / rest, v / rest


def cell_slopes(samples: Samples, mu: Array, C: Array) -> tuple[Array, Array, Array]:
    """Return the score, the curvature, and the share of C that each cell leaves."""
    score, curvature = samples.slopes(mu, C)
    least = samples.noise_var / (C + samples.noise_var)
    rest = np.maximum(1 - C * curvature, least)
    if not samples.quantized.all():
        rest = np.where(samples.quantized, rest, least)
    return score, curvature, rest
