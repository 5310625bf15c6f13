"""How a detector describes itself, and the loop that runs the iterative ones."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from ..model.prior import RUNAWAY, Belief, GaussianPriors
from ..model.system import Problem, RealSystem, System
from .single import in_single

TOLERANCE = 1e-3  # in standard deviations of the prior
SHRINK_AT = 0.7  # dropping vectors copies the channel, so wait until this share runs


@dataclass(frozen=True, kw_only=True)
class Method:
    footprint: Callable[[Problem], int]  # numbers per vector; refuses what it cannot do
    needs_matrix: bool = False  # the channel must be dense
    needs_alphabet: bool = False
    needs_real_symbols: bool = False  # I and Q must be independent


@dataclass(frozen=True, kw_only=True)
class Direct(Method):
    """A detector that gives its answer at once."""

    solve: Callable[[RealSystem[Any]], Belief]


@dataclass(frozen=True, kw_only=True)
class Iterative(Method):
    """A start and a step, which is given the damping; the loop repeats it.

    The state is a named tuple of arrays, each with a row for each vector.
    """

    start: Callable[[RealSystem[Any]], Any]
    step: Callable[[RealSystem[Any], Any, float], tuple[Any, Belief]]
    iterations: int = 10
    damping: float = 0.0
    # Whether a step damps before it forms its belief. Then the first step has nothing
    # to keep. Otherwise nobody reads the last one's messages, and its damping is one.
    damps_first: bool = False
    stops_early: bool = False  # when the caller leaves `iterations` open
    single_up_to: float = 0.0  # the SNR at an antenna that single precision can bear


Detector = Direct | Iterative


def last_beliefs(method: Detector, system: System, count: int = 1) -> list[Belief]:
    """Run a method, and return its beliefs after the last `count` iterations."""
    if isinstance(method, Direct):
        belief = method.solve(system)
        return [belief._replace(converged=np.ones((len(belief.mean), 1), bool))]
    if method.single_up_to:
        system = in_single(system, method.single_up_to)
    last = deque(_iterate(method, system), count)
    return [Belief._make([*(a.astype(float) for a in b[:-1]), b[-1]]) for b in last]


def _iterate(method: Iterative, system: System) -> Iterator[Belief]:
    """Yield the belief after each iteration. A stopped vector keeps its own."""
    state, before = method.start(system), system.start()[0]
    places = np.arange(len(before))  # in the block, of the vectors that `system` holds
    running, whole = np.ones(len(before), bool), None  # of those vectors
    between = [method.damping] * (method.iterations - 1)
    for damping in [0.0, *between] if method.damps_first else [*between, 1.0]:
        if whole is None or running.any():
            state, belief = method.step(system, state, damping)
            belief, before = _judged(belief, before, system), belief.mean
            if whole is None or running.sum() == len(whole.mean):
                whole = belief
            else:
                whole = merged(whole, belief, places, np.flatnonzero(running))

            running = ~(whole.converged[places, 0] & method.stops_early)
            if 0 < running.sum() <= SHRINK_AT * len(running):
                system, state = system.take(running), _take(state, running)
                places, before = places[running], before[running]
                running = running[running]
        yield whole


def _judged(belief: Belief, before: Array, system: System) -> Belief:
    """Mark as converged each vector in which no mean has moved from `before`."""
    variance = np.maximum(system.column_variance, 1e-12 * system.variance)
    still = np.abs(belief.mean - before) <= TOLERANCE * np.sqrt(variance)
    if isinstance(system.priors, GaussianPriors):
        still &= np.abs(belief.mean) < RUNAWAY
    return belief._replace(converged=np.asarray(still.all(axis=-1, keepdims=True)))


def some(belief: Belief, rows: Array) -> Belief:
    """Return the belief about some of the vectors."""
    return Belief(*(part.take(rows, axis=-2) for part in belief))


def merged(old: Belief, new: Belief, places: Array, rows: Array) -> Belief:
    """Return `old` with some `rows` of `new` put in at their `places`."""
    both = Belief(*map(np.copy, old))
    for whole, part in zip(both, new, strict=True):
        whole[..., places[rows], :] = part.take(rows, axis=-2)
    return both


def _take(state: Any, mask: Array) -> Any:
    if isinstance(state, tuple):
        return type(state)(*(_take(part, mask) for part in state))
    if isinstance(state, np.ndarray):
        return state[mask]
    return None if state is None else state.take(mask)
