"""The marginals of x and of s = H x when every factor on them is Gaussian.

This is the one costly step of the linear receivers, of EP and of VAMP.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.channel import Channel, ComplexChannel, OFDMChannel, from_pairs, to_pairs
from ..model.system import Factors, Problem

MOST_COLUMNS = 2**14  # their covariance takes 2 GiB


class Marginals(NamedTuple):
    mean: Array
    variance: Array
    variance_of_s: Callable[[], Array]  # costly, and the linear receivers never ask


def marginals(H: Channel, on_x: Factors, on_s: Factors) -> Marginals:
    """Return the marginals under a Gaussian factor on each x_k and each s_l."""
    shift = on_x.shift + H.adjoint(on_s.shift)
    if isinstance(H, OFDMChannel):
        return _tone_by_tone(H, shift, on_x.precision, on_s.precision)
    if isinstance(H, ComplexChannel):
        x_i, x_q = on_x.precision[..., 0::2], on_x.precision[..., 1::2]
        s_i, s_q = np.split(on_s.precision, 2, axis=-1)
        # Where I and Q have one precision, the complex system is half the work.
        if np.array_equal(x_i, x_q) and np.array_equal(s_i, s_q):
            mean, W = _solve(gram(H.gains, s_i), x_i, from_pairs(shift))
            return Marginals(
                to_pairs(mean),
                np.repeat(column_energy(W), 2, axis=-1),
                lambda: np.tile(_variance_of_s(H.gains, W), 2),
            )
    mean, W = _solve(gram(H.matrix, on_s.precision), on_x.precision, shift)
    return Marginals(mean, column_energy(W), lambda: _variance_of_s(H.matrix, W))


def _variance_of_s(H: Array, W: Array) -> Array:
    HW = H @ W.conj().mT
    return np.asarray(np.vecdot(HW, HW).real)


def cavity(mean: Array, variance: Array, own: Factors) -> Factors:
    """Divide each entry's own factor out of its marginal N(mean, variance)."""
    precision = np.maximum(1 / variance - own.precision, 0)
    return Factors(mean / variance - own.shift, precision)


def footprint(problem: Problem, dense: bool = False) -> int:
    K = problem.K if dense else problem.K // problem.tones
    if K > MOST_COLUMNS:
        raise ValueError(
            f"this method would form a square matrix for {K} real symbols, past "
            f'its limit of {MOST_COLUMNS}; use "gamp"'
        )
    return K * (problem.N + problem.K) // 32


def _tone_by_tone(H: OFDMChannel, shift: Array, on_x: Array, on_s: Array) -> Marginals:
    """All samples of an antenna have one precision, which leaves the tones apart."""
    on_x = H.by_tone(np.broadcast_to(on_x, (*on_x.shape[:-1], shift.shape[-1])))
    mean, root = _solve(grams(H, on_s), on_x, H.by_tone(shift))

    def variance_of_s() -> Array:
        # The rows of `root`, as symbols, are independent errors that add up to x's.
        errors = from_pairs(root) if H.complex_symbols else root
        covariance = errors.mT @ errors.conj()
        left, right = to_pairs(H.gains), to_pairs(H.gains @ covariance)
        total = np.einsum("...wlk,...wlk->...lk", left, right).sum(axis=-1)
        return np.tile(total / (2 * H.W), 2 * H.W)

    variance = column_energy(root).reshape(*root.shape[:-3], -1)
    return Marginals(mean.reshape(shift.shape), variance, variance_of_s)


def grams(H: Channel, weights: Array) -> Array:
    """Return the real H^T diag(weights) H; for OFDM, the block of each tone."""
    if not isinstance(H, OFDMChannel):
        return gram(H.matrix, weights)
    G = gram(H.gains, weights[..., None, : H.gains.shape[-2]])
    if not H.complex_symbols:
        return G.real
    # The real matrix that acts on pairs as G acts on complex vectors.
    rows = np.stack([G.conj(), 1j * G.conj()], axis=-2)
    return to_pairs(rows).reshape(*G.shape[:-2], 2 * G.shape[-1], -1)


def gram(H: Array, weights: Array) -> Array:
    """Return H^H diag(weights) H, for weights that are not negative."""
    if np.iscomplexobj(H):
        weighted = from_pairs(to_pairs(H) * weights[..., None])
        return np.asarray(np.conjugate(weighted, out=weighted).mT @ H)
    # A real matrix times its own transpose is half the work of any other product.
    root = H * np.sqrt(weights)[..., None]
    return np.asarray(root.mT @ root)


def _solve(gram: Array, precision: Array, shift: Array) -> tuple[Array, Array]:
    """Return the mean under the precision gram + diag(precision); it spoils `gram`.

    Also return a root W of the covariance W^H W.
    """
    if precision.ndim >= gram.ndim:  # only the priors differ by vector
        gram = np.repeat(gram[None], len(precision), axis=0)
    add_to_diagonal(gram, precision)
    W = Channel(inverse_root(gram))
    return W.adjoint(W.apply(shift)), W.gains


def add_to_diagonal(gram: Array, precision: Array) -> None:
    """Add `precision`, and a few units of rounding that keep the matrix positive."""
    diagonal = np.einsum("...kk->...k", gram)
    diagonal *= 1 + 4 * gram.shape[-1] * np.finfo(gram.dtype).eps
    diagonal += precision


def inverse_root(A: Array) -> Array:
    """Return the lower triangular W with W^H W = A^-1, for a positive A."""
    return _invert_lower(np.linalg.cholesky(A))


def column_energy(W: Array) -> Array:
    """Return the diagonal of W^H W."""
    return np.asarray(np.einsum("...jk,...jk->...k", W.conj(), W).real)


def _invert_lower(L: Array) -> Array:
    """Invert triangular matrices in place; NumPy has no batched routine.

    By halves: [[A, 0], [C, D]] has the inverse [[A^-1, 0], [-D^-1 C A^-1, D^-1]].
    """
    n, half = L.shape[-1], L.shape[-1] // 2
    if n == 1:
        return np.asarray(np.reciprocal(L, out=L))
    A, D = L[..., :half, :half], L[..., half:, half:]
    if n % 2:
        _invert_lower(A)
        _invert_lower(D)
    else:  # both at once, as a batch of twice the size
        blocks = L.reshape(*L.shape[:-2], 2, half, 2, half)
        _invert_lower(np.einsum("...ijik->...ijk", blocks))
    C = L[..., half:, :half]  # for single numbers, @ costs far more than its work
    np.negative(D * C * A if n == 2 else D @ (C @ A), out=C)
    return L
