"""Vector approximate message passing: EP with shared precisions (chapter 14).

All symbols' factors have one precision, and so have all converters'. One decomposition
of the channel then does the work of EP's inverse in every iteration.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._kernels import linear
from .._kernels.linear import Factors
from ..model._channel import Channel
from ..model._samples import Samples
from ..model._spectrum import Spectrum, decomposed
from ..model._symbols import Belief
from . import _linear
from ._method import Iterative, Size
from ._sites import cavity_of_s, cell_slopes, damped, least_variance
from ._system import AnySystem


class State(NamedTuple):
    solver: Spectrum | Channel
    weights: Array  # (B, N): the converters' precisions keep these proportions
    on_x: Factors
    on_s: Factors


def start(system: AnySystem) -> State:
    H, (m, V) = system.channel, system.start()
    V = np.maximum(_mean(V), min(least_variance(system), system.variance))
    weights = _weights(system)
    C = H.apply_squared(np.broadcast_to(V, m.shape))
    on_s = _match_cells(system.samples, H.apply(m), C, weights)
    by_vector = np.broadcast_to(weights, on_s.shift.shape)
    return State(decomposed(H, weights), by_vector, Factors(m / V, 1 / V), on_s)


def step(system: AnySystem, state: State, damping: float) -> tuple[State, Belief]:
    solver, weights, on_x, on_s = state
    marginals = solver.solve(on_x, on_s)

    cavity = linear.cavity(marginals.mean, marginals.variance, on_x)
    belief = system.symbols.denoise(*cavity)
    if least := least_variance(system):  # a Gaussian prior is its own stand-in
        # One precision matches the variance on average; each shift matches its mean.
        heard = 1 / _mean(marginals.variance) - on_x.precision
        precision = (
            1 / np.maximum(_mean(belief.variance), 1 / (heard + 1 / least)) - heard
        )
        shift = belief.mean * (cavity.precision + precision) - cavity.shift
        on_x = damped(on_x, Factors(shift, precision), damping)

    if system.samples.quantized.any():
        m, v = system.channel.apply(marginals.mean), marginals.variance_of_s()
        on_s = _match_cells(system.samples, *cavity_of_s(m, v, on_s), weights)
    return State(solver, weights, on_x, on_s), belief


def _match_cells(samples: Samples, mu: Array, C: Array, weights: Array) -> Factors:
    """Return factors that move each mean, and the mean variance, as the cells would."""
    score, curvature, rest = cell_slopes(samples, mu, C)
    precision = weights * (_mean(curvature) / _mean(weights * rest))
    return Factors(score * (1 + precision * C) + precision * mu, precision)


def _weights(system: AnySystem) -> Array:
    """Return ones, or if the antennas differ, each one's worth by Bussgang."""
    kind = system.samples.r.dtype
    if system.samples.converters.are_alike:
        return np.ones(system.samples.r.shape[-1], kind)
    V = np.full(len(system.column_variance), system.variance)
    worth = system.linearized(0 * V, V).precision
    return np.asarray(np.maximum(worth, 1e-200 if kind == np.float64 else 1e-25), kind)


def _mean(values: Array) -> Array:
    return np.asarray(np.einsum("...k->...", values)[..., None] / values.shape[-1])


def footprint(size: Size) -> int:
    # Its matrices are only read, and one that all vectors share counts for nothing.
    matrices = _linear.footprint(size) // 2  # which also refuses what is too large
    return size.N if size.shared and size.tones == 1 else matrices


METHOD = Iterative(
    start=start,
    step=step,
    footprint=footprint,
    damping=0.5,
    stops_early=True,
    audited=True,
    single_up_to=300.0,
)
