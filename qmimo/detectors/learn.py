"""Learn the variances of the gains and of the noise from the samples (chapter 9)."""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from ..model.cell import NOISE_FLOOR
from ..model.system import Factors, Likelihood, System
from . import ep
from .marginals import marginals

ROUNDS = 60  # at most


def learn(
    systems: Callable[[float, float], list[System]], gains: bool, noise: bool
) -> Array:
    """Return the factors on the two variances that best explain the samples.

    `systems` takes the two factors; `gains` and `noise` say which may differ from one.
    EP runs while they move. They come to rest where expectation maximization would,
    but each moves by the ratio of the power that was seen to the power that it
    predicted, which takes far fewer rounds.
    """
    first = systems(1.0, 1.0)
    cells = [system.likelihood for system in first]
    only_signs = all(c.quantized.all() and not _reach(c).any() for c in cells)
    if only_signs and not noise:
        raise ValueError(
            "one-bit samples do not show how strong the gains are; give their "
            "variance too, or leave noise_var out to learn the ratio of the two"
        )
    signal = np.mean([system.power.mean() for system in first])
    if not signal:
        raise ValueError("the pilots are all zero, so nothing can be learned from them")

    # At the start the signal and the noise each take the power that the samples show.
    power = np.mean([np.mean(_reach(c) ** 2) for c in cells]) or signal
    free = np.array([gains or only_signs, noise])
    factors = np.where(free, [power / signal, power], 1.0)
    least = NOISE_FLOOR * factors
    sites = [Factors(0 * c.r, 0 * c.r) for c in cells]
    for count in range(ROUNDS):
        rounds = list(map(_round, systems(*factors), sites))
        sites = [on_s for on_s, _ in rounds]
        seen, predicted = np.sum([sums for _, sums in rounds], axis=0)
        if count:  # before it, no sample has been heard
            ratio = np.where(free, seen / np.maximum(predicted, 1e-300), 1.0)
            factors = np.maximum(factors * ratio.clip(0.1, 10), least)
            if np.allclose(ratio, 1, atol=1e-3):
                break
    return np.asarray(factors / factors[0] if only_signs else factors)


def _round(system: System, on_s: Factors) -> tuple[Factors, Array]:
    """Return the cells' next sites, and the seen and predicted powers of both kinds."""
    H, V = system.channel, system.column_variance
    joint = marginals(H, Factors(0 * V, 1 / V), on_s)
    mu, C = ep.cavity_of_s(H.apply(joint.mean), joint.variance_of_s(), on_s)
    score, curvature = system.likelihood.slopes(mu, C)
    seen = np.sum(joint.mean**2 / V), np.sum(score**2)
    predicted = np.sum(1 - joint.variance / V), np.sum(curvature)
    on_s = ep.damped(on_s, ep.match_cells(system, mu, C), 0.5)
    return on_s, np.array([seen, predicted])


def _reach(likelihood: Likelihood) -> Array:
    """Return how far from zero the finite edges of each cell lie."""
    edges = np.abs([likelihood.low, likelihood.up])
    return np.asarray(np.where(edges < np.inf, edges, 0).max(axis=0))
