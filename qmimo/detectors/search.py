"""A search of the tree of symbols for the likeliest vectors (chapter 11).

The cells are replaced by Gaussian factors, which gives each choice of some symbols a
weight. The search keeps the heaviest, and knows what share of the weight it dropped.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.channel import OFDMChannel
from ..model.prior import Belief
from ..model.system import DiscreteSystem
from .ep import match_cells
from .marginals import add_to_diagonal, grams

# A symbol's variance over the squared distance between points, where the cells are
# matched. On OFDM's tones no true likelihood corrects them, so they must fit closer.
LEAST_VARIANCE, LEAST_VARIANCE_ON_TONES = 0.05, 0.007


class Trees(NamedTuple):
    """A row for each vector, or each tone. Symbols are sorted, with the surest last.

    The weight of x is exp(sum of its points' bias - |R (x, -1)|^2 / 2).
    """

    order: Array  # (rows, symbols)
    R: Array  # (rows, columns, columns + 1), upper triangular
    bias: Array  # (rows, symbols, M)

    def take(self, rows: Array) -> "Trees":
        return Trees(*(part[rows] for part in self))


def trees_of(
    system: DiscreteSystem, belief: Belief, log_q: Array, order: Array
) -> Trees:
    """Return the posterior under the prior `log_q`, with factors for the cells."""
    H, (B, K), N = system.channel, belief.mean.shape, system.likelihood.r.shape[-1]
    # Factors at a belief that is sure would know of nothing but its own vector.
    share = LEAST_VARIANCE_ON_TONES if isinstance(H, OFDMChannel) else LEAST_VARIANCE
    least = share * system.priors.min_distance**2
    V = np.maximum(belief.variance, min(least, 4 * system.variance * (K / N) ** 2))
    on_s = match_cells(system, H.apply(belief.mean), H.pool(H.apply_squared(V)))

    # Until a symbol is decided it is a Gaussian, which the bias then takes out again.
    priors = replace(system.priors, log_q=log_q, by_vector=True)
    m, V = priors.moments()
    V = np.maximum(V, least)
    bias = log_q + priors.denoise(-m / V, -1 / V).evidence

    rows, columns = len(order), B * K // len(order)
    A = np.empty((rows, columns + 1, columns + 1))
    A[:, :-1, :-1] = grams(H, on_s.precision).reshape(-1, columns, columns)
    add_to_diagonal(A[:, :-1, :-1], 1 / V.reshape(rows, -1))
    # With the shifts as a last column, one factorization completes the square as well.
    A[:, -1, :-1] = A[:, :-1, -1] = (H.adjoint(on_s.shift) + m / V).reshape(rows, -1)
    A[:, -1, -1] = 1e300

    b = np.arange(rows)[:, None]
    k = np.arange(columns).reshape(order.shape[-1], -1)[order].reshape(rows, -1)
    k = np.c_[k, np.full(rows, columns)]
    R = np.linalg.cholesky(A[b, k].mT.copy()[b, k]).mT[:, :-1].copy()
    bias = np.moveaxis(bias.reshape(len(bias), rows, -1), 0, -1)
    return Trees(order, R, bias[b, order])


def best_paths(trees: Trees, points: Array, width: int) -> tuple[Array, Array, Array]:
    """Decide one symbol after another, and keep the `width` heaviest paths.

    Return their points' indices, (paths, rows, symbols), the logarithms of their
    weights, and the share of the weight that was dropped in each row.
    """
    order, R, bias = trees
    points = np.c_[points].view(float)  # (M, 1), or (M, 2) with I and Q
    (rows, symbols), parts = order.shape, points.shape[-1]
    b, x = np.arange(rows)[:, None], np.full((rows, 1, R.shape[-1]), -1.0)
    paths = np.zeros((rows, 1, symbols), np.min_scalar_type(len(points)))
    weight, log_kept = np.zeros((rows, 1)), np.zeros(rows)
    for j in reversed(range(symbols)):
        own, later = slice(parts * j, parts * (j + 1)), slice(parts * (j + 1), None)
        children = bias[:, j, :, None] + weight[:, None]  # (rows, M, paths)
        for i in range(own.start, own.stop):
            of_path = R[:, i, None, later] @ x[..., later].mT
            children -= 0.5 * ((R[:, i, own] @ points.T)[..., None] + of_path) ** 2
        children, best = _heaviest_last(children.reshape(rows, -1), width)
        point, parent = np.divmod(best, weight.shape[-1])
        parent += b * weight.shape[-1]
        x, paths = (a.reshape(weight.size, -1).take(parent, 0) for a in (x, paths))
        x[..., own], paths[b[:, 0], :, order[:, j]] = points.take(point, 0), point

        weight = children[:, -width:]
        p = np.exp(np.maximum(children - weight.max(axis=-1, keepdims=True), -600))
        log_kept -= np.log1p(p[:, :-width].sum(axis=-1) / p[:, -width:].sum(axis=-1))
    return paths.swapaxes(0, 1).astype(int, order="C"), weight.T, -np.expm1(log_kept)


def _heaviest_last(weights: Array, count: int) -> tuple[Array, Array]:
    """Move the `count` heaviest to the end of each row; also return where they were.

    A place rides in its weight's last bits, as `argpartition` takes twice as long.
    """
    bits, size = weights.view(np.int64), weights.shape[-1]
    mask = 2 ** size.bit_length() - 1
    bits &= ~mask
    bits |= np.arange(size)
    weights.partition(max(size - count, 0))
    return weights, bits[:, -count:] & mask
