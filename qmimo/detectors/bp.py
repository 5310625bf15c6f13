"""The paper's detector: sum-product with Gaussian interference (chapters 5 and 6).

Its relaxed form expands each message to second order (chapter 7).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.prior import Belief, in_front, moments
from ..model.system import DiscreteSystem, Problem, System
from .loop import Iterative

MOST_ENTRIES = 2**28  # 2 GiB for each of several working arrays


class Messages(NamedTuple):
    """From symbol k to antenna l: each (B, N, K)."""

    m: Array
    V: Array


def start(system: System) -> Messages:
    """Return the prior on every edge, (10)."""
    N = system.likelihood.r.shape[-1]
    return Messages(*(np.repeat(a[:, None], N, axis=1) for a in system.start()))


def step(
    system: DiscreteSystem, old: Messages, damping: float
) -> tuple[Messages, Belief]:
    H, priors = system.channel.matrix, system.priors
    x = in_front(priors.points, ndim=3)

    # Horizontal step, (13)-(15). Axes: point, vector, l, k.
    mu, C = interference(H, old)
    log_lambda = system.likelihood.on_edges().log_likelihood(mu + H * x, C)

    # Vertical step, (9): the whole product, less the receiver's own message.
    evidence = log_lambda.sum(axis=2)
    log_p = (priors.log_q + evidence)[:, :, None]
    m, V = moments(priors.points, log_p - log_lambda)
    return damp(old, m, V, damping), priors.believe(evidence)


def relaxed_step(
    system: System, old: Messages, damping: float
) -> tuple[Messages, Belief]:
    H, priors = system.channel.matrix, system.priors

    # Horizontal step, (18) and (20). Axes: vector, l, k.
    mu, C = interference(H, old)
    C = np.maximum(C, system.least_interference[..., None])
    score, curvature = system.likelihood.on_edges().slopes(mu, C)
    vote = score * H
    bend = curvature * H * H

    # Vertical step, (19).
    z, precision = vote.sum(axis=1), bend.sum(axis=1)
    m, V = priors.denoise_edges(z[:, None] - vote, precision[:, None] - bend)
    return damp(old, m, V, damping), priors.denoise(z, precision)


def interference(H: Array, messages: Messages) -> tuple[Array, Array]:
    """Return mu_lk and C_lk, (13) and (14): a row's whole sum less the own term."""
    mu, C = H * messages.m, H * H * messages.V
    ones = np.ones((H.shape[-1], 1))  # a product sums short rows faster than sum()
    return mu @ ones - mu, np.maximum(C @ ones - C, 0)


def damp(old: Messages, m: Array, V: Array, damping: float) -> Messages:
    """Return the mean and variance of the mixture d * old + (1 - d) * new."""
    if damping in (0, 1):
        return old if damping else Messages(m, V)
    spread = damping * (1 - damping) * (m - old.m) ** 2
    return Messages(m + damping * (old.m - m), V + damping * (old.V - V) + spread)


def footprint(problem: Problem) -> int:
    entries = max(len(problem.priors.points), 2) * problem.N * problem.K
    if entries > MOST_ENTRIES:
        raise ValueError(
            f"this method would keep {entries:.2g} numbers on the edges of one vector, "
            'past its limit of 2^28; use "gamp"'
        )
    return entries


BP = Iterative(
    start=start,
    step=step,
    footprint=footprint,
    needs_alphabet=True,
    needs_matrix=True,
    needs_real_symbols=True,
)
RELAXED = replace(BP, step=relaxed_step, needs_alphabet=False)
