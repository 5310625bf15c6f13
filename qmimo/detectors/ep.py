"""Expectation propagation with a full covariance (chapter 11).

Each prior and each cell likelihood is stood in for by a Gaussian factor, which is
chosen so that the true factor in its place would give the same mean and variance.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.prior import Belief
from ..model.system import Factors, Likelihood, System
from .loop import Iterative
from .marginals import cavity, footprint, marginals

# A symbol that looks certain too early is hard to correct later, so the variance of its
# factor stays above this share of the squared distance between neighbouring points.
LEAST_VARIANCE = 0.0025


class State(NamedTuple):
    on_x: Factors  # in place of the priors
    on_s: Factors  # in place of the cells' likelihoods


def start(system: System) -> State:
    m, V = system.start()
    V = np.maximum(V, min(least_variance(system), system.variance))
    H = system.channel
    on_s = match_cells(system, H.apply(m), H.pool(H.apply_squared(V)))
    return State(Factors(m / V, 1 / V), on_s)


def step(system: System, state: State, damping: float) -> tuple[State, Belief]:
    on_x, on_s = state
    joint = marginals(system.channel, on_x, on_s)

    heard = cavity(joint.mean, joint.variance, on_x)
    belief = system.priors.denoise(*heard)
    if damping == 1:
        return state, belief
    if least := least_variance(system):  # a Gaussian prior is its own stand-in
        V = np.maximum(belief.variance, 1 / (heard.precision + 1 / least))
        new = Factors(belief.mean / V - heard.shift, 1 / V - heard.precision)
        on_x = damped(on_x, new, damping)

    if system.likelihood.quantized.any():  # so is a Gaussian likelihood
        m, v = system.channel.apply(joint.mean), joint.variance_of_s()
        # A cell's likelihood has one hump, and its factor needs no damping.
        on_s = match_cells(system, *cavity_of_s(m, v, on_s))
    return State(on_x, on_s), belief


def match_cells(system: System, mu: Array, C: Array) -> Factors:
    """Return the Gaussian factors that move N(mu, C) as the cells would."""
    pool = system.channel.pool  # OFDM gives the samples of an antenna one precision
    score, curvature, rest = cell_slopes(system.likelihood, mu, C)
    curvature, rest = pool(curvature), pool(rest)
    return Factors((score + curvature * mu) / rest, curvature / rest)


def damped(old: Factors, new: Factors, damping: float) -> Factors:
    """Move factors part of the way from `old` to `new`."""
    # A belief that is wider than its cavity has no Gaussian factor: keep the old.
    move = (new.precision > 0).astype(new.precision.dtype) * (1 - damping)
    keep = 1 - move
    return Factors(*(keep * a + move * b for a, b in zip(old, new, strict=True)))


def cavity_of_s(m: Array, v: Array, on_s: Factors) -> tuple[Array, Array]:
    """Return mu and C: the marginal N(m, v) of each s_l, without its own factor."""
    rest = np.maximum(1 - on_s.precision * v, 1e-12)
    return (m - v * on_s.shift) / rest, v / rest


def cell_slopes(
    likelihood: Likelihood, mu: Array, C: Array
) -> tuple[Array, Array, Array]:
    """Return the score, the curvature, and the share of C that each cell leaves."""
    score, curvature = likelihood.slopes(mu, C)
    least = likelihood.noise_var / (C + likelihood.noise_var)
    rest = np.maximum(1 - C * curvature, least)
    return score, curvature, np.where(likelihood.quantized, rest, least)


def least_variance(system: System) -> float:
    return LEAST_VARIANCE * system.priors.min_distance**2


EP = Iterative(
    start=start,
    step=step,
    footprint=footprint,
    damping=0.7,
    stops_early=True,
    single_up_to=300.0,
)
