"""Generalized approximate message passing: one message per node (chapter 11)."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.prior import Belief
from ..model.system import Problem, System
from .loop import Iterative


class State(NamedTuple):
    m: Array  # (B, K): each symbol's mean and variance
    V: Array
    m_slow: Array  # the mean, damped
    score: Array  # (B, N): each antenna's slopes, damped
    curvature: Array


def start(system: System) -> State:
    m, V = system.start()
    none = np.zeros_like(system.likelihood.r)
    return State(m, V, m, none, none)


def step(system: System, old: State, damping: float) -> tuple[State, Belief]:
    H = system.channel

    # Signal nodes. The Onsager term takes each antenna's own echo out of H m.
    C = H.apply_squared(old.V)
    mu = H.apply(old.m) - C * old.score
    C = np.maximum(C, system.least_interference)
    score, curvature = system.likelihood.slopes(mu, C)

    # The score and the mean that answers it are damped alike, or the echoes that
    # they carry would no longer cancel.
    score = score + damping * (old.score - score)
    curvature = curvature + damping * (old.curvature - curvature)
    m_slow = old.m + damping * (old.m_slow - old.m)

    # Symbol nodes.
    precision = H.adjoint_squared(curvature)
    z = H.adjoint(score) + precision * m_slow
    belief = system.priors.denoise(z, precision)
    return State(belief.mean, belief.variance, m_slow, score, curvature), belief


def footprint(problem: Problem) -> int:
    # The matrices are read in order and never copied, so they count for less.
    matrices = 0 if problem.is_shared else problem.N * problem.K // problem.tones // 96
    return (problem.N + problem.K) // 3 + matrices


GAMP = Iterative(
    start=start,
    step=step,
    footprint=footprint,
    iterations=12,
    damping=0.2,
    damps_first=True,
    stops_early=True,
    single_up_to=1e5,
)
