"""Sum-product with no approximation, (8)-(10) (chapter 4).

Each antenna keeps d edges, d being the most symbols that any antenna hears. One that
hears fewer is filled up with edges of zero gain, whose messages say nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.prior import Belief
from ..model.system import DiscreteSystem, Problem
from .bp import BP
from .exact import all_sums, log_messages

MOST_ENTRIES = 2**22


class State(NamedTuple):
    edges: tuple[Array, Array]  # the index that takes (B, K, ...) to (B, N, d, ...)
    log_rho: Array  # (B, N, M^d): each antenna's likelihood, as a table
    log_pi: Array  # (B, N, d, M): from symbols to antennas


def start(system: DiscreteSystem) -> State:
    H = system.channel.matrix
    d = max(1, np.count_nonzero(H, axis=-1).max())
    heard = np.argsort(H == 0, axis=-1, kind="stable")[..., :d]
    s = all_sums(system.priors.contributions(np.take_along_axis(H, heard, axis=-1)))
    log_rho = system.likelihood.on_edges().log_likelihood(s)
    edges = np.arange(len(log_rho))[:, None, None], heard
    return State(edges, log_rho, _rescale(_log_q(system)[edges]))  # (10)


def step(system: DiscreteSystem, old: State, damping: float) -> tuple[State, Belief]:
    log_q, edges = _log_q(system), old.edges

    # Horizontal step, (8).
    log_lambda = _rescale(log_messages(old.log_rho, old.log_pi))

    # Vertical step, (9).
    evidence = np.zeros(log_q.shape)
    np.add.at(evidence, edges, log_lambda)
    log_pi = _rescale((log_q + evidence)[edges] - log_lambda)
    if 0 < damping < 1:
        log_pi = np.logaddexp(np.log(damping) + old.log_pi, np.log1p(-damping) + log_pi)
    belief = system.priors.believe(np.moveaxis(evidence, -1, 0))
    return old._replace(log_pi=log_pi), belief


def _log_q(system: DiscreteSystem) -> Array:
    """Return the priors as (B, K, M)."""
    log_q = np.moveaxis(system.priors.log_q, 0, -1)
    return np.broadcast_to(log_q, (len(system.likelihood.r), *log_q.shape[1:]))


def footprint(problem: Problem) -> int:
    H = problem.real_channel(problem.channels).matrix
    N, M = problem.N, len(problem.priors.points)
    d = int(np.count_nonzero(H, axis=-1).max(initial=1))
    if N * M**d > MOST_ENTRIES:
        raise ValueError(
            f'method "loopy" would need {N} tables of {M}^{d} entries, as an '
            f"antenna hears {d} real symbols; its limit is 2^22 = {MOST_ENTRIES} in "
            'all. Use a sparser H, or "bp"'
        )
    return int(N * max(M**d, problem.K // 8))


def _rescale(log_message: Array) -> Array:
    """Normalize. The floor stops the logarithms from growing without end on loops."""
    log_message = log_message - np.logaddexp.reduce(log_message, axis=-1)[..., None]
    return np.asarray(np.maximum(log_message, -1e12))


LOOPY = replace(BP, start=start, step=step, footprint=footprint)  # with the same needs
