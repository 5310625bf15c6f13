"""Expectation propagation with a full covariance (chapter 11).

Each prior and each cell likelihood is stood in for by a Gaussian factor, which is
chosen so that the true factor in its place would give the same mean and variance.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._kernels import linear
from .._kernels.linear import Factors
from ..model._symbols import Belief
from ._linear import footprint
from ._method import Iterative
from ._sites import cavity_of_s, cell_slopes, damped, least_variance
from ._system import AnySystem


class State(NamedTuple):
    on_x: Factors  # in place of the priors
    on_s: Factors  # in place of the cells' likelihoods


def start(system: AnySystem) -> State:
    m, V = system.start()
    V = np.maximum(V, min(least_variance(system), system.variance))
    H = system.channel
    on_s = _match_cells(system, H.apply(m), H.pool(H.apply_squared(V)))
    return State(Factors(m / V, 1 / V), on_s)


def step(system: AnySystem, state: State, damping: float) -> tuple[State, Belief]:
    on_x, on_s = state
    marginals = system.channel.solve(on_x, on_s)

    cavity = linear.cavity(marginals.mean, marginals.variance, on_x)
    belief = system.symbols.denoise(*cavity)
    if least := least_variance(system):  # a Gaussian prior is its own stand-in
        V = np.maximum(belief.variance, 1 / (cavity.precision + 1 / least))
        new = Factors(belief.mean / V - cavity.shift, 1 / V - cavity.precision)
        on_x = damped(on_x, new, damping)

    if system.samples.quantized.any():  # so is a Gaussian likelihood
        m, v = system.channel.apply(marginals.mean), marginals.variance_of_s()
        # A cell's likelihood has one hump, and its factor needs no damping.
        on_s = _match_cells(system, *cavity_of_s(m, v, on_s))
    return State(on_x, on_s), belief


def _match_cells(system: AnySystem, mu: Array, C: Array) -> Factors:
    """Return the Gaussian factors that move N(mu, C) as the cells would."""
    pool = system.channel.pool  # OFDM gives the samples of an antenna one precision
    score, curvature, rest = cell_slopes(system.samples, mu, C)
    curvature, rest = pool(curvature), pool(rest)
    return Factors((score + curvature * mu) / rest, curvature / rest)


METHOD = Iterative(
    start=start,
    step=step,
    footprint=footprint,
    damping=0.7,
    stops_early=True,
    audited=True,
    single_up_to=300.0,
)
