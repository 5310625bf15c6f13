"""The true posterior, by trying every vector of symbols: (4) and (7) (chapter 3)."""

import numpy as np

from .._checks import Array
from ..model.prior import Belief, log_sum
from ..model.system import DiscreteSystem, Problem
from .loop import Direct

MOST_CANDIDATES = 2**20


def solve(system: DiscreteSystem) -> Belief:
    H, priors = system.channel.matrix, system.priors

    # The likelihood of every candidate, (4), one antenna at a time.
    log_rho = np.zeros(1)
    for l in range(H.shape[-2]):
        s = all_sums(priors.contributions(H[..., l, :]))
        log_rho = log_rho + system.likelihood.on_edges(l).log_likelihood(s)

    evidence = log_messages(log_rho, np.moveaxis(priors.log_q, 0, -1))
    return priors.believe(np.moveaxis(evidence, -1, 0))


def all_sums(terms: Array) -> Array:
    """Return every sum of one term per symbol: (..., K, M) gives (..., M^K).

    The first symbol changes slowest.
    """
    sums = terms[..., -1, :]
    for k in reversed(range(terms.shape[-2] - 1)):
        sums = terms[..., k, :, None] + sums[..., None, :]
        sums = sums.reshape(*terms.shape[:-2], -1)
    return sums


def log_messages(table: Array, log_pi: Array) -> Array:
    """Sum exp(table) over all symbols but one, each weighted by its pi: (8).

    A table (..., M^K) and weights (..., K, M) give logs, (..., K, M). Halving the set
    of symbols each time makes the cost about 2 M^K, not K M^K.
    """
    K, M = log_pi.shape[-2:]
    if K == 1:
        return table[..., None, :]
    first, last = log_pi[..., : K // 2, :], log_pi[..., K // 2 :, :]
    table = table.reshape(*table.shape[:-1], M ** (K // 2), -1)
    of_first = log_sum(table + all_sums(last)[..., None, :], axis=-1)
    of_last = log_sum(table + all_sums(first)[..., None], axis=-2)
    messages = log_messages(of_first, first), log_messages(of_last, last)
    return np.concatenate(messages, axis=-2)


def footprint(problem: Problem) -> int:
    M, K = len(problem.priors.points), problem.tones * problem.users
    if M**K > MOST_CANDIDATES:
        raise ValueError(
            f'method "exact" would try {M}^{K} vectors of symbols, '
            f'past its limit of 2^20 = {MOST_CANDIDATES}; use fewer symbols, or "auto"'
        )
    return int(M**K)


EXACT = Direct(solve=solve, footprint=footprint, needs_matrix=True, needs_alphabet=True)
