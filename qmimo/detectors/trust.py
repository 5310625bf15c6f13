"""How far a list of whole vectors overrules a belief about single symbols.

The vectors that `search` finds are weighed by their true probability. For the share of
the weight that it dropped, the belief stands (chapter 11).
"""

from dataclasses import replace

import numpy as np

from .._checks import Array
from ..model.channel import Channel, OFDMChannel, times
from ..model.prior import Belief, log_sum
from ..model.system import DiscreteSystem
from .search import Trees, best_paths, trees_of

# The lengths of list to try in turn, each with the most weight that it may drop.
# Up to TINY real symbols, a longer list still holds much of a broad posterior.
STAGES, TINY_STAGES, TINY = {8: 0.01, 40: 1}, {12: 3e-4, 48: 0.35, 256: 1}, 8
LONG = 32  # paths, from which on a list is costly to weigh
CONFIRMED = 1e-4  # if the belief's own path drops less, the belief stands
HOPELESS = 0.97  # if a list drops more, a longer one is of no use
DOUBT = 1e-3  # so much of the dropped weight may lie anywhere
LEAST_OUTSIDE = 0.05  # of a belief, which may itself be too sure, lies outside any list
LEAST_PRIOR = 0.02  # against the likeliest point: extrinsic LLRs need the others too
SMOOTH = 0.5  # nats by which the cells' factors may be off, and still weigh a long list
BROAD = 0.3  # of the prior's variance: with more, the factors fit OFDM's cells badly
SMALL = 16  # real symbols up to which the tones are searched as one vector
ROOM, IN_CACHE = 2**18, 2**15  # numbers in a working array


def searched(system: DiscreteSystem, belief: Belief, widely: bool = False) -> Belief:
    """Return the belief, with the list's say wherever the list knows better.

    With `widely`, a tiny system starts with a long list.
    """
    H, priors, (M, B, symbols) = system.channel, system.priors, belief.evidence.shape
    if isinstance(H, OFDMChannel) and belief.mean.shape[-1] <= SMALL:
        system = replace(system, channel=(H := Channel(H.matrix)))
    tones = len(H.used) if isinstance(H, OFDMChannel) else 1

    # An impossible point stays finite, so that its prior can be taken out of a sum.
    log_q = np.maximum(priors.log_q - priors.log_q.max(axis=0), -1e6)
    log_q = np.broadcast_to(log_q, (M, B, symbols)).reshape(M, B * tones, -1)
    wary = np.maximum(log_q, np.log(LEAST_PRIOR))
    evidence = belief.evidence.reshape(log_q.shape).copy()
    decided = (evidence + log_q).argmax(axis=0)
    ranked = np.sort(evidence + wary, axis=0)
    margin = ranked[-1] - ranked[-2]
    trees = trees_of(system, belief, wary.reshape(M, B, -1), margin.argsort(axis=-1))

    is_open = margin.min(axis=-1) < -np.log(CONFIRMED)
    is_open |= hides_scale(system).repeat(tones)
    stages = STAGES
    if tones == 1 and belief.mean.shape[-1] <= TINY:
        stages = TINY_STAGES
        if widely or priors.by_vector:  # a wrong prior LLR can mislead the factors
            stages, is_open[:] = {64: 0.2, 256: 1}, True
    if (rows := np.flatnonzero(~is_open)).size:
        (path,), _, dropped = best_paths(trees.take(rows), priors.points, 1)
        is_open[rows] = (dropped > CONFIRMED) | (path != decided[rows]).any(axis=-1)
    if on_coarse_tones := tones > 1 and system.likelihood.quantized.any():
        is_open &= (belief.variance.mean(-1) < BROAD * system.variance).repeat(tones)
    elif not is_open.any():
        return belief

    # In much noise the belief knows the rest as well as the longest list would.
    is_noisy = (system.likelihood.noise_var > system.power / 20).all(axis=-1)
    is_noisy = np.broadcast_to(is_noisy, B).repeat(tones)
    numbers = max(M, trees.R.shape[-1], system.likelihood.r.shape[-1] // tones)
    for width, enough in stages.items():
        places, at_once = np.flatnonzero(is_open), max(1, ROOM // (width * numbers))
        for first in range(0, len(places), at_once):
            rows = places[first : first + at_once]
            paths, weight, dropped = best_paths(trees.take(rows), priors.points, width)
            use = (dropped <= enough) | (is_noisy[rows] & (width >= LONG))
            is_open[rows] = ~use & (dropped < HOPELESS)
            if (rows := rows[use]).size:
                paths, weight = paths[:, use], weight[:, use]
                weight -= wary[:, rows].take(_flat(paths)).sum(axis=-1)
                if tones == 1:
                    part = system.take(rows)
                    paths, weight = _weighed(part, paths, weight, decided[rows])
                old = (table[:, rows] for table in (evidence, log_q, wary))
                evidence[:, rows] = _blend(paths, weight, dropped[use, None], *old)

    new = priors.believe(evidence.reshape(M, B, symbols))
    if on_coarse_tones:  # the moments stay, so that a runaway can still be refuted
        new = new._replace(evidence=new.evidence / _overrated(system, trees, new.mean))
    return new._replace(converged=belief.converged)


def hides_scale(system: DiscreteSystem) -> Array:
    """Whether a vector's samples are only signs, so that x and 3x may both fit."""
    cells, priors = system.likelihood, system.priors
    signs = cells.quantized & (cells.low <= 0) & (cells.up >= 0)
    has_amplitudes = np.ptp(np.abs(priors.points)) > 1e-6 * priors.min_distance
    return np.asarray(signs.all(axis=-1) & has_amplitudes)


def _weighed(
    system: DiscreteSystem, paths: Array, gaussian: Array, own: Array
) -> tuple[Array, Array]:
    """Add the belief's `own` decision, and return each path's true log-likelihood."""

    def true(part: DiscreteSystem, index: Array) -> Array:
        s = part.priors.columns(index.swapaxes(0, 1)) @ part.channel.matrix.mT
        pieces = np.array_split(s.swapaxes(0, 1), 1 + s.size // IN_CACHE)
        return np.vstack([part.likelihood.log_likelihood(s).sum(-1) for s in pieces])

    rough = np.ones(len(own), bool)
    if len(paths) >= LONG:  # in much noise the factors are close, as a few paths show
        rough = np.ptp(true(system, paths[::6]) - gaussian[::6], axis=0) > SMOOTH
    is_listed = (paths == own).all(axis=-1).any(axis=0)
    paths = np.concatenate([paths, own[None]])
    weight = np.concatenate([gaussian, np.full((1, len(own)), -np.inf)])
    weight[:, rough] = true(system.take(rough), paths[:, rough])
    weight[-1, is_listed] = -np.inf
    return paths, weight


def _overrated(system: DiscreteSystem, trees: Trees, mean: Array) -> Array:
    """Return by what factor the evidence on OFDM's tones is too strong.

    The factors take the antennas' rounding errors for independent. With few users and
    few echoes they are not, and no true likelihood can be had for a single tone. What
    the errors have in common shows in the e_k of (11.18), unless it is a change of
    scale: signs lose the length of the users' vector at each time, as in (15.15).
    """
    x = mean.reshape(*trees.order.shape, -1)
    x = np.take_along_axis(x, trees.order[..., None], axis=1).reshape(len(x), -1)
    e = (times(trees.R[..., :-1], x) - trees.R[..., -1]).reshape(mean.shape)
    # An error that reaches another point looks small, so its square is far too low.
    seen = np.mean(e**2, axis=-1).clip(1, 4) ** 3

    # The length's relative variance is about 1 / 4K without echoes, and each of the 2N
    # real samples brings 0.9 times the noise's relative deviation in information on it.
    tones, N, K = system.channel.gains.shape[-3:]
    h = system.channel.gains.reshape(-1, tones, N * K)
    h = h / np.maximum(np.linalg.norm(h, axis=-1, keepdims=True), 1e-300)
    flat = np.mean(abs(np.vecdot(h[:, :1], h)) ** 2, axis=-1)  # about 1 / taps
    noise = np.sqrt(system.likelihood.noise_var) / np.sqrt(system.power + 1e-300)
    lost = flat**4 / (4 * K + 0.9 * 2 * N * noise.mean(axis=-1)) * hides_scale(system)
    precision = np.mean(trees.R.diagonal(0, 1, 2).reshape(mean.shape) ** 2, axis=-1)
    return np.asarray(np.maximum(seen, 1 + lost * system.variance * precision))[:, None]


def _flat(paths: Array) -> Array:
    """Return the places of the paths' points in a table (M, rows, symbols)."""
    size = paths[0].size
    return np.asarray(paths * size + np.arange(size).reshape(paths.shape[1:]))


def _evidence(places: Array, log_likelihood: Array, log_q: Array) -> Array:
    """Sum the paths that hold each point, with the other symbols' priors, as in (8)."""
    own = log_q.take(places)
    log_p = (log_likelihood + own.sum(axis=-1))[..., None] - own
    top = log_p.max(axis=0)
    p = np.exp(np.maximum(log_p - top, -600))
    sums = np.bincount(places.ravel(), p.ravel(), log_q.size).reshape(log_q.shape)
    return np.asarray(np.log(np.maximum(sums, 1e-260)) + top)


def _blend(
    paths: Array, weight: Array, d: Array, believed: Array, log_q: Array, wary: Array
) -> Array:
    """Return the list's evidence, and for the dropped share `d` the belief's."""
    places, prior = _flat(paths), wary - log_sum(wary)
    listed = _evidence(places, weight - weight.max(axis=0), log_q)
    listed, believed = (e - log_sum(e + prior) for e in (listed, believed))
    # What was dropped lies outside the list, so take the list's part out of the belief.
    once = np.where(weight > -np.inf, 0, weight)

    def outside(others: Array) -> tuple[Array, Array]:
        log_p = np.maximum(believed + others - log_sum(believed + others), -700)
        share = np.maximum(1 - np.exp(_evidence(places, once, log_p)), LEAST_OUTSIDE)
        rest = np.exp(believed) * share
        return rest, (rest * np.exp(prior)).sum(axis=0)

    rest, total = outside(log_q)
    if (log_q < wary).any():  # the true priors give less weight to what was dropped
        d = np.minimum(d * total / outside(wary)[1], 1)
    mixed: Array = (1 - d) * np.exp(listed) + d * rest / total + d.clip(1e-250, DOUBT)
    return np.log(mixed)
