"""The loop that runs every iterative detector."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ..model._laws import RUNAWAY
from ..model._symbols import Belief, GaussianSymbols
from ._method import Iterative
from ._system import AnySystem

TOLERANCE = 1e-3  # in standard deviations of the prior
SHRINK_AT = 0.7  # dropping vectors copies the channel, so wait until this share runs


class Answer(NamedTuple):
    """Where each vector of a block stands."""

    belief: Belief
    converged: Array  # (B,)


def run(method: Iterative[Any], system: AnySystem) -> Iterator[Answer]:
    """Yield the answer after each iteration."""
    state, before = method.start(system), system.start()[0]
    for share in _dampings(method):
        state, belief = method.step(system, state, share)
        yield Answer(belief, is_still(before, belief.mean, system))
        before = belief.mean


def run_until_converged(method: Iterative[Any], system: AnySystem) -> Iterator[Answer]:
    """Do the same, but let each vector keep the answer at which it converged."""
    state, before = method.start(system), system.start()[0]
    places = np.arange(len(before))  # in the block, of the vectors that `system` holds
    answer = None
    for share in _dampings(method):
        if answer is None or not answer.converged.all():
            state, belief = method.step(system, state, share)
            latest = Answer(belief, is_still(before, belief.mean, system))
            answer = latest if answer is None else _merge(answer, latest, places)
            before = belief.mean

            running = ~answer.converged[places]
            if 0 < running.mean() <= SHRINK_AT:
                system, state = system.take(running), _take(state, running)
                places, before = places[running], before[running]
        yield answer


def is_still(before: Array, mean: Array, system: AnySystem) -> Array:
    """Return, for each vector, whether no mean has moved."""
    variance = np.maximum(system.column_variance, 1e-12 * system.variance)
    still = np.abs(mean - before) <= TOLERANCE * np.sqrt(variance)
    if isinstance(system.symbols, GaussianSymbols):
        still &= np.abs(mean) < RUNAWAY
    return np.asarray(still.all(axis=-1))


def _dampings(method: Iterative[Any]) -> list[float]:
    first = method.damping if method.damps_first_step else 0.0
    return [first] + [method.damping] * (method.iterations - 1)


def _merge(old: Answer, new: Answer, places: Array) -> Answer:
    """Return `old` with `new` put in at its `places`, where `old` has not converged."""
    if not old.converged.any():
        return new
    running = np.flatnonzero(~old.converged[places])
    at = places[running]
    merged = Answer(Belief(*map(np.copy, old.belief)), old.converged.copy())
    merged.converged[at] = new.converged[running]
    for whole, part in zip(merged.belief, new.belief, strict=True):
        whole[..., at, :] = part.take(running, axis=-2)
    return merged


def _take(state: Any, mask: Array) -> Any:
    if isinstance(state, tuple):
        return type(state)(*(_take(part, mask) for part in state))
    return state[mask] if isinstance(state, np.ndarray) else state.take(mask)
