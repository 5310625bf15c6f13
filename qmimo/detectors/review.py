"""Hold a belief against the samples, and look further where they refute it.

"auto" offers every vector to a list of rivals. "ep", "vamp" and "gamp" call on it
only to correct a gross error in a small system. Where the samples still refute the
answer, the iteration has run away, and it runs again as if there were more noise.
"""

import warnings
from dataclasses import replace
from inspect import currentframe
from traceback import walk_stack
from typing import Any

import numpy as np

from .._checks import Array
from ..model.channel import OFDMChannel
from ..model.prior import Belief, GaussianPriors, RealPriors, normalize
from ..model.system import RealSystem, System
from .loop import Iterative, last_beliefs, merged, some
from .trust import SMALL, TINY, hides_scale, searched

REVIEWED = "auto", "ep", "vamp", "gamp"
FAR = 3.0  # deviations between a prediction and its cell
REFUTED = 8.0  # nats of misfit, beyond 0.01 for each sample
EXTRA_NOISE = 0.01, 0.1, 1.0  # shares of the variance that would leave no sample far
MOST_ITERATIONS = 10  # of a second run
UNEXPLAINED = 0.003  # the share of the signal's power at which the model is to blame
LIKELY, UNDERRATED = 0.01, 1e3  # a point this probable, denied by this factor


def reviewed(
    name: str, method: Iterative, system: System, belief: Belief
) -> tuple[Belief, Array]:
    """Return the method's final belief, and each vector's nats against the model."""
    belief = _with_list(name, system, belief)
    if name == "gamp":
        return belief, np.zeros(len(belief.mean))
    nats, unexplained = _misfit(system, belief)
    if (rows := np.flatnonzero(nats > REFUTED)).size:
        part = system.take(rows)
        best = _run_again(name, method, part, some(belief, rows))
        belief = merged(belief, best, rows, np.arange(len(rows)))
        nats[rows], unexplained[rows] = _misfit(part, best)
    priors = system.priors
    if isinstance(system.channel, OFDMChannel) and isinstance(priors, RealPriors):
        # `searched` may have weakened the evidence, and left the moments to be checked.
        belief = priors.believe(belief.evidence)._replace(converged=belief.converged)
    if name == "auto" and isinstance(priors, RealPriors):  # EP need not have settled
        stands = (nats <= REFUTED)[:, None]
        belief = belief._replace(converged=belief.converged | stands)
    return belief, nats * (unexplained > UNEXPLAINED * system.power[..., 0])


def _run_again(name: str, method: Iterative, system: System, belief: Belief) -> Belief:
    """Raise the noise until a run decides for a better vector, and is not refuted."""
    iterations = min(method.iterations, MOST_ITERATIONS)
    method = replace(method, iterations=iterations, stops_early=True, single_up_to=0.0)
    distance = _from_decision(system, belief)
    extra = np.minimum(distance.max(axis=-1, keepdims=True) / FAR**2, system.power)
    least, rows = distance.sum(axis=-1), np.arange(len(distance))
    for share in EXTRA_NOISE:
        part = system.take(rows)
        noise_var = part.likelihood.noise_var + share * extra[rows]
        noisy = replace(part, likelihood=replace(part.likelihood, noise_var=noise_var))
        new = _with_list(name, noisy, _without_decoder(method, noisy))
        total = _from_decision(part, new).sum(axis=-1)
        better, least[rows] = total < least[rows], np.minimum(total, least[rows])
        belief = merged(belief, new, rows, np.flatnonzero(better))
        if not (rows := rows[~better | (_misfit(part, new)[0] > REFUTED)]).size:
            break
    return belief


def _without_decoder(method: Iterative, system: System) -> Belief:
    """Iterate as if no prior LLRs were given: a wrong one can pin a symbol for good."""
    priors = system.priors
    if not (isinstance(priors, RealPriors) and priors.by_vector):
        return last_beliefs(method, system)[0]
    flat = replace(priors, log_q=np.where(priors.log_q > -np.inf, 0.0, -np.inf))
    (last,) = last_beliefs(method, replace(system, priors=flat))
    return priors.believe(last.evidence)._replace(converged=last.converged)


def _with_list(name: str, system: RealSystem[Any], belief: Belief) -> Belief:
    """Give the list its say. A named method yields only where it is grossly wrong."""
    if isinstance(system.priors, GaussianPriors):
        return belief
    if name == "auto":
        return searched(system, belief)
    columns, symbols = belief.mean.shape[-1], belief.evidence.shape[-1]
    if columns > SMALL:
        return belief
    suspect = (_misfit(system, belief)[0] > REFUTED) | hides_scale(system)
    suspect |= symbols <= 2
    if columns <= TINY:  # in little noise, a swing is between two peaks
        is_quiet = (system.likelihood.noise_var < system.power / 100).all(axis=-1)
        suspect |= is_quiet & ~belief.converged[:, 0]
    if name == "gamp" and columns > 4:  # a swinging GAMP warns of itself
        suspect &= belief.converged[:, 0]
    if not (rows := np.flatnonzero(suspect)).size:
        return belief
    part, old = system.take(rows), some(belief, rows)
    new = searched(part, old, widely=name == "gamp")  # it gets no second run
    claimed, found = (normalize(part.priors.log_q + b.evidence) for b in (old, new))
    denied = (found > LIKELY) & (found > UNDERRATED * claimed)
    denied |= found > claimed + (0.1 if symbols == 1 else 0.3)  # for one, it is exact
    if not (wrong := np.flatnonzero(denied.any(axis=(0, 2)))).size:
        return belief
    # That list grew from a belief that was grossly wrong, so grow another from it.
    new = searched(part.take(wrong), some(new, wrong))
    return merged(belief, new, rows[wrong], np.arange(len(wrong)))


def _misfit(system: System, belief: Belief) -> tuple[Array, Array]:
    """Return the nats that speak against each belief, and the power unexplained."""
    H, cells = system.channel, system.likelihood
    variance = H.apply_squared(belief.variance) + cells.noise_var
    squares = cells.distance(H.apply(belief.mean)) ** 2
    z2, N = squares / variance, squares.shape[-1]
    # What a few far samples cost, or what scaling all the variances would gain.
    far, scale = np.maximum(z2 - FAR**2, 0).mean(axis=-1), z2.mean(axis=-1).clip(1)
    nats = N / 2 * np.maximum(far, scale - 1 - np.log(scale))
    return nats - 0.01 * N, np.maximum(squares - variance, 0).mean(axis=-1)


def _from_decision(system: System, belief: Belief) -> Array:
    """Return each cell's squared distance from the signal of the decided vector."""
    priors, x = system.priors, belief.mean
    if isinstance(priors, RealPriors):
        x = priors.columns((priors.log_q + belief.evidence).argmax(axis=0))
    return system.likelihood.distance(system.channel.apply(x)) ** 2


def warn_of_misfit() -> None:
    """Warn, and point at the caller's own line, by whichever way it came here."""
    callers = (frame.f_globals for frame, _ in walk_stack(currentframe()))
    is_ours = [names.get("__name__", "").startswith("qmimo.") for names in callers]
    warnings.warn(
        "for most vectors no symbols explain the samples, so the result cannot be "
        "trusted. Is quantizer or prior left out, is noise_var too small, or are H, r "
        "and the quantizer's thresholds in different units? For a converter's integer "
        "codes, use Quantizer.from_codes.",
        stacklevel=is_ours.index(False) + 1,
    )
