"""Vector approximate message passing: EP with shared precisions (chapter 14).

All symbols' factors have one precision, and so have all converters'. One decomposition
of the channel then does the work of EP's inverse in every iteration.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.channel import Channel, OFDMChannel
from ..model.prior import Belief
from ..model.system import Factors, Likelihood, Problem, System
from .ep import EP, cavity_of_s, cell_slopes, damped, least_variance
from .marginals import Marginals, cavity, footprint, gram, marginals


class Spectrum(NamedTuple):
    """H^H diag(weights) H = U diag(omega) U^H."""

    omega: Array  # with a row for each vector
    patterns: Channel  # U^H
    of_x: Channel  # |U|^2, entry by entry
    of_s: Channel  # |H U|^2


class State(NamedTuple):
    spectrum: Spectrum | None  # OFDM needs none, as it falls into small systems anyway
    weights: Array  # (B, N): the converters' precisions keep these proportions
    on_x: Factors
    on_s: Factors


def _decomposed(channel: Channel, weights: Array, B: int) -> Spectrum:
    H = channel.gains
    omega, U = np.linalg.eigh(gram(H, weights[..., : H.shape[-2]]))
    # A few units of rounding keep a pattern that is not heard from being amplified.
    omega = np.maximum(omega, 4 * H.shape[-1] * np.finfo(H.dtype).eps * omega[..., -1:])
    squares = (Channel(A.real**2 + A.imag**2) for A in (U, H @ U))
    omega = np.broadcast_to(omega, (B, H.shape[-1]))
    return Spectrum(omega, type(channel)(U.conj().mT), *squares)


def _marginals(H: Channel, state: State) -> Marginals:
    spectrum, weights, on_x, on_s = state
    if not spectrum:
        return marginals(H, on_x, on_s)
    omega, patterns, of_x, of_s = spectrum
    spread = 1 / (on_x.precision + on_s.precision[..., :1] / weights[:, :1] * omega)
    along = patterns.apply(on_x.shift + H.adjoint(on_s.shift))
    parts = along.shape[-1] // omega.shape[-1]  # I and Q have one variance
    mean = patterns.adjoint(np.tile(spread, parts) * along)
    variance = np.repeat(of_x.apply(spread), parts, axis=-1)
    return Marginals(mean, variance, lambda: np.tile(of_s.apply(spread), parts))


def start(system: System) -> State:
    H, (m, V) = system.channel, system.start()
    V = np.maximum(_mean(V), min(least_variance(system), system.variance))
    weights = _weights(system)
    C = H.apply_squared(np.broadcast_to(V, m.shape))
    on_s = _match_cells(system.likelihood, H.apply(m), C, weights)
    by_vector = np.broadcast_to(weights, on_s.shift.shape)
    spectrum = None if isinstance(H, OFDMChannel) else _decomposed(H, weights, len(m))
    return State(spectrum, by_vector, Factors(m / V, 1 / V), on_s)


def step(system: System, state: State, damping: float) -> tuple[State, Belief]:
    spectrum, weights, on_x, on_s = state
    joint = _marginals(system.channel, state)

    heard = cavity(joint.mean, joint.variance, on_x)
    belief = system.priors.denoise(*heard)
    if damping == 1:
        return state, belief
    if least := least_variance(system):  # a Gaussian prior is its own stand-in
        # One precision matches the variance on average; each shift matches its mean.
        shared = 1 / _mean(joint.variance) - on_x.precision
        V = np.maximum(_mean(belief.variance), 1 / (shared + 1 / least))
        precision = 1 / V - shared
        shift = belief.mean * (heard.precision + precision) - heard.shift
        on_x = damped(on_x, Factors(shift, precision), damping)

    if system.likelihood.quantized.any():
        m, v = system.channel.apply(joint.mean), joint.variance_of_s()
        on_s = _match_cells(system.likelihood, *cavity_of_s(m, v, on_s), weights)
    return State(spectrum, weights, on_x, on_s), belief


def _match_cells(
    likelihood: Likelihood, mu: Array, C: Array, weights: Array
) -> Factors:
    """Return factors that move each mean, and the mean variance, as the cells would."""
    score, curvature, rest = cell_slopes(likelihood, mu, C)
    precision = weights * (_mean(curvature) / _mean(weights * rest))
    return Factors(score * (1 + precision * C) + precision * mu, precision)


def _weights(system: System) -> Array:
    """Return ones, or if the antennas differ, each one's worth by Bussgang."""
    cells, kind = system.likelihood, system.likelihood.r.dtype
    if cells.has_one_quantizer and cells.noise_var.shape[-1] == 1:
        return np.ones(cells.r.shape[-1], kind)
    V = np.full(len(system.column_variance), system.variance)
    worth = system.linearized(0 * V, V).precision
    return np.asarray(np.maximum(worth, 1e-200 if kind == np.float64 else 1e-25), kind)


def _mean(values: Array) -> Array:
    return np.asarray(np.einsum("...k->...", values)[..., None] / values.shape[-1])


def _footprint(problem: Problem) -> int:
    # Its matrices are only read, and one that all vectors share counts for nothing.
    matrices = footprint(problem) // 2  # which also refuses what is too large
    return problem.N if problem.is_shared and problem.tones == 1 else matrices


VAMP = replace(EP, start=start, step=step, footprint=_footprint, damping=0.5)
